"""The schedule, the rest of the day's volume and the next bar's, on real intraday series from their 21st day.

Set `MARKET_DATA` to a folder that has `intraday/`. Without it, the simulated sample stands in. `PEER` may
name a checkout of another release, whose next-bar volume is then measured beside this one's.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from statistics import geometric_mean

import numpy as np
import pandas as pd

from benchmarks.markets import SAMPLES
from benchmarks.measure import market_data, show
from streamer import Bar, Engine, Forecast, Settings, parse_time

WARM_UP_DAYS = 20
MARKETS = {
    "us_panel_5m": {"calendar": "XNYS"},
    "nke_1m": {"calendar": "XNYS"},
    "tqqq_thin_5m": {"calendar": "XNYS"},
    "india_5m": {"timezone": "Asia/Kolkata"},
    "china_pp_5m": {"timezone": "Asia/Shanghai"},
    "china_ta_5m": {"timezone": "Asia/Shanghai"},
    "btc_15m": {},
}
# The anchor carries nearly all of volume's gain, so the quickest model stands for the five.
MODELS = ("rls-ts",)

_PEER = """
import json, sys
from streamer import Bar, Engine, Settings
zone, models, rows = json.load(sys.stdin)
with Engine(Settings(target="volume", timezone=zone, models=tuple(models))) as engine:
    json.dump([engine.process(Bar(*row))[0].forecast for row in rows], sys.stdout)
"""


def series(markets: dict[str, dict[str, str]] = MARKETS) -> Iterator[tuple[Settings, list[Bar]]]:
    folder = market_data()
    files = {SAMPLES / "simulated_stock.csv.gz": {"calendar": "XNYS"}}
    if folder:
        files = {folder / "intraday" / f"{name}.csv.gz": options for name, options in markets.items()}
    for path, options in files.items():
        table = pd.read_csv(path)
        table["time"] = pd.to_datetime(table.time).dt.as_unit("ns").astype("int64")
        numbers = ["close", "open", "high", "low", "volume"]
        table[numbers] = table[numbers].astype(float)
        for _, rows in table.groupby("symbol"):
            bars = list(map(Bar, *(rows[name].tolist() for name in ("symbol", "time", *numbers))))
            yield Settings(targets=["volume", "remaining-volume"], models=MODELS, **options), bars


def run(settings: Settings, bars: list[Bar]) -> pd.DataFrame:
    """A row for each bar, with what was forecast for it after the bar before."""
    rows, expected = [], None
    with Engine(settings) as engine:
        for bar in bars:
            one, rest = (each for each in engine.on_bar(bar) if isinstance(each, Forecast))
            timetable = engine.timetable(bar.symbol)
            is_short = timetable.usual_slot != timetable.slot
            place = (timetable.day, timetable.slot, timetable.after_break, is_short, expected == bar.time)
            expected = one.target_time and parse_time(one.target_time.isoformat())
            to_close = (rest.forecast, rest.lower, rest.upper, rest.schedule)
            rows.append((*place, one.forecast, one.lower, one.upper, *to_close))
    forecasts = ["forecast", "lower", "upper", "rest", "rest_lower", "rest_upper", "schedule"]
    table = pd.DataFrame(rows, columns=["day", "slot", "opens", "short", "on_time", *forecasts])
    table[forecasts] = table[forecasts].astype(float).shift()
    table["volume"] = [bar.volume for bar in bars]
    table["price"] = [(bar.high + bar.low + bar.close) / 3 for bar in bars]
    table["left"] = table.volume[::-1].groupby(table.day).cumsum()
    by_slot = table.pivot_table("volume", "day", "slot").rolling(20, min_periods=1).mean().shift().stack()
    table["mean"] = by_slot.reindex(pd.MultiIndex.from_frame(table[["day", "slot"]])).fillna(0).to_numpy()
    return table


def peer_forecasts(settings: Settings, bars: list[Bar], peer: str) -> pd.Series:
    rows = [(bar.symbol, bar.time, bar.close, bar.open, bar.high, bar.low, bar.volume) for bar in bars]
    done = subprocess.run(
        [sys.executable, "-c", _PEER],
        input=json.dumps([settings.timezone, MODELS, rows]),
        env=os.environ | {"PYTHONPATH": os.pathsep.join((peer, f"{peer}/models"))},
        cwd=peer,
        capture_output=True,
        text=True,
        check=True,
    )
    return pd.Series(json.loads(done.stdout)).shift()


def mean_miss(days: pd.DataFrame, slices: pd.Series) -> float:
    def average_price(weights: pd.Series) -> pd.Series:
        return (weights * days.price).groupby(days.day).sum() / weights.groupby(days.day).sum()

    return (average_price(slices) / average_price(days.volume) - 1).abs().mean()


def measures(table: pd.DataFrame) -> dict[str, float]:
    """Worked out from the records alone. The 20-day mean is even told which bars will be missing."""
    logs = np.log1p(table[["volume", "forecast", "mean", "left", "rest"]])
    error, step = logs.volume - logs.forecast, logs.volume.diff().abs()
    table = table.assign(after_jump=(step > step.quantile(0.95)).shift(fill_value=False))
    table = table[table.day >= table.day.unique()[WARM_UP_DAYS]]
    covered = table.volume.between(table.lower, table.upper)

    is_last = table.day != table.day.shift(-1)
    done = table.schedule.mask(is_last, 1.0)
    slices = done - done.groupby(table.day).shift(fill_value=0.0)
    is_short = table.groupby("day").short.transform("any")
    # The bar after a day that ended unforeseen was given the schedule of the day before.
    is_sound = (slices >= 0).groupby(table.day).transform("all")
    days = table[~is_short & is_sound & (table.day < table.day.iloc[-1])]
    mean_left = days["mean"][::-1].groupby(days.day).cumsum()

    def rmse(forecast: pd.Series) -> float:
        return np.sqrt(((logs.volume - forecast)[table.index] ** 2).mean())

    return {
        "schedule": mean_miss(days, slices[days.index]) / mean_miss(days, days["mean"]),
        "rest": (logs.left - logs.rest)[days.index].abs().mean()
        / (logs.left - np.log1p(mean_left)).abs().mean(),
        "next/mean": rmse(logs.forecast) / rmse(logs["mean"]),
        "next/peer": rmse(logs.forecast) / rmse(np.log1p(table.peer)) if "peer" in table else np.nan,
        "last bar": slices[is_short & is_last].max(),
        "covered": covered.mean(),
        "opens": covered[table.opens].mean(),
        "after opens": covered[table.opens.shift(fill_value=False)].mean(),
        "jumps": covered[table.after_jump].mean(),
        "surprises": covered[
            (error.abs() > error.abs().quantile(0.95)).shift(fill_value=False)[table.index]
        ].mean(),
        "rest covered": days.left.between(days.rest_lower, days.rest_upper).mean(),
        "on time": table.on_time.mean(),
    }


def main() -> None:
    results, peer = {}, os.environ.get("PEER")
    for settings, bars in series():
        table = run(settings, bars)
        if peer:
            table["peer"] = peer_forecasts(settings, bars, peer)
        results[bars[0].symbol] = measures(table)
    table = pd.DataFrame(results).T
    print(table.round(3).to_string(na_rep="-"))
    over = f"{len(table)} series"
    show(
        "schedule's miss of the VWAP / the 20-day mean's", geometric_mean(table.schedule), over, ceiling=0.83
    )
    show("  the worst series", table.schedule.max(), table.schedule.idxmax(), ceiling=1)
    show("rest of the day's error / the 20-day mean's", geometric_mean(table.rest), over, ceiling=0.72)
    show("share of an order in a half day's last bar", table["last bar"].max(), "the largest", ceiling=0.2)
    show("next bar's error / the 20-day mean's", geometric_mean(table["next/mean"]), over)
    if peer:
        show("next bar's error / the peer's", geometric_mean(table["next/peer"]), over, ceiling=1)
    show("next bar's 90% interval holds", table.covered.min(), "the lowest", floor=0.89)
    show("next bar's 90% interval holds", table.covered.max(), "the highest", ceiling=0.91)
    for name, where in (("opens", "at opens"), ("jumps", "after the 5% largest jumps in volume")):
        show(f"  {where}", table[name].mean(), f"the mean; the lowest is {table[name].min():.3f}", floor=0.85)
    show("rest of the day's 90% interval holds", table["rest covered"].mean(), "the mean")
    on_time = table["on time"]
    show("next bar ends at its target_time", on_time.mean(), f"the mean; the lowest is {on_time.min():.3f}")


if __name__ == "__main__":
    main()
