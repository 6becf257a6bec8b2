"""The settings that say how to read a file or a message."""

import datetime
from collections.abc import Mapping

import msgspec

from streamer.config.choices import several
from streamer.config.engine import require_one_of
from streamer.errors import UsageError

FIELDS = (
    *("symbol", "time", "price", "size", "open", "high", "low", "close", "volume", "vwap", "turnover"),
    *("id", "final", "bid", "ask", "conditions", "correction"),
)
JOINABLE = ("symbol", "time", "size", "volume", "turnover")
"""The fields that `A+B` can make from several columns."""


def conditions(given: object) -> dict[str, str]:
    """What `--where` was given, as each field's values with commas between them.

    The values that `FIELD!=VALUE` leaves out stand under `FIELD!`.

    >>> conditions(["type=4", "type=5", "venue=N"]) == conditions({"type": [4, 5], "venue": "N"})
    True
    """
    if isinstance(given, Mapping):
        return {
            str(field).removesuffix("="): ",".join(map(str, several(values)))
            for field, values in given.items()
        }
    found: dict[str, str] = {}
    for text in map(str, several(given)):
        field, equals, values = (part.strip() for part in text.partition("="))
        if not (field.strip("!") and equals) or field.endswith(("<", ">")):
            raise UsageError(f"--where takes FIELD=VALUE or FIELD!=VALUE, such as type=4,5, not {text!r}")
        if field.endswith("!"):
            field = field[:-1].rstrip() + "!"
        found[field] = f"{found[field]},{values}" if field in found else values
    return found


def symbol_setting(given: object) -> tuple[str, object]:
    """What `--symbol` was given, under the setting that takes so many.

    >>> symbol_setting(["IBM", "IBM"]), symbol_setting(["IBM", 7203])
    (('symbol', 'IBM'), ('symbols', ('IBM', '7203')))
    """
    if not isinstance(given, list | tuple):
        return "symbol", given
    names = tuple(dict.fromkeys(map(str, given)))
    return ("symbol", names[0]) if len(names) == 1 else ("symbols", names)


class ReadSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """`columns` maps one of `FIELDS` to the header or JSON field that holds it.

    An empty header leaves the field out. `where` keeps only the rows whose fields have the given values.
    What is `None` is worked out from the file.
    """

    columns: dict[str, str] = {}
    symbol: str | None = None
    stamped: str = "close"
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    where: dict[str, str] = {}
    quotes: str | None = None
    date: str | None = None
    symbols: tuple[str, ...] = ()
    """Those to keep, where there is more than one."""

    def __post_init__(self) -> None:
        if self.symbol is not None and self.symbols:
            raise UsageError("give one symbol or several symbols, not both")
        msgspec.structs.force_setattr(self, "where", conditions(self.where or {}))
        if self.columns.get("time") == "":
            raise UsageError("--column time= needs a header: the time cannot be left out")
        if self.quotes is not None:
            require_one_of("use of quotes", self.quotes, ("mid",))
        elif {"bid", "ask"} & {name for name, header in self.columns.items() if header}:
            raise UsageError("--column bid= and ask= need --quotes mid; for one side, give --column price=")
        if self.date is not None:
            try:
                day = datetime.date.fromisoformat(str(self.date).removesuffix(" 00:00:00"))
            except ValueError:
                raise UsageError(f"--date takes a day such as 2024-03-14, not {self.date!r}") from None
            msgspec.structs.force_setattr(self, "date", day.isoformat())
        require_one_of("stamped", self.stamped, ("open", "close"))
        for name in self.columns:
            require_one_of("column name", name, FIELDS)
        if self.date_order is not None:
            require_one_of("date order", self.date_order, ("dmy", "mdy", "ymd"))
        if self.decimal is not None:
            require_one_of("decimal mark", self.decimal, ("point", "comma"))
        if self.encoding is not None:
            try:
                b"\0\0\0\0".decode(self.encoding, "replace")
            except (LookupError, ValueError):
                raise UsageError(
                    f"unknown encoding {self.encoding!r}; use a name such as utf-8, cp1252 or gbk"
                ) from None
