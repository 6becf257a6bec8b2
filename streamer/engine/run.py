"""A run of one symbol's bars for compiled code: each bar, its place in the day, and what is to come."""

import array
import struct
from collections.abc import Sequence
from math import nan
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.engine.news import Agenda, News, names_between
from streamer.engine.state.handle import Holder
from streamer.engine.state.schema import Record, Short, Table
from streamer.engine.timetable import Timetable
from streamer.engine.timetable.minutes import MINUTES
from streamer.engine.timetable.plan import PlannedBars
from streamer.engine.timetable.sharing import shared
from streamer.engine.timetable.table import FIRST_ORDINAL
from streamer.events import Bar
from streamer_models.base.compiled import compiled

SlotRows = NDArray[np.int16]
"""For each minute of the day, its row in the symbol's tables of slots, or −1 if it has none."""

MOST_MISSING = 30
"""How many missing intraday bars in a row are reckoned with. So many more are looked ahead to."""

# What kind of day one is depends on the next.
_DAYS_BEYOND = 1
_MOST_DAYS_AT_ONCE, _MOST_BARS_AT_ONCE = 32, 400
_FEWEST_SHARED = 64


class Coming(Record):
    """A bar that the timetable expects. `Timetable` explains the fields."""

    time: int
    day: Short
    slot: Short
    usual_slot: Short
    after_break: Short
    is_short: Short  # Set only for daily bars.


class PlacedBar(Record):
    """A `Bar`, with NaN for what it lacks, and what the timetable said of it."""

    time: int
    open: float
    high: float
    low: float
    close: float
    volume: float
    vwap: float
    partial: bool
    number: int  # How many bars the symbol has had, with this one.
    day: int
    slot: int
    usual_slot: int
    starts_day: bool
    ends_day: bool
    after_break: bool
    daily: bool
    is_dated: bool
    length: int  # 0 while unknown.
    bars_per_day: float
    bars_per_row: float
    next: int  # Where the bars after it begin in `BarRun.coming`,
    known: int  # and how many of them there are.
    rest: int  # Likewise for the rest of its day.
    rest_rows: int
    bars_in_first: float


_FROM_BAR = list(PlacedBar.dtype.names[: PlacedBar.dtype.names.index("number")])  # type: ignore[index,union-attr]
_AS_GIVEN = np.dtype([(name, PlacedBar.dtype[name]) for name in _FROM_BAR])
_values = attrgetter(*_FROM_BAR)
# numpy takes three times as long to fill one record.
_PACKED = struct.Struct("".join("d" if kind[1] == "f" else "q" for _, kind in PlacedBar.dtype.descr))  # type: ignore[misc]


@compiled
def news_at(news: Table[News], bar: PlacedBar, coming: Table[Coming], k: int) -> int:
    """A bit for the name of each announcement that the coming bar `k`, counted from 0, should react to."""
    if not len(news) or k >= bar.known:
        return 0
    this, before = coming[bar.next + k], coming[bar.next + max(k - 1, 0)]
    after = (before.day if k else bar.day) if bar.is_dated else (before.time if k else bar.time)
    return names_between(news, bar.is_dated, after, this.day if bar.is_dated else this.time)


class BarRun(NamedTuple):
    bars: Table[PlacedBar]
    coming: Table[Coming]
    rows: SlotRows
    news: Table[News]


class RunBuilder:
    """Takes a symbol's bars through its timetable, and gives each minute that comes up a row.

    Attributes
    ----------
    rows, slots
        Each minute's row, and how many rows there are.
    has_guessed
        Whether some rows were given on a guess of the hours, which has every minute of the day.
    notices
        What the timetable has had to say, for the engine to take away.
    """

    def __init__(
        self, timetable: Timetable, agenda: Agenda, horizon: int, to_close: bool, minutes: Sequence[int]
    ) -> None:
        """Each bar sees `horizon` bars ahead, and with `to_close` the rest of its day."""
        self._timetable, self._horizon, self._to_close = timetable, horizon, to_close
        self._agenda = agenda
        self._rows = array.array("h", [0]) * MINUTES
        self.rows: SlotRows = np.frombuffer(self._rows, np.int16)
        self.keep(minutes)
        self.notices: list[str] = []
        self._table: Any = None
        self._tables: list[Any] = []
        self._starts: dict[int, int] = {}
        self._length = 0
        self._bytes = bytearray(_PACKED.size)
        self._last: Holder[BarRun] | None = None

    def keep(self, minutes: Sequence[int]) -> None:
        """Give these minutes the first rows. Any other gets its own once it comes up again."""
        self.rows[:] = -1
        self.rows[minutes], self.slots = range(len(minutes)), len(minutes)
        self._plan: PlannedBars | None = None
        self.has_guessed = False

    def place(self, bars: Sequence[Bar], is_new: bool = True) -> Holder[BarRun]:
        """A single bar's run holds until the next is placed. The last bar may be placed again, as not new."""
        if len(bars) > 1:
            return Holder(self._place_many(bars))
        if is_new:
            self._timetable.update(bars[0].time)
        _PACKED.pack_into(self._bytes, 0, *self._describe(bars[0]))
        last, coming, news = self._last, self._coming(), self._agenda.table
        if last is None:
            placed = np.frombuffer(self._bytes, PlacedBar.dtype)
            last = self._last = Holder(BarRun(placed, coming, self.rows, news))
        elif last.value.coming is not coming or last.value.news is not news:
            last.refill(last.value._replace(coming=coming, news=news))
        return last

    def _place_many(self, bars: Sequence[Bar]) -> BarRun:
        """Bars that keep to the plan are described from the one before them, all at once."""
        timetable, given = self._timetable, np.array(list(map(_values, bars)), _AS_GIVEN)
        times, leaders, counts, done = given["time"].copy(), [], [], 0
        while done < len(bars):
            timetable.update(bars[done].time)
            most = _MOST_DAYS_AT_ONCE if timetable.daily else min(timetable.bars_per_day, _MOST_BARS_AT_ONCE)
            later = times[done + 1 : done + 1 + int(most)]
            leaders.append(self._describe(bars[done], len(later)))
            followed = timetable.follow(later)
            counts.append(max(followed, 1))
            done += 1 + followed
            if followed:
                leaders.append(self._describe(bars[done - 1]))
                counts.append(1)
        placed = np.array(leaders, PlacedBar.dtype).repeat(counts)
        placed[_FROM_BAR] = given
        steps = np.arange(len(bars)) - np.repeat(np.cumsum(counts) - counts, counts)
        follows = steps.nonzero()[0]
        for name in ("number", "next", "rest"):
            placed[name] += steps
        placed["rest_rows"] -= steps
        coming = self._coming()
        planned = coming[placed["next"][follows] - 1]
        for name in ("day", "slot", "usual_slot", "after_break"):
            placed[name][follows] = planned[name]
        placed["starts_day"][follows] = placed["daily"][follows]
        return BarRun(placed, coming, self.rows, self._agenda.table)

    def _describe(self, bar: Bar, followers: int = 0) -> tuple[Any, ...]:
        timetable = self._timetable
        reach = self._horizon + (_DAYS_BEYOND if timetable.daily else MOST_MISSING)
        plan, index = timetable.plan(reach + followers)
        if plan is not self._plan:
            self._plan, self._table = plan, self._converted(plan)
        rest = start = self._offer(self._table) + index
        rest_rows, bars_in_first = 0, 1.0
        if self._to_close and not timetable.daily:
            rows = timetable.rest_of_day()
            rest_rows = len(rows.times)
            if rest_rows and timetable.bars_per_row != 1.0:
                rest, bars_in_first = self._offer(self._converted(rows)), timetable.bars_in_first(rows)
        slot, usual_slot, known = timetable.slot, timetable.usual_slot, len(self._table) - index
        if self._rows[slot] < 0 or self._rows[usual_slot] < 0:
            self._give_rows(np.array([slot, usual_slot]))
        if timetable.starts_day and (notice := timetable.notice):
            self.notices.append(notice)
        return (
            bar.time,
            nan if bar.open is None else bar.open,
            nan if bar.high is None else bar.high,
            nan if bar.low is None else bar.low,
            bar.close,
            nan if bar.volume is None else bar.volume,
            nan if bar.vwap is None else bar.vwap,
            bool(bar.partial),
            timetable.bars,
            timetable.day,
            slot,
            usual_slot,
            timetable.starts_day,
            timetable.ends_day,
            timetable.after_break,
            timetable.daily,
            timetable.daily and timetable.has_dates,
            timetable.length or 0,
            timetable.bars_per_day,
            timetable.bars_per_row,
            start,
            known if known < reach else reach,
            rest,
            rest_rows,
            bars_in_first,
        )

    def _offer(self, table: Any) -> int:
        """Add a table of coming bars to this run's unless it is there, and return where it begins."""
        if (key := id(table)) not in self._starts:
            self._starts[key] = self._length
            self._tables.append(table)
            self._length += len(table)
        return self._starts[key]

    def _coming(self) -> Any:
        """This run's tables as one. They are joined as bytes, since numpy is slow to join records."""
        tables, self._tables, self._starts, self._length = self._tables, [], {}, 0
        if len(tables) == 1:
            return tables[0]
        return np.frombuffer(bytearray().join([table.tobytes() for table in tables]), Coming.dtype)

    def _converted(self, plan: PlannedBars) -> Any:
        table = np.zeros(len(plan.times), Coming.dtype)
        table["time"], table["day"], table["after_break"] = plan.times, plan.days + FIRST_ORDINAL, plan.opens
        table["slot"], table["usual_slot"] = plan.slots, plan.usual_slots
        if self._timetable.daily and self._timetable.has_calendar:
            table["is_short"] = list(map(self._timetable.is_short, table["day"].tolist()))
        self.has_guessed |= len(table) > 0 and not self._timetable.knows_hours
        self._give_rows(np.concatenate((plan.slots, plan.usual_slots)))
        return shared(table) if len(table) > _FEWEST_SHARED else table

    def _give_rows(self, minutes: NDArray[np.int64]) -> None:
        if len(new := minutes[self.rows[minutes] < 0]):
            new = np.unique(new)
            self.rows[new] = self.slots + np.arange(len(new))
            self.slots += len(new)
