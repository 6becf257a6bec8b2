import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import fft, signal, stats

from benchmarks.panels import Market, called_better, draw
from streamer.desk.averages import decaying_sums
from streamer.desk.comparison.blocks import MOST_BLOCKS, TimeBlocks, merged
from streamer.desk.comparison.evidence import weigh


@pytest.mark.parametrize("decay", [0.0, 0.5, 0.9999])
def test_decaying_sums_equal_scipys_filter(decay):
    values = np.random.default_rng(0).lognormal(0, 3, (2, 3000))
    assert decaying_sums(values, decay) == pytest.approx(signal.lfilter([1], [1, -decay], values))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.integers(1, 3000), st.integers(1, 8))
def test_blocks_are_the_shortest_that_fit_however_their_values_come(seed, count, pieces):
    random = np.random.default_rng(seed)
    times = random.lognormal(30, 2, count).astype(np.int64).cumsum() - 10**15
    values, found = random.integers(0, 9, count).astype(float), TimeBlocks(0, times[:0], np.zeros((1, 0)))
    for rows in np.array_split(random.permutation(count), pieces):
        found = merged([found, TimeBlocks(0, times[rows], values[None, rows])])
    doublings = next(k for k in range(64) if len(set(times >> k)) <= MOST_BLOCKS)
    expected = pd.Series(values).groupby(times >> doublings).sum()
    assert (found.places.tolist(), found.sums[0].tolist()) == (expected.index.tolist(), expected.tolist())


def test_the_p_value_is_a_t_test_on_scipys_cosine_transform():
    own, other = np.random.default_rng(3).chisquare(1, (2, 250)) * [[0.8], [1.0]]
    waves = int(0.4 * 250 ** (2 / 3))
    variance = np.mean(fft.dct(own - other, norm="ortho")[1 : waves + 1] ** 2)
    statistic = np.mean(own - other) / np.sqrt(variance / 250)
    found, swapped = (weigh(*pair, np.ones(250), 250, 1) for pair in ((own, other), (other, own)))
    assert found.p_value == pytest.approx(2 * stats.t.sf(abs(statistic), waves))
    assert found.ratio == pytest.approx(own.sum() / other.sum())
    assert (swapped.low, swapped.high) == pytest.approx((1 / found.high, 1 / found.low))
    assert (found.high < 1) == (found.verdict == "better")


def test_one_huge_bar_proves_nothing():
    own, other = np.random.default_rng(0).chisquare(1, (2, 250))
    other[100] = 1e6
    assert weigh(own, other, np.ones(250), 250, 1).verdict == "no different"


def test_symbols_that_move_together_are_not_counted_as_independent():
    draws = [draw(np.random.default_rng(seed), Market(8, 200, 0.9, 0.4)) for seed in range(100)]
    ours, _, plain = np.sum([called_better(actual, 2 * means, 1) for actual, means in draws], axis=0)
    assert ours <= 5 < plain
    assert sum(called_better(actual, means, 1)[0] for actual, means in draws[:20]) >= 15
