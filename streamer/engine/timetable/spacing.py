"""How long a series' bars are, judged from the gaps between the recent ones."""

from collections import Counter
from itertools import pairwise
from operator import sub
from statistics import median_low

import numpy as np

from streamer.engine.timetable.market import Venue
from streamer.engine.timetable.minutes import Integers
from streamer.times import DAY, MINUTE, SECOND, SHORTEST_DAY, rounded_step

_SKIPS_A_DAY = DAY + DAY // 2
_LONG_BAR = 15 * MINUTE
"""A day of shorter bars has too many for its last one to pass for their length."""

_SHORTEST_ROUNDED = 10 * SECOND  # In a longer gap, a part of a second is the stamps' jitter.
_LONGEST_WEEKEND = 5 * DAY  # With a holiday on each side.
_FEWEST_OFF_GRID = 8  # Fewer gaps may all differ by chance.


def measure(times: list[int], daily: bool, length: int | None, market: Venue) -> tuple[bool, int]:
    """Whether bars at these times are daily, and their length. The last answer stands while it fits."""
    gaps = sorted(map(sub, times[1:], times))
    if gaps and gaps[0] >= SHORTEST_DAY and gaps[len(gaps) // 2] < _SKIPS_A_DAY:
        return True, DAY
    short = [_whole_seconds(gap) if gap > _SHORTEST_ROUNDED else gap for gap in gaps if gap < SHORTEST_DAY]
    if daily:
        # A stray bar makes two short gaps.
        is_daily = len(short) < len(gaps) and (len(short) < 3 or 5 * len(short) < 2 * len(gaps))
    else:
        is_daily = 4 * len(short) <= len(gaps)
    if is_daily:
        return True, _daily_length([rounded_step(gap) for gap in gaps if gap >= SHORTEST_DAY])
    if _LONG_BAR <= short[0] < short[-1] and (market.session or market.calendar):
        short = _whole_bars(times, market) or short
    return False, _intraday_length(short, None if daily else length)


def stay_daily(times: list[int], later: Integers) -> int:
    """For how many of the `later` bars `measure` is sure to say a day, as its window of `times` moves on."""
    gaps, window = np.diff(np.concatenate((times, later))), len(times) - 1
    # One short gap outweighs any number of weekends.
    odd = np.where(gaps < SHORTEST_DAY, window, gaps >= _SKIPS_A_DAY).cumsum()
    unsure = (2 * (odd[window:] - odd[:-window]) >= window).nonzero()[0]
    return unsure.item(0) if len(unsure) else len(later)


def _whole_bars(times: list[int], market: Venue) -> list[int]:
    """The gaps that neither end at a close, which may cut a bar short, nor begin at one."""
    pairs = pairwise(None if market.closes_at(time) else time for time in times)
    gaps = (later - earlier for earlier, later in pairs if earlier is not None and later is not None)
    return [_whole_seconds(gap) for gap in gaps if gap < SHORTEST_DAY]


def _daily_length(gaps: list[int]) -> int:
    usual = median_low(gaps)
    may_be_weekend = usual < _LONGEST_WEEKEND and (len(gaps) < 3 or DAY in gaps)
    return DAY if may_be_weekend else usual


def _intraday_length(gaps: list[int], length: int | None) -> int:
    counts = Counter(gaps)
    most = max(counts.values())
    if length is not None and 4 * most < 3 * len(gaps) and all(gap % length == 0 for gap in counts):
        # A thin market, most of whose bars are missing.
        return length
    if most <= 2 and len(gaps) > _FEWEST_OFF_GRID:
        # Bars on no grid, such as those of a fixed volume.
        middle = median_low(gaps)
        return length if length is not None and length / 2 < middle < length * 2 else middle
    return min(gap for gap, count in counts.items() if 3 * count > most)


def _whole_seconds(gap: int) -> int:
    return (gap + SECOND // 2) // SECOND * SECOND
