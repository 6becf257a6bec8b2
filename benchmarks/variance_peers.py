"""The peers of Streamer's intervals and volatility, GARCH(1,1)-t and HAR, and the losses that judge them.

Each is refitted every 500 bars, on earlier bars. Item t of a result is about the moves t to t + h − 1.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import optimize, stats

_EVERY, _FITTED_BARS, _PATHS = 500, 2000, 4000


def _garch_fits(moves: np.ndarray, start: int) -> Iterator[tuple[int, float, pd.Series, list[float]]]:
    """Each fit's first bar, unit and parameters, and its variances from the bar before to the next fit."""
    for first in range(start, len(moves), _EVERY):
        past = moves[max(0, first - _FITTED_BARS) : first]
        unit = past.std()
        with warnings.catch_warnings(action="ignore"):
            fit = arch_model(past / unit, mean="Zero", dist="t").fit(disp="off", show_warning=False)
        omega, alpha, beta, _ = fit.params
        variances = [fit.conditional_volatility[-1] ** 2]
        for move in moves[first - 1 : min(first + _EVERY, len(moves)) - 1] / unit:
            variances.append(omega + alpha * move**2 + beta * variances[-1])
        yield first, unit, fit.params, variances


def garch_next_half_widths(moves: np.ndarray, start: int, level: float) -> np.ndarray:
    """For one move, whose quantile needs no simulation. The result begins at `start`."""
    widths = []
    for _, unit, (*_, freedom), variances in _garch_fits(moves, start):
        quantile = stats.t.ppf((1 + level) / 2, freedom) * np.sqrt((freedom - 2) / freedom)
        widths.append(quantile * np.sqrt(variances[1:]) * unit)
    return np.concatenate(widths)


def garch_half_widths(
    moves: np.ndarray, start: int, horizons: tuple[int, ...], level: float
) -> dict[int, np.ndarray]:
    """The quantile of h bars' sum is simulated, for a grid of variances."""
    widths = {horizon: np.full(len(moves), np.nan) for horizon in horizons}
    random = np.random.default_rng(0)
    for first, unit, (omega, alpha, beta, freedom), variances in _garch_fits(moves, start):
        grid = np.geomspace(min(variances), 1.01 * max(variances), 8)
        variance, total = np.repeat(grid[:, None], _PATHS, 1), 0.0
        for step in range(1, max(horizons) + 1):
            move = np.sqrt(variance * (freedom - 2) / freedom) * random.standard_t(freedom, _PATHS)
            variance, total = omega + alpha * move**2 + beta * variance, total + move
            if step in widths:
                quantiles = np.log(np.quantile(np.abs(total), level, axis=1))
                width = np.exp(np.interp(np.log(variances[1:]), np.log(grid), quantiles))
                widths[step][first : first + _EVERY] = width * unit
    return widths


def sums_ahead(values: np.ndarray, horizon: int) -> np.ndarray:
    return pd.Series(values).rolling(horizon).sum().shift(1 - horizon).clip(lower=0).to_numpy()


def har_variances(
    moves: np.ndarray, start: int, horizon: int, day: int, slots: np.ndarray | None = None
) -> np.ndarray:
    """Non-negative least squares on the mean squared moves of the last h bars, day and five days.

    With `slots`, it is seasonal: each squared move is first divided by the mean of its time of day.
    """
    variances = np.full(len(moves), np.nan)
    for first in range(start, len(moves), _EVERY):
        end = min(first + _EVERY + horizon, len(moves))
        squares, season = moves[:end] ** 2, np.ones(end)
        if slots is not None:
            means = pd.Series(squares[:first]).groupby(slots[:first]).mean() / squares[:first].mean()
            season = means.reindex(slots[:end]).fillna(1.0).clip(lower=0.01).to_numpy()
        flat, unit = pd.Series(squares / season), squares[:first].mean()
        means = [
            flat.rolling(length, min_periods=1).mean().shift(1) / unit for length in (horizon, day, 5 * day)
        ]
        X, y = np.column_stack([np.ones(end), *means]), sums_ahead(flat.to_numpy(), horizon) / horizon / unit
        known = slice(5 * day, first - horizon + 1)
        forecasts = X @ optimize.nnls(X[known], y[known])[0] * unit * sums_ahead(season, horizon)
        variances[first : first + _EVERY] = forecasts[first : first + _EVERY]
    return variances


def interval_score(lower: np.ndarray, upper: np.ndarray, actual: np.ndarray, level: float) -> float:
    outside = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return float(np.mean(upper - lower + 2 / (1 - level) * outside))


def qlike(realised: np.ndarray, variances: np.ndarray) -> float:
    ratio = realised / variances
    return float(np.mean(ratio - np.log(ratio) - 1))
