"""The volume from now to the end of the trading day, in log(1 + volume).

A day's forecasts are all judged when it ends. Of bars under a minute, only each minute's first is.
"""

import math
from typing import Annotated, NamedTuple

from streamer.config import Settings
from streamer.engine.averages import Average, add, decay, shrunk
from streamer.engine.horizons import Horizon
from streamer.engine.pending import Pending
from streamer.engine.run import BarRun, SlotRows, news_at
from streamer.engine.state.schema import DERIVED, ONE, Record, Table, table
from streamer.engine.targets.base import Now, Target
from streamer.engine.timetable import Timetable
from streamer.engine.volume import lull, occasions, profile, to_close
from streamer.engine.volume.days import MOST_ENTRIES, DayEntry, PastSlot
from streamer.engine.volume.occasions import Occasions
from streamer.engine.volume.outlook import VolumeOutlook, outlook_of
from streamer.engine.volume.profile import SlotSums, Usual
from streamer.engine.volume.to_close import MOST_SAMPLES, Estimate, ToClose, ToCloseState
from streamer_models.base.compiled import Array, compiled

MOST_PENDING = 3000
"""Of a day with more bars than this, only the last so many forecasts are scored."""

_FEWEST_DAYS = 2
# A day has ten stages, and two more for its last bar and for all of it.
_TENTHS = 10
_LAST_BAR, _WHOLE_DAY = 0, _TENTHS + 1
_ERROR_MEMORY = decay(40)
_FIRST_ERROR, _STAGE_PRIOR, _LARGEST_ERROR = 0.25, 3.0, 2.0
_NEWS_ERROR = 0.3  # In the logarithm of a day's volume, beside its usual error.
_LARGEST_LOG = 700.0
_TINY = 1e-300  # Keeps a volume of zero from giving a sensitivity of zero.


class Stage(Record):
    error: Average  # The mean absolute error, over the days,
    today: Average  # and over the day that is being judged.


class RemainingState(Record):
    model: ToCloseState
    stages: Table[Stage] = table(Stage, _WHOLE_DAY + 1)
    expected_error: float  # Of the latest forecast, in the volume's own logarithm.
    has_ended: bool  # Whether the last bar showed a day to be over,
    ended_volume: float  # and that day's volume and bars.
    ended_bars: int
    ended_odd: bool
    kept_entries: int  # How many of today's there were at the last forecast.
    occasions: Occasions
    news: int  # The next day's occasions, after a day's last bar.


class Moment(Record):
    """When in its day a forecast was made."""

    traded: float
    bars: int
    stage: int
    news: int


class Remaining(NamedTuple):
    state: Annotated[Table[RemainingState], ONE]
    pending: Annotated[Table[Moment], "pending"]
    entries: Annotated[Table[DayEntry], "entry"]
    samples: Annotated[Table[Estimate], "sample"]
    sums: Annotated[Table[SlotSums], "slot"]
    past: Annotated[Table[PastSlot], "slot"]
    usual: Annotated[Table[Usual], "slot", DERIVED]

    def update(self, now: Now, horizons: Table[Horizon], own: Array) -> float:
        state, model = self.state[0], self.state[0].model
        today, was_foreseen, was_closed = model.today, model.expectation.is_next_day, model.today.is_closed
        state.has_ended, state.ended_volume, state.ended_bars = True, today.volume, today.bars
        state.ended_odd = today.is_odd
        state.news = occasions.reaction(news_at(now.news, now.bar, now.coming, 0) if now.bar.ends_day else 0)
        model.lift = occasions.effect(state.occasions, state.news, True)
        arrays = ToClose(model, self.entries, self.samples, self.sums, self.usual, self.past)
        to_close.update(arrays, now.rows, now.bar, now.coming)
        if was_closed and not model.trend.starts_day:
            # The day went on after all, so the forecast of the next was made too soon to be judged.
            state.ended_bars = 0
        elif was_foreseen or not model.trend.starts_day:
            state.has_ended, state.ended_volume, state.ended_bars = now.bar.ends_day, today.volume, today.bars
            state.ended_odd = today.is_odd
        return now.bar.volume

    def wait(self, horizon: Horizon) -> int:
        return 1 if self.state[0].has_ended else horizon.depth

    def settle(self, now: Now, i: int, place: int, due: Pending) -> bool:
        state, then = self.state[0], self.pending[place]
        # A forecast after which no bar came had nothing to forecast.
        if not state.has_ended or then.bars >= state.ended_bars:
            due.actual = math.nan
            return False
        due.actual = math.log1p(max(state.ended_volume - then.traded, 0.0))
        if due.halted or state.ended_odd or state.model.past.whole <= 1:
            return False
        if then.news:
            occasions.learn(state.occasions, then.news, True, due.actual - due.direct)
            return True
        size = abs(due.actual - due.direct) / _sensitivity(state.model, math.expm1(due.direct))
        add(state.stages[then.stage].today, min(size, _LARGEST_ERROR), 1.0)
        return True

    def bars_needed(self, bars_per_day: float) -> int:
        model = self.state[0].model
        days = _FEWEST_DAYS - model.past.whole
        if days <= 0:
            return 0
        return max(round(days * bars_per_day) - (0 if model.today.is_closed else model.today.bars), 1)

    def expect(self, now: Now, i: int, place: int, made: Pending) -> None:
        state, then, bar = self.state[0], self.pending[place], now.bar
        expected, today = state.model.expectation, state.model.today
        then.traded, then.bars, then.stage, then.news = 0.0, 0, _WHOLE_DAY, state.news
        if not expected.is_next_day:
            left = expected.rows * bar.bars_per_row
            then.stage = (
                _LAST_BAR if left <= 1.0 else 1 + min(int(_TENTHS * left / bar.bars_per_day), _TENTHS - 1)
            )
            then.traded, then.bars = today.volume, today.bars
        state.expected_error = shrunk(state.stages[then.stage].error, _overall_error(state), _STAGE_PRIOR)
        if state.news:
            state.expected_error = math.sqrt(state.expected_error**2 + _NEWS_ERROR * _NEWS_ERROR)
        made.baseline, made.direct = math.log1p(expected.baseline), math.log1p(expected.rest)
        made.expected_error = state.expected_error * _sensitivity(state.model, expected.rest)
        made.floor, made.overlap = 0.0, min(bar.bars_per_day / max(bar.bars_per_row, 1.0), MOST_PENDING)
        made.halted = lull.has_lasted(state.model.trend.lull)
        # Every second's forecast would fill the queue with the day's last hour.
        made.is_kept = expected.is_next_day or bar.bars_per_row <= 1.0 or today.entries != state.kept_entries
        state.kept_entries = 0 if expected.is_next_day else today.entries

    def publish(self, value: float) -> float:
        return math.expm1(_LARGEST_LOG if value > _LARGEST_LOG else value)

    def extra(self, made: Pending) -> float:
        return self.state[0].model.expectation.share


@compiled
def _sensitivity(model: ToCloseState, rest: float) -> float:
    """Below a few units, log(1 + volume) moves less than the volume's own logarithm."""
    volume = rest + model.mean_volume.value + _TINY
    return volume / (1.0 + volume)


@compiled
def _overall_error(state: RemainingState) -> float:
    """Over all stages, after taking in the day that has just been judged, if one has."""
    has_news, total, weight = False, _STAGE_PRIOR * _FIRST_ERROR, _STAGE_PRIOR
    for stage in state.stages:
        has_news |= stage.today.weight > 0.0
    for stage in state.stages:
        if stage.today.weight:
            add(stage.error, stage.today.value, _ERROR_MEMORY)
            stage.today.value = stage.today.weight = 0.0
        elif has_news:
            stage.error.weight *= _ERROR_MEMORY
        total, weight = total + stage.error.value * stage.error.weight, weight + stage.error.weight
    return total / weight


def _refresh(target: Remaining, rows: SlotRows, settings: Settings) -> None:
    profile.estimate(target.state[0].model.trend.profile, target.sums, target.usual, rows)


def outlook(target: Remaining, run: BarRun, timetable: Timetable, zone: str) -> VolumeOutlook:
    state = target.state[0]
    model = ToClose(state.model, target.entries, target.samples, target.sums, target.usual, target.past)
    return outlook_of(model, run, timetable, float(state.expected_error), zone)


def _lengths(target: Remaining, more: int) -> dict[str, int]:
    model = target.state[0].model
    return {
        "entry": min(int(model.today.entries) + more, MOST_ENTRIES),
        "sample": min(int(model.samples) + more, MOST_SAMPLES),
    }


TARGET = Target(
    Remaining,
    "the 20-day mean",
    needs="volume",
    market=None,
    is_logarithm=True,
    has_models=False,
    extra_field="schedule",
    most_waiting=MOST_PENDING + 1,
    refresh=_refresh,
    lengths=_lengths,
)
