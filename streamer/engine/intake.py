"""The first half of the engine: from events to the stream of finished bars that the forecasters take."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import msgspec

from streamer.config import Settings
from streamer.engine.actions.successions import old_name_until
from streamer.engine.ensemble.runner import Runner
from streamer.engine.membership import Membership
from streamer.engine.upkeep.overlap import Overlap
from streamer.engine.upkeep.retirement import Retirement
from streamer.engine.upkeep.rewinding import renames
from streamer.events import (
    BEHIND,
    MAX_SYMBOL_LENGTH,
    Action,
    Announcement,
    Bar,
    Due,
    Event,
    Heartbeat,
    Rejection,
    Tick,
    TickBlock,
)

_ASKED_FOR = ("off_session", "filtered")
"""Reasons for a rejection that say nothing against the feed."""

_AHEAD = (Action, Announcement)
_KINDS = {Tick: "trade", Bar: "bar", Heartbeat: "heartbeat"}


class Intake(Membership):
    """It never touches the forecasters, which may lag behind it or be in other processes."""

    def __init__(self, settings: Settings, regressors: Mapping[str, Any], runner: Runner) -> None:
        super().__init__(settings, regressors, runner)
        self.is_in_time_order = True
        """If so, one symbol's bars can show that another's delisting has come. If not, call `delist`."""
        self._overlap = Overlap(self.settings, self._bars, self._corrections, self.news)
        retires = self.settings.longest_silence is not None
        self._retirement = Retirement(self.settings, self._bars.symbols, self.news) if retires else None
        self._takes_any_bar = "close" in self._needs and not self._depth and self._missing is None

    def build(self, event: Event) -> Sequence[Bar | Rejection]:
        """The first half of `process`: the bars that this event closes, to be given to `on_bar`."""
        if self._retirement is not None or self.diary.is_in_use:
            return self._build_among_changes(event)
        # With no symbol to retire, rename or adjust, nothing stands between an event and its bars.
        events = self.counts.events
        if type(event) is Tick:
            events["trade"] = events.get("trade", 0) + 1
            built = self._bars.add_tick(event)
        elif type(event) is Bar:
            events["bar"] = events.get("bar", 0) + 1
            built = self._corrections.add(event)
        else:
            return self._build_among_changes(event)
        if not built:
            return ()
        if self._takes_any_bar and len(built) == 1 and type(built[0]) is Bar:
            self.rejected_in_a_row.pop(built[0].symbol, None)
            return built
        return self._settled(event, built) if type(built[-1]) is Rejection else self._count(built)

    def build_block(self, block: TickBlock) -> list[tuple[int, Bar | Rejection]]:
        """The first half of `process_block`."""
        if self._may_change_symbols(block):
            return [(row, each) for row, tick in enumerate(block.ticks()) for each in self.build(tick)]
        outcomes = self._bars.add_block(block)
        for index, (row, each) in enumerate(outcomes):
            if isinstance(each, Rejection) and each.reason in BEHIND:
                outcomes[index] = row, self._overlap.explained(block.ticks(slice(row, row + 1))[0], each)
            elif self._retirement is not None:
                self._retirement.due(self._bars.shared, None, [each])
        self.counts.events["trade"] = self.counts.events.get("trade", 0) + len(block)
        self._count([outcome for _, outcome in outcomes])
        return [(row, each) for row, outcome in outcomes for each in self._told((outcome,))]

    def close_bars(self) -> Sequence[Bar | Rejection]:
        """The first half of `flush`."""
        return self._told(self._count(self._bars.flush()))

    def delist(self) -> Sequence[Bar | Rejection]:
        """Like `build`, for the end of a source: forget the symbols whose delisting any bar has reached."""
        return self._succeed(self.diary.successions.overdue())

    def begin_file(self) -> None:
        """Take the times so far as right: events that they skipped are then late, and show no stray time."""
        self._overlap.begin()

    def check_file(self) -> None:
        """Raise if what came since `begin_file` was late or out of order. Then discard the state."""
        self._overlap.refuse_if_late()
        if self._retirement is not None:
            self._retirement.refuse_if_unsorted()

    def _build_among_changes(self, event: Event) -> Sequence[Bar | Rejection]:
        if isinstance(event, _AHEAD):
            return self._enter(event)
        if self.diary.moves_until and isinstance(event, Tick | Bar):
            event = self._under_present_name(event)
        if not self.diary.successions.by_name:
            return self._build(event)
        steps = self.diary.successions.before(event) if isinstance(event, Tick | Bar) else []
        outcomes = [*(each for step in steps for each in self._succeed(step)), *self._build(event)]
        if self._heeds_others():
            times = [each.time for each in outcomes if isinstance(each, Bar) and each.amendment is None]
            for time in times:
                outcomes += self._succeed(self.diary.successions.passed(time))
        return outcomes

    def _under_present_name(self, event: Tick | Bar) -> Tick | Bar | Rejection:
        name, time = event.symbol, event.time
        if not (isinstance(name, str) and name in self.diary.moves_until and isinstance(time, Integral)):
            return event
        # A trade's bar ends after it.
        owner = self.diary.owner(name, int(time) + isinstance(event, Tick))
        if owner is None:
            return Rejection("too_late", "it is from before a delisting that has been carried out", name)
        return event if owner == name else msgspec.structs.replace(event, symbol=owner)

    def _build(self, event: Tick | Bar | Heartbeat | Rejection) -> Sequence[Bar | Rejection]:
        if kind := _KINDS.get(type(event)):
            self.counts.events[kind] = self.counts.events.get(kind, 0) + 1
        if self._retirement is None:
            outcomes = self._add(event)
            return self._settled(event, outcomes) if outcomes else ()
        count, room = len(self.symbols), []
        outcomes = self._add(event)
        if isinstance(event, Tick | Bar) and _lacked_room(outcomes):
            room = self._retire(self._retirement.to_make_room(int(event.time)))
            outcomes = self._add(event) if room else outcomes
        is_new = isinstance(event, Tick | Bar) and len(self.symbols) > count
        if not (outcomes or is_new or isinstance(event, Heartbeat)):
            return room
        outcomes = self._settled(event, outcomes)
        return [*room, *outcomes, *self._retire(self._retirement.due(self._bars.shared, event, outcomes))]

    def _add(self, event: Tick | Bar | Heartbeat | Rejection) -> Sequence[Bar | Rejection]:
        return self._corrections.add(event) if isinstance(event, Bar) else self._bars.add(event)

    def _settled(self, event: Event, outcomes: Sequence[Bar | Rejection]) -> Sequence[Bar | Rejection]:
        last = outcomes[-1] if outcomes else None
        if isinstance(last, Rejection) and last.reason in BEHIND and isinstance(event, Tick | Bar):
            outcomes = [*outcomes[:-1], self._overlap.explained(event, last)]
        return self._told(self._count(outcomes))

    def _enter(self, event: Action | Announcement) -> Sequence[Rejection]:
        outcome, kind = self.diary.add(event), type(event).__name__.lower()
        if outcome is not False:
            self.counts.events[kind] = self.counts.events.get(kind, 0) + 1
        if isinstance(outcome, bool):
            return ()
        self._count_rejection(outcome)
        return (outcome,)

    def _told(self, outcomes: Sequence[Bar | Rejection]) -> Sequence[Bar | Rejection]:
        """The outcomes, of which each finished bar now carries what its forecasters have not been told."""
        if not self.diary.is_in_use:
            return outcomes
        told: list[Bar | Rejection] = []
        for outcome in outcomes:
            refused: Sequence[Rejection] = ()
            if isinstance(outcome, Bar) and outcome.amendment is None:
                outcome, refused = self.diary.deliver(outcome)
            elif isinstance(outcome, Bar):
                self.diary.revise(outcome)
            told += [outcome, *refused]
            for rejection in refused:
                self._count_rejection(rejection)
        return told

    def _heeds_others(self) -> bool:
        return self.is_in_time_order or len(self.symbols) >= self.settings.max_symbols

    def _succeed(self, actions: list[Action]) -> list[Bar | Rejection]:
        """Carry out some delistings, or some renames. The forecasters are told through the stream of bars."""
        here = {action.symbol: action for action in actions if action.symbol in self.symbols}
        if not here:
            return []
        first, *_ = actions = list(here.values())
        if taken := [each for each in actions if each.value in self.symbols and each.value not in here]:
            detail = f"it cannot be renamed to {taken[0].value}, which is another symbol; delist that first"
            return list(self._count([Rejection("malformed", detail, taken[0].symbol, earlier=True)]))
        outcomes = self._told(self._count(self._bars.flush(here)))
        if first.action == "delist":
            self._forget_bars(set(here))
            return [*outcomes, *(Bar(each.symbol, each.time, 0.0, amendment="retired") for each in actions)]
        mark = Bar(first.symbol, first.time, 0.0, amendment="renamed", due=Due(actions=actions))
        self._rename_bars(renames(mark), old_name_until(mark))
        return [*outcomes, mark]

    def _retire(self, names: list[str]) -> list[Bar]:
        """The forecasters may lag or be elsewhere, so they are told through the stream of bars."""
        marks = [Bar(name, self._bars.symbols[name].closed, 0.0, amendment="retired") for name in names]
        if names:
            self._forget_bars(set(names))
        return marks

    def _may_change_symbols(self, block: TickBlock) -> bool:
        """If so, its trades must come one by one, as a symbol may leave between two of its own."""
        if not len(block) or not (self._retirement or self.diary.moves_until):
            return False
        first, last = int(block.times.min()), int(block.times.max())
        return (
            (self._retirement is not None and self._retirement.may_come(block.symbols, first, last))
            or self.diary.successions.may_come_in(block, self._heeds_others())
            or any(
                name in self.diary.moves_until and self.diary.owner(name, first) != name
                for name in block.symbols
            )
        )

    def _count(self, outcomes: Sequence[Bar | Rejection]) -> Sequence[Bar | Rejection]:
        for outcome in outcomes:
            if isinstance(outcome, Rejection):
                self._count_rejection(outcome)
                if outcome.reason not in _ASKED_FOR:
                    self._count_against(outcome.symbol)
                continue
            if self._depth and outcome.amendment is None:
                self._corrections.note(outcome)
            if self._missing is not None and outcome.amendment is None:
                self._missing.note(outcome, self.bar_length(outcome.symbol))
            if "close" in self._needs or any(getattr(outcome, each) is not None for each in self._needs):
                self.rejected_in_a_row.pop(outcome.symbol, None)
            else:
                self._count_against(outcome.symbol)
        return outcomes

    def _count_against(self, symbol: str | None) -> None:
        """Count the symbol's rejections since its last bar that could be used."""
        if isinstance(symbol, str):
            counts, symbol = self.rejected_in_a_row, symbol[:MAX_SYMBOL_LENGTH]
            if symbol in counts or len(counts) < self.settings.max_symbols:
                counts[symbol] = counts.get(symbol, 0) + 1


def _lacked_room(outcomes: Sequence[Bar | Rejection]) -> bool:
    return (
        len(outcomes) == 1
        and isinstance(only := outcomes[0], Rejection)
        and only.reason == "too_many_symbols"
    )
