"""`streamer.risk`, and what it returns."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from streamer.api.replaying import all_regressors
from streamer.config import Settings
from streamer.config.keywords import FilePath, Keywords, expanded, naming_keywords, note
from streamer.config.reading import ReadSettings
from streamer.config.running import RunSettings
from streamer.desk.risk.assessment import Assessment
from streamer.engine.core import Engine
from streamer.errors import UsageError
from streamer.files.checkpoint import locked
from streamer.files.frames import frame
from streamer.files.outputs import replace_file
from streamer.files.sources import Source
from streamer.playback import assessing
from streamer.playback.assessing import Assessing
from streamer.playback.step import stored_step, take_step
from streamer.report.risk import render_risk, risk_text


class Risk:
    """What `streamer.risk` found. In each frame the book's rows come first, and have no `symbol`.

    Losses are positive, and in the money of the positions.
    """

    def __init__(self, found: Assessment, settings: Settings, kind: str) -> None:
        self._found, self._settings, self._kind = found, settings, kind

    @property
    def latest(self) -> Any:
        """For each symbol and horizon: `value`, `var`, `es`, `volatility`, `contribution` and `beta`."""
        return frame(assessing.latest_table(self._found), self._kind)

    @property
    def history(self) -> Any:
        """For each bar, symbol and horizon: `var`, `es` and the `loss` that followed, at today's values."""
        return frame(assessing.history_table(self._found), self._kind)

    @property
    def backtest(self) -> Any:
        """For each symbol and horizon: the breaches beside those expected, and the tests of them."""
        return frame(assessing.backtest_table(self._found), self._kind)

    @property
    def notes(self) -> list[str]:
        """How symbols with missing bars were treated."""
        return list(self._found.notes)

    def report(self, path: FilePath) -> None:
        """Write an HTML page, which works offline, of the losses against their limits."""
        replace_file(expanded(path), render_risk(self._found, self._settings).encode())

    def __repr__(self) -> str:
        return risk_text(self._found, self._settings)


def risk(
    source: Any = None,
    positions: Any = None,
    confidence: float = 0.99,
    horizons: Any = None,
    since: Any = None,
    until: Any = None,
    *,
    benchmark: str | None = None,
    checkpoint: FilePath | None = None,
    regressors: Mapping[str, Any] | None = None,
    progress: bool = True,
    **settings: Any,
) -> Risk:
    """The value at risk and expected shortfall of each position and of their book, with a backtest.

    Currencies are not converted.

    Parameters
    ----------
    source
        As for `replay`.
    positions
        A dictionary of values in money, negative for a short, or a file or frame of `symbol` and `value` or
        `quantity`. Without it, each symbol is a long position of 1.
    confidence
        How often the loss should stay within the value at risk, up to 0.999.
    horizons
        Over how many bars. The default is 1, or those of the checkpoint.
    since, until
        Dates or times. The backtest covers the figures from the one to the other.
    benchmark
        The symbol that betas are to. The default is the book.
    checkpoint
        A state to go on from, so that `source` needs only new bars, and to save to. With no source, it is
        only read.
    regressors, progress, **settings
        As for `replay`.

    Examples
    --------
    >>> import streamer
    >>> bars = streamer.read(streamer.sample("ecb_rates")).tail(4000)
    >>> found = streamer.risk(bars, {"EURUSD": 1e6, "GBPUSD": -4e5}, models=["quick-ridge"])
    >>> book, *symbols = found.latest.itertuples()
    >>> 0 < book.var < book.es, round(sum(each.contribution for each in symbols) / book.es, 9)
    (True, 1.0)
    """
    keywords = Keywords(settings)
    own = all_regressors(keywords, regressors)
    if horizons is None:
        horizons = keywords.values(Settings).get("horizons")
    asked = {"positions": positions, "confidence": confidence, "horizons": horizons, "benchmark": benchmark}
    job = Assessing(asked | {"since": since, "until": until}, keywords.build(ReadSettings), note)
    path = None if checkpoint is None else expanded(checkpoint)
    if source is None and path is None:
        raise UsageError("give a source of trades or bars, or a checkpoint")
    with contextlib.nullcontext() if path is None or source is None else locked(path):
        is_resumed = path is not None and (source is None or Path(path).exists())
        others = {name: value for name, value in settings.items() if name not in ("horizon", "target")}
        keywords = Keywords(others | job.settings(keywords.values(Settings), is_resumed))
        step = stored_step(str(path), keywords, own, progress) if is_resumed else None
        if source is None:
            assert step is not None
            with naming_keywords():
                job.watch(step.engine)
                return Risk(job.finish(step.engine), step.engine.settings, "pandas")
        given = Source(source)
        step = take_step(given, None if step is None else step.state, keywords, own, progress, job.watch)
        step.rejections.warn("", stacklevel=2)
        with naming_keywords():
            found = job.finish(step.engine)
        if path is not None:
            allowed = keywords.build(RunSettings).allow_pickle
            with Engine(step.engine.settings, regressors=own, allow_pickle=allowed) as engine:
                engine.require_snapshots()
            step.state.store(path)
    return Risk(found, step.engine.settings, given.kind)
