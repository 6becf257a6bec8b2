"""Which symbols have been silent for longer than `retire_after`, by a clock that no stray time can move."""

from collections.abc import Iterable, Mapping, Sequence

from streamer.config import Settings
from streamer.engine.bars.placing import Outcome
from streamer.engine.bars.state import NEVER, SharedState, SymbolState
from streamer.engine.bars.strays import WITNESSES
from streamer.engine.upkeep.news import Digest
from streamer.errors import StreamerError
from streamer.events import Bar, Event, Heartbeat, Tick
from streamer.text import brief
from streamer.times import HOUR, MINUTE, SECOND, format_time

_FEWEST_LOOKS = 24
"""The symbols are looked over at least so often in one `retire_after`."""


class Retirement:
    """Its clock is in the builder's shared state."""

    def __init__(self, settings: Settings, symbols: Mapping[str, SymbolState], news: Digest) -> None:
        self._silence = silence = settings.longest_silence or 0
        self._step = next((each for each in (HOUR, MINUTE, SECOND) if each * _FEWEST_LOOKS <= silence), 1)
        self._symbols, self._news, self._room = symbols, news, settings.max_symbols
        self._gone: dict[str, int] = {}
        self._earliest = NEVER
        """No symbol was last heard before this."""
        self._wronged: str | None = None

    def due(self, shared: SharedState, event: Event | None, outcomes: Sequence[Outcome]) -> list[str]:
        """The symbols to retire after a heartbeat, a new symbol's first event, or one with these outcomes."""
        before = shared.clock
        times = [(x.symbol, x.time) for x in outcomes if isinstance(x, Bar) and x.amendment is None]
        if isinstance(event, Tick | Bar) and not outcomes:
            times = [(event.symbol, int(event.time))]
        for symbol, time in times:
            self._advance(shared, time)
            self._earliest = min(self._earliest, time)
            last = self._gone.pop(symbol, NEVER)
            if last < time <= last + self._silence:
                self._wronged = symbol
                self._news.add("returned", symbol, format_time(time))
        # Heartbeats may be counted on from the last event, so they are no proof that its time was right.
        if isinstance(event, Heartbeat) and shared.last_time is not None and not shared.doubted:
            self._advance(shared, shared.last_time)
        if shared.clock is None or before is None or shared.clock // self._step <= before // self._step:
            return []
        since = shared.clock - shared.clock % self._step - self._silence
        return self._leaving(sorted(name for name, state in self._symbols.items() if _heard(state) < since))

    def to_make_room(self, time: int) -> list[str]:
        """The longest silent symbol, if that has been long enough by the time of an event that found no room.

        Rejected events move no clock, so a full engine would otherwise stay full.
        """
        if self._earliest >= time - self._silence:
            return []
        self._earliest, name = min((_heard(state), name) for name, state in self._symbols.items())
        return self._leaving([name] if self._earliest < time - self._silence else [])

    def may_come(self, symbols: Iterable[str], first: int, last: int) -> bool:
        """Whether trades of these symbols from `first` to `last` could retire one, or bring a new one."""
        if any(symbol not in self._symbols for symbol in symbols):
            return True
        return min(first, *map(_heard, self._symbols.values())) < last - self._silence

    def refuse_if_unsorted(self) -> None:
        if self._wronged is not None:
            raise StreamerError(
                f"{brief(self._wronged)} was retired before its rows were reached, so none of the "
                "input was used; --retire-after needs rows in order of time, or a file for each symbol"
            )

    def _leaving(self, names: list[str]) -> list[str]:
        for name in names:
            self._gone[name] = last = _heard(self._symbols[name])
            self._news.add("retired", name, f"last heard at {format_time(last)}")
        while len(self._gone) > self._room:
            del self._gone[next(iter(self._gone))]
        return names

    def _advance(self, shared: SharedState, time: int) -> None:
        """A leap counts only once the feed has gone on from it, and so has given every symbol its turn."""
        if shared.clock is None or abs(time - shared.clock) <= self._silence // 2:
            shared.clock, shared.doubted = max(time, shared.clock or time), []
            return
        step = self._step
        doubted = shared.doubted = [*(each for each in shared.doubted if each // step < time // step), time]
        if len(doubted) >= WITNESSES:
            shared.clock, shared.doubted = time, []


def _heard(state: SymbolState) -> int:
    waiting = state.candle or (state.held and state.held.tick)
    return max(state.latest, state.closed, waiting.time if waiting else NEVER)
