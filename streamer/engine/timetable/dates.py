"""The coming dates of daily, weekly and monthly bars."""

from calendar import MONDAY, SATURDAY, SUNDAY
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from itertools import count, islice, takewhile
from statistics import mode

import msgspec
import numpy as np
from msgspec.structs import replace

from streamer.engine.timetable.market import Venue
from streamer.engine.timetable.minutes import Integers, weekday
from streamer.times import DAY, FIRST_DATE, LATEST

_MONTH = 30.44 * DAY
_MONTH_END = 31
_STAMP_LEEWAY = DAY // 8  # A bar that is further than this from the usual time of day says nothing of dates.
_EARLY_DATE, _LATE_DATE = 4, 26  # Up to the one and from the other, a date stands for the month's edge.
_RECENT_DAYS = 70  # Those that show which weekdays trade.
_MONTH_LEEWAY = 3.5 * DAY


class Dates(msgspec.Struct, frozen=True):
    """How a series' stamps fall on the calendar. Dates count days from 1970."""

    length: int
    in_utc: bool
    """Whether stamps are bare dates, which are at 00:00Z whatever the market's zone."""
    time_of_day: int
    lag: int
    """1 where a bar is stamped at the midnight after its day."""
    weekdays: tuple[bool, ...]
    at_close: bool
    """Whether stamps are the calendar's closing times."""
    anchor: int
    """For weekly bars their weekday; for monthly bars their day of the month, 31 for its end."""
    phase: int
    """Which of the weeks, months or days have a bar, where not all do."""
    keeps_date: bool | None = None
    """Whether a weekly bar has its weekday's date even on a holiday, once one has shown that."""

    def __post_init__(self) -> None:
        if (
            self.length <= 0
            or len(self.weekdays) != 7
            or not any(self.weekdays)
            or not 0 <= self.anchor <= _MONTH_END
        ):
            raise ValueError("the bars' dates follow no rule")

    def date_of(self, time: int, market: Venue) -> int:
        return (time if self.in_utc else time + market.offset(time)) // DAY - self.lag


def learn_dates(times: list[int], length: int, market: Venue, earlier: Dates | None) -> Dates:
    in_utc = 2 * sum(time % DAY == 0 for time in times) > len(times)
    stamps = times if in_utc else [time + market.offset(time) for time in times]
    time_of_day = mode(stamp % DAY for stamp in reversed(stamps[-3:]))
    days = [stamp // DAY for stamp in stamps if abs(stamp % DAY - time_of_day) <= _STAMP_LEEWAY] or [
        stamps[-1] // DAY
    ]
    seen = Counter(map(weekday, days))
    is_built = market.length is not None and time_of_day == 0
    lag = int(length == DAY and not seen[MONDAY] and not seen[SUNDAY] and (is_built or seen[SATURDAY] > 0))
    days = [day - lag for day in days]
    session = market.calendar and market.calendar.session(days[-1])
    at_close = bool(session and session.close_time == times[-1])
    phase = days[-1] % max(length // DAY, 1)
    dates = Dates(length, in_utc, time_of_day, lag, _weekdays(days, length), at_close, 0, phase)
    if months := _months(length):
        return replace(_monthly(dates, days, market), phase=_month_of(days[-1]) % months)
    if weeks := _weeks(length):
        anchor = mode(map(weekday, reversed(days)))
        known = earlier.keeps_date if earlier is not None and earlier.anchor == anchor else None
        keeps_date = _keeps_date(days, anchor, market, known)
        return replace(
            dates, anchor=anchor, phase=(days[-1] - anchor + 6) // 7 % weeks, keeps_date=keeps_date
        )
    return dates


def _monthly(dates: Dates, days: list[int], market: Venue) -> Dates:
    """With the day of the month that explains most dates. The month's start or end wins a tie."""
    numbers = [(FIRST_DATE + timedelta(day)).day for day in days]
    edge = mode(
        1 if number <= _EARLY_DATE else _MONTH_END if number >= _LATE_DATE else number for number in numbers
    )
    rules = [replace(dates, anchor=anchor) for anchor in dict.fromkeys((edge, mode(numbers)))]
    if len(rules) == 1:
        return rules[0]
    return max(rules, key=lambda rule: sum(_in_month(rule, market, _month_of(day)) == day for day in days))


def _keeps_date(days: list[int], anchor: int, market: Venue, known: bool | None) -> bool | None:
    """What the latest week showed whose usual day was a holiday."""
    calendar = market.calendar
    for day in reversed(days):
        usual = day - weekday(day) + anchor
        if calendar is not None and calendar.covers(usual) and calendar.session(usual) is None:
            return day == usual
    return known


def coming_times(dates: Dates, market: Venue, after: int, bars: int) -> Integers:
    """The stamps of the bars after the one of date `after`."""
    days = (day for day in _candidates(dates, market, after) if day > after)
    in_range = takewhile(lambda day: (day + 2) * DAY < LATEST, days)
    return np.array([_stamp(dates, market, day) for day in islice(in_range, bars)], np.int64)


def _weekdays(days: list[int], length: int) -> tuple[bool, ...]:
    seen = Counter(map(weekday, days))
    if length > DAY:
        return (True,) * 5 + (bool(seen[SATURDAY] or seen[SUNDAY]),) * 2
    passed = Counter(map(weekday, range(max(days[0], days[-1] - _RECENT_DAYS), days[-1] + 1)))
    trading = [seen[day] > 0 or passed[day] < 2 for day in range(5)]
    # A Saturday's bar foretells Sunday's.
    trading += [
        2 * seen[SATURDAY] > passed[SATURDAY],
        2 * seen[SUNDAY] > passed[SUNDAY] if passed[SUNDAY] else seen[SATURDAY] > 0,
    ]
    return tuple(trading) if any(trading) else (True,) * 7


def _candidates(dates: Dates, market: Venue, after: int) -> Iterator[int]:
    if months := _months(dates.length):
        first = _month_of(after) + 1
        for month in count(first + (dates.phase - first) % months, months):
            yield _in_month(dates, market, month)
    elif weeks := _weeks(dates.length):
        first = (after - dates.anchor + 6) // 7 + 1
        for week in count(first + (dates.phase - first) % weeks, weeks):
            day = 7 * week + dates.anchor - 3
            # Until a holiday shows otherwise, a Monday names the week, and another day is its last to trade.
            stays = dates.anchor == MONDAY if dates.keeps_date is None else dates.keeps_date
            yield (
                day
                if stays or dates.anchor >= SATURDAY
                else _nearest(dates, market, day, dates.anchor == MONDAY)
            )
    elif (step := dates.length // DAY) > 1:
        yield from count(after + 1 + (dates.phase - after - 1) % step, step)
    else:
        yield from (day for day in count(after + 1) if _trades(dates, market, day))


def _in_month(dates: Dates, market: Venue, month: int) -> int:
    day = min(_first_of(month) + dates.anchor, _first_of(month + 1)) - 1
    return _nearest(dates, market, day, later=dates.anchor < _MONTH_END)


def _trades(dates: Dates, market: Venue, day: int) -> bool:
    if market.calendar is not None and market.calendar.covers(day):
        return market.calendar.session(day) is not None
    return dates.weekdays[weekday(day)]


def _nearest(dates: Dates, market: Venue, day: int, later: bool) -> int:
    """The date itself, or the trading day just after or before it if the bars keep to trading days."""
    if dates.weekdays[SATURDAY]:
        return day
    near = (day + step if later else day - step for step in range(4))
    return next((each for each in near if _trades(dates, market, each)), day)


def _stamp(dates: Dates, market: Venue, day: int) -> int:
    if dates.at_close and market.calendar is not None and (session := market.calendar.session(day)):
        return session.close_time
    stamp = (day + dates.lag) * DAY + dates.time_of_day
    return stamp if dates.in_utc else market.to_utc(stamp)


def _months(length: int) -> int:
    months = round(length / _MONTH)
    return months if abs(length - months * _MONTH) < _MONTH_LEEWAY else 0


def _weeks(length: int) -> int:
    weeks = round(length / (7 * DAY))
    return weeks if abs(length - weeks * 7 * DAY) <= DAY else 0


def _month_of(day: int) -> int:
    return int(np.datetime64(day, "D").astype("datetime64[M]").astype(int))


def _first_of(month: int) -> int:
    return int(np.datetime64(month, "M").astype("datetime64[D]").astype(int))
