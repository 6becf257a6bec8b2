"""How far off forecasts and their intervals were, beside the baseline and a simple range."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from streamer.desk.averages import RISKMETRICS_DECAY, decaying_sums
from streamer.desk.comparison.outcomes import Key, Rows, Track, outcomes
from streamer.engine.scoring.tally import LEAST_VARIANCE
from streamer_models.base.compiled import Array

_IN_LOGARITHMS = ("volume", "remaining-volume")
# A price within this many usual moves of zero is no unit for an error.
_NEAR_ZERO = 10.0
# Remaining volume has one outcome a day, so its simple range must remember for longer.
_USUAL_BARS_IN_A_DAY = 78


class Judged(NamedTuple):
    """Records whose outcomes are known, with the unit of their errors and the baseline's usual error."""

    track: Track
    actual: Array
    known_at: Rows
    """The time of the bar that showed the outcome."""
    unit: Array
    usual_error: Array

    def take(self, rows: Rows) -> "Judged":
        track, actual, known_at = self.track.take(rows), self.actual[rows], self.known_at[rows]
        return Judged(track, actual, known_at, self.unit[rows], self.usual_error[rows])


class Follower:
    """Takes a track in pieces, and holds only the records that still wait for their outcomes."""

    def __init__(self, key: Key) -> None:
        self._key = key
        self._waiting: list[Track] = []
        # For each waiting record, the decaying sums of the baseline's errors that were known by then.
        self._sizes = self._squares = np.zeros((2, 0))
        bars = _USUAL_BARS_IN_A_DAY if key.target == "remaining-volume" else key.horizon
        self._decay: float = RISKMETRICS_DECAY ** (1 / bars)

    def settle(self, piece: Track) -> Judged:
        """The ready records whose outcomes this piece shows."""
        track, target = Track.joined([*self._waiting, piece]), self._key.target
        actual, known_at = outcomes(self._key, track)
        done, count = len(actual), len(track.time)
        errors = np.abs(_working(target, actual) - _working(target, track.baseline[:done]))
        unit = np.ones(done)
        if target not in (*_IN_LOGARITHMS, "volatility"):
            usual, self._sizes = self._average(self._sizes, errors, known_at, count)
            unit = np.fmax(np.abs(track.baseline[:done]), _NEAR_ZERO * usual / math.sqrt(self._key.horizon))
            unit[unit == 0] = 1.0
        variance, self._squares = self._average(self._squares, (errors / unit) ** 2, known_at, count)
        self._waiting = [track.take(np.arange(done, count))]
        judged = Judged(track, actual, track.time[known_at], unit, np.sqrt(variance) * unit)
        return judged.take(np.flatnonzero(np.isfinite(actual + track.lower[:done])))

    def _average(self, earlier: Array, values: Array, known_at: Rows, count: int) -> tuple[Array, Array]:
        """The average of the values known at each settled record, and the sums for those that still wait."""
        is_known, start = np.isfinite(values), earlier.shape[1]
        arrivals = np.array(
            [np.bincount(known_at, each, count) for each in (np.where(is_known, values, 0.0), is_known)],
            float,
        )[:, start:]
        if start:
            arrivals[:, :1] += self._decay * earlier[:, -1:]
        sums = np.hstack([earlier, decaying_sums(arrivals, self._decay)])
        with np.errstate(invalid="ignore"):
            return sums[0, : len(values)] / sums[1, : len(values)], sums[:, len(values) :].copy()


def losses(target: str, level: float, judged: Judged, rival: Track | None = None) -> Array:
    """Four rows: the forecast's loss and the rival's, then their interval scores.

    With no rival, it is the baseline. Its simple range is that of a normal error, whose variance is an
    exponential average of its past squared errors: for a price one bar ahead, that is RiskMetrics'.
    """
    own, actual, unit = judged.track, _working(target, judged.actual), judged.unit
    baseline = _working(target, own.baseline)
    forecast, lower, upper = (_working(target, each) for each in (own.forecast, own.lower, own.upper))
    if rival is None:
        half = ndtri((1 + level) / 2) * judged.usual_error
        floor = 0.0 if target in (*_IN_LOGARITHMS, "volatility") else -math.inf
        other, low, high = baseline, np.maximum(baseline - half, floor), baseline + half
    else:
        other, low, high = (_working(target, each) for each in (rival.forecast, rival.lower, rival.upper))
    with np.errstate(all="ignore"):
        if target == "volatility":
            ratios = np.maximum(actual**2, LEAST_VARIANCE * baseline**2) / np.square([forecast, other])
            errors = ratios - np.log(ratios) - 1
        else:
            errors = np.square((actual - [forecast, other]) / unit)
        lows, highs = np.array([lower, low]), np.array([upper, high])
        outside = np.maximum(lows - actual, 0) + np.maximum(actual - highs, 0)
        return np.vstack([errors, (highs - lows + 2 / (1 - level) * outside) / unit])


def _working(target: str, values: Array) -> Array:
    return np.log1p(np.maximum(values, 0.0)) if target in _IN_LOGARITHMS else values
