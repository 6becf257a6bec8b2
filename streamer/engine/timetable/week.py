"""Which days of the week a market trades, and which of them are short."""

from streamer.engine.timetable import minutes as bits
from streamer.engine.timetable.minutes import KEPT_DAYS, MINUTES, SeenMinutes

ALL_WEEK = (True,) * 7
WORKING_DAYS = (True,) * 5 + (False,) * 2
WORKING_NIGHTS = (False, *WORKING_DAYS[:6])
_SPARSEST = 8  # A day with under one in so many of the busiest day's minutes did not trade.


def past_cycles(seen: SeenMinutes, now: int, start: int) -> list[list[int]]:
    """For each weekday, the positions that had bars in each of its last cycles."""
    cycles: list[list[int]] = [[] for _ in range(7)]
    today = (now - start) // MINUTES
    for day in range(today - KEPT_DAYS + 1, today):
        positions = seen.day_from(day * MINUTES + start)
        if positions or day * MINUTES + start >= seen.first:
            cycles[bits.weekday(day)].append(positions)
    return cycles


def trading_weekdays(cycles: list[list[int]], positions: int, expected: tuple[bool, ...]) -> tuple[bool, ...]:
    """Which weekdays trade at these positions. One holiday does not shut a working day."""
    counts = [[(cycle & positions).bit_count() for cycle in each] for each in cycles]
    enough = max(max(each, default=0) for each in counts) / _SPARSEST
    trading = []
    for day, each in enumerate(counts):
        traded = sum(count > enough for count in each)
        if not each or not enough:
            trading.append(expected[day])
        elif expected[day] and (day < 5 or expected is WORKING_NIGHTS):
            trading.append(traded > 0 or len(each) < 2)
        else:
            trading.append(2 * traded > len(each))
    return tuple(trading) if any(trading) else expected


def early_end(cycles: list[int], positions: int, night: int) -> int:
    """The last position of a weekday that has closed early, at the same time, three weeks running."""
    ends = {bits.highest(cycle) for cycle in cycles}
    is_regular = len(cycles) >= 3 and len(ends) == 1 and night <= min(ends) < bits.highest(positions)
    return min(ends) if is_regular and min(ends) >= bits.lowest(positions) else MINUTES
