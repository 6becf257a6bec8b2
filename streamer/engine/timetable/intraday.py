"""Follows intraday bars through their trading days, and keeps the plan of those to come."""

import msgspec
import numpy as np

from streamer.engine.timetable import minutes as bits
from streamer.engine.timetable.breaks import SHORTEST_BREAK
from streamer.engine.timetable.expansion import bars_in, with_overtime
from streamer.engine.timetable.hours import LONG_BREAK, Hours, HoursEvidence, learn_hours
from streamer.engine.timetable.market import Venue
from streamer.engine.timetable.minutes import KEPT_DAYS, MINUTES, SeenMinutes
from streamer.engine.timetable.plan import BarGrid, PlannedBars, Planner, Unexpected
from streamer.engine.timetable.stated import Stamping
from streamer.times import DAY, HOUR, MINUTE, SECOND, to_datetime

_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)
_SPARE_ROWS = 150
_DAYS_TO_UNDO = 5  # A shift that was a mistake shows within so many.
_LATEST_OPEN = 10  # Minutes by which a first bar may follow its session's open.


class IntradayState(msgspec.Struct):
    seen: SeenMinutes = msgspec.field(default_factory=SeenMinutes)
    hours: Hours | None = None
    grid: BarGrid = BarGrid(0, 0, False, 0)
    anchor: int = 0
    """The latest time that came exactly a bar after another."""
    cycle: int = 0
    """The date of the cycle that the last bar fell in."""
    is_open: bool = False
    """Whether that cycle has had a bar in the usual hours of a day session."""
    day: int | None = None
    day_before: int | None = None
    """The trading day of the bar before the last."""
    in_night: bool = False
    """Whether the trading day has had only night bars."""
    unplanned: int = 0
    """How many bars in a row were not in the plan."""
    shifted: int = 0
    """The date of the last change of `grid.shift`."""

    def __post_init__(self) -> None:
        grid = self.grid
        if self.hours is not None and (grid.length <= 0 or grid.step <= 0 or abs(grid.shift) > HOUR):
            raise ValueError("the bars have hours, but no grid")


class Intraday:
    def __init__(self, market: Venue, state: IntradayState) -> None:
        self.state, self._market = state, market
        self.planner = None if state.hours is None else Planner(market, state.hours, state.grid)
        self._rows: PlannedBars | None = None
        self._bars: PlannedBars | None = None
        self._allowed_for = Unexpected()
        self._minute = 0
        """The local minute in which the latest bar ends, once `steady` has been asked."""

    def update(self, time: int, gap: int, length: int | None) -> tuple[int, bool, bool]:
        """The bar's slot, whether it starts a day and whether it follows a break. The first `gap` is 0."""
        state = self.state
        state.day_before = state.day
        idle = gap - (length or gap)
        after_break = idle >= SHORTEST_BREAK * MINUTE and self._crosses_break(time - gap, time, idle)
        if gap == length or not state.seen.bits:
            state.anchor = time
        grid = state.grid
        if after_break and (shift := self._clock_shift(time, gap)) != grid.shift:
            grid, state.shifted = grid._replace(shift=shift), time // DAY
        local = time + self._market.offset(time) + grid.shift
        minute = _minute_of(local, length)
        state.seen.add(minute)
        if grid.by_minute:
            for earlier in range((local - grid.length) // MINUTE + 1, minute):
                state.seen.add(earlier)
        hours = state.hours
        if length is None:
            starts_day = state.day is None
            state.day = (minute - 1) // MINUTES
            return minute % MINUTES, starts_day, False
        if (
            hours is None
            or grid is not state.grid
            or length != grid.length
            or (minute - hours.start) // MINUTES != state.cycle
            or (hours.guessed and minute - state.seen.first >= MINUTES)
        ):
            hours = self._learn(time, minute, gap, length, grid.shift)
        must_start_day = hours.guessed and idle >= LONG_BREAK * MINUTE
        return minute % MINUTES, self._place(hours, minute, must_start_day), after_break

    def steady(self, time: int, rows: PlannedBars, index: int) -> int:
        """How many rows from `index` follow the bar at `time` with no gap, in the usual hours of its session.

        All that `update` would do for those bars is what `advance` does. The grid must not be `by_minute`.
        """
        state, hours, grid = self.state, self.state.hours, self.state.grid
        if rows is not self._rows or hours is None or hours.guessed or state.unplanned:
            return 0
        assert state.day is not None
        step = grid.step
        self._minute = _minute_of(time + self._market.offset(time) + grid.shift, grid.length)
        session = hours.positions if state.is_open else hours.positions & bits.between(0, hours.night - 1)
        later = session >> (self._minute - hours.start) % MINUTES + step
        count = min(
            bits.lowest(bits.comb(step, MINUTES // step + 1) & ~later) // step,
            int(rows.days.searchsorted(state.day, "right")) - index,
            len(rows.times) - index - 1,
        )
        last, end = index + count - 1, time + count * grid.length
        is_even = (
            count > 0
            and rows.times.item(index) == time + grid.length
            and rows.times.item(last) == end
            and rows.slots.item(last) == (self._minute + count * step) % MINUTES
            and self._market.offset(end) == self._market.offset(time)
            and not rows.opens.item(index)
        )
        return count if is_even else 0

    def advance(self, time: int, count: int) -> None:
        """Take in so many steady bars, of which the last is at `time`."""
        state, step = self.state, self.state.grid.step
        state.seen.add_every(step, self._minute + step, count)
        self._minute += count * step
        state.day_before, state.anchor = state.day, time

    def usual_slot(self, time: int, slot: int) -> int:
        if self._market.calendar is None or self.planner is None:
            return slot
        rows, index = self.rows(time - MINUTE // 2 if self.state.grid.length >= MINUTE else time - 1, 1)
        is_planned = index < len(rows.slots) and rows.slots.item(index) == slot
        return rows.usual_slots.item(index) if is_planned else slot

    def take_back(self, last: int | None) -> None:
        """Forget the stray bar that came after the one at `last`."""
        state = self.state
        if last is None or not state.seen.bits:
            state.seen, state.hours, state.day = SeenMinutes(), None, None
        else:
            state.seen.end_at((last + self._market.offset(last) + state.grid.shift) // MINUTE)
            state.day, state.anchor = state.day_before, last
        state.cycle, state.is_open, state.in_night, state.unplanned = 0, False, False, 0
        self._rows = self._bars = None

    def rows(self, time: int, count: int) -> tuple[PlannedBars, int]:
        """The plan, and its first row after `time`. It holds `count` more, and ends with a whole day."""
        assert self.planner is not None
        rows = self._rows
        if rows is not None:
            index = int(rows.times.searchsorted(time, "right"))
            if index + count <= len(rows.times):
                return rows, index
        self._allowed_for = self._unexpected()
        rows = self._rows = self.planner.rows(self.state.cycle, 2 * count + _SPARE_ROWS, self._allowed_for)
        return rows, int(rows.times.searchsorted(time, "right"))

    def coming(self, times: list[int], count: int) -> tuple[PlannedBars, int]:
        """Like `rows` after the last of `times`, with a row for each bar whatever the grid."""
        state, time, length = self.state, times[-1], self.state.grid.length
        rows, index = self._planned_bars(time, count)
        is_overtime = state.unplanned > 1 and time - times[-2] == length and index < len(rows.times)
        if not is_overtime or state.day is None or rows.times.item(index) <= time + length:
            return rows, index
        if index and rows.times.item(index - 1) == time:
            # The calendar gives this day longer hours.
            return rows, index
        slot = _minute_of(time + self._market.offset(time) + state.grid.shift, length) % MINUTES
        planned = rows.part(index, len(rows.times))
        return with_overtime(planned, time, length, slot, state.day, state.unplanned), 0

    def _planned_bars(self, time: int, count: int) -> tuple[PlannedBars, int]:
        grid = self.state.grid
        after = time + min(grid.length // 4, MINUTE // 2)
        if not grid.by_minute:
            return self.rows(after, count)
        bars = self._bars
        if bars is None or (index := int(bars.times.searchsorted(after, "right"))) + count > len(bars.times):
            wanted = 2 * count + _SPARE_ROWS * MINUTE // max(grid.length, MINUTE)
            minutes, _ = self.rows(time, (wanted + 4) * grid.length // MINUTE + 3)
            bars = bars_in(minutes, grid, time - grid.length, wanted + 2)
            self._bars, index = bars, int(bars.times.searchsorted(after, "right"))
        return bars, index

    def _unexpected(self) -> Unexpected:
        state, planner = self.state, self.planner
        assert planner is not None
        if state.is_open:
            return Unexpected(day=not planner.trades_on(state.cycle))
        return Unexpected(night=state.in_night and not state.unplanned and not planner.has_night(state.cycle))

    def _crosses_break(self, last: int, time: int, idle: int) -> bool:
        """Whether the market was shut between two bars, as against bars being missing."""
        hours = self.state.hours
        if hours is None or hours.guessed or idle >= max(LONG_BREAK * MINUTE, 3 * self.state.grid.length):
            return True
        if not self.state.cycle:
            return idle >= HOUR
        rows, index = self.rows(last, 1)
        return bool(rows.opens[index : np.searchsorted(rows.times, time + MINUTE // 2, "right")].any())

    def _clock_shift(self, time: int, gap: int) -> int:
        """The shift of the clock, which changes when the market opens an hour off in spring or autumn."""
        state, hours, grid = self.state, self.state.hours, self.state.grid
        if hours is None or hours.guessed or self._market.session or self._market.calendar is not None:
            return grid.shift
        may_change = gap > DAY and to_datetime(time).month in _CLOCK_CHANGE_MONTHS
        may_undo = gap > LONG_BREAK * MINUTE and time // DAY - state.shifted < _DAYS_TO_UNDO
        if not (may_change or may_undo):
            return grid.shift
        minute = _minute_of(time + self._market.offset(time) + grid.shift, grid.length)
        shift = grid.shift - HOUR * hours.hours_late(minute, min(2 * grid.step, _LATEST_OPEN))
        return shift if abs(shift) <= HOUR else grid.shift

    def _learn(self, time: int, minute: int, gap: int, length: int, shift: int) -> Hours:
        state, market = self.state, self._market
        is_built = market.length is not None
        drifts = (
            DAY % length != 0 and not market.from_open and (is_built or (length < HOUR and gap % length == 0))
        )
        grid = BarGrid(length, state.anchor % length, length % MINUTE != 0 or drifts, shift)
        phase = (state.anchor + market.offset(state.anchor) + shift + MINUTE // 2) // MINUTE % MINUTES
        stamping = Stamping(grid.step, phase, market.from_open, bool(market.session) or market.cuts)
        today = minute // MINUTES
        dates = range(today, today - KEPT_DAYS, -1) if market.calendar else (today,)
        calendar = tuple(map(market.usual_spans, dates))
        has_cycle = minute - state.seen.first >= MINUTES or gap >= 12 * HOUR
        if minute - state.seen.first >= MINUTES and state.grid.length and grid.step != state.grid.step:
            state.seen.regrid(state.grid.step, grid.step, minute)
        hours = learn_hours(
            HoursEvidence(state.seen, minute, stamping, market.session, calendar, market.has_zone, has_cycle)
        )
        cycle = (minute - hours.start) // MINUTES
        if hours != state.hours or grid != state.grid or any(self._allowed_for):
            self.planner, self._rows, self._bars = Planner(market, hours, grid), None, None
        state.is_open = state.is_open and cycle == state.cycle
        state.hours, state.grid, state.cycle = hours, grid, cycle
        return hours

    def _place(self, hours: Hours, minute: int, must_start_day: bool) -> bool:
        """Find the bar's trading day, and return whether it is a new one."""
        state = self.state
        position = (minute - hours.start) % MINUTES
        is_usual = hours.stamps[position >> 3] >> (position & 7) & 1
        state.unplanned = 0 if is_usual else state.unplanned + 1
        if state.is_open and not must_start_day:
            return False
        assert self.planner is not None
        by_day = bool(is_usual) and position >= hours.night
        state.is_open = state.is_open or by_day
        day = state.cycle if by_day else self.planner.next_trading_day(state.cycle)
        if state.day is not None:
            day = max(day, state.day + 1 if must_start_day else state.day)
        # A night belongs to the next day that does trade, if the expected one turns out to be a holiday.
        starts_day = day != state.day and not (state.in_night and by_day)
        state.in_night = position < hours.night and (starts_day or state.in_night)
        state.day = day
        if self._unexpected() != self._allowed_for:
            self._rows = self._bars = None
        return starts_day


def _minute_of(local: int, length: int | None) -> int:
    """The minute in which a bar ends. A bar of whole minutes may be stamped a little off."""
    leeway = SECOND // 2 if length is None else 0 if length % MINUTE else MINUTE // 2 - 1
    return -((leeway - local) // MINUTE)
