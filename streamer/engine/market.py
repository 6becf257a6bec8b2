"""What a symbol's bars say of its market, whatever is forecast: the models' inputs, and the variance ahead.

It is worked out once for a run of bars, and the symbol's targets share it.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.config import Settings
from streamer.engine.averages import HALT, is_halted
from streamer.engine.horizons import Horizon, horizon_table
from streamer.engine.inputs import formulas, usual_moves
from streamer.engine.inputs.features import FORMS, Feature, describe
from streamer.engine.inputs.layout import MOST_OWN, layout_of
from streamer.engine.inputs.prices import Prices, advance, rescale
from streamer.engine.inputs.usual_moves import UsualMove, UsualMoves
from streamer.engine.news import names_between
from streamer.engine.run import BarRun, PlacedBar
from streamer.engine.state.handle import Handle, Holder
from streamer.engine.state.schema import ONE, Arrays, Grid, Record, Single, Stored, Table, columns
from streamer.engine.variance import model, reactions, sizes, wild
from streamer.engine.variance.model import PendingVariance, Variance, VarianceHorizon
from streamer.engine.variance.reactions import Reactions
from streamer.engine.variance.season import Season
from streamer.engine.variance.sizes import Sizes
from streamer.events import Bar
from streamer_models.base.compiled import Array, compiled
from streamer_models.indicators import formulas as indicators

_FORMS = len(FORMS)


MOVES_KEPT = 1024
# In volatilities: what a wild move counts for in the variance's regression, whose memory is long.
_WILD_SQUARE = 2.0


class PastMove(Record):
    """For whoever works out a book's risk."""

    time: int
    move: Single
    volatility: Single  # What had been forecast for it.
    low: Single = math.nan  # The moves to the bar's low and high, if it had them.
    high: Single = math.nan


class MarketState(Record):
    kept: int  # How many moves have gone into the ring.
    variance: Variance  # Of the coming bar.
    reactions: Reactions
    wild_bars: int
    wild_move: float  # The last bar's, if it was wild. `prices` and `sizes` had been as these two say.
    calm_prices: Prices
    calm_sizes: Sizes
    prices: Prices
    usual: UsualMoves
    sizes: Sizes
    indicators: Array = indicators.new_state()


class Market(NamedTuple):
    state: Annotated[Table[MarketState], ONE]
    moves: Annotated[Array, "lag"]
    features: Annotated[Table[Feature], "feature"]
    usual_moves: Annotated[Table[UsualMove], "slot"]
    seasons: Annotated[Table[Season], "slot"]
    horizons: Annotated[Table[VarianceHorizon], "horizon"]
    pending: Annotated[Table[PendingVariance], "pending"]
    past: Annotated[Table[PastMove], "move"]


class Conditions(Record):
    """The market after one bar."""

    change: float  # Of the close, in its own units,
    move: float  # and as the variance measures it.
    reference: float
    scale: float  # The usual size of a change. It is zero until the first.
    activity: float
    halted: bool
    is_positive: bool
    news: int  # A bit for each name that the bar reacted to.
    wildness: int
    log_change: float  # If it is wild.
    wild_bars: int  # So far.


class Readings(NamedTuple):
    """A row for each bar of a run."""

    conditions: Table[Conditions]
    variances: Grid[Variance]
    inputs: Array

    def only(self, bars: NDArray[np.bool_]) -> "Readings":
        return Readings(columns(self.conditions)[bars], columns(self.variances)[bars], self.inputs[bars])


class MarketPlan:
    """What all symbols' markets share."""

    def __init__(self, settings: Settings, with_indicators: bool) -> None:
        ahead, layout = sorted({1, *settings.horizons}), layout_of(settings.lags, settings.features, ())
        self.horizons = horizon_table(ahead)
        self._with_indicators, self._inputs = with_indicators, layout.first_own + MOST_OWN
        self._features = len(settings.features)
        self._lengths = {"lag": layout.moves, "feature": self._features}
        self._lengths |= {"horizon": len(ahead), "pending": sum(ahead)}
        self._singles: dict[str | None, Readings] = {}

    def new(self, slots: int, stored: Stored | None = None) -> Arrays[Market]:
        market = Arrays(Market, self._lengths | {"slot": slots})
        if stored is not None:
            market.load(stored, "market")
            market.require({"move": _kept(market)}, "market")
        return market

    def room(self, name: str | None, bars: int) -> Readings:
        """For the readings of the market with this name. That for a single bar is used again."""
        if bars > 1:
            return self._readings(bars)
        return self._singles.get(name) or self._singles.setdefault(name, self._readings(1))

    def read(
        self, arrays: Arrays[Market], run: Holder[BarRun], bars: Sequence[Bar], readings: Readings
    ) -> int:
        """Take in a run of `bars`, and count the wild ones."""
        if (room := len(arrays.now.past)) < MOVES_KEPT and (needed := _kept(arrays) + len(bars)) > room:
            arrays.grow({"move": min(2 * needed - 1, MOVES_KEPT)})
        market = arrays.now
        if count := self._features:
            first = len(formulas.NAMES) + len(market.moves)
            given = [bar.features or (None,) * count for bar in bars]
            readings.inputs[:, first : first + _FORMS * count : _FORMS] = given
        workspace = arrays.handle(len(bars) == 1, run, _Workspace, market, self.horizons, readings)
        return _step(workspace, self._with_indicators)

    def _readings(self, bars: int) -> Readings:
        variances: Any = np.empty((bars, len(self.horizons)), Variance.dtype)
        return Readings(np.zeros(bars, Conditions.dtype), variances, np.empty((bars, self._inputs)))


def save(market: Arrays[Market], slots: Sequence[int]) -> Stored:
    """`slots` are the rows of the tables of slots to keep."""
    return market.save({"slot": slots, "move": range(_kept(market))})


def past_moves(market: Arrays[Market]) -> np.ndarray:
    """The `PastMove`s, oldest first."""
    count = int(market.now.state[0].kept)
    return columns(market.now.past)[np.arange(count - _kept(market), count) % MOVES_KEPT]


def _kept(market: Arrays[Market]) -> int:
    return min(int(columns(market.now.state)["kept"].item()), MOVES_KEPT)


class _Workspace(NamedTuple):
    market: Market
    horizons: Table[Horizon]
    out: Readings


@compiled
def _step(workspace: Handle[_Workspace], with_indicators: bool) -> int:
    """Take in each bar of the run. A feature's value is read from where its first input goes."""
    market, horizons, out = workspace.value
    run: BarRun = workspace.other.value
    state, rows, coming, seasons = market.state[0], run.rows, run.coming, market.seasons
    prices, usual, recent = state.prices, state.usual, state.sizes
    wild_before = state.wild_bars
    for n in range(len(run.bars)):
        bar, inputs, now = run.bars[n], out.inputs[n], out.conditions[n]
        was_steady, had_close, now.news, now.move = prices.steady, prices.has_close, 0, 0.0
        if had_close:
            before, until = (recent.day, bar.day) if bar.is_dated else (recent.time, bar.time)
            now.news = names_between(run.news, bar.is_dated, before, until)
            now.move = sizes.move_between(prices, prices.close, bar.close)
            past, expected = market.past[state.kept % MOVES_KEPT], state.variance
            past.time, past.move = bar.time, now.move
            past.low = past.high = math.nan
            if bar.high >= bar.low:
                past.low = sizes.move_between(prices, prices.close, min(bar.low, bar.close))
                past.high = sizes.move_between(prices, prices.close, max(bar.high, bar.close))
            past.volatility = math.sqrt(expected.within + expected.gaps + expected.news)
            state.kept += 1
        share, most = _screen(state, market.moves, bar, now)
        sizes.update(recent, seasons, rows, prices, bar, share, most)
        size, last = prices.size.value, prices.close
        advance(prices, market.moves, bar, share)
        if state.wild_move:
            # The price's own units may have changed.
            prices.size.value, prices.reference = size * bar.close / last, bar.close

        if prices.fraction.still <= HALT:
            usual_moves.learn(usual, market.usual_moves, rows, prices.step, was_steady)
        minute = coming[bar.next].slot + 0 if bar.known else -1
        smooth = usual_moves.expect(usual, market.usual_moves, rows, minute, prices.steady)
        scale = formulas.write(prices, usual, smooth, market.moves, bar, inputs)
        at = formulas.MOVES + len(market.moves)
        for feature in market.features:
            forms = describe(feature, inputs[at], bar.close, scale, prices.steady * prices.reference)
            inputs[at], inputs[at + 1], inputs[at + 2] = forms
            at += _FORMS
        if with_indicators:
            indicators.update_scaled(
                state.indicators, bar.open, bar.high, bar.low, bar.close, bar.volume, scale, inputs[at:]
            )
        now.change, now.reference = market.moves[0], prices.reference
        now.is_positive, now.wild_bars = prices.signed_for == 0, state.wild_bars
        now.scale, now.activity = scale, inputs[formulas.VOLUME]
        now.halted = is_halted(prices.fraction) or scale == 0.0

        # The horizons rise, so each one's sum of the season goes on from the one before.
        season, total, ahead = seasons[rows[bar.slot]].excess, 0.0, 0
        for i in range(len(horizons)):
            horizon, variance = horizons[i], out.variances[n, i]
            while ahead < horizon.bars:
                if ahead < bar.known:
                    season = seasons[rows[coming[bar.next + ahead].slot]].excess
                total, ahead = total + (1.0 + season) * (1.0 + season), ahead + 1
            model.learn(recent, horizon, market.horizons[i], market.pending, bar)
            variance.within = model.predict(recent, horizon, market.horizons[i], market.pending, bar, total)
            model.add_gaps(recent, seasons, rows, bar, coming, horizon.bars, variance)
            model.add_news(recent, state.reactions, seasons, run, bar, horizon.bars, total, variance)
        state.variance = out.variances[n, 0]
    return state.wild_bars - wild_before


@compiled
def _screen(state: MarketState, moves: Array, bar: PlacedBar, now: Conditions) -> tuple[float, float]:
    """Allow for news and a wild bar. Returns the share of its moves that counts, and the most that can."""
    prices, ordinary = state.prices, state.variance.within + state.variance.gaps
    expected = 1.0 + reactions.multiple(state.reactions, now.news, bar.daily)
    volatility = math.sqrt(ordinary * expected)
    now.wildness = wild.wildness(prices, bar, volatility, state.wild_move, state.wild_move != 0.0)
    state.wild_move = 0.0
    if now.news and ordinary > 0.0 and now.wildness != wild.SPLIT and not state.sizes.halted:
        reactions.learn(state.reactions, now.news, bar.daily, now.move * now.move / ordinary)
    if not now.wildness:
        return 1.0 / math.sqrt(expected), math.inf
    state.wild_bars += 1
    now.log_change = math.log(bar.close / prices.close)
    if now.wildness == wild.RETURN:
        squares, day, time = state.sizes.squares, state.sizes.day, state.sizes.time
        state.prices, state.sizes = state.calm_prices, state.calm_sizes
        state.sizes.squares, state.sizes.day, state.sizes.time = squares, day, time
        # Its open or its range may still show the wrong price.
        true_range = math.log(bar.high / bar.low) if bar.low > 0.0 else 0.0
        return min(
            1.0, state.sizes.moving.value / true_range
        ) if true_range else 1.0, _WILD_SQUARE * volatility
    state.wild_move, state.calm_prices, state.calm_sizes = now.log_change, prices, state.sizes
    if now.wildness == wild.SPLIT:
        rescale(prices, moves, (bar.open if bar.open > 0.0 else bar.close) / prices.close)
    return 1.0 / math.sqrt(expected), _WILD_SQUARE * volatility
