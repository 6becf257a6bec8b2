"""The bytes of a snapshot: MessagePack `["streamer", version, body, checksum]`.

The checksum is the SHA-256 of all that comes before it. An array is `[dtype, shape, bytes]`. The dtype of
records is JSON text that lists each field's name, type and shape, as numpy's `descr` does. Bytes that
are fewer than the shape needs are a Zstandard frame.
"""

import functools
import hashlib
import json
import math
import threading
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import msgspec
import numpy as np
import zstandard
from numpy.lib.format import descr_to_dtype

from streamer.errors import StreamerError

VERSION = 3

START = b"\x94" + msgspec.msgpack.encode("streamer")
CHECKSUM_BYTES = 34
_FEWEST_COMPRESSED, _WORTHWHILE = 2048, 0.9
_thread = threading.local()

_T = TypeVar("_T")


class SnapshotError(StreamerError):
    """A snapshot is damaged or newer, or contradicts a setting."""


def encode(value: Any) -> bytes:
    return msgspec.msgpack.encode(value, enc_hook=_from_numpy)


def decode(data: bytes | memoryview | msgspec.Raw, kind: type[_T]) -> _T:
    try:
        return msgspec.msgpack.decode(data, type=kind, dec_hook=_to_numpy)
    except msgspec.DecodeError as error:
        raise SnapshotError(f"the snapshot is damaged: {error}") from None


def seal(body: Any) -> bytes:
    content = b"".join((START, encode(VERSION), encode(body)))
    return content + encode(hashlib.sha256(content).digest())


def unseal(data: bytes, kind: type[_T], migrations: Mapping[int, Callable[[Any], Any]] | None = None) -> _T:
    """The body of `data`. `migrations` maps a version to what turns its body into the next one's."""
    require_start(data)
    _, version, body, _ = decode(data, tuple[str, int, msgspec.Raw, msgspec.Raw])
    require_version(version)
    require_checksum(data[-CHECKSUM_BYTES:], hashlib.sha256(memoryview(data)[:-CHECKSUM_BYTES]).digest())
    steps = [step for since, step in sorted((migrations or {}).items()) if since >= version]
    return decode(_migrated(body, steps) if steps else body, kind)


def require_start(data: bytes) -> None:
    if not data.startswith(START):
        raise SnapshotError("it is not a Streamer snapshot")


def require_version(version: int) -> None:
    if version > VERSION:
        raise SnapshotError(
            f"the snapshot has format {version}, and this release reads up to {VERSION}; upgrade Streamer"
        )


def require_checksum(stored: bytes, digest: bytes) -> None:
    if stored != encode(digest):
        raise SnapshotError("the snapshot is damaged: its checksum does not match")


def _migrated(body: msgspec.Raw, steps: list[Callable[[Any], Any]]) -> bytes:
    plain = decode(body, dict)
    try:
        for step in steps:
            plain = step(plain)
    except (LookupError, TypeError, ValueError) as error:
        raise SnapshotError(f"the snapshot is damaged: it does not fit its format ({error!r})") from None
    return encode(plain)


def _from_numpy(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        return _type_text(value.dtype), value.shape, _packed(value.tobytes())
    raise TypeError(f"a snapshot cannot hold a {type(value).__name__}")


def _to_numpy(_kind: type, value: Any) -> Any:
    dtype, shape, data = value
    kind = _type_of(dtype)
    size = kind.itemsize * math.prod(shape)
    if len(data) < size and data.startswith(zstandard.FRAME_HEADER):
        try:
            if zstandard.frame_content_size(data) == size:
                data = zstandard.decompress(data)
        except zstandard.ZstdError as error:
            raise ValueError(error) from None
    return np.frombuffer(bytearray(data), kind).reshape(shape)


def _packed(data: bytes) -> bytes:
    """Compressed, where that saves enough to be worth the time of reading it back."""
    if len(data) < _FEWEST_COMPRESSED:
        return data
    if not hasattr(_thread, "compressor"):
        _thread.compressor = zstandard.ZstdCompressor(1)
    frame: bytes = _thread.compressor.compress(data)
    return frame if len(frame) < _WORTHWHILE * len(data) else data


@functools.lru_cache(256)
def _type_text(dtype: np.dtype[Any]) -> str:
    return json.dumps(dtype.descr, separators=(",", ":")) if dtype.names else dtype.str


@functools.lru_cache(256)
def _type_of(text: str) -> np.dtype[Any]:
    return np.dtype((np.record, descr_to_dtype(json.loads(text))) if text.startswith("[") else text)
