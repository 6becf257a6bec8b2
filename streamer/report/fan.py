"""The numbers behind the chart of what lies ahead, for the pages' script and for a plotly figure."""

from datetime import datetime

import msgspec

from streamer.engine.volume.outlook import VolumeOutlook
from streamer.report import formats
from streamer.report.answers import intervals_of
from streamer.report.order_path import OrderPath, order_path
from streamer.report.view import PRICES, TargetView
from streamer.times import MINUTE, to_datetime

_FEWEST_BARS = 24
_BARS_PER_BAR_AHEAD = 5


class Band(msgspec.Struct, frozen=True):
    level: float
    lower: list[float]
    upper: list[float]


class Fan(msgspec.Struct, frozen=True):
    """Recent bars, then forecasts. Each bar has a place along the axis, so closed hours take no room.

    Attributes
    ----------
    times
        Each place's local time in seconds since 1970, or `None` for a coming bar whose time is not known.
    observed
        The values at the first places.
    places, forecast, bands
        Where the forecasts stand, their values, and their intervals with the widest first.
    columns
        Whether this is a day's volume, which is drawn as columns and has no bands.
    order
        With a day's volume, the path of an order that follows it.
    marks
        Upright lines, each with its place and its label: at an announcement, or between two days.
    unit
        What the value axis measures, where its ticks do not say.
    numbers
        Labels and their values, to show beside the chart.
    is_provisional
        Whether some forecast is not ready yet.
    """

    target: str
    times: list[float | None]
    observed: list[float]
    places: list[int]
    forecast: list[float]
    bands: list[Band]
    decimals: int
    columns: bool = False
    order: OrderPath | None = None
    marks: list[tuple[float, str]] = []
    unit: str = ""
    numbers: list[tuple[str, str]] = []
    is_provisional: bool = False


def fan_of(view: TargetView, bars: int | None = None) -> Fan:
    """`bars` is how many recent bars to show. The default leaves the fan a sixth of the width."""
    if view.target == "remaining-volume":
        return _days_volume(view)
    if bars is None:
        bars = max(_FEWEST_BARS, _BARS_PER_BAR_AHEAD * view.records[-1].horizon)
    past = view.history[-bars:] or view.records[:1]
    bounded = [record for record in view.records if record.lower is not None]
    due = {record.horizon: record.target_time for record in bounded}
    furthest = max(due, default=0)
    news = [each for each in view.news if each.ahead <= furthest]
    known = {each.ahead: each.time for each in news} | due
    moments = [each.time for each in past] + [known.get(ahead) for ahead in range(1, furthest + 1)]
    now = len(past) - 1

    def opening(values: list[float | None]) -> list[float]:
        """The fan opens at the last bar: from the price, from no move at all, or level for a volume."""
        start = (
            past[-1].observed if view.target in PRICES else 0.0 if view.target == "volatility" else values[0]
        )
        return _rounded([start, *values])

    bands = [
        Band(each[0].level, opening([one.lower for one in each]), opening([one.upper for one in each]))
        for each in zip(*map(intervals_of, bounded), strict=True)
    ]
    return Fan(
        target=view.target,
        times=_seconds(view, moments),
        observed=_rounded([each.observed for each in past]),
        places=[now + ahead for ahead in (0, *due)] if bounded else [],
        forecast=opening([record.forecast for record in bounded]) if bounded else [],
        bands=sorted(bands, key=lambda band: -band.level),
        decimals=view.decimals,
        marks=[
            (now + ahead, ", ".join(each.name for each in news if each.ahead == ahead))
            for ahead in sorted({each.ahead for each in news})
        ],
        unit="Volume per bar" if view.target == "volume" else "",
        is_provisional=not all(record.ready for record in bounded),
    )


def _days_volume(view: TargetView) -> Fan:
    outlook = view.outlook
    if outlook is None or outlook.is_daily or not outlook.knows_hours:
        times = _seconds(view, [point.time for point in view.history])
        volumes = _rounded([point.observed for point in view.history])
        return Fan(view.target, times, volumes, [], [], [], 0, columns=True, unit="Volume per bar")
    seen, order = len(outlook.seen_times), order_path(outlook)
    is_two_days = outlook.is_next_day and seen > 0 and len(outlook.times) > 0
    ends = [*outlook.seen_times.tolist(), *outlook.times.tolist()]
    return Fan(
        target=view.target,
        times=_seconds(view, list(map(to_datetime, ends))),
        observed=_rounded(outlook.seen_volumes.tolist()),
        places=list(range(seen, len(ends))),
        forecast=_rounded(outlook.volumes.tolist()),
        bands=[],
        decimals=0,
        columns=True,
        order=order,
        marks=[(seen - 0.5, f"Next day: {_date(view, ends[-1])}")] if is_two_days else [],
        unit=f"Volume per {outlook.length / MINUTE:g} min",
        numbers=_two_totals(view, outlook, order) if is_two_days else _one_total(outlook, order),
    )


def _one_total(outlook: VolumeOutlook, order: OrderPath | None) -> list[tuple[str, str]]:
    traded, coming = outlook.seen_volumes.sum(), outlook.volumes.sum()
    parts = [("Market traded", formats.volume(traded)), ("Expected to come", formats.volume(coming))]
    return [
        ("The day's expected total", formats.volume(traded + coming)),
        *(order.numbers if order else parts),
    ]


def _two_totals(view: TargetView, outlook: VolumeOutlook, order: OrderPath | None) -> list[tuple[str, str]]:
    """Nothing of the next day's order is done, so of its numbers only the first slice is news."""
    return [
        (f"Traded on {_date(view, outlook.seen_times.item(-1))}", formats.volume(outlook.seen_volumes.sum())),
        (f"Expected on {_date(view, outlook.times.item(-1))}", formats.volume(outlook.volumes.sum())),
        *(order.numbers[-1:] if order else ()),
    ]


def _date(view: TargetView, end: int) -> str:
    """Of the day whose last bar ends then, which may be at midnight."""
    return formats.TimeFormat(view.times.zone, daily=True, bare_dates=False).full(to_datetime(end))


def _seconds(view: TargetView, moments: list[datetime | None]) -> list[float | None]:
    return [None if moment is None else view.times.seconds(moment) for moment in moments]


def _rounded(values: list[float | None]) -> list[float]:
    return [float("nan") if value is None else formats.significant(value, 9) for value in values]
