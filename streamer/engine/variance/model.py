"""The variance of the close's move over each horizon. docs/forecasts.md gives the equations.

With K the long-run size of a bar and c(s) the season, a first guess is B = K² Σ c(s)² over the coming slots.
A regression for each horizon gives η from the recent sizes and volume. The variance is B exp(η), plus the
usual squared gap of each break that the horizon crosses, plus what any news within it adds.
"""

import math

from streamer.engine import regression
from streamer.engine.averages import fading, within
from streamer.engine.horizons import (
    ORDINARY,
    OVER_A_PAUSE,
    OVER_AN_OPEN,
    OVER_NEWS,
    Horizon,
    Queue,
    join,
    leave,
)
from streamer.engine.regression import INPUTS, Regression
from streamer.engine.run import MOST_MISSING, BarRun, Coming, PlacedBar, SlotRows, news_at
from streamer.engine.state.schema import Record, Table
from streamer.engine.variance.reactions import Reactions, multiple
from streamer.engine.variance.season import Season
from streamer.engine.variance.sizes import FAST_IN_A_DAY, NIGHT, Sizes, bars_in_day, expected_gap, usual
from streamer.times import MINUTE
from streamer_models.base.compiled import Array, compiled

# The regression's inputs, with the coefficients that it starts from at one bar and from twenty bars on.
_PRIORS = {
    "last size": (0.2, 0.1),
    "quick size": (0.5, 0.3),
    "fast size": (0.5, 0.4),
    "medium size": (0.4, 0.5),
    "slow size": (0.3, 0.4),
    "last volume": (0.0, 0.0),
    "fast volume": (0.0, 0.0),
    "direction": (0.0, 0.0),
    "season": (0.0, 0.0),
    "constant": (0.5, 0.5),
}
_NEAR, _FAR = (regression.inputs(*each) for each in zip(*_PRIORS.values(), strict=True))
_LAST_VOLUME, _FAST_VOLUME, _DIRECTION, _SEASON, _CONSTANT = range(5, INPUTS)
_LOG_FAR = math.log(20.0)

_MEMORY_DAYS, _RIDGE, _SWEEPS = 120.0, 50.0, 2
_LARGEST_RATIO = 20.0
_LEAST_ETA, _MOST_ETA = -6.0, 8.0
# An input is log(this + the rest × the average over the long run), which a still bar can't make infinite.
_STILL = 0.1
_DIRECTION_UNIT, _LARGEST_DIRECTION = 0.3, 3.0
_LEAST_CHANCE = 0.1


class VarianceHorizon(Record):
    queue: Queue
    regression: Regression


class PendingVariance(Record):
    inputs: Array = regression.inputs()
    learned: float  # The part of η that is not the prior's.
    within: float  # Zero if the market was halted.
    squares: float  # `Sizes.squares` at the time.


class Variance(Record):
    """A forecast of the sum of squared moves."""

    within: float  # B exp(η), of the sessions.
    gaps: float
    news: float
    group: int


@compiled
def learn(
    sizes: Sizes,
    horizon: Horizon,
    state: VarianceHorizon,
    pending: Table[PendingVariance],
    bar: PlacedBar,
) -> None:
    """One step of a gamma regression with a logarithmic link, on the squared moves without the gaps."""
    if state.queue.added - state.queue.taken < horizon.bars:
        return
    due = pending[leave(state.queue, horizon)]
    if due.within > 0.0 and not sizes.halted:
        ratio = min((sizes.squares - due.squares) / due.within, _LARGEST_RATIO)
        decay = fading(_MEMORY_DAYS * bars_in_day(bar))
        regression.add_row(state.regression, due.inputs, due.learned + ratio - 1.0, decay, 1.0)
        regression.solve(state.regression, _RIDGE * math.sqrt(horizon.bars), _SWEEPS)


@compiled
def predict(
    sizes: Sizes,
    horizon: Horizon,
    state: VarianceHorizon,
    pending: Table[PendingVariance],
    bar: PlacedBar,
    seasons: float,
) -> float:
    """B exp(η), given Σ c(s)²."""
    made = pending[join(state.queue, horizon)]
    x, long, medium = made.inputs, usual(sizes, sizes.long), usual(sizes, sizes.medium)
    recent = (sizes.last.value, sizes.quick.value, sizes.fast.value, sizes.medium.value, sizes.slow.value)
    for k, size in enumerate(recent):
        x[k] = math.log(_STILL + (1.0 - _STILL) * size / long) if long else 0.0
    x[_LAST_VOLUME] = sizes.last_volume.value - sizes.long_volume.value
    x[_FAST_VOLUME] = sizes.fast_volume.value - sizes.long_volume.value
    direction = (
        math.sqrt(bars_in_day(bar) / FAST_IN_A_DAY) * sizes.direction.value / medium if medium else 0.0
    )
    x[_DIRECTION] = _DIRECTION_UNIT * within(direction, -_LARGEST_DIRECTION, _LARGEST_DIRECTION)
    x[_SEASON], x[_CONSTANT] = 0.5 * math.log(seasons / horizon.bars), 1.0

    far = min(math.log(horizon.bars) / _LOG_FAR, 1.0)
    eta = made.learned = regression.dot(state.regression.weights, x)
    for k in range(INPUTS):
        eta += (_NEAR[k] + far * (_FAR[k] - _NEAR[k])) * x[k]
    variance = long * long * seasons * math.exp(within(eta, _LEAST_ETA, _MOST_ETA))
    made.within, made.squares = 0.0 if sizes.halted else variance, sizes.squares
    return variance


@compiled
def add_news(
    sizes: Sizes,
    reactions: Reactions,
    slots: Table[Season],
    run: BarRun,
    bar: PlacedBar,
    bars: int,
    seasons: float,
    out: Variance,
) -> None:
    """Set what news adds over so many `bars`, whose Σ c(s)² is `seasons`."""
    out.news, time = 0.0, bar.time
    for k in range(min(bars, bar.known) if len(run.news) else 0):
        ahead, names = run.coming[bar.next + k], news_at(run.news, bar, run.coming, k)
        if names:
            slot = slots[run.rows[ahead.slot]]
            ordinary = out.within * (1.0 + slot.excess) * (1.0 + slot.excess) / seasons
            if ahead.after_break:
                gap = expected_gap(sizes, slot, (ahead.time - time) / MINUTE, bars_in_day(bar))
                ordinary += gap * sizes.moving.value * sizes.moving.value
            out.news += ordinary * multiple(reactions, names, bar.daily)
            out.group = OVER_NEWS
        time = ahead.time


@compiled
def add_gaps(
    sizes: Sizes,
    slots: Table[Season],
    rows: SlotRows,
    bar: PlacedBar,
    coming: Table[Coming],
    bars: int,
    out: Variance,
) -> None:
    """Set the gaps over so many `bars`. Where bars go missing, a break just beyond them may fall inside."""
    skip, chance, time = sizes.missing / (1.0 + sizes.missing), 1.0, bar.time
    out.gaps, out.group = 0.0, ORDINARY
    for k in range(0 if bar.daily else min(bar.known, bars + MOST_MISSING)):
        ahead = coming[bar.next + k]
        chance *= skip if k >= bars else 1.0
        if chance <= _LEAST_CHANCE:
            break
        if ahead.after_break:
            closed = ahead.time - time
            gap = expected_gap(sizes, slots[rows[ahead.slot]], closed / MINUTE, bars_in_day(bar))
            out.gaps += chance * gap * sizes.moving.value * sizes.moving.value
            if out.group != OVER_AN_OPEN:
                out.group = OVER_AN_OPEN if closed > NIGHT else OVER_A_PAUSE
        time = ahead.time
