"""The panel's verdicts, from records as they are made and in bounded memory."""

from collections.abc import Container, Iterable

import numpy as np

from streamer.desk.comparison.losses import Follower, losses
from streamer.desk.comparison.outcomes import Key, Track
from streamer.desk.comparison.panel import Comparison, LossSums, PooledLosses, pooled, pools
from streamer.engine.columns import NO_TIME, Forecasts

# Working on fewer records at a time would cost a replay more than a few per cent.
_BATCH = 512
_NEW_BETWEEN_SWEEPS = 2000


class RunningComparison:
    """Follows each target at its shortest horizon, beside its baseline. Give it each symbol's in order."""

    def __init__(self) -> None:
        self._accounts: dict[Key, _Account] = {}
        self._departed: list[PooledLosses] = []
        self._leaving: set[Key] = set()
        self._swept = 0

    def extend(self, forecasts: Iterable[Forecasts]) -> None:
        for made in forecasts:
            h = made.horizons.index(min(made.horizons))
            lower, upper = np.where(made.ready[:, h], made.bounds[:, h, 0].T, np.nan)
            columns = (made.target_time[:, h], made.observed, made.forecast[:, h], made.baseline[:, h])
            key = Key(made.symbol, made.target, made.horizons[h])
            self.add_track(key, made.levels[0], Track(made.time, *columns, lower, upper))

    def add_track(self, key: Key, level: float, piece: Track) -> None:
        if key not in self._accounts:
            self._accounts[key] = _Account(key, level)
        self._accounts[key].add(piece)
        self._leaving.discard(key)

    def sweep(self, present: Container[str]) -> None:
        """Add up the symbols that have gone, so that they still count and take no room.

        One must have been absent and silent since the sweep before, as its last records may lag.
        """
        if len(self._accounts) >= self._swept + _NEW_BETWEEN_SWEEPS:
            gone = [self._accounts.pop(key) for key in sorted(self._leaving) if key.symbol not in present]
            self._departed = pools([account.settled() for account in gone], self._departed)
            self._leaving = {key for key in self._accounts if key.symbol not in present}
            self._swept = len(self._accounts)

    def comparisons(self) -> list[Comparison]:
        """The panel's, for each target."""
        return pooled([account.settled() for account in self._accounts.values()], self._departed)


class _Account:
    def __init__(self, key: Key, level: float) -> None:
        self._level, self._follower, self._ledger = level, Follower(key), LossSums(key)
        # A piece may be one row, and a view that keeps a far larger array alive. So its bytes are copied.
        self._columns = [bytearray() for _ in Track._fields]
        self._rows = 0
        self._last_time, self._is_any_ready = NO_TIME, False

    def add(self, piece: Track) -> None:
        """A bar that was revised counts as it was first published."""
        is_new = piece.time > np.maximum.accumulate(np.append(self._last_time, piece.time[:-1]))
        if not is_new.all():
            piece = piece.take(is_new)
        if len(piece.time):
            for column, values in zip(self._columns, piece, strict=True):
                column += values.tobytes()
            self._rows, self._last_time = self._rows + len(piece.time), piece.time.item(-1)
            self._is_any_ready = self._is_any_ready or not np.isnan(piece.lower).all()
        if self._rows >= _BATCH:
            self.settled()

    def settled(self) -> LossSums:
        if self._rows >= (1 if self._is_any_ready else _BATCH):
            times = (np.frombuffer(column, np.int64) for column in self._columns[:2])
            judged = self._follower.settle(Track._make([*times, *map(np.frombuffer, self._columns[2:])]))
            self._ledger.add(judged, losses(self._ledger.key.target, self._level, judged))
            self._columns, self._rows = [bytearray() for _ in Track._fields], 0
        return self._ledger
