"""One symbol: its timetable, its market, and a forecaster for each target."""

import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
import numpy as np

from streamer.engine.columns import Forecasts
from streamer.engine.forecaster import Forecaster, ForecasterState
from streamer.engine.horizons import places_among
from streamer.engine.market import MarketPlan, Readings
from streamer.engine.market import save as save_market
from streamer.engine.news import Agenda, AgendaState
from streamer.engine.plan import TargetPlan
from streamer.engine.run import BarRun, RunBuilder
from streamer.engine.state.codec import SnapshotError
from streamer.engine.state.handle import Holder
from streamer.engine.state.schema import Arrays, Integers, Stored, columns
from streamer.engine.timetable import Timetable, TimetableState
from streamer.engine.timetable.minutes import MINUTES
from streamer.engine.variance import wild
from streamer.events import Bar, Rejection
from streamer.forecast import Forecast
from streamer.times import format_time


class SeriesState(msgspec.Struct, eq=False):
    seed: int
    timetable: TimetableState | None
    minutes: list[int]
    """Those that have a row in the tables of slots."""
    markets: dict[str, Stored]
    forecasters: dict[str, ForecasterState]
    """A target has none until a bar has had it."""
    agenda: AgendaState = msgspec.field(default_factory=AgendaState)


class Series:
    """The timetable sees every bar, so that no target changes what another is told."""

    def __init__(
        self, symbol: str, plans: Sequence[TargetPlan], market: MarketPlan, state: SeriesState | None = None
    ) -> None:
        state = state or SeriesState(zlib.crc32(symbol.encode()), None, [], {}, {})
        self._symbol, self._seed, self._plans, self._market = symbol, state.seed, plans, market
        if state.minutes != sorted({minute % MINUTES for minute in state.minutes}):
            raise SnapshotError("the snapshot is damaged: its slots are not minutes of the day in order")
        self.timetable = Timetable(plans[0].settings, state.timetable)
        self.agenda = Agenda(self.timetable, state.agenda)
        longest = max(each.horizon for plan in plans for each in plan.outputs)
        to_close = any(plan.target.most_waiting for plan in plans)
        self._builder = RunBuilder(self.timetable, self.agenda, longest, to_close, state.minutes)
        self._slots, self.notices = self._builder.slots, self._builder.notices
        self.markets = {name: market.new(self._slots, stored) for name, stored in state.markets.items()}
        self.forecasters: dict[str, Forecaster] = {}
        for plan in plans:
            if plan.name in state.forecasters:
                self._begin(plan, state.forecasters[plan.name])

    def on_bar(self, bar: Bar) -> list[Forecast | Rejection]:
        """A record for each target and horizon, and a rejection for each target that the bar lacks."""
        outcomes: list[Forecast | Rejection] = []
        readings: dict[str | None, Readings] = {}
        run = self._place(bars := (bar,))
        for plan in self._plans:
            if (name := plan.target.market) not in readings and getattr(bar, name or "close") is not None:
                readings[name] = self._read(name, run, bars)
            if getattr(bar, plan.target.needs) is None:
                outcomes.append(_lacks(bar, plan))
                continue
            forecaster, (output, table) = self.forecasters.get(plan.name) or self._begin(plan), plan.single
            forecaster.forecast(run, readings[name], output)
            outcomes += forecaster.remember(table, 0, self._symbol)
        return outcomes

    def on_bars(self, bars: Sequence[Bar], rows: Integers) -> Iterator[Forecasts | tuple[int, Rejection]]:
        """The same as columns. `rows` are the places to report for the bars."""
        whole, readings = self._place(bars), dict[str, Readings]()
        for plan in self._plans:
            name, run, kept = plan.target.market, whole, rows
            has = ~np.isnan(columns(whole.value.bars)[plan.target.needs])
            if is_whole := has.all():
                used = bars
            else:
                yield from ((rows.item(n), _lacks(bars[n], plan)) for n in (~has).nonzero()[0])
                run, kept = Holder(whole.value._replace(bars=columns(whole.value.bars)[has])), rows[has]
                used = [bars[n] for n in has.nonzero()[0]]
            if name == "close":
                readings[name] = readings.get(name) or self._read(name, whole, bars)
            if not used:
                continue
            if name != "close":
                own = self._read(name, run, used)
            else:
                own = readings[name] if is_whole else readings[name].only(has)
            forecaster, output = self.forecasters.get(plan.name) or self._begin(plan), plan.output(len(used))
            forecaster.forecast(run, own, output)
            table = plan.columns(self._symbol, kept, output)
            forecaster.remember(table, len(used) - 1, self._symbol)
            yield table

    def started(self) -> list[Forecaster]:
        """The forecasters that have seen a bar, in the order of the targets."""
        forecasters = (self.forecasters.get(plan.name) for plan in self._plans)
        return [each for each in forecasters if each is not None and each.bars]

    def rest_of_day(self) -> BarRun:
        """The last bar's place, with the bars from there to the close."""
        return self._place([Bar(self._symbol, self.timetable.state.times[-1], 0.0)], is_new=False).value

    def saved_for(self, plans: Sequence[TargetPlan], market: MarketPlan) -> SeriesState:
        """The state for plans that ask for more. What is new starts blank, and this series is spent."""
        for arrays in self.markets.values():
            for axis, moves in places_among(self._market.horizons, market.horizons).items():
                arrays.spread(axis, *moves)
        for plan in plans:
            if plan.name in self.forecasters:
                self.forecasters[plan.name].widen(plan)
        return self.save()

    def save(self) -> SeriesState:
        minutes, kept = self._slots_in_use()
        return SeriesState(
            self._seed,
            self.timetable.state,
            minutes,
            {name: save_market(self.markets[name], kept) for name in sorted(self.markets)},
            {each.plan.name: each.save(kept) for each in self.started()},
            self.agenda.state,
        )

    def _place(self, bars: Sequence[Bar], is_new: bool = True) -> Holder[BarRun]:
        if self._builder.has_guessed and self.timetable.knows_hours:
            self._narrow()
        run = self._builder.place(bars, is_new)
        if self.agenda.state.due and is_new:
            self.agenda.prune()
        if self._builder.slots > self._slots:
            self._widen()
        return run

    def _narrow(self) -> None:
        """Drop the slots that only the first day's guess of the hours had, as saving and loading would."""
        minutes, kept = self._slots_in_use()
        self._builder.keep(minutes)
        for arrays in self._with_slots():
            arrays.keep("slot", kept)
        self._widen()

    def _widen(self) -> None:
        """Give every table of slots the rows that have been handed out."""
        self._slots = self._builder.slots
        for arrays in self._with_slots():
            arrays.grow({"slot": self._slots})
        for each in self.forecasters.values():
            each.plan.target.refresh(each.target.now, self._builder.rows, each.plan.settings)

    def _slots_in_use(self) -> tuple[list[int], list[int]]:
        """The minutes whose rows hold anything, and those rows."""
        rows, used = self._builder.rows, np.zeros(self._slots + 1, bool)
        for arrays in self._with_slots():
            for flags in arrays.in_use("slot"):
                used[:-1] |= flags
        minutes = used[rows].nonzero()[0]
        return minutes.tolist(), rows[minutes].tolist()

    def _with_slots(self) -> list[Arrays[Any]]:
        return [*self.markets.values(), *(each.target for each in self.forecasters.values())]

    def _read(self, name: str | None, run: Holder[BarRun], bars: Sequence[Bar]) -> Readings:
        readings = self._market.room(name, len(bars))
        if name is None:
            return readings
        if name not in self.markets:
            self.markets[name] = self._market.new(self._slots)
        if self._market.read(self.markets[name], run, bars, readings):
            self.notices += wild.notices(self._symbol, columns(run.value.bars), columns(readings.conditions))
        return readings

    def _begin(self, plan: TargetPlan, state: ForecasterState | None = None) -> Forecaster:
        forecaster = self.forecasters[plan.name] = Forecaster(plan, self._seed, self._slots, state)
        plan.target.refresh(forecaster.target.now, self._builder.rows, plan.settings)
        return forecaster


def _lacks(bar: Bar, plan: TargetPlan) -> Rejection:
    return Rejection(
        "no_target", f"the bar at {format_time(bar.time)} has no {plan.target.needs}", bar.symbol
    )
