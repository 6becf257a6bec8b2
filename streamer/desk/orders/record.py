"""How near its window's VWAP an order would have come on past days, from what was known at each bar."""

import contextlib
import math

import msgspec
import numpy as np
from msgspec.structs import replace

from streamer.desk.orders.order import Order
from streamer.desk.orders.planning import Plan, plan
from streamer.desk.orders.prior import FEWEST_DAYS
from streamer.desk.orders.refusal import RefusedError
from streamer.desk.orders.window import LEEWAY, OrderWindow, time_of_day, window_of
from streamer.engine.volume.outlook import VolumeOutlook
from streamer_models.base.compiled import Array

_BASIS_POINTS = 1e4
_FINE_LOTS = 2.0**40


class Misses(msgspec.Struct, frozen=True):
    """The mean distance of the order's price from its window's VWAP, in basis points, by each schedule."""

    days: int
    updated: float
    """Planned again after each bar."""
    fixed: float
    """With the slices as they were planned at the window's start."""
    baseline: float
    """In proportion to the 20-day mean of each time of day."""
    equal: float
    finished: float
    """The share of the days on which the updated plan left nothing."""


def daily_form(order: Order, zone: str) -> Order:
    """The order as it would have been given on any day. Orders with the same one share a record."""
    start, end = (
        time_of_day(each, zone) if isinstance(each, int) else each for each in (order.start, order.end)
    )
    # Rounding to single shares would make the record of a small quantity say little about the method.
    lot = order.lot or 2.0 ** math.ceil(math.log2(order.quantity)) / _FINE_LOTS
    return replace(order, id=None, side=None, done=0.0, start=start, end=end, lot=lot)


class TrackRecord:
    """Works an order of `daily_form` on each day that has `FEWEST_DAYS` before it.

    Every slice gets its bar's own price, and what is left when the window ends gets the last bar's.
    """

    def __init__(self, order: Order) -> None:
        self._order = order
        self._last: VolumeOutlook | None = None
        self._trial: _Trial | None = None
        self._days: list[Array] = []

    @property
    def misses(self) -> Misses | None:
        return Misses(len(self._days), *np.mean(self._days, axis=0).tolist()) if self._days else None

    def see(self, outlook: VolumeOutlook) -> None:
        """Take in the symbol's outlook after each of its bars."""
        last, self._last = self._last, outlook
        if last is None:
            return
        if self._trial is None:
            self._trial = self._begin(last, outlook.time)
        elif outlook.time > self._trial.window.end + LEEWAY:
            self._end(self._trial, last)
        if self._trial is not None and not self._trial.trade(outlook):
            self._end(self._trial, outlook)

    def _begin(self, last: VolumeOutlook, time: int) -> "_Trial | None":
        """A trial planned from `last`, if the bar after it is in the window."""
        if last.days >= FEWEST_DAYS and len(last.times):
            with contextlib.suppress(RefusedError):
                start, end = window_of(self._order, last)
                if start + LEEWAY < time <= end + LEEWAY:
                    return _Trial(replace(self._order, start=max(start, last.time), end=end), last)
        return None

    def _end(self, trial: "_Trial", outlook: VolumeOutlook) -> None:
        self._trial = None
        if (result := trial.result(outlook)) is not None:
            self._days.append(result)


class _Trial:
    """One day's order, by each of the four schedules."""

    def __init__(self, order: Order, outlook: VolumeOutlook) -> None:
        self._order, self._plan = order, plan(order, outlook)
        usual = (plan(order, outlook, shape=each) for each in (outlook.means, np.ones(len(outlook.times))))
        self._fixed: list[Plan] = [self._plan, *usual]
        self.window: OrderWindow = self._plan.window
        self._times, self._done = [self.window.start], [0.0]

    def trade(self, outlook: VolumeOutlook) -> bool:
        """Fill the slice that was asked for, and plan again. Return whether the window goes on."""
        order, latest = self._order, self._plan
        # A slice covers a minute of shorter bars.
        if outlook.time < latest.times.item(0) - LEEWAY / 2 and not outlook.is_next_day:
            return True
        self._times.append(outlook.time)
        self._done.append(order.quantity - latest.lefts.item(0))
        if outlook.is_next_day or outlook.time > self.window.end - LEEWAY / 2:
            return False
        try:
            self._plan = plan(replace(order, done=self._done[-1]), outlook)
        except RefusedError:
            return False
        return len(self._plan.times) > 0

    def result(self, outlook: VolumeOutlook) -> Array | None:
        """The four misses, and whether the updated plan finished. `outlook` is after the last bar."""
        rows, volumes = self.window.seen(outlook)
        times, prices, quantity = outlook.seen_times[rows], outlook.seen_prices[rows], self._order.quantity
        if not volumes.any() or not (vwap := np.average(prices, weights=volumes)):
            return None
        paths = [(np.array(self._times), np.array(self._done))]
        paths += [
            (np.r_[self.window.start, each.times], np.r_[0.0, each.slices.cumsum()]) for each in self._fixed
        ]
        misses = []
        for ends, done in paths:
            # A missing bar's slice goes to the next that comes.
            shares = done[ends.searchsorted(times + LEEWAY) - 1] / quantity
            shares[-1] = 1.0
            misses.append(_BASIS_POINTS * abs(np.diff(shares, prepend=0.0) @ prices / vwap - 1.0))
        return np.array([*misses, not self._plan.left])
