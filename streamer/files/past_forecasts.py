"""Reading back the records of a run, from what `--out` wrote or from a result's frame."""

import csv
import io
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
import numpy as np
import pandas
from numpy.typing import NDArray

from streamer.errors import StreamerError
from streamer.files.reading.chunks import blaming
from streamer.files.reading.containers.compression import unpack
from streamer.files.reading.containers.encoding import TextDecoder
from streamer.files.reading.containers.inputs import PiecesFile, open_input
from streamer.files.reading.containers.lines import Text, read_lines
from streamer.files.reading.formats.arrow import PARQUET
from streamer.files.rows import Columns
from streamer.text import NAME_WIDTH

_NAMES, _TIMES = ("symbol", "target"), ("time", "target_time")
_NUMBERS = ("horizon", "level", "observed", "forecast", "baseline", "lower", "upper")
_COLUMNS = (*_NAMES, *_TIMES, *_NUMBERS)
_MAY_BE_EMPTY = ("target_time", "lower", "upper")
_SEPARATORS = ",;\t"
_ADVICE = "give what `streamer replay --out` wrote, or a result's `forecasts`"

_Line = msgspec.defstruct("_Line", [(name, str | float | None, None) for name in _COLUMNS], gc=False)


def read_forecasts(path: str) -> Columns:
    """The columns that a comparison needs, from JSON lines, CSV or Parquet, which may be compressed."""
    with blaming(path):
        parts = [frame_columns(frame) for frame in _frames(path)]
        if not sum(len(part["time"]) for part in parts):
            raise StreamerError(f"it holds no forecast; {_ADVICE}")
    return {name: np.concatenate([part[name] for part in parts]) for name in _COLUMNS}


def frame_columns(frame: Any) -> Columns:
    """The same from a pandas or polars frame. Times are in nanoseconds, and a missing number is NaN."""
    if lacking := [name for name in _COLUMNS if name not in frame.columns]:
        raise StreamerError(f"it has no column {lacking[0]}; {_ADVICE}")
    return {name: _typed(name, frame[name]) for name in _COLUMNS}


def _typed(name: str, column: Any) -> NDArray[Any]:
    cells = column if isinstance(column, pandas.Series) else pandas.Series(column.to_numpy())
    values: NDArray[Any]
    if name in _NAMES:
        # One string for each name, however many rows have it.
        codes, names = pandas.factorize(cells)
        is_wrong, values = codes < 0, np.array([*map(str, names), ""], object)[codes]
    elif name in _TIMES:
        times = pandas.to_datetime(cells, errors="coerce", utc=True, format="ISO8601")
        is_wrong, values = times.isna().to_numpy(), times.to_numpy("M8[ns]").view(np.int64)
    else:
        values = pandas.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        is_wrong = ~np.isfinite(values)
        if name == "horizon":
            is_wrong |= (values < 1) | (values != values.round())
        elif name == "level":
            is_wrong |= (values <= 0) | (values >= 1)
    if name in _MAY_BE_EMPTY:
        is_wrong = is_wrong & cells.notna().to_numpy()
    if is_wrong.any():
        cell = cells.iloc[is_wrong.argmax()]
        fault = f"has no {name}" if pandas.isna(cell) else f"has the {name} {str(cell)[:NAME_WIDTH]!r}"
        raise StreamerError(f"a record {fault}; {_ADVICE}")
    return values.astype(np.int64) if name == "horizon" else values


def _frames(path: str) -> Iterator[Any]:
    source = open_input(path)
    start, pieces, _ = unpack(source.pieces())
    if start.startswith(PARQUET):
        try:
            yield pandas.read_parquet(io.BytesIO(PiecesFile(pieces).readall()))
        except (ImportError, ValueError, OSError) as error:
            raise StreamerError(f"cannot read it as Parquet: {error}") from None
        return
    header = ""
    for text in read_lines(source, pieces, TextDecoder(start, None, lambda _: None)):
        if not header:
            header, _, body = text.text.lstrip().partition("\n")
        else:
            body = text.text
        if header.startswith("{"):
            yield pandas.DataFrame(map(msgspec.structs.astuple, _json_lines(text)), columns=_COLUMNS)
        elif header:
            yield _csv_rows(header, body)


def _json_lines(text: Text) -> Iterator[msgspec.Struct]:
    decoder = msgspec.json.Decoder(_Line)
    for number, line in enumerate(text.lines(), text.first_line):
        try:
            if line.strip():
                yield decoder.decode(line)
        except msgspec.MsgspecError as error:
            raise StreamerError(f"line {number} is not a record ({error}); {_ADVICE}") from None


def _csv_rows(header: str, body: str) -> Any:
    texts: Mapping[str, type] = dict.fromkeys((*_NAMES, *_TIMES), str)
    separator = max(_SEPARATORS, key=header.count)
    header = separator.join(name.strip().lower() for name in header.split(separator))
    try:
        frame = pandas.read_csv(
            io.StringIO(f"{header}\n{body}"),
            sep=separator,
            skipinitialspace=True,
            dtype=texts,
            keep_default_na=False,
            na_values=[""],
        ).dropna(how="all")
    except (ValueError, csv.Error) as error:
        raise StreamerError(f"cannot read it as CSV ({str(error).strip()}); {_ADVICE}") from None
    if "symbol" in frame:
        # The writer guards a symbol that starts like a spreadsheet's formula.
        frame["symbol"] = frame["symbol"].str.replace(r"^'(?=\s*[-=+@])", "", regex=True)
    return frame
