"""Refuses bars of another length than those that stored models have learned from."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from streamer.engine.core import Engine
from streamer.errors import StreamerError
from streamer.events import Bar
from streamer.text import brief
from streamer.times import DAY, format_duration, rounded_step

_FEWEST_STEPS = 4
_FEWEST_STORED_BARS = 20
_DAILY_SLACK = 1.5


def refuse_other_lengths(engine: Engine, events: Iterable[object]) -> None:
    """`events` are a source's first, which the engine has not seen yet."""
    times: dict[str, set[int]] = defaultdict(set)
    for event in events:
        if isinstance(event, Bar):
            times[event.symbol].add(event.time)
    for symbol, stamps in times.items():
        stored, found = engine.bar_length(symbol), _evident_length(sorted(stamps))
        if stored is None or found is None or engine.bars_seen(symbol) < _FEWEST_STORED_BARS:
            continue
        # Months differ in length, and with the setting `bar` shorter bars are merged.
        slack = _DAILY_SLACK if stored >= DAY else 1
        if found > stored * slack or (found * slack < stored and engine.settings.bar is None):
            raise StreamerError(
                f"the stored bars of {brief(symbol)} are {format_duration(stored)} long, "
                f"but these are {format_duration(found)}; give trades or such bars, or start afresh"
            )


def _evident_length(times: list[int]) -> int | None:
    """The shortest step, if it is also most of the steps. A thin market's gaps show no length."""
    steps = [rounded_step(later - earlier) for earlier, later in pairwise(times)]
    is_evident = len(steps) >= _FEWEST_STEPS and 3 * steps.count(min(steps)) > 2 * len(steps)
    return min(steps) if is_evident else None
