"""The exchanges that `--calendar` takes, and their sessions.

`exchange_calendars` loads pandas, which a run without a calendar must not wait for, so it is imported late.
It is always given dates, because its default range follows the wall clock.
"""

import difflib
import functools
from datetime import date, timedelta
from typing import Any, NamedTuple

from streamer.errors import UsageError
from streamer.times import FIRST_DATE

# pandas holds nanosecond times only within these years.
_EARLIEST, _LATEST = date(1680, 1, 1), date(2259, 12, 31)
_DAYS_LOADED_AT_ONCE = 3000
# It keeps a block at the calendar's very edge from having no session, which is an error.
_MARGIN_DAYS = 31


class Session(NamedTuple):
    """One trading day of an exchange. Its spans are minutes from that date's midnight on the local clock."""

    spans: tuple[tuple[int, int], ...]
    close_time: int


class Calendar:
    """An exchange's sessions, by date. A date is a count of days since 1970."""

    def __init__(self, code: str) -> None:
        sample = _load(code, date(2023, 3, 1), date(2023, 3, 31))
        first, last = sample.bound_min(), sample.bound_max()
        self.code, self.zone = code, str(sample.tz)
        self.first = ((_EARLIEST if first is None else first.date()) - FIRST_DATE).days
        self.last = ((_LATEST if last is None else last.date()) - FIRST_DATE).days
        self._loaded: dict[int, dict[int, Session]] = {}

    def covers(self, day: int) -> bool:
        return self.first <= day <= self.last

    def session(self, day: int) -> Session | None:
        """The session of that date, or `None` if the exchange is shut or the calendar does not cover it."""
        if not self.covers(day):
            return None
        block = day // _DAYS_LOADED_AT_ONCE
        if block not in self._loaded:
            self._loaded[block] = self._sessions(block * _DAYS_LOADED_AT_ONCE)
        return self._loaded[block].get(day)

    def notice(self, day: int) -> str | None:
        """What to tell the user about a date that the calendar does not cover."""
        if self.covers(day):
            return None
        verb, bound, side = (
            ("ends", self.last, "after") if day > self.last else ("starts", self.first, "before")
        )
        return (
            f"the calendar {self.code} {verb} on {FIRST_DATE + timedelta(bound)}; "
            f"{side} that the timetable is learned from the bars, and knows no holidays"
        )

    def _sessions(self, start: int) -> dict[int, Session]:
        first = max(start - _MARGIN_DAYS, self.first)
        last = min(start + _DAYS_LOADED_AT_ONCE + _MARGIN_DAYS, self.last)
        table = _load(self.code, FIRST_DATE + timedelta(first), FIRST_DATE + timedelta(last)).schedule
        days = table.index.to_numpy("datetime64[D]").astype(int).tolist()
        columns = [
            table[name].dt.tz_convert(self.zone).dt.tz_localize(None).to_numpy("datetime64[m]")
            for name in ("open", "break_start", "break_end", "close")
        ]
        minutes = zip(
            *((column - table.index.to_numpy("datetime64[m]")).tolist() for column in columns), strict=True
        )
        closes = table["close"].to_numpy("datetime64[ns]").astype(int).tolist()
        sessions = {}
        for day, row, close in zip(days, minutes, closes, strict=True):
            edges = [edge // timedelta(minutes=1) for edge in row if edge is not None]
            if edges != sorted(edges) or len(edges) % 2:
                edges = [edges[0], edges[-1]]
            sessions[day] = Session(tuple(zip(edges[::2], edges[1::2], strict=True)), close)
        return sessions


@functools.cache
def calendar_of(code: str) -> Calendar:
    return Calendar(code)


@functools.cache
def known_calendar(name: str) -> tuple[str, str]:
    """The exchange's own code and the name of its zone."""
    import exchange_calendars

    known = {each.upper(): each for each in exchange_calendars.get_calendar_names()}
    if name.upper() not in known:
        near = difflib.get_close_matches(name.upper(), known, 3)
        advice = f"did you mean {' or '.join(near)}?" if near else "use an exchange's code, such as XNYS"
        raise UsageError(f"unknown calendar {name!r}; {advice}")
    code = exchange_calendars.resolve_alias(known[name.upper()])
    return code, calendar_of(code).zone


def _load(code: str, first: date, last: date) -> Any:
    import exchange_calendars

    return exchange_calendars.get_calendar(code, start=first.isoformat(), end=last.isoformat())
