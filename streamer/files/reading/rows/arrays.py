"""Parsed rows as arrays, on their way to being events."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from streamer.files.reading.cells.columns import factorize
from streamer.files.reading.table import Flags, Floats, Ints, Objects

ABSOLUTE = -1
"""The zone of a time that is in UTC already."""
HEARTBEAT = "heartbeat"
ELAPSED = "elapsed"
"""The label that holds `Stamps.elapsed`, until the times are in UTC."""
MOST_REMEMBERED = 100_000
"""Of how many symbols anything is kept from batch to batch, so that junk cannot fill the memory."""


class Rows(msgspec.Struct):
    """One entry for each event. A row of a file with many symbols side by side gives many."""

    symbols: Objects
    times: Ints
    zones: Ints
    lines: Ints
    valid: Flags
    """Which are trades or bars."""
    others: Objects
    """For the rest, a `Rejection` or `HEARTBEAT`."""
    values: dict[str, Floats]
    """By field, and by position for features. NaN where unknown."""
    progress: float
    paused: bool
    labels: dict[str, NDArray[Any]] = {}
    """Each trade's `id`, or whether each bar is `final`, where the rows say."""
    codes: tuple[list[str], Ints] | None = None
    """What `coded` gives, where that is known already."""

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, which: Flags | Ints) -> "Rows":
        arrays = {name: getattr(self, name)[which] for name in _ARRAYS}
        values = {name: column[which] for name, column in self.values.items()}
        labels = {name: column[which] for name, column in self.labels.items()}
        return msgspec.structs.replace(self, codes=None, values=values, labels=labels, **arrays)

    def coded(self) -> tuple[list[str], Ints]:
        """The symbols of the trades or bars in order of appearance, and each one's place among those."""
        if self.codes is None:
            self.codes = factorize(self.symbols[self.valid].tolist())
        return self.codes

    def names(self) -> list[str]:
        return self.coded()[0]

    def rename(self, symbol: str) -> None:
        self.symbols = np.array([symbol], object).repeat(len(self))
        count = np.count_nonzero(self.valid)
        self.codes = [symbol] if count else [], np.zeros(count, np.int64)

    def by_symbol(self) -> Iterator[tuple[str, Ints]]:
        """Each symbol and the places of its trades or bars."""
        order, counts = self.grouped()
        spans = pairwise([0, *np.cumsum(counts).tolist()])
        return ((name, order[start:end]) for name, (start, end) in zip(self.names(), spans, strict=True))

    def steps(self) -> Ints:
        """The time from each trade or bar to its symbol's next."""
        order, counts = self.grouped()
        return np.delete(np.diff(self.times[order]), np.cumsum(counts)[:-1] - 1)

    def grouped(self) -> tuple[Ints, Ints]:
        """The places of the trades or bars, symbol by symbol, and how many each symbol has."""
        names, codes = self.coded()
        # numpy sorts small integers by counting them.
        order = np.argsort(codes.astype(np.min_scalar_type(len(names))), kind="stable")
        return order if len(order) == len(self) else np.flatnonzero(self.valid)[order], np.bincount(codes)


_ARRAYS = ("symbols", "times", "zones", "lines", "valid", "others")


def join(parts: Sequence[Rows]) -> Rows:
    if len(parts) == 1:
        return parts[0]
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _ARRAYS}
    values = {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values}
    labels = {name: np.concatenate([part.labels[name] for part in parts]) for name in parts[0].labels}
    return msgspec.structs.replace(
        parts[-1], codes=_joined_codes(parts), values=values, labels=labels, **arrays
    )


def _joined_codes(parts: Sequence[Rows]) -> tuple[list[str], Ints] | None:
    if any(part.codes is None for part in parts):
        return None
    places = {name: place for place, name in enumerate(dict.fromkeys(n for p in parts for n in p.names()))}
    codes = [np.array([places[name] for name in part.names()], np.int64)[part.coded()[1]] for part in parts]
    return list(places), np.concatenate(codes)
