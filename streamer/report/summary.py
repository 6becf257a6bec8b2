"""A scoreboard condensed over its symbols, for the terminal and the page alike."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean, geometric_mean
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from streamer.engine.scoring.scoreboard import (
    BASELINE,
    FORECAST,
    QuantileScore,
    Score,
    Scoreboard,
    SymbolScores,
    Verdict,
)

VERDICTS: tuple[Verdict, ...] = ("better", "no different", "worse", "too few bars")

_T = TypeVar("_T")


class Summary(msgspec.Struct, frozen=True):
    """One forecaster's record over all symbols. Each symbol with a verdict counts once in the means."""

    error_ratio: float | None
    hit_rate: float | None
    verdicts: Counter[Verdict | None]


def by_horizon(board: Scoreboard) -> dict[tuple[str, int], Scoreboard]:
    """A board for each target and horizon, which is then that board's first and only one."""
    found: dict[tuple[str, int], dict[str, SymbolScores]] = {}
    for name, symbol in board.symbols.items():
        for result in symbol.results:
            alone = replace(symbol, models=result.models, interval=result.intervals[0], results=[result])
            found.setdefault((result.target, result.horizon), {})[name] = alone
    return {
        (target, horizon): replace(
            board, target=target, targets=(target,), horizons=(horizon,), symbols=found[target, horizon]
        )
        for target, horizon in sorted(found, key=lambda key: (board.targets.index(key[0]), key[1]))
    }


def leading(board: Scoreboard) -> list[Scoreboard]:
    """Each target's board at its shortest horizon."""
    found: dict[str, Scoreboard] = {}
    for (target, _), each in by_horizon(board).items():
        found.setdefault(target, each)
    return list(found.values())


def summarise(scores: Sequence[Score]) -> Summary:
    judged = [score for score in scores if score.verdict != "too few bars"]
    ratios = [score.error_ratio for score in judged if score.error_ratio is not None]
    hit_rates = [score.hit_rate for score in judged if score.hit_rate is not None]
    return Summary(
        error_ratio=(geometric_mean(ratios) if all(ratios) else 0.0) if ratios else None,
        hit_rate=fmean(hit_rates) if hit_rates else None,
        verdicts=Counter(score.verdict for score in scores),
    )


def overall(board: Scoreboard) -> Summary:
    """The published forecast's record."""
    return summarise([symbol.models[FORECAST] for symbol in board.symbols.values()])


def by_model(board: Scoreboard) -> dict[str, Summary]:
    scores: dict[str, list[Score]] = {}
    for symbol in board.symbols.values():
        for name, score in contenders(symbol).items():
            scores.setdefault(name, []).append(score)
    return {name: summarise(each) for name, each in scores.items()}


def contenders(symbol: SymbolScores) -> dict[str, Score]:
    """The published forecast, then its models. A lone model is the forecast, so it appears once."""
    models = {name: score for name, score in symbol.models.items() if name not in (FORECAST, BASELINE)}
    published = symbol.models[FORECAST]
    if len(models) == 1:
        return dict.fromkeys(models, published)
    return {FORECAST: published, **models}


def scored(board: Scoreboard) -> int:
    return sum(symbol.models[FORECAST].scored for symbol in board.symbols.values())


def coverage(board: Scoreboard, place: int = 0) -> float | None:
    """The share of all intervals that held, at the level with this place among the board's."""
    intervals = [symbol.results[0].intervals[place] for symbol in board.symbols.values()]
    total = sum(interval.scored for interval in intervals)
    return sum(each.scored * (each.coverage or 0) for each in intervals) / total if total else None


def quantiles(board: Scoreboard) -> list[QuantileScore]:
    """Each quantile that has been scored, over all symbols."""
    pooled = []
    for scores in zip(*(symbol.results[0].quantiles for symbol in board.symbols.values()), strict=True):
        if total := sum(counts := [each.scored for each in scores]):
            rate = fmean([each.breach_rate or 0.0 for each in scores], counts)
            loss = fmean([each.pinball or 0.0 for each in scores], counts)
            pooled.append(QuantileScore(scores[0].probability, total, rate, loss))
    return pooled


def evenly_spaced(values: Sequence[_T], count: int) -> Sequence[_T]:
    """At most `count` of the values, evenly spaced, the first and the last among them."""
    if len(values) <= count:
        return values
    return [values[round(index * (len(values) - 1) / (count - 1))] for index in range(count)]
