"""How fast to trade an order that should get the day's volume-weighted average price (VWAP).

The order aims to have done the same share of itself as the market has of the day's volume. It lags that a
little, because it misses the VWAP most on days when the price moves far, and in most markets such moves bring
extra volume.
"""

import math

from streamer.engine.averages import NOTHING, Average, add, decay, within
from streamer.engine.state.schema import Record, Table, table
from streamer_models.base.compiled import compiled

_LAG, _LAG_PER_DISTANCE, _LONGEST_DISTANCE = 0.14, 0.3, 1.5
MOST_HASTE = 3.0
_MEMORY, _MISS_MEMORY = decay(120), decay(14)
_RIDGE, _MOST_STRENGTH = 2.0, 1.5

OWN, _WITHOUT_LAG, _USUAL_LAG = range(3)


class PacedOrder(Record):
    done: float
    planned: float  # The share to have done after the next bar.
    cost: float


class Pace(Record):
    """A whole-day order, and two trial ones from which it learns how much to lag.

    One trial does not lag and the other lags by the usual amount. A day's miss of the VWAP is nearly
    linear in the lag, so a robust regression on theirs finds the `strength` that would have missed least.
    """

    strength: float = 1.0
    orders: Table[PacedOrder] = table(PacedOrder, 3)
    mean_miss: Average
    squares: float
    products: float


@compiled
def lag_of(strength: float, distance: float) -> float:
    """The factor on the volume still to come. `distance` is from the price to the VWAP, in usual moves."""
    return math.exp(strength * (_LAG + _LAG_PER_DISTANCE * min(distance, _LONGEST_DISTANCE)))


@compiled
def plan(pace: Pace, traded: float, next_bar: float, rest: float, distance: float) -> float:
    """The share of the order to have done after the next bar.

    `traded` is the market's volume so far, and `rest` that expected to the close, of which `next_bar` comes
    first. `distance` is from the price to the day's VWAP, in a day's usual moves.
    """
    for k, strength in enumerate((pace.strength, 0.0, 1.0)):
        order, later = pace.orders[k], lag_of(strength, distance) * (rest - next_bar)
        order.planned = 1.0
        if later > 0.0:
            even = (1.0 - order.done) * next_bar / (next_bar + later)
            catching_up = (traded + next_bar) / (traded + next_bar + later) - order.done
            order.planned = min(order.done + within(catching_up, even / MOST_HASTE, even * MOST_HASTE), 1.0)
    return pace.orders[OWN].planned


@compiled
def fill(pace: Pace, price: float) -> None:
    """Trade as planned, in a bar at this price."""
    for order in pace.orders:
        order.cost += (order.planned - order.done) * price
        order.done = order.planned


@compiled
def learn(pace: Pace, last_price: float, vwap: float) -> None:
    """Learn from a day that is over."""
    without, usual = pace.orders[_WITHOUT_LAG], pace.orders[_USUAL_LAG]
    plain = (without.cost + (1.0 - without.done) * last_price - vwap) / vwap
    slope = (usual.cost + (1.0 - usual.done) * last_price - vwap) / vwap - plain
    miss = abs(plain + pace.strength * slope)
    if NOTHING < miss < 1.0:
        mean = add(pace.mean_miss, miss, _MISS_MEMORY)
        # This weight turns least squares into least absolute errors.
        weight = 1.0 / (mean * (miss + 0.5 * mean))
        pace.squares = _MEMORY * pace.squares + weight * slope * slope
        pace.products = _MEMORY * pace.products - weight * slope * plain
        pace.strength = within((pace.products + _RIDGE) / (pace.squares + _RIDGE), 0.0, _MOST_STRENGTH)
