"""Trading days that the calendar has, and that lie between two of a symbol's bars."""

import functools
from datetime import timedelta

from streamer.config import Settings
from streamer.config.calendars import Session, calendar_of
from streamer.engine.bars.state import NEVER
from streamer.engine.upkeep.news import Digest
from streamer.events import Bar
from streamer.times import DAY, FIRST_DATE, MINUTE, SHORTEST_DAY, zone_offset

_LONGEST_GAP = 300 * DAY
"""A longer gap is a stray time or a new listing."""


class MissingDays:
    """`last` holds the time of each symbol's last bar."""

    def __init__(self, settings: Settings, news: Digest) -> None:
        self.last: dict[str, int] = {}
        self._code, self._zone, self._news = settings.calendar, settings.zone, news
        self._is_built = settings.bar is not None
        # Most symbols have their bars at the same times.
        self._between = functools.lru_cache(4096)(self._days_between)

    def note(self, bar: Bar, length: int | None) -> None:
        before, self.last[bar.symbol] = self.last.get(bar.symbol, NEVER), bar.time
        if not (SHORTEST_DAY < bar.time - before < _LONGEST_GAP and length and length <= DAY):
            return
        if days := self._between(before, bar.time, length):
            first, last = (FIRST_DATE + timedelta(day) for day in (days[0], days[-1]))
            span = str(first) if first == last else f"{first} to {last}"
            self._news.add(
                "missing_day", bar.symbol, f"no bar for {span}, when {self._code} was open", len(days)
            )

    def _days_between(self, before: int, after: int, length: int) -> list[int]:
        calendar = calendar_of(self._code)
        if length < DAY:
            days = range(before // DAY - 1, after // DAY + 2)
            return [day for day in days if _is_within(calendar.session(day), before, after - length)]
        first, last = self._date(before), self._date(after)
        # Stamps that fall on days with no trading follow some other convention, and prove nothing.
        fits = calendar.session(first) and calendar.session(last)
        return [day for day in range(first + 1, last) if calendar.session(day)] if fits else []

    def _date(self, time: int) -> int:
        """The date of a daily bar. One that was built ends at midnight, and any other may be a bare date."""
        local = time + zone_offset(self._zone, time)
        if self._is_built and not local % DAY:
            return local // DAY - 1
        return (local if time % DAY else time) // DAY


def _is_within(session: Session | None, start: int, end: int) -> bool:
    if session is None:
        return False
    opening = session.close_time - (session.spans[-1][1] - session.spans[0][0]) * MINUTE
    return start <= opening and session.close_time <= end
