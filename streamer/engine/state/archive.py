"""A whole snapshot, written and read one symbol at a time, so that it is never in memory all at once.

The bytes are those of `codec.seal` for a `Whole`. msgspec cannot stream, so the few MessagePack headers
around the parts are written and read here.
"""

import hashlib
import io
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import IO, Any, TypeVar

import msgspec

from streamer.engine.state import codec
from streamer.engine.state.codec import CHECKSUM_BYTES, START

_T = TypeVar("_T")

_READ_AT_ONCE = 1 << 20
_SMALL_MAP, _SMALL_ARRAY, _MOST_IF_SMALL = 0x80, 0x90, 15
# For each type byte, how many bytes give the length.
_BYTES, _ARRAYS = {0xC4: 1, 0xC5: 2, 0xC6: 4}, {0xDC: 2, 0xDD: 4}


def pieces(head: bytes, count: int, parts: Iterable[bytes], **further: Any) -> Iterator[bytes]:
    """The bytes of a snapshot with `count` parts, and with `further` fields after those of a `Whole`."""
    digest = hashlib.sha256()

    def content() -> Iterator[bytes]:
        yield START + codec.encode(codec.VERSION) + bytes([_SMALL_MAP + 2 + len(further)])
        yield from map(codec.encode, ("head", head, "symbols"))
        yield codec.encode([None] * count).removesuffix(codec.encode(None) * count)
        yield from map(codec.encode, parts)
        yield codec.encode(further)[1:]

    for piece in content():
        digest.update(piece)
        yield piece
    yield codec.encode(digest.digest())


class _Named(msgspec.Struct):
    symbol: str


class Archive(Mapping[str, bytes]):
    """Each symbol's part, which is read from `file` when it is asked for. The file must stay open.

    A snapshot that is damaged or newer raises `SnapshotError` at once.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file = file if file.seekable() else io.BytesIO(file.read())
        self.size = file.seek(0, io.SEEK_END)
        file.seek(0)
        codec.require_start(file.read(len(START)))
        self.version = int.from_bytes(file.read(1))
        codec.require_version(self.version)
        self._verify()
        file.seek(len(START) + 1)
        further = int.from_bytes(file.read(1)) - 2
        self._expect("head")
        self.head = file.read(self._length(_BYTES))
        self._expect("symbols")
        self._places = []
        for _ in range(self._length(_ARRAYS)):
            length = self._length(_BYTES)
            self._places.append((file.seek(length, io.SEEK_CUR) - length, length))
        self._further = bytes([further]) + file.read()[:-CHECKSUM_BYTES]

    def further(self, kind: type[_T]) -> _T:
        """The fields that follow the parts."""
        return codec.decode(self._further, kind)

    def parts(self) -> Iterator[bytes]:
        """Every part in turn."""
        return map(self._read, self._places)

    def __getitem__(self, symbol: str) -> bytes:
        return self._read(self._index[symbol])

    def __contains__(self, symbol: object) -> bool:
        return symbol in self._index

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def __len__(self) -> int:
        return len(self._places)

    @cached_property
    def _index(self) -> dict[str, tuple[int, int]]:
        return {codec.unseal(self._read(place), _Named).symbol: place for place in self._places}

    def _read(self, place: tuple[int, int]) -> bytes:
        self._file.seek(place[0])
        return self._file.read(place[1])

    def _verify(self) -> None:
        digest, end = hashlib.sha256(), self.size - CHECKSUM_BYTES
        for start in range(0, end, _READ_AT_ONCE):
            digest.update(self._read((start, min(_READ_AT_ONCE, end - start))))
        codec.require_checksum(self._file.read(), digest.digest())

    def _expect(self, name: str) -> None:
        if self._file.read(len(key := codec.encode(name))) != key:
            raise codec.SnapshotError(f"it is only a part of a snapshot: it lacks the field {name}")

    def _length(self, widths: Mapping[int, int]) -> int:
        kind = int.from_bytes(self._file.read(1))
        if kind in widths:
            return int.from_bytes(self._file.read(widths[kind]))
        if widths is _ARRAYS and 0 <= kind - _SMALL_ARRAY <= _MOST_IF_SMALL:
            return kind - _SMALL_ARRAY
        raise codec.SnapshotError("the snapshot is damaged: its parts are not where they should be")
