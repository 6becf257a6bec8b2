"""Times and durations. Inside Streamer both are whole nanoseconds, and times count from 1970 in UTC."""

import functools
import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import Decimal
from numbers import Integral, Real
from zoneinfo import ZoneInfo

MILLISECOND = 1_000_000
SECOND = 1000 * MILLISECOND
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
QUARTER = 15 * MINUTE
"""Zones change their offset only on a quarter of an hour."""

SHORTEST_DAY = 20 * HOUR
"""Bars at least this far apart are daily or longer."""
FIRST_DATE = date(1970, 1, 1)
FIRST_SUNDAY = 3 * DAY

# What 64 bits hold, less a margin for bar lengths and zones: the years 1680 to 2259.
EARLIEST, LATEST = -9_150_000_000 * SECOND, 9_150_000_000 * SECOND

EPOCH_UNITS = ((10**11, SECOND), (10**14, MILLISECOND), (10**17, 1000))
"""A count since 1970 has the unit of the first limit that it is under, or else is in nanoseconds."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_UNITS = {"ms": MILLISECOND, "s": SECOND, "m": MINUTE, "min": MINUTE, "h": HOUR, "d": DAY, "w": 7 * DAY}
_DURATION = re.compile(r"(\d{1,9}(?:\.\d{1,9})?) ?(ms|s|min|m|h|d|w)")
_NUMBER = re.compile(r"-?\d{1,20}(\.\d{1,20})?")
_BELOW_MICROSECONDS = re.compile(r"[.,]\d{6}(\d{1,3})")


def parse_time(value: str | float | date, zone: tzinfo | str = UTC) -> int:
    """A time as an event needs it: whole nanoseconds since 1970, in UTC.

    What is not a time, or could be two different ones, raises `ValueError`.

    Parameters
    ----------
    value
        ISO 8601 text, a `datetime`, a `date`, a pandas or numpy time, digits such as `20240102` or
        `202401021530`, or a count since 1970 in seconds, milliseconds, microseconds or nanoseconds.
    zone
        The zone of a time of day that states none. A bare date is 00:00 UTC in any zone.

    Examples
    --------
    >>> from streamer import parse_time
    >>> parse_time("2024-01-02T15:30:00Z")
    1704209400000000000
    >>> parse_time(1704209400000) == parse_time("202401021030", "America/New_York")
    True
    """
    if isinstance(zone, str):
        zone = ZoneInfo(zone)
    if type(value).__name__ == "datetime64":
        value = str(value)
    if isinstance(value, str):
        time = _from_text(value.strip(), zone)
    elif isinstance(value, date):
        time = _from_calendar(value, zone)
    elif isinstance(value, Decimal):
        time = _from_number(value, zone)
    elif isinstance(value, bool) or not isinstance(value, Real) or type(value).__name__ == "timedelta64":
        raise ValueError(f"a time must be text or a number, not {type(value).__name__}")
    elif type(value).__name__ in ("float16", "float32"):
        raise ValueError(f"a {type(value).__name__} has too few digits to hold a time")
    else:
        time = _from_number(int(value) if isinstance(value, Integral) else Decimal(repr(float(value))), zone)
    if not EARLIEST <= time <= LATEST:
        raise ValueError("the time is outside the years 1680 to 2259")
    return time


def utc_offset(moment: datetime) -> int:
    """How far the clock of `moment` is ahead of UTC."""
    return (moment.utcoffset() or timedelta()) // _MICROSECOND * 1000


def zone_offset(zone: tzinfo, time: int) -> int:
    """How far the zone's clock is ahead of UTC at this time."""
    return _offset_in(zone, time // QUARTER)


def from_local(zone: tzinfo, local: int) -> int:
    """When the zone's clock shows `local`."""
    return local - zone_offset(zone, local - zone_offset(zone, local))


def rounded_step(step: int) -> int:
    """The distance between two bars, in whole days if it is a day or more."""
    return (step + DAY // 2) // DAY * DAY if step >= SHORTEST_DAY else step


@functools.lru_cache(4096)
def _offset_in(zone: tzinfo, quarter: int) -> int:
    return utc_offset(to_datetime(min(max(quarter * QUARTER, EARLIEST), LATEST)).astimezone(zone))


def _from_text(text: str, zone: tzinfo) -> int:
    if _NUMBER.fullmatch(text):
        return _from_number(Decimal(text) if "." in text else int(text), zone)
    if len(text) <= 10:
        return _from_calendar(date.fromisoformat(text), zone)
    time = _from_calendar(datetime.fromisoformat(text), zone)
    fine = _BELOW_MICROSECONDS.search(text) if len(text) > 26 else None
    return time + int(fine[1].ljust(3, "0")) if fine else time


def _from_calendar(moment: date, zone: tzinfo) -> int:
    if not isinstance(moment, datetime):
        return (moment - _EPOCH.date()).days * DAY
    if moment != moment:
        raise ValueError("the time is missing")
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
    return (moment - _EPOCH) // _MICROSECOND * 1000 + int(getattr(moment, "nanosecond", 0))


def _from_number(number: int | Decimal, zone: tzinfo) -> int:
    """Digits that spell a date are that date. As a count they would be in 1970, 1976 or after 2571."""
    if isinstance(number, Decimal) and not number.is_finite():
        raise ValueError("the time is not finite")
    whole = int(number)
    digits = str(whole)
    if len(digits) not in (8, 12, 14, 17) or not "19000101" <= digits[:8] <= "22001231":
        return _from_epoch(number)
    if whole != number and len(digits) != 14:
        raise ValueError(f"the time {number} is a date with a fraction")
    if len(digits) == 8:
        return _from_calendar(date.fromisoformat(digits), UTC)
    try:
        moment = datetime.fromisoformat(f"{digits[:8]}T{digits[8:14]}")
    except ValueError:
        if len(digits) == 12 and whole % 1000 == 0:
            return _from_epoch(number)
        raise ValueError(f"the time {number} is not a date and a time of day") from None
    if len(digits) == 12 and whole * MILLISECOND % DAY == 0:
        raise ValueError(
            f"the time {number} is {moment}, or in milliseconds a day of 1976; write it in ISO 8601"
        )
    return _from_calendar(moment, zone) + int(digits[14:] or 0) * MILLISECOND + int((number - whole) * SECOND)


def _from_epoch(number: int | Decimal) -> int:
    """The unit is the coarsest in which the number is a date before the year 5138."""
    for limit, unit in EPOCH_UNITS:
        if -limit < number < limit:
            return int(number * unit)
    return int(number)


def to_datetime(time: int) -> datetime:
    """The time in UTC, to the microsecond."""
    return _EPOCH + _MICROSECOND * (time // 1000)


def format_time(time: int) -> str:
    """ISO 8601 in UTC, with a fraction of a second only where there is one.

    >>> format_time(1_704_067_201_500_000_000)
    '2024-01-01T00:00:01.5Z'
    """
    whole, fraction = divmod(time, SECOND)
    text = to_datetime(whole * SECOND).isoformat()[:19]
    return f"{text}.{fraction:09d}".rstrip("0") + "Z" if fraction else text + "Z"


def parse_duration(text: str) -> int:
    """Nanoseconds in a duration such as `500ms`, `30s`, `5m`, `1h`, `1d` or `1w`."""
    match = _DURATION.fullmatch(text.strip())
    length = int(Decimal(match[1]) * _UNITS[match[2]]) if match else 0
    if not MILLISECOND <= length <= 366 * DAY:
        raise ValueError(f"{text!r} is not a duration from 1ms to 366d; write it like 30s, 5m, 1h or 1d")
    return length


def format_duration(length: int) -> str:
    """A duration as `parse_duration` reads it.

    >>> format_duration(90 * MINUTE)
    '90m'
    """
    unit = next((unit for unit in ("w", "d", "h", "m", "s") if length % _UNITS[unit] == 0), "ms")
    return f"{length / _UNITS[unit]:.10g}{unit}"
