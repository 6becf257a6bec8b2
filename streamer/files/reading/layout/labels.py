"""Columns that label a row: its kind, a trade's id, and whether a candle is finished."""

from collections.abc import Mapping
from contextlib import suppress

from streamer.decoding.values import FINAL_NAMES, is_final_flag
from streamer.decoding.where import filters_of
from streamer.errors import StreamerError, UsageError
from streamer.files.reading.cells.field_names import TRADE_ID
from streamer.files.reading.cells.names import plain_name
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.layout.unnamed import is_counter

_TRADE_MARKS = {"T", "TRADE"}
_QUOTE_MARKS = {"A", "C", "M", "BID", "ASK", "QUOTE", "BEST_BID", "BEST_ASK"}
_FINAL_NAMES = set(map(plain_name, FINAL_NAMES))
_MOSTLY_DISTINCT = 0.9  # An id tells apart at least this share of the trades.


def is_trade_mark(cell: str) -> bool:
    return cell.strip().upper() in _TRADE_MARKS


def filtered_columns(preview: Preview, where: Mapping[str, str]) -> set[int]:
    """Those that `--where` names. In JSON it may also name a field that is no column."""
    found = set()
    for each in filters_of(where):
        with suppress(UsageError):
            found.update(preview.find(each.field, "--where"))
    return found


def kind_column(preview: Preview) -> int | None:
    """A column that tells trades from quotes and orders."""
    for column, name in enumerate(preview.names):
        if name.lower() in ("action", "type", "event_type"):
            marks = {cell.upper() for cell in preview.filled(column)}
            if marks & _QUOTE_MARKS and (marks & _TRADE_MARKS or "rtype" in preview.names):
                return column
    return None


def id_column(preview: Preview, free: list[int], values: list[int]) -> int | None:
    """An id belongs to one trade, so rows that share one agree in `values`. An instrument's id does not."""
    named = [column for column in free if TRADE_ID.fullmatch(preview.plain[column])]
    if "p" in preview.names:
        terse = {"i", "t"} | ({"a"} if "f" in preview.names else set())
        named += [column for column in free if preview.names[column] in terse]
    if not any(preview.names) and 0 in free and 0 not in values and preview.is_numeric(0):
        named += [0] if is_counter(preview.numbers(0)) else []
    for column in sorted(named, key=lambda column: preview.plain[column] == "id"):
        trades = {row for row in zip(*map(preview.cells, (column, *values)), strict=True) if row[0]}
        if trades and len({row[0] for row in trades}) >= _MOSTLY_DISTINCT * len(trades):
            return column
    return None


def final_column(preview: Preview, free: list[int]) -> int | None:
    for column in free:
        name = preview.plain[column]
        if (
            name in _FINAL_NAMES
            and (cells := preview.filled(column))
            and all(is_final_flag(name, cell) for cell in cells)
        ):
            return column
    return None


def refuse_order_log(preview: Preview) -> None:
    """An exchange's log of orders, as LOBSTER lays it out: time, type, order, size, price and direction."""
    if any(preview.names) or len(preview.names) not in (6, 7):
        return
    types, directions = set(preview.filled(1)), set(preview.filled(5))
    if {"1"} < types <= set("1234567") and "-1" in directions and directions <= {"1", "-1"}:
        raise StreamerError(
            "it is a log of orders, of which only types 4 and 5 are trades; "
            "give --where 2=4,5 --column price=5 --column size=4"
        )
