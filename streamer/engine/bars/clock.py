"""The market's local time: bar boundaries, the trading day and the session. No wall clock is read."""

from collections.abc import Iterator
from itertools import pairwise

from streamer.config import Settings
from streamer.config.calendars import Session, calendar_of
from streamer.engine.bars.spans import Spans
from streamer.errors import UsageError
from streamer.times import (
    DAY,
    FIRST_SUNDAY,
    HOUR,
    LATEST,
    MINUTE,
    QUARTER,
    from_local,
    zone_offset,
)

_DAYS_TO_MONDAY = {0: 1, 6: 2}
LONGEST_HOLIDAY = 14


class MarketClock:
    def __init__(self, settings: Settings) -> None:
        self._zone = settings.zone
        self._hours = hours = settings.hours
        self._calendar = None if settings.calendar is None else calendar_of(settings.calendar)
        self._quarter: int | None = None
        self._offset = 0
        edges = [edge for span in hours for edge in span]
        self._is_overnight = any(later < earlier for earlier, later in pairwise(edges))
        # A night that is followed by a day session belongs to the next weekday.
        self._skips_weekends = len(hours) > 1 and hours[-1][0] < hours[-1][1]
        self._session = Spans(self._session_spans) if hours else None
        self._exchange = Spans(self._calendar_spans) if self._calendar else None
        self._stated = [spans for spans in (self._session, self._exchange) if spans is not None]
        self.has_closes = bool(self._stated)
        self.auction = settings.auction_window
        self._from_open = settings.align == "open"
        if self._from_open and not self.has_closes:
            raise UsageError("--align open needs --session or --calendar, to say when the market opens")

    def local(self, time: int) -> int:
        """`time` as the market's clocks show it."""
        quarter = time // QUARTER
        if quarter != self._quarter:
            self._quarter, self._offset = quarter, zone_offset(self._zone, time)
        return time + self._offset

    def bar_end(self, time: int, length: int) -> int:
        """The first boundary after `time` of bars of this length. The session's end cuts a bar short."""
        end = self._on_the_clock(time, length)
        if length >= DAY:
            return end
        if self._from_open:
            stretches = [spans.at(time) for spans in self._stated]
            if stretches[0].is_open:
                end = time + length - (time - stretches[0].start) % length
            return min(end, stretches[0].end, *(each.end for each in stretches if each.is_open))
        if (
            self._session is not None
            and not (last := self._session.at(end - 1)).is_open
            and last.start > time
        ):
            return last.start
        return end

    def span(self, time: int) -> tuple[int, int] | None:
        """The start and end of the session's span that holds `time`. Each is [start, end)."""
        stretch = self._session and self._session.at(time)
        return (stretch.start, stretch.end) if stretch and stretch.is_open else None

    def in_session(self, time: int) -> bool:
        return self._session is not None and self._session.at(time).is_open

    def last_close(self, time: int) -> int | None:
        """When trading stopped, if the market is shut at `time` by the session or by the calendar."""
        for spans in self._stated:
            if not (stretch := spans.at(time)).is_open:
                return stretch.start
        return None

    def auction_close(self, time: int) -> int | None:
        """The close whose auction a trade at `time` belongs to, if any."""
        close = self.last_close(time)
        return close if close is not None and time - close <= self.auction else None

    def unbroken_until(self, time: int) -> int:
        """The next open or close after `time`, or `time` itself outside the session."""
        if self._session is not None and not self.in_session(time):
            return time
        return min((spans.at(time).end for spans in self._stated), default=LATEST)

    def _on_the_clock(self, time: int, length: int) -> int:
        """Daily bars end at midnight, or with a session that runs overnight, where its last span does."""
        local = self.local(time)
        if length == DAY and not self._hours and (session := self._overnight_session(time)):
            return session.close_time
        if length == DAY and self._is_overnight:
            boundary = local + DAY - (local - self._hours[-1][1]) % DAY
            if self._skips_weekends:
                boundary += DAY * _DAYS_TO_MONDAY.get((boundary - 1 - FIRST_SUNDAY) // DAY % 7, 0)
        else:
            # Bars are counted from a Sunday, so that a weekly one holds Monday to Friday.
            boundary = local + length - (local - FIRST_SUNDAY) % length
        end = time + boundary - local
        if length > HOUR:
            # The clocks may change before the boundary, which makes this bar an hour shorter or longer.
            moved = end + boundary - self.local(end)
            if moved > time and self.local(moved) == boundary:
                return moved
        return end

    def instant(self, local: int) -> int:
        """When the market's clocks show `local`."""
        return from_local(self._zone, local)

    def _session_spans(self, day: int) -> Iterator[tuple[int, int]]:
        for start, end in self._hours:
            opening = day * DAY + start
            yield self.instant(opening), self.instant(opening + ((end - start) % DAY or DAY))

    def _calendar_spans(self, day: int) -> Iterator[tuple[int, int]]:
        if self._calendar is not None and (session := self._calendar.session(day)):
            midnight = session.close_time - session.spans[-1][1] * MINUTE
            yield from ((midnight + start * MINUTE, midnight + end * MINUTE) for start, end in session.spans)

    def _overnight_session(self, time: int) -> Session | None:
        """The calendar's next session to close, if it runs over a midnight."""
        if self._calendar is None:
            return None
        day = self.local(time) // DAY
        sessions = map(self._calendar.session, range(day - 1, day + LONGEST_HOLIDAY))
        session = next((each for each in sessions if each and each.close_time > time), None)
        is_overnight = session and (session.spans[0][0] < 0 or session.spans[-1][1] > DAY // MINUTE)
        return session if is_overnight else None
