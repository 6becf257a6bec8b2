"""How often a panel is called better when it is not, and how often when it is.

The baseline is zero. A forecast of twice the true mean is exactly as good, and the true mean is better.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator, default_rng
from scipy import stats
from scipy.signal import lfilter

from benchmarks.measure import show
from streamer.desk.comparison.losses import Judged, losses
from streamer.desk.comparison.outcomes import Key, Track
from streamer.desk.comparison.panel import LossSums, compared
from streamer.times import DAY
from streamer_models.base.compiled import Array

RUNS, MOST = 200, 0.05


class Market(NamedTuple):
    symbols: int = 20
    bars: int = 1000
    correlation: float = 0.5
    """Between symbols, of their noise and of their signals."""
    signal: float = 0.1
    """The true mean's size, where the noise's is about 1."""
    memory: float = 0.0
    horizon: int = 1
    clustered: bool = False


MARKETS = {
    "independent symbols": Market(correlation=0.0),
    "a correlation of 0.5": Market(),
    "a correlation of 0.9": Market(correlation=0.9),
    "shared volatility and fat tails": Market(clustered=True),
    "a signal with a half-life of 70 bars": Market(memory=0.99, signal=0.2),
    "a horizon of 20 bars": Market(memory=0.95, horizon=20, signal=0.4),
    "100 symbols and 60 bars": Market(symbols=100, bars=60, signal=0.3),
}


def _together(random: Generator, market: Market, bars: int, memory: float = 0.0) -> Array:
    """A row for each symbol, with a variance of 1."""
    own, shared = random.normal(size=(market.symbols, bars)), random.normal(size=bars)
    shocks = np.sqrt(1 - market.correlation) * own + np.sqrt(market.correlation) * shared
    shocks[:, 1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], shocks)


def draw(random: Generator, market: Market) -> tuple[Array, Array]:
    """The outcomes, and their true means."""
    noise = _together(random, market, market.bars + market.horizon - 1)
    noise = lfilter(np.ones(market.horizon), np.sqrt(market.horizon), noise)[:, market.horizon - 1 :]
    sizes = np.exp(0.5 * random.normal(size=(market.symbols, 1)))
    if market.clustered:
        sizes = sizes * np.exp(0.5 * _together(random, market, market.bars, 0.98))
        noise = noise / np.sqrt(random.chisquare(5, market.bars) / 3)
    means = market.signal * sizes * _together(random, market, market.bars, market.memory)
    return means + sizes * noise, means


def called_better(actual: Array, forecasts: Array, horizon: int) -> tuple[bool, bool, bool]:
    """By the panel's verdict, by any symbol's own, and by a test that takes every loss as independent."""
    times, zeros = np.arange(actual.shape[1]) * DAY, np.zeros(actual.shape[1])
    ledgers = [LossSums(Key(str(index), "close", horizon)) for index in range(len(actual))]
    for ledger, outcomes, forecast in zip(ledgers, actual, forecasts, strict=True):
        track = Track(times, times, zeros, forecast, zeros, zeros + np.nan, zeros + np.nan)
        judged = Judged(track, outcomes, times + horizon * DAY, zeros + 1, zeros)
        ledger.add(judged, losses("close", 0.9, judged))
    panel, *symbols = (each.error.verdict == "better" for each in compared(ledgers))
    plain = stats.ttest_rel(((actual - forecasts) ** 2).ravel(), (actual**2).ravel())
    return panel, any(symbols), bool(plain.statistic < 0 and plain.pvalue < 0.05)


def main(runs: int = RUNS) -> None:
    for name, market in MARKETS.items():
        found = []
        for seed in range(runs):
            actual, means = draw(default_rng(seed), market)
            found.append([called_better(actual, size * means, market.horizon) for size in (2, 1)])
        (false, false_alone, plain), (power, alone, _) = np.mean(found, axis=0)
        detail = (
            f"{runs} panels; some symbol {false_alone:.3f}, a plain test {plain:.3f}. "
            f"A real gain is found in {power:.3f}, and on some symbol in {alone:.3f}"
        )
        show(f"An equal rival is called better on a panel, {name}", false, detail, ceiling=MOST)


if __name__ == "__main__":
    main()
