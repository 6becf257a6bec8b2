"""The builder's state from snapshots of format 1, which kept only the last bar's time and the open bar.

The rest is inferred from what the forecaster stored: how many bars it saw, since when, and at which times of
day. A symbol that a stray time had silenced gets the jump that it would have now, so that it can go back.
"""

from itertools import pairwise

from streamer.engine.bars import length
from streamer.engine.bars.placing import Placer
from streamer.engine.bars.state import NEVER, Format1, SymbolState
from streamer.engine.bars.strays import Jump
from streamer.times import DAY, FIRST_SUNDAY, MINUTE

_MINUTES = DAY // MINUTE
_WEEK = 7 * DAY


def complete(state: SymbolState, old: Format1, placer: Placer) -> None:
    state.format_1 = None
    if state.open is not None:
        state.length = placer.length or length.TRADE_BAR_LENGTH
        if state.open.turnover is None and not state.bars:
            state.first_time = state.open.first
        before = state.closed if state.closed == NEVER else state.closed - placer.length_of(state)
        # A stray event closed the bar before it, so the stream stopped somewhere within that bar.
        state.jumps.add(Jump(before, state.open.first, state.closed))
        return
    minutes = sorted(slot for slot in old.slots if slot < _MINUTES)
    _learn_length(state, old, minutes)
    before = _earliest_end(state, len(minutes))
    is_stray = (
        placer.shared.was_stuck
        or not _fits(state, old, minutes, placer)
        or _skips_days(state, before, len(minutes))
    )
    if is_stray and before < state.closed:
        state.jumps.add(Jump(before, state.closed, before))


def _learn_length(state: SymbolState, old: Format1, minutes: list[int]) -> None:
    if state.bars < 2:
        return
    mean_step = (state.closed - state.first_time) // (state.bars - 1)
    if old.daily:
        length.learn(state, DAY if mean_step < 3 * DAY else mean_step)
    elif mean_step < MINUTE or len(minutes) < 2:
        length.learn(state, max(mean_step, 1))
    else:
        for earlier, later in pairwise(minutes):
            length.learn(state, (later - earlier) * MINUTE)


def _earliest_end(state: SymbolState, bars_a_day: int) -> int:
    """The bars before the last cannot have ended sooner than this. Anything earlier has been seen."""
    if state.bars < 2:
        return NEVER
    steps = state.bars - 2
    step = state.length or 0
    days, rest = divmod(steps, bars_a_day) if step >= MINUTE and steps > 2 * bars_a_day > 0 else (0, steps)
    return state.first_time + min(days * DAY + rest * step, max(days * DAY, steps * step) + DAY)


def _skips_days(state: SymbolState, before: int, bars_a_day: int) -> bool:
    """Whether whole days are missing from intraday bars, and not as many as their weekends would be."""
    step = state.length or DAY
    days, rest = divmod(state.closed - before, DAY)
    if step >= DAY or not days or rest > 3 * step:
        return False
    weekends = (state.closed - FIRST_SUNDAY) // _WEEK - (state.first_time - FIRST_SUNDAY) // _WEEK
    return not weekends or (days < 2 * weekends and (days == 1 or bars_a_day * step == DAY))


def _fits(state: SymbolState, old: Format1, minutes: list[int], placer: Placer) -> bool:
    """Whether the last bar is at the time of day that the bars before it led up to.

    Each earlier bar added weight to its minute, so the minute before the last bar's has more than that one.
    """
    if old.daily or not minutes:
        return state.bars > 1
    minute = placer.clock.local(state.closed) % DAY // MINUTE
    before = minute - (state.length or MINUTE) // MINUTE
    if before not in old.slots:
        return minute in old.slots
    return old.slots[before] > old.slots.get(minute, 0.0)
