"""Telling a file's format by its content, and opening it as a table."""

from collections.abc import Callable, Iterator, Sequence, Sized
from functools import partial
from pathlib import PurePosixPath
from typing import NamedTuple

from streamer.config.reading import ReadSettings
from streamer.errors import StreamerError, UsageError
from streamer.files.reading.containers.archives import is_tar, is_zip, tar_members, zip_members
from streamer.files.reading.containers.compression import unpack
from streamer.files.reading.containers.encoding import TextDecoder
from streamer.files.reading.containers.inputs import Input, Pieces
from streamer.files.reading.containers.lines import Text, read_lines
from streamer.files.reading.formats.arrow import FEATHER, PARQUET, read_feather, read_parquet
from streamer.files.reading.formats.delimited import read_delimited
from streamer.files.reading.formats.frame import read_frame
from streamer.files.reading.formats.json_rows import is_json, read_json
from streamer.files.reading.formats.workbook import read_workbook
from streamer.files.reading.spool import Lookahead
from streamer.files.reading.table import NoTableError, RawTable

_MAX_DEPTH = 2
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel workbook; save it as xlsx or CSV",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"%PDF-": "a PDF document; export the data as CSV",
    b"<!doctype": "a web page, which a failed download often leaves; export the data as CSV",
    b"<html": "a web page, which a failed download often leaves; export the data as CSV",
    b"<?xml": "XML; export the data as CSV",
}


class TableInput(NamedTuple):
    """One table's worth of a file: all of it, or one of an archive's files."""

    source: Input
    read: Callable[[Callable[[str], None]], RawTable]
    """Takes a function for notes to the user."""
    symbol: str | None = None
    """For rows that name none. A file's is made from its name."""
    text: Callable[[Callable[[str], None]], Lookahead[Text]] | None = None
    """In place of `read`, if it is text: its lines, for a table that holds no market data."""


def frame_input(name: str, frame: object) -> TableInput:
    """`name` is the symbol of rows that name none."""
    size = len(frame) if isinstance(frame, Sized) else None
    return TableInput(Input(name, lambda: iter(()), size), lambda _: read_frame(frame), name)


def find_members(
    source: Input, reading: ReadSettings, features: Sequence[str], depth: int = 0
) -> Iterator[TableInput]:
    """Each member can be read again from the start, unless its source is `once`."""
    start, pieces, packed = unpack(source.pieces())
    members = None
    if start.startswith((PARQUET, *FEATHER)):
        file = source.seekable(pieces, packed)
        parquet = start.startswith(PARQUET)
        yield TableInput(source, lambda _: read_parquet(file) if parquet else read_feather(file, start))
        return
    if is_zip(start):
        file = source.seekable(pieces, packed)
        if (members := zip_members(source, file)) is None:
            source.once = source.once or file != source.path
            yield TableInput(source, lambda _: read_workbook(file, reading.sheet, reading.columns.values()))
            return
    elif is_tar(start):
        members = tar_members(source, pieces)
    if members is None:
        text = partial(_open_text, source, reading, (start, pieces) if source.once else None)
        yield TableInput(source, lambda note: _read_text(text(note), reading, features, note), text=text)
        return
    if depth == _MAX_DEPTH:
        raise StreamerError("it is an archive of archives; unpack it first")
    for member in _chosen(source, members, reading.sheet if depth == 0 else None):
        yield from find_members(member, reading, features, depth + 1)


def _chosen(archive: Input, members: list[Input], name: str | None) -> list[Input]:
    names = {member.name.removeprefix(archive.name + "/"): member for member in members}
    if not names:
        raise StreamerError("the archive is empty")
    chosen = [member for path, member in names.items() if name in (None, path, PurePosixPath(path).name)]
    if not chosen and not any(path.endswith(".xlsx") for path in names):
        raise UsageError(f"it holds no file {name!r}; choose from {', '.join(list(names)[:10])}")
    return chosen or members


def _open_text(
    source: Input, reading: ReadSettings, begun: tuple[bytes, Pieces] | None, note: Callable[[str], None]
) -> Lookahead[Text]:
    start, pieces = begun or unpack(source.pieces())[:2]
    for magic, what in _FOREIGN.items():
        if start[:200].lstrip().lower().startswith(magic.lower()):
            raise NoTableError(f"it is {what}")
    texts = Lookahead(read_lines(source, pieces, TextDecoder(start, reading.encoding, note)))
    if next(texts.ahead(), None) is None:
        texts.raise_error()
        raise NoTableError("the file is empty")
    return texts


def _read_text(
    texts: Lookahead[Text], reading: ReadSettings, features: Sequence[str], note: Callable[[str], None]
) -> RawTable:
    return (
        read_json(texts, reading, features, note)
        if is_json(next(texts.ahead()).text)
        else read_delimited(texts, reading.columns.values())
    )
