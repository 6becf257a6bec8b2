"""Choosing the column of each field by its name, and telling trades from bars."""

from collections.abc import Sequence
from itertools import permutations

from streamer.errors import StreamerError
from streamer.files.reading.cells.field_names import VOLUME_HALVES
from streamer.files.reading.layout.multiplier import fitting_multiplier
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.layout.time_columns import TimeColumns, on_whole_minutes

CLOSES = ("close", "last", "price", "valuation")
"""The roles that can be a bar's close, the preferred first."""
_RANGE = ("open", "high", "low")


class NamedFields:
    """Chooses among the `free` columns. `given` are the user's own choices."""

    def __init__(self, preview: Preview, free: Sequence[int], given: dict[str, int]) -> None:
        self._preview = preview
        self._free = free
        self._given = given
        self._ranged = bool(self._columns(*_RANGE) or set(_RANGE) & set(given))

    def choose(self, when: TimeColumns) -> dict[str, int]:
        """The fields, or nothing if no price is among the names."""
        if self._are_trades(when):
            price = self._best("price", "price", "last", "valuation")
            # A terminal for currencies writes quotes alone, and leaves the last price at zero.
            unused = (
                not self._given and self._columns("quote") and not self._preview.numbers(price["price"]).any()
            )
            # The sizes beside a quote are those of other rows' trades.
            quote = self._preview.roles[price["price"]][0] == "quote" and self._given.keys().isdisjoint(
                ("size", "volume")
            )
            size = {} if quote else self._size()
            if self._preview.filled(price["price"]) and "size" not in self._given:
                size = {field: column for field, column in size.items() if self._preview.filled(column)}
            return {} if unused else price | size
        fields = self._best("close", *CLOSES)
        if "close" not in self._given and "price" in self._given:
            fields["close"] = self._given["price"]
        if not fields or self._is_a_ticker(fields["close"]):
            return {}
        for field in (*_RANGE, "vwap", "turnover"):
            fields |= self._best(field, field)
        return fields | self._volumes(fields)

    def _columns(self, *roles: str) -> list[int]:
        found = self._preview.with_role(*roles, among=self._free)
        return sorted(found, key=lambda column: not self._preview.filled(column))

    def _best(self, field: str, *roles: str) -> dict[str, int]:
        if field in self._given:
            return {field: self._given[field]}
        preview, found = self._preview, self._columns(*roles)
        for other in found[1:] if not {"close", "price"} & set(self._given) or field != "close" else ():
            rival = preview.roles[other] == preview.roles[found[0]] and preview.filled(other)
            if rival and preview.cells(other) != preview.cells(found[0]):
                raise StreamerError(
                    f"columns {found[0] + 1} and {other + 1} could both be the {field}; "
                    f"choose by position, such as --column {field}={found[0] + 1}"
                )
        return {field: found[0]} if found else {}

    def _size(self) -> dict[str, int]:
        preview = self._preview
        if "volume" in self._given and "size" not in self._given:
            return {"size": self._given["volume"]}
        # In the terse feeds, `s` is a size if it is a number and a symbol if it is not.
        terse = [
            column for column in self._free if preview.names[column] == "s" and preview.is_numeric(column)
        ]
        return self._best("size", "size", "volume", "amount") or ({"size": terse[0]} if terse else {})

    def _are_trades(self, when: TimeColumns) -> bool:
        if {"close", "price"} & set(self._given):
            return "close" not in self._given and (not self._ranged or "size" in self._given)
        if self._ranged or self._columns("close") or not self._columns(*CLOSES):
            return False
        if when.daily or not self._columns("price", "last"):
            return bool(self._columns("size"))
        sized = self._size() if self._columns("price") else self._columns("size", "quote")
        return bool(sized) or not on_whole_minutes(self._preview, when)

    def _is_a_ticker(self, column: int) -> bool:
        """PX and NAV, among several other tickers, are two more."""
        preview, name = self._preview, self._preview.names[column]
        if (
            self._given
            or self._ranged
            or self._columns("volume")
            or preview.roles[column][0] == "close"
            or not name.isupper()
        ):
            return False
        return (
            len(name) < 4 and sum(not preview.roles[c][0] and preview.is_numeric(c) for c in self._free) > 3
        )

    def _volumes(self, fields: dict[str, int]) -> dict[str, int]:
        """`amount` is the turnover beside a volume, and the volume where there is no other."""
        # A terminal for currencies leaves the real volume at zero, and counts ticks.
        volumes = sorted(
            self._columns("volume", "size"), key=lambda c: not (self._preview.numbers(c) > 0).any()
        )
        volumes = [self._given[name] for name in ("volume", "size") if name in self._given][:1] or volumes
        amounts = self._columns("amount")[:1]
        found = volumes[:3] + amounts
        if not found:
            return {}
        if "turnover" in fields:
            return {"volume": found[0]}
        if volumes and amounts and self._multiplier(fields, volumes[0], amounts[0]):
            return {"volume": volumes[0], "turnover": amounts[0]}
        # Of two volumes, one may be in the currency of the price.
        for base, quote in permutations(found, 2):
            if ("volume" not in self._given or base == found[0]) and self._multiplier(
                fields, base, quote
            ) == 1:
                return {"volume": base, "turnover": quote}
        return {"volume": found[0]} | ({"turnover": amounts[0]} if volumes and amounts else {})

    def _multiplier(self, fields: dict[str, int], volume: int, turnover: int) -> float | None:
        if not {"high", "low"} <= set(fields):
            return None
        return fitting_multiplier(
            *map(self._preview.numbers, (turnover, volume, fields["low"], fields["high"]))
        )


def volume_halves(preview: Preview, free: Sequence[int]) -> list[int]:
    """The two columns, such as `Up` and `Down`, into which a volume is split, or none."""
    for names in VOLUME_HALVES:
        halves = [next((c for c in free if name.fullmatch(preview.plain[c])), None) for name in names]
        if found := [column for column in halves if None not in halves and column is not None]:
            return found
    return []
