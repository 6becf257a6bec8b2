"""Earnings, the calendar, new listings and wild prices, on real daily bars.

`earnings`, `young` and `bounds` pick the parts. The figures hardly depend on the one-step models, so one
quick one runs.
"""

import sys

import exchange_calendars
import numpy as np
import pandas as pd

import streamer
from benchmarks.markets import daily_panel
from benchmarks.measure import market_data, show

FIRST, LAST = "2013-01-01", "2019-07-31"
QUICK = {"models": ["quick-ridge"], "progress": False}
PANELS = ("us_stocks", "us_stocks_adjusted", "india_stocks", "coins")


def outcomes(bars: pd.DataFrame, **settings) -> pd.DataFrame:
    made = streamer.replay(bars, **QUICK | settings).outcomes.dropna(subset="actual")
    return made.assign(covered=made.actual.between(made.lower, made.upper))


def qlike(made: pd.DataFrame) -> float:
    ratio = np.maximum(made.actual**2, 1e-4 * made.baseline**2) / made.forecast**2
    return (ratio - np.log(ratio) - 1).mean()


def log_error(made: pd.DataFrame, column: str = "forecast") -> float:
    return (np.log1p(made.actual) - np.log1p(made[column])).abs().mean()


def earnings() -> None:
    bars, path = daily_panel("us_stocks_adjusted"), market_data() / "daily" / "us_earnings.csv.gz"
    settings = {"targets": "close,volatility,volume", "calendar": "XNYS"}
    told, untold = (
        dict(list(made[made.target_time.between(FIRST, LAST)].groupby("target")))
        for made in (outcomes(bars, announcements=each, **settings) for each in (path, None))
    )
    dates, days = (
        pd.read_csv(path, parse_dates=["time"]),
        pd.DatetimeIndex(bars.time.unique()).tz_localize(None),
    )
    reacts = days[(days + pd.Timedelta(hours=16)).searchsorted(dates.time, "right")].tz_localize("UTC")
    keys = pd.MultiIndex.from_arrays([dates.symbol, reacts])
    held = [
        each["close"].set_index(["symbol", "target_time"]).covered.reindex(keys).dropna()
        for each in (told, untold)
    ]
    detail = f"{len(held[0])} days; without the dates, {held[1].mean():.3f}"
    show("The 90% interval's coverage on reaction days", held[0].mean(), detail, floor=0.85)
    show("The same", held[0].mean(), "against the ceiling", ceiling=0.95)
    ratio = qlike(told["volatility"]) / qlike(untold["volatility"])
    show("Next-day QLIKE with the dates, over that without", ratio, "all days", ceiling=0.95)

    for name, made in (("the calendar", untold["volume"]), ("earnings too", told["volume"])):
        error = log_error(made)
        show(
            f"Volume's log error with {name}, over the baseline's",
            error / log_error(made, "baseline"),
            f"{error:.4f}",
        )
    made = untold["volume"]
    is_half = made.target_time.isin(_half_days())
    show("Volume's 90% interval on half days", made.covered[is_half].mean(), f"{is_half.sum()} forecasts")
    for market in PANELS[2:]:
        made = outcomes(daily_panel(market), target="volume").query("ready")
        show(
            f"Volume's log error on {market}",
            log_error(made) / log_error(made, "baseline"),
            f"{log_error(made):.4f}",
        )


def _half_days() -> pd.DatetimeIndex:
    return exchange_calendars.get_calendar("XNYS", start=FIRST).early_closes.tz_localize("UTC")


def young(length: int = 80, every: int = 250) -> None:
    """Each stretch of so many bars stands for a new listing."""
    for market in PANELS[1:]:
        bars = daily_panel(market)
        number = bars.groupby("symbol").cumcount()
        listed = bars.assign(symbol=bars.symbol + "/" + (number // every).astype(str))[
            number % every < length
        ]
        made = outcomes(listed, horizons=[1, 20], warm_up=10)
        made = made[made.groupby(["symbol", "horizon"]).cumcount().between(9, 59)]
        held, detail = made.groupby("horizon").covered.mean(), f"{made.symbol.nunique()} listings"
        show(f"The 90% interval over bars 10-60, {market}", held[1], detail, floor=0.87)
        show("The same", held[1], "against the ceiling", ceiling=0.93)
        show("The same, 20 bars ahead", held[20], detail, floor=0.83)


def bounds() -> None:
    for market in PANELS:
        made = streamer.replay(
            daily_panel(market), horizons=[1, 20, 60], level=0.99, warm_up=10, **QUICK
        ).forecasts
        lowest, detail = (made.lower / made.observed).min(), f"{(made.lower <= 0).sum()} at or below zero"
        show(
            f"The lowest 99% bound up to 60 bars ahead, over its price, {market}",
            lowest,
            detail,
            floor=1e-300,
        )


PARTS = {"earnings": earnings, "young": young, "bounds": bounds}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]() if market_data() else print(f"Skipped {part}: it needs MARKET_DATA.")
