"""How large the error of the next bar's log volume tends to be, at this time of day and in these conditions.

An error is filed under the slot of the bar before it, because a forecast does not know when the next bar will
come. So the last slot of the day learns the open.
"""

import math

from streamer.engine import regression
from streamer.engine.averages import LARGEST_SIZE, Average, add, decay, shrunk, within
from streamer.engine.regression import Regression
from streamer.engine.run import PlacedBar, SlotRows
from streamer.engine.state.schema import Record, Table, table
from streamer.engine.volume.surprises import Surprises
from streamer_models.base.compiled import Array, compiled

_LARGEST_ERROR = 30.0
_MEAN_MEMORY, _FIT_MEMORY, _SLOT_MEMORY, _HALF_HOUR_MEMORY = map(decay, (350, 2000, 60, 240))
_RIDGE, _SWEEPS = 100.0, 2
# How many errors of the usual size each average starts with.
_WEEKDAY_PRIOR, _HALF_HOUR_PRIOR, _SLOT_PRIOR = 200.0, 30.0, 15.0
# These give each input a variance near 1.
_SPIKY_GAIN, _SMOOTH_GAIN, _SURPRISE_GAIN = 1.5, 3.0, 0.5
# The least that a size counts for beside the scale, which keeps its logarithm finite.
_LEAST_LAST, _LEAST_AVERAGE = 0.2, 0.1


class ErrorSize(Record):
    """Errors are in scales, and in the averages by time they are over `mean`."""

    mean: Average
    half_hours: Table[Average] = table(Average, 48)
    weekdays: Table[Average] = table(Average, 7)
    is_daily: bool
    slot: int  # Where the next error is filed: a minute, or for daily bars a weekday.
    inputs: Array = regression.inputs()
    regression: Regression
    factor: float = 1.0


class SlotError(Record):
    error: Average
    is_expected: bool  # So that its row is stored before it has an error.


@compiled
def predict(
    state: ErrorSize,
    slots: Table[SlotError],
    rows: SlotRows,
    bar: PlacedBar,
    recent: Surprises,
    activity: float,
) -> float:
    """The next error's size over the usual one."""
    state.is_daily, state.slot = bar.daily, (bar.day - 1) % 7 if bar.daily else bar.usual_slot
    if bar.daily:
        seasonal = shrunk(state.weekdays[state.slot], 1.0, _WEEKDAY_PRIOR)
    else:
        slot = slots[rows[state.slot]]
        slot.is_expected = True
        seasonal = shrunk(
            slot.error, shrunk(state.half_hours[state.slot // 30], 1.0, _HALF_HOUR_PRIOR), _SLOT_PRIOR
        )
    scale, last, quick, slow = recent.scale, 0.0, 0.0, 0.0
    if scale.value:
        last = _SPIKY_GAIN * math.log(_LEAST_LAST + (1.0 - _LEAST_LAST) * scale.last / scale.value)
        quick = _SMOOTH_GAIN * math.log(
            _LEAST_AVERAGE + (1.0 - _LEAST_AVERAGE) * scale.quick.value / scale.value
        )
        slow = _SMOOTH_GAIN * math.log(
            _LEAST_AVERAGE + (1.0 - _LEAST_AVERAGE) * scale.slow.value / scale.value
        )
    inputs = (
        _SMOOTH_GAIN * recent.drift,
        _SURPRISE_GAIN * recent.surprise,
        last,
        quick,
        slow,
        activity,
        _SMOOTH_GAIN * math.log(seasonal),
        1.0,
    )
    for k, value in enumerate(inputs):
        state.inputs[k] = value
    state.factor = seasonal * math.exp(
        within(regression.dot(state.regression.weights, state.inputs), -1.0, 1.0)
    )
    return state.factor


@compiled
def learn(state: ErrorSize, slots: Table[SlotError], rows: SlotRows, error: float) -> None:
    """Take in the absolute error that `predict` was last asked about."""
    if not add(state.mean, min(error, LARGEST_SIZE), _MEAN_MEMORY):
        return
    relative = min(min(error, _LARGEST_ERROR) / state.mean.value, _LARGEST_ERROR)
    if state.is_daily:
        add(state.weekdays[state.slot], relative, _SLOT_MEMORY)
    else:
        add(slots[rows[state.slot]].error, relative, _SLOT_MEMORY)
        # The half hour's other slots should not learn one slot's open.
        add(state.half_hours[state.slot // 30], min(relative, LARGEST_SIZE), _HALF_HOUR_MEMORY)
    # The working residual of a gamma regression with a logarithmic link.
    target = (
        regression.dot(state.regression.weights, state.inputs)
        + min(relative / state.factor, LARGEST_SIZE)
        - 1.0
    )
    regression.add_row(state.regression, state.inputs, target, _FIT_MEMORY, 1.0)
    regression.solve(state.regression, _RIDGE, _SWEEPS)
