"""Parquet and Feather files, through the `parquet` extra. A row's number stands for its line."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from streamer.errors import StreamerError, missing_extra
from streamer.files.reading.cells.typed import Stored
from streamer.files.reading.containers.compression import damaged
from streamer.files.reading.formats.frame import pandas_column, rows_per_block, typed_column
from streamer.files.reading.spool import Lookahead
from streamer.files.reading.table import Block, Cells, Header, RawTable
from streamer.text import NAME_WIDTH

PARQUET = b"PAR1"
_FEATHER, _OLD_FEATHER, _ARROW_STREAM = b"ARROW1", b"FEA1", b"\xff\xff\xff\xff"
FEATHER = (_FEATHER, _OLD_FEATHER, _ARROW_STREAM)
_PERIOD = "pandas.period"

_Batches = Iterator[tuple[Any, float]]
"""Arrow's record batches, each with the share of the file that it completes."""


def read_parquet(file: Path | IO[bytes]) -> RawTable:
    def batches() -> _Batches:
        done = 0
        with parquet:
            for batch in parquet.iter_batches(rows_per_block(len(names)), use_threads=False):
                done += batch.num_rows
                yield batch, done / max(total, done, 1)

    with _reading("Parquet"):
        from pyarrow.parquet import ParquetFile

        parquet = ParquetFile(file, buffer_size=1 << 16, pre_buffer=False)
        names, total = parquet.schema_arrow.names or [""], parquet.metadata.num_rows
    return RawTable(Header(names), Lookahead(_blocks("Parquet", batches())), has_footer=False)


def read_feather(file: Path | IO[bytes], start: bytes) -> RawTable:
    """`start` is the file's first bytes."""
    with _reading("Feather"):
        from pyarrow import feather, ipc

        if not isinstance(file, Path):
            file.seek(0)
        if start.startswith(_FEATHER):
            opened = ipc.open_file(file)
            count = opened.num_record_batches
            batches = ((opened.get_batch(index), (index + 1) / count) for index in range(count))
        elif start.startswith(_OLD_FEATHER):
            opened = feather.read_table(file)
            batches = ((batch, 1.0) for batch in opened.to_batches())
        else:
            opened = ipc.open_stream(file)
            batches = ((batch, 0.0) for batch in opened)
        header = Header(opened.schema.names or [""])
    return RawTable(header, Lookahead(_blocks("Feather", batches)), has_footer=False)


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        from pyarrow import ArrowException
    except ImportError:
        raise missing_extra(f"reading {kind}", "parquet") from None
    try:
        yield
    except UnicodeDecodeError as error:
        name = error.object[:NAME_WIDTH].decode(errors="replace")
        raise StreamerError(
            f"the name {name!r} is not UTF-8, as {kind} requires; rename that column, or copy the file again"
        ) from None
    except (ArrowException, OSError, ValueError):
        raise damaged(kind) from None


def _blocks(kind: str, batches: _Batches) -> Iterator[Block]:
    done = 0
    with _reading(kind):
        for batch, progress in batches:
            step = rows_per_block(batch.num_columns)
            for start in range(0, batch.num_rows, step):
                part = batch.slice(start, step)
                lines = np.arange(done + 1, done + part.num_rows + 1)
                done += part.num_rows
                columns = zip(part.columns, part.schema, strict=True)
                yield Block([_periods(one, field) or _cells(one) for one, field in columns], lines, progress)


def _cells(column: Any) -> Cells:
    import narwhals as nw
    import pyarrow as pa

    if typed := typed_column(nw.from_native(pa.chunked_array([column]), series_only=True)):
        return typed
    if pa.types.is_nested(column.type):
        return ["" if value is None else str(value) for value in column.to_pylist()]
    try:
        cells = list(column.cast(pa.string()).fill_null("").to_pylist())
    except (pa.ArrowException, ValueError):
        return [""] * len(column)
    return [cell and Stored(cell) for cell in cells] if pa.types.is_decimal(column.type) else cells


def _periods(column: Any, field: Any) -> Cells | None:
    """pandas stores a period as a count from 1970, and its length beside the column."""
    if getattr(field.type, "extension_name", "") == _PERIOD:
        length, column = field.type.freq, column.storage
    elif (field.metadata or {}).get(b"ARROW:extension:name") == _PERIOD.encode():
        length = json.loads(field.metadata[b"ARROW:extension:metadata"])["freq"]
    else:
        return None
    import pandas as pd

    periods = pd.PeriodIndex.from_ordinals(column.fill_null(pd.NaT.value).to_numpy(), freq=length)
    return pandas_column(periods.to_series())
