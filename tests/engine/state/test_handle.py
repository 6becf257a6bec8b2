import gc
import weakref
from typing import NamedTuple

import numba
import numpy as np

from streamer.engine.state.handle import held


class Pair(NamedTuple):
    source: np.ndarray
    total: np.ndarray


@numba.njit
def add_up(pair):
    pair.value.total[0] += pair.value.source.sum()


def test_a_handle_sees_changes_in_its_arrays_and_is_made_again_for_new_ones(uncached):
    source, total = np.ones(3), np.zeros(1)
    first = held(None, Pair, source, total)
    source[0] = 5
    assert held(first, Pair, source, total) is first
    add_up(first.handle)
    add_up(held(first, Pair, np.full(2, 10.0), total).handle)
    assert total[0] == 7 + 20


def test_arrays_that_have_been_replaced_are_let_go(uncached):
    source, total = np.ones(3), np.zeros(1)
    holder = held(None, Pair, source, total)
    add_up(holder.handle)
    old, source = weakref.ref(source), np.ones(4)
    assert old() is not None
    holder = held(holder, Pair, source, total)
    gc.collect()
    assert old() is None
