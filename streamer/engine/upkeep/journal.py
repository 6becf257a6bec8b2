"""A symbol's latest bars as they came, to tell a correction from a bar that is merely sent again."""

from bisect import bisect_left
from operator import attrgetter

import msgspec

from streamer.engine.bars.state import NEVER, SymbolState
from streamer.events import Bar

KEPT = 32
"""A journal holds at least this many bars, and forgets this many at once."""


class Revisable(msgspec.Struct, gc=False):
    """The bars that `revisable` lets change, and what it takes to build them again."""

    floor: int = NEVER
    """Nothing at or before this time may change."""
    finished: list[Bar] = []
    start: SymbolState | None = None
    """The builder's state at a time from which the journal has every event, unless trades have come."""
    late_in_a_row: int = 0


class Journal(msgspec.Struct, gc=False):
    """The field names are a stored format."""

    given: list[Bar] = []
    """The bars that were accepted, in order of time. Of a candle's updates, the last."""
    window: Revisable | None = None

    def at(self, time: int) -> Bar | None:
        place = bisect_left(self.given, time, key=attrgetter("time"))
        return next((bar for bar in self.given[place : place + 1] if bar.time == time), None)

    def spans(self, time: int) -> bool:
        return bool(self.given) and self.given[0].time <= time <= self.given[-1].time

    def break_off(self) -> None:
        """The symbol has had events that are not in here."""
        self.given = []
        if self.window is not None:
            self.window.start = None

    def rename(self, symbol: str) -> None:
        self.given = renamed(self.given, symbol)
        if self.window is not None:
            self.window.finished = renamed(self.window.finished, symbol)
            if self.window.start is not None:
                self.window.start.rename(symbol)


def renamed(bars: list[Bar], symbol: str) -> list[Bar]:
    return [msgspec.structs.replace(bar, symbol=symbol) for bar in bars]


def with_bar(bars: list[Bar], bar: Bar) -> list[Bar]:
    """`bars` with `bar` in its place, which is sought from the end, and without any other of its time."""
    place = len(bars)
    while place and bars[place - 1].time >= bar.time:
        place -= 1
    return [*bars[:place], bar, *(each for each in bars[place:] if each.time != bar.time)]
