"""The peers of Streamer's quantiles. Each gives, after every bar, quantiles of the next h log moves' sum."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

_WINDOW, _REFIT_EVERY, _FITTED_BARS, _PATHS = 1000, 500, 2000, 20_000
_NEWEST_WEIGHT = 0.06  # RiskMetrics' factor is 0.94.


def _smoothed(moves: pd.Series) -> pd.Series:
    return np.sqrt((moves**2).ewm(alpha=_NEWEST_WEIGHT).mean())


def riskmetrics(moves: pd.Series, horizon: int, probability: float) -> np.ndarray:
    return (stats.norm.ppf(probability) * _smoothed(moves) * np.sqrt(horizon)).to_numpy()


def simulation(moves: pd.Series, horizon: int, probability: float) -> np.ndarray:
    """Filtered historical simulation: the last 1,000 moves, each over RiskMetrics' volatility before it."""
    volatility = _smoothed(moves)
    shocks = moves / volatility.shift().where(lambda each: each > 0)
    quantile = shocks.rolling(_WINDOW, min_periods=100).quantile(probability)
    return (quantile * volatility * np.sqrt(horizon)).to_numpy()


def gjr_garch(
    moves: pd.Series, start: int, horizons: Sequence[int], probabilities: Sequence[float]
) -> dict[tuple[int, float], np.ndarray]:
    """GJR-GARCH(1,1)-t, refitted on earlier bars. Sums are simulated, for a grid of variances."""
    percent, random = 100 * moves.fillna(0.0).to_numpy(), np.random.default_rng(0)
    found = {(h, p): np.full(len(moves), np.nan) for h in horizons for p in probabilities}
    for first in range(start, len(moves), _REFIT_EVERY):
        with warnings.catch_warnings(action="ignore"):
            model = arch_model(percent[max(1, first - _FITTED_BARS) : first], mean="Zero", o=1, dist="t")
            fit = model.fit(disp="off", show_warning=False)
        *weights, freedom = fit.params
        variances = [_next_variance(fit.conditional_volatility[-1] ** 2, percent[first - 1], *weights)]
        for move in percent[first : first + _REFIT_EVERY]:
            variances.append(_next_variance(variances[-1], move, *weights))
        grid = np.geomspace(min(variances), 1.01 * max(variances), 8)
        variance, total = grid[:, None], 0.0
        for step in range(1, max(horizons) + 1):
            move = np.sqrt(variance * (freedom - 2) / freedom) * random.standard_t(freedom, _PATHS)
            variance, total = _next_variance(variance, move, *weights), total + move
            for p in probabilities if step in horizons else ():
                shape = np.interp(np.log(variances[1:]), np.log(grid), np.quantile(total, p, 1) / grid**0.5)
                found[step, p][first : first + _REFIT_EVERY] = shape * np.sqrt(variances[1:]) / 100
    return found


def _next_variance(variance, move, omega: float, alpha: float, gamma: float, beta: float):
    return omega + (alpha + gamma * (move < 0)) * move**2 + beta * variance
