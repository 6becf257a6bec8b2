"""What an engine holds of one symbol, copied out of it to be shown."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

import msgspec

from streamer.engine.volume.outlook import VolumeOutlook
from streamer.forecast import Forecast, Point
from streamer.report.formats import TimeFormat, price_decimals
from streamer.text import brief
from streamer.times import parse_time

if TYPE_CHECKING:
    from streamer.engine.core import Engine

PRICES = ("close", "vwap")
ALL_BARS = 256
FEW_BARS = 24
"""Enough to tell a symbol's precision and the length of its bars."""


class DueNews(msgspec.Struct, frozen=True):
    """An announcement, and the bar that should react to it: how many bars ahead that is, and its time."""

    ahead: int
    time: datetime
    name: str


class TargetView(msgspec.Struct, frozen=True):
    """One symbol's newest records of one target, in order of horizon, and the bars that led to them.

    A record that is not ready has provisional bounds from its tenth bar.
    """

    symbol: str
    target: str
    records: list[Forecast]
    history: list[Point]
    times: TimeFormat
    decimals: int
    """Of a price. Other targets have no use for it."""
    bars_needed: int
    stale: bool = False
    """Whether the other symbols have long gone past the bar that the records await."""
    outlook: VolumeOutlook | None = None
    news: list[DueNews] = []


def views_of(engine: "Engine", symbol: str, bars: int = ALL_BARS) -> list[TargetView]:
    """A view for each target that the symbol has. Only the thread that feeds the engine may ask."""
    views = views_up_to(engine, engine.provisional(symbol), bars)
    outlook, news = engine.volume_outlook(symbol), news_of(engine, symbol)
    return [with_prospects(view, outlook, news) for view in views]


def news_of(engine: "Engine", symbol: str) -> list[DueNews]:
    """What is announced within the longest horizon. Only the thread that feeds the engine may ask."""
    awaited, timetable = engine.announcements(symbol), engine.timetable(symbol)
    if not awaited or timetable is None:
        return []
    ends = timetable.coming(max(engine.settings.horizons)).times
    return [
        DueNews(int(ends.searchsorted(parse_time(time))) + 1, time, brief(name)) for time, name in awaited
    ]


def with_prospects(view: TargetView, outlook: VolumeOutlook | None, news: list[DueNews]) -> TargetView:
    """Remaining volume is drawn from the day's `outlook`, and any other target as a fan that meets `news`."""
    if view.target == "remaining-volume":
        return msgspec.structs.replace(view, outlook=outlook)
    return msgspec.structs.replace(view, news=news)


def views_up_to(engine: "Engine", records: Sequence[Forecast], bars: int) -> list[TargetView]:
    """Views of one symbol's `records`, without any bar that the engine has seen since. Any thread may ask."""
    views = []
    for target in engine.settings.targets:
        own = sorted((each for each in records if each.target == target), key=lambda each: each.horizon)
        if not own:
            continue
        last = own[0]
        history = [point for point in engine.history(last.symbol, target, bars) if point.time <= last.time]
        # Every page and the terminal go by the same few bars, and so agree.
        newest: Sequence[Point | Forecast] = history[-FEW_BARS:] or own[:1]
        times = TimeFormat.of(engine.settings, [each.time for each in newest])
        decimals = price_decimals([each.observed for each in newest]) if target in PRICES else 0
        needed = 0 if last.ready else engine.bars_needed(last.symbol, target)
        views.append(TargetView(last.symbol, target, own, history, times, decimals, needed))
    return views
