"""Which column says whose trade or bar a row is."""

import re

import numpy as np

from streamer.files.reading.layout.fields import CLOSES
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.layout.time_columns import TimeColumns, previewed
from streamer.files.reading.table import SEARCHED_COLUMNS, Floats, Objects

_SIDES = {"buy", "sell", "b", "s", "t"}
_FLAGS = {"true", "false"}
_NUMBER = re.compile(r"\d+([.,]\d+)?")
WHOLE = re.compile(r"\d+([.,]0+)?")
"""A whole number, even one that a frame or a database holds as a float."""

_MOST_DISTINCT = 0.6  # Where symbols share their times, at most this share of them differ.
_LEAP, _MOVES_IN_A_LEAP = 0.2, 4  # A change in the log price that parts two symbols.


def named_symbols(preview: Preview, free: list[int], when: TimeColumns) -> int | None:
    """The column of symbols by its name or, with no header, by its place ahead of the numbers."""
    free = [column for column in free[:SEARCHED_COLUMNS] if not _holds_flags(preview, column)] + free[
        SEARCHED_COLUMNS:
    ]
    for column in preview.with_role("symbol", among=free):
        if any(preview.cells(column)) and (
            not preview.mostly(column, _NUMBER.fullmatch) or _are_ids(preview, column, when)
        ):
            return column
    for column in free[:SEARCHED_COLUMNS]:
        cells = preview.filled(column)
        if not cells or preview.is_numeric(column):
            continue
        if preview.names[column] in ("s", "S", "T") and not {cell.lower() for cell in cells} <= _SIDES:
            return column
        leads = not any(preview.names) and not any(preview.is_numeric(c) for c in free if c < column)
        if leads and preview.mostly(column, re.compile(r"[\w^$=/.:&-]{1,30}").fullmatch):
            return column
    return None


def _holds_flags(preview: Preview, column: int) -> bool:
    """TRUE alone is a ticker."""
    cells = set(preview.cells(column)) - {""}
    return cells != {"TRUE"} and all(cell.lower() in _FLAGS for cell in cells)


def _are_ids(preview: Preview, column: int, when: TimeColumns) -> bool:
    """For numbers under a symbol's name. COIN or `stock` may head prices, which differ from row to row."""
    cells = preview.cells(column)
    times = previewed(preview, when).time.tolist()
    recur = len(set(cells)) <= len(cells) / 2
    if not all(map(WHOLE.fullmatch, preview.filled(column))):
        return recur and _tell_rows_apart(times, cells)
    if preview.plain[column] == "name":
        return _tell_rows_apart(times, cells)
    return bool(preview.with_role(*CLOSES)) or len(set(cells)) == 1 or recur or _tell_rows_apart(times, cells)


def _tell_rows_apart(times: list[int], cells: list[str]) -> bool:
    are_shared = len(set(times)) <= _MOST_DISTINCT * len(times)
    return are_shared and len(set(zip(times, cells, strict=True))) == len(times)


def unnamed_symbols(
    preview: Preview, free: list[int], when: TimeColumns, price: int, trades: bool
) -> int | None:
    """A column of text, under a name that is not known, without which the rows are not one series."""
    times, prices = previewed(preview, when).time.tolist(), preview.numbers(price)
    for column in free[:SEARCHED_COLUMNS]:
        cells = preview.cells(column)
        if preview.roles[column][0] or preview.is_numeric(column) or len(set(cells) - {""}) < 2:
            continue
        if _holds_flags(preview, column):
            continue
        if (not trades and _tell_rows_apart(times, cells)) or _stand_apart(prices, np.array(cells, object)):
            return column
    return None


def _stand_apart(prices: Floats, labels: Objects) -> bool:
    """Whether the price leaps wherever the label changes, and hardly moves under any one label."""
    known = (prices > 0) & (labels != "")
    logs, labels = np.log(prices[known]), labels[known]
    leaps = np.abs(np.diff(logs))[labels[1:] != labels[:-1]]
    moves = np.concatenate([logs[:0], *(np.abs(np.diff(logs[labels == label])) for label in set(labels))])
    return bool(
        leaps.size
        and moves.size >= leaps.size / 2
        and np.median(leaps) > _LEAP > _MOVES_IN_A_LEAP * moves.max()
    )
