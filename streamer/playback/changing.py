"""Changes to a stored state, which `streamer state` and a result's methods share."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import msgspec

from streamer.engine.core import Engine
from streamer.errors import UsageError
from streamer.files.reading import Carryover

Change = Callable[[Engine, Carryover], tuple[Engine, Carryover]]
"""It may alter the engine that it is given, or give another."""


def dropping(symbols: Iterable[str] | str) -> Change:
    def change(engine: Engine, carryover: Carryover) -> tuple[Engine, Carryover]:
        engine.drop(symbols)
        return engine, carryover

    return change


def renaming(mapping: Mapping[str, str]) -> Change:
    if not isinstance(mapping, Mapping):
        raise UsageError('give the new names by the old ones, such as {"FB": "META"}')

    def change(engine: Engine, carryover: Carryover) -> tuple[Engine, Carryover]:
        engine.rename(mapping)
        repeats = {mapping.get(symbol, symbol): each for symbol, each in carryover.repeats.items()}
        return engine, msgspec.structs.replace(carryover, repeats=repeats)

    return change


def adding(**more: Any) -> Change:
    """`more` are those of `Engine.extended`."""
    if all(each is None for each in more.values()):
        raise UsageError("name what to add: a target, a horizon, a level or a quantile")
    return lambda engine, carryover: (engine.extended(**more), carryover)
