"""Any number of files as one stream of events in time order."""

import heapq
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from operator import attrgetter, itemgetter
from pathlib import PurePath
from typing import Any, Self

import msgspec

from streamer.config import Settings
from streamer.config.reading import ReadSettings
from streamer.errors import StreamerError, UsageError
from streamer.files.reading.chunks import Chunk, OpenTable, blaming
from streamer.files.reading.containers.inputs import Input, open_input
from streamer.files.reading.diagnosis import diagnose
from streamer.files.reading.doubts import Twins
from streamer.files.reading.formats.detection import TableInput, find_members, frame_input
from streamer.files.reading.formats.frame import is_frame
from streamer.files.reading.rows.carryover import Carryover
from streamer.files.reading.rows.periods import shared_symbols
from streamer.files.reading.source import TableSource
from streamer.files.reading.table import NoTableError
from streamer.text import printable
from streamer.times import DAY

_MERGED = 4096
_KEPT_OPEN = 8
_TABLES = {".csv", ".tsv", ".jsonl", ".parquet", ".feather", ".xlsx"}


def _named_frames(source: object, name: str) -> dict[str, object]:
    frames = {str(key): value for key, value in source.items()} if isinstance(source, Mapping) else {}
    if frames and all(map(is_frame, frames.values())):
        return frames
    if not is_frame(source):
        raise UsageError(f"a source is a path, or a pandas or polars frame, not {type(source).__name__}")
    return {name: source}


class EventReader:
    """Opens and understands every file at once, so that a mistake shows before anything is written.

    Each of `paths` is a path, `-` for standard input, a frame, or a mapping from symbols to frames.
    `note` is told what the user should see at once. `known` are the symbols of a run that these files
    continue, and `earlier` is that run's `carryover`. If `idle` is set, it is called some twenty times a
    second while a pipe is silent.
    """

    def __init__(
        self,
        paths: Sequence[Any],
        reading: ReadSettings,
        settings: Settings,
        note: Callable[[str], None],
        known: Collection[str] = (),
        earlier: Carryover | None = None,
    ) -> None:
        if sum(isinstance(path, str) and path == "-" for path in paths) > 1:
            raise UsageError("standard input can be read only once")
        if not paths:
            raise UsageError("there is nothing to read: give a file or a frame")
        self.idle: Callable[[], None] | None = None
        self.reading = reading
        self._inputs: list[Input] = []
        self._files: list[OpenTable] = []
        self._settings, self._resumed = settings, bool(known)
        self._earlier = earlier or Carryover()
        twins = Twins(known, lambda text: note(printable(text)))

        def understand(member: TableInput) -> TableSource:
            return TableSource(
                member,
                reading,
                settings,
                lambda text: note(printable(f"{member.source.name}: {text}")),
                alone=len(paths) == 1 and not isinstance(paths[0], Mapping),
                earlier=self._earlier,
                twins=twins,
            )

        for place, path in enumerate(paths, 1):
            if isinstance(path, str | os.PathLike):
                with blaming("stdin" if path == "-" else os.fspath(path)):
                    self._inputs.append(open_input(os.fspath(path)))
                    members = list(find_members(self._inputs[-1], reading, settings.features))
                self._add(members, understand, note)
                continue
            for name, frame in _named_frames(path, f"frame {place}" if len(paths) > 1 else "frame").items():
                self._add([frame_input(name, frame)], understand, note)
        if len(paths) == len(known) == 1 and is_frame(paths[0]) and self._files[0].named_after_file:
            [self._files[0].symbol] = known
        unnamed = [file for file in self._files if file.named_after_file]
        symbols = shared_symbols([(file.symbol, file.start) for file in unnamed], known)
        for file, symbol in zip(unnamed, symbols, strict=True):
            file.symbol = symbol
            if known and symbol not in known:
                note(printable(f"{file.name} starts a new symbol, {symbol}; to continue one, give --symbol"))

    def _add(
        self,
        members: list[TableInput],
        understand: Callable[[TableInput], TableSource],
        note: Callable[[str], None],
    ) -> None:
        """An archive may hold a licence or a report beside its tables."""
        suffixes = [set(PurePath(member.source.name.lower()).suffixes) for member in members]
        count, passed = len(self._files), []
        for member, own in zip(members, suffixes, strict=True):
            try:
                with blaming(member.source.name):
                    self._files.append(OpenTable(member, understand, len(self._files) < _KEPT_OPEN))
            except StreamerError as error:
                aside = not own & _TABLES and any(other & _TABLES for other in suffixes)
                if not (aside or isinstance(error, NoTableError)):
                    raise
                passed.append(error)
        if len(self._files) == count:
            raise passed[0]
        for reason in passed:
            note(f"passed over {reason}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for file in self._files:
            file.close()

    @property
    def live(self) -> bool:
        """Whether an input is a pipe."""
        return any(source.pipe is not None for source in self._inputs)

    def __iter__(self) -> Iterator[Chunk]:
        return self.chunks()

    def chunks(self, blocks: bool = False) -> Iterator[Chunk]:
        """With `blocks`, a single file's long runs of plain trades come as `Chunk.block`."""
        for source in self._inputs:
            source.idle = self.idle
        return self._files[0].chunks(blocks and not self.live) if len(self._files) == 1 else self._merged()

    def _merged(self) -> Iterator[Chunk]:
        limit = 1 if self.live else _MERGED
        chunk = Chunk([], [], [])
        try:
            for _, event, line, name in heapq.merge(*(f.entries() for f in self._files), key=itemgetter(0)):
                if event is not None:
                    chunk.events.append(event)
                    chunk.lines.append(line)
                    chunk.sources.append(name)
                    if len(chunk.lines) == limit:
                        yield chunk
                        chunk = Chunk([], [], [])
        except StreamerError:
            if chunk.lines:
                yield chunk
            raise
        if chunk.lines:
            yield chunk

    @property
    def progress(self) -> float | None:
        """From 0 to 1, or `None` if the length of an input is not known."""
        sizes = [file.size or 0 for file in self._files]
        if not all(sizes):
            return None
        return sum(size * file.progress for size, file in zip(sizes, self._files, strict=True)) / sum(sizes)

    def carryover(self) -> Carryover:
        """For the files that will follow these."""
        files = sorted(self._files, key=attrgetter("start"))
        recent = files[0].start - 2 * DAY
        repeats = {symbol: repeat for symbol, repeat in self._earlier.repeats.items() if repeat[0] > recent}
        for file in files:
            repeats |= {symbol or file.symbol: repeat for symbol, repeat in file.carryover.repeats.items()}
        return msgspec.structs.replace(files[-1].carryover, repeats=repeats)

    precedent = carryover
    """The name that the first release gave it."""

    def diagnose(self, reasons: Mapping[str, int]) -> str | None:
        """For a run that has failed: the likely cause and what would help, from its rejections by reason."""
        accounts = [file.account for file in self._files if file.account]
        advice = diagnose(reasons, accounts, self._settings, self._resumed)
        return advice and printable(advice, 400)

    def summary(self) -> list[str]:
        """Two lines for each file that was reached: what has been read of it, and how."""
        lines = []
        for file in self._files:
            if file.account:
                what, how = file.account.lines()
                lines += [printable(f"{file.name}: {what}"), printable(f"  {how}")]
        return lines
