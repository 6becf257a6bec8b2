"""How large a symbol's moves have lately been, apart from the time of day.

A move is a change of the close's logarithm. Near zero and below it, where that has no meaning, it is the
change over the reference price. After a break, the gap to the open is taken out and learned apart.
"""

import math

from streamer.engine.averages import (
    FLOOR_SHARE,
    HALT,
    LARGEST_SIZE,
    NOTHING,
    Average,
    add,
    decay,
    fading,
    within,
)
from streamer.engine.inputs.prices import Prices, bar_size
from streamer.engine.run import MOST_MISSING, PlacedBar, SlotRows
from streamer.engine.state.schema import Record, Table
from streamer.engine.variance.season import Season, end_day
from streamer.times import HOUR, MINUTE
from streamer_models.base.compiled import compiled

NIGHT = 3 * HOUR
"""A shorter break is a pause, such as lunch."""

_DAILY_N, _FEWEST_N, _MOST_N = 60.0, 48.0, 1500.0
_QUICK, _BREAK_MEMORY, _SLOT_VOLUME_MEMORY = decay(2), decay(120), decay(40)
# In minutes. A weekend brings little more news than a night.
_USUAL_NIGHT, _LONGEST_BREAK = 1000.0, 1440.0
# Before any break, a night is guessed to have a quarter of a day's variance. The guess is worth two breaks.
_FIRST_GAP, _GUESSED_BREAKS = 0.4, 2.0
_LARGEST_GAP = LARGEST_SIZE**2
_LARGEST_DIRECTION, _LARGEST_SURPRISE = 4.0, 3.0
_LEAST_SHARE = 0.1
# In minutes: how far apart slots smooth each other.
_LEAST_REACH, _MOST_REACH = 20, 120
_MISSING_GAIN, _NONE_MISSING = 0.1, 0.02
FAST_IN_A_DAY = 10.0
"""The fast averages remember one part in so many of a day."""

_SLOW_DAYS, _LONG_DAYS = 2.0, 10.0


class Sizes(Record):
    """u is a bar's size over its slot's season, and N about the number of bars in a day."""

    last: Average  # u, with a half-life of 0,
    quick: Average  # 2,
    fast: Average  # N / 10,
    medium: Average  # N / 2,
    slow: Average  # 2N,
    long: Average  # and 10N.
    moving: Average  # u over the bars that moved.
    direction: Average  # The signed move over the season, at N / 10.
    last_volume: Average  # log(1 + volume) less its slot's, at 0,
    fast_volume: Average  # N / 10,
    long_volume: Average  # and 10N.
    any_gap: Average  # As `Season.gap`, over all breaks.
    squares: float  # The sum of all squared moves so far, without the gaps.
    missing: float  # How many of the timetable's bars have lately been missing before each one that came.
    halted: bool = True
    day: int
    time: int


@compiled
def bars_in_day(bar: PlacedBar) -> float:
    """N."""
    return _DAILY_N if bar.daily else within(bar.bars_per_day, _FEWEST_N, _MOST_N)


@compiled
def usual(sizes: Sizes, average: Average) -> float:
    """One of the averages of u, but not far below the size of the bars that move."""
    return max(average.value, _LEAST_SHARE * sizes.moving.value)


@compiled
def expected_gap(sizes: Sizes, slot: Season, minutes: float, n: float) -> float:
    """The squared gap to expect over a break of so many minutes before `slot`, in sizes of bars that move.

    Until this break has a record, it is guessed from the others.
    """
    seen, weight = sizes.any_gap.weight, slot.gap.weight
    first = _GUESSED_BREAKS * _FIRST_GAP * n / _USUAL_NIGHT
    guess = (sizes.any_gap.value * seen + first) / (seen + _GUESSED_BREAKS)
    # Dividing by one less than the weights makes up for how unsure a short record is.
    each_minute = (slot.gap.value * weight + _GUESSED_BREAKS * guess) / (weight + _GUESSED_BREAKS - 1.0)
    return each_minute * min(minutes, _LONGEST_BREAK)


@compiled
def update(
    sizes: Sizes,
    slots: Table[Season],
    rows: SlotRows,
    prices: Prices,
    bar: PlacedBar,
    share: float,
    most: float,
) -> None:
    """Take in a bar that `prices` has yet to see.

    Only this `share` of its moves counts, and towards `squares` no move counts for more than `most`.
    """
    if prices.has_close and bar.day != sizes.day and not bar.daily:
        end_day(slots, rows, min(max(2 * bar.length // MINUTE, _LEAST_REACH), _MOST_REACH))
    closed = _minutes_closed(sizes, bar)
    sizes.day, sizes.time = bar.day, bar.time
    if not prices.has_close:
        return
    slot, n, start = slots[rows[bar.slot]], bars_in_day(bar), prices.close
    move = move_between(prices, start, bar.close)
    has_moved = move != 0.0
    if closed:
        start = bar.close if math.isnan(bar.open) else bar.open
        move = move_between(prices, start, bar.close)
        if not sizes.halted:
            gap = share * move_between(prices, prices.close, start) / sizes.moving.value
            square = min(gap * gap, _LARGEST_GAP * expected_gap(sizes, slot, closed, n))
            add(slot.gap, square / min(closed, _LONGEST_BREAK), _BREAK_MEMORY)
            add(sizes.any_gap, square / min(closed, _LONGEST_BREAK), _BREAK_MEMORY)
    true_range = math.nan
    if bar.high >= bar.low:
        true_range = move_between(prices, min(bar.low, bar.close, start), max(bar.high, bar.close, start))
    size, move = share * bar_size(move, true_range), share * move
    sizes.squares += min(move * move, most * most)
    is_still = size <= NOTHING and not has_moved and prices.fraction.still >= HALT
    is_all_gap = closed > 0.0 and math.isnan(bar.open)
    is_idle = size <= NOTHING and (is_still or not sizes.moving.weight or (bar.daily and bar.volume == 0.0))
    if not (is_all_gap or is_idle):
        _learn(sizes, slot, size, move, math.nan if bar.daily or bar.partial else bar.volume, n)
    sizes.halted = is_still or not sizes.moving.weight


@compiled
def _minutes_closed(sizes: Sizes, bar: PlacedBar) -> float:
    """The length of the break that the bar follows, or 0."""
    elapsed = bar.time - sizes.time
    if not bar.length or bar.daily or elapsed <= 0:
        return 0.0
    # The bar that came first after a night may have lacked the target.
    if bar.after_break or elapsed > NIGHT + MOST_MISSING * bar.length:
        return elapsed / MINUTE
    sizes.missing += _MISSING_GAIN * (
        within(elapsed / bar.length - 1.0, 0.0, 1.0 * MOST_MISSING) - sizes.missing
    )
    if sizes.missing < _NONE_MISSING:
        sizes.missing = 0.0
    return 0.0


@compiled
def move_between(prices: Prices, start: float, end: float) -> float:
    if start > 0.0 and end > 0.0 and prices.reference <= abs(prices.close):
        return math.log(end) - math.log(start)
    return 0.0 if end == start else (end - start) / max(prices.reference, abs(end - start))


@compiled
def _learn(sizes: Sizes, slot: Season, size: float, move: float, volume: float, n: float) -> None:
    season = 1.0 + slot.excess
    u = size / season
    if sizes.moving.weight:
        u = min(u, LARGEST_SIZE * max(sizes.medium.value, FLOOR_SHARE * sizes.moving.value))
    fast, slow, long = fading(n / FAST_IN_A_DAY), fading(_SLOW_DAYS * n), fading(_LONG_DAYS * n)
    if size > NOTHING:
        add(sizes.moving, u, slow)
    add(slot.today, u * season, 1.0)
    add(sizes.last, u, 0.0)
    add(sizes.quick, u, _QUICK)
    add(sizes.fast, u, fast)
    add(sizes.medium, u, fading(n / 2.0))
    add(sizes.slow, u, slow)
    add(sizes.long, u, long)
    add(sizes.direction, within(move / season, -_LARGEST_DIRECTION * u, _LARGEST_DIRECTION * u), fast)

    surprise = 0.0
    if volume >= 0.0:
        logarithm = math.log1p(volume)
        if slot.log_volume.weight:
            surprise = within(logarithm - slot.log_volume.value, -_LARGEST_SURPRISE, _LARGEST_SURPRISE)
        add(slot.log_volume, logarithm, _SLOT_VOLUME_MEMORY)
    add(sizes.last_volume, surprise, 0.0)
    add(sizes.fast_volume, surprise, fast)
    add(sizes.long_volume, surprise, long)
