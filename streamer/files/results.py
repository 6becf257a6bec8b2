"""Writing a finished table, such as a comparison or a backtest."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
from numpy.typing import NDArray

from streamer.errors import UsageError, missing_extra
from streamer.files.outputs import replace_file
from streamer.files.records import LineWriter
from streamer.files.rows import csv_cells, csv_header
from streamer.text import printable

_ENDINGS = (".csv", ".jsonl", ".parquet")
_ROWS_AT_ONCE = 20_000

_Columns = Mapping[str, NDArray[Any]]


def check_table_name(path: str | None) -> None:
    if path not in (None, "-") and Path(str(path)).suffix.lower() not in _ENDINGS:
        raise UsageError(f"--out {path}: the name must end in {', '.join(_ENDINGS)}, or be - for CSV")


def write_table(path: str, columns: _Columns) -> None:
    """In the format that the path's ending names. `None`, NaN and NaT are missing, and times are in UTC."""
    ending = Path(path).suffix.lower()
    if ending == ".parquet":
        replace_file(path, _parquet(columns))
        return
    writer = LineWriter(path, b"" if ending == ".jsonl" else csv_header(columns))
    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        part = [column[start : start + _ROWS_AT_ONCE] for column in columns.values()]
        if ending == ".jsonl":
            rows = [dict(zip(columns, row, strict=True)) for row in zip(*map(_plain, part), strict=True)]
            writer.add(msgspec.json.Encoder().encode_lines(rows))
        else:
            writer.add(b"".join(b",".join(row) + b"\n" for row in zip(*map(csv_cells, part), strict=True)))
        writer.flush()
    writer.close()


def _plain(column: NDArray[Any]) -> list[Any]:
    if column.dtype.kind == "M":
        return [cell.decode() or None for cell in csv_cells(column)]
    values: list[Any] = column.tolist()
    return [each and printable(each) for each in values] if column.dtype == object else values


def _parquet(columns: _Columns) -> bytes:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise missing_extra("writing Parquet", "parquet") from None
    arrays = {name: pyarrow.array(values, from_pandas=True) for name, values in columns.items()}
    for name, values in columns.items():
        if values.dtype.kind == "M":
            arrays[name] = arrays[name].cast(pyarrow.timestamp(arrays[name].type.unit, "UTC"))
    file = io.BytesIO()
    parquet.write_table(pyarrow.table(arrays), file)
    return file.getvalue()
