"""A book's positions, from a dictionary, a file or a frame."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from streamer.config import choices
from streamer.config.reading import ReadSettings
from streamer.engine.bars.validation import LARGEST
from streamer.errors import StreamerError, UsageError
from streamer.files.reading.cells.names import plain_name
from streamer.files.tables import SmallTable, read_table
from streamer.text import NAME_WIDTH, printable

_ALIASES = {
    "value": ("market value", "mv", "notional", "exposure", "position value", "net value"),
    "quantity": ("qty", "shares", "units"),
    "side": ("long/short", "l/s", "direction", "buy/sell"),
    "currency": ("ccy",),
}
_SIGNS = dict.fromkeys(("", "long", "l", "buy", "b"), 1) | dict.fromkeys(("short", "s", "sell"), -1)
_TOTAL = re.compile(r"\btotals?\b|\bsumme\b|gesamt|合计|总计", re.IGNORECASE)
_ROUNDING = 1e-3


class Position(NamedTuple):
    """So much money, and so many units at the last close. A short is negative."""

    value: float = 0.0
    quantity: float = 0.0


def read_positions(source: Any, reading: ReadSettings, note: Callable[[str], None]) -> dict[str, Position]:
    """Each symbol's, added up over its rows."""
    if isinstance(source, Mapping) or (hasattr(source, "items") and getattr(source, "ndim", 2) == 1):
        rows = [_entry(symbol, value) for symbol, value in source.items()]
    else:
        table = read_table(
            source, "positions", ["symbol"], [*_ALIASES], reading=reading, note=note, aliases=_ALIASES
        )
        rows = _rows(table, note)
    positions: dict[str, Position] = {}
    for symbol, (value, quantity) in rows:
        held = positions.get(symbol, Position())
        positions[symbol] = held = Position(held.value + value, held.quantity + quantity)
    for symbol, held in positions.items():
        if held.value * held.quantity < 0:
            raise StreamerError(f"{printable(symbol)} is both long and short; give all its rows as values")
    if not any(map(any, positions.values())):
        raise UsageError("the positions are empty, or all zero")
    return positions


def _entry(symbol: Any, value: Any) -> tuple[str, Position]:
    name = choices.text("a position's symbol", str(symbol) if type(symbol) is int else symbol)
    size = choices.number(f"the position in {printable(name)}", value)
    if not abs(size) < LARGEST:
        raise UsageError(f"the position in {printable(name)} must be a finite value, not {value}")
    return name, Position(size)


def _rows(table: SmallTable, note: Callable[[str], None]) -> list[tuple[str, Position]]:
    """A row that has both is taken by its value."""
    if "value" not in table and "quantity" not in table:
        raise StreamerError(f"{table.name} has no column value or quantity; a table of positions needs one")
    if len(currencies := sorted({each.upper() for each in table.texts("currency") if each})) > 1:
        note(printable(f"{table.name} has {', '.join(currencies)}, but currencies are not converted", 400))
    rows = []
    columns = (table.texts("symbol"), table.numbers("value"), table.numbers("quantity"), table.texts("side"))
    for row, (symbol, value, quantity, side) in enumerate(zip(*columns, strict=True)):
        size, sign = quantity if value is None else value, _SIGNS.get(plain_name(side))
        if not symbol or size is None:
            raise table.error(row, "it has no value or quantity" if symbol else "it has no symbol")
        if not abs(size) < LARGEST:
            raise table.error(row, f"{size:g} is too large")
        if sign is None:
            raise table.error(row, f"the side {side[:NAME_WIDTH]!r} is neither long nor short")
        if side and sign > 0 > size:
            raise table.error(row, f"the position is negative, which is a short, but its side is {side}")
        # Brokers often sign the quantity, and not the value.
        size = -math.fabs(size) if sign < 0 or (quantity or 0) < 0 else size
        rows.append((symbol, Position(quantity=size) if value is None else Position(size)))
    if _ends_in_total(rows):
        name = rows[-1][0][:NAME_WIDTH]
        cause = f"{name!r} looks like a total row; remove it, or if it is a position, move it up"
        raise table.error(len(rows) - 1, cause)
    return rows


def _ends_in_total(rows: list[tuple[str, Position]]) -> bool:
    """TOTAL is a ticker too, so the last row must also be the net or gross sum of several above it."""
    if len(rows) < 3 or not _TOTAL.search(rows[-1][0]):
        return False
    *sizes, last = (sum(held) for _, held in rows)
    gross = sum(map(abs, sizes))
    return any(abs(last - total) <= _ROUNDING * gross for total in (sum(sizes), gross))
