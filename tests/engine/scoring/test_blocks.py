import numba
import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.api import OLS

from streamer.engine.scoring import blocks
from streamer.engine.state.schema import table


@numba.njit
def add_each(state, sums, values):
    for value in values:
        blocks.add(state, sums, value)


def inflation(values, overlap=1):
    row = table(blocks.Blocks, 1)[0], np.zeros(blocks.BLOCKS)
    add_each(*row, values)
    return blocks.inflation(*row, overlap)


@pytest.mark.parametrize("count", [100, 1000, 7000])
def test_the_variance_is_close_to_newey_and_wests(count):
    values = lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=count))
    factor, freedom = inflation(values)
    share = 1.5 / freedom
    assert share * count >= 1.3 * count**0.5 - 1e-9
    lags = round(share * count) - 1
    robust = OLS(values, np.ones(count)).fit(cov_type="HAC", cov_kwds={"maxlags": lags}).bse[0]
    unbiased = (robust / stats.sem(values)) ** 2 / (1 - share + share**2 / 3)
    assert factor == pytest.approx(unbiased, rel=0.15)


def correlated(random):
    return lfilter([1], [1, -0.9], random.normal(size=2000)), 1


def long_spells(random):
    return lfilter([1], [1, -0.99], random.normal(size=2500))[500:], 1


def overlapping(random):
    return np.convolve(random.normal(size=2049), np.ones(50), "valid"), 50


def clustered(random):
    return random.standard_t(4, 2000) * np.exp(lfilter([0.15], [1, -0.98], random.normal(size=2000))), 1


@pytest.mark.parametrize("losses", [correlated, long_spells, overlapping, clustered])
def test_losses_with_a_mean_of_zero_are_seldom_called_lower(losses):
    random, lower = np.random.default_rng(0), 0
    for _ in range(200):
        values, overlap = losses(random)
        factor, freedom = inflation(values, overlap)
        lower += values.mean() / (stats.sem(values) * factor**0.5) < stats.t.ppf(0.025, freedom)
    assert lower <= 10
