"""Sums over stretches of time, in bounded memory and on a grid that all symbols share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamer.desk.comparison.outcomes import Rows
from streamer_models.base.compiled import Array

MOST_BLOCKS = 256


class TimeBlocks(NamedTuple):
    """A block is 2 ** `doublings` nanoseconds long, the least that leaves at most `MOST_BLOCKS` in use.

    So the blocks do not depend on the order in which their values came, and a closed market takes none.
    """

    doublings: int
    places: Rows
    """Each block's start, in blocks since 1970."""
    sums: Array
    """A column for each block."""


def merged(parts: Sequence[TimeBlocks]) -> TimeBlocks:
    """The sum of several series. With no doublings, a part's places are times."""
    doublings = max(part.doublings for part in parts)
    places = np.concatenate([part.places >> (doublings - part.doublings) for part in parts])
    used = np.unique(places)
    # Two places share a block once the doublings have shifted out the highest bit in which they differ.
    differences = np.sort((used[1:] ^ used[:-1]).view(np.uint64))
    more = int(differences[-MOST_BLOCKS]).bit_length() if len(used) > MOST_BLOCKS else 0
    used = np.unique(used >> more)
    columns = np.searchsorted(used, places >> more)
    sums = [np.bincount(columns, row, len(used)) for row in np.hstack([part.sums for part in parts])]
    return TimeBlocks(doublings + more, used, np.array(sums, float))
