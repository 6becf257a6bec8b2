"""A running search for the inputs, width and strength that suit a kernel method.

Each input's rows are binned at 17 knots, with a fading memory. On those bins, kernel ridge regression of the
target on that one input costs a few microseconds. It is a Gaussian process, so each width and ridge on a grid
has an *evidence*: the logarithm of how much better it explains the past targets than noise does. The inputs
are refitted in turn. Their curves, weighted by their evidence, are a forecast too.
"""

import math
from collections.abc import Sequence

import msgspec
import numpy as np

from streamer.engine.averages import CLIP, Average, add, decay, within
from streamer.engine.ensemble.ridge import LEAST_NOISE, MOST_EVIDENCE
from streamer.engine.state.schema import Record, Table, columns
from streamer_models.base.compiled import Array, compiled, vectorised

GAMMAS, RIDGES = (0.1, 0.5, 2.0), (8.0, 64.0)
KNOTS = 17
PLACES = np.linspace(-CLIP, CLIP, KNOTS)
KERNELS = np.array([np.exp(-gamma * (PLACES[:, None] - PLACES) ** 2) for gamma in GAMMAS])

MEMORY = decay(1500)
REFIT_EVERY = 3
"""Rows between the refit of one input and that of the next."""

LIKELY, UNLIKELY = -1.0, -4.0
"""The prior log odds that an input holds a pattern."""

_EMPTY = 1e-9
_PRECISION, _MEAN = KNOTS, KNOTS + 1
_MOST_COLUMNS = 3
# A further input joins the best one if its log odds are above this, and above this share of the best's.
_CREDIBLE, _NEAR_THE_BEST = 2.0, 1 / 3


class KernelChoice(msgspec.Struct, frozen=True):
    """The columns that a kernel method should see, the γ of its RBF kernel, and its ridge."""

    columns: tuple[int, ...]
    gamma: float
    ridge: float


_PLAIN = KernelChoice((0,), GAMMAS[0], 100.0)


class Curve(Record):
    """One input's bins, and what its last fit found."""

    counts: Array = np.zeros(KNOTS)
    sums: Array = np.zeros(KNOTS)
    values: Array = np.zeros(KNOTS)
    evidence: float
    gamma: float
    ridge: float
    share: float


class Search(Record):
    rows: int
    squares: Average  # Of the targets.


def choose(curves: Table[Curve], priors: Array, kinds: Sequence[str]) -> KernelChoice:
    """The best input and any that come near it, at most one of each kind.

    While none is credible it is the first input, with a wide kernel and a large ridge.
    """
    odds = (columns(curves)["evidence"] + priors).tolist() if len(curves) else [-1.0]
    if max(odds) < 0:
        return _PLAIN
    leaders: dict[str, int] = {}
    for column in sorted(range(len(odds)), key=odds.__getitem__, reverse=True):
        leaders.setdefault(kinds[column], column)
    best, *others = list(leaders.values())[:_MOST_COLUMNS]
    least = max(_CREDIBLE, odds[best] * _NEAR_THE_BEST)
    chosen = sorted([best, *(each for each in others if odds[each] > least)])
    return KernelChoice(tuple(chosen), float(curves[best].gamma) / len(chosen), float(curves[best].ridge))


@compiled
def _between_knots(value: float) -> tuple[int, float]:
    """The knot below an input, and the share of the way from it to the next."""
    position = (within(value, -CLIP, CLIP) + CLIP) * ((KNOTS - 1) / (2 * CLIP))
    below = max(min(int(position), KNOTS - 2), 0)
    return below, position - below


@compiled
def predict(curves: Table[Curve], row: Array) -> float:
    """The inputs' curves at `row`, each times its share."""
    total = 0.0
    for j in range(len(curves)):
        curve, (below, way) = curves[j], _between_knots(row[j])
        total += curve.share * ((1 - way) * curve.values[below] + way * curve.values[below + 1])
    return total


@vectorised
def learn(search: Search, curves: Table[Curve], priors: Array, row: Array, target: float) -> None:
    for j in range(len(curves)):
        counts, sums = curves[j].counts, curves[j].sums
        for k in range(KNOTS):
            counts[k] *= MEMORY
            sums[k] *= MEMORY
        below, way = _between_knots(row[j])
        counts[below] += 1 - way
        counts[below + 1] += way
        sums[below] += (1 - way) * target
        sums[below + 1] += way * target
    search.rows += 1
    noise = max(add(search.squares, target * target, MEMORY), LEAST_NOISE)
    if search.rows % REFIT_EVERY:
        return
    _refit(curves[search.rows // REFIT_EVERY % len(curves)], noise)
    # Each input's share is the posterior probability that it is the one with a pattern. Perhaps none is.
    top = 0.0
    for j in range(len(curves)):
        top = max(top, curves[j].evidence + priors[j])
    total = math.exp(-min(top, MOST_EVIDENCE))
    for j in range(len(curves)):
        curves[j].share = math.exp(-min(top - curves[j].evidence - priors[j], MOST_EVIDENCE))
        total += curves[j].share
    for curve in curves:
        curve.share /= total


@vectorised
def _refit(curve: Curve, noise: float) -> None:
    """Fit one input at each point of the grid. Its curve and its likelihood are their posterior means."""
    work = np.empty((KNOTS + 2, KNOTS))
    top, total = -math.inf, 0.0
    for g in range(len(GAMMAS)):
        for ridge in RIDGES:
            evidence = _fit(KERNELS[g], ridge, curve, noise, work)
            if evidence > top:
                total *= math.exp(-min(evidence - top, MOST_EVIDENCE))
                top, curve.gamma, curve.ridge = evidence, GAMMAS[g], ridge
            likelihood = math.exp(-min(top - evidence, MOST_EVIDENCE))
            total += likelihood
            for k in range(KNOTS):
                curve.values[k] += (work[_MEAN, k] - curve.values[k]) * (likelihood / total)
    curve.evidence = top + math.log(total / (len(GAMMAS) * len(RIDGES)))


@vectorised
def _fit(K: Array, ridge: float, curve: Curve, noise: float, work: Array) -> float:
    """Write the curve at the knots to the last row of `work`, and return its evidence.

    The curve starts at zero with covariance K / ridge, in units of the noise. Each bin's mean is then
    observed in turn, as by a Kalman filter, with a variance of one over the bin's count.
    """
    for k in range(KNOTS):
        work[_MEAN, k] = 0.0
    explained, determinant = 0.0, 1.0
    for i in range(KNOTS):
        # Row i becomes the covariance of knot i with every knot, given the bins before it.
        for k in range(KNOTS):
            work[i, k] = K[i, k] / ridge
        for earlier in range(i):
            factor = work[earlier, i] * work[_PRECISION, earlier]
            for k in range(KNOTS):
                work[i, k] -= factor * work[earlier, k]
        count, total = curve.counts[i] + _EMPTY, curve.sums[i]
        variance, surprise = 1.0 + count * work[i, i], total - count * work[_MEAN, i]
        work[_PRECISION, i] = count / variance
        explained += (total * total - surprise * surprise / variance) / count
        determinant *= variance
        for k in range(KNOTS):
            work[_MEAN, k] += work[i, k] * (surprise / variance)
    return 0.5 * (explained / noise - math.log(determinant))
