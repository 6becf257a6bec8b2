"""What the report's charts need from a stream of forecasts, in bounded memory."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamer.engine.columns import Forecasts
from streamer.engine.scoring.scoreboard import BASELINE
from streamer.engine.scoring.tally import LEAST_VARIANCE
from streamer.forecast import Forecast, Point
from streamer.report.answers import intervals_of

_Floats = NDArray[np.float64]

MAX_SERIES = 1_000
"""A series is one target of one symbol."""
_ALL_POINTS = 40_000
_SERIES_POINTS = 2_000
_RECENT_BARS = 160
_RECORDS_AT_A_TIME = 512
_BEFORE_BOUNDS = 4

COLUMNS = ("time", "observed", "forecast", "excess", "bounded")
LEVEL_COLUMNS = ("lower", "upper", "covered")
"""A point has `COLUMNS`, then these for each level, then its weights.

`excess`, `bounded` and `covered` are totals over every bar up to it.
"""

UNTRACED = "remaining-volume"
"""Its forecasts are judged as each day ends, which its records do not show."""


class SeriesTrace:
    """One series at one horizon: running totals, a point for every `stride`-th bar, and the latest bars."""

    def __init__(self, target: str, horizon: int, levels: int = 1, capacity: int = _SERIES_POINTS) -> None:
        self.target, self.horizon, self.levels = target, horizon, levels
        self.bars = 0
        self.stride = 1
        self.baseline_error = 0.0
        """The sum of the baseline's losses."""
        self.members: dict[str, None] = {}
        """Whose weights the points hold, in order."""
        self.width = len(COLUMNS) + levels * len(LEVEL_COLUMNS)
        """Of a point without its weights."""
        self.recent: _Floats = np.zeros((0, self.width))
        """A bar's time and value, then the forecast and bounds made for it: NaN where there were none."""
        self._waiting = np.full((_BEFORE_BOUNDS + 2 * levels, horizon), np.nan)
        self._waiting_weights: dict[str, _Floats] = {}
        self._points = np.zeros((0, self.width))
        self._last = np.zeros(self.width)
        self.shrink(capacity)

    @classmethod
    def of(cls, target: str, horizon: int, history: Iterable[Point]) -> "SeriesTrace":
        trace = cls(target, horizon)
        if rows := [(*_without_bounds(each), each.lower, each.upper) for each in history]:
            trace.extend(np.array(rows, float).T, {})
        return trace

    def add(self, records: Sequence[Forecast]) -> None:
        rows = [
            (*_without_bounds(each), *(end for one in intervals_of(each) for end in (one.lower, one.upper)))
            for each in records
        ]
        names = dict.fromkeys(name for each in records for name in each.weights)
        shares = {name: np.array([each.weights.get(name, np.nan) for each in records]) for name in names}
        self.extend(np.array([row[: len(self._waiting)] for row in rows], float).T, shares)

    def extend(self, steps: _Floats, weights: Mapping[str, _Floats]) -> None:
        """Take in some bars, with the forecasts that were made as they closed.

        The rows of `steps` are the time in seconds, the value, the forecast, the baseline, and then each
        level's lower and upper bound.
        """
        # A state may gain levels on the way. They come last, and are not followed.
        steps = steps[: len(self._waiting)]
        count, horizon = steps.shape[1], self.horizon
        time, actual = steps[:2]
        seen = np.hstack((self._waiting, steps))
        none_before, none_now = np.full(horizon, np.nan), np.full(count, np.nan)
        shares = {
            name: np.concatenate((self._waiting_weights.get(name, none_before), weights.get(name, none_now)))
            for name in self._waiting_weights | dict(weights)
        }
        self._waiting = seen[:, count:].copy()
        self._waiting_weights = {name: column[count:].copy() for name, column in shares.items()}
        if self.target == "volatility":
            sizes = np.lib.stride_tricks.sliding_window_view(np.nan_to_num(seen[1, 1:]), horizon)
            actual = np.hypot.reduce(sizes, axis=1)

        scored = ~np.isnan(seen[_BEFORE_BOUNDS, :count])
        _, _, forecast, baseline, *bounds = np.where(scored, seen[:, :count], np.nan)
        with np.errstate(all="ignore"):
            losses = _losses(self.target, actual, forecast, baseline, bounds[1] - bounds[0])
        own, naive = np.where(scored, losses, 0.0)
        self.baseline_error = _totals(self.baseline_error, naive)[-1].item()
        columns = [time, actual, forecast]

        def add_total(terms: NDArray[Any]) -> None:
            columns.append(_totals(self._last[len(columns)], terms))

        add_total(own - naive)
        add_total(scored)
        for lower, upper in zip(bounds[::2], bounds[1::2], strict=True):
            columns += [lower, upper]
            add_total((lower <= actual) & (actual <= upper))
        self.members.update({name: None for name, x in shares.items() if (x[:count][scored] >= 0).any()})
        columns += [np.where(scored, np.nan_to_num(shares[name][:count]), 0.0) for name in self.members]

        table = np.array(columns).T
        joined = np.zeros((len(self._points), len(columns) - self._points.shape[1]))
        self._points = np.block([[self._points, joined], [table[-self.bars % self.stride :: self.stride]]])
        self.recent = np.concatenate((self.recent, table[-_RECENT_BARS:, : self.recent.shape[1]]))
        self._last = table[-1].copy()
        self.bars += count
        self.shrink(self._capacity)

    def shrink(self, capacity: int) -> None:
        self._capacity = capacity
        self.recent = self.recent[-min(_RECENT_BARS, capacity // 2) :].copy()
        while len(self._points) > capacity:
            self._points = self._points[::2].copy()
            self.stride *= 2

    def points(self, step: int) -> _Floats:
        """Every `step`-th point, and one for the last bar, so that the totals end on their exact values."""
        kept = self._points[::step]
        return np.vstack((kept, self._last)) if (self.bars - 1) % (self.stride * step) else kept


def _without_bounds(step: Point | Forecast) -> tuple[float, ...]:
    return step.time.timestamp(), step.observed, step.forecast, step.baseline


def _totals(before: float, terms: NDArray[Any]) -> _Floats:
    """Running totals, which do not depend on how the terms were cut into pieces."""
    return np.cumsum(np.concatenate(([before], terms)))[1:]


def _losses(
    target: str, actual: _Floats, forecast: _Floats, baseline: _Floats, width: _Floats
) -> list[_Floats]:
    """The forecast's loss and the baseline's, as the scoreboard counts them."""
    if target == "volatility":
        variance = np.maximum(actual**2, LEAST_VARIANCE * baseline**2)
        ratios = (variance / each**2 for each in (forecast, baseline))
        return [np.where(forecast**2 * baseline**2 > 0, ratio - np.log(ratio) - 1, 0.0) for ratio in ratios]
    if target == "volume":
        return [(np.log1p(actual) - np.log1p(each)) ** 2 for each in (forecast, baseline)]
    # Near zero the scoreboard divides by a usual move instead, which is about this.
    unit = np.maximum(np.abs(baseline), width / 4)
    return [((actual - each) / np.where(unit > 0, unit, 1.0)) ** 2 for each in (forecast, baseline)]


class Trace:
    """Collects what the report draws of a whole run. Give it every record, each symbol's in order.

    It follows the first `MAX_SERIES` series at their first horizon, and they share a fixed number of points.
    As many further horizons of those series share as many points again.

    Examples
    --------
    >>> from streamer import Bar, Engine
    >>> trace = Trace()
    >>> with Engine() as engine:
    ...     for record in engine.process(Bar("IBM", 0, close=161.5)):
    ...         trace.add(record)
    >>> trace.forecasts, list(trace.series)
    (1, [('IBM', 'close')])
    """

    def __init__(self) -> None:
        self._series: dict[tuple[str, str], SeriesTrace] = {}
        self._further: dict[tuple[str, str, int], SeriesTrace] = {}
        self._held: dict[SeriesTrace, list[Forecast]] = {}
        self.forecasts = 0

    @property
    def series(self) -> dict[tuple[str, str], SeriesTrace]:
        """By symbol and target."""
        self._take_held()
        return self._series

    @property
    def further(self) -> dict[tuple[str, str, int], SeriesTrace]:
        """By symbol, target and horizon."""
        self._take_held()
        return self._further

    def add(self, forecast: Forecast) -> None:
        series = self._find(forecast.symbol, forecast.target, forecast.horizon, len(intervals_of(forecast)))
        if series is not None and forecast.revised is not True:
            self._held.setdefault(series, []).append(forecast)
        self.forecasts += 1
        if not self.forecasts % _RECORDS_AT_A_TIME:
            self._take_held()

    def extend(self, forecasts: Iterable[Forecasts]) -> None:
        """Like `add`, for columns."""
        self._take_held()
        for each in forecasts:
            self.forecasts += each.forecast.size
            for h, horizon in enumerate(each.horizons):
                series = self._find(each.symbol, each.target, horizon, len(each.levels))
                if series is not None and "revised" not in each.extras:
                    bounds = np.where(each.ready[:, h], each.bounds[:, h].reshape(len(each), -1).T, np.nan)
                    steps = each.time // 1000 / 1e6, each.observed, each.forecast[:, h], each.baseline[:, h]
                    weights = dict(zip(each.models[h], each.weights[:, h].T, strict=False))
                    series.extend(np.vstack((*steps, bounds)), weights | {BASELINE: each.weights[:, h, -1]})

    def _find(self, symbol: str, target: str, horizon: int, levels: int) -> SeriesTrace | None:
        """`None` if there is no room for it."""
        if target == UNTRACED:
            return None
        found = _place(self._series, (symbol, target), horizon, levels)
        if found is not None and found.horizon != horizon:
            found = _place(self._further, (symbol, target, horizon), horizon, levels)
        return found

    def _take_held(self) -> None:
        while self._held:
            series, records = self._held.popitem()
            series.add(records)


def _place(traces: dict[Any, SeriesTrace], key: Any, horizon: int, levels: int) -> SeriesTrace | None:
    """The trace under `key`. If it is new, the others give up some points to it."""
    if key not in traces and len(traces) < MAX_SERIES:
        before, share = (min(_ALL_POINTS // max(len(traces) + n, 1), _SERIES_POINTS) for n in (0, 1))
        if share < before:
            for series in traces.values():
                series.shrink(share)
        traces[key] = SeriesTrace(key[1], horizon, levels, share)
    return traces.get(key)
