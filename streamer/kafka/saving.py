"""Decides when snapshots are written, in transactions so short that forecasts hardly wait for them."""

import time
from collections.abc import Callable, Iterable, Sequence

from streamer.kafka.partition import Partition
from streamer.kafka.transactions import Outbox, Writer

SLICE_SECONDS = 0.2
"""For how long one transaction takes further symbols."""

# Snapshots are spaced so that they take at most this share of the time, and keep to it during a backlog.
_SHARE = 0.1
# A transaction that had to wait for a lost broker says nothing about the size of a snapshot.
_LONGEST_COUNTED_SECONDS = 1.0


class Saver:
    """For one assignment of partitions. `commit` ends the transaction that `writer` has open."""

    def __init__(self, every: float, writer: Writer, commit: Callable[[Outbox], None]) -> None:
        self._every = every
        self._writer = writer
        self._commit = commit
        self._rested = 0.0

    def claim(self, partition: Partition, outbox: Outbox) -> None:
        """Only a head: it records the settings and the new owner before anything is published."""
        partition.join(outbox)
        partition.begin_snapshot()
        outbox.add(partition.for_state_topic(partition.snapshots.closing_records(partition.position)))

    def save_some(self, partitions: Sequence[Partition], busy: bool) -> None:
        """At most one transaction. A `busy` consumer has a backlog."""
        now = time.monotonic()
        if busy and now < self._rested:
            return
        due = [each for each in partitions if self._is_due(each, now, len(partitions))]
        due.sort(key=lambda each: (not each.snapshots.under_way, each.snapshot_began))
        if written := self._write_slice(due):
            seconds = min(time.monotonic() - now, _LONGEST_COUNTED_SECONDS)
            self._rested = now + seconds / _SHARE
            for partition in written:
                partition.snapshot_seconds += seconds / len(written)

    def save_all(self, partitions: Iterable[Partition]) -> None:
        """For a clean stop."""
        left = [each for each in partitions if not each.snapshots.recovering]
        for partition in left:
            partition.begin_snapshot(stopping=True)
        while left := [each for each in left if each.snapshots.under_way]:
            self._write_slice(left)

    def _is_due(self, partition: Partition, now: float, held: int) -> bool:
        snapshots, spacing = partition.snapshots, max(self._every, partition.snapshot_seconds * held / _SHARE)
        has_news = partition.position != snapshots.head.position and not snapshots.recovering
        return snapshots.under_way or (has_news and now >= partition.snapshot_began + spacing)

    def _write_slice(self, partitions: Sequence[Partition]) -> list[Partition]:
        """Those of `partitions` that it got to. Small snapshots share a transaction."""
        started, outbox, written = time.monotonic(), Outbox(), []
        for partition in partitions:
            snapshots = partition.snapshots
            partition.join(outbox)
            written.append(partition)
            if not snapshots.under_way:
                partition.begin_snapshot()
            # Each waits for the last to be stored, so a slow cluster makes for small transactions.
            while records := snapshots.next_records(partition.position):
                self._writer.send(partition.for_state_topic(records))
                if time.monotonic() - started >= SLICE_SECONDS:
                    break
            outbox.add(partition.for_state_topic(snapshots.closing_records(partition.position)))
            if time.monotonic() - started >= SLICE_SECONDS:
                break
        if written:
            self._commit(outbox)
        return written
