"""The compiled step: one target's forecasts over a run of one symbol's bars."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.engine import pending, targets
from streamer.engine.averages import scaled
from streamer.engine.columns import NO_TIME
from streamer.engine.distribution import conformal
from streamer.engine.distribution.tails import Tail
from streamer.engine.ensemble import arrays, blending, combination
from streamer.engine.ensemble.arrays import Ensemble
from streamer.engine.horizons import Horizon, join, leave
from streamer.engine.ledger import HISTORY, Ledger
from streamer.engine.market import Readings
from streamer.engine.run import BarRun
from streamer.engine.scoring import tally
from streamer.engine.state.handle import Handle
from streamer.engine.state.schema import Grid, Record, Table
from streamer.engine.targets.base import Methods, Now
from streamer_models.base.compiled import Array, calls_methods, compiled


class Rules(Record):
    warm_up: int
    direct_odds: float
    qlike: bool
    is_logarithm: bool
    minds_wild_bars: bool
    first_own: int  # Where the target's own inputs go among a bar's.


class Shared(NamedTuple):
    """What all symbols have in common."""

    rules: Table[Rules]
    horizons: Table[Horizon]
    levels: Array
    ends: Grid[Tail]
    """For each horizon, each level's lower and upper tail in turn."""
    quantiles: Grid[Tail]


class Published(Record):
    time: int
    observed: float
    target_time: int
    forecast: float
    baseline: float
    extra: float


class Output(NamedTuple):
    """A row for each bar and horizon. `Forecasts` describes them."""

    ready: NDArray[np.bool_]
    published: Grid[Published]
    values: Array
    weights: Array
    bounds: Array
    quantiles: Array


class Workspace(NamedTuple):
    """What one symbol's step reads and writes, apart from its bars and its models."""

    target: Methods
    ledger: Ledger
    shared: Shared
    readings: Readings
    out: Output


@compiled
def step(
    workspace: Handle[Workspace], models: Handle[Ensemble] | None, stopped_at: int, due: int
) -> tuple[int, int, float, int, int]:
    """Learn from each bar, and then forecast the coming ones. The workspace brings the run along.

    Between the two, it stops once `due` rows have been learned, so that Python can look after the models.
    Give the bar that it `stopped_at` to go on, or −1 to begin. It returns that bar, or the length of the run;
    the rows learned, and the last one's outcome and day; and how many predictions failed.
    """
    target, ledger, shared, readings, out = workspace.value
    run: BarRun = workspace.other.value
    if models is not None:
        ensemble, fits = models.value, models.other.value
    rules, progress, horizons, levels = shared.rules[0], ledger.progress[0], shared.horizons, shared.levels
    votes, failures = ledger.votes, 0
    for n in range(max(stopped_at, 0), len(run.bars)):
        bar = run.bars[n]
        now = Now(bar, readings.conditions[n], readings.variances[n], run.coming, run.rows, run.news)
        if n > stopped_at:
            # 1. Take in the bar.
            progress.observed = target.update(now, horizons, readings.inputs[n, rules.first_own :])
            progress.first_time, progress.last_time = (
                progress.first_time if progress.bars else bar.time,
                bar.time,
            )
            progress.bars += 1

            # 2. Judge the forecasts that it ends, and learn from them.
            is_new_day = False
            for i in range(len(horizons)):
                track = ledger.tracks[i]
                while track.queue.added - track.queue.taken >= target.wait(horizons[i]):
                    place = leave(track.queue, horizons[i])
                    ended, bounds = ledger.pending[place], ledger.bounds[place]
                    ended.met_a_wild_bar = rules.minds_wild_bars and now.market.wild_bars != ended.wild_bars
                    teaches = target.settle(now, i, place, ended)
                    if models is not None and i == 0 and teaches and not ended.met_a_wild_bar:
                        outcome = scaled(ended.actual - ended.anchor, ended.scale)
                        combination.judge(votes, scaled(ended.baseline - ended.anchor, ended.scale), outcome)
                        day = 0 if bar.daily else bar.day
                        is_new_day = arrays.learn(ensemble.design, ensemble.models, outcome, day)
                    if teaches and ended.expected_error > 0.0:
                        if len(votes) and not math.isnan(ended.direct) and not ended.met_a_wild_bar:
                            blending.learn(track.odds, rules.direct_odds, ended)
                        errors, ordered, corrections = (
                            ledger.errors[i],
                            ledger.ordered[i],
                            ledger.corrections[i],
                        )
                        conformal.learn(
                            ended, bounds, track.calibration, errors, ordered, levels, corrections
                        )
                    if ended.ready and not math.isnan(ended.actual):
                        tally.add_forecasts(
                            ledger.sums[i], ledger.blocks[i], ended, ledger.values[place], rules.qlike
                        )
                        for j in range(len(levels)):
                            tally.add_interval(
                                ledger.intervals[i, j], ended, bounds[j].lower, bounds[j].upper, levels[j]
                            )
                        for q in range(len(shared.quantiles[i])):
                            tail, value = shared.quantiles[i, q], ledger.quantiles[place, q].value
                            tally.add_quantile(ledger.breaches[i, q], ended, value, tail.share, tail.is_upper)

            # 3. Make the models' next rows.
            if models is not None:
                state, rows, positions = (
                    ensemble.models.state[0],
                    ensemble.models.rows,
                    ensemble.design.positions,
                )
                for view in range(len(rows)):
                    for k in range(ensemble.design.options[0].widths[view]):
                        rows[view, k] = readings.inputs[n, positions[view, k]]
                if state.rows >= due or is_new_day:
                    return n, state.rows, state.outcome, state.day, failures

        # 4. Have the models predict, and weigh them.
        ready = progress.bars >= rules.warm_up and not target.bars_needed(bar.bars_per_day)
        baseline_weight = 1.0
        if models is not None:
            failures += arrays.predict(ensemble.design, ensemble.models, fits, votes)
            baseline_weight = combination.weigh(votes, ensemble.design.priors, ready)

        # 5. For each horizon, make one forecast with its bounds, and publish it.
        for i in range(len(horizons)):
            track, ahead, h = ledger.tracks[i], horizons[i].bars, horizons[i].column
            place = join(track.queue, horizons[i])
            made, values, bounds = ledger.pending[place], ledger.values[place], ledger.bounds[place]
            out.ready[n, h] = ready and progress.bars - track.since >= rules.warm_up
            pending.start(made, ahead, progress.bars, out.ready[n, h])
            made.wild_bars = now.market.wild_bars
            target.expect(now, i, place, made)
            share = blending.blend(made, votes, track.odds, rules.direct_odds, values)
            calibration, ordered, ends, tails = (
                track.calibration,
                ledger.ordered[i],
                shared.ends[i],
                ledger.quantiles[place],
            )
            conformal.bound(made, calibration, ordered, ends, ledger.corrections[i], bounds)
            if len(tails):
                first, wanted = ledger.corrections[i, 0], shared.quantiles[i]
                conformal.quantiles(
                    made, calibration, ordered, ends, first, bounds, wanted, rules.is_logarithm, tails
                )
            track.queue.added -= not made.is_kept

            row, weights = out.published[n, h], out.weights[n, h]
            row.time, row.observed, row.extra = bar.time, progress.observed, target.extra(made)
            row.forecast, row.baseline = target.publish(made.forecast), target.publish(made.baseline)
            row.target_time = run.coming[bar.next + ahead - 1].time if ahead <= bar.known else NO_TIME
            for k in range(len(values)):
                out.values[n, h, k] = target.publish(values[k])
                weights[k] = (1.0 - share) * votes[k].weight if k < len(votes) else share
            weights[len(values)] = (1.0 - share) * baseline_weight
            for j in range(len(levels)):
                out.bounds[n, h, j, 0] = target.publish(bounds[j].lower)
                out.bounds[n, h, j, 1] = target.publish(bounds[j].upper)
            for q in range(len(tails)):
                out.quantiles[n, h, q, 0] = target.publish(tails[q].value)
                out.quantiles[n, h, q, 1] = target.publish(tails[q].shortfall)

        past, row = ledger.history[progress.drawn % HISTORY], out.published[n, 0]
        past.time, past.observed, past.forecast, past.baseline = (
            bar.time,
            row.observed,
            row.forecast,
            row.baseline,
        )
        past.lower = out.bounds[n, 0, 0, 0] if out.ready[n, 0] else math.nan
        past.upper = out.bounds[n, 0, 0, 1] if out.ready[n, 0] else math.nan
        progress.drawn += 1
    return len(run.bars), 0, 0.0, 0, failures


calls_methods(step, targets.methods)
