"""A replay's state in a file, to go on from with tomorrow's data."""

import contextlib
import difflib
import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import msgspec

from streamer.config import Settings
from streamer.engine.core import Engine
from streamer.engine.snapshot import Head, Whole
from streamer.engine.state import archive, codec, migrations
from streamer.errors import StreamerError
from streamer.files.locks import LockedError, lock_file
from streamer.files.outputs import is_stream, remove_drafts, replace_file, writing
from streamer.files.reading import Carryover

_INPUTS_REMEMBERED = 256
_ALIKE = 0.75


class _Files(msgspec.Struct):
    """What a checkpoint holds beside a snapshot."""

    inputs: list[bytes] = []
    precedent: Carryover = msgspec.field(default_factory=Carryover)


class ReplayState(Whole):
    """An engine's snapshot, the SHA-256 of the latest files that went into it, and what those showed."""

    inputs: list[bytes] = []  # noqa: RUF012
    carryover: Carryover = msgspec.field(default_factory=Carryover, name="precedent")

    @classmethod
    def of(cls, engine: Engine, inputs: Iterable[bytes], carryover: Carryover) -> Self:
        head, parts = engine.stream_parts()
        return cls(head, list(parts), list(inputs)[-_INPUTS_REMEMBERED:], carryover)

    @property
    def settings(self) -> Settings:
        return _settings(self.head)

    def restore(self, given: Mapping[str, Any], **options: Any) -> Engine:
        """`given` are the settings that the caller insists on, and `options` are the engine's."""
        return _restore(self.head, self.symbols, given, None, options)

    def refuse_repeats(self, inputs: Mapping[bytes, str], name: str) -> None:
        _refuse_repeats(inputs, self.inputs, name)

    def write(self, path: str) -> None:
        with locked(path):
            self.store(path)

    def store(self, path: str) -> None:
        """Like `write`, for a caller that holds the lock."""
        _write(path, self.head, len(self.symbols), self.symbols, _Files(self.inputs, self.carryover))


@contextlib.contextmanager
def reading(path: str) -> Iterator[archive.Archive]:
    """The stored snapshot, whose parts are read one at a time. It needs no lock."""
    try:
        with Path(path).open("rb") as file:
            yield archive.Archive(file)
    except OSError as error:
        raise StreamerError(f"cannot read the checkpoint {path}: {error.strerror}") from None
    except codec.SnapshotError as error:
        raise StreamerError(f"cannot resume from {path}, which is left as it is: {error}") from None


def open_state(
    path: str, given: Mapping[str, Any], prepare: Callable[[Settings], None] | None = None, **options: Any
) -> tuple[ReplayState, Engine]:
    """`prepare` is called with the stored settings before the engine is restored."""
    with reading(path) as stored:
        files = stored.further(_Files)
        state = ReplayState(stored.head, list(stored.parts()), files.inputs, files.precedent)
        return state, _restore(state.head, state.symbols, given, prepare, options)


@contextlib.contextmanager
def locked(path: str) -> Iterator[None]:
    """Keep other runs from the checkpoint, and clear away what a killed one left."""
    with contextlib.ExitStack() as stack:
        if not is_stream(target := Path(path).resolve()):
            try:
                with writing(path):
                    stack.enter_context(lock_file(target.with_name(f".{target.name}.lock")))
            except LockedError:
                raise StreamerError(
                    f"the checkpoint {path} is locked: another run is using it; run this again when that ends"
                ) from None
            remove_drafts(target)
        yield


def digests(paths: Iterable[str]) -> dict[bytes, str]:
    """The name of each regular file among `paths`, by its SHA-256."""
    return {_digest(Path(name)): name for name in paths if name != "-" and Path(name).is_file()}


class Checkpoint:
    """The file that one run resumes from and saves to, one symbol at a time. Hold `locked` meanwhile."""

    def __init__(self, path: str, inputs: Sequence[str]) -> None:
        self.path = path
        self._inputs = digests(inputs)
        self._earlier: list[bytes] = []
        self.carryover = Carryover()
        self.is_new = False

    def open(
        self, given: Mapping[str, Any], prepare: Callable[[Settings], None] | None = None, **options: Any
    ) -> Engine:
        """The stored engine, or a new one if there is no file yet. `options` are the engine's."""
        self.is_new = not Path(self.path).exists()
        if not self.is_new:
            return self.resume(given, prepare, **options)
        engine = Engine(Settings(**given), **options)
        engine.require_snapshots()
        return engine

    def resume(
        self, given: Mapping[str, Any], prepare: Callable[[Settings], None] | None = None, **options: Any
    ) -> Engine:
        """The stored engine."""
        with reading(self.path) as stored:
            files = stored.further(_Files)
            _refuse_repeats(self._inputs, files.inputs, self.path)
            self._earlier, self.carryover = files.inputs, files.precedent
            return _restore(stored.head, stored.parts(), given, prepare, options)

    def save(self, engine: Engine, finished: bool = True) -> None:
        """Only inputs that are `finished` are remembered."""
        inputs = [*self._earlier, *(self._inputs if finished else ())][-_INPUTS_REMEMBERED:]
        head, parts = engine.stream_parts()
        _write(self.path, head, len(engine.symbols), parts, _Files(inputs, self.carryover))

    def namesake(self) -> Path | None:
        """Another checkpoint in the same folder, whose name this one's may be a slip for."""
        path = Path(self.path)
        with contextlib.suppress(OSError):
            names = [each.name for each in path.parent.iterdir() if each.is_file() and each != path]
            for name in difflib.get_close_matches(path.name, names, cutoff=_ALIKE):
                with path.with_name(name).open("rb") as file:
                    if file.read(len(codec.START)) == codec.START:
                        return path.with_name(name)
        return None


def _settings(head: bytes) -> Settings:
    return codec.unseal(head, Head, migrations.HEAD).settings


def _restore(
    head: bytes,
    parts: Iterable[bytes],
    given: Mapping[str, Any],
    prepare: Callable[[Settings], None] | None,
    options: Mapping[str, Any],
) -> Engine:
    if prepare is not None:
        prepare(_settings(head))
    # Whoever names only their own regressors leaves the other models to the state.
    insisted = {name: value for name, value in given.items() if name != "models" or len(value)}
    return Engine.restore_parts(head, parts, given=insisted, **options)


def _write(path: str, head: bytes, count: int, parts: Iterable[bytes], files: _Files) -> None:
    replace_file(path, archive.pieces(head, count, parts, **msgspec.structs.asdict(files)))


def _refuse_repeats(inputs: Mapping[bytes, str], earlier: Iterable[bytes], name: str) -> None:
    """A second helping would count the open bars' trades twice, and write over the first's forecasts."""
    for digest in inputs.keys() & earlier:
        raise StreamerError(
            f"{inputs[digest]} has already been replayed into {name}; give the next file, or start afresh"
        )


def _digest(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError as error:
        raise StreamerError(f"cannot read {path}: {error.strerror}") from None
