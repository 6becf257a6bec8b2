"""A trade's way into a bar: repeats, the session, stray times, wild prints and running totals."""

import msgspec

from streamer.config import Settings
from streamer.engine.bars import placeholders, prints, tape, watermark
from streamer.engine.bars.placing import MOMENTS_IN_A_BAR, Outcome, Placer, rejection
from streamer.engine.bars.repeats import RecentTrades, id_text
from streamer.engine.bars.state import NEVER, HeldTrade, SymbolState
from streamer.engine.bars.strays import FAR
from streamer.engine.bars.totals import Totals
from streamer.events import Rejection, Tick
from streamer.times import DAY, EARLIEST, HOUR, MINUTE, format_time

_FEW, _BUSY = 3, 8
_SAME_TIME = 5 * MINUTE


class FromTrades:
    def __init__(self, settings: Settings, placer: Placer) -> None:
        self._placer = placer
        self._multiplier = settings.multiplier
        self._cumulative = settings.cumulative_volume
        self._keeps_prints = settings.keep_bad_prints
        self._has_conditions = settings.conditions is not None

    def add(self, tick: Tick, state: SymbolState, outcomes: list[Outcome]) -> None:
        placer = self._placer
        state.plain_until = NEVER
        if tick.corrects is not None:
            self._correct(tick, state, outcomes)
            return
        if self._has_conditions and tape.CLOSING_PRINT in tick.conditions:
            tick = self._within_auction(tick, state)
        end = self._end(tick.time, state)
        if not tick.size and self._is_before_open(tick, state):
            detail = f"the snapshot at {format_time(tick.time)} is from before the day's first trade"
            outcomes.append(Rejection("off_session", detail, tick.symbol))
        elif end is None:
            awaits_open = state.totals is not None and state.totals.first_price is not None
            if (tick.cumulative or self._cumulative) and (tick.time < state.latest + DAY or awaits_open):
                placer.step(state, tick.time, (tick.size, tick.turnover), in_session=False)
            self._end_day(tick, state, outcomes)
            detail = f"{format_time(tick.time)} is outside the session"
            outcomes.append(Rejection("off_session", detail, tick.symbol))
        elif (
            refusal := (tick.id is not None and self._repeat(tick, tick.id, state))
            or (not 0 < tick.price < placeholders.BELOW_MARKS and self._mark(tick, state))
            or self._late(tick, state, end, outcomes)
        ):
            outcomes.append(refusal)
        else:
            if state.held is not None:
                self._settle(state.held, tick, state, outcomes)
                if refusal := self._late(tick, state, end, outcomes):
                    # The trade that was held has just closed this one's bar.
                    outcomes.append(refusal)
                    return
            self._hold_or_place(tick, state, end, outcomes)

    def release(self, state: SymbolState, outcomes: list[Outcome], due: int | None = None) -> None:
        """Use the held trade, at the end of the input, or if the feed has got past its bar by `due`."""
        if (held := state.held) is None:
            return
        end = self._end(held.tick.time, state) or NEVER
        if due is None or (end <= due and not held.far_price):
            state.held = None
            self._place(held.tick, state, end, outcomes)

    def set_deadline(self, state: SymbolState) -> None:
        if state.held is not None:
            self._placer.set_deadline(state.held.tick.symbol, self._end(state.held.tick.time, state) or NEVER)

    def _end(self, time: int, state: SymbolState) -> int | None:
        """The end of a trade's bar, or `None` outside the session. A closing auction is in the last bar."""
        placer, clock = self._placer, self._placer.clock
        if clock.has_closes and (close := clock.last_close(time)) is not None:
            if time - close <= clock.auction:
                time = close - 1
            if placer.has_session and not clock.in_session(time):
                return None
        return clock.bar_end(time, placer.length_of(state))

    def _within_auction(self, tick: Tick, state: SymbolState) -> Tick:
        """A trade that the tape calls the closing print joins the last bar for as long as that is open."""
        placer, close = self._placer, self._placer.clock.last_close(tick.time)
        if close is None or not placer.clock.auction < tick.time - close < FAR:
            return tick
        end = self._end(close, state)
        is_open = end is not None and end > state.closed and not placer.has_closed(state, close, end)
        return msgspec.structs.replace(tick, time=close + placer.clock.auction) if is_open else tick

    def _end_day(self, tick: Tick, state: SymbolState, outcomes: list[Outcome]) -> None:
        """A trade soon after the session closes its last bar, which need not wait for the morning."""
        placer = self._placer
        if state.open is None or not 0 < tick.time - state.open.end < FAR + placer.clock.auction:
            return
        due = placer.settled(tick.time)
        self.release(state, outcomes, due)
        placer.close_until(tick.symbol, state, due, outcomes)
        if placer.delay is not None:
            watermark.advance(placer.shared, tick.time, tick.symbol, placer.tolerance)

    def _is_before_open(self, tick: Tick, state: SymbolState) -> bool:
        """Whether a snapshot with no volume only repeats an earlier day's price. The totals start from it."""
        if not (tick.cumulative or self._cumulative) or tick.price in (0, -1):
            return False
        if state.totals is None:
            nothing = 0.0, None if tick.turnover is None else 0.0
            state.totals = Totals(tick.time, nothing, first_price=tick.price)
        return state.totals.starts_anew(tick.time, tick.price, self._placer.trading_day(tick.time))

    def _correct(self, tick: Tick, state: SymbolState, outcomes: list[Outcome]) -> None:
        """Cancel or correct a trade whose bar is still open. That moves no time on."""
        held = state.held
        if not self._has_conditions:
            detail = "it cancels or corrects a trade, which needs --conditions us"
            outcomes.append(Rejection("malformed", detail, tick.symbol))
        elif held is not None and tape.is_same(tick, tape.entry_of(held.tick)):
            state.held = None
            if tick.size:
                self.add(msgspec.structs.replace(tick, time=held.tick.time, corrects=None), state, outcomes)
        elif not any(state.ledgers[end].correct(tick) for end in sorted(state.ledgers, reverse=True)):
            detail = (
                f"the trade that was cancelled or corrected at {format_time(tick.time)} is in no open bar"
            )
            outcomes.append(Rejection("late", detail, tick.symbol))

    def _repeat(self, tick: Tick, given: str | int, state: SymbolState) -> Rejection | None:
        if state.recent is None:
            state.recent = RecentTrades()
        if not state.recent.is_repeat(trade_id := id_text(given), (tick.time, tick.price, tick.size)):
            return None
        return Rejection("repeated", f"trade {trade_id} at {format_time(tick.time)} came before", tick.symbol)

    def _mark(self, tick: Tick, state: SymbolState) -> Rejection | None:
        """What a feed prints in an outage is dropped at once, since it may come many times in a row."""
        price, last = tick.price, state.price
        is_empty = price == 0 and (tick.size == 0 or tick.cumulative or self._cumulative)
        if self._keeps_prints or not (is_empty or price == -1 or placeholders.is_huge_mark(price)):
            return None
        if not (price != -1 if last is None else prints.is_far(price, last, state)):
            return None
        detail = f"the price {price:g} at {format_time(tick.time)} stands for no price"
        return Rejection("bad_print", detail, tick.symbol)

    def _late(self, tick: Tick, state: SymbolState, end: int, outcomes: list[Outcome]) -> Rejection | None:
        placer = self._placer
        if not placer.has_closed(state, tick.time, end):
            return None
        doubted = placer.goes_back(tick, state, outcomes)
        if not placer.has_closed(state, tick.time, end):
            return None
        return rejection(
            tick, "late", f"the trade at {format_time(tick.time)} is for a bar that has closed", doubted
        )

    def _settle(self, held: HeldTrade, following: Tick, state: SymbolState, outcomes: list[Outcome]) -> None:
        state.held, tick, before = None, held.tick, state.price
        if held.far_ahead and following.time < tick.time - FAR // 2 - self._placer.lateness:
            detail = f"the trade at {format_time(tick.time)} is far ahead of the next one"
            outcomes.append(Rejection("stray_time", detail, tick.symbol, earlier=True))
        elif (
            held.far_price
            and before is not None
            and prints.is_lone(tick.price, before, following.price, state)
        ):
            detail = (
                f"the trade at {format_time(tick.time)} has the price {tick.price:g}, "
                f"between trades at {before:g} and {following.price:g}"
            )
            outcomes.append(Rejection("bad_print", detail, tick.symbol, earlier=True))
        else:
            if self._placer.is_overdue(self._end(tick.time, state) or NEVER):
                self._placer.count_carried(tick)
                tick = msgspec.structs.replace(tick, time=following.time)
            self._place(tick, state, self._end(tick.time, state) or NEVER, outcomes)

    def _hold_or_place(self, tick: Tick, state: SymbolState, end: int, outcomes: list[Outcome]) -> None:
        placer, last = self._placer, state.price
        if (reached := state.latest) < placer.shared.watermark:
            reached = placer.shared.watermark
        far_ahead = reached > EARLIEST and tick.time >= reached + FAR + placer.lateness
        far_price = last is not None and not self._keeps_prints and prints.is_far(tick.price, last, state)
        if far_ahead or far_price:
            state.held = HeldTrade(msgspec.structs.replace(tick, id=None), far_ahead, far_price)
            self.set_deadline(state)
            if self._may_close_now(state, tick.time, far_price):
                due = min(placer.settled(tick.time), end - 1)
                state.cut_short = placer.close_until(tick.symbol, state, due, outcomes) or state.cut_short
        else:
            self._place(tick, state, end, outcomes)
            self._allow_plain_trades(state, tick.time)
        if placer.delay is not None and not far_price:
            watermark.advance(placer.shared, tick.time, tick.symbol, placer.tolerance)

    def _may_close_now(self, state: SymbolState, time: int, far_price: bool) -> bool:
        """Whether a trade that is held closes the bars before it without waiting for the next trade.

        It does unless the symbol stopped in full flow, and at no time of day at which it has stopped before.
        """
        latest, count = state.latest, max(state.last_count, state.open.count if state.open else 0)
        if latest < state.closed and state.open is not None:
            # Trades are being carried into that bar already, and could not be carried further.
            return False
        if count < _BUSY or self._placer.events_to_come(state) <= _FEW:
            return True
        if time < latest + HOUR:
            return not far_price
        slack = min(self._placer.length_of(state) // MOMENTS_IN_A_BAR, _SAME_TIME)
        return any(
            jump.before > NEVER
            and jump.after - jump.before >= HOUR
            and (latest - jump.before + slack) % DAY <= 2 * slack
            for jump in state.jumps.kept
        )

    def _place(self, tick: Tick, state: SymbolState, end: int, outcomes: list[Outcome]) -> None:
        placer = self._placer
        if tick.cumulative or self._cumulative:
            nothing = 0.0, None if tick.turnover is None else 0.0
            size, turnover = placer.step(state, tick.time, (tick.size, tick.turnover)) or nothing
            tick = msgspec.structs.replace(tick, size=size, turnover=turnover)
        bar = placer.bar_for(tick, state, end, outcomes)
        if self._has_conditions:
            if bar.end not in state.ledgers:
                state.ledgers[bar.end] = tape.TradeLog.of(bar, placer.length_of(state) >= DAY)
            state.ledgers[bar.end].add(tick)
        bar.add_tick(tick, self._multiplier)
        if state.waiting:
            placer.close_until(tick.symbol, state, min(placer.settled(tick.time), end - 1), outcomes)
        state.jumps.witnesses = 0
        placer.shared.last_time = tick.time

    def _allow_plain_trades(self, state: SymbolState, time: int) -> None:
        """Work out how long trades can go on joining the open bar with nothing else to be done."""
        placer, bar = self._placer, state.open
        if bar is None or self._cumulative or time < bar.last or time < state.closed:
            return
        if bar.volume is None or bar.value is None or bar.turnover is not None:
            return
        until = bar.end if bar.end < time + FAR else time + FAR
        if state.waiting:
            until = min(until, state.waiting[0].end + placer.lateness)
        if placer.has_session:
            span = placer.clock.span(time)
            until = min(until, NEVER if span is None else span[1])
        state.plain_until = until
