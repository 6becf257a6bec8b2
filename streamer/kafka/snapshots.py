"""Saves a partition's engine a few symbols at a time, while its forecasts go on.

A snapshot begins with a *cut* at one offset. It copies what symbols share, and what each has of its next
bars, which is small. The symbols that have changed are then written one by one, each as it is at that later
moment, and with its bars at the cuts before. The new cut replaces the old one once all of them are written.

A recovery starts from the cut. Until it reaches the offset at which a symbol was written, that symbol's bars
are built and not forecast. That is exact: symbols meet only while bars are built, and nothing before the
group's offset is published.
"""

from collections import defaultdict
from collections.abc import Iterator

import msgspec

from streamer.engine.core import Engine
from streamer.errors import StreamerError
from streamer.kafka.state import PIECE_BYTES, Record, StagedPart, StateLog, TopicHead, pack, unpack
from streamer.text import brief


class Snapshots:
    """`head` describes the cut that the topic holds. Each method takes the offset that the engine is at."""

    def __init__(self, engine: Engine, log: StateLog, head: TopicHead) -> None:
        self.head = head
        self.admitted = set(head.admitted)
        self._engine = engine
        self._log = log
        self._cut: TopicHead | None = None
        self._bars: dict[str, list[StagedPart]] = defaultdict(list)
        self._to_come: dict[int, dict[str, bytes | None]] = defaultdict(dict)
        self._changed_since_cut: set[str] = set()
        self._unwritten: set[str] = set()
        self._waiting: dict[str, None] = {}
        self._urgent: set[str] = set()
        self._gone: set[str] = set()

    @property
    def under_way(self) -> bool:
        return self._cut is not None

    @property
    def recovering(self) -> bool:
        """Whether some symbols have yet to get their own forecasters. No snapshot may begin until then."""
        return bool(self._to_come)

    def restore(self, parts: dict[str, bytes], spare: Engine) -> Iterator[None]:
        """Give the engine its symbols as they were at the cut, with a pause after each. Empties `parts`.

        What is for later is tried on `spare`, so that a fault shows while nothing has been written.
        """
        while parts:
            symbol, stored = parts.popitem()
            try:
                self._restore(symbol, unpack(stored), spare)
            except StreamerError as error:
                raise StreamerError(f"{brief(symbol)}: {error}") from None
            yield

    def catch_up(self, position: int) -> None:
        """Put in what was written at this offset or before."""
        for reached in sorted(each for each in self._to_come if each <= position):
            parts = self._to_come.pop(reached)
            self._engine.drop(parts.keys() & self._engine.symbols)
            self._changed_since_cut.update(parts)
            while parts:
                symbol, part = parts.popitem()
                if part is not None:
                    self._engine.restore_symbol(part)
                self._note_bars(symbol, reached)
            self._engine.passed_over = set().union(*self._to_come.values())

    def admit(self, symbol: str, part: bytes, position: int) -> None:
        """Add a symbol from elsewhere. It is written at once, so that no recovery needs its source."""
        self._engine.restore_symbol(part)
        self._note_bars(symbol, position)
        self._changed_since_cut.add(symbol)
        self._urgent.add(symbol)
        self.admitted.add(symbol)

    def urgent_records(self, position: int) -> list[Record]:
        """What must be committed together with the forecasts up to here.

        A renamed symbol's old record may be replaced only together with that of its new name.
        """
        self._gather_changes()
        urgent, self._urgent = self._urgent, set()
        if not urgent or self.recovering:  # What is being done again was written the first time.
            return []
        records = [record for symbol in sorted(urgent) for record in self._write(symbol, position)]
        return records + self._seal(self.head, position)

    def begin(self, position: int, **fields: object) -> None:
        """Make a cut, in place of any that is unfinished. `fields` go into its head."""
        self._gather_changes()
        symbols = self._engine.symbols
        for symbol in self._changed_since_cut | (self._bars.keys() - symbols):
            self._note_bars(symbol, position)
        self._changed_since_cut = set()
        self._unwritten &= symbols
        self._waiting = dict.fromkeys(sorted(self._unwritten))
        self._gone = self._log.symbols - symbols - self._engine.passed_over
        engine = self._engine.snapshot_head()
        self._cut = msgspec.structs.replace(self.head, position=position, engine=engine, **fields)

    def next_records(self, position: int) -> list[Record]:
        """Some of the symbols that the cut waits for, or nothing if it waits for none."""
        self._gather_changes()
        records: list[Record] = []
        size = 0
        while self._waiting and size < PIECE_BYTES:
            written = self._write(next(iter(self._waiting)), position)
            records += written
            size += sum(len(value or b"") for _, value in written)
        return records

    def closing_records(self, position: int) -> list[Record]:
        """What ends a transaction of `next_records`: the new head if nothing waits, or else the old one."""
        if self._cut is None or self._waiting:
            return self._seal(self.head, position)
        cut, self._cut = self._cut, None
        records = [record for symbol in self._gone for record in self._log.put(symbol, b"")]
        for symbol, stages in list(self._bars.items()):
            while len(stages) > 1 and stages[1].position <= cut.position:
                del stages[0]
            if len(stages) == 1 and stages[0].part is None:
                del self._bars[symbol]
        return records + self._seal(cut, position)

    def _restore(self, symbol: str, stages: list[StagedPart], spare: Engine) -> None:
        at_cut = None
        for position, part in stages:
            if position <= self.head.position:
                at_cut = part
                continue
            if part is not None:
                spare.restore_symbol(part)
                spare.drop([symbol])
            self._to_come[position][symbol] = part
            self._engine.passed_over.add(symbol)
        if at_cut is not None:
            self._engine.restore_symbol(at_cut)
            self._note_bars(symbol, self.head.position)

    def _gather_changes(self) -> None:
        changed, renamed = self._engine.take_changes()
        self._changed_since_cut |= changed
        self._unwritten |= changed
        self._urgent |= renamed

    def _note_bars(self, symbol: str, position: int) -> None:
        self._bars[symbol].append(StagedPart(position, self._part(symbol, bars_only=True)))

    def _write(self, symbol: str, position: int) -> list[Record]:
        self._unwritten.discard(symbol)
        self._gone.discard(symbol)
        self._waiting.pop(symbol, None)
        earlier = [stage for stage in self._bars.get(symbol, ()) if stage.position < position]
        return self._log.put(symbol, pack([*earlier, StagedPart(position, self._part(symbol))]))

    def _part(self, symbol: str, bars_only: bool = False) -> bytes | None:
        return self._engine.snapshot_symbol(symbol, bars_only) if symbol in self._engine.symbols else None

    def _seal(self, head: TopicHead, position: int) -> list[Record]:
        reached = max(self.head.reached, position)
        self.head = msgspec.structs.replace(head, reached=reached, admitted=sorted(self.admitted))
        return self._log.seal(self.head)
