import gc
import weakref
from typing import Annotated, NamedTuple

import numba
import numpy as np

from streamer.engine.state.handle import Holder
from streamer.engine.state.schema import Arrays


class Total(NamedTuple):
    total: Annotated[np.ndarray, "place"]


@numba.njit
def add_up(handle):
    handle.value.total[0] += handle.other.value[0].sum()


def test_a_handle_sees_changes_in_its_arrays_and_in_what_it_brings_along(uncached):
    source, total = Holder((np.ones(3),)), np.zeros(1)
    handle = Holder(Total(total), source).handle
    source.value[0][0] = 5
    add_up(handle)
    source.refill((np.full(2, 10.0),))
    add_up(handle)
    assert total[0] == 7 + 20


def test_a_kept_handle_is_made_again_once_its_arrays_have_grown_or_it_brings_another(uncached):
    arrays, source = Arrays(Total, {"place": 1}), Holder((np.ones(3),))
    handles = [arrays.handle(True, source, Total, *arrays.now) for _ in range(20)]
    assert handles[-1] is handles[-2]
    arrays.grow({"place": 2})
    add_up(arrays.handle(True, source, Total, *arrays.now))
    add_up(arrays.handle(True, Holder((np.ones(4),)), Total, *arrays.now))
    assert arrays.now.total.tolist() == [3 + 4, 0]


def test_arrays_that_have_been_replaced_are_let_go(uncached):
    holder = Holder((np.ones(3),))
    old = weakref.ref(holder.value[0])
    holder.refill((np.ones(4),))
    gc.collect()
    assert old() is None
