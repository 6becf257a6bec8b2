"""Which of a symbol's bars an action or an announcement falls on.

A bar's time is when it ended, except that a daily bar may have only its date. An action may too. Either
kind of date stands at 00:00 UTC, whatever the market's zone.
"""

from streamer.config import Settings
from streamer.engine.bars.clock import LONGEST_HOLIDAY, MarketClock
from streamer.engine.bars.state import SymbolState
from streamer.times import DAY, HOUR

_NOON = 12 * HOUR


class Timing:
    def __init__(self, settings: Settings) -> None:
        self._clock, self._merges = MarketClock(settings), settings.bar is not None

    def start(self, time: int, state: SymbolState) -> int:
        """The earliest time of a bar of this symbol that an action at `time` applies to."""
        local = time if time % DAY == 0 else self._clock.local(time)
        if self._has_dates(state):
            # A day's bar stands for its close, so it has what happened that morning.
            return local - local % DAY + DAY * (local % DAY > _NOON)
        # A bar that was built here holds nothing from the instant at which it ends.
        is_built = state.last_bar is None
        if local % DAY:
            return time + is_built
        midnight = self._clock.instant(local)
        opening = self._opening(midnight)
        return opening + (is_built or self._merges or opening != midnight)

    def has_passed(self, time: int, state: SymbolState) -> bool:
        """Whether a finished bar of this symbol is sure to have ended after `time`."""
        return time < (self._clock.instant(state.closed + _NOON) if self._has_dates(state) else state.closed)

    def _has_dates(self, state: SymbolState) -> bool:
        last = state.last_bar
        is_date = last is not None and last.time % DAY == 0 and state.closed % DAY == 0
        return is_date and (state.length or DAY) >= DAY

    def _opening(self, midnight: int) -> int:
        """The end of the trading day before, which an overnight session puts before `midnight`."""
        end = self._clock.bar_end(midnight, DAY)
        before = (self._clock.bar_end(midnight - HOUR * (23 + 24 * n), DAY) for n in range(LONGEST_HOLIDAY))
        return next((each for each in before if each < end), midnight)
