"""An order, checked, from what a user gave as keywords, a table's row or a query."""

import contextlib
import datetime
import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral
from typing import Any

import msgspec

from streamer.config import choices
from streamer.errors import UsageError
from streamer.events import MAX_SYMBOL_LENGTH
from streamer.text import brief
from streamer.times import DAY, HOUR, MINUTE, SECOND, parse_time

LEAST_QUANTITY, MOST_QUANTITY = 1e-15, 1e15
"""Below the most, a float counts single shares exactly."""

_LONGEST_TEXT = 200
_CLOCK = re.compile(r"(\d\d?)(?:[:.h]?([0-5]\d)(?::([0-5]\d)(?:\.0+)?)?)? ?(?:([ap])\.?m\.?)?", re.IGNORECASE)
# The digits are FIX's codes.
_SIDES = {
    **dict.fromkeys(("buy", "b", "1", "long", "cover", "buy to cover"), "buy"),
    **dict.fromkeys(("sell", "s", "2", "-1", "5", "short", "ss", "sell short", "short sell"), "sell"),
}


class TimeOfDay(msgspec.Struct, frozen=True, gc=False):
    """On the market's clock, in nanoseconds after midnight."""

    since_midnight: int


class Order(msgspec.Struct, frozen=True, gc=False):
    """`start` and `end` are times of day, or whole times in nanoseconds."""

    symbol: str
    quantity: float
    id: str | int | None = None
    side: str | None = None
    start: TimeOfDay | int | None = None
    end: TimeOfDay | int | None = None
    done: float = 0.0
    lot: float | None = None
    max_participation: float | None = None
    close_share: float = 0.0

    @property
    def name(self) -> str:
        """For a message."""
        symbol = brief(self.symbol)
        return symbol if self.id in (None, self.symbol) else f"{symbol} (order {brief(str(self.id))})"

    @property
    def to_do(self) -> float:
        """What is not done. In decimals, 0.3 less 0.1 is two whole lots of 0.1."""
        if self.quantity.is_integer() and self.done.is_integer():
            return self.quantity - self.done
        return float(Decimal(repr(self.quantity)) - Decimal(repr(self.done)))


FIELDS = Order.__struct_fields__


def checked_terms(given: Mapping[str, Any], zone: str) -> dict[str, Any]:
    """Some of an order's fields, each in its own type. `None` means not given."""
    for name in given:
        if name not in FIELDS:
            raise UsageError(f"an order has no {brief(name)!r}; choose from {', '.join(FIELDS)}")
    return {name: _term(name, value, zone) for name, value in given.items() if value is not None}


def order_of(terms: Mapping[str, Any]) -> Order:
    """The order that has these checked terms, if they are enough and agree."""
    for name in ("symbol", "quantity"):
        if name not in terms:
            raise UsageError(f"an order needs a {name}")
    order = Order(**terms)
    if order.done > order.quantity:
        raise UsageError(f"done must be at most the quantity, {order.quantity:.15g}, not {order.done:.15g}")
    if order.lot and order.quantity / order.lot > MOST_QUANTITY:
        raise UsageError(f"a lot of {order.lot:g} is too small for a quantity of {order.quantity:.15g}")
    start, end = order.start, order.end
    if isinstance(start, int) and isinstance(end, int) and start >= end:
        raise UsageError("end must be after start")
    return order


def _number(name: str, value: Any) -> float:
    """A number, or its text. A share may be written as a percentage."""
    if isinstance(value, str) and len(value) <= _LONGEST_TEXT:
        text = value.strip()
        is_percentage = text.endswith("%") and name in ("max_participation", "close_share")
        with contextlib.suppress(ValueError):
            return float(text[:-1]) / 100.0 if is_percentage else float(text)
    return choices.number(name, brief(value) if isinstance(value, str) else value)


def is_time_of_day(text: str) -> bool:
    return _CLOCK.fullmatch(text) is not None


def _term(name: str, value: Any, zone: str) -> Any:
    match name:
        case "symbol":
            return _text(name, value, MAX_SYMBOL_LENGTH)
        case "id":
            return int(value) if isinstance(value, Integral) else _text(name, value, _LONGEST_TEXT)
        case "side":
            return _side(_text(name, value, _LONGEST_TEXT))
        case "start" | "end":
            return _moment(name, value, zone)
        case "max_participation" | "close_share":
            return _share(name, _number(name, value))
    return _amount(name, _number(name, value))


def _text(name: str, value: Any, longest: int) -> str:
    text = choices.text(name, str(value) if isinstance(value, Integral) else value).strip()
    if not 0 < len(text) <= longest:
        raise UsageError(f"{name} must have from 1 to {longest} characters, not {len(text):,}")
    return text


def _side(text: str) -> str:
    if side := _SIDES.get(re.sub(r"[ _-]+(?=\D)", " ", text.lower())):
        return side
    raise UsageError(f"side must be buy or sell, not {brief(text)!r}")


def _amount(name: str, amount: float) -> float:
    least = 0.0 if name == "done" else LEAST_QUANTITY
    if not least <= amount <= MOST_QUANTITY:
        advice = "; to sell, give the side" if name == "quantity" and amount < 0 else ""
        raise UsageError(f"{name} must be from {least:g} to {MOST_QUANTITY:g}, not {amount:.15g}{advice}")
    return amount


def _share(name: str, share: float) -> float:
    if not 0.0 <= share <= 1.0 or (name == "max_participation" and not share):
        least = "from 0" if name == "close_share" else "above 0 and up"
        raise UsageError(f"{name} must be {least} to 1, such as 0.1 or 10%, not {share:g}")
    return share


def _moment(name: str, value: Any, zone: str) -> TimeOfDay | int:
    """A time of day, such as `10:15`, `1015` or `2:30 pm`, or a whole time, such as `2024-12-10 10:15`."""
    if isinstance(value, datetime.timedelta) and datetime.timedelta() <= value <= datetime.timedelta(1):
        return TimeOfDay(round(value.total_seconds()) * SECOND)
    text = str(value).strip()
    if (clock := _CLOCK.fullmatch(text)) and (clock[2] or clock[4]) and not isinstance(value, float):
        hour, half = int(clock[1]), (clock[4] or "").lower()
        since_midnight = (hour % 12 + 12 * (half == "p") if half else hour) * HOUR
        since_midnight += int(clock[2] or 0) * MINUTE + int(clock[3] or 0) * SECOND
        if since_midnight <= DAY and (hour <= 12 or not half):
            return TimeOfDay(since_midnight)
    # What is no longer than a date has no time of day in it.
    elif len("2024-12-10") < len(text) <= _LONGEST_TEXT:
        with contextlib.suppress(ValueError):
            return parse_time(value, zone)
    raise UsageError(
        f"{name} must be a time of day on the market's clock, such as 10:15, or a whole time, "
        f"such as 2024-12-10T10:15, not {brief(text)!r}"
    )
