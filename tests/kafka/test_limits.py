"""Input that makes far more than its size, and clusters that are slow, old or strict."""

import json
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest
from kafka import KafkaAdminClient, OffsetAndMetadata, errors
from kafka.consumer.fetcher import Fetcher
from kafka.net.manager import KafkaConnectionManager

from streamer import Bar, Settings, StreamerError
from streamer.config.kafka import KafkaSettings
from streamer.kafka import cluster as clusters
from streamer.kafka import compatibility, guards, preflight, topics
from streamer.kafka.topics import TopicNames
from streamer.kafka.transactions import Outbox, Outgoing, Writer
from streamer.times import MINUTE
from tests.kafka import market
from tests.kafka.pipeline import until
from tests.kafka.simulated import Simulated

pytestmark = pytest.mark.xdist_group("kafka")

QUICK = {"models": ("quick-ridge",)}


def array(item, count):
    return b"[" + b",".join([item] * count) + b"]"


def connected(pipeline):
    wiring = {"topic": pipeline.input, "output_topic": pipeline.output, "group": pipeline.group}
    settings = KafkaSettings(bootstrap_servers=pipeline.address, **wiring)
    return clusters.Cluster(settings, {}), TopicNames.of(settings)


def test_a_small_batch_of_millions_of_empty_objects_gives_a_record_a_message(pipeline):
    trades = market.trades(3, ("AAA",))
    pipeline.create()
    pipeline.send([(b"AAA", array(b"{}", 21_000))] * 100, compression_type="gzip", batch_size=10**7)
    pipeline.send(trades)
    consumer = pipeline.start("--bar", "1m", "--model", "quick-ridge")
    pipeline.drain()
    consumer.stop()
    assert pipeline.forecasts() == market.replay(trades, Settings(bar="1m", **QUICK))
    rejected = [json.loads(record.value) for record in pipeline.read(pipeline.rejected)]
    assert [(each["offset"], each["reason"]) for each in rejected] == [(n, "too_large") for n in range(100)]
    assert rejected[0]["detail"] == "21001 objects and arrays, over the limit of 4096"


def test_a_message_has_a_hundred_records_at_most_and_its_good_events_count():
    simulated, bar = Simulated(QUICK), b'{"symbol": "A", "time": "2024-03-04", "close": 5}'
    simulated.send([array(b"{}", 1000)[:-1] + b"," + array(bar, 3)[1:]])
    simulated.consume()
    rejected = list(map(json.loads, simulated.written["out.rejected"]))
    assert len(rejected) == 100
    assert rejected[-1]["detail"] == "more events of this message: 901 malformed, 2 duplicate"
    assert simulated.partition.engine.counts.rejected == {"malformed": 1000, "duplicate": 2}
    assert market.count(simulated.forecasts()) == 1


def test_a_batch_ends_at_the_message_that_fills_it(monkeypatch):
    monkeypatch.setattr(Outbox, "MOST_BYTES", 1)
    monkeypatch.setattr(Outbox, "LONGEST_SECONDS", float("inf"))
    simulated, batch = Simulated(QUICK), Outbox()
    simulated.send([b'{"type": "ping"}', *(Bar("A", market.START + n * MINUTE, 1.0) for n in range(3))])
    assert simulated.partition.feed(simulated.input, 4, batch) == 2
    assert (len(batch.records), batch.offsets[0].offset) == (1, 2)


def test_what_a_full_batch_leaves_over_is_read_again_from_every_partition(pipeline):
    trades = market.trades(4)
    pipeline.create(partitions=3)
    pipeline.send(trades)
    consumer = pipeline.start("--bar", "1m", "--model", "quick-ridge", BATCH_BYTES="1000")
    pipeline.drain()
    consumer.stop()
    assert pipeline.forecasts() == market.replay(trades, Settings(bar="1m", **QUICK))


def test_a_poll_is_bounded_by_the_size_of_its_messages_once_unpacked(pipeline):
    pipeline.create()
    pipeline.send([(None, bytes(100_000))] * 600, compression_type="zstd", batch_size=10**8)
    cluster, names = connected(pipeline)
    with cluster.consumer(group_id=names.group) as consumer:
        group = guards.Rebalances(consumer, names.input)
        until(lambda: group.poll(0, 1) or not group.joining, "the join")
        consumer.resume(*consumer.assignment())
        (messages,) = until(lambda: group.poll(1, 10_000), "the messages").values()
    assert len(messages) <= 250


def test_the_watchdog_waits_for_as_long_as_there_is_progress():
    done, looks = threading.Event(), []

    def progress():
        looks.append(None)
        if len(looks) == 20:
            done.set()
        return len(looks)

    assert guards.watchdog(0.01, done.wait, progress)


def test_a_transaction_that_a_quota_holds_up_has_the_whole_timeout_and_counts_as_progress(pipeline):
    pipeline.create()
    pipeline.create(pipeline.output)
    cluster, names = connected(pipeline)
    records, beats = [Outgoing(names.output, None, bytes(300_000))] * 15, []
    with (
        pipeline.quota(300_000),
        cluster.consumer(group_id=names.group) as consumer,
        closing(Writer(cluster, pipeline.admin, names, [0], lambda: beats.append(None))) as writer,
    ):
        assert writer._producer.config["delivery_timeout_ms"] == 1000 * cluster.settings.transaction_seconds
        group = guards.Rebalances(consumer, names.input)
        until(lambda: group.poll(0, 1) or not group.joining, "the join")
        writer.commit(records, {0: OffsetAndMetadata(1)}, guards.membership(consumer))
    assert len(pipeline.read(names.output)) == len(records)
    assert beats


def test_a_cluster_whose_metadata_has_no_topic_ids_is_understood(pipeline):
    pipeline.create(partitions=2)
    with KafkaAdminClient(bootstrap_servers=pipeline.address, api_version=(2, 7)) as old:
        assert not old.describe_topics([pipeline.input])[0].get("topic_id")
        found = topics.find(old, pipeline.input)
    assert (found.id, found.partitions) == ("", 2)
    named = topics.find(pipeline.admin, pipeline.input).id
    assert topics.may_be_same(found.id, named)
    assert not topics.may_be_same(named, named[::-1])


@pytest.mark.parametrize("kept", [{"segment.bytes"}, {"segment.bytes", "min.insync.replicas"}])
def test_settings_that_a_hosted_cluster_keeps_to_itself_are_left_out(pipeline, monkeypatch, kept):
    def create(wanted, create=pipeline.admin.create_topics, **options):
        if any(kept & set(each["configs"]) for each in wanted.values()):
            return {"topics": [{"error_code": errors.InvalidConfigurationError.errno, "error_message": "no"}]}
        return create(wanted, **options)

    pipeline.create(min_insync_replicas=2)
    monkeypatch.setattr(pipeline.admin, "create_topics", create)
    cluster, names = connected(pipeline)
    job = SimpleNamespace(cluster=cluster, names=names, heartbeat_seconds=None)
    guards.patiently(lambda: preflight.prepare_topics(pipeline.admin, job))
    assert topics.configuration(pipeline.admin, names.state, "cleanup.policy", "min.insync.replicas") == {
        "cleanup.policy": "compact",
        "min.insync.replicas": "1" if len(kept) > 1 else "2",
    }


@pytest.mark.parametrize(
    ("owner", "name", "changed"),
    [
        (Fetcher.PartitionRecords, "_contains_abort_marker", None),
        (KafkaConnectionManager, "_build_transport", lambda self, host, port: None),
        (KafkaAdminClient, "__init__", lambda self: None),
    ],
)
def test_a_release_of_the_client_that_lacks_what_we_rely_on_is_refused(monkeypatch, owner, name, changed):
    compatibility.check()
    monkeypatch.setattr(owner, name, changed) if changed else monkeypatch.delattr(owner, name)
    with pytest.raises(StreamerError, match=rf"has changed .*{owner.__name__}.*pip install kafka-python==3"):
        compatibility.check()
