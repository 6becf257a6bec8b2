"""Plans as a table, with a row for each slice. Frames, CSV and JSON all have these columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamer.desk.orders.planning import Plan
from streamer.times import format_time


def slice_columns(plans: Sequence[Plan]) -> dict[str, NDArray[Any]]:
    """Times are in nanoseconds, and NaN is missing."""
    orders, counts = [each.order for each in plans], [len(each.times) for each in plans]

    def repeated(values: list[Any], kind: type) -> NDArray[Any]:
        return np.repeat(np.array(values, kind), counts)

    slices, lefts = (
        np.concatenate([each.slices for each in plans]),
        np.concatenate([each.lefts for each in plans]),
    )
    volumes = np.concatenate([each.volumes for each in plans])
    are_numbers = all(isinstance(order.id, int) for order in orders)
    with np.errstate(all="ignore"):
        participation = np.where(volumes > 0.0, slices / volumes, np.where(slices > 0, np.nan, 0.0))
    return {
        "symbol": repeated([order.symbol for order in orders], object),
        "time": np.concatenate([each.times for each in plans]),
        "quantity": slices,
        "done": 1.0 - lefts / repeated([order.quantity for order in orders], float),
        "market_volume": volumes,
        "id": repeated([order.id for order in orders], np.int64)
        if are_numbers
        else repeated([None if order.id is None else str(order.id) for order in orders], object),
        "side": repeated([order.side for order in orders], object),
        "participation": participation,
        "left": lefts,
        "finish_probability": repeated([each.finish_probability for each in plans], float),
        "provisional": repeated([each.is_provisional for each in plans], bool),
    }


def plain_columns(plans: Sequence[Plan]) -> dict[str, list[Any]]:
    """The same in Python's own types, with times as text, for CSV and JSON."""
    columns = {name: values.tolist() for name, values in slice_columns(plans).items()}
    return columns | {"time": list(map(format_time, columns["time"]))}
