"""One symbol's forecaster of one target, at all its horizons."""

import math
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from streamer.config import Settings
from streamer.config.engine import FIRST_RANGE
from streamer.engine.columns import Forecasts
from streamer.engine.distribution import conformal
from streamer.engine.distribution.errors import ERRORS
from streamer.engine.distribution.tails import tail_table
from streamer.engine.ensemble.ensemble import Members
from streamer.engine.horizons import places_among
from streamer.engine.ledger import HISTORY, Ledger, Progress
from streamer.engine.market import Readings
from streamer.engine.plan import TargetPlan
from streamer.engine.run import BarRun
from streamer.engine.scoring.blocks import BLOCKS
from streamer.engine.state.codec import SnapshotError
from streamer.engine.state.handle import Holder
from streamer.engine.state.schema import Arrays, Stored, columns, table
from streamer.engine.step import Output, Workspace, step
from streamer.forecast import Forecast, Interval, Point, Quantile
from streamer.times import to_datetime
from streamer_models.base.compiled import Array

# The arrays grow by as many bars as they hold, up to so many at a time.
_MOST_SPARE = 256


class ForecasterState(msgspec.Struct, eq=False):
    ledger: Stored
    target: Stored
    models: Stored | None = None
    members: dict[str, msgspec.Raw] = {}
    latest: list[Forecast] = []
    provisional: list[Forecast] = []


class Forecaster:
    def __init__(self, plan: TargetPlan, seed: int, slots: int, state: ForecasterState | None = None) -> None:
        self.plan, self._room = plan, 0
        self.ledger = Arrays(Ledger, plan.lengths)
        self.target: Arrays[Any] = Arrays(plan.target.arrays, plan.lengths | {"slot": slots})
        self.latest: list[Forecast] = []
        self.provisional: list[Forecast] = []
        """While some of `latest` are not ready, the same with the bounds that they would have."""
        if state is not None:
            self._load(state)
        self.members = None
        if plan.lineup is not None:
            if state is not None and state.models is None:
                raise SnapshotError(f"the snapshot is damaged: it lacks the models of {plan.name}")
            stored, saved = (None, {}) if state is None else (state.models, state.members)
            self.members = Members(plan.lineup, seed, self.bars, stored, saved)

    @property
    def progress(self) -> Progress:
        return self.ledger.now.progress[0]

    @property
    def bars(self) -> int:
        return int(columns(self.ledger.now.progress)["bars"].item())

    def forecast(self, run: Holder[BarRun], readings: Readings, out: Output) -> None:
        """Take in a run of bars, and write the forecasts after each to `out`."""
        count, members, stopped = len(out.ready), self.members, -1
        if count > self._room:
            self._make_room(max(count, min(self.bars, _MOST_SPARE)))
        self._room -= count
        ledger, shared = self.ledger.now, self.plan.shared
        workspace = self.ledger.handle(
            count == 1, run, Workspace, self.target.now, ledger, shared, readings, out
        )
        if members is None:
            step(workspace, None, stopped, 0)
            return
        while stopped < count:
            was_attended = stopped >= 0
            stopped, rows, outcome, day, failures = step(workspace, members.ensemble(), stopped, members.due)
            if was_attended:
                members.start_fits()
            if failures:
                members.count_failures(ledger.votes)
            if stopped < count:
                members.attend(rows, outcome, day, ledger.votes)

    def remember(self, table: Forecasts, i: int, symbol: str) -> list[Forecast]:
        """Keep the records of the table's i-th bar as the latest, and return them."""
        self.latest, self.provisional = table.records(i, symbol), []
        for record in self.latest:
            if not record.ready and self.bars >= FIRST_RANGE:
                self.provisional = table.records(i, symbol, provisional=True)
                break
        return self.latest

    def widen(self, plan: TargetPlan) -> None:
        """Make room for the further horizons, levels and quantiles of `plan`."""
        old, new, ledger = self.plan.settings, plan.settings, self.ledger
        moves = (
            {} if plan.target.most_waiting else places_among(self.plan.shared.horizons, plan.shared.horizons)
        )
        moves["level"] = [new.levels.index(each) for each in old.levels], len(new.levels)
        moves["quantile"] = [new.quantiles.index(each) for each in old.quantiles], len(new.quantiles)
        for axis, (places, length) in moves.items():
            ledger.spread(axis, places, length)
            self.target.spread(axis, places, length)
        if "horizon" in moves:
            is_new = np.isin(range(len(ledger.now.tracks)), moves["horizon"][0], invert=True)
            columns(ledger.now.tracks)["since"][is_new] = self.bars
        self.plan = plan
        self.latest, self.provisional = (
            [_widened(each, new) for each in kept] for kept in (self.latest, self.provisional)
        )

    def bars_needed(self, bars_per_day: float) -> int:
        youngest = columns(self.ledger.now.tracks)["since"].max()
        own = getattr(self.target.now, "bars_needed", lambda _: 0)(bars_per_day)
        return int(max(self.plan.settings.warm_up - self.bars + youngest, own, 0))

    def quantiles(self, horizon: int, probabilities: Array) -> Array | None:
        """Of the latest forecast, in the units that are published. The probabilities must rise."""
        shared, ledger, horizons = (
            self.plan.shared,
            self.ledger.now,
            columns(self.plan.shared.horizons)["bars"].tolist(),
        )
        if horizon not in horizons or not ledger.tracks[i := horizons.index(horizon)].queue.added:
            return None
        track, out = ledger.tracks[i], table(conformal.QuantileValue, len(probabilities))
        place = shared.horizons[i].start + (track.queue.added - 1) % shared.horizons[i].depth
        wanted, is_logarithm = tail_table([horizon], probabilities.tolist())[0], self.plan.target.is_logarithm
        state = (
            ledger.pending[place],
            track.calibration,
            ledger.ordered[i],
            shared.ends[i],
            ledger.corrections[i, 0],
        )
        conformal.quantiles(*state, ledger.bounds[place], wanted, is_logarithm, out)
        values: Array = np.expm1(out["value"]) if is_logarithm else out["value"].copy()
        return values

    def history(self, most: int) -> list[Point]:
        """The last `most` bars, oldest first."""
        ring = columns(self.ledger.now.history)
        count = int(self.progress.drawn)
        rows = ring[np.arange(count - min(most, count, HISTORY), count) % HISTORY].tolist()
        return [
            Point(to_datetime(time), observed, forecast, _known(lower), _known(upper), baseline)
            for time, observed, forecast, lower, upper, baseline in rows
        ]

    def save(self, slots: Sequence[int]) -> ForecasterState:
        """`slots` are the rows of the tables of slots to keep."""
        kept: dict[str, Sequence[int]] = {axis: range(length) for axis, length in self._lengths(0).items()}
        models, members = (None, {}) if self.members is None else self.members.save(self.bars)
        target = self.target.save(kept | {"slot": slots})
        return ForecasterState(self.ledger.save(kept), target, models, members, self.latest, self.provisional)

    def _load(self, state: ForecasterState) -> None:
        self.ledger.load(state.ledger, "ledger")
        self.target.load(state.target, self.plan.name)
        for arrays in (self.ledger, self.target):
            arrays.require(self._lengths(0), self.plan.name)
        ledger, self.latest, self.provisional = self.ledger.now, state.latest, state.provisional
        for i, kept in enumerate(columns(ledger.tracks)["calibration"]["kept"].tolist()):
            ledger.ordered[i, :kept] = np.sort(ledger.errors[i, :kept])

    def _lengths(self, more: int) -> dict[str, int]:
        """How long the growing axes must be after `more` bars, so that a young symbol costs little."""
        ledger, target = self.ledger.now, self.plan.target
        tracks = columns(ledger.tracks)
        # A bar can end every forecast that waits for the close.
        ending = more and more + (int(tracks["queue"]["added"][0]) if target.most_waiting else 0)
        lengths = {
            "error": min(int(tracks["calibration"]["kept"].max()) + ending, ERRORS),
            "block": min(int(columns(ledger.sums)["blocks"]["count"].max()) + ending, BLOCKS),
            "history": min(int(self.progress.drawn) + more, HISTORY),
        }
        if target.most_waiting:
            lengths["pending"] = min(int(tracks["queue"]["added"][0]) + more, target.most_waiting)
        return lengths | target.lengths(self.target.now, more)

    def _make_room(self, more: int) -> None:
        lengths, self._room = self._lengths(more), more
        self.ledger.grow(lengths)
        self.target.grow(lengths)
        if self.members is not None:
            self.members.arrays.grow(self.members.lengths(self.bars, more))


def _known(bound: float) -> float | None:
    return None if math.isnan(bound) else bound


def _widened(record: Forecast, settings: Settings) -> Forecast:
    """The record, with no bounds at the levels and quantiles that it lacks."""
    ranges = {
        each.level: each for each in record.intervals or [Interval(record.level, record.lower, record.upper)]
    }
    tails = {each.probability: each for each in record.quantiles or ()}
    intervals = tuple(ranges.get(level, Interval(level, None, None)) for level in settings.levels)
    quantiles = tuple(tails.get(each, Quantile(each, None, None)) for each in settings.quantiles)
    return msgspec.structs.replace(
        record,
        intervals=intervals if len(intervals) > 1 else msgspec.UNSET,
        quantiles=quantiles or msgspec.UNSET,
    )
