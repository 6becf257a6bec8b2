"""From format 1, which had one target, one horizon and one level, to format 2."""

import math
import statistics
from typing import Any

import numpy as np

from streamer.engine.state.migrations import layouts as two
from streamer.engine.state.migrations.layouts import MINUTES
from streamer.engine.state.migrations.tables import Plain
from streamer.times import EARLIEST

_WARM_UP, _WITNESSES = 200, 3
_BASELINE_GAIN = 1.0 - 0.5 ** (1 / 3)


def head(old: Plain) -> Plain:
    counts, rejected = (
        old["counts"] | {"bars_forecast": old["counts"]["forecasts"]},
        old["counts"]["rejected"],
    )
    # Bars that are merely sent again end with a duplicate of the last one. Bars behind a stray one do not.
    bars: Plain = {"was_stuck": rejected.get("out_of_order", 0) > 0 and not rejected.get("duplicate")}
    if old["watermark"] > EARLIEST:
        # Nothing ever confirmed this watermark, so one event is enough to take it back.
        bars["jumps"] = {
            "kept": [[EARLIEST - 1, old["watermark"], EARLIEST - 1]],
            "witnesses": _WITNESSES - 1,
        }
    bars |= {"watermark": old["watermark"], "last_time": old["last_time"]}
    return old | {"settings": old["settings"] | {"lags": 3}, "counts": counts, "bars": bars}


def symbol(old: Plain) -> Plain:
    """The bar builder's `format_1` does the rest, which needs the settings."""
    lane, series = old["lane"] | {"last_time": old["lane"]["closed"], "format_1": {}}, old["series"]
    if series is None:
        return old | {"lane": lane}
    slots = {slot: weight for slot, (_, weight) in series["interval"]["pattern"]["slots"].items()}
    lane |= {"first_time": series["first_time"], "bars": series["bars"], "last_count": 1}
    lane["format_1"] = {"slots": slots, "daily": series["daily"]}
    return old | {"lane": lane, "series": {"timetable": None, "forecasters": [_forecaster(series)]}}


def _forecaster(series: Plain) -> Plain:
    name, made, errors = (
        "volume" if series["features"]["volumes"] else "close",
        series["open"],
        series["interval"],
    )
    sums = two.shaped(series["tally"]["sums"], None, len(two.SUMS) - 1)
    # Format 2 has a row for the direct forecast before the baseline's, and one more column.
    sums = np.insert(np.pad(sums, ((0, 0), (0, 1))), -1, 0.0, axis=0)
    sums[-2, two.SUMS["last_forecast"]] = math.nan
    intervals, count = np.array([[[series["tally"][each] for each in two.INTERVAL]]]), len(errors["errors"])
    return {name: series[name] for name in ("bars", "first_time", "last_time")} | {
        "queues": {"rows": _pending(series, name), "counters": np.array([[0, 1, 0, 1]])},
        "tally": {"sums": sums[None], "blocks": np.zeros((1, len(sums), 0)), "intervals": intervals},
        "odds": np.array([[two.DIRECT_ODDS[name], math.pi / 2, 10.0, math.pi / 2, 10.0]]),
        "predictions": {
            "rows": made["rows"],
            "values": np.array(made["opinions"], float),
            "weights": np.array(made["weights"]),
        },
        "latest": [],
        "history": {"rows": np.zeros((0, 6)), "count": 0},
        "target": _volume(series) if name == "volume" else _price(series),
        "conformal": {
            "errors": np.array([errors["errors"]], float),
            "counters": np.array([[count, count, 0, 0, 0]]),
            "corrections": np.array([[[errors["correction"], 0.0, 0.0, 0.0]]]),
        },
        "inputs": _inputs(series["features"]),
        "ensemble": {name: series[name] for name in ("windows", "combination", "members")} | {"curves": None},
    }


def _rows(layout: dict[str, int], **rows: Any) -> np.ndarray:
    """A table of values and weights. A plain number has no weight."""
    table = np.zeros((len(layout), 2))
    for name, row in rows.items():
        table[layout[name]] = row if isinstance(row, list | tuple) else (row, 0.0)
    return table


def _known(value: float | None) -> tuple[float, float]:
    return (0.0, 0.0) if value is None else (value, 1.0)


def _pending(series: Plain, name: str) -> np.ndarray:
    made, prior = series["open"], series["open"]["outlook"]
    first = {name: prior[name] for name in ("baseline", "anchor", "scale", "unit", "halted")} | {
        "direct": math.nan,
        "expected_error": prior["scale"] * series["interval"]["factor"],
        "floor": -math.inf,
        "ceiling": math.inf,
        "overlap": 1.0,
        "ready": series["bars"] >= _WARM_UP,
        "one_step": made["value"],
        "forecast": made["value"],
        "shrink": 1.0,
    }
    last = [*made["values"], math.nan, made["lower"], made["upper"]]
    return np.array(
        [[*(first.get(each, 0.0) for each in two.PENDING), *[0.0] * two.NOTES[name], *last]], float
    )


def _inputs(old: Plain) -> Plain:
    """Format 1 had no distances from averages, no usual moves and no gaps, so those start from nothing."""
    prices, scale = old["prices"], old["prices"]["fraction"]
    kept = {name: prices[name] for name in ("reference", "scale", "size")}
    kept |= {name: scale[name] for name in ("still", "fast", "slow", "moving")}
    kept |= {"fraction": scale["value"], "log_volume": old["volume"], "log_turnover": old["turnover"]}
    features = [
        _rows(
            two.FEATURE, value=_known(each["last"]), **{k: each[k] for k in ("change", "mean", "deviation")}
        )
        for each in old["columns"]
    ]
    return {
        "prices": _rows(two.PRICES, close=_known(prices["close"]), **kept),
        "moves": np.array(prices["moves"], float),
        "columns": np.array(features).reshape(-1, len(two.FEATURE), 2),
        "indicators": old["indicators"],
        "usual": {"table": np.zeros((51, 2)), "rows": {}},
    }


def _price(series: Plain) -> Plain:
    """What format 1 knew of a price's moves, as the start of the variance model."""
    prices = series["features"]["prices"]
    scale = prices["fraction"]
    sizes = {name: scale[name] for name in ("quick", "fast", "moving", "still")}
    sizes |= dict.fromkeys(("medium", "slow", "long"), scale["slow"])
    sizes |= {"last": (scale["size"], 1.0), "close": _known(prices["close"]), "price_size": prices["size"]}
    variance = {
        "levels": _rows(two.SIZES, reference=prices["reference"], **sizes),
        "slots": {"slots": np.arange(MINUTES), "rows": _season(series["interval"]["pattern"]["slots"])},
        "regressions": np.zeros((1, 13, 10)),
        # The next bar begins another day, and so has the season worked out.
        "day": 0,
        "time": series["last_time"],
        "missing": 0.0,
    }
    return {"variance": variance, "reversion": None}


def _season(usual_errors: dict[int, list[float]]) -> np.ndarray:
    """Format 1 filed each error under the minute of the bar before, so a day's last holds the gap."""
    table, slots = np.zeros((MINUTES, two.SEASON_WIDTH)), sorted(s for s in usual_errors if s < MINUTES)
    if len(slots) < 3:
        return table
    following, (gap, mean) = [*slots[1:], slots[0]], (two.SEASON[name] for name in ("gap", "mean"))
    steps = [(after - before) % MINUTES for before, after in zip(slots, following, strict=True)]
    length = statistics.median_low(steps)
    for before, after, step in zip(slots, following, steps, strict=True):
        error, weight = usual_errors[before]
        if step > length:
            table[after, gap : gap + 2] = math.pi / 2 * max(error**2 - 1.0, 0.0) / step, weight
        else:
            table[after, mean : mean + 3] = error, weight, 1.0
    return table


def _volume(series: Plain) -> Plain:
    old, prior = series["features"]["volumes"], series["open"]["outlook"]
    coming, shape = _coming_bars(old, prior["slot"])
    kept = ("quick", "baseline", "slow", "spread", "scale", "peak", "usual_error", "surprise", "drift")
    recent = {"anchor": prior["anchor"], "shape": shape, "last": -1.0, "repeats": 0, "jumped": False}
    return {
        "ratios": np.zeros((1, 4, 2)),
        "coming": coming,
        "surprises": {name: old[name] for name in kept} | recent,
        "error_size": series["interval"],
        "slot": prior["slot"],
        "actual": old["actual"],
        "forecast": old["forecast"],
    }


def _coming_bars(old: Plain, slot: int) -> tuple[Plain, list[float]]:
    """The model that carries on the stored pattern and averages, and the baseline's share of the shape."""
    errors, is_daily = old["pattern"]["slots"], slot >= MINUTES
    slots = sorted(each for each in errors if (each >= MINUTES) == is_daily)
    recent, weekdays = 0.0, np.zeros((2, 7))
    profile = {"slots": [], "sums": np.zeros((len(two.PROFILE), 0)), "step": 1, "bars_per_slot": 1.0}
    if len(slots) > 1:
        means, weights = np.array([errors[each] for each in slots]).T
        shape, baselines = retraced_shape(means, weights)
        days, recent = np.roll(weights, 1), float(baselines[np.searchsorted(slots, slot) % len(slots)])
        if is_daily:
            # Format 1 counted weekdays from Thursday.
            weekdays[:, [(each - MINUTES + 3) % 7 for each in slots]] = shape * days, days
        else:
            sums = np.array([days, days * shape, days * (1.25 * old["scale"]["value"]) ** 2, days, days])
            profile |= {"slots": slots, "sums": sums, "step": int(np.diff(slots).min())}
    (quick, quick_weight), (baseline, weight), (slow, slow_weight) = (
        old["quick"],
        old["baseline"],
        old["slow"],
    )
    averages, table = np.zeros((2, 10)), np.zeros((13, 10))
    averages[0, :6] = quick - recent, baseline - recent, baseline - recent, slow, slow, slow
    averages[1, :6] = 1.0, quick_weight, weight, slow_weight, slow_weight, slow_weight
    table[-2], table[-1, :5] = two.TREND_PRIORS, averages[0, :5] - slow
    today = {"day": 0, "bars_seen": 0, "slots": [], "logs": [], "bars": [], "is_closed": True, "close": None}
    return {"profile": profile, "averages": averages, "table": table, "weekdays": weekdays} | today, [
        recent,
        weight,
    ]


def retraced_shape(errors: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each slot's shape, and the baseline's there, from the baseline's mean error at the bar after it.

    The baseline moves by a fixed share of each error, so summing the errors retraces its usual day.
    """
    errors = errors - errors.mean()
    baselines = _BASELINE_GAIN * (errors.cumsum() - errors)
    shape = np.roll(baselines + errors, 1)
    middle = np.average(shape, weights=np.roll(weights, 1))
    return shape - middle, baselines - middle
