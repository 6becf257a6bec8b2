"""What the settings say about a market: its clock, its stated hours and its calendar."""

import functools
from collections import Counter
from zoneinfo import ZoneInfo

from streamer.config import Settings
from streamer.config.calendars import calendar_of
from streamer.engine.timetable.minutes import MINUTES
from streamer.engine.timetable.stated import Spans
from streamer.times import MINUTE, from_local, zone_offset

_FORTNIGHT = 14


class Venue:
    def __init__(self, settings: Settings) -> None:
        self.calendar = None if settings.calendar is None else calendar_of(settings.calendar)
        self.length = settings.bar_length
        self.session: Spans = tuple(
            (start // MINUTE, end // MINUTE + (MINUTES if end < start else 0))
            for start, end in settings.hours
        )
        self.zone = settings.zone
        if self.calendar is not None and self.calendar.zone != settings.timezone:
            self.zone = ZoneInfo(self.calendar.zone)
            # The session was written on another clock than the exchange's.
            self.session = ()
        self.from_open = (
            None if self.length is None and settings.align != "open" else settings.align == "open"
        )
        """Whether bars are counted from the open, or `None` if they come as they are."""
        self.cuts = self.from_open is not False
        """Whether the calendar's close ends a bar. The session's always does."""
        self.has_zone = self.zone.key != "UTC"

    def offset(self, time: int) -> int:
        """How far the market's clock is ahead of UTC."""
        return zone_offset(self.zone, time) if self.has_zone else 0

    def to_utc(self, local: int) -> int:
        return from_local(self.zone, local)

    def usual_spans(self, day: int) -> Spans:
        """The calendar's hours around this date, but for half days and the like."""
        if self.calendar is None or not self.calendar.covers(day):
            return ()
        return _usual_spans(self.calendar.code, day)

    def closes_at(self, time: int) -> bool:
        """Whether a span of the session, or of the calendar's day, ends at this time."""
        day, minute = divmod((time + self.offset(time)) // MINUTE, MINUTES)
        session = self.calendar and self.calendar.session(day)
        return any(end % MINUTES == minute for _, end in self.session + (session.spans if session else ()))


@functools.lru_cache(1024)
def _usual_spans(code: str, day: int) -> Spans:
    """Those of the latest date whose hours are those of most days before it, or of most days after it."""
    calendar = calendar_of(code)

    def hours(first: int, last: int) -> list[Spans]:
        return [each.spans for each in map(calendar.session, range(first, last + 1)) if each is not None]

    for date in range(day, day - _FORTNIGHT, -1):
        for own in hours(date, date):
            for around in (hours(date - _FORTNIGHT, date - 1), hours(date + 1, date + _FORTNIGHT)):
                if 2 * around.count(own) > len(around):
                    return own
    counts = Counter(hours(day - _FORTNIGHT, day))
    return counts.most_common(1)[0][0] if counts else ()
