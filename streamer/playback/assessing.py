"""From a replay to its book's risk, for `streamer.risk` and `streamer risk`."""

import difflib
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any

import numpy as np
from msgspec.structs import replace

from streamer.config import choices
from streamer.config.reading import ReadSettings
from streamer.desk.period import Period
from streamer.desk.risk.assessment import Assessment, History, Latest, Line, assess
from streamer.desk.risk.backtest import Backtest
from streamer.desk.risk.gathering import Gathering, renames
from streamer.desk.risk.past import SymbolPast, Times
from streamer.desk.risk.question import Question
from streamer.engine.core import Engine
from streamer.errors import StreamerError
from streamer.files.batch import Batch
from streamer.files.frames import Columns
from streamer.files.positions import Position, read_positions
from streamer.text import printable

_MOST_NAMED = 10
_TYPES = {"treatment": object, "zone": object, "scored": np.int64, "breaches": np.int64, "time": np.int64}


class Assessing:
    """`asked` has the arguments of `streamer.risk`, from `positions` to `benchmark`.

    Give `watch` the engine before it takes any bar, and `finish` after.
    """

    def __init__(self, asked: Mapping[str, Any], reading: ReadSettings, note: Callable[[str], None]) -> None:
        self._asked = asked
        self._question = Question.of(
            asked["confidence"], 1 if asked["horizons"] is None else asked["horizons"]
        )
        if asked["benchmark"] is not None:
            self._question = replace(self._question, benchmark=choices.text("benchmark", asked["benchmark"]))
        self._positions = (
            None if asked["positions"] is None else read_positions(asked["positions"], reading, note)
        )

    def settings(self, given: Mapping[str, Any], is_resumed: bool) -> dict[str, Any]:
        """Those to insist on. A checkpoint may have more horizons than are asked about."""
        if is_resumed:
            return {name: value for name, value in given.items() if name != "horizons"}
        return self._question.with_needs(given)

    def watch(self, engine: Engine) -> Callable[[Batch], None]:
        """The listener for the engine's records."""
        asked, stored = self._asked, engine.settings
        question = replace(self._question, period=Period.of(asked["since"], asked["until"], stored.zone))
        if asked["horizons"] is None:
            question = replace(question, horizons=tuple(sorted(stored.horizons)))
        question.require_needs(stored)
        sides = None
        if self._positions is not None:
            sides = {each: 1.0 for each in [question.benchmark] if each is not None}
            sides |= {symbol: sum(held) for symbol, held in self._positions.items()}
        self._question, self._gathering = question, Gathering(engine, question, sides)
        self._listen(
            Batch.of_records(record for symbol in engine.symbols for record in engine.latest(symbol))
        )
        return self._listen

    def finish(self, engine: Engine) -> Assessment:
        pasts, positions = self._gathering.finish(), self._positions
        if positions is None:
            positions = {symbol: Position(1.0) for symbol in pasts if symbol in engine.symbols}
        _require_known("a position in", positions, pasts, engine)
        _require_known("the benchmark", [self._question.benchmark], pasts, engine)
        values = {symbol: _value(held, pasts[symbol]) for symbol, held in positions.items() if any(held)}
        if not values:
            raise StreamerError("no bar has closed, so there is no risk to measure")
        return assess(pasts, dict(sorted(values.items())), self._question)

    def _listen(self, batch: Batch) -> None:
        self._gathering.extend(batch.by_symbol())


def _require_known(what: str, symbols: Iterable[str | None], pasts: Container[str], engine: Engine) -> None:
    if unknown := [symbol for symbol in symbols if symbol is not None and symbol not in pasts]:
        known = {symbol.upper(): symbol for symbol in engine.symbols}
        near = difflib.get_close_matches(unknown[0].upper(), known, 1)
        more = f" and {len(unknown) - _MOST_NAMED:,} more" if len(unknown) > _MOST_NAMED else ""
        advice = f"did you mean {known[near[0]]}?" if near else "add its bars, or leave it out"
        for each in renames(engine):
            advice = f"{each.symbol} was renamed to {each.value}" if each.symbol == unknown[0] else advice
        named = ", ".join(unknown[:_MOST_NAMED]) + more
        raise StreamerError(printable(f"there is {what} {named}, of which no bar is known; {advice}", 600))


def _value(held: Position, past: SymbolPast) -> float:
    if past.close <= 0:
        raise StreamerError(
            f"the last close of {printable(past.symbol)} is {past.close:g}, and a loss is measured as a "
            "share of the price; leave it out of the positions"
        )
    return held.value + held.quantity * past.close


def latest_table(found: Assessment) -> Columns:
    table = _fields(found.lines, "latest", Latest.__struct_fields__)
    return _keys(found.lines, 1) | table | {"time": _moments(table["time"])}


def history_table(found: Assessment) -> Columns:
    parts = zip(*(line.history for line in found.lines), strict=True)
    table = dict(zip(History._fields, map(np.concatenate, parts), strict=True))
    keys = _keys(found.lines, [len(line.history.time) for line in found.lines])
    return keys | table | {"time": _moments(table["time"])}


def backtest_table(found: Assessment) -> Columns:
    return _keys(found.lines, 1) | _fields(found.lines, "backtest", Backtest.__struct_fields__)


TABLES = {"latest": latest_table, "history": history_table, "backtest": backtest_table}


def _keys(lines: list[Line], repeats: int | list[int]) -> Columns:
    symbols, horizons = np.array([line.symbol for line in lines], object), [line.horizon for line in lines]
    return {"symbol": symbols.repeat(repeats), "horizon": np.repeat(horizons, repeats)}


def _fields(lines: list[Line], part: str, names: tuple[str, ...]) -> Columns:
    parts = [getattr(line, part) for line in lines]
    return {
        name: np.array([getattr(each, name) for each in parts], _TYPES.get(name, float)) for name in names
    }


def _moments(nanoseconds: Times) -> Any:
    """In microseconds, as in a frame of forecasts."""
    return (nanoseconds // 1000).view("M8[us]")
