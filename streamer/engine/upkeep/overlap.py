"""What an event that is behind its symbol would have changed, which tells a late file from an overlap."""

from collections import Counter

import msgspec

from streamer.config import Settings
from streamer.engine.bars.builder import BarBuilder
from streamer.engine.bars.state import NEVER, SymbolState
from streamer.engine.bars.strays import FAR, WITNESSES
from streamer.engine.upkeep.corrections import Corrections
from streamer.engine.upkeep.journal import Journal
from streamer.engine.upkeep.news import Digest
from streamer.errors import StreamerError
from streamer.events import OPTIONAL_NUMBERS, Bar, Rejection, Tick
from streamer.text import brief
from streamer.times import format_time

_YOUNG = 8
"""With no more bars than this, a symbol's first bar is no sign that its history was meant to begin there."""
_COMPARED = ("close", *OPTIONAL_NUMBERS, "features")


class Overlap:
    def __init__(
        self, settings: Settings, builder: BarBuilder, corrections: Corrections, news: Digest
    ) -> None:
        self._builder, self._corrections, self._news = builder, corrections, news
        self._depth = settings.revisable
        self._reached: dict[str, int] = {}
        self._missed: Counter[str] = Counter()
        self._first: dict[str, int] = {}

    def begin(self) -> None:
        """A file begins. What the state has so far is right, and nothing in the file can undo it."""
        self._reached = {symbol: state.latest for symbol, state in self._builder.symbols.items()}
        self._builder.trust(self._reached)

    def explained(self, event: Tick | Bar, rejection: Rejection) -> Rejection:
        """The rejection of an event that is behind, which says so if the event had anything new in it."""
        symbol, time = str(event.symbol), int(event.time)
        state = self._builder.symbols.get(symbol)
        if state is None:
            return rejection
        journal = self._corrections.journals.get(symbol) or Journal()
        used = journal.at(time) or state.last_bar
        if used is not None and used.time == time:
            bar = self._corrections.as_kept(event, state) if isinstance(event, Bar) and event.final else None
            if bar is None or not (change := _change(used, bar)):
                return rejection
            detail = f"the values at {format_time(time)} differ from those used: {change}; {self._advice()}"
            self._news.add("differs", symbol, detail)
        elif (isinstance(event, Bar) and journal.spans(time)) or _was_skipped(time, state):
            detail = rejection.detail
            if isinstance(event, Bar):
                detail = f"the bar at {format_time(time)} comes after a later one; {self._advice()}"
            self._news.add("missed", symbol, detail)
            if time < self._reached.get(symbol, NEVER):
                # A lone trade there may have been rejected before, as a wild print.
                self._missed[symbol] += WITNESSES if isinstance(event, Bar) else 1
                self._first.setdefault(symbol, time)
        else:
            return rejection
        return msgspec.structs.replace(rejection, detail=detail)

    def refuse_if_late(self) -> None:
        """A file is late if half of the symbols that it brings news of have events that they went past."""
        late = [symbol for symbol, weight in self._missed.items() if weight >= WITNESSES]
        states = self._builder.symbols
        moved = {
            name for name, time in self._reached.items() if name in states and states[name].latest > time
        }
        if not late or 2 * len(late) < len(moved.union(late)):
            return
        symbol = late[0]
        reach = "--revisable does not reach so far back" if self._depth else "it was kept without --revisable"
        raise StreamerError(
            f"the input is late, so none of it was used: it has {brief(symbol)} at "
            f"{format_time(self._first[symbol])}, which the state lacks, but the state has gone on to "
            f"{format_time(self._reached[symbol])}, and {reach}. Replay the data in order into an earlier "
            "copy of the state or a new one, or leave the late rows out. From the run at which it is given, "
            "--revisable N puts up to N late bars in their place"
        )

    def _advice(self) -> str:
        return "it is beyond the reach of --revisable" if self._depth else "--revisable takes such bars"


def _change(used: Bar, bar: Bar) -> str | None:
    name = next((name for name in _COMPARED if getattr(used, name) != getattr(bar, name)), None)
    return name and f"{name} {getattr(bar, name)}, not {getattr(used, name)}"


def _was_skipped(time: int, state: SymbolState) -> bool:
    """Whether the symbol had no event for a long while around `time`."""
    jump = state.jumps.around(time)
    if jump is None or (jump.before == NEVER and state.bars > _YOUNG):
        return False
    return jump.after - jump.before >= FAR and time > max(jump.before, jump.closed)
