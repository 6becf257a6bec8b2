"""Forecast quality with the default settings, beside the last close, river's models and GARCH.

Errors are fractions of the last close, from the 300th bar on; intervals count from the 500th. They are worked
out here from the published records, not taken from the engine's scoreboard.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

from benchmarks.markets import SAMPLES, read_bars
from benchmarks.measure import market_data, show
from benchmarks.variance_peers import garch_next_half_widths, interval_score
from streamer import Bar, Engine, Forecast, Settings
from streamer.config.models import DEFAULT_MODELS
from streamer.times import DAY

ERRORS_FROM, INTERVALS_FROM, LEVEL = 300, 500, 0.9
RIVER = ("linear", "arima")
RIDGES = ("sparse-ridge", "dense-ridge", "quick-ridge")


def series_in(paths: list[Path]) -> Iterator[tuple[str, list[Bar]]]:
    for path in paths:
        bars = read_bars(path, "1m" if "trades" in path.name else None)
        for symbol in sorted({bar.symbol for bar in bars}):
            yield symbol, [bar for bar in bars if bar.symbol == symbol]


def published(bars: list[Bar], target: str, models: tuple[str, ...] = DEFAULT_MODELS) -> pd.DataFrame:
    """Each record beside the `actual` value that followed it."""
    with Engine(Settings(target=target, models=models)) as engine:
        outcomes = [each for bar in bars for each in engine.process(bar)] + engine.flush()
    forecasts = [each for each in outcomes if isinstance(each, Forecast)]
    names = (
        "observed",
        "baseline",
        "forecast",
        "lower",
        "upper",
        *(["expected"] if target == "volume" else []),
    )
    table = pd.DataFrame(
        [{name: getattr(each, name) for name in names} | each.models for each in forecasts], dtype=float
    )
    return table.assign(actual=table.observed.shift(-1))[:-1]


def error_ratio(errors: pd.Series, baseline_errors: pd.Series) -> float:
    known = errors[ERRORS_FROM:].dropna()
    return float(np.linalg.norm(known) / np.linalg.norm(baseline_errors[known.index]))


def coverage(table: pd.DataFrame) -> float:
    return float(table.actual.between(table.lower, table.upper)[INTERVALS_FROM:].mean())


def price_table(bars: list[Bar]) -> tuple[str, pd.DataFrame]:
    """The target, and the records as moves from the last close, in fractions of it."""
    target = "vwap" if any(bar.vwap is not None for bar in bars) else "close"
    # river's two get the engine's scaled moves: on raw ones, at their default rates, they diverge.
    table = published(bars, target).join(published(bars, target, RIVER)[list(RIVER)])
    table["ridges alone"] = published(bars, target, RIDGES).forecast
    return target, table.div(table.baseline, axis=0) - 1


def errors_of(moves: pd.DataFrame) -> dict[str, object]:
    names = ("forecast", "ridges alone", *DEFAULT_MODELS, *RIVER)
    return {name: error_ratio(moves.actual - moves[name], moves.actual) for name in names}


def error_row(bars: list[Bar]) -> dict[str, object]:
    return errors_of(price_table(bars)[1])


def price_row(bars: list[Bar]) -> dict[str, object]:
    """The errors, the interval's coverage, and its score over GARCH's."""
    target, moves = price_table(bars)
    late = moves[INTERVALS_FROM:]
    width = garch_next_half_widths(moves.actual.to_numpy(), INTERVALS_FROM, LEVEL)
    return {
        "target": target,
        "daily": bars[1].time - bars[0].time >= DAY,
        **errors_of(moves),
        "coverage": coverage(moves),
        "interval": interval_score(late.lower, late.upper, late.actual, LEVEL)
        / interval_score(-width, width, late.actual, LEVEL),
    }


def volume_row(bars: list[Bar]) -> dict[str, object]:
    table = published(bars, "volume")
    logs, sums = np.log1p(table), table[ERRORS_FROM:].sum()
    return {
        "forecast": error_ratio(logs.actual - logs.forecast, logs.actual - logs.baseline),
        "coverage": coverage(table),
        "sum of forecast": sums.forecast / sums.actual,
        "sum of expected": sums.expected / sums.actual,
    }


def report(title: str, paths: list[Path], row: Callable[[list[Bar]], dict[str, object]]) -> pd.DataFrame:
    table = pd.DataFrame.from_dict({name: row(bars) for name, bars in series_in(paths)}, "index")
    print(title, table.round(4).to_string(), sep="\n", flush=True)
    return table


def report_prices(
    group: str, paths: list[Path], row: Callable[[list[Bar]], dict[str, object]], most: float
) -> pd.DataFrame:
    """`most` is the highest mean error that will do."""
    prices = report(f"{group}: RMSE over the last close's", paths, row)
    means = prices[["forecast", "ridges alone", *DEFAULT_MODELS, *RIVER]].apply(gmean)
    print("Geometric means:", ", ".join(f"{name} {mean:.4f}" for name, mean in means.items()))
    show(f"{group}: mean RMSE over the last close's", means.forecast, "geometric", ceiling=most)
    show(f"{group}: worst", prices.forecast.max(), prices.forecast.idxmax(), ceiling=1.002)
    worst = prices[list(DEFAULT_MODELS)].stack()
    show(f"{group}: worst lone model", worst.max(), ", ".join(worst.idxmax()), ceiling=1.05)
    return prices


def main() -> None:
    samples = [SAMPLES / "ecb_rates.csv.gz", SAMPLES / "emini_trades.csv.gz"]
    prices = report_prices("Samples", samples, price_row, 0.9965)
    show("RMSE over the last close's, E-mini", prices.forecast["ES"], "one series", ceiling=0.975)
    folder = market_data()
    if folder is None:
        print("MARKET_DATA is not set, so the reference series are skipped.")
        return
    report_prices("Intraday series", sorted(folder.glob("intraday/*")), error_row, 0.9998)
    reference = sorted([*folder.glob("bars/*"), *folder.glob("ticks/*")])
    prices = report_prices("Reference series", reference, price_row, 0.994)
    vwap, mean = prices.forecast[prices.target == "vwap"], "geometric mean"
    show("RMSE over the last close's, VWAP series", gmean(vwap), mean, ceiling=1)
    show("The same without the best", gmean(vwap.drop(vwap.idxmin())), vwap.idxmin(), ceiling=1)
    show(
        "RMSE over the last close's, daily series", gmean(prices.forecast[prices.daily]), mean, ceiling=0.996
    )
    show("Lowest coverage", prices.coverage.min(), prices.coverage.idxmin(), floor=0.89)
    show("Highest coverage", prices.coverage.max(), prices.coverage.idxmax(), ceiling=0.91)
    show("Interval score over GARCH(1,1)-t's", gmean(prices.interval), mean, ceiling=0.97)
    title = "Volume's RMSE over the exponential average's, coverage, and sums over the actual sum"
    volumes = report(title, reference, volume_row)
    show("Volume's RMSE over the exponential average's", gmean(volumes.forecast), mean, ceiling=0.97)


if __name__ == "__main__":
    main()
