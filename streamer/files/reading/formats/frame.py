"""A pandas or polars frame as a table. Its index comes first, as in a file that it would write."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from streamer.errors import StreamerError
from streamer.files.reading.cells.names import count_known, role_of
from streamer.files.reading.cells.typed import NumberColumn, Stored, TimeColumn
from streamer.files.reading.spool import Lookahead
from streamer.files.reading.table import Block, Cells, Flags, Header, Ints, NoTableError, RawTable
from streamer.times import LATEST

_BLOCK_CELLS = 100_000
_LEAST_ROWS = 256
_FIRST_DATE = 19_000_101
_LONGEST_HOURS = timedelta(hours=23)


def is_frame(source: object) -> bool:
    """Whether `source` is a DataFrame or a Series of pandas or polars, or a table of Arrow."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    return bool(libraries & {"pandas", "polars", "pyarrow"}) and (
        hasattr(type(source), "columns") or hasattr(type(source), "to_frame")
    )


def rows_per_block(width: int) -> int:
    return max(_BLOCK_CELLS // max(width, 4), _LEAST_ROWS)


def read_frame(frame: Any) -> RawTable:
    """A row's position, counted from 1, stands for its line."""
    # Loading narwhals would add a tenth of a second to the reading of every text file.
    import narwhals as nw

    if nw.dependencies.is_into_series(frame):
        frame = frame.to_frame("close" if frame.name in (None, "", 0) else frame.name)
    if nw.dependencies.is_pandas_dataframe(frame):
        header, parts = _from_pandas(frame)
        columns = list(map(pandas_column, parts))
    else:
        try:
            eager = nw.from_native(frame).lazy().collect()
        except TypeError:
            raise StreamerError(f"a {type(frame).__name__} is not a DataFrame or a Series") from None
        header, columns = Header(eager.columns), list(map(_column, eager.iter_columns()))
    if not columns or not len(columns[0]):
        raise NoTableError("it is empty")
    return RawTable(header, Lookahead(_blocks(columns)), has_footer=False)


def _from_pandas(frame: Any) -> tuple[Header, list[Any]]:
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    levels = [level for level in levels if not _counts_rows(level)]
    parts = [level.to_series() for level in levels] + [column for _, column in frame.items()]
    index = [_text(level.name) for level in levels]
    labels = [list(map(_text, frame.columns.get_level_values(n))) for n in range(frame.columns.nlevels)]
    if frame.columns.tolist() == list(range(len(frame.columns))):
        return Header([""] * len(parts)), parts
    # Of several rows of names, the one that holds the fields may stand above the tickers or below.
    fields = max(labels, key=lambda row: count_known(set(row)))
    others = [row for row in labels if row is not fields]
    others = [row for row in others if len(set(row) - {""}) > 1] or others[-1:]
    tickers = [" ".join(filter(None, words)) for words in zip(*others, strict=True)]
    if not tickers and role_of(_text(frame.columns.name))[0] == "symbol" and levels:
        fields, tickers = ["close"] * len(fields), fields
    if not tickers:
        return Header(index + fields), parts
    # A column that `reset_index` made has its name in the top row alone.
    names = [field or ticker for field, ticker in zip(fields, tickers, strict=True)]
    tickers = [ticker if field else "" for field, ticker in zip(fields, tickers, strict=True)]
    return Header(index + names, [""] * len(index) + tickers), parts


def pandas_column(part: Any) -> Cells:
    """A period stands at its start, as a month does in text, and an interval at its end."""
    import narwhals as nw

    if part.dtype.name.startswith("interval"):
        part = part.array.right.to_series()
    elif part.dtype.name.startswith("period"):
        starts = part.dt.start_time
        part = (
            starts.dt.strftime("%Y-%m-%d") if (part.dt.end_time - starts > _LONGEST_HOURS).any() else starts
        )
    return _column(nw.from_native(part, series_only=True))


def _column(series: Any) -> Cells:
    return typed_column(series) or _text_column(series)


def _counts_rows(level: Any) -> bool:
    return level.name is None and level.dtype.kind in "iu" and not level.min() >= _FIRST_DATE


def typed_column(series: Any) -> NumberColumn | TimeColumn | None:
    """A series of narwhals as it is, if it holds numbers or times."""
    import narwhals as nw

    kind = series.dtype
    if kind.is_integer() or kind.is_float():
        missing = np.asarray(series.is_null().to_numpy(), bool)
        return NumberColumn((series.fill_null(0) if missing.any() else series).to_numpy(), missing)
    if kind == nw.Datetime and kind.time_zone:
        clock, missing = _nanoseconds(series.dt.replace_time_zone(None))
        utc, _ = _nanoseconds(series.dt.convert_time_zone("UTC").dt.replace_time_zone(None))
        return TimeColumn(clock, clock - utc, missing, dates=False)
    if kind in (nw.Datetime, nw.Date):
        clock, missing = _nanoseconds(series)
        return TimeColumn(clock, None, missing, dates=kind == nw.Date)
    return None


def _nanoseconds(series: Any) -> tuple[Ints, Flags]:
    """The times, and which are missing or beyond what 64 bits of nanoseconds hold."""
    times = series.to_numpy()
    if times.dtype.kind != "M":
        times = np.array(series.to_list(), "M8[us]")
    unit = int(np.timedelta64(1, np.datetime_data(times.dtype)[0]) // np.timedelta64(1, "ns"))  # type: ignore[call-overload]
    counts = times.view(np.int64)
    missing = np.isnat(times) | (np.abs(counts) > LATEST // unit)
    return np.where(missing, 0, counts) * unit, missing


def _text_column(series: Any) -> Cells:
    cells: list[Any] = series.to_list()
    for row in np.flatnonzero(series.is_null().to_numpy()).tolist():
        cells[row] = ""
    return cells if set(map(type, cells)) == {str} else list(map(_text, cells))


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        return str(value).removeprefix("0 days ")
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else Stored(value) if isinstance(value, float | Decimal) else str(value)


def _blocks(columns: list[Cells]) -> Iterator[Block]:
    count, step = len(columns[0]), rows_per_block(len(columns))
    for start in range(0, count, step):
        end = min(start + step, count)
        yield Block([column[start:end] for column in columns], np.arange(start + 1, end + 1), end / count)
