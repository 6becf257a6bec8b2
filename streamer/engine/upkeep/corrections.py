"""The first half of a revision: from a bar that is corrected or late, to the finished bars that it changes.

They are built again from the journal, by the builder's own rules. So merged bars and running totals come out
as they would have from the right data. `rewinding` is the second half.
"""

from collections.abc import Iterable, Sequence

import msgspec

from streamer.config import Settings
from streamer.engine.bars import placeholders
from streamer.engine.bars.builder import BarBuilder
from streamer.engine.bars.clock import MarketClock
from streamer.engine.bars.placing import Outcome
from streamer.engine.bars.short_bars import as_stamped_before
from streamer.engine.bars.state import SymbolState
from streamer.engine.bars.validation import UnusableError, cleaned, is_plain_bar
from streamer.engine.state import codec
from streamer.engine.upkeep.journal import KEPT, Journal, Revisable, with_bar
from streamer.engine.upkeep.news import Digest
from streamer.events import Bar, Rejection
from streamer.times import format_time

_NEARLY_FULL = 2 * KEPT - 1


class Corrections:
    """Stands before the builder for events that are bars. `journals` is its whole state."""

    def __init__(self, settings: Settings, builder: BarBuilder, news: Digest) -> None:
        self.journals: dict[str, Journal] = {}
        self._settings, self._builder, self._news = settings, builder, news
        self._depth = settings.revisable
        # On its own, a symbol has no others to close its bars.
        self._spare = BarBuilder(msgspec.structs.replace(settings, close_after=None)) if self._depth else None
        self._clock = MarketClock(settings)

    def add(self, bar: Bar) -> Sequence[Outcome]:
        """What the builder gives for `bar`, or else the finished bars that it changes, marked `revised`."""
        builder, symbol = self._builder, bar.symbol
        if bar.amendment is not None or bar.due is not None:
            bar = msgspec.structs.replace(bar, amendment=None, due=None)
        state = builder.symbols.get(symbol) if isinstance(symbol, str) else None
        if state is None:
            outcomes = builder.add(bar)
            if isinstance(symbol, str) and (state := builder.symbols.get(symbol)) is not None:
                window = Revisable(start=SymbolState()) if self._depth else None
                self._remember(self.journals.setdefault(str(symbol), Journal(window=window)), state)
            return outcomes
        journal = self.journals.get(symbol) or self.journals.setdefault(str(symbol), Journal())
        given, latest = journal.given, state.last_time if state.open is None else state.open.last
        if not given or latest > (newest := given[-1].time) or state.held is not None:
            journal.break_off()
        elif not self._depth and len(given) < _NEARLY_FULL and state.candle is None:
            # Nearly every bar is taken as it is, and only has to be noted.
            last, outcomes = state.last_bar, builder.add(bar)
            if state.last_bar is bar and state.candle is None and bar.time > newest:
                given.append(bar)
            elif (state.candle or state.last_bar) is not last:
                self._remember(journal, state)
            return outcomes
        if (window := journal.window) is not None:
            again = as_stamped_before(bar, state, self._clock, is_merged=self._settings.bar is not None)
            if (changes := self._revise(again, state, journal, window)) is not None:
                return changes
            if window.start is None and state.held is None:
                window.start = _copy(state)
        before = state.candle or state.last_bar
        outcomes = builder.add(bar)
        if (state.candle or state.last_bar) is not before:
            self._remember(journal, state)
        return outcomes

    def note(self, bar: Bar) -> None:
        """Take in a bar that is finished for the first time, whatever it was built from."""
        journal = self.journals.setdefault(bar.symbol, Journal())
        window = journal.window = journal.window or Revisable()
        if bar.time <= (window.finished[-1].time if window.finished else window.floor):
            # The builder has gone back on a stray time, which stays in what the models have seen.
            journal.window = Revisable(floor=bar.time)
            return
        window.finished.append(bar)
        window.late_in_a_row = 0
        self._narrow(window)

    def adopt(self, symbol: str, journal: Journal) -> None:
        """Take over a symbol that the builder has, whatever `revisable` was when it was saved."""
        if not self._depth:
            journal.window = None
        elif journal.window is None:
            journal.window = Revisable(floor=self._builder.symbols[symbol].closed)
        self.journals[symbol] = journal

    def as_kept(self, bar: Bar, state: SymbolState) -> Bar | None:
        """The bar as a journal would hold it, or `None` if it is malformed."""
        if is_plain_bar(bar):
            return bar
        try:
            return placeholders.mended(
                cleaned(bar, len(self._settings.features), state.first_time), state, {}
            )
        except UnusableError:
            return None

    def _remember(self, journal: Journal, state: SymbolState) -> None:
        bar = state.candle or state.last_bar
        if bar is None:
            return
        if journal.given and bar.time == journal.given[-1].time:
            journal.given.pop()
        elif journal.given and bar.time < journal.given[-1].time:
            journal.break_off()
        given, window = journal.given, journal.window
        given.append(bar)
        if len(given) < 2 * KEPT:
            return
        if window is not None and window.start is not None:
            if given[KEPT - 1].time > window.floor:
                return
            window.start = _copy(self._build(bar.symbol, window.start, given[:KEPT])[0])
        del given[:KEPT]

    def _revise(
        self, event: Bar, state: SymbolState, journal: Journal, window: Revisable
    ) -> list[Outcome] | None:
        """`None` leaves the event to the builder: it is new, or changes nothing, or is too old."""
        reached = max(state.latest, state.closed)
        if type(event.time) is int and event.time > reached:
            return None
        bar = self.as_kept(event, state)
        if bar is None or not bar.final or not window.floor < bar.time <= reached:
            return None
        old = {each.time: each for each in window.finished}
        if journal.at(bar.time) == bar:
            return None

        given, rebuilt, finished = journal.given, state, [bar]
        if window.start is not None and bar.time > window.start.latest:
            given = with_bar(given, bar)
            rebuilt, finished = self._build(bar.symbol, window.start, given, like=state)
            since = max(window.floor, window.start.closed)
            finished = [each for each in finished if each.time > since]
            if not {each.time for each in finished} >= {time for time in old if time > since}:
                return None
            if refusals := self._refusals(bar, window.start, given):
                return refusals
        elif not self._is_whole_bar(bar, state):
            return None
        changed = [each for each in finished if each != old.get(each.time)]
        if changed and sum(time > changed[0].time for time in old) >= self._depth:
            return None
        if rebuilt is state and not changed:
            return None
        # So long a run of late bars suggests that the time ahead of them is a stray one.
        if window.late_in_a_row >= self._depth and any(each.time not in old for each in changed):
            return None

        journal.given = given
        if rebuilt is not state:
            rebuilt.overran = state.overran
            self._builder.adopt(bar.symbol, rebuilt)
        self._builder.changed.add(bar.symbol)
        self._news.add("revised", bar.symbol, format_time(bar.time))
        outcomes: list[Outcome] = []
        for each in changed:
            if each.time <= state.closed:
                window.finished = with_bar(window.finished, each)
                window.late_in_a_row += each.time not in old
                each = msgspec.structs.replace(each, amendment="revised")
            outcomes.append(each)
        self._narrow(window)
        return outcomes

    def _is_whole_bar(self, bar: Bar, state: SymbolState) -> bool:
        """Whether `bar` can stand as it is among bars that were built from trades."""
        if state.length is None or bar.cumulative or bar.time > state.closed:
            return False
        is_on_time = self._clock.bar_end(bar.time - 1, state.length) == bar.time
        return is_on_time and (self._settings.session is None or self._clock.in_session(bar.time - 1))

    def _refusals(self, bar: Bar, start: SymbolState, given: list[Bar]) -> list[Outcome]:
        """What the builder would have had against `bar`, had it come in its turn."""
        assert self._spare is not None
        before, _ = self._build(bar.symbol, start, given[: given.index(bar)])
        self._spare.adopt(bar.symbol, before)
        outcomes = self._spare.add(bar)
        self._spare.remove([bar.symbol])
        return [each for each in outcomes if isinstance(each, Rejection) and not each.earlier]

    def _build(
        self, symbol: str, start: SymbolState, given: Iterable[Bar], like: SymbolState | None = None
    ) -> tuple[SymbolState, list[Bar]]:
        """The state and the finished bars that `given` lead to. Bars that `like` has closed are closed."""
        assert self._spare is not None
        self._spare.adopt(symbol, state := _copy(start))
        outcomes = [each for bar in given if bar.time > start.latest for each in self._spare.add(bar)]
        if like is not None:
            outcomes += self._spare.close_like(symbol, like)
        self._spare.remove([symbol])
        return state, [each for each in outcomes if isinstance(each, Bar)]

    def _narrow(self, window: Revisable) -> None:
        while len(window.finished) > self._depth:
            window.floor = window.finished.pop(0).time


def _copy(state: SymbolState) -> SymbolState:
    """Without the candle that is held, as the journal has that."""
    return codec.decode(codec.encode(msgspec.structs.replace(state, candle=None)), SymbolState)
