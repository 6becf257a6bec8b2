"""What one symbol's state says about its trading day, for whoever plans an order."""

import math

import msgspec
import numpy as np

from streamer.engine.averages import NOTHING
from streamer.engine.run import BarRun, Coming, PlacedBar, SlotRows
from streamer.engine.state.schema import Table, columns
from streamer.engine.timetable import Timetable
from streamer.engine.timetable.minutes import Integers
from streamer.engine.volume.days import PastSlot
from streamer.engine.volume.profile import SlotSums, Usual, mass
from streamer.engine.volume.to_close import Estimate, ToClose, ToCloseState, estimate, median_of
from streamer.times import MINUTE
from streamer_models.base.compiled import Array, compiled

_ESTIMATE = Estimate.dtype
# The next bar's excess over the rest of the day halves this many times in a day.
_HALVINGS = 20.0


class VolumeOutlook(msgspec.Struct, frozen=True, eq=False, kw_only=True):
    """It holds copies, so it stays as it is while the engine goes on, and any thread may read it.

    Bars under a minute are summed by the minute. Times are those at which bars end.

    Attributes
    ----------
    time, close
        Of the symbol's last bar. The close is that of its last bar with a volume.
    is_next_day
        Whether that bar ended its trading day, so that the bars to come are all of the next.
    seen_times, seen_volumes, seen_prices
        The bars of the last bar's day. A price is the bar's VWAP, or else the mean of high, low and close.
    seen_shares
        The share of a whole-day order that the records' `schedule` had done after each, or NaN if unknown.
    times, slots
        The bars from now to the close. There are none if bars are a day or longer.
    volumes
        What each is expected to trade. They sum to the median of the volume to the close.
    means
        What each traded on average over the last 20 days.
    rest_error, bar_error
        The mean absolute error to expect in the logarithm of the volume to the close, and of one bar's.
    lag_strength
        How much an order should lag the market, as a multiple of the usual.
    day_move
        The usual size of a whole day's move, in the price's units.
    days
        How many finished days had volume, up to 20.
    length
        Of a bar in nanoseconds, and at least a minute.
    is_daily, knows_hours
        Whether bars are a day or longer, and whether the day's end is known rather than guessed.
    zone
        The name of the market's zone.
    """

    time: int
    close: float
    is_next_day: bool
    seen_times: Integers
    seen_volumes: Array
    seen_prices: Array
    seen_shares: Array
    times: Integers
    slots: Integers
    volumes: Array
    means: Array
    rest_error: float
    bar_error: float
    lag_strength: float
    day_move: float
    days: int
    length: int
    is_daily: bool
    knows_hours: bool
    zone: str


def outlook_of(
    model: ToClose, run: BarRun, timetable: Timetable, rest_error: float, zone: str
) -> VolumeOutlook:
    """`run` holds the timetable's last bar, which may have lacked a volume."""
    times, slots, volumes, means, (entries, days), (close, variance, strength, day_move) = _read(
        model.state, model.sums, model.usual, model.past, run.rows, run.bars, run.coming
    )
    if len(times) and timetable.bars_per_row < 1.0:
        # These bars end at other times each day, so the rows are their minutes.
        coming, minutes = timetable.coming(len(times)), times
        is_today = coming.days == coming.days[0]
        times, slots = coming.times[is_today], coming.slots[is_today]
        bars = np.minimum(times.searchsorted(minutes), len(times) - 1)
        volumes, means = (np.bincount(bars, each, len(times)).astype(float) for each in (volumes, means))
    seen = columns(model.entries)[:entries]
    return VolumeOutlook(
        time=timetable.state.times[-1],
        close=close,
        is_next_day=timetable.ends_day,
        seen_times=seen["time"].copy(),
        seen_volumes=seen["volume"].copy(),
        seen_prices=seen["price"].copy(),
        seen_shares=seen["share"].copy(),
        times=times,
        slots=slots,
        volumes=volumes,
        means=means,
        rest_error=rest_error,
        bar_error=math.sqrt(2.0 / math.pi * variance),
        lag_strength=strength,
        day_move=day_move,
        days=days,
        length=max(timetable.length or 0, MINUTE),
        is_daily=timetable.daily,
        knows_hours=timetable.knows_hours,
        zone=zone,
    )


@compiled
def _read(
    state: ToCloseState,
    sums: Table[SlotSums],
    usual: Table[Usual],
    past: Table[PastSlot],
    rows: SlotRows,
    bars: Table[PlacedBar],
    coming: Table[Coming],
) -> tuple[Integers, Integers, Array, Array, tuple[int, int], tuple[float, float, float, float]]:
    """The rows to the close, and the state's numbers. Python would take far longer to read records."""
    bar, count = bars[0], bars[0].rest_rows
    times, slots, means = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    for k in range(count):
        times[k], slots[k] = coming[bar.rest + k].time, coming[bar.rest + k].slot
        means[k] = past[rows[slots[k]]].mean * (1.0 if k else min(bar.bars_in_first / bar.bars_per_row, 1.0))
    volumes = np.zeros(count)
    if count and state.trend.long_run.weight:
        now = np.empty(1, _ESTIMATE)[0]
        estimate(state, usual, past, rows, bar, coming, now)
        _spread(volumes, median_of(state, now, bar), now, usual, rows, bar, coming)
    squares = weights = 0.0
    for row in rows:
        if row >= 0:
            squares, weights = squares + sums[row].squares, weights + sums[row].weight
    day_move = math.sqrt(state.mean_square.value * bar.bars_per_day)
    numbers = state.trend.close, squares / max(weights, NOTHING), state.pace.strength, day_move
    return times, slots, volumes, means, (state.today.entries, state.past.whole), numbers


@compiled
def _spread(
    volumes: Array,
    median: float,
    now: Estimate,
    usual: Table[Usual],
    rows: SlotRows,
    bar: PlacedBar,
    coming: Table[Coming],
) -> None:
    """Share out the median by the usual shape, with the next bar's excess fading along it."""
    # How busy a day's last bars were says little about the shape of the next.
    excess, total = 0.0 if bar.ends_day else now.excess, 0.0
    for k in range(len(volumes)):
        own, other = usual[rows[coming[bar.rest + k].slot]], usual[rows[coming[bar.rest + k].usual_slot]]
        bars = other.bars if k else bar.bars_in_first
        excess *= math.pow(0.5, _HALVINGS * bars / bar.bars_per_day) if k else 1.0
        volumes[k] = mass(own, other) * bars * math.exp(excess)
        total += volumes[k]
    if bar.bars_per_row == 1.0 and len(volumes) > 1 and now.next_bar < now.rest:
        # The next bar has a forecast of its own, which the records' `schedule` follows too.
        later = total - volumes[0]
        volumes[0] = later * now.next_bar / (now.rest - now.next_bar)
        total = volumes[0] + later
    for k in range(len(volumes)):
        volumes[k] *= median / total
