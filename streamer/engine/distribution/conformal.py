"""The intervals and quantiles around a forecast, by adaptive conformal prediction.

A quantile's distance from the forecast is a product of three things: the error that the target expects, the
quantile of past errors over those that were expected, and a correction that grows with each miss of an
interval and shrinks with each hit. The correction holds coverage at the level when the errors' distribution
moves.
"""

import math

import numpy as np

from streamer.config.engine import FIRST_RANGE
from streamer.engine.averages import within
from streamer.engine.distribution import tails
from streamer.engine.distribution.errors import ERRORS, keep
from streamer.engine.distribution.tails import Tail
from streamer.engine.horizons import GROUPS
from streamer.engine.pending import Pending
from streamer.engine.state.schema import Integers, Record, Table
from streamer_models.base.compiled import Array, compiled

_FEWEST_ERRORS = 30
_LARGEST_ERROR = 30.0
_MOST_CORRECTION = 3.0
_STEP, _GROUP_STEP = 0.02, 0.05
# A group's forecasts are few, so its first steps are long: this over the count so far, plus a few.
_FIRST_STEPS, _FIRST_COUNT = 5.0, 15.0
# Errors that overlap are much alike. Keeping only so many of them lets the window reach further back.
_KEPT_PER_OVERLAP = 10
# A young symbol's own size is unsure. The prior is wider by this many over its bars, at a horizon of one.
_DOUBT = 2.0


class Calibration(Record):
    kept: int  # How many errors have gone into the ring.
    seen: Integers = np.zeros(GROUPS, np.int64)  # In all, and then in each further group.


class Correction(Record):
    """For one horizon and level, logarithms. The first applies to all forecasts, and a group's adds to it."""

    groups: Array = np.zeros(GROUPS)


class Bounds(Record):
    """They are NaN for a forecast that was made before its level was asked for."""

    lower: float = math.nan
    upper: float = math.nan


class QuantileValue(Record):
    value: float = math.nan
    shortfall: float = math.nan


@compiled
def _evidence(made: Pending, state: Calibration) -> tuple[int, float, float]:
    """How many errors there are, how many separate ones they are worth, and the factor of the prior."""
    count = min(state.kept, ERRORS)
    separate = count / min(made.overlap, _KEPT_PER_OVERLAP) if count >= _FEWEST_ERRORS else 0.0
    return count, separate, 1.0 + _DOUBT * math.sqrt(math.sqrt(made.overlap)) / max(made.age, FIRST_RANGE)


@compiled
def _width(made: Pending, correction: Correction) -> float:
    """What an error in expected errors is multiplied by."""
    groups = correction.groups
    return (
        made.expected_error * made.shrink * math.exp(groups[0] + (groups[made.group] if made.group else 0.0))
    )


@compiled
def bound(
    made: Pending,
    state: Calibration,
    ordered: Array,
    ends: Table[Tail],
    corrections: Table[Correction],
    out: Table[Bounds],
) -> None:
    """Write the bounds at each level, given its lower and its upper tail in turn. They hold the forecast."""
    count, separate, doubt = _evidence(made, state)
    for j in range(len(out)):
        width, share = _width(made, corrections[j]), ends[2 * j].share
        lower = tails.moved(
            made, -width * max(tails.distance(ends[2 * j], ordered, count, separate, doubt), 0.0)
        )
        upper = tails.moved(
            made, width * max(tails.distance(ends[2 * j + 1], ordered, count, separate, doubt), 0.0)
        )
        # Each level gives way to those named before it, so a further level changes no other.
        for k in range(j):
            if ends[2 * k].share > share:
                lower, upper = min(lower, out[k].lower), max(upper, out[k].upper)
            else:
                lower, upper = max(lower, out[k].lower), min(upper, out[k].upper)
        out[j].lower, out[j].upper = lower, upper


@compiled
def quantiles(
    made: Pending,
    state: Calibration,
    ordered: Array,
    ends: Table[Tail],
    correction: Correction,
    bounds: Table[Bounds],
    wanted: Table[Tail],
    is_logarithm: bool,
    out: Table[QuantileValue],
) -> None:
    """Write the `wanted` quantiles, which rise. They get the first level's correction, and agree with all."""
    count, separate, doubt = _evidence(made, state)
    width, least = _width(made, correction), -math.inf
    for q in range(len(wanted)):
        tail = wanted[q]
        side = 1.0 if tail.is_upper else -1.0
        start = side * width * tails.distance(tail, ordered, count, separate, doubt)
        further = side * width * tails.excess(tail, ordered, count, separate, doubt)
        if is_logarithm or made.is_positive:
            further = tails.in_logarithms(further, 1.0 if is_logarithm else made.unit)
        own = tails.moved(made, start)
        value, beyond = max(own, least), tails.moved(made, start + further) - own
        for j in range(len(bounds)):
            lower, upper, share = bounds[j].lower, bounds[j].upper, ends[2 * j].share
            if tail.share >= share:
                value = within(value, lower, upper)
            if tail.share <= share:
                value = max(value, upper) if tail.is_upper else min(value, lower)
        least = out[q].value = value
        # Where an interval has moved the quantile towards zero, the shortfall must stay short of it.
        shortfall = value * (1.0 + beyond / own) if made.is_positive else value + beyond
        out[q].shortfall = max(shortfall, made.floor)


@compiled
def learn(
    due: Pending,
    bounds: Table[Bounds],
    state: Calibration,
    ring: Array,
    ordered: Array,
    levels: Array,
    corrections: Table[Correction],
) -> None:
    """Every miss corrects the intervals, but the error of a forecast that `met_a_wild_bar` is not kept."""
    for j in range(len(levels) if state.kept >= _FEWEST_ERRORS else 0):
        if math.isnan(bounds[j].lower):
            continue
        missed, groups = not bounds[j].lower <= due.actual <= bounds[j].upper, corrections[j].groups
        # A miss is learned late and comes with its neighbours', so a full step would overshoot.
        excess = (missed - (1.0 - levels[j])) / due.overlap
        step = _STEP * math.sqrt(math.sqrt(due.overlap))
        groups[0] = within(groups[0] + step * excess, -_MOST_CORRECTION, _MOST_CORRECTION)
        group = due.group
        if group:
            step = max(_GROUP_STEP, _FIRST_STEPS / (_FIRST_COUNT + state.seen[group] / due.overlap))
            groups[group] = within(groups[group] + step * excess, -_MOST_CORRECTION, _MOST_CORRECTION)
    if not due.met_a_wild_bar and state.seen[0] % math.ceil(due.overlap / _KEPT_PER_OVERLAP) == 0:
        keep(ring, ordered, state.kept, within(tails.error_of(due), -_LARGEST_ERROR, _LARGEST_ERROR))
        state.kept += 1
    state.seen[0] += 1
    if due.group:
        state.seen[due.group] += 1
