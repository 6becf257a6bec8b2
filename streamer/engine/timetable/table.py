"""One symbol's timetable."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from streamer.config import Settings
from streamer.engine.timetable import spacing
from streamer.engine.timetable.daily import Daily
from streamer.engine.timetable.dates import Dates
from streamer.engine.timetable.hours import USUAL_CLOSE, Hours
from streamer.engine.timetable.intraday import Intraday, IntradayState
from streamer.engine.timetable.market import Venue
from streamer.engine.timetable.minutes import MINUTES, Integers
from streamer.engine.timetable.plan import NO_ROWS, PlannedBars
from streamer.times import DAY, FIRST_DATE, MINUTE, SHORTEST_DAY

_KEPT_TIMES = 33
# In minutes. A day that closes so much sooner than usual is a half day.
_EARLY = 60
_LARGEST_TIME = np.iinfo(np.int64).max
_GUESSED_BARS_PER_DAY = 78.0
FIRST_ORDINAL = FIRST_DATE.toordinal()


class TimetableState(msgspec.Struct):
    times: list[int] = []
    """Of the latest bars."""
    bars: int = 0
    daily: bool = True
    length: int | None = None
    slot: int = 0
    usual_slot: int = 0
    starts_day: bool = False
    after_break: bool = False
    intraday: IntradayState = msgspec.field(default_factory=IntradayState)
    dates: Dates | None = None

    def __post_init__(self) -> None:
        times = self.times
        if times != sorted(times) or any(abs(time) > _LARGEST_TIME for time in times):
            raise ValueError("the bars' times are not in order")
        if (self.length is not None and self.length <= 0) or any(
            slot not in range(MINUTES) for slot in (self.slot, self.usual_slot)
        ):
            raise ValueError("the bars' length or time of day cannot be")
        if times and (self.dates if self.daily else self.intraday.day) is None:
            raise ValueError("the last bar has no trading day")
        if times and not self.daily and (self.length is None) != (self.intraday.hours is None):
            raise ValueError("the bars' length and their hours are not known together")


class Timetable:
    """Says where a symbol's latest bar stands in its trading day, and which bars are to come.

    It starts from the settings' calendar or session, if any, and learns the rest from the bars' times.
    The arrays that it returns are views of its plan, and must not be changed.

    Attributes
    ----------
    daily, length
        Whether bars are a day or longer, and their length in nanoseconds, or `None` before two were seen.
    slot
        The minute of the local day at which the bar ends, from 0 to 1439. It is 0 for daily bars.
    usual_slot
        The slot, but in the last half hour of a short day the one as far from the usual close.
    day
        The ordinal of the bar's trading day, as `date.toordinal` counts.
    starts_day, ends_day
        Whether the bar is its trading day's first, and as far as is known its last. A daily bar is both.
    after_break
        Whether the market was shut before this bar, as over a lunch or a night. Never for daily bars.
    bars, bars_per_day, bars_per_row
        How many bars there have been, how many a whole day has, and how many a row of `rest_of_day` has.
    """

    def __init__(self, settings: Settings, state: TimetableState | None = None) -> None:
        self._state = state = state or TimetableState()
        self._market = Venue(settings)
        self.has_calendar = self._market.calendar is not None
        self._intraday, self._daily = Intraday(self._market, state.intraday), Daily(self._market, state.dates)
        self._rows, self._index = NO_ROWS, 0
        self._hours: Hours | None = None
        self._steady: int | None = None
        """How many of the next bars would change nothing but the time of day, or `None` until asked."""
        self._owed = 0
        """How many such bars the state has yet to be told of."""
        self._next: int | None = None
        self.bars, self.daily, self.length = state.bars, state.daily, state.length
        self.slot, self.usual_slot, self.day, self.bars_per_day, self.bars_per_row = 0, 0, 0, 1.0, 1.0
        self.starts_day = self.ends_day = self.after_break = False
        if state.times:
            self._describe()

    @property
    def state(self) -> TimetableState:
        """Asking brings it up to date, so only the thread that feeds the timetable may."""
        state, count = self._state, self._owed
        if count:
            assert self._next is not None and self.length is not None
            state.times += range(self._next - count * self.length, self._next, self.length)
            del state.times[:-_KEPT_TIMES]
            self._intraday.advance(state.times[-1], count)
            state.bars, state.slot, state.usual_slot = self.bars, self.slot, self.usual_slot
            state.starts_day, state.after_break, self._owed = False, False, 0
        return state

    def update(self, time: int) -> None:
        """Take in the time of a finished bar. If it is not after the last, that one was a stray."""
        if time == self._next and (self._steady or self._count_steady()):
            self._advance(1)
            return
        state = self.state
        times = state.times
        if times and time <= times[-1]:
            self._take_back(time)
        gap = time - times[-1] if times else 0
        times.append(time)
        if len(times) > _KEPT_TIMES:
            del times[0]
        state.bars += 1
        if gap != state.length or len(times) == 1:
            self._measure(time)
        if state.daily:
            state.dates = self._daily.update(times, state.bars, state.length or DAY)
            state.slot, state.usual_slot, state.starts_day, state.after_break = 0, 0, True, False
        else:
            state.slot, state.starts_day, state.after_break = self._intraday.update(time, gap, state.length)
            state.usual_slot = self._intraday.usual_slot(time, state.slot)
        self._describe()

    def follow(self, times: Integers) -> int:
        """Take in at once the leading `times` that keep to the plan, and return how many they are.

        The result is that of as many calls of `update`, and each bar is as its row of `coming` says.
        A run of intraday bars stops at a break, a missing bar or the day's end, and one of daily bars where
        something new is learned. The bar that stopped it is for `update`, after which a new run may follow.
        """
        if not len(times) or self.length is None:
            return 0
        if self.daily:
            return self._follow_days(times)
        most = min(self._steady or self._count_steady(), len(times))
        count = most and self._rows.leading(self._index, times[:most])
        if count:
            self._advance(count)
        return count

    def ahead(self, count: int) -> tuple[Integers, Integers, NDArray[np.bool_]]:
        """The times and slots of the next `count` bars, and which follow a break. Empty while unknown."""
        return self.coming(count)[:3]

    def usual_slots(self, count: int) -> Integers:
        """The next bars' slots, where the last half hour of a short day has those of the usual close."""
        return self.coming(count).usual_slots

    def coming(self, count: int) -> PlannedBars:
        """All that is planned about the next `count` bars."""
        if self._index + count > len(self._rows.times):
            self.plan(count)
        return self._rows.part(self._index, self._index + count)

    def rest_of_day(self) -> PlannedBars:
        """The bars from now to the day's end, or after its last bar all of the next day's.

        Where `bars_per_row` is not 1, a row stands for a minute.
        """
        rows, index = self.plan(1)
        if index >= len(rows.times) or self.daily:
            return rows.part(index, index + 1)
        day = rows.days.item(index)
        if self.bars_per_row != 1.0:
            minutes, first = self._intraday.rows(self.state.times[-1], 3 + (self.length or 0) // MINUTE)
            first = max(first, int(minutes.days.searchsorted(day)))
            if first >= len(minutes.days) or minutes.days.item(first) != day:
                return rows.part(index, index + 1)
            rows, index = minutes, first
        return rows.part(index, int(rows.days.searchsorted(day, "right")))

    def bars_in_first(self, rows: PlannedBars) -> float:
        """How many bars are left in the first row of `rest_of_day`: 1, unless they are under a minute."""
        if self.bars_per_row <= 1.0 or self.length is None:
            return 1.0
        return max((rows.times.item(0) - self.coming(1).times.item(0)) // self.length + 1.0, 1.0)

    @property
    def knows_hours(self) -> bool:
        """Whether the day's end is known, from stated hours or from a whole day of bars."""
        hours = self.state.intraday.hours
        return self.length is not None if self.daily else hours is not None and not hours.guessed

    @property
    def has_dates(self) -> bool:
        """Whether the bars are daily and stamped with their dates, rather than with when they ended."""
        dates = self.state.dates
        return self.daily and dates is not None and not dates.time_of_day and not dates.lag

    def last_close_before(self, time: int) -> int:
        """The ordinal of the last date whose close is not after `time`. A close not stated is at 16:00."""
        market = self._market
        day, clock = divmod(time if time % DAY == 0 else time + market.offset(time), DAY)
        session = market.calendar.session(day) if market.calendar and market.calendar.covers(day) else None
        spans = market.session or (session and session.spans)
        return day + FIRST_ORDINAL - (clock < (spans[-1][1] if spans else USUAL_CLOSE) * MINUTE)

    def is_short(self, day: int) -> bool:
        """Whether the calendar has the market close early on the date with this ordinal."""
        calendar, day = self._market.calendar, day - FIRST_ORDINAL
        session = calendar.session(day) if calendar and calendar.covers(day) else None
        usual = session and self._market.usual_spans(day)
        return bool(session and usual and session.spans[-1][1] <= usual[-1][1] - _EARLY)

    @property
    def notice(self) -> str | None:
        """What to tell the user, once, if the latest bar is outside the calendar's years."""
        calendar = self._market.calendar
        return calendar.notice(self.day - FIRST_ORDINAL) if calendar and self.state.times else None

    def _take_back(self, time: int) -> None:
        times = self.state.times
        while times and times[-1] >= time:
            times.pop()
        self._daily = Daily(self._market, None)
        self._intraday.take_back(times[-1] if times else None)

    def _measure(self, time: int) -> None:
        state, market = self.state, self._market
        was_daily = state.daily
        if len(state.times) == 1:
            state.length = market.length
            is_date = time % DAY == 0 or (time + market.offset(time)) % DAY == 0
            state.daily = is_date if market.length is None else market.length >= SHORTEST_DAY
            if state.daily and state.length is None and market.calendar is not None:
                state.length = DAY
        elif market.length is None:
            state.daily, state.length = spacing.measure(state.times, state.daily, state.length, market)
        elif market.length < SHORTEST_DAY:
            # Daily bars pass through a shorter `bar` unchanged.
            state.daily, length = spacing.measure(state.times, state.daily, state.length, market)
            state.daily = state.daily and len(state.times) > 3
            state.length = length if state.daily else market.length
        if state.daily != was_daily:
            state.intraday, state.dates = IntradayState(), None
            self._intraday, self._daily = Intraday(market, state.intraday), Daily(market, None)
            if not state.daily:
                for earlier in state.times[-4:-1]:
                    self._intraday.update(earlier, 0, None)

    def plan(self, count: int) -> tuple[PlannedBars, int]:
        """The plan, and the row of the next bar in it. It holds `count` more, unless they are unknown."""
        if self._index + count > len(self._rows.times) and self.length is not None:
            follower = self._daily if self.daily else self._intraday
            self._rows, self._index = follower.coming(self.state.times, count)
        return self._rows, self._index

    def _count_steady(self) -> int:
        if self._steady is None:
            state, days = self.state, self._rows.days
            # Bars that are planned by their minutes are never steady, and a day may have a million of them.
            if state.daily or state.intraday.grid.by_minute or not len(days):
                return 0
            if days.item(-1) == state.intraday.day:
                # Only the row after it shows that a bar is its day's last.
                self.plan(len(days) - self._index + 1)
            self._steady = self._intraday.steady(state.times[-1], self._rows, self._index)
        return self._steady

    def _advance(self, count: int) -> None:
        """Move on by so many steady bars. Only the last of a row of them can end its day."""
        rows, last = self._rows, self._index + count - 1
        self._index, self._steady = last + 1, self._steady - count  # type: ignore[operator]
        self._next += count * self.length  # type: ignore[operator]
        self._owed += count
        self.bars += count
        self.slot, self.usual_slot = rows.slots.item(last), rows.usual_slots.item(last)
        self.starts_day = self.after_break = False
        self.ends_day = not self._steady and rows.days.item(last + 1) + FIRST_ORDINAL > self.day

    def _follow_days(self, times: Integers) -> int:
        state = self.state
        if state.length != DAY or len(state.times) < _KEPT_TIMES:
            return 0
        rows, index = self.plan(len(times))
        planned = times[: rows.leading(index, times)]
        run = planned[: spacing.stay_daily(state.times, planned)].tolist()
        count = self._daily.follow(state.times, run, state.bars)
        if count:
            state.times[:] = (state.times + run[:count])[-_KEPT_TIMES:]
            state.bars += count
            self._describe()
        return count

    def _describe(self) -> None:
        state, intraday = self.state, self.state.intraday
        self.bars, self.daily, self.length = state.bars, state.daily, state.length
        self._next = state.length and state.times[-1] + state.length
        self.bars_per_row = (
            MINUTE / intraday.grid.length if intraday.grid.by_minute and not self.daily else 1.0
        )
        self.slot, self.usual_slot = state.slot, state.usual_slot
        self.starts_day, self.after_break = state.starts_day, state.after_break
        self._rows, self._index, self._steady = NO_ROWS, 0, None
        if state.daily:
            assert state.dates is not None
            self.day = state.dates.date_of(state.times[-1], self._market) + FIRST_ORDINAL
            self.ends_day, self.bars_per_day, self._hours = True, 1.0, None
            return
        assert intraday.day is not None
        self.day = intraday.day + FIRST_ORDINAL
        if intraday.hours is None:
            self.ends_day, self.bars_per_day = False, _GUESSED_BARS_PER_DAY
            return
        rows, index = self._rows, self._index = self._intraday.coming(state.times, 1)
        self.ends_day = index < len(rows.days) and rows.days.item(index) > intraday.day
        if intraday.hours is not self._hours:
            self._hours = intraday.hours
            stamps = intraday.hours.positions.bit_count() * self.bars_per_row
            # Until the hours are known, a day is taken to be eight hours long.
            self.bars_per_day = max(stamps / 3 if intraday.hours.guessed else stamps, 1.0)
