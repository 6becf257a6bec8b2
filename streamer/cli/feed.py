"""The feed of a command that runs no engine."""

from collections.abc import Callable, Sequence
from typing import Any

from streamer.cli.messages import say
from streamer.files.reading import EventReader
from streamer.playback.feed import BuildBlock, Each, Feed
from streamer.playback.rejections import RejectionLog


class CommandFeed:
    """Runs the playback's `Feed` until a signal comes, and says what was read and what was rejected."""

    def __init__(
        self,
        process: Callable[[Any], Sequence[Any]],
        deliver: Callable[[Any], None],
        pause: Callable[[], None],
        speed: float | None = None,
        process_block: BuildBlock | None = None,
    ) -> None:
        self.rejections = RejectionLog(say)
        self._feed = Feed(process, Each(deliver, pause), self.rejections, speed, process_block)
        self._pause = pause

    @property
    def interrupted(self) -> bool:
        return self._feed.interrupted

    def run(self, reader: EventReader, show_progress: bool) -> None:
        with self._feed.stopping_on_signals():
            self._feed.run(reader, show_progress)
        for line in reader.summary():
            say(line)

    def finish(self, flush: Callable[[], Sequence[Any]]) -> None:
        """Deliver the bars that are still open. It is an error if little or nothing could be used."""
        self._feed.take(flush())
        self._pause()
        self._feed.require_use()
        self._feed.require_most()
