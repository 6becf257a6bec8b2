"""One event from a message's fields, under the names that the settings give them."""

from typing import Any

import msgspec

from streamer.config import Settings
from streamer.config.reading import FIELDS, JOINABLE, ReadSettings
from streamer.decoding import databento
from streamer.decoding.conditions import TapeFields, corrected
from streamer.decoding.control import Skipped
from streamer.decoding.databento import LEAST_SCALED
from streamer.decoding.unpacking import Fields, follow
from streamer.decoding.values import (
    FINAL_NAMES,
    ID_NAMES,
    as_flag,
    as_id,
    as_number,
    is_final_flag,
    joined_symbol,
)
from streamer.events import OPTIONAL_NUMBERS, Bar, Event, Heartbeat, Rejection, Tick
from streamer.text import printable
from streamer.times import MILLISECOND, SECOND, format_time, parse_time

_LEFT_OUT = "\0"
_YEAR_2001, _YEAR_2255 = 10**12, 9 * 10**12  # in milliseconds
_TRADES_TO_LOOK_AT = 1000
_FINAL_NAMES, _ID_NAMES = frozenset(FINAL_NAMES), frozenset(ID_NAMES)


def in_the_future(time: int, symbol: str | None) -> Rejection:
    return Rejection("future", f"{format_time(time)} is over a day past the Kafka timestamp", symbol)


class FieldReader:
    """With `own`, it reads the messages that Streamer writes, which hold every field of an event.

    It adds to `notices` what the user should know.
    """

    def __init__(
        self, reading: ReadSettings, settings: Settings, notices: list[str], own: bool = False
    ) -> None:
        given = self._given = {field: name or _LEFT_OUT for field, name in reading.columns.items()}
        names = self._names = {field: field for field in FIELDS} | given
        self._own, self._symbol, self._quotes = own, reading.symbol, reading.quotes is not None
        self._features, self._zone = settings.features, settings.zone
        self._time_name, self._symbol_name = names["time"], names["symbol"]
        self._price_name, self._close_name, self._size_name = names["price"], names["close"], names["size"]
        self._has_id = "id" in given
        self._totals = settings.cumulative_volume
        self._optional = [names[field] for field in OPTIONAL_NUMBERS]
        self._joined = {field: given[field].split("+") for field in JOINABLE if "+" in given.get(field, "")}
        parts = [part for several in self._joined.values() for part in several]
        self.paths = {
            name: name.split(".") for name in (*given.values(), *parts, *self._features) if "." in name
        }
        prices = ("bid", "ask") if self._quotes else ("price", "close")
        self._prices = {name for field in prices for name in (names[field], names[field].rpartition(".")[2])}
        # A ticker feed has both a last price and the day's close.
        self._price_wins = "price" in given and "close" not in given
        self._candle_path = names["close"].rpartition(".")[0]
        self._flag_is_at_top = "final" not in given and not self._candle_path
        self._shift = settings.bar_length or 0 if reading.stamped == "open" else 0
        self._tape, self._follows_tape = TapeFields(reading.columns), settings.conditions is not None
        self._notices, self._to_look_at = notices, _TRADES_TO_LOOK_AT

    def has_price(self, fields: Fields) -> bool:
        return not self._prices.isdisjoint(fields)

    def with_paths(self, message: Fields) -> Fields:
        """The message, and at its top the fields that are named by a path, such as `k.c`."""
        found = {}
        for path, steps in self.paths.items():
            inner: Any = message
            for step in steps:
                inner = inner.get(step) if type(inner) is dict else None
            found[path] = inner
        return found | message

    def event(self, fields: Fields, key: bytes | None, latest: int | None, lone: bool) -> Event | Skipped:
        """`lone` says that the message holds one value, which makes a time a heartbeat."""
        symbol = None
        try:
            if self._joined:
                fields = {self._names[field]: self._join(fields, field) for field in self._joined} | fields
            # Nearly every feed sends milliseconds and plain text, which need no further call.
            time: Any = fields.get(self._time_name)
            is_plain = type(time) is int and _YEAR_2001 <= time < _YEAR_2255
            time = time * MILLISECOND if is_plain else self._time(fields, time)
            if not lone:
                name = fields.get(self._symbol_name)
                symbol = name if type(name) is str and name.isascii() else self._symbol_of(name, key)
            if latest is not None and time > latest:
                return in_the_future(time, symbol)
            return Heartbeat(time) if symbol is None else self._priced(fields, symbol, time)
        except ValueError as error:
            return Rejection("malformed", printable(str(error), 200), symbol)

    def _join(self, fields: Fields, field: str) -> str | float | None:
        parts = {name: fields[name] for name in self._joined[field] if fields.get(name) is not None}
        if field in ("symbol", "time"):
            return joined_symbol(list(map(str, parts.values()))) or None
        numbers = [as_number(value, name) for name, value in parts.items()]
        known = [number for number in numbers if number is not None]
        return sum(known) if known else None

    def _time(self, fields: Fields, value: Any) -> int:
        name = self._time_name
        if value is None:
            header = None if "time" in self._given else databento.header(fields)
            if header is None:
                raise _missing(name, "time")
            value = header["ts_event"]
        try:
            return parse_time(value, self._zone)
        except (ValueError, ArithmeticError):
            raise ValueError(f"{name} is not an ISO 8601 or epoch time from the years 1680 to 2259") from None

    def _symbol_of(self, value: object, key: bytes | None) -> str:
        try:
            if value is None:
                value = self._symbol or (key or b"").decode()
                if not value:
                    raise _missing(self._symbol_name.strip(_LEFT_OUT) or "symbol", "symbol")
            if type(value) not in (str, int):
                raise ValueError("the symbol is not text")
            return str(value).encode().decode()  # Refuses half a surrogate pair, which no output could hold.
        except UnicodeError:
            raise ValueError("the symbol is not UTF-8 text") from None

    def _priced(self, fields: Fields, symbol: str, time: int) -> Tick | Bar | Skipped:
        names = self._names
        features = self._features_of(fields) if self._features else ()
        if self._quotes:
            bid, ask = (_required(fields, names[side], side) for side in ("bid", "ask"))
            if (bid == 0) != (ask == 0) or min(bid, ask) == -1 < 0 < max(bid, ask):
                raise ValueError("the quote has only one side")
            by = databento.divisor(fields, fields.get(names["bid"])) if bid >= LEAST_SCALED else 1.0
            return Tick(symbol, time, (bid / by + ask / by) / 2, 0.0, features)
        price, close = fields.get(self._price_name), fields.get(self._close_name)
        is_bar = close is not None and (price is None or not self._price_wins)
        if is_bar and (type(close) is float or (close := as_number(close, names["close"])) is not None):
            return self._bar(fields, symbol, time, close, features)
        if type(price) is not float and (price := as_number(price, names["price"])) is None:
            raise self._no_price(fields)
        if type(size := fields.get(self._size_name)) is not float:
            size = 0.0 if names["size"] == _LEFT_OUT else _required(fields, names["size"], "size")
        if price >= LEAST_SCALED or price <= -LEAST_SCALED:
            price /= databento.divisor(fields, fields.get(names["price"]))
        trade_id = self._id(fields) if self._has_id or not _ID_NAMES.isdisjoint(fields) else None
        tick = Tick(symbol, time, price, size, features, trade_id)
        if self._own or self._totals:
            turnover = as_number(fields.get(names["turnover"]), names["turnover"])
            cumulative = self._own and fields.get("cumulative") is True
            tick = msgspec.structs.replace(tick, turnover=turnover, cumulative=cumulative)
        if self._follows_tape:
            letters = self._tape.letters(fields, in_letters=self._own)
            if letters is None:
                return "void"
            return msgspec.structs.replace(
                tick, conditions=letters, corrects=corrected(fields.get("corrects"))
            )
        if self._to_look_at:
            notice = self._tape.notice(fields)
            self._to_look_at = 0 if notice else self._to_look_at - 1
            self._notices += [notice] if notice else []
        return "cancels" if fields.get("corrects") else tick

    def _no_price(self, fields: Fields) -> ValueError:
        if "bid" in fields and "ask" in fields:
            return ValueError("it holds quotes, not trades; give --quotes mid, or --column price=bid")
        price, close = (self._names[field].strip(_LEFT_OUT) or field for field in ("price", "close"))
        return ValueError(f"no field {price} or {close}; name it with --column price= or close=")

    def _bar(self, fields: Fields, symbol: str, time: int, close: float, features: Any) -> Bar:
        o, h, l, volume, vwap, turnover = [
            value if (value := fields.get(name)) is None or type(value) is float else as_number(value, name)
            for name in self._optional
        ]
        final = None if self._flag_is_at_top and _FINAL_NAMES.isdisjoint(fields) else self._final(fields)
        if self._own:
            totals, partial = fields.get("cumulative") is True, fields.get("partial") is True
            labels = totals, final is not False, partial
            return Bar(symbol, time, close, o, h, l, volume, vwap, turnover, features, *labels)
        if final is not None and time % SECOND >= SECOND - MILLISECOND:
            time += SECOND - time % SECOND  # The candle is stamped with its last millisecond.
        end = time + self._shift
        if ("hd" in fields or "ts_event" in fields) and (header := databento.header(fields)):
            end = time + databento.BAR_LENGTHS.get(str(header.get("rtype")), self._shift)
            if abs(close) >= LEAST_SCALED:
                by = databento.divisor(fields, fields.get(self._names["close"]))
                close, o, h, l = close / by, o and o / by, h and h / by, l and l / by
        return Bar(symbol, end, close, o, h, l, volume, vwap, turnover, features, False, final is not False)

    def _final(self, fields: Fields) -> bool | None:
        """Whether the candle is finished, or `None` if it does not say."""
        if "final" in self._given:
            return as_flag(fields.get(self._given["final"]))
        for holder in (follow(fields, self._candle_path), fields) if self._candle_path else (fields,):
            if isinstance(holder, dict) and not _FINAL_NAMES.isdisjoint(holder):
                for name in FINAL_NAMES:
                    if type(value := holder.get(name)) is bool:
                        return value
                    if value is not None and is_final_flag(name, value):
                        return as_flag(value)
        return None

    def _id(self, fields: Fields) -> str | int | None:
        if self._has_id:
            return as_id(fields.get(self._given["id"]))
        value = next(fields[name] for name in ID_NAMES if name in fields)
        return value if self._own and type(value) in (str, int) else as_id(value)

    def _features_of(self, fields: Fields) -> tuple[float | None, ...]:
        holder = fields.get("features")
        holder = holder if isinstance(holder, dict) else {}
        return tuple(
            as_number((holder if self._own or name in holder else fields).get(name), name)
            for name in self._features
        )


def _missing(name: str, field: str) -> ValueError:
    return ValueError(f"no field {name}; name it with --column {field}=FIELD")


def _required(fields: Fields, name: str, field: str) -> float:
    if (number := as_number(fields.get(name), name)) is None:
        raise _missing(name, field)
    return number
