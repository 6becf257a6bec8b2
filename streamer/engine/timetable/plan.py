"""The intraday bars to come, laid out from the usual hours and the calendar."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.engine.timetable import minutes as bits
from streamer.engine.timetable.breaks import SHORTEST_BREAK
from streamer.engine.timetable.hours import Hours
from streamer.engine.timetable.market import Venue
from streamer.engine.timetable.minutes import MINUTES, Integers
from streamer.engine.timetable.sharing import shared
from streamer.engine.timetable.stated import Stamping, changes
from streamer.times import DAY, HOUR, LATEST, MINUTE, QUARTER

_CLOSING_MINUTES = 30
_LONGEST_CLOSURE = 400
_FARTHEST_ZONE = 15 * HOUR  # No clock is further from UTC.


class BarGrid(NamedTuple):
    """Where bars end."""

    length: int
    phase: int
    """A time at which one ends, modulo the length."""
    by_minute: bool
    """Whether bars are under a minute or end at other times each day, so that their minutes are planned."""
    shift: int
    """Nanoseconds added to the clock to undo a change to or from summer time that no zone explains."""

    @property
    def step(self) -> int:
        return 1 if self.by_minute else self.length // MINUTE


class PlannedBars(NamedTuple):
    """Planned bars, or for a grid `by_minute` the minutes that have them."""

    times: Integers
    slots: Integers
    opens: NDArray[np.bool_]
    days: Integers
    usual_slots: Integers
    """The slots, but for the last half hour of a short day, which has those of the usual close."""

    def part(self, start: int, end: int) -> "PlannedBars":
        times, slots, opens, days, usual = self
        part = slice(start, end)
        # This runs for every bar, and the class's own constructor is a Python function.
        return tuple.__new__(PlannedBars, (times[part], slots[part], opens[part], days[part], usual[part]))

    def leading(self, start: int, times: Integers) -> int:
        """How many of the first `times` are those of the rows from `start` on."""
        planned = self.times[start : start + len(times)]
        differing = (planned != times[: len(planned)]).nonzero()[0]
        return differing.item(0) if len(differing) else len(planned)


class Unexpected(NamedTuple):
    """Which sessions of a cycle have begun, although they were not expected."""

    day: bool = False
    night: bool = False


_NONE = np.empty(0, np.int64)
NO_ROWS = PlannedBars(_NONE, _NONE, np.empty(0, np.bool_), _NONE, _NONE)


class Planner:
    def __init__(self, market: Venue, hours: Hours, grid: BarGrid) -> None:
        self.market, self.hours, self.grid = market, hours, grid
        self._positions = hours.positions
        self._by_night = self._positions & bits.between(0, hours.night - 1)
        # Stamps may lie a little off the minute, as at 09:34:59.999.
        self._skew = 0 if grid.by_minute else (grid.phase + MINUTE // 2) % MINUTE - MINUTE // 2

    def trades_on(self, day: int) -> bool:
        calendar = self.market.calendar
        if calendar is not None and calendar.covers(day):
            return calendar.session(day) is not None
        return self.hours.days[bits.weekday(day)]

    def has_night(self, day: int) -> bool:
        """Whether this date's cycle is expected to have a night session."""
        return self.hours.nights[bits.weekday(day)] and not self._is_beside_holiday(day)

    def next_trading_day(self, day: int) -> int:
        """This date, or the first after it that trades."""
        return next((each for each in range(day, day + _LONGEST_CLOSURE) if self.trades_on(each)), day)

    def rows(self, first: int, count: int, unexpected: Unexpected) -> PlannedBars:
        """Whole trading days from the cycle of date `first`, with at least `count` rows after its day.

        `unexpected` is about the first cycle.
        """
        parts: list[tuple[Integers, Integers, Integers, Integers]] = []
        own_day = first if unexpected.day else self.next_trading_day(first)
        day, found = first, 0
        while (day + 3) * DAY < LATEST and day < first + _LONGEST_CLOSURE + 7 * count:
            trades = self.trades_on(day) or (unexpected.day and day == first)
            positions, early = self._day_session(day) if trades else (0, 0)
            if self._by_night and (self.has_night(day) or (unexpected.night and day == first)):
                positions |= self._by_night
            if positions:
                parts.append(
                    self._stamps(day, day if trades else self.next_trading_day(day), positions, early)
                )
                found += len(parts[-1][0]) if day > own_day else 0
            if trades and found >= count:
                break
            day += 1
        times, slots, days, usual = (np.concatenate(each) for each in zip((_NONE,) * 4, *parts, strict=True))
        opens = np.ones(len(times), np.bool_)
        opens[1:] = times[1:] - times[:-1] >= (self.grid.step + SHORTEST_BREAK) * MINUTE
        return PlannedBars._make(map(shared, (times, slots, opens, days, usual)))

    def _day_session(self, day: int) -> tuple[int, int]:
        """The positions of this date's day session, and by how many minutes it closes early."""
        positions, early = self._by_calendar(day, self._positions - self._by_night)
        return positions & bits.between(0, self.hours.ends[bits.weekday(day)]), early

    def _is_beside_holiday(self, day: int) -> bool:
        """Whether a holiday comes just before this cycle's night, or between it and the next trading day."""
        days = range(day - 1, self.next_trading_day(day))
        return any(self.hours.days[bits.weekday(each)] and not self.trades_on(each) for each in days)

    def _by_calendar(self, day: int, positions: int) -> tuple[int, int]:
        """The day session's positions, changed as the calendar's hours for the date differ from its usual."""
        session = self.market.calendar and self.market.calendar.session(day)
        usual = self.hours.spans or self.market.usual_spans(day)
        if not session or not usual or session.spans == usual or not positions:
            return positions, 0
        market, start, step = self.market, self.hours.start, self.grid.step
        opening, close = session.spans[0][0] - start, session.spans[-1][1] - start
        last, early = bits.highest(positions), usual[-1][1] - session.spans[-1][1]
        stamping = Stamping(step, (start + bits.lowest(positions)) % MINUTES, market.from_open, market.cuts)
        gained, lost = changes(
            bits.rotated(positions, -start), usual, session.spans, stamping, market.session
        )
        positions &= ~(bits.rotated(lost, start) & bits.between(0, close))
        positions |= bits.rotated(gained, start)
        if session.spans[0][0] > usual[0][0]:
            positions &= bits.between(opening + 1, MINUTES)
        if early <= 0:
            return positions, 0
        # Bars that run on after the usual close, or stop a bar short of it, do the same on a short day.
        end = last - early if last >= close + early - step else close
        positions &= bits.between(0, end + step - 1)
        if market.cuts and end == close and positions >> max(close, 0) > 1:
            positions = positions & bits.between(0, close) | bits.between(close, close)
        return positions, last - bits.highest(positions)

    def _stamps(
        self, day: int, owner: int, positions: int, early: int
    ) -> tuple[Integers, Integers, Integers, Integers]:
        origin = day * MINUTES + self.hours.start
        minutes = bits.listed(positions) + origin
        before = self.market.offset(origin * MINUTE - _FARTHEST_ZONE)
        if before == self.market.offset((origin + MINUTES) * MINUTE + _FARTHEST_ZONE):
            times = minutes * MINUTE - before
        else:
            times, minutes = self._across_clock_change(minutes, before)
        usual = (
            np.where(minutes > minutes[-1] - _CLOSING_MINUTES, minutes + early, minutes) if early else minutes
        )
        return (
            times + (self._skew - self.grid.shift),
            minutes % MINUTES,
            np.full(len(times), owner),
            usual % MINUTES,
        )

    def _across_clock_change(self, minutes: Integers, offset: int) -> tuple[Integers, Integers]:
        """The times at which the clock shows these minutes. It skips some, or shows some twice."""
        first = (int(minutes[0]) * MINUTE - offset - 2 * HOUR) // QUARTER * QUARTER
        quarters = range(first, first + DAY + 5 * HOUR, QUARTER)
        times = np.arange(first, quarters.stop, MINUTE)
        local = (times + np.repeat([self.market.offset(each) for each in quarters], 15)) // MINUTE
        kept = np.isin(local, minutes)
        return times[kept], local[kept]
