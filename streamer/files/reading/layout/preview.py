"""The first rows of a table, from which the meaning of its columns is judged."""

import copy
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import tzinfo
from functools import cached_property
from itertools import filterfalse, islice
from pathlib import PurePath
from statistics import median_high
from typing import NamedTuple

import numpy as np

from streamer.errors import UsageError
from streamer.files.reading.cells.names import LONGEST_HEADER, find_columns, listing, plain_name, roles_of
from streamer.files.reading.cells.numbers import (
    LARGEST_STATED,
    is_missing,
    is_number,
    mark_votes,
    parse_numbers,
)
from streamer.files.reading.cells.typed import Stored
from streamer.files.reading.table import Block, Floats, NoTableError, RawTable
from streamer.times import parse_time

_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")
_ROWS = 200
_LONGEST = 300
_MAX_BLOCKS = 1000
_DEEPEST, _FEW_SYMBOLS = 50_000, 8


class Day(NamedTuple):
    """The day of rows that have only a time of day, and whether the user gave it."""

    midnight: int
    given: bool


class Hints(NamedTuple):
    """What is known of a table's times from outside it: their day, the market's zone and `--bar`."""

    day: Day | None
    zone: tzinfo
    bar: int | None


def day_of(name: str, given: str | None) -> Day | None:
    """From `--date`, or else from a date in the file's name or its folder's."""
    if given:
        return Day(parse_time(given), given=True)
    for part in PurePath(name).parts[:-3:-1]:
        for year, _, month, day in _DATE.findall(part):
            with suppress(ValueError):
                return Day(parse_time(f"{year}-{month}-{day}"), given=False)
    return None


def first_rows(table: RawTable, hints: Hints) -> "Preview":
    """From the first row that is more than a holiday or a heartbeat."""
    first = None
    for block in islice(table.blocks.ahead(), _MAX_BLOCKS):
        first = first or block
        for row, cells in enumerate(zip(*block.columns, strict=True)):
            if len(list(islice(filterfalse(is_missing, cells), 2))) == 2:
                last = not block.paused and all(later is block for later in islice(table.blocks.ahead(), 2))
                whole = last and len(block.lines) - row <= _ROWS
                return Preview(table, block, row, hints, whole)
    if first is None:
        table.blocks.raise_error()
        raise NoTableError("the file has a header but no rows")
    return Preview(table, first, 0, hints)


def _trimmed(cell: str) -> str:
    return cell if type(cell) is Stored else cell.strip()[:_LONGEST]


class Preview:
    def __init__(self, table: RawTable, block: Block, start: int, hints: Hints, whole: bool = False) -> None:
        header, self._table = table.header, table
        self.day, self.zone, self.bar = hints
        self.whole = whole
        """Whether the table has no further rows."""
        self.names = header.names
        self.plain = [plain_name(name[:LONGEST_HEADER]) for name in header.names]
        self.roles = roles_of(header.names)
        rows = list(range(start, min(len(block.lines), start + _ROWS)))
        # A row that is too long, or that has next to nothing in it, is damaged or a footer.
        width = len(header.names)
        rows = [row for row in rows if width / 2 < block.widths.get(row, width) <= width] or rows
        self._columns = [[_trimmed(cells[row]) for row in rows] for cells in block.columns]
        self.reach = median_high(block.widths.get(row, width) for row in rows)
        """How many cells a usual row has."""
        self._filled: dict[int, list[str]] = {}

    def of_first_traded(self, symbols: list[int], volume: int) -> "Preview":
        """The first rows with a volume, of the first few symbols to have one.

        A table may begin with hours before the open, or with one row each of a thousand symbols.
        """
        rows = list(islice(self._traded_rows(symbols, volume), _ROWS))
        if not rows:
            return self
        other = copy.copy(self)
        other._columns, other._filled = [list(cells) for cells in zip(*rows, strict=True)], {}
        return other

    def _traded_rows(self, symbols: list[int], volume: int) -> Iterator[list[str]]:
        chosen: set[tuple[str, ...]] = set()
        for block in self.deeper():
            traded = parse_numbers(block.columns[volume], self._mark)[0] > 0
            names = [list(block.columns[column]) for column in symbols if traded.any()]
            for row in np.flatnonzero(traded).tolist():
                symbol = tuple(cells[row] for cells in names)
                if symbol in chosen or len(chosen) < _FEW_SYMBOLS:
                    chosen.add(symbol)
                    yield [_trimmed(cells[row]) for cells in block.columns]

    def deeper(self) -> Iterator[Block]:
        """Many more rows, but none that a pipe has yet to bring."""
        seen = 0
        for block in self._table.blocks.ahead():
            yield block
            if block.paused or (seen := seen + len(block.lines)) > _DEEPEST:
                return

    def cells(self, column: int) -> list[str]:
        return self._columns[column]

    def filled(self, column: int) -> list[str]:
        if column not in self._filled:
            self._filled[column] = list(filterfalse(is_missing, self._columns[column]))
        return self._filled[column]

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        cells = self.filled(column)[:30]
        return 2 * sum(bool(test(cell)) for cell in cells) >= max(len(cells), 1)

    def is_numeric(self, column: int) -> bool:
        return self.mostly(column, is_number)

    def numbers(self, column: int) -> Floats:
        values = parse_numbers(self._columns[column], self._mark)[0]
        return np.where(np.abs(values) < LARGEST_STATED, values, np.nan)

    @cached_property
    def _mark(self) -> str:
        votes = mark_votes(self._columns[:20])
        return "," if votes[","] > votes["."] else "."

    def with_role(self, *roles: str, among: Iterable[int] | None = None) -> list[int]:
        """The columns with any of `roles`, the preferred first."""
        found = [c for c in (range(len(self.names)) if among is None else among) if self.roles[c][0] in roles]
        return sorted(found, key=lambda column: (roles.index(self.roles[column][0]), self.roles[column][1]))

    def label(self, column: int) -> str:
        return self.names[column] or str(column + 1)

    def find(self, header: str, option: str) -> list[int]:
        return find_columns(self.names, header, option)

    def find_parts(self, header: str, option: str, joinable: bool) -> list[list[int]]:
        """The same for each part of `A+B`, unless a column has that very name."""
        if "+" not in header or header.strip() in self.names:
            return [self.find(header, option)]
        if not joinable:
            raise UsageError(f"{option} takes one column, and there is none called {header!r}")
        return [self.find(part.strip(), option) for part in header.split("+")]

    def listing(self) -> str:
        return listing(self.names)
