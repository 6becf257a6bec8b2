"""Which bar an accepted event joins, and when a bar closes."""

import heapq
from collections.abc import Mapping

from streamer.config import Settings
from streamer.engine.bars import placeholders, prints, repairs, watermark
from streamer.engine.bars.clock import MarketClock
from streamer.engine.bars.length import TRADE_BAR_LENGTH
from streamer.engine.bars.open_bar import OpenBar
from streamer.engine.bars.state import NEVER, SharedState, SymbolState
from streamer.engine.bars.strays import WITNESSES, Jump
from streamer.engine.bars.totals import Reading, Totals
from streamer.events import Bar, Reason, Rejection, Tick
from streamer.times import DAY, MINUTE, format_time

Outcome = Bar | Rejection

_SETTLED_BARS = 8
# The least by which a mistyped month or year moves a time.
_WRONG_MONTH, _WRONG_YEAR = 28 * DAY, 365 * DAY
MOMENTS_IN_A_BAR = 50  # Times that are one of them apart count as the same.
_LATE_BARS = 10  # For bars of seconds, being so many behind is still only lateness.
# A bar was joined part-way if its first trade is later than this part of it, and than so many usual gaps.
_LATE_PART, _LATE_IN_A_DAY, _LATE_GAPS = 10, 5 * MINUTE, 1.5


class Placer:
    """What trades and bars have in common. Its methods append what they bring about to `outcomes`."""

    def __init__(self, settings: Settings) -> None:
        self.shared = SharedState()
        self.clock = MarketClock(settings)
        self.has_session = settings.session is not None
        self.length = settings.bar_length
        self.lateness = settings.late_allowance
        self.delay = None if settings.close_delay is None else max(settings.close_delay, self.lateness)
        self.tolerance = self.lateness + min(MINUTE, _LATE_BARS * (self.length or TRADE_BAR_LENGTH))
        """An event that is behind by no more than this is merely late."""
        self.deadlines: list[tuple[int, str]] = []
        self.trusted: Mapping[str, int] = {}

    def length_of(self, state: SymbolState) -> int:
        return self.length or state.length or TRADE_BAR_LENGTH

    def set_deadline(self, symbol: str, end: int) -> None:
        if self.delay is not None:
            heapq.heappush(self.deadlines, (end, symbol))

    def is_overdue(self, end: int) -> bool:
        reached = self.shared.watermark
        return self.delay is not None and end + self.delay <= reached and end <= self.settled(reached)

    def settled(self, time: int) -> int:
        """The bars that end by then have all their trades, once one at `time` has come.

        That allows for lateness, and for the auction that prints after a close.
        """
        time -= self.lateness
        if self.clock.has_closes and (close := self.clock.last_close(time)) is not None:
            return close - 1 if time < close + self.clock.auction else time
        return time

    def has_closed(self, state: SymbolState, time: int, end: int) -> bool:
        """Whether it is too late for an event at `time` to join the bar that ends at `end`."""
        if self.is_overdue(end):
            return True
        if end <= state.closed or time < state.closed:
            return not (state.cut_short and end == state.closed and time >= state.last_time - self.lateness)
        return state.open is not None and end < state.open.end and end <= self.settled(state.open.last)

    def bar_for(self, event: Tick | Bar, state: SymbolState, end: int, outcomes: list[Outcome]) -> OpenBar:
        """The open bar that ends at `end`, or the next if that one was cut short. Earlier ones may close."""
        symbol, latest = event.symbol, state.latest
        is_carried = end <= state.closed
        if is_carried:
            end = self.clock.bar_end(state.closed, self.length_of(state))
            self.count_carried(event)
        bar = state.open
        if bar is None or end > bar.end:
            if bar is not None:
                state.waiting.append(bar)
            bar = state.open = OpenBar.starting(event, end)
            state.length, state.cut_short = self.length_of(state), is_carried
            if self.delay is not None:
                self.set_deadline(symbol, end)
            if state.waiting:
                due = self.settled(event.time) if isinstance(event, Tick) else end
                self.close_until(symbol, state, due if due < end else end - 1, outcomes)
            if event.time > latest + self.tolerance:
                self.note_jump(state, latest, event.time)
        elif end < bar.end:
            bar = self._waiting_bar(event, state, end)
        elif isinstance(event, Bar) and event.time > latest + self.tolerance:
            self.note_jump(state, latest, event.time)
        bar.partial = bar.partial or is_carried
        return bar

    def count_carried(self, event: Tick | Bar) -> None:
        repairs.count(self.shared.repairs, "carried_over", event.symbol, lambda: format_time(event.time))

    def note_jump(self, state: SymbolState, before: int, after: int) -> None:
        if before == NEVER:
            state.first_time = after
        state.jumps.add(Jump(before, after, state.closed))

    def close_until(self, symbol: str, state: SymbolState, time: int, outcomes: list[Outcome]) -> bool:
        """Close the symbol's bars that end by `time`, and say whether there were any."""
        closed = state.closed
        while state.waiting and state.waiting[0].end <= time:
            self._finish(symbol, state, state.waiting.pop(0), outcomes)
        if state.open is not None and state.open.end <= time:
            bar, state.open, state.plain_until = state.open, None, NEVER
            self._finish(symbol, state, bar, outcomes)
        return state.closed != closed

    def events_to_come(self, state: SymbolState) -> float:
        """How many more events the open bar should get, at its own pace or at the last bar's."""
        bar, length = state.open, self.length_of(state)
        if bar is None:
            return 0.0
        span = self.clock.span(bar.last - 1) if self.has_session else None
        start, end = bar.end - length, bar.end if span is None else min(bar.end, span[1])
        # The last moments of a bar are often quiet, even in a busy market.
        if end - bar.last <= length // MOMENTS_IN_A_BAR:
            return 0.0
        pace = max((bar.count - 1) / max(bar.last - start, 1), state.last_count / length)
        return pace * (end - bar.last)

    def goes_back(self, event: Tick | Bar, state: SymbolState, outcomes: list[Outcome]) -> Jump | None:
        """Weigh an event that is behind its symbol or the watermark, and go back to it if they were wrong.

        The result is the symbol's jump that it casts doubt on, if that still stands.
        """
        time, latest = event.time, state.latest
        # A trade that is a little behind is merely late, unless those before it were further behind.
        tolerance = self.tolerance if isinstance(event, Tick) and not state.jumps.witnesses else 0
        jump = state.jumps.around(time) if time < latest - tolerance else None
        if jump is not None and (
            (jump.before == NEVER and state.bars > _SETTLED_BARS)
            or (isinstance(event, Bar) and time == jump.before)
            or self._is_missed_time(jump, event.symbol, time, state)
        ):
            jump = None
        if self.delay is not None and (jump is not None or time >= latest):
            is_trusted = state.bars > 1 or state.last_count >= WITNESSES
            watermark.doubt(self.shared, time, self.tolerance + self.delay, self.lateness, is_trusted)
        if jump is None or not state.jumps.undoes(jump, time, latest, self.lateness):
            return jump
        dropped = self._undo(jump, state, time)
        detail = f"the time {format_time(jump.after)} was wrong: the feed went on at {format_time(time)}"
        outcomes += [Rejection("stray_time", detail, event.symbol, earlier=True)] * max(dropped, 1)
        return None

    def _is_missed_time(self, jump: Jump, symbol: str, time: int, state: SymbolState) -> bool:
        """Whether events inside the jump are likelier to have been missed than to show a stray time."""
        gap = jump.after - (time if jump.before == NEVER else jump.before)
        if jump.after <= self.trusted.get(symbol, NEVER):
            return gap < _WRONG_YEAR
        return jump.before > NEVER and state.length == DAY and gap < _WRONG_MONTH

    def _undo(self, jump: Jump, state: SymbolState, time: int) -> int:
        """Put the symbol back to before the jump, and count the events that go with it."""
        bars = [bar for bar in (*state.waiting, state.open) if bar is not None]
        earlier = [bar for bar in bars if bar.last < jump.after or bar.first <= jump.before]
        if earlier and earlier[-1].last >= jump.after:
            earlier[-1].last = jump.before
        dropped = sum(bar.count for bar in bars[len(earlier) :]) + (state.held is not None)
        state.waiting, state.open = earlier[:-1], earlier[-1] if earlier else None
        state.ledgers = {bar.end: state.ledgers[bar.end] for bar in earlier if bar.end in state.ledgers}
        state.closed, state.last_time, state.cut_short = jump.closed, jump.before, True
        state.last_bar = state.held = None
        if state.totals is not None:
            state.totals.time, state.totals.day = time, None
        return dropped

    def step(
        self, state: SymbolState, time: int, reading: Reading, in_session: bool = True
    ) -> Reading | None:
        """What was traded since the last running totals. The first are only a starting point."""
        day = self.trading_day(time) if in_session else None
        if state.totals is None:
            state.totals = Totals(time, reading, day)
            return None
        return state.totals.step(time, reading, day)

    def trading_day(self, time: int) -> int | None:
        """The end of the day that a reading of running totals belongs to, if a session says so."""
        return (
            self.clock.bar_end((self.clock.auction_close(time) or time) - 1, DAY)
            if self.has_session
            else None
        )

    def _waiting_bar(self, event: Tick | Bar, state: SymbolState, end: int) -> OpenBar:
        place = sum(bar.end < end for bar in state.waiting)
        if place == len(state.waiting) or state.waiting[place].end != end:
            state.waiting.insert(place, OpenBar.starting(event, end))
            self.set_deadline(event.symbol, end)
        return state.waiting[place]

    def _finish(self, symbol: str, state: SymbolState, bar: OpenBar, outcomes: list[Outcome]) -> None:
        ledger = state.ledgers.pop(bar.end, None)
        if ledger is not None and not ledger.settle(bar, state.last_price):
            state.closed, state.last_time, state.cut_short = bar.end, bar.last, False
            if bar.volume:
                detail = f"no trade up to {format_time(bar.end)} has conditions that let it set a price"
                outcomes.append(Rejection("placeholder", detail, symbol, earlier=True))
            return
        if not state.last_count and self._began_late(bar, self.length_of(state)):
            bar.partial = True
        if bar.high > bar.low:
            state.reach = max(state.reach / 2, prints.reach_of(bar))
        if state.recent is not None and not state.waiting:
            state.recent.close_bar()
        placeholders.learn_move(state, bar.close)
        state.closed, state.last_time, state.last_price = bar.end, bar.last, bar.close
        state.last_count, state.cut_short = bar.count or 1, False
        state.bars += 1
        outcomes.append(bar.finished(symbol))

    def _began_late(self, bar: OpenBar, length: int) -> bool:
        """Whether a first bar lacks a start that is long beside its length and its events' spacing."""
        if not bar.count or bar.first == bar.end:
            return False
        start = bar.end - length
        if self.has_session and (span := self.clock.span(bar.first) or self.clock.span(bar.first - 1)):
            start = max(start, span[0])
        spacing = (bar.last - bar.first) / (bar.count - 1) if bar.count > 1 else bar.end - bar.first
        return bar.first - start > max(
            length / _LATE_PART if length < DAY else _LATE_IN_A_DAY, _LATE_GAPS * spacing
        )


def rejection(event: Tick | Bar, reason: Reason, detail: str, doubted: Jump | None) -> Rejection:
    """The rejection of an event that came too late, which names the likely culprit if there is one."""
    if doubted is not None:
        detail += f"; the jump to {format_time(doubted.after)} may have been a stray time"
    return Rejection(reason, detail, event.symbol)
