"""Each symbol's latest committed forecasts, handed from the main loop to the server's threads."""

import math
import threading
import time
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import msgspec

from streamer.config import Settings
from streamer.engine.scoring.scoreboard import Standing
from streamer.engine.volume.outlook import VolumeOutlook
from streamer.forecast import Forecast
from streamer.monitoring.outlooks import Outlooks
from streamer.report.view import DueNews, news_of

if TYPE_CHECKING:
    from streamer.engine.core import Engine

# A loop that is well reaches a commit at least this often.
_WAIT_SECONDS = 2.0
# So that a page which ranks thousands of symbols holds up no commit for long.
_COPIES_AT_A_COMMIT = 100
# A page asks once a second, so one that is open has asked within this time, and will again.
_PAGE_SECONDS = 2.5
_FAREWELL_PAUSE = 0.02


class HeldPartitions(msgspec.Struct, frozen=True):
    """The partitions of a topic that this consumer holds, and how many the topic has."""

    topic: str
    partitions: list[int]
    of: int


class Details(msgspec.Struct, frozen=True):
    """What the live page shows of a symbol beside its records. `bars_needed` is by target."""

    standings: dict[tuple[str, int], Standing] = {}
    bars_needed: dict[str, int] = {}
    outlook: VolumeOutlook | None = None
    news: list[DueNews] = []

    @classmethod
    def of(cls, engine: "Engine", symbol: str) -> "Details":
        needed = {target: engine.bars_needed(symbol, target) for target in engine.settings.targets}
        return cls(engine.standings(symbol), needed, engine.volume_outlook(symbol), news_of(engine, symbol))


class Committed(msgspec.Struct, gc=False):
    """A symbol's newest record of each target and horizon, and the engine that made them.

    `provisional` has the same records with their bounds, while some are not ready. `outdated` says that
    `details` are from an earlier commit than the records, and `copied` when that was.
    """

    engine: "Engine"
    records: dict[tuple[str, int], Forecast]
    details: Details = Details()
    outdated: bool = True
    copied: float = -math.inf
    provisional: list[Forecast] = []

    @property
    def symbol(self) -> str:
        return next(iter(self.records.values())).symbol


class LatestForecasts:
    """An engine runs ahead of its commits, so only the main loop reads it, and only just after a commit.

    Details take too long to copy for every bar. The server says whose it wants, and waits for the loop.
    """

    def __init__(self) -> None:
        self.share: HeldPartitions | None = None
        self.outlooks = Outlooks(_WAIT_SECONDS)
        self._lock = threading.Condition()
        self._engines: dict[Engine, dict[str, Committed]] = {}
        self._wanted: dict[Engine, dict[str, None]] = {}
        """The most recent wishes come last, and are met first."""
        self._asked = -math.inf
        self.ending: str | None = None
        """How a replay ended, once it has."""
        self._departures: dict[Engine, int] = {}
        self._arrived: float | None = None

    def track(self, engine: "Engine") -> None:
        self.outlooks.track(engine)
        restored = {
            symbol: Committed(
                engine,
                {(record.target, record.horizon): record for record in records},
                provisional=[] if all(record.ready for record in records) else engine.provisional(symbol),
            )
            for symbol in engine.symbols
            if (records := engine.latest(symbol))
        }
        with self._lock:
            self._engines.setdefault(engine, restored)

    def untrack(self, engine: "Engine") -> None:
        self.outlooks.untrack(engine)
        with self._lock:
            self._engines.pop(engine, None)
            self._wanted.pop(engine, None)
            self._departures.pop(engine, None)
            self._lock.notify_all()

    def publish(self, engine: "Engine", forecasts: Sequence[Forecast]) -> None:
        # First, so that whoever has seen a bar's forecast gets no plan from before it.
        self.outlooks.publish(engine, forecasts)
        with self._lock:
            symbols = self._engines.get(engine)
            if symbols is None:
                return
            for record in forecasts:
                committed = symbols.get(record.symbol)
                if committed is None:
                    committed = symbols[record.symbol] = Committed(engine, {})
                committed.records[record.target, record.horizon] = record
                committed.outdated, committed.provisional = True, []
            for symbol in {record.symbol for record in forecasts if not record.ready}:
                symbols[symbol].provisional = engine.provisional(symbol)
            if forecasts:
                self._arrived = time.monotonic()
            if self._departures.get(engine, 0) != engine.departures:
                self._departures[engine] = engine.departures
                for symbol in symbols.keys() - engine.symbols:
                    del symbols[symbol]
            if wanted := self._wanted.get(engine):
                for _ in range(min(len(wanted), _COPIES_AT_A_COMMIT)):
                    symbol, _ = wanted.popitem()
                    if (committed := symbols.get(symbol)) is not None:
                        committed.details, committed.outdated = Details.of(engine, symbol), False
                        committed.copied = time.monotonic()
                self._lock.notify_all()

    def update_details(self, symbols: Collection[str], older_than: float = 0.0) -> None:
        """Wait for the loop to copy them. While it is held up, those of an earlier commit remain.

        Details that were copied within the last `older_than` seconds will do as they are.
        """

        def are_copied() -> bool:
            return all(wanted.keys().isdisjoint(asked) for wanted in self._wanted.values())

        with self._lock:
            self._asked, asked = time.monotonic(), set()
            for engine, held in self._engines.items():
                wanted = self._wanted.setdefault(engine, {})
                for name in held.keys() & symbols:
                    if held[name].outdated and held[name].copied <= self._asked - older_than:
                        wanted[name] = wanted.pop(name, None)
                        asked.add(name)
            self._lock.wait_for(are_copied, _WAIT_SECONDS)

    def end(self, engine: "Engine", how: str) -> None:
        """Say how a replay ended. If a page is open, stay until it has had time to ask."""
        self.ending, now = how, time.monotonic()
        while self._asked > now - _PAGE_SECONDS and time.monotonic() < now + _PAGE_SECONDS:
            self.publish(engine, [])
            time.sleep(_FAREWELL_PAUSE)

    @property
    def seconds_since_arrival(self) -> float | None:
        return None if self._arrived is None else time.monotonic() - self._arrived

    def symbols(self) -> list[str]:
        with self._lock:
            names = set().union(*self._engines.values())
        return sorted(names)

    @property
    def settings(self) -> Settings | None:
        """Those that the engines share, if there is an engine."""
        with self._lock:
            return next((engine.settings for engine in self._engines), None)

    def get(self, symbol: str) -> Committed | None:
        """A copy. Of a symbol that a feed has split over partitions, the one with the newest bar."""
        with self._lock:
            found = [symbols[symbol] for symbols in self._engines.values() if symbol in symbols]
            if not found:
                return None
            newest = max(found, key=lambda each: next(iter(each.records.values())).time)
            return msgspec.structs.replace(newest, records=newest.records.copy())
