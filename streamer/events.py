"""What goes into the engine and what comes out. An event's `time` is in nanoseconds since 1970, UTC."""

from typing import TYPE_CHECKING, Literal

import msgspec

from streamer.forecast import Forecast as Forecast

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MAX_SYMBOL_LENGTH = 256
EVERY_SYMBOL = "*"
REQUIRED_NUMBERS = ("price", "size", "close")
OPTIONAL_NUMBERS = ("open", "high", "low", "volume", "vwap", "turnover")
"""Those that a bar may lack, in the order of its fields."""

Reason = Literal[
    "late",
    "duplicate",
    "out_of_order",
    "malformed",
    "not_finite",
    "too_large",
    "too_many_symbols",
    "off_session",
    "no_target",
    "future",
    "stray_time",
    "bad_print",
    "placeholder",
    "repeated",
    "too_late",
]

BEHIND = frozenset({"duplicate", "out_of_order", "late"})
"""The reasons for rejecting an event whose symbol has gone past it."""

RepairKind = Literal["placeholder", "bad_range", "unfinished", "carried_over", "bar_length", "bad_vwap"]
"""What the engine did about an event that it did not have to reject."""


ActionKind = Literal["split", "dividend", "roll", "rename", "delist"]


class Action(msgspec.Struct, frozen=True, gc=False, tag=True):
    """A change in what a symbol's prices mean, or in its name. Give it before the bars that it concerns.

    Parameters
    ----------
    symbol
        The instrument's name, which for a rename is the old one.
    time
        It holds from the first bar at or after this time, in nanoseconds since 1970. A date stands for the
        start of that trading day.
    action, value
        A `split` and the new shares for each old one; a `dividend` and the cash for each share; a `roll` and
        the new contract's price less the old one's; a `rename` and the new name; or `delist`.

    Examples
    --------
    >>> from streamer import Action, Bar, Engine, Settings, parse_time
    >>> with Engine(Settings(models=["rls-ts"])) as engine:
    ...     _ = engine.process(Action("NVDA", parse_time("2024-06-10"), "split", 10))
    ...     for day, close in [("05", 1224.4), ("06", 1209.98), ("07", 1208.88)]:
    ...         (record,) = engine.process(Bar("NVDA", parse_time(f"2024-06-{day}"), close))
    >>> record.observed, round(record.baseline, 3)
    (1208.88, 120.888)
    """

    symbol: str
    time: int
    action: ActionKind
    value: float | str | None = None


class Announcement(msgspec.Struct, frozen=True, gc=False, tag=True):
    """News that is due. The first bar that ends after it reacts.

    Parameters
    ----------
    symbol
        The instrument's name, or `*` for all.
    time
        When it comes out, in nanoseconds since 1970.
    name
        Its kind, such as `earnings`. Each name's effect is learned.

    Examples
    --------
    >>> from streamer import Announcement, Engine, Settings, parse_time
    >>> due = parse_time("2024-01-24 16:30", "America/New_York")
    >>> with Engine(Settings(models=["rls-ts"])) as engine:
    ...     engine.process(Announcement("IBM", due, "earnings"))
    ()
    """

    symbol: str
    time: int
    name: str


class Due(msgspec.Struct, frozen=True, gc=False):
    """What a symbol's forecasters have not been told yet. `close` is that of the bar before."""

    close: float = 0.0
    actions: list[Action] = []
    announcements: list[Announcement] = []


class Tick(msgspec.Struct, frozen=True, gc=False):
    """A trade, or a snapshot of a market.

    Parameters
    ----------
    symbol
        The instrument's name.
    time
        When it traded, in nanoseconds since 1970, as `parse_time` gives.
    price, size
        The price may be zero or negative. The size may be zero, as for a quote.
    features
        A value, or `None`, for each name in `Settings.features`.
    id
        The feed's id for the trade. A trade that comes again with the same id, time, price and size is
        counted once.
    turnover
        The money that changed hands. With `Settings.multiplier` it gives the bar's VWAP.
    cumulative
        Whether `size` and `turnover` are the session's running totals, as in a snapshot of a market.
    conditions
        The US tape's letters for the trade, such as `"@W"`. They count with `Settings.conditions`.
    corrects
        The id, price and size of an earlier trade whose place this one takes, with `Settings.conditions`.
        With a size of zero it cancels that trade.

    Examples
    --------
    >>> from streamer import Tick, parse_time
    >>> trade = Tick("IBM", parse_time("2024-01-02T14:30:00Z"), price=161.5, size=100)
    >>> trade.time
    1704205800000000000
    """

    symbol: str
    time: int
    price: float
    size: float
    features: tuple[float | None, ...] = ()
    id: str | int | None = None
    turnover: float | None = None
    cumulative: bool = False
    conditions: str = ""
    corrects: tuple[str | int | None, float, float] | None = None


class Bar(msgspec.Struct, frozen=True, gc=False):
    """A symbol's trading over one interval. What is not known is `None`.

    Parameters
    ----------
    symbol
        The instrument's name.
    time
        When the bar was complete, in nanoseconds since 1970, as `parse_time` gives. For a daily bar the date
        will do.
    close, open, high, low
        Only the close is needed.
    volume, vwap, turnover
        The quantity traded, its average price, and the money that changed hands.
    features
        A value, or `None`, for each name in `Settings.features`.
    cumulative
        Whether `volume` and `turnover` are the session's running totals.
    final
        False for an update of a candle that is still forming. Its `time` is when it will be complete.
    partial
        Whether the bar lacks the start of its interval, so that its volume teaches the models nothing.
    amendment
        Set only by `Engine.build`, for `on_bar`. A `revised` bar corrects or precedes those that came before.
        A `retired` one is no bar at all: it marks the place in the stream where its symbol is forgotten.
        Nor is a `renamed` one, which marks where the renames that are `due` happen.
    due
        Set only by `Engine.build` too: the actions and announcements that have come since the bar before.

    Examples
    --------
    >>> from streamer import Bar, parse_time
    >>> bar = Bar("IBM", parse_time("2024-01-02"), close=161.5, volume=3_825_000)
    >>> bar.close, bar.vwap
    (161.5, None)
    """

    symbol: str
    time: int
    close: float
    open: float | None = None
    high: float | None = None
    low: float | None = None
    volume: float | None = None
    vwap: float | None = None
    turnover: float | None = None
    features: tuple[float | None, ...] = ()
    cumulative: bool = False
    final: bool = True
    partial: bool = False
    amendment: Literal["revised", "retired", "renamed"] | None = None
    due: Due | None = None


class Heartbeat(msgspec.Struct, frozen=True, gc=False):
    """Says that time has moved on, so that `Settings.close_after` can close the bars of quiet symbols.

    Parameters
    ----------
    time
        The time that the feed has reached, in nanoseconds since 1970.

    Examples
    --------
    >>> from streamer import Engine, Heartbeat, Settings, Tick, parse_time
    >>> with Engine(Settings(models=["rls-ts"], bar="1m", close_after="5s")) as engine:
    ...     _ = engine.process(Tick("IBM", parse_time("2024-01-02T14:30:20Z"), 161.5, 100))
    ...     (record,) = engine.process(Heartbeat(parse_time("2024-01-02T14:31:05Z")))
    >>> record.observed
    161.5
    """

    time: int


class Rejection(msgspec.Struct, frozen=True, gc=False):
    """An event that was not used, and why.

    Parameters
    ----------
    reason
        The name under which it is counted, such as `late` or `bad_print`.
    detail
        What was wrong, in words. It may quote a user's text.
    symbol
        The event's symbol, if it had one.
    earlier
        Whether it is about an earlier event than the one just processed. A wild print or a stray time shows
        only in what follows it, and `detail` then says which event is meant.

    Examples
    --------
    >>> from streamer import Engine, Settings, Tick, parse_time
    >>> with Engine(Settings(models=["rls-ts"])) as engine:
    ...     (rejection,) = engine.process(Tick("IBM", parse_time("2024-01-02"), 161.5, size=-3))
    >>> rejection.reason, rejection.detail
    ('malformed', 'size is negative')
    """

    reason: Reason
    detail: str
    symbol: str | None = None
    earlier: bool = False


class TickBlock(msgspec.Struct, frozen=True, eq=False):
    """Consecutive trades as columns. They give the same bars as the `Tick`s that they stand for, sooner.

    `codes` says which of the distinct `symbols` each trade has. The trades have no features, no turnover and
    no running totals.
    """

    symbols: list[str]
    codes: "NDArray[np.integer]"
    times: "NDArray[np.int64]"
    prices: "NDArray[np.float64]"
    sizes: "NDArray[np.float64]"
    ids: list[str | int | None] | None = None

    def __len__(self) -> int:
        return len(self.times)

    def ticks(self, rows: "slice | NDArray[np.intp]" = slice(None)) -> list[Tick]:
        """The trades in these rows, one by one."""
        names = [self.symbols[code] for code in self.codes[rows].tolist()]
        columns = [names, self.times[rows].tolist(), self.prices[rows].tolist(), self.sizes[rows].tolist()]
        if self.ids is not None:
            ids = self.ids[rows] if isinstance(rows, slice) else [self.ids[row] for row in rows.tolist()]
            columns += [[()] * len(names), ids]
        return list(map(Tick, *columns))


SYMBOL_TOO_LONG = Rejection("too_large", f"the symbol is longer than {MAX_SYMBOL_LENGTH} characters")

Event = Tick | Bar | Heartbeat | Action | Announcement | Rejection
"""What a reader hands to the engine: its own rejections too, so that all are counted in one place."""
