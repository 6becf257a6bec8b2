"""The consumer's loop, from connecting until it stops or anything fails."""

import time
from collections.abc import Generator
from contextlib import ExitStack
from typing import Any

from kafka import ConsumerGroupMetadata, TopicPartition

from streamer.kafka import guards, preflight
from streamer.kafka.heartbeats import HeartbeatSender
from streamer.kafka.job import Job
from streamer.kafka.liveness import Liveness
from streamer.kafka.partition import Partition
from streamer.kafka.saving import Saver
from streamer.kafka.share import Share
from streamer.kafka.survey import Survey
from streamer.kafka.takeover import take_over
from streamer.kafka.transactions import Outbox, Writer

_IDLE_SECONDS = 0.2
# A poll aims to fill this much of a batch: far more than a commit costs, and seldom too much.
_FULLNESS = 0.5
_FIRST_BATCH, _LARGEST_BATCH = 200, 10_000
_FASTEST_GROWTH = 4  # Of a batch, from one poll to the next.
_LONGEST_TURN_SECONDS = 300
# Heartbeats are also how a member hears of a rebalance, so they are frequent whatever the session's timeout.
_LONGEST_BEAT_SECONDS, _BEATS_IN_SESSION = 0.5, 4
_LEAVING_SECONDS = 5  # For telling the group, which otherwise waits for the session to time out.


class Clients:
    """One set of clients. After any error they are thrown away, and the next session checks `share`."""

    def __init__(self, job: Job, share: Share, liveness: Liveness, cleanup: ExitStack) -> None:
        self._job, self._share, self._liveness = job, share, liveness
        self._settings = settings = job.cluster.settings
        self._admin = job.cluster.admin()
        cleanup.callback(guards.close, self._admin)
        self._source = preflight.prepare_topics(self._admin, job)
        self._consumer = job.cluster.consumer(
            group_id=job.names.group,
            session_timeout_ms=round(1000 * settings.session_seconds),
            heartbeat_interval_ms=round(
                1000 * min(_LONGEST_BEAT_SECONDS, settings.session_seconds / _BEATS_IN_SESSION)
            ),
            max_poll_interval_ms=round(1000 * max(_LONGEST_TURN_SECONDS, settings.transaction_seconds)),
        )
        cleanup.callback(guards.close, self._consumer, _LEAVING_SECONDS)
        self._writer: Writer | None = None
        self._saver: Saver | None = None
        self._takeover: Generator[Partition | None, None, None] | None = None
        self._heartbeats = HeartbeatSender(job)
        cleanup.callback(self._heartbeats.close)
        cleanup.callback(self._end_assignment)
        cleanup.callback(job.health.set_ready, False)
        self._group = guards.Rebalances(self._consumer, job.names.input)
        self._survey = Survey(job, self._admin, self._source)
        self._assignments = 0
        self._member = ConsumerGroupMetadata()
        self._limit = _FIRST_BATCH
        self._ready = False

    def run(self) -> None:
        """Returns when asked to stop, with everything committed and, if the broker is there, saved."""
        joined = time.monotonic()
        while not self._job.stopping():
            self._job.health.beat()
            is_saving = self._survey.connected and self._share.saving
            messages = self._group.poll(0 if self._takeover or is_saving else _IDLE_SECONDS, self._limit)
            if not self._group.joining:
                self._turn(messages)
                joined = time.monotonic()
            elif time.monotonic() - joined > 2 * guards.PATIENCE_SECONDS + self._settings.session_seconds:
                raise guards.StartAgain("the group does not settle")
            self._report()
        if self._saver and self._survey.connected and not self._group.joining:
            self._saver.save_all(self._share.active)

    def _turn(self, messages: dict[TopicPartition, list[Any]]) -> None:
        self._member = guards.membership(self._consumer)
        if self._assignments != self._group.assignments:
            self._reassign()
        busy = self._forecast(messages)
        self._take_over()
        self._survey.update(self._share.active)
        if self._survey.connected:
            if self._saver:
                self._saver.save_some(self._share.active, busy)
            self._heartbeats.send_due(filter(self._survey.caught_up, self._share.active))
            self._liveness.update(self._share, self._survey, busy)

    def _forecast(self, messages: dict[TopicPartition, list[Any]]) -> bool:
        """Whether there may be more to read than this batch had room for."""
        outbox, taken = Outbox(), 0
        for partition in self._share.active:
            where = TopicPartition(self._job.names.input, partition.number)
            read = messages.get(where, [])
            least = read[-1].offset + 1 if read else partition.position
            count = partition.feed(read, max(least, guards.position(self._consumer, where)), outbox)
            if count < len(read) or partition.blocked:
                self._consumer.seek(where, partition.position)
            taken += count
        busy = taken >= self._limit or (taken > 0 and outbox.is_full)
        if taken:
            fitting = taken * _FULLNESS / max(outbox.fullness, 1e-6)
            self._limit = max(1, int(min(fitting, _FASTEST_GROWTH * self._limit, _LARGEST_BATCH)))
        self._commit(outbox)
        if any(partition.blocked for partition in self._share.active) and not outbox.offsets:
            time.sleep(_IDLE_SECONDS)
        return busy

    def _commit(self, outbox: Outbox) -> None:
        if outbox.offsets:
            assert self._writer is not None
            self._writer.commit(outbox.records, outbox.offsets, self._member)
            self._job.health.beat()
        for partition in self._share.active:
            partition.confirm()

    def _reassign(self) -> None:
        """Every assigned partition is paused now, and stays so until its takeover has finished."""
        self._assignments = self._group.assignments
        numbers = sorted(where.partition for where in self._consumer.assignment())
        self._end_assignment()
        self._share.assign(numbers, self._source.partitions)
        self._ready = False
        self._job.health.set_ready(False)
        if numbers:
            job = self._job
            self._writer = Writer(job.cluster, self._admin, job.names, numbers, job.health.progressed)
            self._saver = Saver(self._settings.snapshot_seconds, self._writer, self._commit)
            self._takeover = take_over(self._job, self._admin, self._consumer, self._source.id, self._share)

    def _take_over(self) -> None:
        deadline, outbox = time.monotonic() + _IDLE_SECONDS, Outbox()
        while self._takeover and time.monotonic() < deadline:
            if (partition := next(self._takeover, None)) is None:
                continue
            if self._share.adopt(partition):
                assert self._saver is not None
                self._saver.claim(partition, outbox)
            where = TopicPartition(self._job.names.input, partition.number)
            self._consumer.seek(where, partition.position)
            self._consumer.resume(where)
            if not self._share.awaited:
                self._takeover.close()
                self._takeover = None
        self._commit(outbox)

    def _report(self) -> None:
        self._job.metrics.refresh()
        ready = not (self._group.joining or self._share.restoring) and self._assignments > 0
        self._job.health.set_ready(ready and self._survey.connected)
        if ready and not self._ready:
            self._job.note(self._share.describe())
        self._ready = ready

    def _end_assignment(self) -> None:
        if self._takeover:
            self._takeover.close()
            self._takeover = None
        if self._writer:
            self._writer.close()
            self._writer = self._saver = None
