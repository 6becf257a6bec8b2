"""Turning round what is written newest first. Every other order is kept."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from streamer.errors import StreamerError
from streamer.files.reading.rows.arrays import MOST_REMEMBERED, Rows, join
from streamer.files.reading.rows.carryover import Carryover
from streamer.files.reading.spool import Lookahead, Spool
from streamer.files.reading.table import Flags
from streamer.times import HOUR

_FIRST_STEPS = 200
_MOSTLY_ONE_WAY = 0.9


class OldestFirst:
    """Rows that run backwards wait in a spool, and come out last to first when the file ends.

    The first rows give the file's direction. A symbol whose rows stand together may have its own.
    """

    def __init__(self, batches: Lookahead[Rows], earlier: Carryover) -> None:
        self._batches = batches
        self.backwards = self._file_runs_backwards(earlier)
        self._directions: dict[str, bool] = {}
        self.turned = False

    def __iter__(self) -> Iterator[Rows]:
        spool: Spool[Rows] = Spool()
        error, done = None, 0.0
        try:
            for rows in self._batches:
                backwards = self._which_run_backwards(rows)
                if backwards.any():
                    self.turned = True
                    turned = rows.take(
                        np.flatnonzero(backwards)[np.argsort(-rows.lines[backwards], kind="stable")]
                    )
                    turned.progress = 1 - done if self.backwards else 1.0
                    spool.append(turned)
                if not backwards.all():
                    yield rows.take(~backwards) if backwards.any() else rows
                done = rows.progress
        except StreamerError as cause:
            error = cause
        for index in reversed(range(len(spool))):
            yield spool[index]
        if error:
            raise error

    def _file_runs_backwards(self, earlier: Carryover) -> bool:
        first, repeated = None, max((clock for clock, _, _ in earlier.repeats.values()), default=None)
        for rows in self._batches.ahead():
            times = rows.times[rows.valid]
            if first is None and times.size:
                # In the hour that comes twice, a step back says nothing about the direction.
                if repeated is not None and np.abs(times - repeated).max() < HOUR:
                    return earlier.backwards
                first = times[:1]
            for steps in (rows.steps(), np.diff(times, prepend=times[:1] if first is None else first)):
                if steps.any():
                    return bool(np.sign(steps[steps != 0][:_FIRST_STEPS]).sum() < 0)
            if rows.paused and times.size:
                break
        return False

    def _which_run_backwards(self, rows: Rows) -> Flags:
        symbols = set(rows.names())
        if not symbols <= self._directions.keys() and len(self._directions) < MOST_REMEMBERED:
            # A symbol's first row may be the batch's last.
            seen = join([rows, *islice(self._batches.ahead(), 0 if rows.paused else 1)])
            for symbol, places in seen.by_symbol():
                if symbol in symbols and symbol not in self._directions:
                    self._directions[symbol] = self._runs_backwards(seen, places[:_FIRST_STEPS])
        backwards = np.full(len(rows), self.backwards)
        for symbol in symbols:
            if self._directions.get(symbol, self.backwards) != self.backwards:
                backwards[rows.symbols == symbol] = not self.backwards
        return backwards

    def _runs_backwards(self, rows: Rows, places: np.ndarray) -> bool:
        if np.count_nonzero(rows.valid[places[0] : places[-1] + 1]) > len(places):
            return self.backwards
        steps = np.sign(np.diff(rows.times[places]))
        ahead, back = int((steps > 0).sum()), int((steps < 0).sum())
        if max(ahead, back) >= max(2, _MOSTLY_ONE_WAY * (ahead + back)):
            return back > ahead
        return self.backwards
