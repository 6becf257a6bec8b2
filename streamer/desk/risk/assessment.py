"""The risk of each position and of their book: now, at every past bar, and how that held."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from streamer.desk.period import Period
from streamer.desk.risk import treatment
from streamer.desk.risk.backtest import Backtest, backtest, riskmetrics
from streamer.desk.risk.book import Book
from streamer.desk.risk.market import JointMoves, bars_in_a_year
from streamer.desk.risk.past import SymbolPast, Times, returns_ahead
from streamer.desk.risk.question import Question
from streamer.desk.risk.scenarios import WINDOW, Scenarios
from streamer.desk.risk.tails import contributions, slopes, tails
from streamer_models.base.compiled import Array


class Latest(msgspec.Struct, frozen=True):
    """Losses are positive, and in the money of `value`. The book's `value` is its net one."""

    time: int
    value: float
    var: float
    es: float
    volatility: float
    """Annualised, as a share of the position's size, or of the sum of the book's sizes."""
    contribution: float
    beta: float
    treatment: str | None


class History(NamedTuple):
    time: Times
    var: Array
    es: Array
    loss: Array


class Line(msgspec.Struct, frozen=True, eq=False):
    """One position at one horizon. The book has no `symbol`."""

    symbol: str | None
    horizon: int
    latest: Latest
    history: History
    backtest: Backtest


class Assessment(msgspec.Struct, frozen=True, eq=False):
    """The book's lines come first."""

    confidence: float
    lines: list[Line]
    notes: list[str]
    period: Period
    bars_in_a_year: float


def assess(pasts: Mapping[str, SymbolPast], values: Mapping[str, float], question: Question) -> Assessment:
    """`values` are the positions in money, negative for a short."""
    sizes = np.array(list(values.values()))
    book = Book(JointMoves([pasts[symbol] for symbol in values]), sizes)
    treatments = treatment.treatments(book.market)
    betas = None if question.benchmark is None else _betas(book.market, pasts[question.benchmark])
    lines = [
        line
        for horizon in question.horizons
        for line in _lines(book, sizes, horizon, question, treatments, betas)
    ]
    lines.sort(key=lambda line: (line.symbol is not None, line.symbol, line.horizon))
    notes, year = treatment.notes(list(values), treatments), bars_in_a_year(book.market.time[-WINDOW:])
    return Assessment(question.confidence, lines, notes, question.period, year)


def _lines(
    book: Book,
    values: Array,
    horizon: int,
    question: Question,
    treatments: Sequence[list[str]],
    betas: Array | None,
) -> Iterator[Line]:
    market, chance, h = book.market, question.chance, question.forecast_horizons.index(horizon)
    volatilities, weights = market.volatilities(h)[-1], values / np.abs(values).sum()
    returns = volatilities[:, None] * book.scenarios.latest()
    if betas is None:
        betas = slopes(returns, weights @ returns)
    losses = -values[:, None] * returns
    alone, parts = tails(losses, horizon, chance), contributions(losses, horizon, chance)

    def line(symbol: str | None, latest: Latest, history: History, one_bar: Array) -> Line:
        has_figure = np.isfinite(history.var)
        tested = has_figure & np.isfinite(history.loss) & question.period.holds(history.time)
        columns = (history.loss, history.var, history.es, riskmetrics(one_bar, horizon, chance))
        loss, var, es, peer = (column[tested] for column in columns)
        kept = History._make(column[has_figure] for column in history)
        return Line(symbol, horizon, latest, kept, backtest(loss, var, es, peer, horizon, chance))

    def annual(volatility: float, times: Times) -> float:
        return volatility * math.sqrt(bars_in_a_year(times[-WINDOW:]) / horizon)

    var, es = book.limits(h, horizon, chance)
    volatility = annual((weights @ returns).std(), market.time)
    latest = Latest(
        market.time.item(-1), values.sum(), var[-1], es[-1], volatility, es[-1], weights @ betas, None
    )
    yield line(None, latest, History(market.time, var, es, book.losses(horizon)), np.roll(book.losses(1), 1))

    for i, (past, value) in enumerate(zip(market.pasts, values.tolist(), strict=True)):
        var, es = abs(value) * past.var[:, h], abs(value) * past.es[:, h]
        # A symbol that is still warming up has no quantile of its own.
        now = (var[-1], es[-1]) if np.isfinite(var[-1]) else (alone.var[i], alone.es[i])
        volatility = annual(volatilities[i], past.time if len(past.time) > 1 else market.time)
        treated = ", ".join(treatments[i]) or None
        latest = Latest(past.time.item(-1), value, *now, volatility, parts[i], betas[i], treated)
        history = History(past.time, var, es, -value * returns_ahead(past.move, horizon))
        yield line(past.symbol, latest, history, value * np.expm1(past.move))


def _betas(held: JointMoves, benchmark: SymbolPast) -> Array:
    """Each symbol's, over the next bar."""
    market = JointMoves([*held.pasts, benchmark]) if benchmark not in held.pasts else held
    returns = market.volatilities(0)[-1][:, None] * Scenarios(market).latest()
    return slopes(returns, returns[market.pasts.index(benchmark)])[: len(held.pasts)]
