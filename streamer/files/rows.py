"""Bars and forecasts as rows of a table, and as lines of CSV."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from streamer.config import Settings
from streamer.engine.columns import NO_TIME
from streamer.engine.scoring.scoreboard import BASELINE
from streamer.events import Bar, Forecast
from streamer.files.batch import Batch, Part
from streamer.text import printable
from streamer.times import format_time

BAR_NUMBERS = ("open", "high", "low", "close", "volume", "vwap")
BAR_HEADER = ",".join(("time", "symbol", *BAR_NUMBERS)).encode() + b"\n"

Columns = dict[str, NDArray[Any]]
Cells = Callable[[Part], Any]
"""Gives one column for a part's bars and horizons, or what broadcasts to that. NaN is missing."""

_TYPES = {
    "symbol": "O",
    "target": "O",
    "horizon": "i8",
    "ready": "?",
    "revised": "?",
    "time": "M8[us]",
    "target_time": "M8[us]",
}
# Between these, JSON writes a float just as Python does.
_PLAIN_FROM, _PLAIN_BELOW = 1e-4, 1e16
_ROWS_AT_ONCE = 4096


def bar_row(bar: Bar) -> bytes:
    numbers = (bar.open, bar.high, bar.low, bar.close, bar.volume, bar.vwap)
    cells = ["" if number is None else str(number) for number in numbers]
    return f"{format_time(bar.time)},{text_cell(bar.symbol)},{','.join(cells)}\n".encode()


def forecast_columns(
    settings: Settings, models: Sequence[str], all_models: Sequence[str]
) -> dict[str, Cells]:
    """Each column's name, and how to get its cells.

    `models` are the one-step models. The columns that every run has keep their places, up to `latency_ms`.
    """
    columns: dict[str, Cells] = {
        "symbol": _symbols,
        "time": partial(_times, "time"),
        "target": partial(_field, "target"),
        "horizon": partial(_field, "horizons"),
        **{name: partial(_field, name) for name in ("observed", "forecast")},
        **{name: partial(_bounds, settings.level, end) for end, name in enumerate(("lower", "upper"))},
        "level": _level,
        **{name: partial(_field, name) for name in ("baseline", "ready")},
    }
    if settings.target == "volume":
        columns["expected"] = partial(_extras, "expected")
    columns |= _model_columns(models, (*models, BASELINE))
    columns |= {"latency_ms": partial(_extras, "latency_ms"), "target_time": partial(_times, "target_time")}
    if "volume" in settings.targets:
        columns["expected"] = partial(_extras, "expected")
    if "remaining-volume" in settings.targets:
        columns["schedule"] = partial(_extras, "schedule")
    for level in settings.levels if len(settings.levels) > 1 else ():
        for end, name in enumerate(("lower", "upper")):
            columns[f"{name}:{level}"] = partial(_bounds, level, end)
    columns |= _model_columns(all_models, all_models)
    for probability in settings.quantiles:
        for end, name in enumerate(("quantile", "shortfall")):
            columns[f"{name}:{probability}"] = partial(_tails, probability, end)
    if settings.revisable:
        columns["revised"] = _revised
    return columns


def forecast_table(batch: Batch, columns: Mapping[str, Cells]) -> Columns:
    """A row for each record. Times are in microseconds."""
    order, table = batch.order(), {}
    for name, cells in columns.items():
        column, end = np.empty(len(order), _TYPES.get(name, "f8")), 0
        for part in batch.parts:
            like = part.columns.forecast
            column[end : end + like.size].reshape(like.shape)[:] = cells(part)
            end += like.size
        table[name] = column[order]
    return table


def csv_header(columns: Iterable[str]) -> bytes:
    return (",".join(map(text_cell, columns)) + "\n").encode()


def microseconds(nanoseconds: NDArray[np.int64]) -> NDArray[Any]:
    return np.where(nanoseconds == NO_TIME, NO_TIME, nanoseconds // 1000).view("M8[us]")


def iso_times(column: NDArray[Any], quote: str = "", missing: str = "") -> list[bytes]:
    """Times in microseconds as ISO 8601, with a fraction only where there is one."""
    times, which = np.unique(column, return_inverse=True)
    text = quote + f"Z{quote},{quote}".join([*np.datetime_as_string(times).tolist(), ""])
    cells = text.replace(".000000", "").replace(f"{quote}NaTZ{quote}", missing).encode().split(b",")
    return list(map(cells.__getitem__, which.tolist()))


def csv_lines(columns: Mapping[str, Cells], batch: Batch) -> list[bytes]:
    """A line for each record, without its end."""
    table, lines = forecast_table(batch, columns).values(), list[bytes]()
    for piece in pieces_of(len(batch)):
        lines += map(b",".join, zip(*(csv_cells(column[piece]) for column in table), strict=True))
    return lines


def pieces_of(rows: int) -> list[slice]:
    """Text takes many times the memory of its numbers, so it is made for only so many rows at once."""
    return [slice(start, start + _ROWS_AT_ONCE) for start in range(0, rows, _ROWS_AT_ONCE)]


def csv_cells(column: NDArray[Any]) -> list[bytes]:
    if column.dtype.kind == "O":
        texts = column.tolist()
        return list(map({text: text_cell(text or "").encode() for text in set(texts)}.__getitem__, texts))
    if column.dtype.kind == "M":
        return iso_times(column)
    # This is several times as fast as `str`.
    numbers = column.tolist()
    cells = msgspec.json.encode(numbers)[1:-1].replace(b"null", b"").split(b",")
    size = np.abs(column)
    for row in np.flatnonzero(((size > 0) & (size < _PLAIN_FROM)) | (size >= _PLAIN_BELOW)).tolist():
        cells[row] = str(numbers[row]).encode()
    return cells


def _model_columns(models: Iterable[str], weighted: Iterable[str]) -> dict[str, Cells]:
    taken = Forecast.__struct_fields__
    columns: dict[str, Cells] = {
        f"model:{name}" if name in taken else name: partial(_of_model, "values", name) for name in models
    }
    return columns | {f"weight:{name}": partial(_of_model, "weights", name) for name in weighted}


def _symbols(part: Part) -> Any:
    return np.repeat(np.array(part.symbols, object), part.counts)[:, None]


def _level(part: Part) -> float:
    return part.columns.levels[0]


def _field(name: str, part: Part) -> Any:
    value = getattr(part.columns, name)
    return value.reshape(len(value), -1) if isinstance(value, np.ndarray) else np.array(value, object)


def _times(name: str, part: Part) -> Any:
    return microseconds(_field(name, part))


def _extras(name: str, part: Part) -> Any:
    return part.columns.extras.get(name, np.nan)


def _revised(part: Part) -> Any:
    return part.columns.extras.get("revised", False)


def _of_model(field: str, name: str, part: Part) -> Any:
    table, models = getattr(part.columns, field), part.columns.models
    if name == BASELINE and field == "weights":
        return table[:, :, -1]
    place = next((names.index(name) for names in models if name in names), 0)
    return np.where([name in names for names in models], table[:, :, place], np.nan)


def _bounds(level: float, end: int, part: Part) -> Any:
    return _once_ready(part, part.columns.bounds, part.columns.levels, level, end)


def _tails(probability: float, end: int, part: Part) -> Any:
    return _once_ready(part, part.columns.quantiles, part.columns.probabilities, probability, end)


def _once_ready(part: Part, pairs: NDArray[Any], keys: Sequence[float], key: float, end: int) -> Any:
    if key not in keys:
        return np.nan
    return np.where(part.columns.ready, pairs[:, :, keys.index(key), end], np.nan)


def text_cell(text: str) -> str:
    """A user's text as a cell that a spreadsheet will not run and a terminal will not obey."""
    if text.isalnum():
        return text
    text = printable(text)
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text
    # A semicolon is quoted too: spreadsheets in many locales would start a new cell after it.
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in '",;') else text
