"""What is wrong with a row that is not a plain trade or bar."""

import re

import numpy as np

from streamer.events import MAX_SYMBOL_LENGTH, REQUIRED_NUMBERS, SYMBOL_TOO_LONG, Rejection
from streamer.files.reading.layout.meaning import Layout, SymbolColumns
from streamer.files.reading.rows.values import Numbers
from streamer.files.reading.table import Block
from streamer.text import NAME_WIDTH, SEARCHED_WIDTH

_TOTAL = re.compile(
    r"\W*(grand )?(totals?|sum|summe|gesamt|average|avg|mean|median|count|min|max|合计|总计|平均)\D*",
    re.IGNORECASE,
)
_CUT_TIME = re.compile(r"\d[-\d/.:TZ+ ]*")


class Faults:
    """Judges the rows of one block, one at a time."""

    def __init__(self, block: Block, names: list[str], layout: Layout, numbers: Numbers) -> None:
        self._block = block
        self._names = names
        self._layout = layout
        self._numbers = numbers

    def why_skipped(self, row: int) -> str | None:
        """For a row without a time that is no loss."""
        cells = [column[row].strip().lower() for column in self._block.columns]
        if not any(cells):
            return "blank"
        if cells == [name.lower() for name in self._names]:
            return "of headers"
        return "of comments" if re.match(r"(#|//)(?![\w/]+[!?]?$)", cells[0]) else None

    def of_time(self, row: int) -> Rejection:
        stamp = self._stamp(row)
        return Rejection("malformed", f"{stamp[:60]!r} is not a time" if stamp else "it has no time")

    def may_be_footer(self, row: int) -> bool:
        stamp = self._stamp(row)
        if any(_TOTAL.fullmatch(cell[:SEARCHED_WIDTH]) for cell in (stamp, self._block.columns[0][row])):
            return True
        prices = (self._numbers[series.price][0][row] for series in self._layout.series)
        return all(map(np.isnan, prices)) and not _CUT_TIME.fullmatch(stamp)

    def of_width(self, row: int, empty: bool) -> Rejection | None:
        """Empty cells may be left off a row's end, but a cell lost from its middle shifts the rest."""
        width, full = self._block.widths[row], len(self._names)
        if width < full and not self._block.cut_at(row) and (empty or self._is_in_range(row)):
            return None
        if self._layout.least_width <= width < full:
            return None
        return Rejection("malformed", f"it has {width} cell{'' if width == 1 else 's'}, not {full}")

    def of_values(self, row: int, series: SymbolColumns, symbol: str | None) -> Rejection:
        for field, column in series.columns():
            value, junk = (values[row] for values in self._numbers[column])
            cell = self._block.columns[column][row].strip()[:NAME_WIDTH]
            label = self._names[column][:NAME_WIDTH] or f"column {column + 1}"
            lacking = field in REQUIRED_NUMBERS and field not in series.added and np.isnan(value)
            if np.isinf(value) or (lacking and cell.lower().lstrip("-") == "nan"):
                return Rejection("not_finite", f"{label} is {cell}", symbol)
            if junk:
                return Rejection("malformed", f"{label} is {cell!r}, which is not a number", symbol)
            if lacking:
                return Rejection("malformed", f"{label} is missing", symbol)
        joined = next((field for field in series.added if field in REQUIRED_NUMBERS), None)
        return Rejection(
            "malformed", f"its {joined} is missing" if joined else "its time cannot be read", symbol
        )

    def _stamp(self, row: int) -> str:
        when = self._layout.series[0].when
        return " ".join(self._block.columns[column][row] for column in when.columns).strip()

    def _is_in_range(self, row: int) -> bool:
        fields = self._layout.series[-1].fields
        if not {"open", "high", "low", "close"} <= set(fields):
            return False
        low, high, *ends = (self._numbers[fields[name]][0][row] for name in ("low", "high", "open", "close"))
        return all(low <= end <= high <= 2 * end for end in ends)


def symbol_fault(name: str) -> Rejection | None:
    if len(name) > MAX_SYMBOL_LENGTH:
        return SYMBOL_TOO_LONG
    if not name.isascii() and re.search("[\ud800-\udfff\ufffd]", name):
        return Rejection("malformed", "the symbol is not valid text; --encoding may help")
    return None if name else Rejection("malformed", "the symbol is missing")
