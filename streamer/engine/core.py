"""The engine: events in, forecasts out."""

import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import msgspec
import numpy as np

from streamer.config import Settings
from streamer.engine import blas
from streamer.engine.actions.diary import Diary
from streamer.engine.bars import length
from streamer.engine.ensemble.runner import Runner, ThreadRunner
from streamer.engine.intake import Intake
from streamer.engine.scoring.scoreboard import Counts, Scoreboard
from streamer.engine.snapshot import Head, SymbolPart, Whole, resumed_settings
from streamer.engine.state import codec, migrations
from streamer.engine.upkeep.recent import Recent
from streamer.errors import UsageError
from streamer.events import (
    Bar,
    Event,
    Rejection,
    TickBlock,
)
from streamer.forecast import Forecast


class Engine(Intake):
    """Forecasts every symbol's coming bars. It does no I/O and reads no clock, and one thread drives it.

    BLAS runs on one thread, in the whole process, until the engine is closed.

    Parameters
    ----------
    settings
        Everything that shapes a forecast.
    regressors
        River regressors by name, to run beside `settings.models`. Each symbol gets a clone, which sees scaled
        inputs and learns the scaled move.
    runner
        Runs the refits. The default is a thread pool of the engine's own.
    allow_pickle
        Lets a snapshot hold `regressors` and river's comparators, as pickles. Opening a pickle runs code.

    Examples
    --------
    >>> from streamer import Bar, Engine, Settings, parse_time
    >>> with Engine(Settings(models=("rls-ts",))) as engine:
    ...     (forecast,) = engine.process(Bar("IBM", parse_time("2024-01-02"), close=161.5))
    >>> forecast.forecast, forecast.ready
    (161.5, False)
    """

    def __init__(
        self,
        settings: Settings | None = None,
        *,
        regressors: Mapping[str, Any] | None = None,
        runner: Runner | None = None,
        allow_pickle: bool = False,
    ) -> None:
        self.passed_over: set[str] = set()
        """Symbols whose bars `process` builds and does not forecast, as their state is to be replaced."""
        self._own_runner = None
        if runner is None:
            runner = self._own_runner = ThreadRunner()
        super().__init__(settings or Settings(), regressors or {}, runner)
        self._regressors, self._allow_pickle = regressors or {}, allow_pickle
        blas.one_thread.hold()
        self._release_blas = weakref.finalize(self, blas.one_thread.release)

    def scoreboard(self) -> Scoreboard:
        """Every ready forecast so far, scored against what followed it."""
        repairs = {kind: repair.count for kind, repair in sorted(self.repairs.items())}
        return msgspec.structs.replace(super().scoreboard(), repairs=repairs)

    def process(self, event: Event) -> Sequence[Forecast | Rejection]:
        """The forecasts of each bar that this event closes, and a rejection for whatever was not used."""
        outcomes = self.build(event)
        if len(outcomes) == 1 and type(only := outcomes[0]) is Bar and not self.passed_over:
            return self.on_bar(only)
        return self._forecast(outcomes) if outcomes else ()

    def flush(self) -> Sequence[Forecast | Rejection]:
        """Close the bars that are still open, as at the end of a replay."""
        return self._forecast(self.close_bars())

    def process_block(self, block: TickBlock) -> list[tuple[int, Forecast | Rejection]]:
        """What `process` gives for each trade in turn, each beside the row that brought it about."""
        return [(row, each) for row, outcome in self.build_block(block) for each in self._forecast([outcome])]

    def extended(self, **more: Any) -> Self:
        """A new engine that also has these `targets`, `horizons`, `levels` or `quantiles`.

        What is added warms up, and the rest goes on unchanged.
        """
        for name in more.keys() - {"targets", "horizons", "levels", "quantiles"}:
            raise UsageError(
                f"{name} can't be added; a state can gain targets, horizons, levels and quantiles"
            )
        given = {name: each for name, each in more.items() if each is not None and np.size(each)}
        asked = Settings(**given)
        joined = {
            name: tuple(dict.fromkeys(getattr(self.settings, name) + getattr(asked, name))) for name in given
        }
        head = codec.unseal(self._head(), Head)
        head.settings = msgspec.structs.replace(self.settings, **joined)
        options = {"regressors": self._regressors, "allow_pickle": self._allow_pickle}
        wider = self.restore_parts(codec.seal(head), (), given=None, **options)

        for _, sealed in self._parts(self.symbols):
            part = codec.unseal(sealed, SymbolPart)
            recent, part.series = (
                Recent.read(part.recent),
                part.series and self._saved_for(wider, part.series),
            )
            if trail := recent.trail:
                trail.anchor = self._series_for(wider, trail.anchor)
                trail.next_anchor = self._series_for(wider, trail.next_anchor)
            part.recent = codec.encode(recent)
            wider.restore_symbol(codec.seal(part))
        return wider

    def close(self) -> None:
        if self._own_runner is not None:
            self._own_runner.close()
        self._release_blas()

    def __deepcopy__(self, _: object) -> Self:
        """Through a snapshot, since a plain copy would part the arrays that share their memory."""
        return self.restore(self.snapshot(), regressors=self._regressors, allow_pickle=self._allow_pickle)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def require_snapshots(self) -> None:
        """Raise now if a snapshot of this engine would be refused."""
        if self._pickled and not self._allow_pickle:
            raise UsageError(
                f"the state of {', '.join(self._pickled)} can only be kept as a pickle, which runs "
                "code when opened; give --allow-pickle (allow_pickle=True) if you trust where it is stored"
            )

    def snapshot(self) -> bytes:
        """The whole state, for `restore`. It waits for the fits under way."""
        return codec.seal(Whole(self._head(), [part for _, part in self._parts(self.symbols)]))

    def stream_parts(self) -> tuple[bytes, Iterator[bytes]]:
        """A head, and each symbol's part as it is asked for. The engine must stand still meanwhile."""
        return self._head(), (part for _, part in self._parts(self.symbols))

    def snapshot_parts(self, changed_only: bool = False) -> tuple[bytes, dict[str, bytes]]:
        """A head, and a part for each symbol or for each that changed since the last such call."""
        head, parts = self._head(), dict(self._parts(self._bars.changed if changed_only else self.symbols))
        self._bars.changed.clear()
        return head, parts

    def snapshot_head(self) -> bytes:
        """The head alone, of those that `snapshot_parts` gives."""
        return self._head()

    def snapshot_symbol(self, symbol: str, bars_only: bool = False) -> bytes:
        """One symbol's part. With `bars_only`, it builds the same bars and has no forecasters."""
        if bars_only:
            recent, page = codec.encode(Recent(self._journal(symbol), None)), self.diary.pages.get(symbol)
            return codec.seal(SymbolPart(symbol, self._bars.symbols[symbol], None, recent, page))
        ((_, part),) = self._parts([symbol])
        return part

    def take_changes(self) -> tuple[set[str], set[str]]:
        """The symbols that have changed since the last call, and the names that renaming has moved."""
        changes = set(self._bars.changed), self._renamed
        self._bars.changed.clear()
        self._renamed = set()
        return changes

    @classmethod
    def restore(cls, snapshot: bytes, *, given: Mapping[str, Any] | None = None, **options: Any) -> Self:
        """The engine that made `snapshot`. `options` are the constructor's.

        `given` maps settings to the values that the caller insists on. The rest come from the snapshot.
        One that is damaged, is newer or contradicts them raises `StreamerError`.
        """
        whole = codec.unseal(snapshot, Whole)
        return cls.restore_parts(whole.head, whole.symbols, given=given, **options)

    @classmethod
    def restore_parts(
        cls,
        head: bytes,
        parts: Iterable[bytes] | Mapping[str, bytes],
        *,
        given: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> Self:
        """Like `restore`, from what `snapshot_parts` gave."""
        stored = codec.unseal(head, Head, migrations.HEAD)
        regressors = options.pop("regressors", None) or {}
        if set(regressors) != set(stored.regressors):
            names = ", ".join(stored.regressors) or "none"
            raise codec.SnapshotError(f"the snapshot needs the same regressors that made it: {names}")
        settings = resumed_settings(stored.settings, given or {})
        engine = cls(settings, regressors={name: regressors[name] for name in stored.regressors}, **options)
        engine.require_snapshots()
        for name in Counts.__struct_fields__:
            setattr(engine.counts, name, getattr(stored.counts, name))
        engine._bars.shared = shared = stored.bars
        if engine._retirement is None:
            shared.clock, shared.doubted = None, []
        elif stored.settings.longest_silence is None:
            shared.clock = shared.last_time
        engine.diary = Diary(settings, engine._bars, stored.diary)
        for part in parts.values() if isinstance(parts, Mapping) else parts:
            engine.restore_symbol(part)
        return engine

    def restore_symbol(self, part: bytes) -> None:
        """Add one symbol's part to an engine from `restore_parts`."""
        self.require_snapshots()
        windows = {plan.name: dict(plan.lineup.window_sizes) for plan in self._plans if plan.lineup}
        upgrades = migrations.for_symbols(self.settings, self.model_names, windows)
        stored = codec.unseal(part, SymbolPart, upgrades)
        recent = Recent.read(stored.recent)
        self._adopt_bars(stored.symbol, stored.bars, recent.journal)
        self._adopt_trail(stored.symbol, recent.trail)
        self.diary.adopt(stored.symbol, stored.page)
        self._adopt_adjustments(stored.symbol, stored.adjustments)
        if cause := length.mismatch(stored.symbol, stored.bars, self.settings):
            raise codec.SnapshotError(cause)
        if stored.series is not None:
            self._adopt(stored.symbol, stored.series)

    def _head(self) -> bytes:
        self.require_snapshots()
        regressors = list(self.model_names[len(self.settings.models) :])
        counts, diary = self.counts.in_order(), self.diary.save()
        return codec.seal(Head(self.settings, regressors, counts, self._bars.shared, diary))

    def _parts(self, symbols: Iterable[str]) -> Iterator[tuple[str, bytes]]:
        for symbol in sorted(symbols):
            series = self._series[symbol].save() if symbol in self._series else None
            recent = codec.encode(Recent(self._journal(symbol), self._trails.get(symbol)))
            ahead = self.diary.pages.get(symbol), self._adjustments.get(symbol)
            yield symbol, codec.seal(SymbolPart(symbol, self._bars.symbols[symbol], series, recent, *ahead))

    def _forecast(self, outcomes: Sequence[Bar | Rejection]) -> list[Forecast | Rejection]:
        results: list[Forecast | Rejection] = []
        for outcome in outcomes:
            if isinstance(outcome, Rejection):
                results.append(outcome)
            elif outcome.symbol not in self.passed_over:
                results += self.on_bar(outcome)
        return results
