"""Putting rows on their calendar day, where the file dates them by their trading day or not at all."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from streamer.files.reading.rows.arrays import ABSOLUTE, MOST_REMEMBERED, Rows
from streamer.files.reading.spool import Lookahead
from streamer.files.reading.table import Flags
from streamer.times import DAY, HOUR

_MORNING, _AFTERNOON, _NIGHT = 6 * HOUR, 16 * HOUR, 19 * HOUR
_MONDAY = 4  # 1 January 1970 was a Thursday.


class CalendarDays:
    """A trading day may open on the evening before. Then one date runs from evening to morning.

    `opening` is the time of day from which rows belong to the evening before, once that is known, and 0
    otherwise. `named` says that the date's header calls it a trading day, which settles what the rows
    leave open. Without `dated`, the rows have only times of day, and may run on past midnight.
    """

    def __init__(self, batches: Lookahead[Rows], dated: bool, named: bool, opening: int) -> None:
        self._batches, self._dated, self._named = batches, dated, named
        self.opening = opening
        self._settled = opening > 0
        self._day: int | None = None
        self._latest: dict[str, tuple[int, int, int]] = {}

    def __iter__(self) -> Iterator[Rows]:
        for rows in self._batches:
            local = rows.valid & (rows.zones != ABSOLUTE)
            if not self._settled and local.any():
                self._examine(rows, local)
            if self.opening:
                self._move_back(rows, local)
            elif not self._dated:
                self._run_on(rows)
            yield rows

    def _examine(self, rows: Rows, local: Flags) -> None:
        """The first date that begins in the evening settles it."""
        places = np.flatnonzero(local)
        days, clock = np.divmod(rows.times[places], DAY)
        begins = np.diff(days, prepend=days[0] - 1 if self._day is None else self._day) != 0
        self._day = int(days[-1])
        for first in np.flatnonzero(begins & (clock >= _AFTERNOON))[:1].tolist():
            self._settled = True
            if self._reaches_morning(rows.take(places[first:])):
                self.opening = min(int(clock[first]) // HOUR * HOUR, _NIGHT)

    def _reaches_morning(self, start: Rows) -> bool:
        symbol, day, last = start.symbols[0], start.times[0] // DAY, start.times[:1]
        direction = 0
        for rows in chain([start], self._batches.ahead()):
            times = rows.times[rows.valid & (rows.symbols == symbol)]
            steps = np.diff(times, prepend=last)
            steps[np.abs(steps) > DAY // 2] = 0
            morning = (times % DAY < _AFTERNOON) & (self._dated | (times % DAY >= _MORNING))
            for end in np.flatnonzero(morning | (times // DAY != day))[:1].tolist():
                # Rows that are newest first run from evening to morning too.
                return bool(times[end] // DAY == day and direction + np.sign(steps[:end]).sum() > 0)
            direction, last = direction + int(np.sign(steps).sum()), times[-1:] if times.size else last
            if rows.paused:
                break
        return self._named and direction >= 0

    def _move_back(self, rows: Rows, local: Flags) -> None:
        """Monday's night session is on Friday. One that opens earlier, as CME's does, is on Sunday."""
        days, clock = np.divmod(rows.times, DAY)
        weekend = np.where((days % 7 == _MONDAY) & (self.opening >= _NIGHT), 2, 0)
        back = np.where(clock >= self.opening, 1 + weekend, np.where(clock < _MORNING, weekend, 0))
        rows.times = np.where(local, rows.times - back * DAY, rows.times)

    def _run_on(self, rows: Rows) -> None:
        """A step back of over half a day is midnight passing."""
        for symbol, places in rows.by_symbol():
            times = rows.times[places]
            *earlier, passed = self._latest.get(symbol, (int(times[0]), int(times[0]), 0))
            clock = np.concatenate([earlier, times])
            # A row from just before midnight that comes late steps forward by nearly a day.
            passes = (np.diff(clock) < -DAY // 2).astype(np.int64) - (np.diff(clock) > DAY - HOUR)
            # After a stray time, the rows go on from the one before it.
            resumes = np.abs(clock[2:] - clock[:-2]) < HOUR
            days = passed + np.cumsum(np.where(resumes, -passes[:-1], passes[1:]))
            rows.times[places] = times + days * DAY
            if symbol in self._latest or len(self._latest) < MOST_REMEMBERED:
                self._latest[symbol] = int(clock[-2]), int(clock[-1]), int(days[-1])
