"""`streamer.compare`."""

import os
from collections.abc import Sequence
from datetime import UTC
from typing import Any

import numpy as np

from streamer.api.result import Result
from streamer.config.keywords import expanded
from streamer.desk.comparison.panel import Comparison
from streamer.desk.comparison.runs import compare_tables
from streamer.desk.period import Period
from streamer.errors import UsageError
from streamer.files.frames import Columns, frame
from streamer.files.past_forecasts import frame_columns, read_forecasts
from streamer.files.reading.chunks import blaming
from streamer.files.sources import library_of


def compare(run: Any, other: Any = None, since: Any = None, until: Any = None) -> Any:
    """Whether a run forecast better than another, or than its baseline.

    The frame has a row for each target and horizon of the whole panel, with no `symbol`, and then one for
    each symbol. The panel's test allows for symbols that move together.

    `error_ratio` is the run's error over the other's, and `low` and `high` bound it with 95% confidence.
    `p_value` and `verdict` follow. The columns that start with `interval_` say the same of the interval
    score, where a run alone is set beside a simple range.

    Parameters
    ----------
    run, other
        Each is a result of `replay`, its `forecasts`, or the path of what `streamer replay --out` wrote.
        Only the forecasts that both made are compared.
    since, until
        Dates or times. Only the forecasts made from the one to the other count.

    Examples
    --------
    >>> import streamer
    >>> bars = streamer.read(streamer.sample("ecb_rates")).tail(4000)
    >>> run = streamer.replay(bars, models=["quick-ridge"])
    >>> streamer.compare(run)[["scored", "verdict"]].head(1)
       scored       verdict
    0    3200  no different
    """
    period = Period.of(since, until, run.settings.zone if isinstance(run, Result) else UTC)
    table, kind = _records("run", run)
    found = compare_tables(table, None if other is None else _records("other", other)[0], period)
    return frame(comparison_table(found), kind)


def comparison_table(found: Sequence[Comparison]) -> Columns:
    types = {"symbol": object, "target": object, "horizon": np.int64, "scored": np.int64}
    columns = {name: np.array([getattr(each, name) for each in found], kind) for name, kind in types.items()}
    for part, prefix in (("error", ""), ("interval", "interval_")):
        for name in ("ratio", "low", "high", "p_value", "verdict"):
            values = [getattr(getattr(each, part), name) for each in found]
            header = f"{part}_ratio" if name == "ratio" else prefix + name
            columns[header] = np.array(values, object if name == "verdict" else float)
    return columns


def _records(name: str, given: Any) -> tuple[Columns, str]:
    """The columns, and the library whose frame goes back."""
    if isinstance(given, str | os.PathLike):
        return read_forecasts(expanded(given)), "pandas"
    table = given.forecasts if isinstance(given, Result) else given
    if (kind := library_of(table)) is None or not hasattr(table, "columns"):
        raise UsageError(
            f"{name} must be a result, a frame of forecasts or a path, not {type(given).__name__}"
        )
    with blaming(name):
        return frame_columns(table), kind
