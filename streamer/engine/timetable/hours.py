"""A market's usual hours, worked out from the minutes that had bars and from any that were stated."""

import functools
from typing import NamedTuple

import msgspec

from streamer.engine.timetable import minutes as bits
from streamer.engine.timetable.breaks import Break, breaks_in, has_night, holes_in
from streamer.engine.timetable.minutes import KEPT_DAYS, MINUTES, SeenMinutes
from streamer.engine.timetable.stated import Spans, Stamping, changes, stamps_within
from streamer.engine.timetable.week import (
    ALL_WEEK,
    WORKING_DAYS,
    WORKING_NIGHTS,
    early_end,
    past_cycles,
    trading_weekdays,
)

LONG_BREAK = 180
"""In minutes. A day's bars may run this late before they count as the next day's."""

_RECENT_DAYS = 6
_FEW_DAYS = 3
# In minutes.
_FIRST_WEEK, _LONGEST_JOINED = 5 * MINUTES, 8 * 60
USUAL_CLOSE = 16 * 60  # Where none is stated.
_SHORTEST_WEEKEND, _LONGEST_WEEKEND = 36 * 60, 4 * MINUTES


class Hours(msgspec.Struct, frozen=True):
    """Each date has a cycle of 24 hours, in which its trading day ends. Positions count minutes within it."""

    start: int
    """Position 0 is this many minutes after the date's midnight. It is negative on the evening before."""
    stamps: bytes
    """The positions at which a bar ends."""
    night: int = 0
    """Positions below this are a night session, which belongs to the next day that trades."""
    days: tuple[bool, ...] = ALL_WEEK
    nights: tuple[bool, ...] = ALL_WEEK
    """Whether the cycle of each weekday has the day session, and the night session."""
    ends: tuple[int, ...] = (MINUTES,) * 7
    """Each weekday's last position, where it always closes early."""
    guessed: bool = False
    """No whole cycle has been seen, and none was stated."""
    spans: Spans = ()
    """The calendar's hours for which the stamps hold."""

    def __post_init__(self) -> None:
        if len(self.stamps) != MINUTES // 8 or not any(self.stamps):
            raise ValueError("the hours are not a day's minutes")
        if not len(self.days) == len(self.nights) == len(self.ends) == 7:
            raise ValueError("the hours are not those of a week")
        if not (abs(self.start) <= 2 * MINUTES and 0 <= self.night < MINUTES):
            raise ValueError("the trading day does not begin within a day")

    @property
    def positions(self) -> int:
        return int.from_bytes(self.stamps, "little")

    def hours_late(self, minute: int, leeway: int) -> int:
        """1 or -1 if a session that opens at this minute is an hour late or early, and otherwise 0."""
        for first in (0, self.night):
            late = (minute - self.start - first - bits.lowest(self.positions >> first) + 720) % MINUTES - 720
            for hours in (-1, 1):
                if 0 <= late - 60 * hours <= leeway:
                    return hours
        return 0


class HoursEvidence(NamedTuple):
    """What the hours are worked out from, as the bar at minute `now` arrives."""

    seen: SeenMinutes
    now: int
    stamping: Stamping
    session: Spans
    """The day ends with its last span, whatever the bars show."""
    calendar: tuple[Spans, ...]
    """Its usual hours today and on each earlier day that is kept."""
    has_zone: bool
    has_cycle: bool

    @property
    def step(self) -> int:
        return self.stamping.step

    @property
    def stated(self) -> Spans:
        return self.session or self.calendar[0]

    @property
    def has_new_hours(self) -> bool:
        return bool(self.calendar[0]) and self.calendar.count(self.calendar[0]) < len(self.calendar)


def learn_hours(evidence: HoursEvidence) -> Hours:
    usual, ever = _usual_minutes(evidence)
    if not usual:
        phase = evidence.stamping.phase
        grid = bits.every(evidence.step, phase, phase + MINUTES - 1)
        return Hours(1, bits.to_bytes(bits.rotated(grid, 1)), guessed=True)
    breaks = breaks_in(usual, evidence.step)
    start = _day_end(evidence, breaks, ever) + 1
    positions = bits.rotated(usual, start)
    night = _night_end(breaks, start)
    middle = start + (night + bits.lowest(positions >> night) + bits.highest(positions)) // 2
    start -= middle // MINUTES * MINUTES
    cycles = past_cycles(evidence.seen, evidence.now, start)
    by_night = positions & bits.between(0, night - 1)
    expected = WORKING_DAYS if breaks else ALL_WEEK
    return Hours(
        start,
        bits.to_bytes(positions),
        night,
        trading_weekdays(cycles, positions - by_night, expected),
        trading_weekdays(cycles, by_night, WORKING_NIGHTS) if night else ALL_WEEK,
        tuple(early_end([] if evidence.has_new_hours else each, positions, night) for each in cycles),
        spans=evidence.calendar[0],
    )


def _past_days(evidence: HoursEvidence) -> list[int]:
    """Each earlier day's minutes, the latest first, as they would be under today's hours by the calendar."""
    now, has_new_hours, days = evidence.now, evidence.has_new_hours, []
    for back in range(1, KEPT_DAYS):
        if day := evidence.seen.day_from(now - back * MINUTES):
            if has_new_hours and (then := evidence.calendar[back]) not in ((), evidence.calendar[0]):
                minutes = bits.rotated(day, -now)
                gained, lost = changes(
                    minutes, then, evidence.calendar[0], evidence.stamping, evidence.session
                )
                day = bits.rotated(minutes & ~lost | gained, now)
            days.append(day)
    return days


def _usual_minutes(evidence: HoursEvidence) -> tuple[int, int]:
    """The times of day that had a bar on two of the last six days, and those that ever had one."""
    seen, now, step = evidence.seen, evidence.now, evidence.step
    days = _past_days(evidence)
    once = twice = 0
    for day in days[:_RECENT_DAYS]:
        once, twice = once | day, twice | once & day
    ever = functools.reduce(int.__or__, days, 0)
    if len(days) > _FEW_DAYS and twice:
        usual = bits.rotated(twice, -now)
        ever = bits.rotated(ever, -now)
        return usual | holes_in(usual, step) & (ever if len(days) > _RECENT_DAYS else bits.WHOLE_DAY), ever
    if evidence.stated:
        stated = stamps_within(evidence.stated, evidence.stamping, bits.rotated(once, -now))
        usual = bits.rotated(twice, -now) | stated
    elif evidence.has_cycle and once:
        if len(days) == 1 and now - seen.first < _FIRST_WEEK:
            # The first day was joined part-way through.
            once |= bits.every(step, 0, bits.lowest(once) - 1) if bits.lowest(once) < _LONGEST_JOINED else 0
        usual = bits.rotated(once, -now)
    else:
        return 0, 0
    usual |= holes_in(usual, step)
    return usual, usual


def _day_end(evidence: HoursEvidence, breaks: list[Break], ever: int) -> int:
    """The last time of day that belongs to a trading day: somewhat after its close."""
    stated_end = evidence.stated[-1][1] if evidence.stated else None
    if stated_end is not None and evidence.session:
        near = [
            each
            for each in breaks
            if (stated_end + evidence.step - each.after) % MINUTES <= each.minutes + evidence.step
        ]
        if not near:
            return stated_end
        closing = near[0]
    elif has_night(breaks):
        # Exchanges pause for less time before a night session than after it.
        closing = breaks[1]
        if evidence.has_zone:
            closing = min(breaks[:2], key=lambda each: abs(each.after - USUAL_CLOSE))
    elif breaks and (breaks[0].minutes >= LONG_BREAK or _is_always_idle(breaks[0], ever)):
        closing = breaks[0]
    else:
        return _weekly_close(evidence) if stated_end is None else stated_end
    return closing.after + min(closing.minutes // 2, LONG_BREAK)


def _is_always_idle(gap: Break, ever: int) -> bool:
    return (bits.rotated(ever, gap.after + 1) & bits.between(0, gap.minutes - 1)).bit_count() <= 1


def _weekly_close(evidence: HoursEvidence) -> int:
    """With no daily break, days end at the hour when the market stops for the weekend, or at midnight."""
    seen = evidence.seen
    text = f"{int.from_bytes(seen.bits, 'little'):b}"
    reopening = text.find("0" * _SHORTEST_WEEKEND)
    close = text.find("1", reopening) if reopening >= 0 else -1
    if close < 0:
        return 0
    minute = seen.origin + len(text) - 1 - close
    is_weekend = bits.weekday((minute - 1) // MINUTES) in (4, 5) and close - reopening < _LONGEST_WEEKEND
    return -(-minute // 60) * 60 % MINUTES if is_weekend else 0


def _night_end(breaks: list[Break], start: int) -> int:
    if not has_night(breaks):
        return 0
    inner = [each for each in breaks[:2] if (start - 1 - each.after) % MINUTES > each.minutes]
    return (inner[0].after + inner[0].minutes // 2 - start) % MINUTES if len(inner) == 1 else 0
