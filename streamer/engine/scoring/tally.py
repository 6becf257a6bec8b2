"""Running sums of each forecaster's errors, and of each interval's record."""

import math

from streamer.engine.averages import Average, add, decay
from streamer.engine.pending import Pending
from streamer.engine.scoring import blocks
from streamer.engine.scoring.blocks import Blocks
from streamer.engine.state.schema import Record, Table
from streamer_models.base.compiled import Array, compiled

_RECENT = decay(500)
# QLIKE is infinite where nothing moved, for every forecaster alike. This share of the baseline stands in.
LEAST_VARIANCE = 1e-4
_LEAST_ACTUAL = 1e-30


class Moments(Record):
    """Welford's mean, and sum of squared deviations from it."""

    mean: float
    deviations: float


class Sums(Record):
    """One forecaster's, at one horizon. A loss is what the verdict goes by."""

    count: int
    squared: float
    absolute: float
    percent: float
    percent_count: int
    actuals: Moments
    forecast_squared: float
    last_forecast: float = math.nan
    last_actual: float
    turns: int
    same_turns: int
    calls: int
    hits: int
    excess: Moments  # Of its loss over the baseline's.
    loss: float
    base_loss: float
    recent_loss: float
    recent_base_loss: float
    largest_base_loss: float
    longest_overlap: float
    blocks: Blocks


class IntervalSums(Record):
    covered: Average
    recently_covered: Average
    width: Average
    recent_width: Average
    penalty: Average


class QuantileSums(Record):
    breached: Average
    recently_breached: Average
    pinball: Average
    recent_pinball: Average


@compiled
def add_forecasts(sums: Table[Sums], stretches: Array, due: Pending, values: Array, qlike: bool) -> None:
    """Score the published forecast, each of `values` and the baseline, in that order."""
    actual, baseline = due.actual, due.baseline
    base = _loss(baseline, due, qlike)
    for k in range(len(sums)):
        row = sums[k]
        forecast = due.forecast if k == 0 else values[k - 1] if k <= len(values) else baseline
        loss, error = _loss(forecast, due, qlike), actual - forecast
        if loss + base < math.inf:
            row.count += 1
            row.squared += error * error
            row.absolute += abs(error)
            row.forecast_squared += forecast * forecast
            _welford(row.actuals, row.count, actual)
            if abs(actual) > _LEAST_ACTUAL:
                row.percent += abs(error / actual)
                row.percent_count += 1
            if not math.isnan(row.last_forecast):
                row.turns += 1
                row.same_turns += (actual - row.last_actual) * (forecast - row.last_forecast) >= 0
            if forecast != baseline and actual != baseline:
                row.calls += 1
                row.hits += (forecast > baseline) == (actual > baseline)
            _welford(row.excess, row.count, loss - base)
            row.loss += loss
            row.base_loss += base
            row.recent_loss = _RECENT * row.recent_loss + loss
            row.recent_base_loss = _RECENT * row.recent_base_loss + base
            row.largest_base_loss = max(row.largest_base_loss, base)
            row.longest_overlap = max(row.longest_overlap, due.overlap)
            blocks.add(row.blocks, stretches[k], loss - base)
        row.last_forecast, row.last_actual = forecast, actual


@compiled
def add_interval(sums: IntervalSums, due: Pending, lower: float, upper: float, level: float) -> None:
    if math.isnan(lower):
        return
    outside = max(lower - due.actual, due.actual - upper, 0.0) / due.unit
    covered, width = 0.0 if outside else 1.0, (upper - lower) / due.unit
    add(sums.covered, covered, 1.0)
    add(sums.recently_covered, covered, _RECENT)
    add(sums.width, width, 1.0)
    add(sums.recent_width, width, _RECENT)
    add(sums.penalty, outside * 2.0 / (1.0 - level), 1.0)


@compiled
def add_quantile(sums: QuantileSums, due: Pending, value: float, share: float, is_upper: bool) -> None:
    """`share` of the outcomes should lie beyond `value`."""
    if math.isnan(value):
        return
    beyond = (due.actual - value if is_upper else value - due.actual) / due.unit
    breached = 1.0 if beyond > 0.0 else 0.0
    add(sums.breached, breached, 1.0)
    add(sums.recently_breached, breached, _RECENT)
    add(sums.pinball, (breached - share) * beyond, 1.0)
    add(sums.recent_pinball, (breached - share) * beyond, _RECENT)


@compiled
def _loss(forecast: float, due: Pending, qlike: bool) -> float:
    """The squared error in units, or QLIKE of the squares. It is not finite where it is undefined."""
    if not qlike:
        error = (due.actual - forecast) / due.unit
        return error * error
    ratio = max(due.actual * due.actual, LEAST_VARIANCE * due.baseline * due.baseline) / (forecast * forecast)
    return ratio - math.log(ratio) - 1.0


@compiled
def _welford(moments: Moments, count: int, value: float) -> None:
    step = value - moments.mean
    moments.mean += step / count
    moments.deviations += step * (value - moments.mean)
