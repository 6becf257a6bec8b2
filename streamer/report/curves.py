"""Turns one series' trace into the curves that the page draws."""

from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from streamer.report.formats import TimeFormat, significant
from streamer.report.trace import COLUMNS, LEVEL_COLUMNS, SeriesTrace
from streamer.text import printable

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FEWEST_RECENT = 10
_COVERAGE_BARS = 250
_COVERAGE_WINDOWS = 40


class Values(msgspec.Struct, frozen=True):
    """Bars, with the forecast that was made for each. JSON turns NaN, which marks a gap, into null."""

    steps: list[float]
    """Local seconds since the bar before, or since 1970 for the first: far shorter to write than times."""
    observed: list[float]
    forecast: list[float]
    lower: list[float]
    upper: list[float]
    further: list[tuple[list[float], list[float]]]
    """The bounds at each further level."""


class Curves(msgspec.Struct, frozen=True):
    """`excess`, `coverage` and each of `weights` are percentages, with a value for each bar in `whole`."""

    recent: Values
    whole: Values
    stride: int
    excess: list[float]
    """The forecast's summed loss less the baseline's, over the baseline's final sum."""
    coverage: list[float]
    further_coverage: list[list[float]]
    window: int
    """`coverage` looks back over this many intervals, or to the nearest point beyond them."""
    weights: list[tuple[str, list[float]]]


def curves(trace: SeriesTrace, step: int, times: TimeFormat) -> Curves:
    """`step` thins the trace further, by keeping one point in so many."""
    table = trace.points(step).T
    _, _, forecast, excess, bounded = table[: len(COLUMNS)]
    covered = _of_each_level(table[: trace.width], "covered")
    scored = ~np.isnan(forecast)
    shares = np.where(scored, table[trace.width :], np.nan)
    window = max(_COVERAGE_BARS, trace.stride * step, int(bounded[-1]) // _COVERAGE_WINDOWS)

    recent = trace.recent[-max(len(trace.recent) // step, _FEWEST_RECENT) :]

    with np.errstate(all="ignore"):
        coverage = [_rounded(100 * _rolling_share(each, bounded, window), 3) for each in covered]
        return Curves(
            recent=_values(recent.T, times),
            whole=_values(table[: trace.width], times),
            stride=trace.stride * step,
            excess=_rounded(np.where(scored, 100 * excess / trace.baseline_error, np.nan), 4),
            coverage=coverage[0],
            further_coverage=coverage[1:],
            window=window,
            weights=[
                (printable(member), np.round(100 * share, 1).tolist())
                for member, share in zip(trace.members, shares, strict=True)
            ],
        )


def _rolling_share(hits: NDArray[Any], trials: NDArray[Any], window: int) -> NDArray[Any]:
    """Both are running totals. NaN until a fifth of the window has filled, as a few trials say nothing."""
    start = np.maximum(np.searchsorted(trials, trials - window, side="right") - 1, 0)
    return np.where(trials >= window / 5, (hits - hits[start]) / (trials - trials[start]), np.nan)


def _of_each_level(columns: NDArray[Any], name: str) -> NDArray[Any]:
    return columns[len(COLUMNS) + LEVEL_COLUMNS.index(name) :: len(LEVEL_COLUMNS)]


def _values(columns: NDArray[Any], times: TimeFormat) -> Values:
    time, observed, forecast = columns[:3]
    lower, upper = (
        [_rounded(each, 7) for each in _of_each_level(columns, end)] for end in ("lower", "upper")
    )
    first, *further = zip(lower, upper, strict=True)
    local = np.array([times.seconds(_EPOCH + timedelta(seconds=each)) for each in time.tolist()])
    microseconds = np.diff(np.round(local * 1e6), prepend=0).tolist()
    steps = [step / 1e6 if step % 1e6 else int(step / 1e6) for step in microseconds]
    return Values(steps, _rounded(observed, 7), _rounded(forecast, 7), *first, further)


def _rounded(column: NDArray[Any], figures: int) -> list[float]:
    return [significant(value, figures) for value in column.tolist()]
