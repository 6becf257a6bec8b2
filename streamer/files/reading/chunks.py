"""One table's events, a chunk at a time."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice, pairwise, repeat

import msgspec
import numpy as np

from streamer.errors import StreamerError
from streamer.events import Event, TickBlock
from streamer.files.reading.account import Account
from streamer.files.reading.formats.detection import TableInput
from streamer.files.reading.rows.arrays import Rows, join
from streamer.files.reading.rows.events import as_block
from streamer.files.reading.source import TableSource
from streamer.files.reading.spool import Lookahead
from streamer.files.reading.table import Ints
from streamer.text import printable
from streamer.times import DAY, EARLIEST, LATEST

_FULL_BLOCK = 30_000
_LEAST_BLOCK = 200

_Keyed = tuple[int, Event | None, int, str]


class Chunk(msgspec.Struct):
    """Parallel lists: events, the line of each, counted from 1, and the name of its file.

    If there is a `block`, it stands in for the events, of which there are then none.
    """

    events: list[Event]
    lines: list[int]
    sources: list[str]
    block: TickBlock | None = None


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Puts the file's name in front of what went wrong."""
    try:
        yield
    except StreamerError as error:
        raise type(error)(printable(f"{name}: {error}")) from None
    except OSError as error:
        raise StreamerError(printable(f"cannot read {name}: {error.strerror or error}")) from None


class OpenTable:
    """A source that can be put down after it is understood, and taken up when its turn comes."""

    def __init__(
        self, member: TableInput, understand: Callable[[TableInput], TableSource], keep: bool
    ) -> None:
        source = understand(member)
        self.name, self.size = member.source.name, member.source.size
        self.symbol, self.start, self.named_after_file = source.symbol, source.start, source.named_after_file
        self.account: Account | None = None
        self.carryover = source.carryover
        self.progress = 0.0
        self._source: TableSource | None = source
        self._again = partial(understand, member)
        if not (keep or member.source.once):
            self.close()

    def close(self) -> None:
        if self._source is not None:
            self._source.close()
            self._source = None

    def chunks(self, blocks: bool) -> Iterator[Chunk]:
        """With `blocks`, each long run of plain trades comes as a block."""
        with self._reading() as source:
            blocks = blocks and source.plain_trades
            for rows in _runs(_gathered(source)) if blocks else source:
                self.progress = rows.progress
                lines, names = rows.lines.tolist(), [self.name] * len(rows)
                if blocks and len(rows) >= _LEAST_BLOCK and rows.valid.all():
                    yield Chunk([], lines, names, as_block(rows))
                else:
                    yield Chunk(source.events(rows), lines, names)

    def entries(self) -> Iterator[_Keyed]:
        """Events under the latest time so far, after an empty one that holds the file's place."""
        latest = self.start
        yield latest, None, 0, self.name
        with self._reading() as source:
            batches = Lookahead(source)
            for rows in batches:
                self.progress = rows.progress
                following = islice(batches.ahead(), 0 if rows.paused else 1)
                times = _without_strays(
                    rows.times, next((later.times for later in following), rows.times[:0])
                )
                keys = np.maximum.accumulate(np.maximum(times, latest)).tolist()
                latest = keys[-1]
                yield from zip(keys, source.events(rows), rows.lines.tolist(), repeat(self.name))

    @contextmanager
    def _reading(self) -> Iterator[TableSource]:
        with blaming(self.name):
            source = self._source = self._source or self._again()
            source.symbol, self.account, self.carryover = self.symbol, source.account, source.carryover
            yield source
        self.progress = 1.0
        self.close()


def _without_strays(times: Ints, following: Ints) -> Ints:
    """A time counts for no more than the middle one of the next three, lest a stray hold its file back."""
    timed = np.flatnonzero(times > EARLIEST + DAY)
    coming = np.concatenate([times[timed][1:], following[following > EARLIEST + DAY][:3], [LATEST] * 3])
    middles = np.sort([coming[start : start + len(timed)] for start in range(3)], axis=0)[1]
    capped = times.copy()
    capped[timed] = np.minimum(times[timed], middles)
    return capped


def _gathered(batches: Iterable[Rows]) -> Iterator[Rows]:
    """Fewer and longer batches."""
    held: list[Rows] = []
    try:
        for rows in batches:
            held.append(rows)
            if sum(map(len, held)) >= _FULL_BLOCK:
                yield join(held)
                held = []
    except StreamerError:
        yield from [join(held)] if held else []
        raise
    yield from [join(held)] if held else []


def _runs(batches: Iterable[Rows]) -> Iterator[Rows]:
    """The batches, cut so that each long run of trades stands alone."""
    for rows in batches:
        if rows.valid.all():
            yield rows
            continue
        runs = np.flatnonzero(np.diff(rows.valid, prepend=False, append=False)).reshape(-1, 2)
        long = runs[runs[:, 1] - runs[:, 0] >= _LEAST_BLOCK]
        for start, end in pairwise(sorted({0, len(rows), *long.ravel().tolist()})):
            yield rows.take(np.arange(start, end))
