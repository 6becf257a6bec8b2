"""Values in a bar that stand for "none", and ranges that cannot be."""

import msgspec

from streamer.engine.bars import repairs
from streamer.engine.bars.prints import last_digit
from streamer.engine.bars.state import SymbolState
from streamer.events import Bar, Rejection
from streamer.times import format_time

SMALL_MARKS = (0.0, -1.0, -99.99, -999.0, -9999.0)
"""These can be real prices too."""

BELOW_MARKS = 9e9
"""No price from above 0 up to this one stands for anything else."""

_USUAL_MOVES, _RANGES = 12.0, 5.0
# For a price that has never moved: the usual step of an interest rate, which does reach zero, or less for
# a price with more decimals than a rate has.
_UNKNOWN_MOVE, _UNKNOWN_DIGITS = 0.25, 100
_ROUNDING = 1e-6
_MEMORY = 0.05
_MOST_IN_A_ROW = 3
_LARGEST_SINGLE = 3.4e38


def is_huge_mark(value: float) -> bool:
    """The largest float, double or 64-bit integer, the last also as a price in billionths."""
    return abs(value) > _LARGEST_SINGLE or value in (2.0**63, 2.0**64, 2.0**63 / 1e9)


def learn_move(state: SymbolState, close: float) -> None:
    """Keep an average of the moves that were not zero. It says how far the price is from zero."""
    last = state.last_price
    if last is None or (not state.usual_move and (last in SMALL_MARKS or close in SMALL_MARKS)):
        # A placeholder among the first bars may get through, and must not make the later ones look usual.
        return
    if move := abs(close - last):
        state.usual_move += _MEMORY * (move - state.usual_move) if state.usual_move else move


def reject_close(bar: Bar, state: SymbolState) -> Rejection | None:
    """The bar's rejection, if its close is a placeholder."""
    if bar.close in SMALL_MARKS:
        others = _real_prices(bar)
        if bar.low in others and bar.high in others:
            is_mark = not bar.low <= bar.close <= bar.high and _is_far(bar.close, others, state)
        else:
            is_mark = _is_out_of_reach(bar.close, state)
            # A price that goes on trading there has really gone there.
            state.zeros = state.zeros + 1 if is_mark and bar.volume else 0
            is_mark = is_mark and state.zeros <= _MOST_IN_A_ROW
    else:
        is_mark = is_huge_mark(bar.close)
    if not is_mark:
        return None
    detail = f"the bar at {format_time(bar.time)} closes at {bar.close:g}, which stands for no price"
    return Rejection("placeholder", detail, bar.symbol)


def mended(bar: Bar, state: SymbolState, made: dict[str, repairs.Repair]) -> Bar:
    """The bar with `None` for each placeholder, and for a high and low that cannot be."""
    if names := _marked_fields(bar, state):
        first = f"the {names[0]} at {{}} is {getattr(bar, names[0]):g}"
        repairs.count(made, "placeholder", bar.symbol, lambda: first.format(format_time(bar.time)))
        bar = msgspec.structs.replace(bar, **dict.fromkeys(names))
    slack = _ROUNDING * abs(bar.close)
    if (bar.high is not None and bar.close > bar.high + slack) or (
        bar.low is not None and bar.close < bar.low - slack
    ):
        terms = f"low {bar.low}, close {bar.close} and high {bar.high}"
        repairs.count(made, "bad_range", bar.symbol, lambda: f"{format_time(bar.time)} has {terms}")
        return msgspec.structs.replace(bar, high=None, low=None)
    return bar


def _marked_fields(bar: Bar, state: SymbolState) -> list[str]:
    others = [bar.close, *_real_prices(bar)]
    names = []
    for name in ("open", "high", "low", "vwap"):
        value = getattr(bar, name)
        if value is None or value == bar.close:
            continue
        if is_huge_mark(value) or (value in SMALL_MARKS and _is_mark(name, value, bar, others, state)):
            names.append(name)
    if bar.volume is not None and (bar.volume == -1 or is_huge_mark(bar.volume)):
        names.append("volume")
    if bar.turnover is not None and (
        is_huge_mark(bar.turnover)
        or (bar.turnover == -1 and _is_far(0.0, others, state))
        or (bar.turnover == 0 and bar.volume and _is_far(0.0, others, state))
    ):
        names.append("turnover")
    return names


def _is_mark(name: str, value: float, bar: Bar, others: list[float], state: SymbolState) -> bool:
    """Whether one of `SMALL_MARKS` contradicts the bar's other prices, or is far from all of them."""
    is_too_low = name != "low" and value < (bar.low if bar.low in others else value)
    is_too_high = name != "high" and value > (bar.high if bar.high in others else value)
    is_empty_range = bar.high == bar.low == value
    is_untraded = name == "vwap" and bar.volume == 0
    return is_too_low or is_too_high or is_empty_range or is_untraded or _is_far(value, others, state)


def _real_prices(bar: Bar) -> list[float]:
    prices = (bar.open, bar.high, bar.low)
    return [
        each for each in prices if each is not None and each not in SMALL_MARKS and not is_huge_mark(each)
    ]


def _is_far(value: float, prices: list[float], state: SymbolState) -> bool:
    if not prices:
        return False
    distance = min(abs(price - value) for price in prices)
    reach = max(_RANGES * (max(prices) - min(prices)), _USUAL_MOVES * state.usual_move)
    return distance > (reach or _USUAL_MOVES * _UNKNOWN_MOVE)


def _is_out_of_reach(value: float, state: SymbolState) -> bool:
    """By the earlier bars alone."""
    price = state.price
    if price is None:
        return False
    move = state.usual_move or min(_UNKNOWN_MOVE, _UNKNOWN_DIGITS * last_digit(price))
    return abs(price - value) > _USUAL_MOVES * move
