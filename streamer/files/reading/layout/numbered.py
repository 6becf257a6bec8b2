"""Columns that count periods, such as a day's half hours from 1 to 48, in place of giving their times."""

import re
from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise

import msgspec
import numpy as np

from streamer.errors import StreamerError
from streamer.files.reading.cells.names import is_exact
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.layout.time_columns import CLOCK_NAME, TimeColumns, bare_number, previewed
from streamer.files.reading.table import SEARCHED_COLUMNS
from streamer.times import DAY, HOUR

_PERIOD_NAME = re.compile(r"period|interval|slot|block|(quarter|half)hour|^(sp|tp|qh|mtu)$|コマ|时段|時段")
_HOUR_NAME = re.compile(r"(delivery|trading|trade|opr)?(hours?|hr|he|stunde|uur)(end(ing)?)?")
_PART_NAME = re.compile("interval|period|quarter")
_NUMBER = re.compile(r"\d{1,3}")
_UNDER_60 = re.compile("[0-5]?[0-9]")
_IN_A_DAY = (24, 48, 96, 288)


def numbered_periods(
    preview: Preview, date: TimeColumns, column: int, given: bool = False
) -> TimeColumns | None:
    """`date` with this column, if it numbers the day's periods. `given` says that the user named it."""
    name = preview.plain[column]
    hours = bool(_HOUR_NAME.fullmatch(name))
    counted = hours or bool(_PERIOD_NAME.search(name))
    named = given or counted or CLOCK_NAME.search(name)
    cells = map(bare_number, preview.filled(column))
    if not (named and preview.filled(column) and all(map(_NUMBER.fullmatch, cells))) or date.digits == "year":
        return None
    days = _numbers_by_day(preview, date, column)
    numbers = set().union(*days)
    # One number to a day counts nothing, unless a pipe has brought only the first.
    begun = len(days) == 1 and not preview.whole and (hours or preview.filled(column)[0] == "1")
    if not numbers or not (given or begun or max(map(len, days)) > 1):
        return None
    first, last = min(numbers), max(numbers)
    when = msgspec.structs.replace(date, daily=False, midnights=False, local=False, clock=(column,))
    if hours and first != 1 and last < 24 and all(map(str.isdecimal, preview.filled(column))):
        finer = () if given else _minutes_and_seconds(preview)
        return msgspec.structs.replace(when, clock=(column, *finer), clock_form=0 if finer else 2)
    if not counted and (first > 1 or len(numbers) <= last - first):
        return None
    # A day on which the clocks change has an hour's periods more or fewer.
    complete = first <= 1 and (len(days) > 1 or preview.whole)
    lengths = [
        DAY // count for count in _IN_A_DAY if complete and abs(last - first + 1 - count) <= count / 24
    ]
    if not (lengths or counted) and len(days) == 1 and (is_exact(name) or not name):
        return None  # These are the first minutes after midnight, as `HHMM` without its zeros.
    length = lengths[0] if lengths else HOUR if hours else preview.bar
    if length is None or last * length > DAY + HOUR:
        refuse_split_hours(preview, column)
        raise StreamerError(
            f"{preview.label(column)} numbers each day's periods, and {first} to {last} does not show how "
            "long they are; if they count from midnight, give their length, such as --bar 30m"
        )
    return msgspec.structs.replace(when, period=length, ends="exact" if first else "")


def _minutes_and_seconds(preview: Preview) -> tuple[int, ...]:
    """The columns that go on from one of hours. Minutes that count from midnight do not."""
    found: tuple[int, ...] = ()
    for role in ("minute", "second"):
        columns = list(filter(preview.filled, preview.with_role(role)))
        if not (columns and all(map(_UNDER_60.fullmatch, preview.filled(columns[0])))):
            break
        found += (columns[0],)
    return found


def refuse_split_hours(preview: Preview, clock: int, claimed: Collection[int] = ()) -> None:
    """Refuse a `clock` that is half of a pair: the hour, and an interval that counts from 1 in each hour."""
    free = [(c, name) for c, name in enumerate(preview.plain[:SEARCHED_COLUMNS]) if c not in claimed]
    hour = next((column for column, name in free if _HOUR_NAME.fullmatch(name)), None)
    part = next((column for column, name in free if _PART_NAME.search(name)), None)
    if hour is None or part is None or clock not in (hour, part):
        return
    pairs = (zip(block.columns[hour], block.columns[part], strict=True) for block in preview.deeper())
    rows = ((at, bare_number(number).lstrip("0")) for block in pairs for at, number in block)
    if len({at for (at, a), (then, b) in pairwise(rows) if at == then and {a, b} == {"1", "2"}}) > 1:
        raise StreamerError(
            f"{preview.label(part)} numbers the parts of each {preview.label(hour)}, and a time of day "
            "cannot be read from the two; put one column in their place, with the time or with the number of "
            "the day's period, such as 1 to 96"
        )


def _numbers_by_day(preview: Preview, date: TimeColumns, column: int) -> list[set[int]]:
    days: dict[str, set[int]] = defaultdict(set)
    for block in preview.deeper():
        for day, cell in zip(date.date_cells(block.columns), block.columns[column], strict=True):
            if re.fullmatch(r"[0-9]{1,9}", number := bare_number(cell)):
                days[day].add(int(number))
    return list(days.values())


def as_steps(preview: Preview, when: TimeColumns) -> TimeColumns:
    """Small numbers that lie close together are steps, as no market's first hours of 1970 are on record."""
    if when.clock:
        return when
    stamps = previewed(preview, when)
    times = np.unique(stamps.time[stamps.valid])
    if (
        when.digits != "early epoch"
        or (np.median(np.diff(times)) if len(times) > 1 else abs(times[0])) >= HOUR
    ):
        return when
    if placed := placed_steps(preview, when.date[0]):
        return placed
    raise StreamerError(
        f"{preview.label(when.date[0])} holds numbers such as {preview.filled(when.date[0])[0][:20]}, which "
        "count steps and are not times; give each row its time or, for steps that count 1, 2, 3, give a day "
        "to start from and their length, such as --date 2000-01-01 --bar 1d"
    )


def placed_steps(preview: Preview, column: int) -> TimeColumns | None:
    """Step `n` is `n` times `--bar` after `--date`."""
    if not (preview.bar and preview.day and preview.day.given):
        return None
    steps = np.unique(preview.numbers(column))
    steps = steps[~np.isnan(steps)]
    if not (steps.size and steps[0] in (0, 1) and np.all(np.diff(steps) == 1)):
        return None
    daily = preview.bar % DAY == 0
    return TimeColumns((), "epoch", daily, clock=(column,), day=preview.day.midnight, period=preview.bar)
