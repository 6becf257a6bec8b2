"""Keeping, of a replay's records and its engine's state, the little that risk needs."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from operator import attrgetter

import numpy as np

from streamer.desk.risk.past import SymbolPast, Times
from streamer.desk.risk.question import Question
from streamer.engine.columns import Forecasts
from streamer.engine.core import Engine
from streamer.engine.scoring.scoreboard import SymbolScores
from streamer.events import Action
from streamer.times import parse_time
from streamer_models.base.compiled import Array

_Piece = tuple[Times, Array]
"""Some bars' times, and a row of numbers for each."""


class Gathering:
    """`sides` has the symbols that are wanted, with a negative number for a short. `None` is all, long.

    Make it before the engine takes new bars, which push out the moves that a checkpoint kept.
    """

    def __init__(self, engine: Engine, question: Question, sides: Mapping[str, float] | None) -> None:
        self._engine, self._question, self._sides = engine, question, sides
        self._pieces: dict[str, dict[str, list[_Piece]]] = {"close": {}, "volatility": {}}
        self._stored = {symbol: engine.moves(symbol) for symbol in engine.symbols if self._side(symbol, {})}

    def extend(self, forecasts: Iterable[Forecasts]) -> None:
        later_names = {each.symbol: str(each.value) for each in renames(self._engine)}
        for made in forecasts:
            if made.target in self._pieces and (side := self._side(made.symbol, later_names)):
                places = [made.horizons.index(horizon) for horizon in self._question.forecast_horizons]
                if made.target == "close":
                    columns = [made.baseline[:, places[0]], *self._limits(made, places, side)]
                else:
                    # The variance model's own, which is there before the warm-up ends.
                    columns = [made.values[:, places, -1]]
                piece = made.time.copy(), np.column_stack([made.observed, *columns])
                self._pieces[made.target].setdefault(made.symbol, []).append(piece)

    def finish(self) -> dict[str, SymbolPast]:
        """Under each symbol's present name."""
        done = (each for each in renames(self._engine) if not self._engine.diary.successions.has(each))
        for _, together in groupby(done, attrgetter("time")):
            self._rename(list(together))
        scores, (prices, sizes) = self._engine.scoreboard().symbols, self._pieces.values()
        symbols = sorted(symbol for symbol in prices if prices[symbol] and sizes.get(symbol))
        return {
            each: self._past(each, prices.pop(each), sizes.pop(each), scores.get(each)) for each in symbols
        }

    def _side(self, symbol: str, later_names: Mapping[str, str]) -> float:
        """1 for a long, -1 for a short, and 0 for a symbol that is wanted under none of its names."""
        if self._sides is None:
            return 1.0
        for _ in range(len(later_names) + 1):
            if symbol in self._sides:
                return -1.0 if self._sides[symbol] < 0 else 1.0
            if (symbol := later_names.get(symbol, "")) == "":
                break
        return 0.0

    def _limits(self, made: Forecasts, places: list[int], side: float) -> tuple[Array, Array]:
        """The value at risk and the shortfall, as shares of the last close."""
        tail = made.probabilities.index(self._question.confidence if side < 0 else self._question.chance)
        # The baseline is the last close in the prices that will be traded, after any split or dividend.
        close = np.where(made.ready & (made.baseline > 0), made.baseline, np.nan)[:, places, None]
        losses = side * (1 - made.quantiles[:, places, tail] / close)
        return losses[..., 0], losses[..., 1]

    def _rename(self, actions: Sequence[Action]) -> None:
        """What an old name has from after the rename is another symbol's."""
        for by_symbol in self._pieces.values():
            held = {each.symbol: by_symbol.pop(each.symbol, []) for each in actions}
            for each in actions:
                for piece in held[each.symbol]:
                    name = str(each.value) if piece[0][0] < each.time else each.symbol
                    by_symbol.setdefault(name, []).append(piece)
        stored = {each: self._stored.pop(each.symbol) for each in actions if self._stored_before(each)}
        self._stored |= {str(each.value): moves for each, moves in stored.items()}

    def _stored_before(self, rename: Action) -> bool:
        return rename.symbol in self._stored and bool((self._stored[rename.symbol][0] < rename.time).all())

    def _past(
        self, symbol: str, prices: list[_Piece], sizes: list[_Piece], scores: SymbolScores | None
    ) -> SymbolPast:
        """`scores` is `None` for a symbol that the engine has forgotten."""
        rings = [self._stored.pop(symbol)] if symbol in self._stored else []
        rings += [] if scores is None else [self._engine.moves(symbol)]
        time: Times = np.unique(np.concatenate([each[0] for each in (*prices, *rings)]))
        if scores is not None and len(time) == scores.bars - 1:
            # The first bar has no move, so the state's moves lack it.
            time = np.append(parse_time(scores.first_time), time)
        table = _laid_out(prices, time)
        (close, before), (var, es) = table.T[:2], np.hsplit(table[:, 2:], 2)
        for applied, factor in self._engine.adjustments(symbol):
            row = np.searchsorted(time, applied) - 1
            before[row] = close[row] * factor

        # In the state's single precision, a figure is the same wherever its bars came from.
        table = _laid_out(sizes, time).astype(np.float32).astype(float)
        move, volatility = np.append(np.nan, np.copysign(table[1:, 0], close[1:] - before[:-1])), table[:, 1:]
        for times, moves, forecasts in rings:
            rows = np.searchsorted(time, times)
            move[rows], volatility[rows[rows > 0] - 1, 0] = moves, forecasts[rows > 0]
        is_whole = scores is None or len(time) >= scores.bars
        return SymbolPast(symbol, time, move, volatility, var, es, close.item(-1), is_whole)


def renames(engine: Engine) -> list[Action]:
    """All that the engine has been told of, in order of time."""
    events = (each for page in engine.diary.pages.values() for each in page.events)
    found = (each for each in events if isinstance(each, Action) and each.action == "rename")
    return sorted(found, key=attrgetter("time"))


def _laid_out(pieces: Sequence[_Piece], time: Times) -> Array:
    """A row for each time. Of a record that was published again, the last counts."""
    table = np.full((len(time), pieces[0][1].shape[1]), np.nan)
    for times, rows in pieces:
        table[np.searchsorted(time, times)] = rows
    return table
