"""From the orders that a user gave and an engine, to their plans and their records."""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import msgspec

from streamer.config import Settings
from streamer.config.keywords import with_keywords
from streamer.config.reading import ReadSettings
from streamer.config.running import RunSettings
from streamer.desk.orders import wording
from streamer.desk.orders.basket import Basket, plan_basket, require_target
from streamer.desk.orders.columns import slice_columns
from streamer.desk.orders.order import Order, checked_terms, order_of
from streamer.desk.orders.record import Misses, TrackRecord, daily_form
from streamer.engine.core import Engine
from streamer.engine.warm_up import announcing
from streamer.errors import StreamerError, UsageError
from streamer.events import Bar
from streamer.files.checkpoint import ReplayState, digests, open_state
from streamer.files.diaries import read_diaries
from streamer.files.frames import frame, times
from streamer.files.orders import read_orders
from streamer.files.reading import EventReader
from streamer.playback.bar_lengths import refuse_other_lengths
from streamer.playback.feed import Each, Feed
from streamer.playback.progress import COMPILING
from streamer.playback.rejections import RejectionLog


class Scheduling:
    """Plans orders from `engine`, after it has `read` any further bars.

    `table` is a file or a frame of orders, for which `terms` are the defaults. Without one, each symbol, or
    that of `reading`, gets an order with these terms.
    """

    def __init__(
        self,
        engine: Engine,
        table: Any,
        terms: Mapping[str, Any],
        reading: ReadSettings,
        note: Callable[[str], None],
        keeps_records: bool = True,
    ) -> None:
        require_target(engine.settings.targets)
        self._engine, self.zone, self._keeps_records = engine, engine.settings.timezone, keeps_records
        self._reading, self._note = reading, note
        self._terms = checked_terms(terms, self.zone)
        self._listed: list[Order] | None = None
        if table is not None:
            self._listed = read_orders(table, self._terms, self.zone, reading, note)
        elif "quantity" not in self._terms:
            raise UsageError("give a quantity, or a table of orders")
        elif (reading.symbol or reading.symbols) and engine.symbols:
            self._listed = [self._order_in(each) for each in reading.symbols or [reading.symbol or ""]]
        else:
            # Terms that contradict one another are refused before a long file is read.
            self._order_in("")
        self._by_symbol: dict[str, list[Order]] = {}
        for order in self._listed or ():
            self._by_symbol.setdefault(order.symbol, []).append(order)
        self._records: dict[str, dict[Order, TrackRecord]] = {}

    @property
    def has_records(self) -> bool:
        return bool(self._records)

    def read(
        self,
        inputs: Sequence[Any],
        state: ReplayState | None,
        run: RunSettings,
        rejections: RejectionLog,
        tell: Callable[[str], None],
        show_progress: bool,
    ) -> None:
        """Go on with these files or frames, if any, and close the last bars. `state` is the engine's own."""
        engine = self._engine
        rejections.resumed = set(engine.symbols)
        feed = Feed(engine.build, Each(self._add), rejections, build_block=engine.build_block)
        feed.tell(read_diaries(run, self._reading, engine.settings.zone, self._note))
        engine.is_in_time_order = False
        if inputs:
            with self._reader(inputs, state) as reader:
                feed.run(reader, show_progress, partial(refuse_other_lengths, engine) if state else None)
            for line in reader.summary():
                tell(line)
        feed.take(engine.close_bars())
        if inputs:
            feed.require_use()
            feed.require_most()

    def _reader(self, inputs: Sequence[Any], state: ReplayState | None) -> EventReader:
        settings = self._engine.settings
        if state is None:
            # A file that lacks volumes is then no error, and its symbols are refused by name.
            settings = msgspec.structs.replace(settings, target="close", targets=("close",))
            return EventReader(inputs, self._reading, settings, self._note)
        state.refuse_repeats(digests(each for each in inputs if isinstance(each, str)), "the checkpoint")
        return EventReader(inputs, self._reading, settings, self._note, self._engine.symbols, state.carryover)

    def _add(self, bar: Bar) -> None:
        symbol = bar.symbol
        is_wanted = self._listed is None or symbol in self._by_symbol
        # Another symbol may yet be renamed to one that is wanted.
        if is_wanted or self._engine.diary.is_in_use:
            self._engine.on_bar(bar)
        if not is_wanted:
            return
        if not self._keeps_records or (outlook := self._engine.volume_outlook(symbol)) is None:
            return
        if symbol not in self._records:
            forms = {
                daily_form(each, self.zone)
                for each in self._by_symbol.get(symbol) or [self._order_in(symbol)]
            }
            self._records[symbol] = {form: TrackRecord(form) for form in forms}
        for record in self._records[symbol].values():
            record.see(outlook)

    def finish(self) -> Basket:
        """It is an error if no order can have a plan."""
        engine = self._engine
        orders = self._listed or map(self._order_in, sorted(engine.symbols))
        basket = plan_basket(orders, engine)
        if not basket.plans:
            raise StreamerError(
                "\n".join(wording.grouped(basket.refused)) or "there is no symbol to plan for"
            )
        return basket

    def notices(self, basket: Basket) -> list[str]:
        """What to tell the user about the orders that have plans."""
        cautions = ((each.order, line) for each in basket.plans for line in wording.cautions(each))
        return [*self._engine.notices, *wording.grouped(cautions)]

    def misses(self, order: Order) -> Misses | None:
        record = self._records.get(order.symbol, {}).get(daily_form(order, self.zone))
        return None if record is None else record.misses

    def _order_in(self, symbol: str) -> Order:
        return order_of({"id": symbol, **self._terms, "symbol": symbol})


@contextlib.contextmanager
def opened_engine(
    checkpoint: str | None, settings: Mapping[str, Any], allow_pickle: bool, note: Callable[[str], None]
) -> Iterator[tuple[Engine, ReplayState | None]]:
    """The checkpoint's engine and state, or else an engine that forecasts only what a plan needs.

    Within it, `note` is told if machine code has to be compiled.
    """
    settings = {name: value for name, value in settings.items() if name not in ("target", "targets")}
    with announcing(partial(note, COMPILING)):
        if checkpoint is None:
            state, engine = None, Engine(Settings(**settings, target="remaining-volume"))
        else:
            state, engine = open_state(checkpoint, settings, allow_pickle=allow_pickle)
        with engine:
            yield engine, state


def as_frame(scheduling: Scheduling, kind: str) -> Any:
    """The slices, with a warning to the caller's caller for whatever they should know."""
    basket = scheduling.finish()
    for line in [*scheduling.notices(basket), *wording.grouped(basket.refused)]:
        warnings.warn(with_keywords(line), stacklevel=3)
    columns = slice_columns(basket.plans)
    slices = frame(columns | {"time": times(columns["time"])}, kind, scheduling.zone)
    if kind == "pandas":
        slices.attrs["refused"] = {order.id: reason for order, reason in basket.refused}
        if scheduling.has_records:
            orders = (each.order for each in basket.plans)
            slices.attrs["misses"] = {
                each.id: msgspec.to_builtins(scheduling.misses(each)) for each in orders
            }
    return slices
