"""Finding the columns that hold the time."""

import itertools
from collections.abc import Sequence

import msgspec
import numpy as np

from streamer.errors import StreamerError
from streamer.files.reading.cells.date_order import ORDERS
from streamer.files.reading.layout.clocks import (
    holds_hours,
    is_clock,
    is_no_date,
    on_its_day,
    only_clock,
    runs_one_way,
    start_and_end,
)
from streamer.files.reading.layout.numbered import as_steps, numbered_periods, placed_steps
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.layout.time_columns import (
    CLOCK_NAME,
    TimeColumns,
    closing,
    describe,
    on_whole_minutes,
    previewed,
)
from streamer.files.reading.table import SEARCHED_COLUMNS
from streamer.text import NAME_WIDTH
from streamer.times import DAY, SECOND

_PARTS = {"month": "", "quarter": "Q", "qtr": "Q", "week": "W"}
_YEAR_1990, _YEAR_2100 = 20 * 365 * DAY, 130 * 365 * DAY


def find_when(preview: Preview, given: str | None, among: Sequence[int] | None = None) -> TimeColumns:
    """`given` is a header, or several joined by `+`: the date, the time of day and its milliseconds.

    The time of day may be in parts too, if those after the hour are named as minutes and seconds.
    """
    when = as_steps(preview, _search(preview, among) if given is None else _given(preview, given))
    apart = [c for c in preview.with_role("millisecond") if np.all(~(preview.numbers(c) >= 1000))]
    if apart and not (when.daily or when.milliseconds or np.any(previewed(preview, when).time % SECOND)):
        return msgspec.structs.replace(when, milliseconds=(apart[0],))
    return when


def _search(preview: Preview, among: Sequence[int] | None) -> TimeColumns:
    named = preview.with_role("end", "time", "start", among=among)
    if when := _from_calendar(preview):
        return when
    found = [when for column in named if (when := describe(preview, (column,)))]
    found = [when for when in found if when.digits != "early epoch"] or found or _by_content(preview)
    if not found and (when := _from_years(preview)):
        return when
    if found and found[0].digits == "early epoch" and (steps := placed_steps(preview, found[0].date[0])):
        return steps
    if not found or preview.is_numeric(found[0].date[0]):
        unnamed = [column for column, (role, _) in enumerate(preview.roles[:SEARCHED_COLUMNS]) if not role]
        clock = only_clock(preview, [*named, *preview.with_role("second"), *unnamed])
        if clock and (not found or is_no_date(preview, found[0], clock, named)):
            # A column of dates that cannot be read is a fault, and no sign that the rows are of one day.
            unread = [
                c
                for c in named
                if preview.filled(c) and c not in clock.clock and not is_clock(preview, c, named=True)
            ]
            if unread and not (preview.day and preview.day.given):
                raise _no_times(preview, unread)
            return on_its_day(preview, clock)
    if not found:
        raise _no_times(preview, named)
    dates = [when for when in found if when.daily or when.midnights]
    for date in dates:
        if when := _with_clock(preview, date, named):
            return when
    ends = [when for when in found if preview.roles[when.date[0]][0] == "end"]
    if ends and preview.with_role("close", "high") and (ends[0].midnights or not ends[0].daily):
        return closing(preview, ends[0])
    found = [when for when in found if when not in ends] or ends
    if not dates or dates[0] not in found:
        return next((when for when in found if _starts_candles(preview, when, found[0])), found[0])
    # Beside a date, an instant is the finer of the two, unless it is only when the row was fetched.
    return next((when for when in found if not when.daily and _agree(preview, dates[0], when)), dates[0])


def _starts_candles(preview: Preview, when: TimeColumns, sent: TimeColumns) -> bool:
    """Whether `when` is each candle's own time, where `sent` is only that of one of its updates."""
    if preview.roles[when.date[0]][0] != "start" or not preview.with_role("high"):
        return False
    is_varied = len(set(preview.filled(when.date[0]))) > 1
    return is_varied and on_whole_minutes(preview, when) and not on_whole_minutes(preview, sent)


def _from_calendar(preview: Preview) -> TimeColumns | None:
    year, month, *clock = (
        preview.with_role(part)[:1] for part in ("year", "month", "hour", "minute", "second")
    )
    day = [column for column, name in enumerate(preview.names) if name.lower() in ("day", "日")][:1]
    if not (year and month and day) or any(
        (when := describe(preview, (c,))) and when.digits != "early epoch"
        for c in preview.with_role("time")
        if c not in day
    ):
        return None
    date = describe(preview, (*year, *month, *day), tuple(column for found in clock for column in found))
    return (date and not date.clock and _with_clock(preview, date, preview.with_role("time"))) or date


def _from_years(preview: Preview) -> TimeColumns | None:
    """A year, with its month, quarter or week. Alone it must not repeat, or some other column has those."""
    for year in preview.with_role("year")[:1]:
        for column, name in enumerate(preview.plain):
            if name in _PARTS:
                parted = TimeColumns((year, column), "epoch", True, part=_PARTS[name])
                return parted if previewed(preview, parted).valid.any() else None
        years, when = preview.filled(year), describe(preview, (year,))
        if when and when.digits == "year" and (len(set(years)) == len(years) or preview.with_role("symbol")):
            return when
    return None


def _with_clock(preview: Preview, date: TimeColumns, named: list[int]) -> TimeColumns | None:
    clocks = [
        column
        for column in named
        if is_clock(preview, column, bool(CLOCK_NAME.search(preview.names[column])))
    ]
    if (neighbour := date.date[-1] + 1) < len(preview.names) and is_clock(preview, neighbour, False):
        clocks.append(neighbour)
    if (both := start_and_end(preview)) and (when := describe(preview, date.date, both, ranged=True)):
        return when
    others = [
        c for c, (role, _) in enumerate(preview.roles[:SEARCHED_COLUMNS]) if role in ("", "time", "hour")
    ]
    for column in dict.fromkeys(clocks + others):
        if column in date.date or preview.cells(column) == preview.cells(date.date[0]):
            continue
        if when := numbered_periods(preview, date, column):
            return when
        is_time = column in clocks or holds_hours(preview, column)
        if is_time and (when := describe(preview, date.date, (column,))):
            return when
    return None


def _agree(preview: Preview, date: TimeColumns, instant: TimeColumns) -> bool:
    columns = [preview.cells(index) for index in range(len(preview.names))]
    gaps = (
        date.stamps(columns, order).time // DAY - instant.stamps(columns, order).time // DAY
        for order in ORDERS
    )
    return any(np.median(np.abs(gap)) <= 3 for gap in gaps)


def _given(preview: Preview, given: str) -> TimeColumns:
    date, *rest = (part[0] for part in preview.find_parts(given, "--column time", joinable=True))
    finer = itertools.takewhile(lambda column: preview.roles[column][0] in ("minute", "second"), rest[1:])
    of_day = (*rest[:1], *finer)
    when = describe(preview, (date,), of_day)
    if len(rest) == 1 and (days := describe(preview, (date,))) and (days.daily or days.midnights):
        when = numbered_periods(preview, days, rest[0], given=True) or when
    if not rest and (steps := placed_steps(preview, date)):
        return steps
    if (
        when
        and not rest
        and (clock := only_clock(preview, [date], named=True))
        and is_no_date(preview, when, clock, [date])
    ):
        when = None
    if when is None and not rest and is_clock(preview, date, True):
        dates = [
            w for c in preview.with_role("time") if c != date and (w := describe(preview, (c,))) and w.daily
        ]
        if dates := dates or [w for w in _by_content(preview) if w.daily and w.date != (date,)]:
            when = numbered_periods(preview, dates[0], date, given=True)
            when = when or describe(preview, dates[0].date, (date,))
        elif clock := only_clock(preview, [date], named=True):
            when = on_its_day(preview, clock)
    if when is None:
        cell = next(iter(preview.filled(date)), "")
        raise StreamerError(
            f"{cell[:NAME_WIDTH]!r} in the column {given!r} is not a date or a time; "
            "for a date and a time of day in two columns, give --column time=DATE+TIME"
        )
    if rest:
        return msgspec.structs.replace(when, milliseconds=tuple(rest[len(of_day) :][:1]))
    return (when.daily and _with_clock(preview, when, preview.with_role("time"))) or when


def _by_content(preview: Preview) -> list[TimeColumns]:
    """Without a name to go by, a number must be a recent time. Ids and volumes make the worst matches."""
    found = []
    for column, (role, _) in enumerate(preview.roles[:SEARCHED_COLUMNS]):
        when = describe(preview, (column,)) if role in ("", "other", "symbol", "price") else None
        if when is None:
            continue
        stamps = previewed(preview, when)
        times = stamps.time[stamps.valid]
        width = len(preview.filled(column)[0])
        if not preview.is_numeric(column) or (when.digits == "compact" and width >= 8):
            found.append((0, column, when))
        elif when.digits == "epoch" and _YEAR_1990 < np.median(times) < _YEAR_2100:
            found.append((1 if width >= 12 else 2, column, when))
        elif (
            column == 0
            and when.digits != "early epoch"
            and not (preview.names[0] and role)
            and runs_one_way(times)
        ):
            found.append((3, column, when))
    return [min(found, key=lambda entry: entry[:2])[2]] if found else []


def _no_times(preview: Preview, named: list[int]) -> StreamerError:
    cells = preview.filled(named[0]) if named else []
    cause = f"{cells[0][:NAME_WIDTH]!r} is not a date or a time" if cells else "no column holds times"
    others = (
        c for c, (role, _) in enumerate(preview.roles[:SEARCHED_COLUMNS]) if role in ("", "other", "symbol")
    )
    if any((when := describe(preview, (c,))) and when.digits != "early epoch" for c in others):
        return StreamerError(f"{cause}; name their column with --column time=HEADER ({preview.listing()})")
    return StreamerError(f"{cause}, and every row needs one, such as 2024-03-14 09:30 ({preview.listing()})")
