"""The records of the state topic.

A partition's snapshot is a head and one part per symbol. Each is cut into numbered pieces, under the keys
`head/0`, `symbol/0/IBM`, `symbol/1/IBM` and so on. Every transaction that writes parts writes the head too.
"""

from collections.abc import KeysView
from datetime import datetime
from typing import NamedTuple

import msgspec
from crc32c import crc32c

from streamer.errors import StreamerError
from streamer.kafka.messages import Format

VERSION = 3
PIECE_BYTES = 512 * 1024

Record = tuple[bytes, bytes | None]
"""A key and its value. `None` deletes the key."""


class TopicHead(msgspec.Struct, frozen=True, kw_only=True):
    """The engine has seen every message before the offset `position`, and some symbols up to `reached`.

    `final` says that the consumer then stopped, so that nothing later was forecast. `published` has the bars
    that an earlier release has forecast and this one has not. It is `None` until the two have been compared.
    `admitted` are the symbols that have come from a checkpoint, which none does twice.
    """

    position: int
    final: bool
    topic_id: str
    format: Format
    engine: bytes
    reached: int = 0
    published: dict[str, list[datetime]] | None = None
    admitted: list[str] = []


class StagedPart(NamedTuple):
    """The engine's part for a symbol as it was at an offset, or `None` if it had no such symbol."""

    position: int
    part: bytes | None


class _Stages(msgspec.Struct):
    stages: list[StagedPart]


def pack(stages: list[StagedPart]) -> bytes:
    return msgspec.msgpack.encode(_Stages(stages))


def unpack(stored: bytes) -> list[StagedPart]:
    """Before format 3, a symbol's record was its part alone, as it was at the head's offset."""
    try:
        return msgspec.msgpack.decode(stored, type=_Stages).stages
    except msgspec.DecodeError:
        return [StagedPart(0, stored)]


class _Versioned(msgspec.Struct):
    version: int


class _Envelope(_Versioned):
    """`checksum` covers the head and every symbol, so it also shows when a symbol's records are gone."""

    checksum: int
    head: bytes


class StateLog:
    """What one partition of the state topic holds: `take` its records, `open` it, then `put` and `seal`."""

    def __init__(self) -> None:
        self._read: dict[bytes, bytes] = {}
        self._pieces: dict[str | None, int] = {}
        self._checksums: dict[str, int] = {}
        self._stale: list[bytes] = []

    @property
    def symbols(self) -> KeysView[str]:
        return self._checksums.keys()

    def take(self, key: bytes | None, value: bytes | None) -> None:
        if value is None:
            self._read.pop(key or b"", None)
        elif key:
            self._read[key] = value

    def open(self) -> tuple[TopicHead, dict[str, bytes]] | None:
        """The head and the symbols' records, if there are any. Raises if they are damaged or too new."""
        pieces, self._read = self._read, {}
        self._stale = list(pieces)
        if not pieces:
            return None
        try:
            head = self._join(None, pieces)
            if (version := msgspec.msgpack.decode(head, type=_Versioned).version) > VERSION:
                raise StreamerError(f"it has format {version}, from a newer Streamer than this one")
            envelope = msgspec.msgpack.decode(head, type=_Envelope)
            first = _key("", 0)
            symbols = [key.removeprefix(first).decode() for key in pieces if key.startswith(first)]
            parts = {symbol: self._join(symbol, pieces) for symbol in symbols}
            self._checksums = {symbol: crc32c(part) for symbol, part in parts.items()}
            if envelope.checksum != self._checksum(envelope.head):
                raise ValueError("the checksum differs")
            self._stale = list(pieces)
            return msgspec.msgpack.decode(envelope.head, type=TopicHead), parts
        except (ValueError, msgspec.MsgspecError):
            raise StreamerError("it is damaged, or some of its records are gone") from None

    def forget(self) -> None:
        """Give up what was read: the next records delete it."""
        self._stale += [_key(name, piece) for name, count in self._pieces.items() for piece in range(count)]
        self._pieces.clear()
        self._checksums.clear()

    def put(self, symbol: str, stored: bytes) -> list[Record]:
        """The records that replace a symbol's, or with no bytes delete them."""
        if stored:
            self._checksums[symbol] = crc32c(stored)
        else:
            self._checksums.pop(symbol, None)
        return self._cut(symbol, stored)

    def seal(self, head: TopicHead) -> list[Record]:
        """The records that must end each transaction."""
        packed = msgspec.msgpack.encode(head)
        return self._cut(None, msgspec.msgpack.encode(_Envelope(VERSION, self._checksum(packed), packed)))

    def _checksum(self, head: bytes) -> int:
        return int(crc32c(head)) + sum(self._checksums.values())

    def _join(self, symbol: str | None, pieces: dict[bytes, bytes]) -> bytes:
        found: list[bytes] = []
        while (piece := pieces.pop(_key(symbol, len(found)), None)) is not None:
            found.append(piece)
        self._pieces[symbol] = len(found)
        return b"".join(found)

    def _cut(self, symbol: str | None, whole: bytes) -> list[Record]:
        starts = range(0, len(whole), PIECE_BYTES)
        surplus = [_key(symbol, piece) for piece in range(len(starts), self._pieces.pop(symbol, 0))]
        records: dict[bytes, bytes | None] = dict.fromkeys(self._stale + surplus)
        self._stale = []
        for piece, start in enumerate(starts):
            records[_key(symbol, piece)] = whole[start : start + PIECE_BYTES]
            self._pieces[symbol] = piece + 1
        return list(records.items())


def _key(symbol: str | None, piece: int) -> bytes:
    return (f"head/{piece}" if symbol is None else f"symbol/{piece}/{symbol}").encode()
