"""From the prices and volumes that were traded to one continuous series, and back.

    continuous price = price × traded price + shift        continuous volume = volume × traded volume

An action changes the three so that the last close, put into the new prices, keeps its continuous value.
"""

from typing import Any, Literal

import msgspec
from msgspec.structs import replace

from streamer.events import Action, Bar

Unit = Literal["price", "volume"]

_LARGEST_ROLL = 0.5
"""A roll of more than this share of the price is a shift, as it is a spread's and no ratio describes it."""


class Conversion(msgspec.Struct, frozen=True, gc=False):
    """The field names are a stored format."""

    price: float = 1.0
    shift: float = 0.0
    volume: float = 1.0

    def after(self, action: Action, close: float) -> "tuple[Conversion, float] | None":
        """The scale after an action that follows this close, and the close in the new prices.

        A dividend of the whole price or more has neither.
        """
        value: Any = action.value
        if action.action == "split":
            return Conversion(self.price * value, self.shift, self.volume / value), close / value
        if action.action == "dividend":
            if value >= close:
                return None
            value = -value
        elif not abs(value) < _LARGEST_ROLL * close:
            return Conversion(self.price, self.shift - value * self.price, self.volume), close + value
        return Conversion(self.price * (close / (close + value)), self.shift, self.volume), close + value

    def continuous(self, bar: Bar) -> Bar:
        factor, shift = self.price, self.shift
        return replace(
            bar,
            close=bar.close * factor + shift,
            open=None if bar.open is None else bar.open * factor + shift,
            high=None if bar.high is None else bar.high * factor + shift,
            low=None if bar.low is None else bar.low * factor + shift,
            vwap=None if bar.vwap is None else bar.vwap * factor + shift,
            volume=None if bar.volume is None else bar.volume * self.volume,
        )

    def terms(self, unit: Unit) -> tuple[float, float]:
        """A continuous value, less the first and over the second, is the traded one."""
        return (self.shift, self.price) if unit == "price" else (0.0, self.volume)

    def traded(self, unit: Unit, value: Any) -> Any:
        shift, factor = self.terms(unit)
        return None if value is None else (value - shift) / factor


AS_TRADED = Conversion()
