"""Filtered historical simulation: past bars' shocks, played again at a later bar's volatilities.

A symbol with no shock in a scenario, as it was not yet listed, was closed or had stopped, gets a stand-in:

    ρ m + √(1 − ρ²) e

where m is the mean shock of the others, ρ is the symbol's correlation with that, and e is fat-tailed noise.
Both m and e have a variance of 1, so the symbol keeps its whole risk.
"""

import zlib
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from streamer.desk.comparison.outcomes import Rows
from streamer.desk.risk.market import JointMoves
from streamer.desk.risk.tails import student_quantile
from streamer.times import SECOND
from streamer_models.base.compiled import Array

WINDOW = 750
"""The latest so many bars are the scenarios. A checkpoint keeps 1,000, which leaves a year to backtest."""
_USUAL_CORRELATION, _BARS_WORTH_OF_GUESS = 0.5, 20.0
# A prime, so that bars of any length go through all the values.
_NOISES = 751


class Scenarios:
    """`counts` says, for each row of the market, how many scenarios there had been by then."""

    def __init__(self, market: JointMoves) -> None:
        shocks = market.shocks()
        is_scenario = np.isfinite(shocks).any(axis=1)
        self.counts: Rows = np.cumsum(is_scenario)
        is_known = np.isfinite(shocks[is_scenario])
        self._shocks = np.nan_to_num(shocks[is_scenario], copy=False)
        totals, symbols = self._shocks.sum(axis=1, keepdims=True), is_known.sum(axis=1, keepdims=True)

        self._patchy = np.flatnonzero(~is_known.all(axis=0))
        own, is_missing = self._shocks[:, self._patchy], ~is_known[:, self._patchy]
        self._common = totals / symbols * is_missing
        self._noise = np.zeros(own.shape)
        values = student_quantile((np.arange(_NOISES) + 0.5) / _NOISES)
        places = market.time[is_scenario] // SECOND % _NOISES
        for column, index in enumerate(self._patchy.tolist()):
            random = np.random.default_rng(zlib.crc32(market.pasts[index].symbol.encode()))
            self._noise[:, column] = random.permutation(values / values.std())[places] * is_missing[:, column]

        correlation = _correlation(
            own, (totals - own) / np.maximum(symbols - 1, 1), ~is_missing & (symbols > 1)
        )
        size = np.sqrt(_in_window((totals / symbols) ** 2) / _in_window(np.ones(totals.shape)))
        self._on_common = correlation / np.where(size > 0, size, 1.0)
        self._on_noise = np.sqrt(1 - correlation**2)

    def book_losses(self, exposures: Array, counts: Rows) -> Array:
        """For each row of exposures, the book's loss in each of the scenarios up to that count.

        An exposure is a position's value times its volatility. The windows must be of one length.
        """
        length = min(int(counts[0]), WINDOW)
        span, patchy = slice(int(counts[0]) - length, int(counts[-1])), exposures[:, self._patchy]
        gains = exposures @ self._shocks[span].T
        gains += (patchy * self._on_common[counts - 1]) @ self._common[span].T
        gains += (patchy * self._on_noise[counts - 1]) @ self._noise[span].T
        losses: Array = -sliding_window_view(gains, length, axis=1)[
            np.arange(len(counts)), counts - counts[0]
        ]
        return losses

    def latest(self) -> Array:
        """The last window's shocks with their stand-ins, in a row for each symbol."""
        shocks = self._shocks[-WINDOW:].copy()
        shocks[:, self._patchy] += self._on_common[-1] * self._common[-WINDOW:]
        shocks[:, self._patchy] += self._on_noise[-1] * self._noise[-WINDOW:]
        return shocks.T


def _correlation(own: Array, others: Array, is_shared: NDArray[np.bool_]) -> Array:
    """Over each window, and shrunk towards a guess."""
    own, others, bars = own * is_shared, others * is_shared, _in_window(is_shared)
    sizes = np.sqrt(_in_window(own**2) * _in_window(others**2))
    seen = (_in_window(own * others) / np.where(sizes > 0, sizes, np.inf)).clip(-1, 1)
    shrunk: Array = (bars * seen + _BARS_WORTH_OF_GUESS * _USUAL_CORRELATION) / (bars + _BARS_WORTH_OF_GUESS)
    return shrunk


def _in_window(values: NDArray[Any]) -> Array:
    sums: Array = np.cumsum(values, axis=0, dtype=float)
    sums[WINDOW:] -= sums[:-WINDOW].copy()
    return sums
