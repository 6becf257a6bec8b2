"""The one function that plans an order, whichever way it was asked for."""

import math
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from streamer.desk.orders import uncertainty
from streamer.desk.orders.lots import Lots
from streamer.desk.orders.order import Order
from streamer.desk.orders.prior import FEWEST_DAYS, with_prior
from streamer.desk.orders.refusal import RefusedError
from streamer.desk.orders.slicing import Aim, needed_scale, slice_order
from streamer.desk.orders.window import LEEWAY, OrderWindow, local, window_of
from streamer.engine.timetable.minutes import Integers
from streamer.engine.volume.outlook import VolumeOutlook
from streamer.engine.volume.pacing import lag_of
from streamer.times import EARLIEST, MINUTE
from streamer_models.base.compiled import Array

_MARGIN_IN_ERRORS = 1.28
"""A capped order leaves no more for later than would fit if volume fell short by this many usual errors.

With this margin, an order that is planned again after each bar finishes about as often as its stated chance.
"""
_WHOLE_DAY_RATIO = 1.25
"""An order with no start began at the open unless it has this many times the market's share left."""
_SILENT_BARS, _SILENCE = 3, 30 * MINUTE
"""A symbol is silent once it has missed more bars than this, over more time than this."""


class Plan(msgspec.Struct, frozen=True, eq=False, kw_only=True):
    """An order's slices, with an entry in each array for every coming bar of its window.

    Attributes
    ----------
    window
        Whose VWAP the order follows.
    has_begun
        Whether the first slice is for the very next bar.
    times
        When each slice's bar ends.
    lefts
        What remains of the order after each slice.
    volumes
        The mean of what the market will trade.
    finish_probability
        For a capped order, the chance that the market trades enough for all of it to fit under the cap.
    notes
        What the user should be told.
    """

    order: Order
    window: OrderWindow
    is_next_day: bool
    has_begun: bool
    times: Integers
    slices: NDArray[Any]
    lefts: NDArray[Any]
    volumes: Array
    is_provisional: bool
    finish_probability: float | None
    notes: tuple[str, ...]

    @property
    def left(self) -> float:
        """What will remain when the window ends."""
        return self.lefts.item(-1) if len(self.lefts) else 0


def plan(order: Order, outlook: VolumeOutlook, now: int = EARLIEST, shape: Array | None = None) -> Plan:
    """The order's slices from the symbol's last bar on, or from `now` if other symbols have reached that.

    `shape` has a weight for each of the outlook's coming bars, to follow in place of the expected volumes.
    It is how the usual schedules are planned under the same limits.
    """
    now, notes = max(now, outlook.time), list[str]()
    _require_plannable(outlook, now, notes)
    if is_provisional := outlook.days < FEWEST_DAYS:
        outlook = with_prior(outlook)
        notes.append(f"the plan is provisional, as it has {outlook.days} of {FEWEST_DAYS} days to learn from")
    window = window_of(order, outlook)
    coming, lots = OrderWindow(max(window.start, now), window.end), Lots.of(order)
    if order.start is None and not _began_with_the_day(order, outlook, window):
        # What is left follows the market from now on, as a new order would.
        window, lots = coming, lots._replace(done=0.0)
    rows, medians = coming.ahead(outlook, outlook.volumes)
    times = outlook.times[rows]
    if not len(times) and order.to_do:
        raise RefusedError(_no_bars(order, window, now, outlook.zone))

    if shape is None:
        aim = _aim(outlook, window, medians)
    else:
        aim = Aim(coming.ahead(outlook, shape)[1], traded=0.0, lag=1.0)
    kept = order.close_share * order.quantity
    if kept and rows.stop < len(outlook.times):
        notes.append("nothing is kept for the close, as the window ends before it")
        kept = 0.0
    volumes = coming.ahead(outlook, uncertainty.mean_volumes(outlook))[1]
    caps, margin, chance = np.full(len(times), np.inf), 1.0, None
    if order.max_participation is not None:
        per_volume, error = order.max_participation / lots.size, uncertainty.window_error(outlook, medians)
        caps, margin = volumes * per_volume, math.exp(-_MARGIN_IN_ERRORS * error)
        chance = _chance(lots, medians * per_volume, error, outlook)
    slices, lefts = slice_order(lots, aim, caps, margin, kept)
    return Plan(
        order=order,
        window=window,
        is_next_day=outlook.is_next_day,
        has_begun=len(times) > 0 and (not rows.start or outlook.times.item(rows.start - 1) < now + LEEWAY),
        times=times,
        slices=slices,
        lefts=lefts,
        volumes=volumes,
        is_provisional=is_provisional,
        finish_probability=chance,
        notes=tuple(notes),
    )


def _require_plannable(outlook: VolumeOutlook, now: int, notes: list[str]) -> None:
    if outlook.is_daily:
        raise RefusedError("a schedule needs bars shorter than a day, and these are daily or longer")
    if not outlook.days and not outlook.seen_volumes.any():
        raise RefusedError("a schedule needs volume, and the bars have none")
    if not outlook.knows_hours:
        raise RefusedError(
            "the day's close is not known before a whole day is seen; give --calendar or --session"
        )
    if not len(outlook.times):
        raise RefusedError("the timetable has no bar to come")
    if now == outlook.time:
        return
    missed = int(outlook.times.searchsorted(now + LEEWAY))
    is_silent = missed > _SILENT_BARS and missed * outlook.length > _SILENCE
    last = local(outlook.time, outlook.zone) if is_silent or missed == len(outlook.times) else ""
    if missed == len(outlook.times) or (is_silent and outlook.is_next_day):
        raise RefusedError(f"the bars stop early, at {last}, so its state is stale")
    if is_silent:
        notes.append(f"there has been no bar since {last}")


def _began_with_the_day(order: Order, outlook: VolumeOutlook, window: OrderWindow) -> bool:
    """Whether an order that states no start has about as much left as one that began at the open would."""
    if not order.done or outlook.is_next_day:
        return False
    traded, rest = outlook.seen_volumes.sum(), outlook.volumes[window.rows(outlook.times)].sum()
    return bool(order.to_do * (traded + rest) <= _WHOLE_DAY_RATIO * rest * order.quantity)


def _no_bars(order: Order, window: OrderWindow, now: int, zone: str) -> str:
    if window.end <= now + LEEWAY:
        return f"the window ended at {local(window.end, zone)}, with {order.to_do:,.15g} left"
    return f"no bar is to end between {local(max(window.start, now), zone)} and the window's end"


def _aim(outlook: VolumeOutlook, window: OrderWindow, volumes: Array) -> Aim:
    """The lag grows with the price's distance from the window's VWAP, in the usual moves of so many bars."""
    traded = distance = 0.0
    if not outlook.is_next_day and window.start < outlook.time:
        rows, seen = window.seen(outlook)
        traded = float(seen.sum())
        if traded and outlook.day_move:
            share_of_day = (len(seen) + len(volumes)) / (len(outlook.seen_times) + len(outlook.times))
            vwap = float(seen @ outlook.seen_prices[rows]) / traded
            distance = abs(outlook.close - vwap) / (outlook.day_move * math.sqrt(share_of_day))
    return Aim(volumes, traded, lag_of(outlook.lag_strength, distance))


def _chance(lots: Lots, caps: Array, error: float, outlook: VolumeOutlook) -> float:
    """`caps` are in lots, at the outlook's own volumes."""
    to_do = lots.number + lots.odd / lots.size
    if not to_do or not caps.any():
        return float(not to_do)
    return uncertainty.chance_of_at_least(needed_scale(caps, to_do), error, outlook)
