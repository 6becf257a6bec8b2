"""How much a series' own correlation widens the error of its mean, in bounded memory.

The series is kept as the sums of up to 128 equal blocks. When they are full, neighbours are joined and the
blocks double in length. Newey and West's variance is then worked out over the blocks.
"""

import math

import numpy as np

from streamer.engine.state.schema import Record
from streamer_models.base.compiled import Array, compiled

BLOCKS = 128

_FEWEST_VALUES = 30
_ROOTS, _OVERLAPS, _MEMORIES = 1.3, 5.0, 10.0  # The least bandwidth, in each.
_BARTLETT_FREEDOM = 1.5  # Degrees for each bandwidth in the count: 1 / ∫k².


class Blocks(Record):
    """It goes with an array of the blocks' sums."""

    count: int
    squares: float
    doublings: int


@compiled
def add(blocks: Blocks, sums: Array, value: float) -> None:
    if blocks.count >> blocks.doublings == BLOCKS:
        for k in range(BLOCKS):
            sums[k] = sums[2 * k] + sums[2 * k + 1] if 2 * k < BLOCKS else 0.0
        blocks.doublings += 1
    sums[blocks.count >> blocks.doublings] += value
    blocks.count += 1
    blocks.squares += value * value


def inflation(state: Blocks, sums: Array, overlap: float) -> tuple[float, float]:
    """The long-run variance over the plain one, and the degrees of freedom of a t test that uses it.

    The bandwidth is 1.3 √n, as Lazarus, Lewis, Stock and Watson (2018) advise, or five overlaps or ten
    memories if that is more. The ratio is never under 1: correlation may only make a verdict more cautious.
    """
    if state.count < _FEWEST_VALUES:
        return max(overlap, 1.0), math.inf
    count, length = int(state.count), 2 ** int(state.doublings)
    blocks = math.ceil(count / length)
    sums = sums[:blocks]
    mean = sums.sum() / count
    plain = state.squares - count * mean * mean
    deviations = sums - mean * np.minimum(length, count - length * np.arange(blocks))
    memory = length * _memory(deviations)
    bandwidth = min(max(_ROOTS * math.sqrt(count), _OVERLAPS * overlap, _MEMORIES * memory, length), count)
    long_run = deviations @ deviations
    for lag in range(1, math.ceil(bandwidth / length)):
        long_run += 2.0 * (1.0 - lag * length / bandwidth) * (deviations[lag:] @ deviations[:-lag])
    # Deviations from the series' own mean are too small by this factor.
    share = bandwidth / count
    long_run /= 1.0 - share + share * share / 3.0
    freedom = min(_BARTLETT_FREEDOM * count / bandwidth, blocks - 1.0)
    return max(float(long_run / plain), 1.0) if plain > 0.0 else 1.0, freedom


def _memory(deviations: Array) -> float:
    """The mean lag of an AR(1)'s autocovariances. Newey and West's variance lacks this over the bandwidth."""
    squares = deviations @ deviations
    rho = deviations[1:] @ deviations[:-1] / squares if squares > 0.0 else 0.0
    return float(2.0 * rho / (1.0 - rho * rho))
