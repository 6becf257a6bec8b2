"""What a consumer is to do, and whom it tells about it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import msgspec

from streamer.config import Settings
from streamer.config.running import NEEDS_CLOSE_AFTER
from streamer.engine.core import Engine
from streamer.engine.ensemble.runner import Runner
from streamer.errors import StreamerError, UsageError
from streamer.events import Forecast
from streamer.kafka.cluster import Cluster
from streamer.kafka.messages import Format
from streamer.kafka.registry import Registry
from streamer.kafka.state import TopicHead
from streamer.kafka.topics import TopicNames


class MetricsSink(Protocol):
    def track(self, engine: Engine) -> None: ...
    def untrack(self, engine: Engine) -> None: ...
    def publish(self, engine: Engine, forecasts: Sequence[Forecast]) -> None: ...
    def share(self, topic: str, held: Iterable[int], total: int) -> None: ...
    def refresh(self) -> None: ...
    def latency(self, seconds: float, records: int) -> None: ...
    def end_to_end(self, seconds: float, records: int) -> None: ...
    def lag(self, topic: str, partition: int, messages: int | None) -> None: ...


class HealthSink(Protocol):
    def beat(self) -> None: ...
    def progressed(self) -> None: ...
    def set_ready(self, ready: bool) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Job:
    """`settings` and `format` hold only what the user gave. The rest comes from a snapshot, or is default.

    `warm_states` holds the state of each symbol of the checkpoint that `--warm-from` names.
    """

    cluster: Cluster
    names: TopicNames
    settings: Mapping[str, Any]
    format: Mapping[str, Any]
    runner: Runner
    allow_pickle: bool
    metrics: MetricsSink
    health: HealthSink
    note: Callable[[str], None]
    stopping: Callable[[], bool]
    regressors: Mapping[str, Any] = field(default_factory=dict)
    registry: Registry | None = None
    heartbeat_seconds: float | None = None
    warm_states: Mapping[str, bytes] = field(default_factory=dict)
    _noted: set[str] = field(default_factory=set)

    def note_once(self, subject: str, text: str) -> None:
        if subject not in self._noted:
            self._noted.add(subject)
            self.note(text)

    def require_warm_states(self) -> None:
        """A checkpoint may be gone once the group has state of its own, and not before."""
        if (path := self.cluster.settings.warm_from) and not self.warm_states:
            raise StreamerError(f"there is no checkpoint {path}, and this group has no state yet")

    def require_close_after(self, engine: Engine) -> None:
        """The setting may come from a partition's state, so it is checked when that is known."""
        if self.heartbeat_seconds and engine.settings.close_after is None:
            raise UsageError(NEEDS_CLOSE_AFTER)

    def fresh(self) -> tuple[Engine, Format]:
        return Engine(Settings(**self.settings), **self._engine_options()), Format(**self.format)

    def restored(self, head: TopicHead) -> Engine:
        """The head's engine, still without its symbols. Raises if a given setting contradicts it."""
        saved = msgspec.structs.asdict(head.format)
        for name, value in self.format.items():
            if value != saved[name]:
                raise StreamerError(f"it was made with {name} {saved[name]!r}, not {value!r}")
        if head.format.schemas and self.registry is None:
            raise StreamerError("it was made with --schema-registry, which is not given")
        return Engine.restore_parts(head.engine, (), given=self.settings, **self._engine_options())

    def _engine_options(self) -> dict[str, Any]:
        return {"regressors": self.regressors, "runner": self.runner, "allow_pickle": self.allow_pickle}
