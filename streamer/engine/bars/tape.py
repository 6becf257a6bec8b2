"""The US consolidated tape's rules for what a trade does to a bar, and the ledger that applies them.

The rules are the sale condition matrices of the CTS and UTP specifications, which are about a whole day.
Within a day, a late report sets no high or low, since its price is from another time. Of a trade's several
conditions the strictest counts, and an unknown one is no hindrance.
"""

import copy
import functools
import string
from enum import IntEnum

import msgspec

from streamer.engine.bars.open_bar import OpenBar
from streamer.engine.bars.repeats import GENERATION, id_text
from streamer.events import Bar, Tick

CLOSING_PRINT = "6"


class Role(IntEnum):
    """What a trade does, from the most to the least."""

    PRICE = 0
    EXTENDED = 1
    """It sets the prices of a bar that has no trade of the regular hours."""
    RANGE = 2
    """It sets a day's high and low."""
    VOLUME = 3
    NOTHING = 4


_LETTERS = set(string.ascii_uppercase + string.digits)
_INTRADAY = {
    "T": Role.EXTENDED,
    # Average price (B, W), cash, price variation, odd lot, next day, seller, late and extended, contingent.
    **dict.fromkeys("BWCHINRUV7", Role.VOLUME),
    # Bunched and late, prior reference price, out of sequence, derivatively priced.
    **dict.fromkeys("GPZ4", Role.VOLUME),
    # A market's official close and open, which repeat its auctions, and the corrected close.
    **dict.fromkeys("MQ9", Role.NOTHING),
}
_DAILY = _INTRADAY | dict.fromkeys("GPZ4", Role.RANGE) | {"9": Role.PRICE}

Entry = tuple[int, float, float, str | None, str]
"""A trade's time, price, size, id and conditions."""


def letters(conditions: object) -> str:
    """A trade's conditions as short, plain text. They may be a list of letters."""
    if type(conditions) is not str:
        conditions = "".join(map(str, conditions)) if isinstance(conditions, list | tuple | str) else ""
    if len(conditions) <= len(_LETTERS) and conditions.isascii():
        return conditions
    return "".join(sorted(set(conditions) & _LETTERS))


@functools.lru_cache(1024)
def role_of(conditions: str, daily: bool) -> Role:
    roles = _DAILY if daily else _INTRADAY
    return max((roles.get(letter, Role.PRICE) for letter in conditions), default=Role.PRICE)


def is_same(tick: Tick, entry: Entry) -> bool:
    """Whether `tick` corrects this trade. Ids are not enough, as each exchange has its own."""
    assert tick.corrects is not None
    trade_id, price, size = tick.corrects
    return entry[1:3] == (price, size) and (None in (trade_id, entry[3]) or id_text(trade_id) == entry[3])


def entry_of(tick: Tick) -> Entry:
    return (
        tick.time,
        tick.price,
        tick.size,
        None if tick.id is None else id_text(tick.id),
        letters(tick.conditions),
    )


class TradeLog(msgspec.Struct, gc=False):
    """One open bar's trades. The `recent` ones can still be corrected, and the earlier are summed up."""

    daily: bool
    recent: list[Entry] = []
    regular: OpenBar | None = None
    extended: OpenBar | None = None
    extremes: tuple[float, ...] = ()
    volume: float | None = 0.0

    @classmethod
    def of(cls, bar: OpenBar, daily: bool) -> "TradeLog":
        """For the trades that are to join this bar."""
        return cls(daily, regular=copy.copy(bar), volume=bar.volume) if bar.count else cls(daily)

    def add(self, tick: Tick) -> None:
        self.recent.append(entry_of(tick))
        if len(self.recent) > 2 * GENERATION:
            self._sum(GENERATION)

    def add_bar(self, bar: Bar) -> None:
        self.regular = self.regular or OpenBar.starting(bar, bar.time)
        self.regular.add_bar(bar)
        self.volume = None if self.volume is None or bar.volume is None else self.volume + bar.volume

    def correct(self, tick: Tick) -> bool:
        """Put `tick` in the place of the trade that it corrects, if that is here."""
        for place in reversed(range(len(self.recent))):
            if is_same(tick, self.recent[place]):
                time = self.recent[place][0]
                self.recent[place : place + 1] = [(time, *entry_of(tick)[1:])] if tick.size else []
                return True
        return False

    def settle(self, bar: OpenBar, last_price: float | None) -> bool:
        """Give the bar the prices and the volume that the rules allow, and say whether it has any."""
        self._sum(len(self.recent))
        priced = self.regular or self.extended
        bar.volume, bar.value = self.volume, None
        if priced is not None:
            bar.open, bar.close = priced.open, priced.close
            bar.high, bar.low = max((priced.high, *self.extremes)), min((priced.low, *self.extremes))
            if priced.volume and priced.value is not None and self.volume is not None:
                bar.value = priced.value * (self.volume / priced.volume)
        elif last_price is not None and self.volume:
            bar.open = bar.high = bar.low = bar.close = last_price
        else:
            return False
        return True

    def _sum(self, count: int) -> None:
        for time, price, size, _, conditions in self.recent[:count]:
            role = role_of(conditions, self.daily)
            if role is Role.NOTHING:
                continue
            if self.volume is not None:
                self.volume += size
            if role is Role.PRICE:
                self.regular = _joined(self.regular, time, price, size)
            elif role is Role.EXTENDED:
                self.extended = _joined(self.extended, time, price, size)
            elif role is Role.RANGE:
                self.extremes = min((price, *self.extremes)), max((price, *self.extremes))
        del self.recent[:count]


def _joined(bar: OpenBar | None, time: int, price: float, size: float) -> OpenBar:
    tick = Tick("", time, price, size)
    bar = bar or OpenBar.starting(tick, time)
    bar.add_tick(tick, None)
    return bar
