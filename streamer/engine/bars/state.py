"""All that the bar builder remembers. The field names are a stored format."""

import msgspec

from streamer.engine.bars.open_bar import OpenBar
from streamer.engine.bars.repairs import WORDS, Repair
from streamer.engine.bars.repeats import RecentTrades
from streamer.engine.bars.strays import Jumps
from streamer.engine.bars.tape import TradeLog
from streamer.engine.bars.totals import Totals
from streamer.events import Bar, Tick
from streamer.times import EARLIEST

NEVER = EARLIEST - 1
"""Before any time that an event can have."""


class HeldTrade(msgspec.Struct, gc=False):
    """A trade that waits for the next one, to show whether its time or its price is real."""

    tick: Tick
    far_ahead: bool
    far_price: bool


class Format1(msgspec.Struct, gc=False):
    """What a snapshot of format 1 shows of a symbol's bars. `slots` weighs the minutes of the day."""

    slots: dict[int, float] = {}
    daily: bool = False


class SymbolState(msgspec.Struct, gc=False):
    """One symbol's place in the stream."""

    closed: int = NEVER
    """The time of the last finished bar."""
    open: OpenBar | None = None
    waiting: list[OpenBar] = []
    """Earlier bars that `lateness` keeps open, the oldest first."""
    cut_short: bool = False
    """Whether the last finished bar was closed on the word of a time that may prove wrong."""
    plain_until: int = NEVER
    """Before this time, a trade in order and near the last price needs no other check.

    While no bar is open, that holds for a bar that comes one length after the last.
    """

    first_time: int = NEVER
    bars: int = 0
    length: int | None = None
    steps: dict[int, int] = {}
    """How often each distance between two bars was seen."""

    last_time: int = NEVER
    last_price: float | None = None
    """These two are of the last event in a finished bar."""
    last_count: int = 0
    """How many events the last bar was built from."""
    last_bar: Bar | None = None
    """The last bar that came as a bar, as it came."""

    jumps: Jumps = msgspec.field(default_factory=Jumps)
    held: HeldTrade | None = None
    reach: float = 0.0
    """How far the finished bars suggest that one trade can be from the last."""
    usual_move: float = 0.0
    zeros: int = 0
    """How many traded bars in a row were rejected for a placeholder."""
    recent: RecentTrades | None = None
    totals: Totals | None = None
    candle: Bar | None = None
    """The newest update of a bar that may not be finished."""
    updates: int = 0
    """Rises when a bar is sent again with more trading in it, and falls when one is not."""
    was_updated: bool = False
    format_1: Format1 | None = None
    """Set only on the way from such a snapshot."""
    first_volume: float | None = None
    """Of the first version of `candle`."""
    ledgers: dict[int, TradeLog] = {}
    """With `conditions`, the trades of each open bar, by its end."""
    given_steps: dict[int, int] = {}
    """Like `steps`, for bars that are merged."""
    overran: int = NEVER
    """The latest stamp that was moved back to the close."""
    trades_on: bool = False
    """Whether its bars go on through the close."""

    def __post_init__(self) -> None:
        times = [bar.end for bar in (*self.waiting, self.open) if bar is not None]
        if any(each < 1 for each in (self.length, *self.steps, *self.given_steps) if each is not None):
            raise ValueError("a bar's length is not positive")
        if times != sorted(times) or (self.waiting and self.open is None):
            raise ValueError("the open bars are not in order")
        if not self.ledgers.keys() <= set(times) or (
            self.ledgers and self.plain_until > NEVER and times[-1] not in self.ledgers
        ):
            raise ValueError("the ledgers are not those of the open bars")

    @property
    def latest(self) -> int:
        """The time of the latest event in any bar."""
        return self.last_time if self.open is None else self.open.last

    @property
    def price(self) -> float | None:
        return self.last_price if self.open is None else self.open.close

    def rename(self, symbol: str) -> None:
        """Give the events that are kept here this symbol."""
        if self.last_bar is not None:
            self.last_bar = msgspec.structs.replace(self.last_bar, symbol=symbol)
        if self.candle is not None:
            self.candle = msgspec.structs.replace(self.candle, symbol=symbol)
        if self.held is not None:
            self.held.tick = msgspec.structs.replace(self.held.tick, symbol=symbol)


class SharedState(msgspec.Struct):
    """What belongs to no one symbol."""

    watermark: int = EARLIEST
    """The time that the feed as a whole has reached. It is kept only for `close_after`."""
    last_time: int | None = None
    """The time of the last event that was used."""
    repairs: dict[str, Repair] = {}
    ahead: list[tuple[int, str]] = []
    """The time and the symbol of each event in a row that was far past the watermark."""
    jumps: Jumps = msgspec.field(default_factory=Jumps)
    is_lone_jump: bool = False
    """Whether the watermark's last move was a jump on the word of one trade or bar."""
    was_stuck: bool = False
    """Whether the counts in a snapshot of format 1 showed that a stray bar had silenced a symbol."""
    clock: int | None = None
    """The time that finished bars have reached. It is kept only for `retire_after`."""
    doubted: list[int] = []
    """The times of the bars in a row that were far from `clock`."""

    def __post_init__(self) -> None:
        if not self.repairs.keys() <= WORDS.keys():
            raise ValueError("a repair is of no known kind")
