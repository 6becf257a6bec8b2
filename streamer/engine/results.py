"""The scoreboard of all symbols, targets and horizons."""

from collections.abc import Mapping, Sequence

from streamer.engine.forecaster import Forecaster
from streamer.engine.ledger import Ledger
from streamer.engine.plan import TargetPlan
from streamer.engine.scoring import measures
from streamer.engine.scoring.scoreboard import Counts, Scoreboard, Standing, SymbolScores, TargetScores
from streamer.engine.scoring.verdicts import judge
from streamer.engine.series import Series
from streamer.engine.state.schema import Arrays, named
from streamer.times import to_datetime


def scoreboard(series: Mapping[str, Series], plans: Sequence[TargetPlan], counts: Counts) -> Scoreboard:
    """A symbol is on it once it has had any target."""
    started = {symbol: forecasters for symbol in sorted(series) if (forecasters := series[symbol].started())}
    cells = [
        (symbol, plan, output, _ledger(series[symbol], plan))
        for symbol in started
        for plan in plans
        for output in plan.outputs
    ]
    scores, comparisons = judge(
        [
            measures.measure(
                ledger.sums[output.index], ledger.blocks[output.index], output.rows, plan.target.loss
            )
            for _, plan, output, ledger in cells
        ]
    )
    settings = plans[0].settings
    results: dict[str, list[TargetScores]] = {symbol: [] for symbol in started}
    for (symbol, plan, output, ledger), models in zip(cells, scores, strict=True):
        intervals = measures.interval_scores(ledger.intervals[output.index], settings.levels)
        tails = measures.quantile_scores(ledger.breaches[output.index], settings.quantiles)
        target = plan.target
        results[symbol].append(
            TargetScores(
                plan.name, output.horizon, target.loss, target.baseline_name, models, intervals, tails
            )
        )
    symbols = {symbol: _symbol_scores(started[symbol][0], results[symbol]) for symbol in started}
    return Scoreboard(
        settings.target,
        settings.level,
        comparisons,
        symbols,
        counts.in_order(),
        settings.targets,
        settings.horizons,
        settings.levels,
    )


def standings(series: Series) -> dict[tuple[str, int], Standing]:
    found = {}
    for forecaster in series.started():
        plan, ledger = forecaster.plan, forecaster.ledger.now
        for output in plan.outputs:
            tails = dict(zip(plan.settings.quantiles, named(ledger.breaches[output.index]), strict=True))
            if standing := measures.standing(
                ledger.sums[output.index],
                ledger.intervals[output.index],
                tails,
                output.rows,
                plan.target.loss,
            ):
                found[plan.name, output.horizon] = standing
    return found


def _ledger(series: Series, plan: TargetPlan) -> Ledger:
    forecaster = series.forecasters.get(plan.name)
    return (Arrays(Ledger, plan.lengths) if forecaster is None else forecaster.ledger).now


def _symbol_scores(first: Forecaster, results: list[TargetScores]) -> SymbolScores:
    return SymbolScores(
        bars=first.bars,
        first_time=to_datetime(int(first.progress.first_time)),
        last_time=to_datetime(int(first.progress.last_time)),
        models=results[0].models,
        interval=results[0].intervals[0],
        fits={} if first.members is None else first.members.fits(),
        results=results,
    )
