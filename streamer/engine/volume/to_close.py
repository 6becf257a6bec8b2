"""The volume from now to the end of the trading day, and the share of a VWAP order to have done.

The rest of the day is its usual shape times the base of its trend, corrected by a ridge regression in
logarithms. That is solved at the end of each day, on a sample of its bars.
"""

import math
from typing import NamedTuple

from streamer.engine import regression
from streamer.engine.averages import LARGEST_SIZE, NOTHING, Average, add, decay, within
from streamer.engine.regression import Regression
from streamer.engine.run import Coming, PlacedBar, SlotRows
from streamer.engine.state.schema import Record, Table
from streamer.engine.volume import days, lull, pacing, profile, trend
from streamer.engine.volume.days import DayEntry, PastDays, PastSlot, Today
from streamer.engine.volume.pacing import Pace
from streamer.engine.volume.profile import SlotSums, Usual
from streamer.engine.volume.trend import Trend
from streamer_models.base.compiled import Array, compiled

# This share of the mean volume is added before a logarithm, so that an empty bar is no outlier in any unit.
OFFSET = 0.03
# A bar teaches as if it had at most this many days' volume, so that a wrong figure is soon forgotten.
_MOST_DAYS_IN_A_BAR = 3.0
# The means of volume and of squared moves lose this share of their weight in a day.
_FORGOTTEN_DAILY = 0.07
_FEWEST_BARS_PER_DAY = 8.0
# A thin market's day is whole if it lacks no more than this share of its last bars.
_LACKING = 0.05
# A day with a lull of more than this share of its bars says nothing about other days.
_ODD_SHARE = 0.1
_LONG_LULL = 0.25
_MOST_ODD_GAPS = 5
_LARGEST_LOG = 300.0
_MOST_AT_ONCE = 0.9

# The correction's inputs: the next bar's lead, that near the close, the trend's averages over an hour, half
# a day and two days, how far the close is, and a constant.
_PRIORS = regression.inputs(0.2, 0.3, 0.2, 0.25, 0.05)
_MEMORY, _RIDGE, _SWEEPS, _LARGEST_ERROR = decay(120), 1.0, 200, 2.0
_SAMPLES_PER_DAY = 64
MOST_SAMPLES = 4 * _SAMPLES_PER_DAY


class Expectation(Record):
    """What is expected after a bar. After a day's last bar, it is about the next day."""

    rest: float  # The median of the volume to the close.
    baseline: float  # The same by the 20-day mean.
    share: float  # Of a whole-day order, to have done after the next bar.
    is_next_day: bool
    rows: int  # How many the timetable has to the close.


class Estimate(Record):
    """The volume of some intraday rows that run to a close. It still includes the offset."""

    inputs: Array = regression.inputs()
    uncorrected: float  # The logarithm of the rest without the correction.
    traded: float
    next_bar: float
    rest: float
    baseline: float
    excess: float  # The logarithm of how much busier the next bar is than the rest.


class ToCloseState(Record):
    trend: Trend
    today: Today
    past: PastDays
    pace: Pace
    mean_volume: Average
    mean_square: Average  # Of the close's moves.
    estimate: Estimate
    expectation: Expectation
    correction: Regression
    estimates: int  # How many have been made,
    samples: int  # and how many of today's are kept.
    lift: float  # What news that is due before the next day adds to its log volume.


class ToClose(NamedTuple):
    state: ToCloseState
    entries: Table[DayEntry]
    samples: Table[Estimate]
    sums: Table[SlotSums]
    usual: Table[Usual]
    past: Table[PastSlot]


@compiled
def update(model: ToClose, rows: SlotRows, bar: PlacedBar, coming: Table[Coming]) -> None:
    """Take in a bar, and set the expectation."""
    state, usual = model.state, model.usual
    today, bars_per_day = state.today, max(bar.bars_per_day, _FEWEST_BARS_PER_DAY)
    keep, old_length = 1.0 - _FORGOTTEN_DAILY / bars_per_day, state.trend.length
    factor = trend.judge(state.trend, model.sums, usual, rows, bar, OFFSET * state.mean_volume.value)
    state.mean_volume.value *= factor
    if factor != 1.0 and trend.has_changed(old_length, state.trend.length):
        days.change_length(state.past, model.past, rows, old_length, bar)
        state.mean_square.value *= factor
        today.is_odd = True
    most = _MOST_DAYS_IN_A_BAR * bars_per_day * state.mean_volume.value
    volume = min(bar.volume, most) if most else bar.volume
    if state.trend.is_whole and not state.trend.lull.bars:
        add(state.mean_volume, volume, keep)
    move = bar.close - state.trend.close
    if state.trend.has_close and move:
        most = LARGEST_SIZE * LARGEST_SIZE * state.mean_square.value
        add(state.mean_square, min(move * move, most) if most else move * move, keep)
    offset = OFFSET * state.mean_volume.value
    log_volume = math.log(volume + offset) if offset else math.nan
    trend.update(state.trend, model.sums, usual, rows, bar, log_volume)

    if state.trend.starts_day:
        _end_day(model, rows, bar, state.expectation.rows * bar.bars_per_row <= _LACKING * bar.bars_per_day)
        today.volume = today.turnover = 0.0
        today.bars, today.entries, today.is_closed, today.is_odd = 0, 0, False, False
        if not state.expectation.is_next_day:
            # The last day ended unforeseen, so nothing was planned for this bar.
            total = first = usual[rows[bar.usual_slot]].mass
            for k in range(bar.rest, bar.rest + bar.rest_rows):
                total += usual[rows[coming[k].usual_slot]].mass * usual[rows[coming[k].usual_slot]].bars
            pacing.plan(state.pace, 0.0, first, total, 0.0)
            state.samples = 0
    today.is_odd |= state.trend.lull.bars > max(_ODD_SHARE * bar.bars_per_day, 0.0 if bar.daily else 1.0)
    today.is_odd |= state.trend.odd_gaps > _MOST_ODD_GAPS and not bar.daily
    days.add_bar(today, model.entries, bar, state.pace.orders[pacing.OWN].planned)
    model.past[rows[bar.slot]].is_seen = True
    if not today.is_closed:
        pacing.fill(state.pace, today.price)
    if bar.ends_day:
        _end_day(model, rows, bar, bar.usual_slot == bar.slot)

    out = state.expectation
    out.is_next_day, out.share, out.rows = (
        bar.ends_day,
        1.0,
        min(bar.known, 1) if bar.daily else bar.rest_rows,
    )
    if not out.rows or not state.trend.long_run.weight:
        out.rest = out.baseline = model.entries[today.entries - 1].volume
        out.share, out.rows = 1.0 if bar.daily else state.pace.orders[pacing.OWN].done, 0
    elif bar.daily:
        shape = trend.weekday_shape(state.trend, coming[bar.next].day + 0)
        out.rest = max(_exp(shape + state.trend.long_run.value + trend.lead_of(state.trend)) - offset, 0.0)
        out.rest *= share_to_come(state, bar)
        out.baseline = model.past[rows[0]].mean
    else:
        now = state.estimate
        estimate(state, usual, model.past, rows, bar, coming, now)
        out.rest, out.baseline = median_of(state, now, bar), now.baseline
        if bar.ends_day or not today.is_closed:
            now.traded, distance = 0.0 if bar.ends_day else today.volume, 0.0
            day_move = math.sqrt(state.mean_square.value * bar.bars_per_day)
            if now.traded and day_move:
                distance = abs(bar.close - today.turnover / today.volume) / day_move
            state.estimates += 1
            is_sampled = state.estimates % (int(bar.bars_per_day) // _SAMPLES_PER_DAY + 1) == 0
            if is_sampled and state.samples < MOST_SAMPLES:
                model.samples[state.samples] = now  # type: ignore[index]
                state.samples += 1
            rest = max(out.rest, NOTHING * now.rest)
            out.share = pacing.plan(state.pace, now.traded, rest * now.next_bar / now.rest, rest, distance)


@compiled
def estimate(
    state: ToCloseState,
    usual: Table[Usual],
    past: Table[PastSlot],
    rows: SlotRows,
    bar: PlacedBar,
    coming: Table[Coming],
    out: Estimate,
) -> None:
    """Of the rest of the bar's day, or after its last bar of the next."""
    first = total = count = out.baseline = 0.0
    for k in range(bar.rest_rows):
        row, usual_row = rows[coming[bar.rest + k].slot], rows[coming[bar.rest + k].usual_slot]
        mass, bars = (
            profile.mass(usual[row], usual[usual_row]),
            usual[usual_row].bars if k else bar.bars_in_first,
        )
        first, total, count = first if k else mass, total + bars * mass, count + bars
        out.baseline += past[row].mean * (1.0 if k else min(bars / bar.bars_per_row, 1.0))
    if not state.past.whole:
        out.baseline = count * state.mean_volume.value

    lead, base, busy = trend.lead_of(state.trend), state.trend.long_run.value, state.trend.inputs
    nearness, correction = math.sqrt(first / total), 0.0
    inputs = (
        lead,
        lead * nearness,
        busy[trend.HOUR],
        busy[trend.HALF_DAY],
        busy[trend.DAYS],
        1.0 - nearness,
        1.0,
    )
    for k, value in enumerate(inputs):
        out.inputs[k] = value
        correction += (_PRIORS[k] + state.correction.weights[k]) * value
    out.uncorrected, out.excess = math.log(total) + base, lead - correction
    out.rest = _exp(out.uncorrected + correction)
    # How busy a day's last bars were says little about the shape of the next.
    next_bar = out.rest * first / total if bar.ends_day else first * _exp(base + lead)
    out.next_bar = out.rest if count <= 1.0 else min(next_bar, _MOST_AT_ONCE * out.rest)


@compiled
def median_of(state: ToCloseState, estimated: Estimate, bar: PlacedBar) -> float:
    """Of the volume to the close."""
    return max(estimated.rest - OFFSET * state.mean_volume.value, 0.0) * share_to_come(state, bar)


@compiled
def share_to_come(state: ToCloseState, bar: PlacedBar) -> float:
    """Of the usual volume. A lull should last to a close once it has lasted long beside the day so far."""
    now = state.trend.lull
    is_long = now.bars > state.today.bars * (1.0 if bar.ends_day else _LONG_LULL)
    return now.share.value if is_long and lull.has_lasted(now) else math.exp(state.lift)


@compiled
def _end_day(model: ToClose, rows: SlotRows, bar: PlacedBar, is_whole: bool) -> None:
    state, today = model.state, model.state.today
    if today.is_closed:
        return
    today.is_closed, offset = True, OFFSET * state.mean_volume.value
    if today.volume > 0.0:
        if is_whole and not today.is_odd and state.past.whole and offset and not bar.daily:
            for k in range(state.samples):
                sample = model.samples[k]
                learned = regression.dot(state.correction.weights, sample.inputs)
                error = math.log(today.volume - sample.traded + offset) - sample.uncorrected - learned
                for i in range(regression.INPUTS):
                    error -= _PRIORS[i] * sample.inputs[i]
                excess = learned + within(error, -_LARGEST_ERROR, _LARGEST_ERROR)
                regression.add_row(
                    state.correction, sample.inputs, excess, 1.0 if k else _MEMORY, 1.0 / state.samples
                )
            regression.solve(state.correction, _RIDGE, _SWEEPS if state.samples else 0)
            if state.past.whole > 1 and today.turnover:
                pacing.learn(state.pace, today.price, today.turnover / today.volume)
        days.remember(state.past, model.past, rows, today, model.entries)
    state.samples = 0
    for order in state.pace.orders:
        order.done = order.planned = order.cost = 0.0


@compiled
def _exp(logarithm: float) -> float:
    return math.exp(within(logarithm, -_LARGEST_LOG, _LARGEST_LOG))
