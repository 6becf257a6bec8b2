"""What the page's script is given about one run, thinned until it fits its share of the file."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from typing import TypeVar

import msgspec

from streamer.engine.scoring.scoreboard import FORECAST, Score, SymbolScores
from streamer.report import summary, wording
from streamer.report.answers import Answer, TargetAnswers, answers, as_of
from streamer.report.curves import Curves, curves
from streamer.report.fan import Fan, fan_of
from streamer.report.formats import TimeFormat, significant
from streamer.report.run import Run
from streamer.report.trace import MAX_SERIES, UNTRACED, SeriesTrace
from streamer.text import printable

_MAX_STEP = 8
_SERIES_WITH_ALL_SCORES = 100
# Of the room for charts, where further horizons want some.
_FIRST_HORIZONS_SHARE = 0.6

_Key = tuple[str, str]
"""A symbol and a target."""
_Drawn = TypeVar("_Drawn")


class HorizonScores(msgspec.Struct, frozen=True, array_like=True):
    """How one series has done at one horizon."""

    error_ratio: float | None
    coverage: list[str]
    width: list[float | None]
    """At each level, as is `coverage`."""
    scores: list[tuple[str, str, str, str, str]]
    """Model, bars scored, error, verdict and hit rate. The published forecast is first."""


class Charts(msgspec.Struct, frozen=True):
    """`kept` tells that the curves are of the bars that the state keeps, as this run had fewer."""

    fan: Fan | None
    curves: Curves | None
    horizon: int
    kept: bool


class Further(msgspec.Struct, frozen=True, array_like=True):
    """The curves of a further horizon, for the series at this place in the page's list."""

    place: int
    horizon: int
    curves: Curves


class PageData(msgspec.Struct, frozen=True):
    """`json` is safe inside a script element. `thinned` says in sentences what it leaves out."""

    json: str
    listed: int
    thinned: list[str]


def page_data(run: Run, budget: int) -> PageData:
    """`budget` is in bytes. Forecasts and scores may take two fifths of it, and charts the rest."""
    scores: dict[_Key, dict[int, SymbolScores]] = {}
    boards = summary.by_horizon(run.board)
    for (target, horizon), board in boards.items():
        for symbol, each in board.symbols.items():
            scores.setdefault((symbol, target), {})[horizon] = each
    traced = {symbol for symbol, _ in run.trace.series}
    places = {symbol: place for place, symbol in enumerate(run.board.symbols)}
    drawable = run.views.keys() | run.trace.series.keys()
    # A symbol that never had a target, as an index has no volume, has empty scores for it.
    keys = [key for key, each in scores.items() if key in drawable or _is_scored(each)]
    keys.sort(key=lambda key: (key not in drawable, key[0] not in traced, places[key[0]]))
    rows = [encode(_series(run, key, scores[key], place)) for place, key in enumerate(keys)]
    rows = _within(rows, budget * 2 // 5)
    budget -= sum(map(len, rows))

    traces = {key: _longer_trace(run, key) for key in keys[: min(len(rows), MAX_SERIES)] if key in drawable}
    charted = {key: place for place, key in enumerate(traces)}
    further = [(key[:2], trace) for key, trace in run.trace.further.items() if key[:2] in charted]
    further.sort(key=lambda each: charted[each[0]])
    drawn, charts = _fitted(
        [partial(_charts, run, key, trace) for key, trace in traces.items()],
        int(budget * _FIRST_HORIZONS_SHARE) if further else budget,
    )
    drawn_further, further_charts = _fitted(
        [
            partial(_further, run, key, charted[key], each)
            for key, each in further
            if charted[key] < len(drawn)
        ],
        budget - sum(map(len, charts)),
    )

    models = {name: None for board in boards.values() for name in summary.by_model(board)}
    data = {
        **wording.page_terms(run.board.targets, run.board.levels),
        "models": list(map(printable, models)),
        "resumed": bool(run.before.forecasts),
        "series": [msgspec.Raw(row) for row in rows],
        "charts": [msgspec.Raw(chart) for chart in charts],
        "further": [msgspec.Raw(chart) for chart in further_charts],
        "latency": run.timings.latency.histogram(),
    }
    noun = "symbols" if len(run.board.targets) == 1 else "series"
    notes = _thinned(noun, len(keys), len(rows), drawn)
    if len(drawn_further) < len(further) or len(further) == MAX_SERIES:
        notes.append(f"Only {len({each.place for each in drawn_further}):,} have charts of further horizons.")
    return PageData(encode(data).decode(), len(rows), notes)


def _fitted(drawers: Sequence[Callable[[int], _Drawn]], budget: int) -> tuple[list[_Drawn], list[bytes]]:
    """Each of `drawers` takes the step to thin by. They are thinned until all fit, and else cut short."""
    step = 1
    while True:
        drawn = [draw(step) for draw in drawers]
        encoded = _within(list(map(encode, drawn)), budget)
        if len(encoded) == len(drawn) or step == _MAX_STEP:
            return drawn[: len(encoded)], encoded
        step *= 2


def encode(value: object) -> bytes:
    """As JSON without a "<", so that no text of a user's can close a script element or open a comment."""
    return msgspec.json.encode(value).replace(b"<", rb"\u003c")


def _is_scored(scores: dict[int, SymbolScores]) -> bool:
    return any(each.models[FORECAST].scored for each in scores.values())


def _series(
    run: Run, key: _Key, scores: dict[int, SymbolScores], place: int
) -> tuple[TargetAnswers, list[HorizonScores]]:
    symbol, target = key
    view = run.views.get(key)
    known = {answer.horizon: answer for answer in answers(view)} if view else {}
    blank = wording.MISSING
    given = [known.get(horizon) or Answer(horizon, blank, blank, blank, [blank]) for horizon in scores]
    verdicts: list[list[str]] = [[each.models[FORECAST].verdict or ""] for each in scores.values()]
    records = [
        _record(each, place < (MAX_SERIES if horizon == min(scores) else _SERIES_WITH_ALL_SCORES))
        for horizon, each in scores.items()
    ]
    return TargetAnswers(printable(symbol), target, as_of([view]) if view else "", given, verdicts), records


def _record(scores: SymbolScores, with_models: bool) -> HorizonScores:
    rows = [_row(model, score) for model, score in summary.contenders(scores).items()]
    error, intervals = scores.models[FORECAST].error_ratio, scores.results[0].intervals
    return HorizonScores(
        error_ratio=None if error is None else round(error, 6),
        coverage=[wording.percent(interval.coverage) for interval in intervals],
        width=[None if each.width is None else significant(each.width, 3) for each in intervals],
        scores=rows if with_models else rows[:1],
    )


def _row(model: str, score: Score) -> tuple[str, str, str, str, str]:
    error, hit_rate = wording.ratio(score.error_ratio), wording.percent(score.hit_rate)
    return printable(model), f"{score.scored:,}", error, score.verdict or "", hit_rate


def _longer_trace(run: Run, key: _Key) -> SeriesTrace | None:
    """This run's trace, or after a short update from a checkpoint, one of the bars that the state keeps."""
    trace, view = run.trace.series.get(key), run.views.get(key)
    if view is not None and view.target != UNTRACED and len(view.history) > (trace.bars if trace else 0):
        return SeriesTrace.of(view.target, run.board.horizons[0], view.history)
    return trace


def _charts(run: Run, key: _Key, trace: SeriesTrace | None, step: int) -> Charts:
    view = run.views.get(key)
    fan = fan_of(view) if view else None
    if trace is None:
        return Charts(fan, None, 1, False)
    drawn, kept = (
        curves(trace, step, view.times if view else TimeFormat()),
        trace is not run.trace.series.get(key),
    )
    if kept and view is not None:
        # The state keeps no past weights, so the chart shows those of today.
        (record,) = (each for each in view.records if each.horizon == trace.horizon)
        shares = [(printable(name), [round(100 * weight, 1)]) for name, weight in record.weights.items()]
        drawn = msgspec.structs.replace(drawn, weights=shares if record.ready else [])
    return Charts(fan, drawn, trace.horizon, kept)


def _further(run: Run, key: _Key, place: int, trace: SeriesTrace, step: int) -> Further:
    view = run.views.get(key)
    return Further(place, trace.horizon, curves(trace, step, view.times if view else TimeFormat()))


def _within(items: list[bytes], budget: int) -> list[bytes]:
    """As many of the first items as fit."""
    return items[: bisect_right(list(accumulate(map(len, items))), budget)]


def _thinned(noun: str, total: int, listed: int, drawn: list[Charts]) -> list[str]:
    notes = []
    if strides := [each.curves.stride for each in drawn if each.curves and each.curves.stride > 1]:
        low, high = min(strides), max(strides)
        share = f"{low:,}" if low == high else f"{low:,} to {high:,}"
        which = f"For {len(strides):,} of {total:,} {noun} the" if total > 1 else "The"
        notes.append(
            f"{which} charts of the whole run are thinned to one bar in {share}, "
            "so a brief spike may not show. Scores, cumulative error and coverage count every bar."
        )
    if len(drawn) < total:
        notes.append(f"Only {len(drawn):,} of {total:,} {noun} have charts.")
    if listed < total:
        notes.append(
            f"Only {listed:,} are listed. The verdict counts them all, and --scores writes them all."
        )
    return notes
