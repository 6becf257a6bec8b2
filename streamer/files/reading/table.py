"""A file of any format as a header and blocks of text cells."""

from collections import Counter
from collections.abc import Sequence

import msgspec
import numpy as np
from numpy.typing import NDArray

from streamer.errors import StreamerError
from streamer.events import Rejection
from streamer.files.reading.spool import Lookahead

Cells = Sequence[str]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Objects = NDArray[np.object_]

BLOCK_CELLS = 20_000
MAX_COLUMNS = 50_000
SEARCHED_COLUMNS = 40
"""How far along a row a time, a symbol or a volume is looked for. A wide table has prices beyond."""
TOO_LARGE = Rejection("too_large", "the line is longer than the limit of 1 MB")


class NoTableError(StreamerError):
    """There is nothing here that looks like market data. One sheet or member among others may be so."""


class Block(msgspec.Struct):
    """Consecutive rows, by column. The keys of the dictionaries count rows from the block's first."""

    columns: list[Cells]
    lines: Ints
    progress: float
    paused: bool = False
    widths: dict[int, int] = {}
    """How many cells a row had, where it had too few or too many."""
    unreadable: dict[int, Rejection] = {}
    heartbeats: dict[int, int | None] = {}
    """The rows that hold only a time, and that time where it is not in their cells."""
    unfinished: bool = False
    """The last row has no line end."""

    def cut_at(self, row: int) -> bool:
        """Whether the file may have been cut short in this row."""
        return self.unfinished and row == len(self.lines) - 1


class Header(msgspec.Struct):
    """A name for each column, empty where it has none, and its symbol if a second row gives those."""

    names: list[str]
    tickers: list[str] = []
    title: str = ""
    symbol: str = ""
    """The one that a document states for all its rows."""


class RawTable(msgspec.Struct):
    header: Header
    blocks: Lookahead[Block]
    separator: str = ""
    has_footer: bool = True
    """Whether text after the last row can be one."""
    skipped: Counter[str] = msgspec.field(default_factory=Counter)
    """How many rows were passed over, by the words that say why."""
    selected: bool = False
    """Whether `--where` has been applied."""


def block_of(rows: Sequence[Cells], lines: Sequence[int], width: int, progress: float) -> Block:
    """Rows of any length as `width` columns."""
    widths = {}
    if set(map(len, rows)) != {width}:
        rows = list(rows)
        for index, row in enumerate(rows):
            if len(row) < width or "".join(row[width:]).strip():
                widths[index] = len(row)
            rows[index] = [*row[:width], *[""] * (width - len(row))]
    return Block(list(zip(*rows, strict=True)), np.array(lines, np.int64), progress, widths=widths)
