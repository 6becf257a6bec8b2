"""Which symbols an engine has, and all that it keeps of each beside the forecasters."""

import difflib
from collections.abc import Iterable, KeysView, Mapping
from datetime import datetime
from typing import Any

import msgspec

from streamer.config import Settings
from streamer.engine.actions.diary import Diary
from streamer.engine.bars.builder import BarBuilder
from streamer.engine.bars.repairs import Repair
from streamer.engine.bars.state import NEVER, SymbolState
from streamer.engine.bars.validation import check_symbol
from streamer.engine.ensemble.runner import Runner
from streamer.engine.upkeep.corrections import Corrections
from streamer.engine.upkeep.journal import Journal
from streamer.engine.upkeep.missing_days import MissingDays
from streamer.engine.upkeep.news import Digest
from streamer.engine.upkeep.rewinding import Rewinding
from streamer.engine.upkeep.staleness import is_stale
from streamer.errors import UsageError
from streamer.forecast import Forecast
from streamer.text import brief
from streamer.times import LATEST, to_datetime


class Membership(Rewinding):
    """A symbol is added, renamed or forgotten in all of these at once."""

    def __init__(self, settings: Settings, regressors: Mapping[str, Any], runner: Runner) -> None:
        super().__init__(settings, regressors, runner)
        self.rejected_in_a_row: dict[str, int] = {}
        self.departures = 0
        """Rises whenever a name leaves `symbols`, so that whoever keeps something by symbol can prune it."""
        self._renamed: set[str] = set()
        self._bars = BarBuilder(self.settings)
        self.diary = Diary(self.settings, self._bars)
        self.news = news = Digest()
        """What the user should hear of corrections, missing days and retired symbols."""
        self._corrections = Corrections(self.settings, self._bars, news)
        self._missing = MissingDays(self.settings, news) if self.settings.calendar else None

    @property
    def symbols(self) -> KeysView[str]:
        return self._bars.symbols.keys()

    @property
    def last_time(self) -> int | None:
        """The time of the last event that was used."""
        return self._bars.shared.last_time

    @property
    def repairs(self) -> dict[str, Repair]:
        """By kind, the faults that were mended without rejecting their events."""
        return self._bars.shared.repairs

    @property
    def newest_time(self) -> datetime | None:
        """The time of the newest finished bar of any symbol. Any thread may ask."""
        time = max((state.closed for state in list(self._bars.symbols.values())), default=NEVER)
        return None if time == NEVER else to_datetime(time)

    def stale(self) -> list[str]:
        """The symbols whose latest forecasts are for a bar that the other symbols have long gone past."""
        now = self.newest_time
        return [symbol for symbol in sorted(self.symbols) if is_stale(self.latest(symbol), now)]

    def known(self, symbols: Iterable[str]) -> list[str]:
        """The symbols as a list. One that the engine lacks is an error."""
        names = list(symbols)
        for name in names:
            if name not in self.symbols:
                near = difflib.get_close_matches(str(name), self.symbols, 1)
                advice = f"; did you mean {brief(near[0])}?" if near else ""
                raise UsageError(f"the state has no symbol {brief(str(name))}{advice}")
        return names

    def bar_length(self, symbol: str) -> int | None:
        """The length of the symbol's bars in nanoseconds, if it is known."""
        return self._bars.symbols[symbol].length if symbol in self.symbols else None

    def drop(self, symbols: Iterable[str] | str) -> None:
        """Forget these symbols, with their open bars and their scores. One that comes again starts afresh."""
        names = set(self.known([symbols] if isinstance(symbols, str) else symbols))
        self._forget_bars(names)
        for symbol in names:
            self.forget_series(symbol)

    def rename(self, mapping: Mapping[str, str]) -> None:
        """Let each symbol go on unchanged under its new name. Two may swap their names."""
        self.known(mapping)
        taken = self.symbols - mapping.keys()
        for old, new in mapping.items():
            if refusal := check_symbol(new):
                raise UsageError(f"cannot rename {brief(old)}: {refusal.detail}")
            if new in taken:
                raise UsageError(
                    f"cannot rename {brief(old)} to {brief(new)}, which is another symbol's "
                    "name; drop or rename that one first"
                )
            taken.add(new)
        self._rename_bars(mapping)
        self.rename_series(mapping)

    def latest(self, symbol: str) -> list[Forecast]:
        """A symbol's newest record of each target and horizon, under its present name."""
        return [msgspec.structs.replace(each, symbol=symbol) for each in super().latest(symbol)]

    def _journal(self, symbol: str) -> Journal:
        return self._corrections.journals.get(symbol) or Journal()

    def _adopt_bars(self, symbol: str, bars: SymbolState, journal: Journal) -> None:
        self._bars.adopt(symbol, bars)
        self._corrections.adopt(symbol, journal)
        if self._missing is not None:
            self._missing.last[symbol] = bars.closed

    def _rename_bars(self, mapping: Mapping[str, str], until: int = LATEST) -> None:
        moving = [(new, self._bars.symbols[old], self._journal(old)) for old, new in mapping.items()]
        pages = {new: self.diary.pages.get(old) for old, new in mapping.items()}
        self._forget_bars(set(mapping))
        self._renamed.update(mapping, mapping.values())
        for symbol, bars, journal in moving:
            bars.rename(symbol)
            journal.rename(symbol)
            self._adopt_bars(symbol, bars, journal)
            self._bars.changed.add(symbol)
        self.diary.rename(pages, until)

    def _forget_bars(self, symbols: set[str]) -> None:
        self._bars.remove(symbols)
        self.diary.forget(symbols)
        for symbol in symbols:
            self._corrections.journals.pop(symbol, None)
            self.rejected_in_a_row.pop(symbol, None)
            if self._missing is not None:
                self._missing.last.pop(symbol, None)
        self.departures += len(symbols)
