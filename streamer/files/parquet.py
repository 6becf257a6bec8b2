"""Forecasts as Parquet, through the `parquet` extra."""

from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from streamer.errors import missing_extra
from streamer.events import Forecast
from streamer.files.batch import Batch
from streamer.files.outputs import sync_file, writing
from streamer.files.rows import Cells, forecast_table

_ROWS_PER_GROUP = 65_536


class ParquetWriter:
    """It has CSV's columns. The file can be read once it is closed, as its index comes last.

    The first group of rows, or `close`, opens the file, so a run that fails before any record leaves an old
    one alone.
    """

    def __init__(self, path: str, columns: Mapping[str, Cells]) -> None:
        try:
            import pyarrow.parquet
        except ImportError:
            raise missing_extra("writing Parquet", "parquet") from None
        self._arrow, self._path, self._columns = pyarrow, path, columns
        self._held = [self._table(Batch())]
        self._rows = 0
        self._file: IO[bytes] | None = None
        self._writer: Any = None

    def write(self, batch: Batch) -> None:
        self._held.append(self._table(batch))
        self._rows += len(batch)
        if self._rows >= _ROWS_PER_GROUP:
            self._write()

    def write_records(self, records: list[Forecast]) -> None:
        self.write(Batch.of_records(records))

    def flush(self) -> None:
        """Rows wait for their group to fill, as nobody can read them yet."""

    def salvage(self) -> None:
        if self._held and (self._rows or self._file is not None):
            self.close()

    def close(self) -> None:
        self._write()
        self._held = []
        assert self._file is not None
        with writing(self._path), self._file:
            self._writer.close()
            sync_file(self._file)

    def _table(self, batch: Batch) -> Any:
        arrow, table = self._arrow, forecast_table(batch, self._columns)
        kinds = {"O": arrow.string(), "M": arrow.timestamp("us", "UTC")}
        return arrow.table(
            {name: arrow.array(x, kinds.get(x.dtype.kind), from_pandas=True) for name, x in table.items()}
        )

    def _write(self) -> None:
        table = self._arrow.concat_tables(self._held)
        self._held, self._rows = [self._table(Batch())], 0
        with writing(self._path):
            if self._file is None:
                self._file = Path(self._path).open("wb")  # noqa: SIM115
                self._writer = self._arrow.parquet.ParquetWriter(self._file, table.schema)
            if len(table):
                self._writer.write_table(table)
