"""The length of a file's bars, from the steps between its first ones."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from streamer.errors import StreamerError
from streamer.files.reading.rows.arrays import Rows
from streamer.files.reading.spool import Lookahead

_TELLING_STEPS = 10
_ENOUGH_STEPS = 500
_RAREST = 10  # A step that comes under once for so many of the commonest is a stray.


def can_merge(batches: Lookahead[Rows], length: int) -> bool:
    """Whether `length` may be a whole number of the bars."""
    steps = _steps(islice(batches.ahead(), 1))
    return steps.total() < _TELLING_STEPS or length % math.gcd(*steps) == 0


def _steps(batches: Iterator[Rows]) -> Counter[int]:
    """The times between a symbol's bars, in the first batch that has any."""
    last: dict[str, int] = {}
    steps: Counter[int] = Counter()
    for rows in batches:
        for symbol, time in zip(rows.symbols[rows.valid], rows.times[rows.valid].tolist(), strict=True):
            if time > last.get(symbol, time) and steps.total() < _ENOUGH_STEPS:
                steps[time - last[symbol]] += 1
            last[symbol] = time
        if steps:
            break
    return steps


def bar_length(batches: Lookahead[Rows], earlier: int, fallback: int | None) -> int:
    """The shortest step among the first bars that is not a stray one. A few steps may all be gaps."""
    steps = _steps(batches.ahead())
    if earlier and steps.total() < _TELLING_STEPS and not any(step % earlier for step in steps):
        return earlier
    if steps:
        common = max(steps.values())
        return min(step for step, count in steps.items() if count >= common / _RAREST)
    if fallback is None:
        raise StreamerError(
            "one bar does not show the length that --stamped open must add; give it with --bar"
        )
    return fallback
