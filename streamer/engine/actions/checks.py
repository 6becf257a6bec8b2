"""Whether an action or an announcement can be used."""

import math
from numbers import Real
from typing import get_args

from msgspec.structs import replace

from streamer.engine.bars.validation import LARGEST, UnusableError, check_symbol, checked_time
from streamer.events import EVERY_SYMBOL, Action, ActionKind, Announcement
from streamer.times import LATEST

_LARGEST_SPLIT = 1e6
_MEANINGS = {
    "split": "the new shares for each old one, above 0",
    "dividend": "the cash for each share, from 0",
    "roll": "the new contract's price less the old one's",
}


def checked(event: Action | Announcement) -> Action | Announcement:
    """The event in plain types. One that cannot be used raises `UnusableError`."""
    if refusal := check_symbol(event.symbol):
        raise UnusableError(refusal.reason, refusal.detail)
    symbol, time = str(event.symbol), checked_time(event.time, LATEST)
    if isinstance(event, Announcement):
        if check_symbol(event.name):
            raise UnusableError("malformed", "an announcement needs a short name, such as earnings")
        return Announcement(symbol, time, str(event.name))
    if event.action not in get_args(ActionKind):
        kinds = ", ".join(get_args(ActionKind))
        raise UnusableError("malformed", f"unknown action {event.action!r:.40}; choose from {kinds}")
    if symbol == EVERY_SYMBOL:
        raise UnusableError("malformed", "an action is for one symbol; only an announcement may be for *")
    return replace(event, symbol=symbol, time=time, action=str(event.action), value=_value(event))


def _value(event: Action) -> float | str | None:
    kind, value = event.action, event.value
    if kind == "delist":
        return None
    if kind == "rename":
        if check_symbol(value) or value in (event.symbol, EVERY_SYMBOL):
            raise UnusableError("malformed", f"the value of a rename is the new name, not {value!r:.40}")
        return str(value)
    is_number = isinstance(value, Real) and not isinstance(value, bool) and abs(value) < LARGEST
    number = float(value) if is_number else math.nan  # type: ignore[arg-type]
    least = {"split": 1 / _LARGEST_SPLIT, "dividend": 0.0}.get(kind, -math.inf)
    if not least <= number <= (_LARGEST_SPLIT if kind == "split" else math.inf):
        shown = "empty" if value is None else f"{value!r:.40}"
        raise UnusableError("malformed", f"the value of a {kind} is {_MEANINGS[kind]}, not {shown}")
    return number
