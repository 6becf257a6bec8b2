"""What `streamer.replay` and `streamer.resume` return."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from streamer.config import Settings
from streamer.config.keywords import FilePath, Keywords, expanded, naming_keywords, note
from streamer.config.reading import ReadSettings
from streamer.config.running import RunSettings
from streamer.desk.comparison.outcomes import actual_values
from streamer.desk.comparison.running import RunningComparison
from streamer.desk.risk.probability import probability
from streamer.engine.core import Engine
from streamer.files import frames
from streamer.files.batch import Batch
from streamer.files.checkpoint import ReplayState
from streamer.files.outputs import replace_file
from streamer.files.rows import Columns, forecast_columns, forecast_table
from streamer.files.sources import Source
from streamer.playback import changing
from streamer.playback.rejections import RejectedRow
from streamer.playback.scheduling import Scheduling, as_frame
from streamer.playback.step import Step, idle_step, take_step
from streamer.report import Run, Trace, notebook_html, plain_text, plot_forecasts, render_report
from streamer.timing import Timings

SEE_REJECTED = "; see the result's `rejected`"


class Result:
    """The forecasts and scores of a replay, and the state to go on from. `replay` and `resume` make one.

    Each table is a new frame, of the kind that went in, with its times in UTC. The last bar that trades
    have built is forecast from as it stands, but stays open: if an update brings more of its trades, its
    records are replaced.

    Examples
    --------
    >>> import streamer
    >>> bars = streamer.read(streamer.sample("ecb_rates"), symbol="EURUSD")
    >>> run = streamer.replay(bars[:300], models=["rls-ts"])
    >>> len(run.update(bars[300:305])), len(run.forecasts), len(run.latest)
    (5, 305, 1)
    """

    def __init__(self, step: Step, keywords: Keywords, regressors: Mapping[str, Any], kind: str) -> None:
        self._regressors, self._kind = regressors, kind
        self._options = keywords.values(ReadSettings) | keywords.values(RunSettings)
        # The state has these now.
        self._options |= dict.fromkeys(("actions", "announcements"))
        self._timings, self._before = Timings(), step.before
        self._records: list[Batch] = []
        self._rejected: list[RejectedRow] = []
        self._accept(step)

    @property
    def settings(self) -> Settings:
        """Everything that shapes these forecasts."""
        return self._step.engine.settings

    @property
    def latest(self) -> Any:
        """Each symbol's newest forecast for each target and horizon. If any is `stale`, a column says so."""
        engine = self._step.engine
        records = [record for symbol in sorted(engine.symbols) for record in engine.latest(symbol)]
        table = self._table([Batch.of_records(records)])
        if stale := set(engine.stale()):
            table["stale"] = np.array([symbol in stale for symbol in table["symbol"]])
        return frames.frame(table, self._kind)

    @property
    def forecasts(self) -> Any:
        """Every record since `replay` or `resume`, in the order in which they were made."""
        return frames.frame(self._table(self._batches()), self._kind)

    @property
    def outcomes(self) -> Any:
        """`forecasts`, with the `actual` value that followed each. It is missing until its bar has come."""
        table = self._table(self._batches())
        times = {name: table[name].astype("M8[ns]").view("i8") for name in ("time", "target_time")}
        return frames.frame(table | {"actual": actual_values(table | times)}, self._kind)

    @property
    def scores(self) -> Any:
        """A row for each symbol, target, horizon and model. The model `forecast` is the published one."""
        return frames.frame(frames.score_table(self._step.engine.scoreboard()), self._kind)

    @property
    def rejected(self) -> Any:
        """The rows that were not used: their `source`, `line` (counted from 1), `reason` and `detail`."""
        return frames.frame(frames.rejection_table(self._rejected), self._kind)

    def update(self, source: Any, *, progress: bool = True, **settings: Any) -> Any:
        """Go on with later trades or bars, and return the rows of `forecasts` that are new or changed.

        After an error or Ctrl-C the result is as it was.

        Parameters
        ----------
        source
            As for `replay`.
        progress
            Whether to show progress on a terminal or in a notebook.
        **settings
            How to read and run this source, where that differs from the first call.
        """
        given, keywords = Source(source), Keywords(self._options | settings)
        step = take_step(given, self._step.state, keywords, self._regressors, progress)
        # A warning may be set to raise, so it comes before any change.
        step.rejections.warn(SEE_REJECTED, stacklevel=2)
        new = frames.without(
            self._table(step.records + step.provisional), self._table(self._step.provisional)
        )
        kind = self._kind if len(given.paths) == len(given.inputs) else given.kind
        table = frames.frame(new, kind)
        self._kind = kind
        self._accept(step)
        return table

    def drop(self, symbols: Iterable[str] | str) -> Self:
        """Forget these symbols. Their past records stay in `forecasts`. It returns this result.

        Examples
        --------
        >>> import streamer
        >>> run = streamer.replay(streamer.read(streamer.sample("ecb_rates")).head(90), models=["rls-ts"])
        >>> "EURUSD" in set(run.drop(["EURUSD"]).latest.symbol)
        False
        """
        return self._change(changing.dropping(symbols))

    def rename(self, mapping: Mapping[str, str]) -> Self:
        """Let symbols go on unchanged under new names, given by the old ones. It returns this result.

        Examples
        --------
        >>> import streamer
        >>> bars = streamer.read(streamer.sample("ecb_rates"), symbol="EURUSD").head(30)
        >>> streamer.replay(bars, models=["rls-ts"]).rename({"EURUSD": "6E"}).latest.symbol.tolist()
        ['6E']
        """
        return self._change(changing.renaming(mapping))

    def add(
        self, *, targets: Any = None, horizons: Any = None, levels: Any = None, quantiles: Any = None
    ) -> Self:
        """Forecast these too. What is added warms up, and the rest goes on unchanged. It returns this result.

        Examples
        --------
        >>> import streamer
        >>> bars = streamer.read(streamer.sample("ecb_rates"), symbol="EURUSD")
        >>> run = streamer.replay(bars[:30], models=["rls-ts"]).add(horizons=[5])
        >>> run.update(bars[30:31]).horizon.tolist()
        [1, 5]
        """
        more = {"targets": targets, "horizons": horizons, "levels": levels, "quantiles": quantiles}
        return self._change(changing.adding(**more))

    def schedule(
        self, quantity: float | None = None, *, orders: Any = None, symbol: str | None = None, **terms: Any
    ) -> Any:
        """The slices of VWAP orders from here on, as `streamer.schedule` gives them, but with no record.

        `remaining-volume` must be among the targets.

        Parameters
        ----------
        quantity, orders
            How much to trade in each symbol, or a table of orders.
        symbol
            The one symbol to trade `quantity` of.
        **terms
            `side`, `start`, `end`, `done`, `lot`, `max_participation` and `close_share`.
        """
        terms["quantity"], reading = quantity, Keywords({"symbol": symbol}).build(ReadSettings)
        with naming_keywords():
            return as_frame(Scheduling(self._step.engine, orders, terms, reading, note), self._kind)

    def probability(
        self,
        symbol: str,
        below: float | None = None,
        above: float | None = None,
        horizon: int = 1,
        touch: bool = False,
    ) -> float:
        """The chance that the price ends beyond a bound, by the latest forecast.

        Parameters
        ----------
        symbol
            It must be ready, and `close` must be among the targets.
        below, above
            Prices. With both, it is the chance of passing either.
        horizon
            One of the run's horizons.
        touch
            Whether it is enough that a low or a high reaches the bound on the way.
        """
        return probability(self._step.engine, symbol, below, above, horizon, touch)

    def plot(
        self,
        symbols: str | Sequence[str] | None = None,
        *,
        target: str | None = None,
        bars: int | None = None,
    ) -> Any:
        """A plotly figure of the recent bars and the fan of forecasts ahead.

        Parameters
        ----------
        symbols
            One symbol or several. The default is the first six.
        target
            One target. The default is a panel for each.
        bars
            How many recent bars to draw, up to 256.
        """
        return plot_forecasts(self._step.engine, symbols, target, bars)

    def report(self, path: FilePath) -> None:
        """Write the HTML report, which works offline."""
        trace = Trace()
        for batch in self._batches():
            trace.extend(batch.by_symbol())
        run = self._run(trace)
        replace_file(expanded(path), render_report([run]).encode())

    def save(self, path: FilePath, *, allow_pickle: bool = False) -> None:
        """Write the state, for `resume` or `streamer replay --checkpoint`. It holds no past records.

        Parameters
        ----------
        path
            A file, which is replaced whole or not at all.
        allow_pickle
            Needed, here or in `replay`, if the state holds river's models, which only a pickle can keep.
        """
        allowed = allow_pickle or self._options.get("allow_pickle", False)
        with Engine(self.settings, regressors=self._regressors, allow_pickle=allowed) as engine:
            engine.require_snapshots()
        self._step.state.write(expanded(path))

    def __repr__(self) -> str:
        return plain_text(self._step.engine, self._run())

    def _repr_html_(self) -> str:
        return notebook_html(self._step.engine, self._run())

    def __getstate__(self) -> dict[str, Any]:
        """So that a result can be copied, or come back from another process."""
        return vars(self) | {"_step": self._step.state}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields)
        state = fields["_step"]
        self._step = idle_step(state, self._restored(state))

    def _batches(self) -> list[Batch]:
        return self._records + self._step.provisional

    def _restored(self, state: ReplayState) -> Engine:
        return state.restore({}, regressors=self._regressors, allow_pickle=True)

    def _change(self, change: changing.Change) -> Self:
        state = self._step.state
        with naming_keywords(), self._restored(state) as stored:
            engine, carryover = change(stored, state.carryover)
            self._step = idle_step(ReplayState.of(engine, state.inputs, carryover), engine)
        return self

    def _run(self, trace: Trace | None = None) -> Run:
        engine, comparison = self._step.engine, RunningComparison()
        for batch in self._batches():
            comparison.extend(each for each in batch.by_symbol() if each.symbol in engine.symbols)
        return Run.of("Replay", engine, self._timings, trace, self._before, comparison.comparisons())

    def _table(self, batches: list[Batch]) -> Columns:
        engine = self._step.engine
        cells = forecast_columns(engine.settings, engine.model_names, engine.column_names)
        del cells["latency_ms"]
        # A notebook shows only the first columns of a wide frame.
        first = {name: cells[name] for name in ("symbol", "time", "target", "horizon", "target_time")}
        return forecast_table(Batch.chained(batches, engine.settings.targets), first | cells)

    def _accept(self, step: Step) -> None:
        self._step = step
        self._records += step.records
        # Workers report their rejections later than the reader does.
        self._rejected += sorted(step.rejections.rows, key=lambda row: (row[0], row[1], row[2].reason))
        self._timings.merge(step.timings)
