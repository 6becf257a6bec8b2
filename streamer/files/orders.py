"""A table of orders, from a file or a frame."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any
from zoneinfo import ZoneInfo

from streamer.config.reading import ReadSettings
from streamer.desk.orders.order import FIELDS, Order, checked_terms, is_time_of_day, order_of
from streamer.errors import StreamerError, UsageError
from streamer.files.reading.cells.names import plain_name
from streamer.files.reading.cells.numbers import is_missing
from streamer.files.tables import SmallTable, read_table
from streamer.text import NAME_WIDTH, printable

MOST_ORDERS = 100_000

_ALIASES = {
    "quantity": ("qty", "shares", "order qty", "order quantity", "order size"),
    "id": ("order id", "order", "clordid", "ref", "reference"),
    "side": ("buy/sell", "b/s", "direction", "action"),
    "start": ("start time", "from", "begin", "effective time"),
    "end": ("end time", "until", "to", "expire time"),
    "done": ("filled", "executed", "cum qty", "filled qty", "filled quantity"),
    "lot": ("lot size", "round lot", "board lot"),
    "max_participation": ("participation", "max pov", "pov", "cap", "max part"),
    "close_share": ("auction share", "moc", "moc share"),
}
_NEAR_ENOUGH = 0.75
_PLAIN_NUMBER = re.compile(r"0|[1-9]\d{0,17}")
# A spreadsheet keeps a time of day as a time on its first date.
_SPREADSHEET_DATE = re.compile(r"^(?:1899-12-3[01]|1900-01-01|1904-01-01)[ T]")


def read_orders(
    source: Any, defaults: Mapping[str, Any], zone: str, reading: ReadSettings, note: Callable[[str], None]
) -> list[Order]:
    """Each row's order. `defaults` are checked terms for its empty cells.

    An order with no `id` gets its symbol as one, numbered from the symbol's second order on.
    """
    required = [name for name in ("symbol", "quantity") if name not in defaults]
    optional = [name for name in FIELDS if name not in required]
    table = read_table(source, "orders", required, optional, reading=reading, note=note, aliases=_ALIASES)
    if not 0 < len(table) <= MOST_ORDERS:
        raise StreamerError(f"{table.name} must have from 1 to {MOST_ORDERS:,} orders, not {len(table):,}")
    _check_unused(table, note)
    _refuse_failed_formulas(table)
    columns = {name: _column(table, name, zone) for name in FIELDS if name in table}
    orders: dict[str | int | None, Order] = {}
    counts = Counter[str]()
    for row in range(len(table)):
        try:
            terms = checked_terms(_unsigned({name: cells[row] for name, cells in columns.items()}), zone)
            symbol = terms.get("symbol", "")
            counts[symbol] += 1
            own_id = f"{symbol}#{counts[symbol]}" if counts[symbol] > 1 else symbol
            order = order_of({"id": own_id, **defaults, **terms})
        except UsageError as error:
            raise table.error(row, str(error)) from None
        if orders.setdefault(order.id, order) is not order:
            raise table.error(row, f"the id {order.id} is also that of an earlier order")
    return list(orders.values())


def _check_unused(table: SmallTable, note: Callable[[str], None]) -> None:
    """To pass over a misspelt limit would be to trade without it."""
    absent = {plain_name(name): name for name in FIELDS if name not in table}
    for header in table.unused:
        if near := difflib.get_close_matches(plain_name(header), absent, 1, _NEAR_ENOUGH):
            cause = f"{table.name} has a column {header[:NAME_WIDTH]!r}; did you mean {absent[near[0]]}?"
            raise StreamerError(printable(cause))
    if table.unused:
        note(printable(f"{table.name}: these columns are not used: {', '.join(table.unused)}", 400))


def _refuse_failed_formulas(table: SmallTable) -> None:
    """Elsewhere they count as empty cells, which here would lift a limit or forget a fill."""
    for name in FIELDS:
        for row, cell in enumerate(table.texts(name)):
            if cell.startswith("#") and is_missing(cell):
                raise table.error(row, f"the {name} is {cell}; mend the formula, or leave the cell empty")


def _column(table: SmallTable, name: str, zone: str) -> list[Any]:
    """Its values, and `None` for an empty cell."""
    if name in ("quantity", "done", "lot"):
        return table.amounts(name)
    # NA is a symbol.
    cells: list[Any] = [
        None if not each or (name != "symbol" and is_missing(each)) else each for each in table.texts(name)
    ]
    if name not in ("symbol", "id"):
        cells = [each and unicodedata.normalize("NFKC", each) for each in cells]
    if name == "id" and all(each is None or _PLAIN_NUMBER.fullmatch(each) for each in cells):
        return [each and int(each) for each in cells]
    if name in ("max_participation", "close_share"):
        return [each and each.replace(",", ".") for each in cells]
    if name in ("start", "end"):
        cells = [each and _SPREADSHEET_DATE.sub("", each) for each in cells]
        whole = {row for row, each in enumerate(cells) if each and not is_time_of_day(each)}
        times = table.instants(name, ZoneInfo(zone), whole)
        return [cell if time is None else time for cell, time in zip(cells, times, strict=True)]
    return cells


def _unsigned(cells: dict[str, Any]) -> dict[str, Any]:
    """In a table, a negative quantity is a sale."""
    if (cells.get("quantity") or 0.0) >= 0.0:
        return cells
    if checked_terms({"side": cells.get("side") or "sell"}, "UTC")["side"] == "buy":
        raise UsageError("the quantity is negative, which is a sale, but the side is buy")
    done = cells.get("done")
    return cells | {"side": "sell", "quantity": -cells["quantity"], "done": done and abs(done)}
