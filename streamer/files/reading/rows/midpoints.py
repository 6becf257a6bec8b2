"""The midpoint of each symbol's latest bid and ask."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from streamer.files.reading.cells.numbers import LARGEST_STATED
from streamer.files.reading.rows.arrays import Rows


def midpoints(batches: Iterable[Rows], max_symbols: int, skipped: Counter[str]) -> Iterator[Rows]:
    """The rows come oldest first. A side that is left empty has not changed, and 0 or -1 is none."""
    latest: dict[str, list[float]] = {}
    for rows in batches:
        sides = np.array([rows.values.pop("bid"), rows.values.pop("ask")])
        for symbol, places in rows.by_symbol():
            quotes = np.column_stack([latest.get(symbol, [np.nan, np.nan]), sides[:, places]])
            known = np.maximum.accumulate(np.where(np.isnan(quotes), 0, np.arange(quotes.shape[1])), axis=1)
            sides[:, places] = np.take_along_axis(quotes, known, axis=1)[:, 1:]
            if symbol in latest or len(latest) < max_symbols:
                latest[symbol] = sides[:, places[-1]].tolist()
        whole = ((sides != 0) & (np.abs(sides) < LARGEST_STATED)).all(axis=0)
        whole &= (sides != -1).all(axis=0) | (sides < 0).all(axis=0)
        rows.values["price"] = np.where(whole, sides, 0).sum(axis=0) / 2
        lacking = rows.valid & ~whole
        skipped["without both a bid and an ask"] += int(lacking.sum())
        if not lacking.all():
            yield rows.take(~lacking) if lacking.any() else rows
