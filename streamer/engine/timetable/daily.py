"""Follows daily and longer bars, and keeps the plan of those to come."""

import numpy as np

from streamer.engine.timetable.dates import Dates, coming_times, learn_dates
from streamer.engine.timetable.market import Venue
from streamer.engine.timetable.plan import NO_ROWS, PlannedBars
from streamer.times import DAY, HOUR

_FIRST_BARS, _BARS_BETWEEN_REVIEWS = 16, 32
_SPARE_ROWS = 17


class Daily:
    def __init__(self, market: Venue, dates: Dates | None) -> None:
        self._market, self._dates = market, dates
        self._rows, self._index = NO_ROWS, 0

    def update(self, times: list[int], bars: int, length: int) -> Dates:
        """Take in the last of `times`, which is the series' bar number `bars`."""
        dates, as_planned = self._dates, False
        if dates is not None and dates.length == length:
            rows, index = self._after(times[-2], 1)
            as_planned = index < len(rows.times) and rows.times.item(index) == times[-1]
        if dates is None or not as_planned or bars < _FIRST_BARS or bars % _BARS_BETWEEN_REVIEWS == 0:
            dates = learn_dates(times, length, self._market, dates)
        if as_planned and dates == self._dates:
            self._index += 1
        else:
            self._dates, self._rows, self._index = dates, NO_ROWS, 0
        return dates

    def follow(self, times: list[int], planned: list[int], bars: int) -> int:
        """Take in the `planned` bars that come after `times`, up to one at whose review the dates change."""
        assert self._dates is not None
        count, joined = len(planned), times + planned
        for review in range(
            _BARS_BETWEEN_REVIEWS - bars % _BARS_BETWEEN_REVIEWS, count + 1, _BARS_BETWEEN_REVIEWS
        ):
            if (
                learn_dates(
                    joined[review : review + len(times)], self._dates.length, self._market, self._dates
                )
                != self._dates
            ):
                count = review - 1
                break
        self._index += count
        return count

    def coming(self, times: list[int], count: int) -> tuple[PlannedBars, int]:
        """The plan, and the row after the last of `times`, from which it holds `count`."""
        return self._after(times[-1], count)

    def _after(self, time: int, count: int) -> tuple[PlannedBars, int]:
        dates, market = self._dates, self._market
        if dates is not None and self._index + count > len(self._rows.times):
            # A stray bar early in a day leaves that day's own bar to come.
            last = dates.date_of(time, market) - (1 if dates.length == DAY else 0)
            times = coming_times(dates, market, last, 2 * count + _SPARE_ROWS)
            times = times[times > time + 4 * HOUR]
            zeros = np.zeros(len(times), np.int64)
            days = np.array([dates.date_of(each, market) for each in times.tolist()], np.int64)
            self._rows, self._index = PlannedBars(times, zeros, zeros > 0, days, zeros), 0
        return self._rows, self._index
