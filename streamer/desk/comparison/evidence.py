"""Diebold and Mariano's test of two series of losses, with an interval for their ratio."""

import math

import msgspec
import numpy as np
from scipy.special import stdtr, stdtrit

from streamer.engine.scoring.scoreboard import Verdict
from streamer.engine.scoring.verdicts import SIGNIFICANCE, verdict
from streamer_models.base.compiled import Array

_FEWEST_BARS, _FEWEST_OUTCOMES = 30, 10
# A cosine's half wave must be this many overlaps long, and this many of the losses' memories.
_OVERLAPS_IN_A_WAVE, _MEMORIES_IN_A_WAVE = 2.5, 6.0
_FEWEST_WAVES = 3
_WAVES_RULE = 0.4  # Times the bars to the power ⅔.


class Evidence(msgspec.Struct, frozen=True):
    """One loss over another, with a 95% interval. What cannot be said is `None`."""

    ratio: float | None = None
    low: float | None = None
    high: float | None = None
    p_value: float | None = None

    @property
    def verdict(self) -> Verdict:
        return "too few bars" if self.p_value is None else verdict((self.ratio or 0.0) - 1, self.p_value)

    def root(self) -> "Evidence":
        """The same of the losses' roots, as for an RMSE."""
        ratio, low, high = (each and math.sqrt(each) for each in (self.ratio, self.low, self.high))
        return Evidence(ratio, low, high, self.p_value)


def weigh(own: Array, other: Array, counts: Array, bars: int, overlap: float) -> Evidence:
    """The losses are sums over consecutive blocks of time, which hold `counts` forecasts.

    They cover `bars` bars, and each forecast overlaps the next `overlap`.
    """
    total = float(own.sum() + other.sum())
    # This is (ratio − 1) / (ratio + 1), whose interval is the same whichever run comes first.
    gap = float(own.sum() - other.sum()) / total if total else 0.0
    if bars < max(_FEWEST_BARS, _FEWEST_OUTCOMES * overlap) or len(own) <= _FEWEST_WAVES:
        return Evidence(_ratio(gap) if total else None)
    if not total:
        return Evidence(p_value=1.0)
    error, freedom = _standard_error((own - other) / total - gap * counts / counts.sum(), bars, overlap)
    p_value = 2 * float(stdtr(freedom, -abs(gap) / error)) if error else float(not gap)
    margin = error * float(stdtrit(freedom, 1 - SIGNIFICANCE / 2))
    return Evidence(_ratio(gap), _ratio(gap - margin), _ratio(gap + margin), p_value)


def _standard_error(deviations: Array, bars: int, overlap: float) -> tuple[float, int]:
    """That of a correlated series' sum, from its slowest cosines, and their number.

    The estimator, and the number 0.4 n^⅔, are those of Lazarus, Lewis, Stock and Watson (2018).
    """
    blocks, squares = len(deviations), deviations @ deviations
    rho = deviations[1:] @ deviations[:-1] / squares if squares else 0.0
    memory = max(rho / (1 - rho), 0.0)
    most = min(
        _WAVES_RULE * bars ** (2 / 3),
        bars / (_OVERLAPS_IN_A_WAVE * overlap),
        blocks / (2 + _MEMORIES_IN_A_WAVE * memory),
    )
    waves = max(int(most), _FEWEST_WAVES)
    angles = np.outer(np.arange(1, waves + 1), np.arange(blocks) + 0.5) * math.pi / blocks
    return math.sqrt(2 * np.mean((np.cos(angles) @ deviations) ** 2)), waves


def _ratio(gap: float) -> float:
    return math.inf if gap >= 1 else max((1 + gap) / (1 - gap), 0.0)
