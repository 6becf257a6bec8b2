"""The settings of a run that change no forecast."""

import msgspec

from streamer.config import choices
from streamer.config.engine import duration, require_positive
from streamer.errors import UsageError
from streamer.times import SECOND

NEEDS_CLOSE_AFTER = "--heartbeat needs --close-after, which says when a quiet symbol's bar closes"

_MOST_AT_ONCE = 256
"""Of threads, and of workers."""


class RunSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    out: str | None = None
    scores: str | None = None
    report: str | None = None
    checkpoint: str | None = None
    allow_pickle: bool = False
    speed: float | None = None
    threads: int | None = None
    metrics_port: int | None = None
    metrics_host: str = "127.0.0.1"
    metrics_symbols: int = 100
    heartbeat: str | None = None
    close_last_bar: bool = False
    workers: int | None = None
    quiet: bool = False
    actions: str | None = None
    announcements: str | None = None
    """These two may be frames in Python."""
    members: bool = False

    def __post_init__(self) -> None:
        require_positive("speed", self.speed)
        require_positive("metrics_symbols", self.metrics_symbols)
        _ = self.heartbeat_seconds
        if self.threads is not None and not 0 <= self.threads <= _MOST_AT_ONCE:
            raise UsageError(f"threads must be from 0 to {_MOST_AT_ONCE}, not {self.threads}")
        if self.workers is not None:
            msgspec.structs.force_setattr(
                self, "workers", choices.whole("workers", self.workers, _MOST_AT_ONCE)
            )
        if self.metrics_port is not None and not 0 < self.metrics_port < 65536:
            raise UsageError(f"metrics_port must be from 1 to 65535, not {self.metrics_port}")

    @property
    def heartbeat_seconds(self) -> float | None:
        length = duration("heartbeat", self.heartbeat)
        return None if length is None else length / SECOND

    def require_close_after(self, close_after: str | None) -> None:
        """Refuse a heartbeat that could close no bar. `close_after` may come from stored state."""
        if self.heartbeat is not None and close_after is None:
            raise UsageError(NEEDS_CLOSE_AFTER)
