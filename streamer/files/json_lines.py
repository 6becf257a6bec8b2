"""Forecasts as lines of JSON.

Making and encoding each record would cost more than forecasting it. So one record is made from columns of
markers, and its JSON is a template for the others. Only `Forecast` and `Forecasts.records` know the format.
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from streamer.files.batch import Batch, Part, with_arrays
from streamer.files.rows import iso_times, microseconds, pieces_of
from streamer.forecast import Forecast
from streamer.times import SECOND, parse_time

# JSON must escape the first 32 control characters. A terminal obeys these too.
_OTHER_CONTROLS = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069]")

# The marker of the k-th column is k more than the first, in units or in seconds.
_FIRST_NUMBER, _FIRST_TIME, _SYMBOL = 10**15, parse_time("2222-02-22"), "\0"
_MARKER = re.compile(rb'(?<=":)(1\d{15}\.0|"2222-02-22T[\d:]{8}Z"|"\\u0000")(?=[,}])')


def json_line(forecast: Forecast) -> bytes:
    line = msgspec.json.encode(forecast)
    return line if forecast.symbol.isprintable() else _harmless(line)


def json_lines(batch: Batch) -> list[bytes]:
    """What `json_line` gives for each record."""
    tables = [_table(part).ravel() for part in batch.parts]
    return list(np.concatenate(tables)[batch.order()]) if tables else []


def _table(part: Part) -> NDArray[np.object_]:
    """A line for each bar and horizon."""
    lines = np.empty(part.columns.forecast.shape, object)
    quoted = np.array([_harmless(msgspec.json.encode(symbol)) for symbol in part.symbols], object)
    symbols = np.repeat(quoted, part.counts)
    for rows in _alike(part):
        for h, own in enumerate(_lines(part, rows, symbols[rows].tolist())):
            lines[rows, h] = np.array(own, object)
    return lines


def _alike(part: Part) -> list[NDArray[np.intp]]:
    """The bars, in groups whose flags are equal, and which so have the same template."""
    columns = part.columns
    flags = np.column_stack([columns.ready, *(x for x in columns.extras.values() if x.dtype == bool)])
    changes = np.flatnonzero((flags[1:] != flags[:-1]).any(axis=1)) + 1
    groups: dict[bytes, list[NDArray[np.intp]]] = {}
    for run in np.split(np.arange(len(flags)), changes):
        groups.setdefault(flags[run[0]].tobytes(), []).append(run)
    return [rows[piece] for rows in map(np.concatenate, groups.values()) for piece in pieces_of(len(rows))]


def _lines(part: Part, rows: NDArray[np.intp], symbols: list[bytes]) -> Iterator[list[bytes]]:
    """The lines of these bars, at each horizon in turn."""
    columns: list[NDArray[Any]] = []

    def marked(arrays: list[NDArray[Any]]) -> NDArray[Any]:
        [array] = arrays
        first = array[rows[0] : rows[0] + 1]
        if array.dtype == bool:
            return first
        places = len(columns) + np.arange(first.size).reshape(first.shape)
        columns.extend(array.reshape(len(array), first.size).T)
        return float(_FIRST_NUMBER) + places if array.dtype == float else _FIRST_TIME + SECOND * places

    @cache
    def cells(marker: bytes) -> list[bytes]:
        value = msgspec.json.decode(marker)
        if value == _SYMBOL:
            return symbols
        if isinstance(value, str):
            times = columns[(parse_time(value) - _FIRST_TIME) // SECOND][rows]
            return iso_times(microseconds(times), quote='"', missing="null")
        return msgspec.json.encode(columns[int(value) - _FIRST_NUMBER][rows].tolist())[1:-1].split(b",")

    for record in msgspec.structs.replace(with_arrays(marked, [part.columns]), symbol=_SYMBOL).records(0):
        pieces = _MARKER.split(msgspec.json.encode(record).replace(b"%", b"%%"))
        yield list(map(b"%b".join(pieces[::2]).__mod__, zip(*map(cells, pieces[1::2]), strict=True)))


def _harmless(text: bytes) -> bytes:
    return _OTHER_CONTROLS.sub(lambda match: f"\\u{ord(match[0]):04x}", text.decode()).encode()
