"""What followed each forecast, worked out from the later records of its symbol."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamer.times import SHORTEST_DAY
from streamer_models.base.compiled import Array

Rows = NDArray[np.int64]
Table = Mapping[str, NDArray[Any]]
"""Columns of records, with `symbol`, `target`, `horizon` and the fields of a track."""


class Key(NamedTuple):
    symbol: str
    target: str
    horizon: int


class Track(NamedTuple):
    """One symbol's records of one target and horizon, in order of time.

    Times are in nanoseconds. The bounds are NaN where a record was not ready.
    """

    time: Rows
    target_time: Rows
    observed: Array
    forecast: Array
    baseline: Array
    lower: Array
    upper: Array

    @classmethod
    def joined(cls, parts: Sequence["Track"]) -> "Track":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: NDArray[Any]) -> "Track":
        return Track(*(column[rows] for column in self))


def tracks(table: Table) -> Iterator[tuple[Key, Rows, Track]]:
    """Each track of a table, and its rows there. Of a record that was published again, the last counts."""
    found: dict[tuple[str, str, int], int] = {}
    keys = zip(*(table[name].tolist() for name in Key._fields), strict=True)
    numbers = np.fromiter((found.setdefault(key, len(found)) for key in keys), np.int64)
    whole = Track(*(table[name] for name in Track._fields))
    order = np.lexsort((whole.time, numbers))
    for key, rows in zip(found, np.split(order, np.cumsum(np.bincount(numbers))), strict=False):
        rows = rows[np.append(np.diff(whole.time[rows]) != 0, True)]
        yield Key(*key), rows, whole.take(rows)


def actual_values(table: Table) -> Array:
    """For each row of a table, the value that it forecast, or NaN while that is not known."""
    actual = np.full(len(table["time"]), np.nan)
    for key, rows, track in tracks(table):
        values, _ = outcomes(key, track)
        actual[rows[: len(values)]] = values
    return actual


def outcomes(key: Key, track: Track) -> tuple[Array, Rows]:
    """The outcomes of as many of the first records as have one, and the row at which each became known."""
    observed, horizon = track.observed, key.horizon
    known_at = np.arange(horizon, len(observed))
    if key.target == "remaining-volume" and (np.diff(track.time) < SHORTEST_DAY).any():
        return _rest_of_day(track)
    if key.target == "volatility" and len(known_at):
        return np.sqrt(np.convolve(observed[1:] ** 2, np.ones(horizon), "valid")), known_at
    return observed[horizon:], known_at


def _rest_of_day(track: Track) -> tuple[Array, Rows]:
    """Records name no trading day, but the baseline falls all day, and rises as it turns to the next.

    It turns at the day's last bar if that was foreseen, and otherwise at the next day's first.
    """
    turns = np.flatnonzero(np.diff(track.baseline) > 0) + 1
    before, now, following = track.time[turns - 1], track.time[turns], track.target_time[turns]
    was_foreseen = following >= now + (now - before)
    lengths = np.diff(turns, prepend=0)
    last_bars = np.repeat(np.where(was_foreseen, turns, turns - 1), lengths)
    rows, totals = np.arange(len(last_bars)), np.cumsum(track.observed)
    return np.where(rows < last_bars, totals[last_bars] - totals[rows], np.nan), np.repeat(turns, lengths)
