"""Writing a stream of records, each of them whole."""

import contextlib
import io
import os
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from streamer.errors import UsageError
from streamer.events import Forecast
from streamer.files.batch import Batch
from streamer.files.json_lines import json_line, json_lines
from streamer.files.outputs import sync_file, writing
from streamer.files.parquet import ParquetWriter
from streamer.files.rows import Cells, csv_header, csv_lines, pieces_of

_BATCH = 256


class LineWriter:
    """Writes lines in batches to a file, or to standard output for `-`.

    The first line, or `close`, opens the file, so a run that fails before then leaves an old one alone.
    """

    def __init__(self, path: str, header: bytes = b"") -> None:
        self._path = path
        self._header = header
        self._lines: list[bytes] = []
        self._file: io.FileIO | None = None
        self._written = 0

    def add(self, line: bytes) -> None:
        self._lines.append(line)
        if len(self._lines) >= _BATCH:
            self.flush()

    def flush(self) -> None:
        if self._lines:
            self._write()

    def sync(self) -> None:
        """See the lines so far onto the disk, if that is where they go."""
        self.flush()
        with writing(self._path):
            if self._file is not None:
                sync_file(self._file)

    def close(self) -> None:
        with writing(self._path), self._write():
            self.sync()

    def _write(self) -> io.FileIO:
        data, self._header, self._lines = b"".join((self._header, *self._lines)), b"", []
        with writing("standard output" if self._path == "-" else self._path):
            if self._file is None:
                standard = self._path == "-"
                self._file = io.FileIO(sys.stdout.fileno() if standard else self._path, "w", not standard)
            done = 0
            try:
                while done < len(data):
                    done += os.write(self._file.fileno(), memoryview(data)[done:])
            except OSError:
                # A full disk takes part of a line. Take that part back.
                if self._path != "-":
                    with contextlib.suppress(OSError):
                        self._file.truncate(self._written + data.rfind(b"\n", 0, done) + 1)
                raise
            self._written += done
        return self._file


Lines = Callable[[Batch], list[bytes]]
"""Gives a line for each record, without its end."""


class TextWriter(LineWriter):
    """Forecasts as lines. Whoever has the records may make their `lines`, and add those."""

    def __init__(self, path: str, header: bytes, lines: Lines) -> None:
        super().__init__(path, header)
        self.lines = lines

    def write(self, batch: Batch) -> None:
        self.add_lines(self.lines(batch))

    def add_lines(self, lines: list[bytes]) -> None:
        for piece in pieces_of(len(lines)):
            self.add(b"\n".join([*lines[piece], b""]))
            if piece.stop <= len(lines):
                self.flush()

    def write_records(self, records: list[Forecast]) -> None:
        if self.lines is json_lines:
            self.add_lines(list(map(json_line, records)))
        else:
            self.write(Batch.of_records(records))


ForecastWriter = TextWriter | ParquetWriter


def forecast_writer(path: str, columns: Mapping[str, Cells]) -> ForecastWriter:
    """Forecasts as CSV, JSON lines or Parquet, by the ending of `path`."""
    ending = Path(path).suffix.lower()
    if ending == ".csv":
        return TextWriter(path, csv_header(columns), partial(csv_lines, columns))
    if ending in (".jsonl", ".ndjson", ".json", ""):
        return TextWriter(path, b"", json_lines)
    if ending in (".parquet", ".pq"):
        return ParquetWriter(path, columns)
    raise UsageError(
        f"--out {path}: the name must end in .jsonl, .csv or .parquet, or be - for standard output"
    )
