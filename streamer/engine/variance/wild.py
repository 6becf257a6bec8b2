"""Wild bars: a split that nobody listed, a wrong price, or a crash. docs/forecasts.md gives the rules.

Nothing tells the three apart for sure. So a wild bar widens the range at once, as any large bar does, but
nothing that lasts is learned from it. A split that shows in the bar's own prices, and a price that is back a
bar later, are not counted at all.
"""

import math
from collections.abc import Iterator

import numpy as np

from streamer.engine.averages import LARGEST_SIZE
from streamer.engine.inputs.prices import Prices
from streamer.engine.run import PlacedBar
from streamer.text import brief
from streamer.times import format_time
from streamer_models.base.compiled import compiled

ORDINARY, WILD, LIKE_A_SPLIT, SPLIT, RETURN = range(5)

# A wild move is over `LARGEST_SIZE` volatilities, and this in logarithms.
_LEAST_MOVE = math.log(1.3)
# A ratio is a split's if it is within so many volatilities of one, or else this near in logarithms.
_NEAR, _NEAR_ENOUGH, _NEVER_NEAR = 3.0, 0.03, 0.15
_THREE_FOR_TWO, _LARGEST_SPLIT = 1.5, 50.0
# A split's bar has no more range than this many volatilities.
_QUIET = 5.0
# A price is back if it has undone all but this share of its wild move.
_BACK = 0.15
_LARGEST_MOVE = 50.0  # Keeps its exponential finite.


def split_ratio(move: float) -> float:
    """The nearest usual ratio to a move's, whichever its direction."""
    ratio = math.exp(min(abs(move), _LARGEST_MOVE))
    return _THREE_FOR_TWO if ratio < (_THREE_FOR_TWO + 2.0) / 2.0 else float(math.floor(ratio + 0.5))


_split_ratio = compiled(split_ratio)


@compiled
def wildness(prices: Prices, bar: PlacedBar, volatility: float, last_move: float, was_wild: bool) -> int:
    """Of a bar that `prices` has yet to see. `volatility` was forecast for it."""
    if not (prices.has_close and volatility > 0.0 and prices.close > 0.0 and bar.close > 0.0):
        return ORDINARY
    move = math.log(bar.close / prices.close)
    if was_wild and abs(move + last_move) < _BACK * abs(last_move):
        return RETURN
    change = (
        abs(move) if prices.reference <= prices.close else abs(bar.close - prices.close) / prices.reference
    )
    if abs(move) < _LEAST_MOVE or change < LARGEST_SIZE * volatility:
        return ORDINARY
    has_range, near = bar.low > 0.0, min(max(_NEAR * volatility, _NEAR_ENOUGH), _NEVER_NEAR)
    ratio = _split_ratio(move)
    is_near = ratio <= _LARGEST_SPLIT and abs(abs(move) - math.log(ratio)) <= near
    if not is_near or (has_range and math.log(bar.high / bar.low) > _QUIET * volatility):
        return WILD
    return SPLIT if has_range and ratio > _THREE_FOR_TWO else LIKE_A_SPLIT


def notices(symbol: str, bars: np.ndarray, conditions: np.ndarray) -> Iterator[str]:
    """What to tell the user of a run's wild bars."""
    for n in conditions["wildness"].nonzero()[0].tolist():
        (kind, move), (time, close) = (
            conditions[["wildness", "log_change"]].item(n),
            bars[["time", "close"]].item(n),
        )
        prices = f"from {close / math.exp(move):.6g} to {close:.6g}"
        went = f"{brief(symbol)} went {prices} at {format_time(time)}"
        if kind in (SPLIT, LIKE_A_SPLIT):
            split = _ratio_text(move)
            yield f"{went}, which looks like a {split} split; if it is one, list it with --actions"
        elif kind == RETURN:
            yield f"{went}, so the wild bar before it was likely wrong; send it again with --revisable"
        else:
            yield f"{went}, a wild bar; if it is no real move, mend it with --actions or --revisable"


def _ratio_text(move: float) -> str:
    ratio = split_ratio(move)
    sides = ("3", "2") if ratio == _THREE_FOR_TWO else (f"{ratio:.0f}", "1")
    return ":".join(sides if move < 0 else sides[::-1])
