"""Intervals, volatility and point forecasts further ahead, beside GARCH, HAR and the last close.

The figures are worked out from the published records, from each series' 21st day on.
"""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import gmean

from benchmarks import volume
from benchmarks.markets import as_events, random_bars, read_bars
from benchmarks.measure import market_data, show
from benchmarks.variance_peers import garch_half_widths, har_variances, interval_score, qlike, sums_ahead
from streamer import Bar, Engine, Forecast, Settings, parse_time
from streamer.times import HOUR

HORIZONS, LEVEL = (1, 5, 20), 0.9
NIGHT = 3 * HOUR
BARS = 3000
FIRST_READY = Settings().warm_up - 1


def published(bars: list[Bar], **settings: object) -> np.ndarray:
    """For each bar, and each target and horizon: the forecast and its bounds."""
    with Engine(Settings(**settings)) as engine:
        records = ([each for each in engine.process(bar) if isinstance(each, Forecast)] for bar in bars)
        return np.array([[(each.forecast, each.lower, each.upper) for each in row] for row in records], float)


def measures(bars: list[Bar], zone: str) -> dict[tuple[str, int], float]:
    records = published(bars, targets=["close", "volatility"], horizons=HORIZONS, timezone=zone)
    close, times = np.array([bar.close for bar in bars]), np.array([bar.time for bar in bars])
    local = pd.to_datetime(times, utc=True).tz_convert(zone)
    days, next_slots = pd.factorize(local.date)[0], np.roll(local.hour * 60 + local.minute, -1)
    start, day = int(np.argmax(days >= volume.WARM_UP_DAYS)), int(np.median(np.bincount(days)))
    moves, nights = np.append(np.diff(np.log(close)), 0), np.append(np.diff(times), 0) > NIGHT
    garch, found = garch_half_widths(moves, start, HORIZONS, LEVEL), {}
    for index, h in enumerate(HORIZONS):
        made = np.arange(start, len(bars) - h)
        actual, width = np.log(close[made + h] / close[made]), garch[h][made]
        forecast, lower, upper = np.log(records[made, index] / close[made, None]).T
        hits, over_a_night = (lower <= actual) & (actual <= upper), sums_ahead(1.0 * nights, h)[made] > 0.5
        found["error", h] = np.linalg.norm(actual - forecast) / np.linalg.norm(actual)
        score = interval_score(lower, upper, actual, LEVEL)
        found["score", h] = score / interval_score(-width, width, actual, LEVEL)
        found["coverage", h] = hits.mean()
        found["at opens", h] = hits[over_a_night].mean() if over_a_night.any() else np.nan
        # QLIKE is infinite where nothing moved.
        realised = sums_ahead(moves**2, h)
        made = made[realised[made] > 1e-14]
        own = qlike(realised[made], records[made, len(HORIZONS) + index, 0] ** 2)
        for name, slots in (("over HAR", None), ("over seasonal", next_slots)):
            found[name, h] = own / qlike(realised[made], har_variances(moves, start, h, day, slots)[made])
    return found


def real_series() -> None:
    rows = {bars[0].symbol: measures(bars, settings.timezone) for settings, bars in volume.series()}
    table = pd.DataFrame(rows).T.sort_index(axis=1)
    print(table.round(3).to_string())
    mean = f"geometric mean of {len(table)}"
    for h in HORIZONS:
        at, is_far = f"At {h} bars", h > 1
        show(
            f"{at}, interval score over GARCH's",
            gmean(table["score", h]),
            mean,
            ceiling=0.87 if is_far else None,
        )
        show(f"{at}, lowest coverage", table["coverage", h].min(), table["coverage", h].idxmin(), floor=0.89)
        show(
            f"{at}, highest coverage", table["coverage", h].max(), table["coverage", h].idxmax(), ceiling=0.91
        )
        show(f"{at}, coverage over a night", table["at opens", h].mean(), "mean", floor=0.85)
        show(f"{at}, QLIKE over HAR's", gmean(table["over HAR", h]), mean, ceiling=0.62 if is_far else None)
        show(f"{at}, QLIKE over seasonal HAR's", gmean(table["over seasonal", h]), mean)
        show(f"{at}, error over the last close's", gmean(table["error", h]), mean)


def copper() -> None:
    """A short series with four breaks a day, whose VWAP is missing from many bars."""
    if (folder := market_data()) is None:
        return
    bars = read_bars(folder / "bars" / "copper_1m.csv.gz")
    for target in ("close", "vwap"):
        kept = [bar for bar in bars if getattr(bar, target) is not None]
        with Engine(Settings(target=target, timezone="Asia/Shanghai")) as engine:
            records = [each for bar in bars for each in engine.process(bar) if isinstance(each, Forecast)]
        hits = [
            record.lower <= getattr(after, target) <= record.upper
            for record, before, after in zip(records, kept, kept[1:], strict=False)
            if record.ready and after.time - before.time > NIGHT
        ]
        show(
            f"Copper's {target} at one bar, coverage at opens",
            np.mean(hits),
            f"{len(hits)} opens",
            floor=0.85,
        )


def errors(make: Callable[[np.ndarray], np.ndarray], seeds: int) -> np.ndarray:
    """For each seed and horizon, the error over the last close's on hourly bars."""
    ratios, start = [], parse_time("2024-01-02")
    for seed in range(seeds):
        prices = make(np.random.default_rng(seed).normal(size=BARS))
        bars = [Bar("A", start + (k + 1) * HOUR, price) for k, price in enumerate(prices.tolist())]
        forecasts = published(bars, horizons=HORIZONS)[:, :, 0].T
        ratios.append(
            [
                np.linalg.norm(prices[FIRST_READY + h :] - made[FIRST_READY:-h])
                / np.linalg.norm(prices[FIRST_READY + h :] - prices[FIRST_READY:-h])
                for h, made in zip(HORIZONS, forecasts, strict=True)
            ]
        )
    return np.array(ratios)


def planted() -> None:
    shape = np.sin(np.arange(BARS) * np.pi / 12)
    walks = errors(lambda noise: 100 * np.exp(0.002 * noise.cumsum()), 12)
    spreads = errors(lambda noise: lfilter([0.3], [1, -0.9], noise), 3)
    shapes = errors(lambda noise: 100 + shape + 0.3 * noise.cumsum(), 3)
    for index, h in enumerate(HORIZONS):
        what = f"At {h} bars, error over the last close's on"
        show(f"{what} random walks", walks[:, index].max(), f"the worst of {len(walks)}", ceiling=1.003)
        show(
            f"{what} a reverting spread", spreads[:, index].mean(), f"at best {((1 + 0.9**h) / 2) ** 0.5:.3f}"
        )
        show(f"{what} a daily shape", shapes[:, index].mean(), f"mean of {len(shapes)}")


def cost() -> None:
    bars, seconds = as_events(random_bars(5000)), {"1": [], "1-10": []}
    for _ in range(4):
        for horizons, times in seconds.items():
            with Engine(Settings(horizons=horizons)) as engine:
                started = time.perf_counter()
                for bar in bars:
                    engine.process(bar)
                times.append((time.perf_counter() - started) / len(bars) * 1e6)
    one, ten = map(min, seconds.values())
    show("Time for ten horizons over one", ten / one, f"{ten:.0f} and {one:.0f} µs a bar", ceiling=2)


def main() -> None:
    real_series()
    copper()
    planted()
    cost()


if __name__ == "__main__":
    main()
