"""Where a replay's records go: a file, a listener, the timings and the live page."""

from collections.abc import Callable, Sequence

import msgspec
import numpy as np
from numpy.typing import NDArray

from streamer.engine.core import Engine
from streamer.events import Forecast, Rejection
from streamer.files.batch import Batch
from streamer.files.parquet import ParquetWriter
from streamer.files.records import ForecastWriter, Lines, TextWriter
from streamer.playback.instruments import Instruments
from streamer.playback.rejections import Place, RejectionLog
from streamer.timing import with_latency


class Wants(msgspec.Struct):
    """What is to be made of a stretch's records: their lines, their columns, and their `latency_ms`."""

    lines: Lines | None
    batch: bool
    latency: bool


class Outcome(msgspec.Struct):
    """What came of some of a stretch's bars. A row is a bar's place in the stretch."""

    count: int
    seconds_per_bar: float
    rejections: list[tuple[int, Rejection]]
    batch: Batch = Batch()
    lines: list[bytes] = []
    rows: NDArray[np.int64] | None = None
    """Those of the lines."""


class Outlet:
    """`count` is the number of records so far."""

    def __init__(
        self,
        engine: Engine,
        instruments: Instruments,
        rejections: RejectionLog,
        writer: ForecastWriter | None,
        listener: Callable[[Batch], None] | None,
    ) -> None:
        self._engine, self._rejections = engine, rejections
        self.instruments, self.writer, self.listener = instruments, writer, listener
        lines = writer.lines if isinstance(writer, TextWriter) else None
        self.wants = Wants(lines, listener is not None or (writer is not None and not lines), bool(writer))
        self._records: list[Forecast] = []
        self.count = 0

    def add(self, outcomes: Sequence[Forecast | Rejection], seconds: float, place: Place) -> None:
        """Take what came of one bar. It goes on its way at the next `flush`."""
        for outcome in outcomes:
            if isinstance(outcome, Rejection):
                self._rejections.add(outcome, *place)
            else:
                self.count += 1
                self.instruments.latency(seconds)
                self._records.append(with_latency(outcome, seconds))

    def deliver(self, outcomes: Sequence[Outcome], places: Sequence[Place]) -> None:
        """Take all that came of a stretch of bars, which has these places."""
        for row, rejection in sorted((x for each in outcomes for x in each.rejections), key=lambda x: x[0]):
            self._rejections.add(rejection, *places[row])
        if not (outcomes := [each for each in outcomes if each.count]):
            return
        for each in outcomes:
            self.count += each.count
            self.instruments.latency(each.seconds_per_bar, each.count)
        batch = outcomes[0].batch
        if len(outcomes) > 1:
            batch = Batch.mixed((each.batch for each in outcomes), self._engine.settings.targets)
        if isinstance(self.writer, TextWriter):
            lines = [line for each in outcomes for line in each.lines]
            order = np.argsort(np.concatenate([each.rows for each in outcomes]), kind="stable")
            self.writer.add_lines([lines[place] for place in order.tolist()])
        elif self.writer is not None:
            self.writer.write(batch)
        if self.listener is not None:
            self.listener(batch)

    def flush(self) -> None:
        records, self._records = self._records, []
        if self.writer is not None:
            if records:
                self.writer.write_records(records)
            self.writer.flush()
        if records and self.listener is not None:
            self.listener(Batch.of_records(records))
        self.instruments.publish(self._engine, records)

    def sync(self) -> None:
        """See the lines so far onto the disk."""
        self.flush()
        if isinstance(self.writer, TextWriter):
            self.writer.sync()

    def salvage(self) -> None:
        """After an error, leave the records so far in a file that can be read."""
        self.flush()
        if isinstance(self.writer, ParquetWriter):
            self.writer.salvage()
