"""The forecasts of a run of bars, as columns."""

import functools
import math
from typing import Any

import msgspec
import numpy as np
from msgspec import UNSET
from numpy.typing import NDArray

from streamer.engine.scoring.scoreboard import BASELINE
from streamer.forecast import Forecast, Interval, Quantile
from streamer.times import to_datetime

NO_TIME = np.iinfo(np.int64).min
"""Stands for a time that is not known."""

# The same few times come up for every horizon and symbol.
_moment = functools.lru_cache(4096)(to_datetime)


class Forecasts(msgspec.Struct, frozen=True, eq=False):
    """One target of one symbol over n bars, at H horizons and L levels, with M one-step models.

    Numbers are in the units that are published, and NaN stands for a record's `None`. An array may be a
    view that is not contiguous.

    Attributes
    ----------
    models
        For each horizon, the names in a record's `models`: the first of the M models and `direct`.
    rows : [n]
        Each bar's place among those that were given.
    time, observed : [n]
        Times are in nanoseconds.
    ready, target_time, forecast, baseline : [n, H]
    bounds : [n, H, L, 2]
        They are filled even before `ready`, when a record shows none.
    values : [n, H, M + 1]
        The models' forecasts, then the direct one.
    weights : [n, H, M + 2]
        Their shares, then the baseline's.
    extras : [n, H] each
        The fields that only some targets have, by name.
    quantiles : [n, H, Q, 2]
        The value and the shortfall at each of `probabilities`.
    """

    symbol: str
    target: str
    horizons: tuple[int, ...]
    levels: tuple[float, ...]
    models: tuple[tuple[str, ...], ...]
    rows: NDArray[np.int64]
    time: NDArray[np.int64]
    observed: NDArray[np.float64]
    ready: NDArray[np.bool_]
    target_time: NDArray[np.int64]
    forecast: NDArray[np.float64]
    baseline: NDArray[np.float64]
    bounds: NDArray[np.float64]
    values: NDArray[np.float64]
    weights: NDArray[np.float64]
    extras: dict[str, NDArray[np.float64]]
    probabilities: tuple[float, ...]
    quantiles: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.rows)

    def records(self, i: int, symbol: str | None = None, provisional: bool = False) -> list[Forecast]:
        """The i-th bar's record for each horizon. `provisional` ones have bounds, ready or not."""
        time, observed, levels = _moment(self.time.item(i)), self.observed.item(i), self.levels
        records = []
        for h, names in enumerate(self.models):
            values, shares = self.values[i, h].tolist(), self.weights[i, h].tolist()
            # A keyword, even `strict`, takes `zip` off its quick path.
            models, weights = dict(zip(names, values)), dict(zip(names, shares))  # noqa: B905
            weights[BASELINE] = shares[-1]
            if math.isnan(sum(values[: len(names)])):
                models = {name: x if x == x else None for name, x in models.items()}
            ends, ready = self.target_time.item(i, h), self.ready.item(i, h)
            ranges = self.bounds[i, h].tolist() if ready or provisional else [(None, None)] * len(levels)
            # By position, since keywords would make this the dearest call of a bar.
            record = Forecast(
                symbol or self.symbol,
                time,
                self.target,
                self.horizons[h],
                observed,
                self.forecast.item(i, h),
                ranges[0][0],
                ranges[0][1],
                levels[0],
                self.baseline.item(i, h),
                models,
                weights,
                ready,
                UNSET,
                None,
                None if ends == NO_TIME else _moment(ends),
                tuple(Interval(p, *each) for p, each in zip(levels, ranges, strict=True))
                if len(levels) > 1
                else UNSET,
            )
            if not (self.extras or self.probabilities):
                records.append(record)
                continue
            extras: dict[str, Any] = {name: column.item(i, h) for name, column in self.extras.items()}
            if self.probabilities:
                tails = self.quantiles[i, h].tolist() if ready else [(None, None)] * len(self.probabilities)
                extras["quantiles"] = tuple(
                    Quantile(p, *each) for p, each in zip(self.probabilities, tails, strict=True)
                )
            records.append(msgspec.structs.replace(record, **extras))
        return records
