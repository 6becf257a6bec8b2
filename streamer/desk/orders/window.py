"""Where an order's window lies in a trading day, which may have breaks, start by night or close early."""

import functools
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from streamer.desk.orders.order import Order, TimeOfDay
from streamer.desk.orders.refusal import RefusedError
from streamer.engine.timetable.minutes import Integers
from streamer.engine.volume.outlook import VolumeOutlook
from streamer.times import EARLIEST, QUARTER, SECOND, parse_time, to_datetime
from streamer_models.base.compiled import Array

LEEWAY = SECOND
"""Bars may be stamped a little off the clock, as at 09:34:59.999."""


class OrderWindow(NamedTuple):
    """It holds the bars that end after `start`, and no later than `end`."""

    start: int
    end: int

    def rows(self, times: Integers) -> slice:
        return slice(times.searchsorted(self.start + LEEWAY), times.searchsorted(self.end + LEEWAY))

    def seen(self, outlook: VolumeOutlook) -> tuple[slice, Array]:
        """Which of the outlook's past bars it holds, and their volumes."""
        return self._part(outlook.seen_times, outlook.seen_volumes, outlook.length, EARLIEST)

    def ahead(self, outlook: VolumeOutlook, volumes: Array) -> tuple[slice, Array]:
        """Which of the outlook's coming bars it holds, and those of `volumes`."""
        return self._part(outlook.times, volumes, outlook.length, outlook.time)

    def _part(self, times: Integers, volumes: Array, length: int, since: int) -> tuple[slice, Array]:
        """A bar that began before the window counts in proportion. No volume is from before `since`."""
        rows = self.rows(times)
        inside = volumes[rows]
        if len(inside):
            end = times.item(rows.start)
            if (begin := max(end - length, since)) < self.start - LEEWAY:
                inside = inside.copy()
                inside[0] *= (end - self.start) / (end - begin)
        return rows, inside


def whole_day(outlook: VolumeOutlook) -> OrderWindow:
    """The trading day that the bars to come belong to."""
    first = outlook.times if outlook.is_next_day or not len(outlook.seen_times) else outlook.seen_times
    return OrderWindow(first.item(0) - outlook.length, outlook.times.item(-1))


def window_of(order: Order, outlook: VolumeOutlook) -> OrderWindow:
    """The order's window in that day, ending by the close. Without a start, it begins with the day."""
    day, zone = whole_day(outlook), outlook.zone
    start = day.start if order.start is None else _instant(order.start, outlook, day, is_start=True)
    end = day.end if order.end is None else _instant(order.end, outlook, day, is_start=False)
    if end > day.end + LEEWAY and _date(end - LEEWAY, zone) > _date(day.end - LEEWAY, zone):
        raise RefusedError(f"the window runs past the trading day, which ends at {local(day.end, zone)}")
    if isinstance(order.start, TimeOfDay) and order.end is not None and start >= day.end >= end > day.start:
        # The order starts in the night session, and this day has none.
        start = day.start
    if start >= day.end:
        raise RefusedError(f"the window starts after the trading day, which ends at {local(day.end, zone)}")
    if start >= end and order.start is not None:
        raise RefusedError(f"the window ends at {local(end, zone)}, which is not after its start")
    return OrderWindow(max(start, day.start), min(end, day.end))


def local(instant: int, zone: str) -> str:
    """For a message."""
    return f"{to_datetime(instant).astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M} ({zone})"


def time_of_day(instant: int, zone: str) -> TimeOfDay:
    moment = to_datetime(instant).astimezone(ZoneInfo(zone))
    return TimeOfDay(((moment.hour * 60 + moment.minute) * 60 + moment.second) * SECOND)


def _instant(moment: TimeOfDay | int, outlook: VolumeOutlook, day: OrderWindow, is_start: bool) -> int:
    """A day that spans dates has a time of day on each, of which the nearest to its bars is meant.

    A start is measured to the next bar, and an end from the one before.
    """
    if isinstance(moment, int):
        return moment
    zone = outlook.zone
    first, last = _date(day.start + LEEWAY, zone), _date(day.end - LEEWAY, zone)
    if first == last and (is_start or moment.since_midnight):
        return _on_date(first, moment.since_midnight, zone)
    ends = outlook.times if outlook.is_next_day else np.concatenate((outlook.seen_times, outlook.times))
    dates = {first, first + timedelta(1), last, *([] if is_start else [last + timedelta(1)])}

    def distance(instant: int) -> tuple[bool, int]:
        gaps = ends - instant - LEEWAY if is_start else instant + LEEWAY - ends
        return gaps.max() < 0, int(np.abs(gaps if gaps.max() < 0 else gaps[gaps >= 0]).min())

    return min((_on_date(each, moment.since_midnight, zone) for each in sorted(dates)), key=distance)


def _date(instant: int, zone: str) -> date:
    return _date_of_quarter(instant // QUARTER, zone)


@functools.lru_cache(1024)
def _date_of_quarter(quarter: int, zone: str) -> date:
    return to_datetime(quarter * QUARTER).astimezone(ZoneInfo(zone)).date()


@functools.lru_cache(1024)
def _on_date(day: date, since_midnight: int, zone: str) -> int:
    return parse_time(datetime.combine(day, time()) + timedelta(seconds=since_midnight // SECOND), zone)
