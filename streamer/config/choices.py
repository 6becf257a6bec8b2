"""Turning what a user gave for a setting into the one form that is stored."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta, tzinfo
from decimal import Decimal
from numbers import Real
from typing import Any

from streamer.errors import UsageError

MOST_HORIZONS, LONGEST_HORIZON, MOST_LEVELS, MOST_QUANTILES = 100, 1000, 9, 32
FURTHEST_TAIL = 0.001
_LOWEST_LEVEL, _HIGHEST_LEVEL = 0.5, 0.99

_RANGE = re.compile(r"(\d{1,18})\s*-\s*(\d{1,18})")


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise UsageError(f"{name} must be text, not {value!r}")
    try:
        return value.encode().decode()
    except UnicodeEncodeError:
        raise UsageError(f"{name} is not valid Unicode") from None


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise UsageError(f"{name} must be a number, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        return math.inf


def whole(name: str, value: Any, most: int = 2**62) -> int:
    """A count from 1 to `most`. It may come as a float, such as `1e5`."""
    size = number(name, value)
    if not size > 0:
        raise UsageError(f"{name} must be above 0, not {value}")
    if size > most:
        raise UsageError(f"{name} must be at most {most:,}, not {value}")
    if not size.is_integer():
        raise UsageError(f"{name} must be a whole number, not {value}")
    return int(value)


def flag(name: str, value: object) -> bool:
    if value not in (True, False):
        raise UsageError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def names(name: str, given: Any) -> tuple[str, ...]:
    """One name or several, without repeats."""
    return tuple(dict.fromkeys(text(name, each) for each in several(given)))


def targets(given: Any) -> tuple[str, ...]:
    return names("a target", _items(given))


def models(given: Any) -> tuple[str, ...]:
    items = list(_items(given))
    for each in items:
        if hasattr(each, "learn_one"):
            raise UsageError('models takes names; give a regressor of your own as regressors={"mine": model}')
    return names("a model", items)


def zone(given: Any) -> str:
    """The name of a zone, which may come as zoneinfo's or pytz's object, such as a frame's index has."""
    name = getattr(given, "key", None) or getattr(given, "zone", given)
    if isinstance(name, tzinfo):
        if name.utcoffset(None) != timedelta(0):
            raise UsageError(f"timezone needs a zone with a name, such as America/New_York, not {name!r}")
        return "UTC"
    return text("timezone", name)


def horizons(given: Any) -> tuple[int, ...]:
    """Numbers of bars, each given alone or in a range.

    >>> horizons("1-3,20")
    (1, 2, 3, 20)
    """
    found: dict[int, None] = {}
    for item in _items(given):
        span = _RANGE.fullmatch(item) if isinstance(item, str) else None
        ends = span.groups() if span else (item, item)
        first, last = (whole("a horizon", _read("a horizon", end), LONGEST_HORIZON) for end in ends)
        if first > last:
            raise UsageError(f"the horizons {item} run backwards; write {last}-{first}")
        found.update(dict.fromkeys(range(first, last + 1)))
        if len(found) > MOST_HORIZONS:
            raise UsageError(f"a run takes at most {MOST_HORIZONS} horizons; choose some, such as 1,5,20")
    if not found:
        raise UsageError("there is no horizon; give at least one, such as 1")
    return tuple(found)


def levels(given: Any) -> tuple[float, ...]:
    found: dict[float, None] = {}
    for item in _items(given):
        level = number("level", _read("level", item))
        if not _LOWEST_LEVEL <= level <= _HIGHEST_LEVEL:
            is_percentage = _LOWEST_LEVEL <= level / 100 <= _HIGHEST_LEVEL
            advice = f"; write {level:g}% as {level / 100:g}" if is_percentage else ""
            raise UsageError(f"level must be from {_LOWEST_LEVEL} to {_HIGHEST_LEVEL}, not {level:g}{advice}")
        found[level] = None
        if len(found) > MOST_LEVELS:
            raise UsageError(f"a run takes at most {MOST_LEVELS} levels")
    return tuple(found)


def quantiles(given: Any) -> tuple[float, ...]:
    """Probabilities, in rising order.

    >>> quantiles("0.99,0.01")
    (0.01, 0.99)
    """
    found: set[float] = set()
    for item in _items(given):
        found.add(probability("a quantile", _read("a quantile", item)))
        if len(found) > MOST_QUANTILES:
            raise UsageError(f"a run takes at most {MOST_QUANTILES} quantiles")
    return tuple(sorted(found))


def probability(name: str, given: Any, least: float = FURTHEST_TAIL) -> float:
    """Rounded, so that 1 - 0.99 names the same column as 0.01."""
    value, most = round(number(name, given), 12), 1 - FURTHEST_TAIL
    if not least <= value <= most:
        advice = f"; write {value:g}% as {value / 100:g}" if max(100 * least, 1) <= value < 100 else ""
        raise UsageError(f"{name} must be from {least:g} to {most:g}, not {value:g}{advice}")
    return value


def parameters(given: Any) -> dict[str, dict[str, Any]]:
    """For each model, its parameters by name."""
    if not isinstance(given, Mapping) or not all(isinstance(each, Mapping) for each in given.values()):
        raise UsageError('parameters takes a dictionary for each model, such as {"lsvr": {"window": 256}}')
    return {
        text("a model", model): {
            text("a parameter", name): parameter(f"{model}'s {name}", value) for name, value in values.items()
        }
        for model, values in given.items()
    }


def parameter(name: str, value: Any) -> Any:
    """A model's parameter in Python's own types, with tuples for lists."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(parameter(name, each) for each in value)
    if isinstance(value, str):
        return text(name, value)
    if value is None or isinstance(value, bool) or (isinstance(value, int) and abs(value) < 2**63):
        return value
    return number(name, value)


def several(given: Any) -> Iterable[Any]:
    """The values of a setting that takes one or many."""
    is_one = isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
    return (given,) if is_one else given


def _items(given: Any) -> Iterator[Any]:
    """Each of the values given, where text may hold several with commas between them."""
    for each in several(given):
        if isinstance(each, str):
            yield from (part.strip() for part in each.split(","))
        else:
            yield each


def _read(name: str, item: Any) -> Any:
    if not isinstance(item, str):
        return item
    try:
        return int(item) if item.isdecimal() else float(item)
    except ValueError:
        raise UsageError(f"{name} must be a number, not {item!r}") from None
