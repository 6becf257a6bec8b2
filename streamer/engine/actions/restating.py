"""Forecasts of a continuous series, put back into the prices and volumes that are traded.

Each is in those of the bar that it forecasts. A value that equals the one observed, as a baseline does,
becomes exactly what was traded. Records and columns take the same steps, and agree to the last bit.
"""

from datetime import datetime
from typing import Any

import numpy as np
from msgspec import UNSET
from msgspec.structs import replace
from numpy.typing import NDArray

from streamer.engine.actions.adjustments import Adjustments
from streamer.engine.actions.scale import Conversion, Unit
from streamer.engine.columns import NO_TIME, Forecasts
from streamer.engine.scoring.scoreboard import Score, SymbolScores
from streamer.engine.volume.outlook import VolumeOutlook
from streamer.forecast import Forecast, Interval, Point, Quantile
from streamer.times import parse_time

_DIGITS = 14
"""Rounded to so many, a traded value comes back as it was written."""


def restated_record(record: Forecast, unit: Unit, own: Adjustments) -> Forecast:
    """`record` is the latest of its target."""
    time = NO_TIME if record.target_time is None or not own.coming else parse_time(record.target_time)
    shift, factor = terms = own.ahead(own.close, time).terms(unit)
    observed = own.observed.get(record.target, record.observed)
    same = record.observed if terms == own.scale.terms(unit) else None

    def traded(value: Any) -> Any:
        return (
            value
            if value is None or value is UNSET
            else observed
            if value == same
            else (value - shift) / factor
        )

    return replace(
        record,
        observed=observed,
        **{
            name: traded(getattr(record, name))
            for name in ("forecast", "lower", "upper", "baseline", "expected")
        },
        models={name: traded(value) for name, value in record.models.items()},
        intervals=record.intervals
        and tuple(Interval(each.level, traded(each.lower), traded(each.upper)) for each in record.intervals),
        quantiles=record.quantiles
        and tuple(Quantile(x.probability, traded(x.value), traded(x.shortfall)) for x in record.quantiles),
    )


def restated_columns(
    columns: Forecasts, unit: Unit, own: Adjustments, observed: NDArray[Any], closes: NDArray[Any]
) -> Forecasts:
    """`observed` and `closes` are those of its bars as traded, which all have the present scale."""
    now = own.scale.terms(unit)
    shift, factor = (np.full(columns.forecast.shape, each) for each in now)
    if own.coming:
        for i, h in np.argwhere(columns.target_time >= own.coming[0].time).tolist():
            shift[i, h], factor[i, h] = own.ahead(closes.item(i), columns.target_time.item(i, h)).terms(unit)
    same = np.where((shift == now[0]) & (factor == now[1]), columns.observed[:, None], np.nan)

    def traded(values: NDArray[Any]) -> NDArray[Any]:
        # Transposed, the bars and the horizons are the last axes, which broadcast.
        return np.where(same.T == values.T, observed, (values.T - shift.T) / factor.T).T

    names = ("forecast", "baseline", "bounds", "values", "quantiles")
    return replace(
        columns,
        observed=observed,
        extras={name: traded(each) if name == "expected" else each for name, each in columns.extras.items()},
        **{name: traded(getattr(columns, name)) for name in names},
    )


def restated_points(
    points: list[Point], unit: Unit, own: Adjustments, horizon: int, last: Conversion
) -> list[Point]:
    """`points` are a target's latest, at this horizon. `last` is the scale of the last one's forecast."""
    scales = [own.scale_at(_instant(point.time)) for point in points]
    later = [*scales[horizon:], *[last] * horizon]
    return [
        replace(
            point,
            observed=_rounded(scale.traded(unit, point.observed)),
            **{
                name: then.traded(unit, getattr(point, name))
                for name in ("forecast", "lower", "upper", "baseline")
            },
        )
        for point, scale, then in zip(points, scales, later, strict=False)
    ]


def restated_scores(scores: SymbolScores, units: dict[str, tuple[Unit, str]], factor: float) -> SymbolScores:
    """Errors in a price's own units are put into today's prices. The other measures have no unit."""

    def scaled(target: str, models: dict[str, Score]) -> dict[str, Score]:
        if target not in units or units[target][0] != "price":
            return models
        return {
            name: replace(each, rmse=each.rmse and each.rmse / factor, mae=each.mae and each.mae / factor)
            for name, each in models.items()
        }

    results = [replace(each, models=scaled(each.target, each.models)) for each in scores.results]
    return replace(scores, models=results[0].models if results else scores.models, results=results)


def restated_outlook(outlook: VolumeOutlook, own: Adjustments) -> VolumeOutlook:
    """The bars to come are all of one day, and so of one scale."""
    now, then = own.scale, own.ahead(own.close, int(outlook.times[-1]) if len(outlook.times) else NO_TIME)
    return replace(
        outlook,
        close=_rounded(now.traded("price", outlook.close)),
        day_move=outlook.day_move / now.price,
        seen_prices=now.traded("price", outlook.seen_prices),
        seen_volumes=outlook.seen_volumes / now.volume,
        volumes=outlook.volumes / then.volume,
        means=outlook.means / then.volume,
    )


def _instant(time: datetime) -> int:
    """The last nanosecond that a record's time, which has only microseconds, may stand for."""
    return parse_time(time) + 999


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
