"""What has traded today, and the baseline that desks use: each time of day's mean over 20 days."""

import math

import numpy as np

from streamer.engine.run import PlacedBar, SlotRows
from streamer.engine.state.schema import Record, Singles, Table, table
from streamer.engine.timetable.minutes import MINUTES
from streamer.engine.volume.profile import is_between
from streamer.engine.volume.regridding import regridded, step_of
from streamer_models.base.compiled import compiled

DAYS = 20
MOST_ENTRIES = 2 * MINUTES

_LARGEST = float(np.finfo(np.float32).max)
# A day with under this share of the usual number of bars is a stub, as at the start of a file.
_STUB = 1 / 3


class Today(Record):
    volume: float
    turnover: float
    price: float  # The last bar's.
    bars: int
    entries: int
    began_partial: bool
    is_closed: bool
    is_odd: bool  # Whether it had a long lull, or its bars changed their length.


class DayEntry(Record):
    """One of today's bars, or a minute of shorter bars."""

    time: int
    slot: int
    volume: float
    price: float
    share: float = math.nan  # Of a whole-day order, that was to be done after it.


class PastDay(Record):
    first: int  # Its first and last slots, and how many entries it had.
    last: int
    entries: int


class PastDays(Record):
    days: Table[PastDay] = table(PastDay, DAYS)  # A ring.
    count: int  # How many days have gone into it,
    whole: int  # and how many of those in it are no stubs.


class PastSlot(Record):
    volumes: Singles = np.zeros(DAYS, np.float32)
    mean: float  # A bar that is missing between a day's first and last counts as no volume.
    is_seen: bool  # So that its row is stored before its day has ended.


@compiled
def add_bar(today: Today, entries: Table[DayEntry], bar: PlacedBar, share: float) -> None:
    """A bar's price is its VWAP, or else the mean of its high, low and close, or else its close."""
    typical = (bar.high + bar.low + bar.close) / 3.0
    today.price = bar.vwap if not math.isnan(bar.vwap) else bar.close if math.isnan(typical) else typical
    today.volume += bar.volume
    today.turnover += bar.volume * today.price
    today.bars += 1
    if not today.entries:
        today.began_partial = bar.partial
    is_same_minute = (
        today.entries > 0 and bar.bars_per_row > 1.0 and entries[today.entries - 1].slot == bar.slot
    )
    if not is_same_minute and today.entries < MOST_ENTRIES:
        entry = entries[today.entries]
        entry.slot, entry.volume, entry.price = bar.slot, 0.0, today.price
        today.entries += 1
    entry = entries[today.entries - 1]
    entry.time, entry.share = bar.time, share
    entry.volume += bar.volume
    if bar.volume:
        entry.price += (today.price - entry.price) * bar.volume / entry.volume


@compiled
def remember(
    past: PastDays, slots: Table[PastSlot], rows: SlotRows, today: Today, entries: Table[DayEntry]
) -> None:
    """Add today to the past days, without a first bar that began part-way through."""
    first = int(today.began_partial)
    if first >= today.entries:
        return
    place = past.count % DAYS
    past.count += 1
    day = past.days[place]
    day.first, day.last, day.entries = (
        entries[first].slot,
        entries[today.entries - 1].slot,
        today.entries - first,
    )
    for slot in slots:
        slot.volumes[place] = 0.0
    for k in range(first, today.entries):
        volumes = slots[rows[entries[k].slot]].volumes
        volumes[place] = min(volumes[place] + entries[k].volume, _LARGEST)
    _average(past, slots, rows)


@compiled
def change_length(
    past: PastDays, slots: Table[PastSlot], rows: SlotRows, old_length: int, bar: PlacedBar
) -> None:
    """Restate the past days in bars like this one."""
    volumes, old_step, step = np.zeros(len(slots)), step_of(old_length), step_of(bar.length)
    for k in range(min(past.count, DAYS)):
        for row in range(len(slots)):
            volumes[row] = slots[row].volumes[k]
        for row, volume in enumerate(regridded(volumes, rows, old_length, bar)):
            slots[row].volumes[k] = min(volume, _LARGEST)
            slots[row].is_seen |= volume > 0.0
        day = past.days[k]
        day.first, day.entries = (day.first - old_step + 1) % MINUTES, day.entries * old_step // step
        day.last = (day.last + step - 1) % MINUTES
    _average(past, slots, rows)


@compiled
def _average(past: PastDays, slots: Table[PastSlot], rows: SlotRows) -> None:
    """Work out each slot's mean, and how many of the days are whole."""
    kept = min(past.count, DAYS)
    for minute in range(MINUTES):
        if rows[minute] >= 0:
            slot, total, spanning = slots[rows[minute]], 0.0, 0
            for k in range(kept):
                total += slot.volumes[k]
                spanning += is_between(past.days[k].first, minute, past.days[k].last)
            slot.mean = total / max(spanning, 1)

    median = 0
    for k in range(kept):
        shorter = 0
        for other in range(kept):
            shorter += past.days[other].entries < past.days[k].entries
        if shorter <= kept // 2:
            median = max(median, past.days[k].entries)
    past.whole = 0
    for k in range(kept):
        past.whole += past.days[k].entries >= _STUB * median
