"""Parsing a column of times. Cells of one shape are parsed together, as a matrix of digits."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from streamer.files.reading.cells.columns import Column, as_lines
from streamer.files.reading.cells.ranges import split_range
from streamer.files.reading.cells.time_shapes import ZEROS, Shape, calendar_shape, number_shape
from streamer.files.reading.cells.typed import NumberColumn, TimeColumn
from streamer.files.reading.table import Cells, Flags, Ints
from streamer.times import DAY, EPOCH_UNITS, HOUR, LATEST, MILLISECOND, MINUTE, SECOND

Digits = Literal["epoch", "early epoch", "compact", "serial", "year"]
"""What a bare number is. An early epoch may be close to 1970, where a damaged cell would land too."""

_Rows = slice | Ints
_Matrix = NDArray[np.uint8]
_DATE_PARTS = ("y", "m", "d", "a", "b", "c", "packed", "quarter", "semester", "week")
_MONTHS_IN = {"quarter": 3, "semester": 6}
_YEAR = Shape({"y": (0, 4)}, {}, month=1)
SERIAL_1970 = 25569
_MINGUO_ZERO = 1911  # Taiwan's exchanges write 2024 as 113.
_AFTERNOON = ("p", "下", "午後", "오후")
_GROUPED_DATE = re.compile(r"(19|20)(\D)\d{3}\2\d{3}")
_DISGUISED = re.compile(r"\d(\.\d+)?e\+?\d\d|\d\.\d{6,}E\+?\d\d|[1-9]\d{0,2}([,.' \xa0\u202f]\d{3}){2,}")


class Stamps:
    """Times as the clock showed them, unless `zoned`. Rows that named a zone are in `zones` by its name."""

    def __init__(self, count: int) -> None:
        self.time: Ints = np.zeros(count, np.int64)
        self.offset: Ints = np.zeros(count, np.int64)
        """How far ahead of UTC the clock was, where the cell says so."""
        self.valid: Flags = np.zeros(count, bool)
        self.zoned: Flags = np.zeros(count, bool)
        self.clocked: Flags = np.zeros(count, bool)
        self.needs_order: Flags = np.zeros(count, bool)
        self.wrong_weekday: Flags = np.zeros(count, bool)
        self.zones: dict[str, list[_Rows]] = defaultdict(list)
        self.elapsed: Ints | None = None
        """For a day's numbered periods: how much of `time` is counted from that day's midnight."""


def parse_stamps(cells: Cells, digits: Digits, order: str | None, language: str = "en") -> Stamps:
    """Without an `order`, a date such as 01/02/2024 is only marked as needing one."""
    stamps = Stamps(len(cells))
    if isinstance(cells, TimeColumn):
        _read_typed(stamps, cells)
        return stamps
    if isinstance(cells, NumberColumn) and cells.whole and digits == "epoch":
        _read_epoch(stamps, slice(None), np.abs(cells.values.astype(np.int64)), 0, cells.values < 0, digits)
        return stamps
    for shape, rows, matrix in _by_shape(cells):
        number = number_shape(shape)
        if digits == "year":
            if shape.rstrip().removesuffix(".0") == "0000":
                _read_calendar(stamps, rows, matrix, _YEAR, None)
        elif number and digits != "compact":
            _read_number(stamps, rows, matrix, number, digits)
        elif found := calendar_shape(re.sub(r"\.0$", "", shape) if number else shape, language):
            _read_calendar(stamps, rows, matrix, found, order)
        elif _DISGUISED.fullmatch(shape.replace("0", "1").strip()):
            indices = np.arange(len(cells))[rows]
            plain = parse_stamps([_undisguised(cells[index]) for index in indices], digits, order)
            for name in ("time", "valid", "zoned", "clocked"):
                getattr(stamps, name)[rows] = getattr(plain, name)
    return stamps


def _read_typed(stamps: Stamps, column: TimeColumn) -> None:
    if column.offsets is not None:
        stamps.offset[:], stamps.zoned[:] = column.offsets, True
    stamps.time, stamps.valid = column.clock - stamps.offset, ~column.missing
    stamps.clocked[:] = not column.dates


def _undisguised(cell: str) -> str:
    """A whole number that was saved as a float, or with its thousands grouped."""
    with suppress(ArithmeticError):
        if "e" in cell.lower():
            return format(Decimal(cell), "f")
    return re.sub(r"\D", "", cell)


def _by_shape(cells: Cells) -> Iterator[tuple[str, _Rows, _Matrix]]:
    if isinstance(cells, Column) and (alike := cells.one_shape()):
        yield alike[0].translate(ZEROS), slice(None), alike[1]
        return
    text = as_lines(cells) + "\n"
    shapes = text.translate(ZEROS)
    first = shapes[: shapes.index("\n") + 1]
    if len(first) * len(cells) == len(text) and shapes == first * len(cells):
        yield first[:-1], slice(None), _matrix(text, len(cells))
        return
    each = shapes.split("\n")[:-1]
    groups, texts = defaultdict(list), list(cells)
    for index, shape in enumerate(each if len(each) == len(cells) else (c.translate(ZEROS) for c in cells)):
        groups[shape].append(index)
    for shape, rows in groups.items():
        if "0" in shape:
            yield shape, np.array(rows), _matrix("".join(map(texts.__getitem__, rows)), len(rows))


def _matrix(text: str, count: int) -> _Matrix:
    """One row for each place in the text, so that a place's digits lie together."""
    codes = np.frombuffer(text.encode("ascii", "replace"), np.uint8).reshape(count, -1)
    return np.ascontiguousarray(codes.T) - np.uint8(ord("0"))


def _integer(matrix: _Matrix, start: int = 0, end: int = 0) -> Ints:
    value: NDArray[np.signedinteger] = np.zeros(matrix.shape[1], np.int32 if end - start < 10 else np.int64)
    for place in matrix[start:end]:
        value *= 10
        value += place
    return value.astype(np.int64)


def _billionths(matrix: _Matrix, shape: Shape) -> Ints:
    start, end = shape.spans.get("f", (0, 0))
    places = min(end - start, 9)
    return _integer(matrix, start, start + places) * int(10 ** (9 - places))


def _read_number(stamps: Stamps, rows: _Rows, matrix: _Matrix, shape: Shape, digits: Digits) -> None:
    whole, fraction = _integer(matrix, *shape.spans["whole"]), _billionths(matrix, shape)
    if digits == "serial":
        # A spreadsheet shows a day's fraction to too few places for more than tenths of a second.
        step = MILLISECOND if shape.width("f") > 8 else SECOND
        clock = (fraction * (DAY // SECOND) + step // 2) // step * step
        stamps.time[rows] = (whole - SERIAL_1970) * DAY + clock
        stamps.valid[rows] = (whole >= 1000) & (whole < 100_000) & ("minus" not in shape.words)
        stamps.clocked[rows] = fraction > 0
    else:
        _read_epoch(stamps, rows, whole, fraction, "minus" in shape.words, digits)


def _read_epoch(
    stamps: Stamps, rows: _Rows, whole: Ints, fraction: Ints | int, negative: Flags | bool, digits: Digits
) -> None:
    limits, units = zip(*EPOCH_UNITS, strict=True)
    unit = np.array([*units, 1])[np.searchsorted(limits, whole, "right")]
    time = whole * unit + fraction * unit // SECOND
    stamps.time[rows] = np.where(negative, -time, time)
    stamps.valid[rows] = (whole >= (10**8 if digits == "epoch" else 0)) & (whole < LATEST // unit)
    stamps.zoned[rows] = stamps.clocked[rows] = True


def _read_calendar(stamps: Stamps, rows: _Rows, matrix: _Matrix, shape: Shape, order: str | None) -> None:
    def part(name: str) -> Ints:
        return _integer(matrix, *shape.spans.get(name, (0, 0)))

    places = [place for name, span in shape.spans.items() if name in _DATE_PARTS for place in range(*span)]
    # Thousands of trades in a row share one date.
    one_day = (matrix[places] == matrix[places, :1]).all()
    year, month, day, stamps.needs_order[rows] = _date_parts(
        matrix[:, :1] if one_day else matrix, shape, order
    )
    year = np.where(year < 100, year + np.where(year < 50, 2000, 1900), year)
    if shape.width("y") == 3:
        year = np.where(year < 200, year + _MINGUO_ZERO, 0)
    valid = (year >= 1681) & (year <= 2258) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0)
    first = months.min()
    starts = np.arange(first, months.max() + 2).astype("M8[M]").astype("M8[D]").astype(np.int64)
    days = starts[months - first] + day - 1
    valid &= days < starts[months - first + 1]
    if shape.weekday >= 0:
        stamps.wrong_weekday[rows] = (days + 3) % 7 != shape.weekday
    copies = matrix.shape[1] // len(days)
    time, valid = (days * DAY).repeat(copies), valid.repeat(copies)
    if "H" in shape.spans:
        hour, minute, second = part("H"), part("M"), part("S")
        if half := shape.words.get("half") or shape.words.get("early"):
            afternoon = half.lower().startswith(_AFTERNOON)
            valid &= hour <= (23 if afternoon else 12)
            hour = hour % 12 + 12 * afternoon
        clock = hour * HOUR + minute * MINUTE + second * SECOND + _billionths(matrix, shape)
        valid &= (minute < 60) & (second <= 60) & (clock <= DAY)
        time += clock
        stamps.clocked[rows] = True
    if sign := shape.words.get("sign"):
        valid &= (part("zh") <= 14) & (part("zm") < 60)
        stamps.offset[rows] = (part("zh") * HOUR + part("zm") * MINUTE) * (1 if sign == "+" else -1)
        time -= stamps.offset[rows]
        stamps.zoned[rows] = True
    elif zone := shape.words.get("zone"):
        if zone.upper() in ("Z", "UTC", "GMT"):
            stamps.zoned[rows] = True
        else:
            stamps.zones[zone].append(rows)
    stamps.time[rows], stamps.valid[rows] = time, valid


def _date_parts(matrix: _Matrix, shape: Shape, order: str | None) -> tuple[Ints, Ints, Ints, Flags | bool]:
    """Year, month and day, and whether they depend on the order."""
    spans = shape.spans
    if "y" in spans:
        year = _integer(matrix, *spans["y"])
        month = _integer(matrix, *spans["m"]) if "m" in spans else np.full_like(year, shape.month)
        day = _integer(matrix, *spans["d"]) if "d" in spans else np.ones_like(year)
        if order == "ymd" and shape.month and shape.width("y") == 2:
            year, day = day, year
        for part in _MONTHS_IN.keys() & spans:
            month = (_integer(matrix, *spans[part]) - 1) * _MONTHS_IN[part] + 1
        if "week" in spans:
            return *_mondays(year, _integer(matrix, *spans["week"])), False
        return year, month, day, False
    if "packed" in spans:
        start, end = spans["packed"]
        spans = {"a": (start, start + 2), "b": (start + 2, start + 4), "c": (start + 4, end)}
    a, b, c = (_integer(matrix, *spans[name]) for name in "abc")
    year, month, day = (a, b, c) if order == "ymd" else (c, a, b) if order == "mdy" else (c, b, a)
    if shape.width("packed") == 8:
        # The third pair of eight digits is a month, or else the century of a year that comes last.
        last = c >= 1900
        return (
            np.where(last, year, a * 100 + b),
            np.where(last, month, c // 100),
            np.where(last, day, c % 100),
            last,
        )
    return year, month, day, True


def _mondays(years: Ints, weeks: Ints) -> tuple[Ints, Ints, Ints]:
    """The year, month and day on which each of ISO 8601's weeks begins, or zeros if there is no such week."""
    found = np.zeros((3, len(years)), np.int64)
    for place, (year, week) in enumerate(zip(years.tolist(), weeks.tolist(), strict=True)):
        with suppress(ValueError):
            found[:, place] = date.fromisocalendar(year, week, 1).timetuple()[:3]
    return found[0], found[1], found[2]


def kind_of_digits(cells: Cells) -> Digits:
    """What the bare numbers among `cells` are."""
    cells = [_undisguised(cell) if _GROUPED_DATE.fullmatch(cell) else cell for cell in cells]
    numbers = [cell for cell in cells if number_shape(cell.translate(ZEROS))]
    if len(numbers) * 2 <= len(cells):
        return "epoch"
    near = [(parse_stamps(numbers, "compact", order)) for order in ("ymd", "dmy", "mdy")]
    if any(np.mean(s.valid & (s.time > -70 * 365 * DAY) & (s.time < 100 * 365 * DAY)) > 0.8 for s in near):
        return "compact"
    values = np.array([float(cell.strip(" '").replace(",", ".")) for cell in numbers])
    if 10_000 <= np.median(values) < 80_000 and values.min() >= 1000:
        return "serial"
    return "early epoch" if values[0] <= 1000 or np.mean(values < 0) > 0.1 else "epoch"


def looks_like_time(cell: str) -> bool:
    """Whether `cell` could be a date, an instant or a range of them, by its form alone."""
    shape = cell.translate(ZEROS)
    if number := number_shape(shape):
        return number.width("whole") >= 5
    if calendar_shape(shape) is not None:
        return True
    return all(calendar_shape(half.translate(ZEROS)) for half in split_range(cell) or [""])
