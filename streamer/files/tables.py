"""Small tables with known columns, such as actions, orders or positions, from any file or frame.

Unlike market data they are read whole, and a cell that cannot be read is an error that names its line.
"""

import csv
import io
import json
import math
import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import tzinfo
from itertools import chain, islice
from typing import Any

from streamer.config.reading import ReadSettings
from streamer.errors import StreamerError, UsageError
from streamer.files.reading.cells.date_order import settle_order, stated_order
from streamer.files.reading.cells.months import language_of
from streamer.files.reading.cells.names import listing, plain_name, role_of
from streamer.files.reading.cells.numbers import DECIMAL_MARKS, is_missing, parse_numbers, settle_mark
from streamer.files.reading.cells.stamps import kind_of_digits, parse_stamps
from streamer.files.reading.cells.time_shapes import month_words
from streamer.files.reading.chunks import blaming
from streamer.files.reading.containers.inputs import open_input
from streamer.files.reading.formats.delimited import SEPARATORS
from streamer.files.reading.formats.detection import find_members
from streamer.files.reading.formats.frame import is_frame, read_frame
from streamer.files.reading.formats.json_rows import is_json
from streamer.files.reading.rows.zones import named_zone, stated_zone
from streamer.files.reading.table import RawTable, block_of
from streamer.text import NAME_WIDTH, printable
from streamer.times import DAY, to_datetime, utc_offset

_SEARCHED_ROWS = 100
_LONGEST_TEXT = 64 << 20
_ROLES = {"symbol": "symbol", "time": "time", "quantity": "size"}
"""These columns may have any of the names that market data gives them, such as `ticker` or `date`."""
_THOUSANDS = re.compile(r"\D*[1-9]\d{0,2}(,\d{3})+\D*")
_TIME_OF_DAY = re.compile(r"(\d\d?:\d\d.*)?")

_Rows = list[tuple[int, list[str]]]
"""Each row's line and cells, the header and what stands above it included."""


class SmallTable:
    """Cells by column. A column that the table lacks reads as empty cells.

    Attributes
    ----------
    name, lines
        The file's name, and each row's line. A frame's rows count from 1.
    unused
        The headers that are none of the known columns, which may be misspelt ones.
    """

    def __init__(
        self, name: str, rows: _Rows, columns: Mapping[str, int], separator: str, reading: ReadSettings
    ) -> None:
        (_, self._header), *body = rows
        width = len(self._header)
        body = [row for row in body if _has_content(row[1]) and row[1] != self._header]
        self.name, self.lines = name, [line for line, _ in body]
        self.unused = [each for at, each in enumerate(self._header) if each and at not in columns.values()]
        self._rows = [[*cells, *[""] * (width - len(cells))] for _, cells in body]
        self._columns, self._reading, self._separator = columns, reading, separator
        for row, cells in enumerate(self._rows):
            if any(cells[width:]):
                raise self.error(row, f"it has {len(cells)} cells, but the header has {width}")

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def error(self, row: int, cause: str) -> StreamerError:
        """An error to raise about the row with this index."""
        return StreamerError(printable(f"{self.name}, line {self.lines[row]}: {cause}", 400))

    def texts(self, column: str) -> list[str]:
        return [cells[self._columns[column]] if column in self else "" for cells in self._rows]

    def numbers(
        self, column: str, rows: Sequence[int] | None = None, mark: str | None = None
    ) -> list[float | None]:
        """The numbers in these rows, or else in all. An empty cell is `None`."""
        rows, texts = range(len(self)) if rows is None else rows, self.texts(column)
        if not (cells := [texts[row] for row in rows]):
            return []
        mark = mark or DECIMAL_MARKS[self._reading.decimal]
        if mark is None:
            block = block_of([[cell] for cell in cells], rows, 1, 1.0)
            with blaming(self.name):
                mark = settle_mark([block], [0], [], "," if self._separator == ";" else ".")
        values, junk = parse_numbers(cells, mark or ".")
        for row, cell, value, is_junk in zip(rows, cells, values, junk, strict=True):
            if is_junk or math.isinf(value):
                raise self.error(row, f"the {column} {cell[:NAME_WIDTH]!r} is not a number")
        return [None if math.isnan(value) else value for value in values.tolist()]

    def amounts(self, column: str) -> list[float | None]:
        """Like `numbers`, but 50,000 is fifty thousand unless semicolons separate the cells."""
        cells = [cell for cell in self.texts(column) if "," in cell]
        if (
            self._reading.decimal is None
            and self._separator != ";"
            and cells
            and all(map(_THOUSANDS.fullmatch, cells))
        ):
            return self.numbers(column, mark=".")
        return self.numbers(column)

    def times(self, column: str, zone: tzinfo) -> list[int | None]:
        """Nanoseconds since 1970, or `None` for an empty cell. `zone` is that of a time that names none.

        A date, or a midnight, is 00:00 UTC of that date, as a daily bar's time is.
        """
        return self._times(column, self._with_dates(self.texts(column)), zone, has_dates=True)

    def instants(self, column: str, zone: tzinfo, rows: Collection[int]) -> list[int | None]:
        """Like `times`, with `None` outside these rows. A midnight is the zone's, like any other time."""
        cells = [cell if row in rows else "" for row, cell in enumerate(self.texts(column))]
        return self._times(column, cells, zone, has_dates=False)

    def _times(self, column: str, cells: list[str], zone: tzinfo, has_dates: bool) -> list[int | None]:
        if not (filled := [cell for cell in cells if not is_missing(cell)]):
            return [None] * len(cells)
        header = self._header[self._columns[column]]
        digits, language = kind_of_digits(filled), language_of(month_words(filled))
        order = self._reading.date_order or stated_order(header)
        if order is None and parse_stamps(filled, digits, None, language).needs_order.any():
            with blaming(self.name):
                order = settle_order([(filled, False)], digits)
        zone = stated_zone(header, "", zone) or zone
        times: list[int | None] = []
        for row, cell in enumerate(cells):
            stamp = parse_stamps([cell], digits, order, language)
            own = next((named_zone(name, zone) for name in stamp.zones), zone)
            time, offset = stamp.time.item(), stamp.offset.item()
            if is_missing(cell):
                times.append(None)
            elif own is None or not stamp.valid.item():
                raise self.error(row, f"the {column} {cell[:NAME_WIDTH]!r} is not a date or a time")
            elif has_dates and (time + offset) % DAY == 0:
                times.append(time + offset)
            elif stamp.zoned.item():
                times.append(time)
            else:
                times.append(time - utc_offset(to_datetime(time).replace(tzinfo=own)))
        return times

    def _with_dates(self, cells: list[str]) -> list[str]:
        """Times of day take their dates from a column of those."""
        dates = [at for at, name in enumerate(self._header) if name in self.unused and _is(name, "time")]
        if not dates or not all(map(_TIME_OF_DAY.fullmatch, cells)):
            return cells
        return [f"{row[dates[0]]} {cell}".strip() for row, cell in zip(self._rows, cells, strict=True)]


def read_table(
    source: Any,
    what: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    reading: ReadSettings | None = None,
    note: Callable[[str], None] = lambda _: None,
    aliases: Mapping[str, Sequence[str]] = {},
) -> SmallTable:
    """The table in a file or a frame. Headers match in any case and order, and may stand under a title.

    `what` names the table in messages, such as `actions`. `aliases` has other headers for a column. Of
    `reading`, the encoding, the decimal mark and the order of dates apply.

    >>> import pandas
    >>> frame = pandas.DataFrame({"Ticker": ["IBM"], "Quantity": ["1,500.5"]})
    >>> table = read_table(frame, "orders", ["symbol", "quantity"], ["lot"])
    >>> table.texts("symbol"), table.numbers("quantity"), table.numbers("lot")
    (['IBM'], [1500.5], [None])
    """
    given = reading or ReadSettings()
    reading = ReadSettings(encoding=given.encoding, decimal=given.decimal, date_order=given.date_order)
    if not (is_frame(source) or isinstance(source, str | os.PathLike)):
        raise UsageError(f"{what} must be a path or a DataFrame, not {type(source).__name__}")
    name = what if is_frame(source) else os.path.expanduser(source)  # noqa: PTH111
    with blaming(name):
        found = _find_header(_readings(source, name, reading, note), what, required, optional, aliases)
    return SmallTable(name, *found, reading)


def _find_header(
    readings: Iterator[tuple[str, _Rows]],
    what: str,
    required: Sequence[str],
    optional: Sequence[str],
    aliases: Mapping[str, Sequence[str]],
) -> tuple[_Rows, dict[str, int], str]:
    """The rows from the first that names every required column, the columns' places, and the separator."""
    lacking, nearest = list(required), list[str]()
    for separator, rows in readings:
        for top, (_, header) in enumerate(islice(rows, _SEARCHED_ROWS)):
            columns = _columns(header, [*required, *optional], aliases)
            if not (absent := [column for column in required if column not in columns]):
                return rows[top:], columns, separator
            if len(absent) < len(lacking) or not nearest:
                lacking, nearest = absent, header
    has = f"; {listing(nearest)}" if any(nearest) else ""
    raise StreamerError(f"it has no column {lacking[0]}{has}. A table of {what} has {', '.join(required)}")


def _columns(header: list[str], known: Sequence[str], aliases: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """Each known column's place. Its own name comes before an alias, and that before a name like it."""
    tests: tuple[Callable[[str, str], bool], ...] = (
        lambda name, column: plain_name(name) == plain_name(column),
        lambda name, column: plain_name(name) in map(plain_name, aliases.get(column, ())),
        _is,
    )
    columns: dict[str, int] = {}
    for test in tests:
        for column in known:
            places = [
                at for at, name in enumerate(header) if at not in columns.values() and test(name, column)
            ]
            if places and column not in columns:
                columns[column] = min(places, key=lambda at: role_of(header[at])[1])
    return columns


def _is(name: str, column: str) -> bool:
    return role_of(name)[0] == _ROLES.get(column)


def _has_content(cells: list[str]) -> bool:
    """Blank rows, rules and comments have none."""
    return any(cell.strip("-=_: ") for cell in cells) and not re.match(r"#(?!N/A)|```", cells[0])


def _readings(
    source: Any, name: str, reading: ReadSettings, note: Callable[[str], None]
) -> Iterator[tuple[str, _Rows]]:
    """Each way in which the source may be a table: its separator and its rows."""
    if is_frame(source):
        if hasattr(source, "columns") and hasattr(source, "__len__") and not len(source):
            yield "", [(0, [*map(str, source.columns), *map(str, _index_names(source))])]
        else:
            yield "", _rows(read_frame(source))
        return
    for member in find_members(open_input(name), reading, ()):
        if member.text is None:
            yield "", _rows(member.read(note))
            continue
        text = ""
        for part in member.text(note):
            if len(text := text + part.text) > _LONGEST_TEXT:
                raise StreamerError(f"it is longer than the limit of {_LONGEST_TEXT >> 20} MB")
        if is_json(text):
            yield "", _json_rows(text)
        else:
            yield from ((separator, _text_rows(text, separator)) for separator in SEPARATORS)


def _index_names(frame: Any) -> list[Any]:
    return [name for name in getattr(getattr(frame, "index", None), "names", ()) if name is not None]


def _rows(table: RawTable) -> _Rows:
    body = (
        (line, [column[row].strip() for column in block.columns])
        for block in table.blocks
        for row, line in enumerate(block.lines.tolist())
    )
    return [(0, [name.strip() for name in table.header.names]), *body]


def _text_rows(text: str, separator: str) -> _Rows:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise StreamerError(f"line {reader.line_num}: {error}") from None


def _json_rows(text: str) -> _Rows:
    """A list of objects, or an object on each line. A row's place stands for its line."""
    # Numbers stay as they were written, to be parsed like any other cell.
    decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode
    try:
        is_list = text.lstrip().startswith("[")
        objects = decode(text) if is_list else [decode(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError):
        objects = [None]
    if not all(isinstance(each, dict) for each in objects):
        raise StreamerError("its JSON is neither a list of objects nor an object on each line")
    names = list(dict.fromkeys(chain.from_iterable(objects)))
    cells = [["" if each.get(key) is None else str(each[key]).strip() for key in names] for each in objects]
    return list(enumerate([names, *cells]))
