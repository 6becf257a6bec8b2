"""`streamer.replay` and `streamer.resume`."""

from collections.abc import Mapping
from typing import Any

from streamer.api.result import SEE_REJECTED, Result
from streamer.config import Settings
from streamer.config.keywords import FilePath, Keywords, expanded
from streamer.errors import UsageError
from streamer.files.sources import Source
from streamer.playback.regressors import copyable, split_models
from streamer.playback.step import stored_step, take_step


def replay(
    source: Any, *, regressors: Mapping[str, Any] | None = None, progress: bool = True, **settings: Any
) -> Result:
    """Forecast from every bar of a source in turn, each time from the past alone, as a live run would.

    Rows that cannot be used raise a `RejectedRowsWarning`. If most cannot, it is a `StreamerError`.

    Parameters
    ----------
    source
        Trades or bars: a path, a pandas or polars frame, a dictionary of frames by symbol, or several.
    regressors
        River regressors by name, to run beside the `models`.
    progress
        Whether to show progress on a terminal or in a notebook.
    **settings
        The fields of `Settings`, such as `targets`, `horizons` and `levels`; those that say how to read,
        such as `columns` and `symbol`; and `workers`, `threads`, `close_last_bar` and `allow_pickle`.
        `actions` and `announcements` are paths or frames of what is known ahead, such as splits.

    Examples
    --------
    >>> import streamer
    >>> bars = streamer.read(streamer.sample("ecb_rates"), symbol="EURUSD").tail(300)
    >>> run = streamer.replay(bars, horizons=[1, 5], models=["rls-ts"])
    >>> run.latest[["symbol", "target", "horizon", "ready"]]
       symbol target  horizon  ready
    0  EURUSD  close        1   True
    1  EURUSD  close        5   True
    """
    given, keywords = Source(source), Keywords(settings)
    own = all_regressors(keywords, regressors)
    step = take_step(given, None, keywords, own, progress)
    step.rejections.warn(SEE_REJECTED, stacklevel=2)
    return Result(step, keywords, own, given.kind)


def resume(
    path: FilePath,
    *,
    regressors: Mapping[str, Any] | None = None,
    progress: bool = True,
    **settings: Any,
) -> Result:
    """The result that `Result.save` or `streamer replay --checkpoint` stored, ready for `update`.

    Its `latest`, `scores` and `plot` are as they were, and its `forecasts` begin here. Frames are pandas'
    until an update brings a polars frame.

    Parameters
    ----------
    path
        The stored state.
    regressors
        The same regressors as the stored run had, if any. They need `allow_pickle=True`.
    progress
        Whether to show progress, if the models have to be compiled.
    **settings
        As for `replay`. Those that shape forecasts are stored, and one that contradicts them is an error.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import streamer
    >>> bars = streamer.read(streamer.sample("ecb_rates"), symbol="EURUSD")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     streamer.replay(bars[:300], models=["rls-ts"]).save(pathlib.Path(folder) / "state")
    ...     run = streamer.resume(pathlib.Path(folder) / "state")
    >>> run.update(bars[300:301]).ready.tolist()
    [True]
    """
    keywords = Keywords(settings)
    own = all_regressors(keywords, regressors)
    step = stored_step(expanded(path), keywords, own, progress)
    return Result(step, keywords, own, "pandas")


def all_regressors(keywords: Keywords, regressors: Mapping[str, Any] | None) -> dict[str, Any]:
    if regressors is not None and not isinstance(regressors, Mapping):
        raise UsageError('regressors must be a dictionary by name, such as {"mine": LinearRegression()}')
    _, named = split_models(keywords.values(Settings))
    return copyable(named | dict(regressors or {}))
