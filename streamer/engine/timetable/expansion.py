"""Bars that the plan does not list one by one: those within planned minutes, and those after hours."""

import numpy as np

from streamer.engine.timetable.breaks import SHORTEST_BREAK
from streamer.engine.timetable.minutes import MINUTES
from streamer.engine.timetable.plan import BarGrid, PlannedBars
from streamer.times import MINUTE

_MOST_OVERTIME = 1000


def bars_in(minutes: PlannedBars, grid: BarGrid, after: int, count: int) -> PlannedBars:
    """The first `count` bars after a time that fall in these planned minutes, or as many as do."""
    length = grid.length
    # A bar longer than a minute is planned if its middle is.
    lag = length // 2 if length > MINUTE else 0
    first = int(minutes.times.searchsorted(after - lag, "right"))
    rows = np.arange(first, min(first + count * length // MINUTE + 3 + length // MINUTE, len(minutes.times)))
    ends = minutes.times[rows] + lag - grid.phase
    counts = ends // length - (ends - MINUTE) // length
    firsts = (ends - MINUTE) // length + 1 - (counts.cumsum() - counts)
    times = (np.repeat(firsts, counts) + np.arange(counts.sum())) * length + grid.phase
    rows = np.repeat(rows, counts)
    past = -((minutes.times[rows] - times) // MINUTE)
    opens = np.zeros(len(times), np.bool_)
    opens[1:] = times[1:] - times[:-1] >= length + SHORTEST_BREAK * MINUTE
    if len(times):
        opens[0] = minutes.opens[max(rows[0] - length // MINUTE, first) : rows[0] + 1].any()
    slots, usual = (minutes.slots[rows] + past) % MINUTES, (minutes.usual_slots[rows] + past) % MINUTES
    return PlannedBars(
        *(column[times > after] for column in (times, slots, opens, minutes.days[rows], usual))
    )


def with_overtime(
    planned: PlannedBars, time: int, length: int, slot: int, day: int, bars: int
) -> PlannedBars:
    """The planned bars, after those of a market that has run on for so many `bars` outside its usual hours.

    It is expected to go on for as long again, or until the plan resumes.
    """
    count = min(bars, _MOST_OVERTIME, (planned.times.item(0) - time - 1) // length)
    times = time + length * np.arange(1, count + 1)
    slots = (slot - (-times // MINUTE) + (-time // MINUTE)) % MINUTES
    extra = (times, slots, np.zeros(count, np.bool_), np.full(count, day), slots)
    rows = PlannedBars._make(map(np.concatenate, zip(extra, planned, strict=True)))
    rows.opens[count] = rows.times[count] - rows.times[count - 1] >= length + SHORTEST_BREAK * MINUTE
    return rows
