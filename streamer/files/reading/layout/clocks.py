"""Columns that hold only a time of day."""

import re
from collections.abc import Sequence

import msgspec
import numpy as np

from streamer.errors import StreamerError
from streamer.files.reading.cells.clock_forms import clock_form
from streamer.files.reading.cells.ranges import are_ranges
from streamer.files.reading.cells.stamps import kind_of_digits
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.layout.time_columns import CLOCK_NAME, TimeColumns, previewed
from streamer.files.reading.table import SEARCHED_COLUMNS, Floats, Ints
from streamer.text import NAME_WIDTH
from streamer.times import DAY, MINUTE, QUARTER, SECOND

_ONE_WAY = 0.9
_CLOCK = re.compile(r"(\D{2} ?)?\d\d?[:时]\d\d?\D?[\d:.,]*\D{0,12}([-+][\d:]+)?|\d\d? ?[ap]m", re.IGNORECASE)
# A recent count since 1970 has 10, 13, 16 or 19 digits.
_LOOSE_CLOCK = re.compile(
    r"\d{1,9}|\d{11}|\d{14}|\d{5,6}\.\d+|0[.,]\d+|\d\d?([.-]\d\d){2}([.,]\d+)?|\d\d?[.h]\d\d"
)

_IN_STEP = 0.9  # The share of rows on which two clocks must agree.


def is_clock(preview: Preview, column: int, named: bool) -> bool:
    """A column without a name must show colons, or zeros that a number would not keep."""
    cells = preview.filled(column)
    if preview.mostly(column, _CLOCK.fullmatch):
        return True
    if named or not cells or preview.names[column]:
        return (
            named
            and preview.mostly(column, _LOOSE_CLOCK.fullmatch)
            and not re.fullmatch(r"(19|20)\d{6}(\d{6})?", cells[0])
        )
    form = r"([01]\d|2[0-3])([0-5]\d){1,2}"
    even = len(set(map(len, cells))) == 1 and all(re.fullmatch(form, cell) for cell in cells)
    dates = preview.filled(column - 1)
    return even and (len(set(dates)) < len(dates) or set(cells[0]) == {"0"})


def holds_hours(preview: Preview, column: int) -> bool:
    """Whether ranges such as `00 - 01` part the day, as `09:30-16:00` in every row does not."""
    cells = preview.filled(column)
    if not are_ranges(cells) or len(cells) > len(set(cells)) == 1:
        return False
    when = TimeColumns((), "epoch", False, clock=(column,), ranged=True)
    return bool(2 * previewed(preview, when).valid.sum() >= len(cells))


def start_and_end(preview: Preview) -> tuple[int, ...]:
    """The columns of the times of day at which a row's period starts and ends, if it has both."""
    found = [
        [
            c
            for c, name in enumerate(preview.plain[:SEARCHED_COLUMNS])
            if name in names or preview.roles[c][0] == role
        ][:1]
        for role, names in (("start", ("from", "von")), ("end", ("to", "bis")))
    ]
    both = tuple(column for one in found for column in one if preview.mostly(column, _CLOCK.fullmatch))
    return both if len(both) == 2 else ()


def only_clock(preview: Preview, columns: Sequence[int], named: bool = False) -> TimeColumns | None:
    """The first of `columns` that holds times of day, for a table without dates."""
    for column in columns:
        name = preview.names[column]
        if _counts_from_zero(preview, column):
            return TimeColumns((), "epoch", False, clock=(column,), clock_form="seconds")
        if holds_hours(preview, column):
            return TimeColumns((), "epoch", False, clock=(column,), ends="exact", ranged=True)
        leads = column == 0 and not name
        if not is_clock(
            preview,
            column,
            named or leads or preview.roles[column][0] == "time" or bool(CLOCK_NAME.search(name)),
        ):
            continue
        cells = preview.filled(column)
        form = clock_form(cells, hours=False)
        if form:
            values = preview.numbers(column)
            if not runs_one_way(values[np.isfinite(values)]):
                continue
            if kind_of_digits(cells) == "serial" and (np.any(values % 1 > 0) or np.ptp(values) < 60):
                form = "seconds"
        when = TimeColumns((), "epoch", False, clock=(column,), clock_form=form)
        if 2 * previewed(preview, when).valid.sum() >= len(cells):
            return when
    return None


def runs_one_way(values: Floats | Ints) -> bool:
    """Whether nearly every step is up or nearly every step is down, as with times."""
    steps = np.sign(np.diff(values))
    return bool(abs(steps.sum()) >= _ONE_WAY * np.count_nonzero(steps))


def _counts_from_zero(preview: Preview, column: int) -> bool:
    """Seconds with a fraction, from the first hours of a market that never closes."""
    if preview.roles[column][0] != "time" or not preview.is_numeric(column):
        return False
    values = np.nan_to_num(preview.numbers(column))
    return bool(np.any(values % 1) and 0 <= values.min() < 10_000 and 24 < values.max() < DAY / SECOND)


def on_its_day(preview: Preview, when: TimeColumns) -> TimeColumns:
    if preview.day is None:
        raise StreamerError(
            f"it has times of day, such as {preview.filled(when.clock[0])[0][:NAME_WIDTH]!r}, and no dates; "
            "give the day with --date YYYY-MM-DD"
        )
    return msgspec.structs.replace(when, day=preview.day.midnight)


def is_no_date(preview: Preview, found: TimeColumns, clock: TimeColumns, named: list[int]) -> bool:
    """Whether numbers that would pass for instants are better not taken so, beside `clock`."""
    if found.date == clock.clock:
        return preview.day is not None and (preview.day.given or found.digits == "early epoch")
    instants = found.digits == "epoch" and found.date[0] not in named
    return instants and not clock.clock_form and not _keeps_time_with(preview, found, clock)


def _keeps_time_with(preview: Preview, instant: TimeColumns, clock: TimeColumns) -> bool:
    """Whether a column of large numbers moves with the time of day, as a turnover would not."""
    gaps = (previewed(preview, instant).time - previewed(preview, clock).time + MINUTE) % QUARTER
    return bool(np.mean(gaps <= 2 * MINUTE) > _IN_STEP)
