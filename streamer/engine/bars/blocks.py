"""Trades to bars in blocks.

Each symbol's trades fall into runs that `BarBuilder.add` would only add to the open bar. A run is summed by
numpy, in the same order and so to the same bits. Every other trade goes through `add`, so the rules for dirty
feeds stand in one place.
"""

from bisect import bisect_right
from collections.abc import Sequence
from operator import itemgetter
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from streamer.config import Settings
from streamer.engine.bars.open_bar import OpenBar
from streamer.engine.bars.placing import Outcome
from streamer.engine.bars.prints import NEAR
from streamer.engine.bars.repeats import RecentTrades, id_text
from streamer.engine.bars.state import SharedState, SymbolState
from streamer.engine.bars.validation import LARGEST
from streamer.events import Tick, TickBlock

_SHORTEST_RUN, _LONGEST_BATCH = 24, 512
_BATCH_GROWTH = 8


class Builder(Protocol):
    """What a block needs of a `BarBuilder`."""

    settings: Settings
    symbols: dict[str, SymbolState]

    @property
    def shared(self) -> SharedState: ...
    def add(self, event: Tick) -> Sequence[Outcome]: ...


def add_block(builder: Builder, block: TickBlock) -> list[tuple[int, Outcome]]:
    """What `builder.add` gives for each trade in turn, with the row that brought it about."""
    settings = builder.settings
    # Symbols can be taken one after another only if they have no effect on each other.
    if (
        settings.close_after is not None
        or settings.conditions is not None
        or len(builder.symbols) + len(block.symbols) > settings.max_symbols
        or len(set(block.symbols)) < len(block.symbols)
        or len(block) < 2 * _SHORTEST_RUN * len(block.symbols)
    ):
        return [(row, outcome) for row, tick in enumerate(block.ticks()) for outcome in builder.add(tick)]
    order = np.argsort(block.codes.astype(np.min_scalar_type(len(block.symbols))), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(block.codes))[:-1])
    outcomes: list[tuple[int, Outcome]] = []
    used = [(-1, builder.shared.last_time)]
    for rows in sorted((rows for rows in groups if len(rows)), key=itemgetter(0)):
        used.append(_Trades(block, rows).add_to(builder, outcomes))
    builder.shared.last_time = max(used, key=itemgetter(0))[1]
    return sorted(outcomes, key=itemgetter(0))


class _Trades:
    """One symbol's share of a block."""

    def __init__(self, block: TickBlock, rows: NDArray[np.intp]) -> None:
        self._block, self._rows = block, rows
        self._symbol = block.symbols[block.codes[rows[0]]]
        self._times = times = block.times[rows]
        self._prices = prices = block.prices[rows].astype(float, copy=False)
        self._sizes = sizes = block.sizes[rows].astype(float, copy=False)
        self._ids = None if block.ids is None else [block.ids[row] for row in rows.tolist()]
        with np.errstate(all="ignore"):
            self._values = prices * sizes
            follows = (times[1:] >= times[:-1]) & (np.abs(np.diff(prices)) <= NEAR * np.abs(prices[:-1]))
        follows &= ((np.abs(prices) < LARGEST) & (sizes >= 0) & (sizes < LARGEST))[1:]
        self._breaks: list[int] = [*(np.flatnonzero(~follows) + 1).tolist(), len(rows)]

    def add_to(self, builder: Builder, outcomes: list[tuple[int, Outcome]]) -> tuple[int, int | None]:
        """Add the trades, and give the last row at which one was used, with the time of that one."""
        shared, start, stop, batch = builder.shared, 0, 1, 1
        used: tuple[int, int | None] = -1, None
        while start < len(self._rows):
            rows = self._rows[start:stop]
            for row, tick in zip(rows.tolist(), self._block.ticks(rows), strict=True):
                shared.last_time = None
                for outcome in builder.add(tick):
                    outcomes.append((row, outcome))
                if shared.last_time is not None:
                    used = row, shared.last_time
            start, stop = stop, self._end_of_run(builder, tick, stop)
            state = builder.symbols.get(self._symbol)
            if (
                stop - start >= _SHORTEST_RUN
                and state
                and state.open
                and self._are_new(state.recent, start, stop)
            ):
                self._sum(state.open, start, stop)
                used, start = (int(self._rows[stop - 1]), state.open.last), stop
                stop, batch = stop + 1, 1
            else:
                # Where runs are short, looking for them costs more than it saves.
                batch = min(_BATCH_GROWTH * batch, _LONGEST_BATCH)
                stop = max(stop + 1, start + batch)
        return used

    def _end_of_run(self, builder: Builder, last: Tick, start: int) -> int:
        """Where the plain trades end that follow `last`, which was at `start - 1`."""
        state = builder.symbols.get(self._symbol)
        if start >= len(self._rows) or state is None or state.open is None:
            return start
        if (state.open.last, state.open.close) != (last.time, last.price):
            return start
        stop = self._breaks[bisect_right(self._breaks, start - 1)]
        return start + int(self._times[start:stop].searchsorted(state.plain_until))

    def _are_new(self, recent: RecentTrades | None, start: int, stop: int) -> bool:
        """Whether no trade of the run can be a repeat. If so, they are remembered."""
        if self._ids is None:
            return True
        ids = self._ids[start:stop]
        if recent is None or None in ids:
            return not any(each is not None for each in ids)
        columns = (column[start:stop].tolist() for column in (self._times, self._prices, self._sizes))
        return recent.add_if_new(list(map(id_text, ids)), list(zip(*columns, strict=True)))

    def _sum(self, bar: OpenBar, start: int, stop: int) -> None:
        prices = self._prices[start:stop]
        bar.last, bar.close = int(self._times[stop - 1]), float(prices[-1])
        bar.high = max(bar.high, float(prices[prices.argmax()]))
        bar.low = min(bar.low, float(prices[prices.argmin()]))
        bar.volume = _sum_in_order(bar.volume or 0.0, self._sizes[start:stop])
        bar.value = _sum_in_order(bar.value or 0.0, self._values[start:stop])
        bar.count += stop - start


def _sum_in_order(total: float, terms: NDArray[np.float64]) -> float:
    """`np.sum` adds in pairs, which rounds differently."""
    return float(np.concatenate(([total], terms)).cumsum()[-1])
