"""The lot size or contract multiplier that puts turnover / volume inside the bars' ranges."""

import numpy as np

from streamer.files.reading.cells.numbers import LARGEST_STATED
from streamer.files.reading.table import Flags, Floats

# The commonest first, for ties. Below 1 are turnovers in thousands, lakhs, millions or crores.
MULTIPLIERS = np.array([
    *(1, 100, 10, 1000, 5, 20, 50, 200, 300, 10_000, 15, 25, 30, 60, 250, 500, 2, 3, 16, 90),
    *(2000, 5000, 20_000, 100_000, 1_000_000, 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8),
])  # fmt: skip
ENOUGH = 50
_MOST = 0.8
_ROUNDING = 2e-4
FAR_OUTSIDE = 0.1


def is_stated(values: Floats) -> Flags:
    """Which are known, and are not what feeds write for "none": 0, -1 or the largest float."""
    stated: Flags = (values != 0) & (values != -1) & (np.abs(values) < LARGEST_STATED)
    return stated


def count_fits(turnover: Floats, volume: Floats, low: Floats, high: Floats) -> tuple[Floats, int]:
    """How many of the first bars each multiplier fits, and how many were tried."""
    stated = (volume > 0) & is_stated(volume) & is_stated(turnover) & is_stated(low) & is_stated(high)
    usable = np.flatnonzero(stated)[:ENOUGH]
    turnover, volume, low, high = (values[usable, None] for values in (turnover, volume, low, high))
    vwap = turnover / (volume * MULTIPLIERS)
    # A volume in whole lots has lost its odd shares.
    lots = np.where((volume % 1 == 0) & (MULTIPLIERS == 100), 1 / volume, 0)
    slack = np.abs(high) * (_ROUNDING + np.minimum(lots, FAR_OUTSIDE))
    return ((vwap >= low - slack) & (vwap <= high + slack)).sum(axis=0, dtype=float), len(usable)


def best_multiplier(fits: Floats, tried: int) -> float | None:
    return float(MULTIPLIERS[fits.argmax()]) if tried and fits.max() >= _MOST * tried else None


def fitting_multiplier(turnover: Floats, volume: Floats, low: Floats, high: Floats) -> float | None:
    return best_multiplier(*count_fits(turnover, volume, low, high))
