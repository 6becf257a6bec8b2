"""Tells a consumer that is getting somewhere from one whose loop only turns."""

import time

from streamer.kafka import guards
from streamer.kafka.job import HealthSink
from streamer.kafka.share import Share
from streamer.kafka.survey import Survey

_GRACE_SECONDS = 5
# A turn that was held up, as by a lost broker, gave the client only one chance to deliver.
_LONGEST_TURN_SECONDS = 1.0


class Liveness:
    """It is progress when every partition has moved lately or has nothing to read."""

    def __init__(self, health: HealthSink) -> None:
        self._health = health
        self._failures = 0
        self._looked = time.monotonic()
        self._positions: dict[int, int] = {}
        self._waited: dict[int, float] = {}

    def failed(self) -> None:
        self._failures += 1
        self._positions, self._waited = {}, {}

    def update(self, share: Share, survey: Survey, busy: bool) -> None:
        """Call after a turn that ended well. A `busy` consumer may keep one partition waiting for another.

        Raises `StartAgain` if the client has long delivered nothing of a partition's backlog.
        """
        now, waited = time.monotonic(), {}
        seconds, self._looked = min(now - self._looked, _LONGEST_TURN_SECONDS), now
        for partition in share.active:
            number = partition.number
            advanced = self._positions.get(number, partition.position) != partition.position
            if advanced or survey.caught_up(partition) or (busy and not partition.blocked):
                continue
            so_far = self._waited.get(number, 0.0) + seconds
            if so_far > _GRACE_SECONDS and survey.only_uncommitted_input(partition):
                continue
            if so_far > guards.PATIENCE_SECONDS and not partition.blocked:
                raise guards.StartAgain(f"nothing comes of the backlog of partition {number}")
            waited[number] = so_far
        self._positions = {partition.number: partition.position for partition in share.active}
        self._waited = waited
        if not (waited or share.restoring):
            self._failures = 0
        # A consumer that fails again after each restore is going round in circles.
        if self._failures <= 1 and max(waited.values(), default=0) <= _GRACE_SECONDS:
            self._health.progressed()
