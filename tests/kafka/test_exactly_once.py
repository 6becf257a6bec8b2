"""With all five models on, a read_committed reader sees a replay's forecasts: none lost, none twice."""

import json
import random
import signal
import threading
import time
from collections import Counter
from contextlib import closing
from functools import partial
from itertools import pairwise

import pytest
from kafka import OffsetAndMetadata
from kafka.errors import CommitFailedError

from streamer import Tick
from streamer.config.kafka import KafkaSettings
from streamer.config.models import METHODS
from streamer.kafka import guards
from streamer.kafka.cluster import Cluster
from streamer.kafka.topics import TopicNames
from streamer.kafka.transactions import Outgoing, Writer
from tests.kafka import market
from tests.kafka.pipeline import until

pytestmark = pytest.mark.xdist_group("kafka")

TRADES = market.trades()
# By now every model is warm, and refits are under way. No cut in this file falls between two bars.
WARM = 330 * 3 * len(market.SYMBOLS) + 7
OFTEN = (*market.OPTIONS, "--snapshot-every", "200ms")


def slices(number):
    """The trades after WARM, cut in the middle of bars."""
    size = (len(TRADES) - WARM) // number // 18 * 18
    cuts = [WARM + size * index for index in range(number)] + [len(TRADES)]
    return [TRADES[start:end] for start, end in pairwise(cuts)]


def assert_equals_replay(pipeline):
    found, expected = pipeline.forecasts(), market.replay(TRADES)
    assert {symbol: len(series) for symbol, series in found.items()} == dict.fromkeys(market.SYMBOLS, 479)
    for symbol, series in expected.items():
        for published, replayed in zip(found[symbol], series, strict=True):
            assert published == replayed
    for series in found.values():
        assert all(series[340]["models"][name] is not None for name in METHODS)


def feed_until(pipeline, trades, condition):
    """Send a few bars at a time, so that transactions keep coming. Returns the trades left over."""
    while trades and not condition():
        pipeline.send(trades[:54])
        trades = trades[54:]
        time.sleep(0.1)
    return trades


def test_nothing_is_lost_or_repeated_across_kills_at_random_moments(pipeline):
    pipeline.create(partitions=3)
    moments = random.Random(1)
    for part in (TRADES[:WARM], *slices(4)):
        consumer = pipeline.start(*OFTEN).says("Ready")
        # The part takes over a second to send, so the kill comes while transactions follow one another.
        kill = threading.Timer(moments.uniform(0.1, 1), consumer.process.kill)
        kill.start()
        pipeline.send(part, spread=1.2)
        assert consumer.ends() == -signal.SIGKILL
    last = pipeline.start(*OFTEN).says("Ready")
    pipeline.drain()
    last.stop()
    assert_equals_replay(pipeline)


def test_nothing_is_lost_or_repeated_across_kills_inside_transactions_and_snapshots(pipeline):
    pipeline.create(partitions=3)
    pipeline.send(TRADES[:WARM])
    first = pipeline.start(*OFTEN)
    pipeline.drain()
    first.stop()
    faults = ("-out:offsets:1", "-out:commit:1", "symbols:offsets:1", "symbols:commit:1", "-out:next:1")
    *parts, rest = slices(len(faults) + 1)
    for fault, part in zip(faults, parts, strict=True):
        pipeline.send(part)
        assert pipeline.start(*OFTEN, fault=f"SIGKILL:{fault}").ends() == -signal.SIGKILL
    pipeline.send(rest)
    last = pipeline.start()  # The settings come from the snapshots.
    pipeline.drain()
    last.stop()
    assert_equals_replay(pipeline)
    assert pipeline.aborted(pipeline.output) > 0
    assert pipeline.aborted(pipeline.state) > 0


def test_a_second_consumer_takes_partitions_with_their_state_and_gives_them_back(pipeline):
    pipeline.create(partitions=3)
    before, during, after = slices(3)
    pipeline.send(TRADES[:WARM])
    first = pipeline.start(*market.OPTIONS).says("Ready")
    second = pipeline.start(*market.OPTIONS)
    pipeline.send(feed_until(pipeline, before, lambda: "Ready" in second.log))
    second.says("Ready on")
    pipeline.drain()
    pipeline.send(during)
    second.stop()
    pipeline.send(after)
    pipeline.drain()
    first.stop()
    assert_equals_replay(pipeline)
    shares = [line.count("at offset") for line in first.log.splitlines() if "Ready" in line]
    assert shares[0] == shares[-1] == 3
    assert min(shares) < 3


@pytest.mark.parametrize("step", ["send", "commit"])
def test_a_consumer_frozen_past_its_session_publishes_nothing_when_it_wakes(pipeline, step):
    pipeline.create(partitions=3)
    before, asleep, awake = slices(3)
    pipeline.send((*TRADES[:WARM], *before))
    zombie = pipeline.start(*OFTEN, fault=f"SIGSTOP:-out:{step}:4")
    until(lambda: zombie.frozen, "the freeze", pipeline.logs)
    heir = pipeline.start(*OFTEN)
    pipeline.send(asleep)
    pipeline.drain()
    readied = zombie.log.count("Ready")
    zombie.process.send_signal(signal.SIGCONT)
    zombie.says("Starting again").says("Ready", readied + 1)
    heir.stop()
    pipeline.send(awake)
    pipeline.drain()
    zombie.stop()
    assert_equals_replay(pipeline)


def test_a_consumer_frozen_while_idle_does_not_go_on_with_its_old_state(pipeline):
    pipeline.create(partitions=3)
    asleep, awake = slices(2)
    pipeline.send(TRADES[:WARM])
    zombie = pipeline.start(*market.OPTIONS)
    pipeline.drain()
    zombie.process.send_signal(signal.SIGSTOP)
    heir = pipeline.start(*market.OPTIONS).says("Ready")
    pipeline.send(asleep)
    pipeline.drain()
    heir.stop()
    pipeline.send(awake)
    zombie.process.send_signal(signal.SIGCONT)
    pipeline.drain()
    zombie.stop()
    assert_equals_replay(pipeline)


def test_the_group_alone_fences_a_writer_whose_id_nobody_has_claimed(pipeline):
    pipeline.create()
    pipeline.create(pipeline.output)
    settings = KafkaSettings(
        bootstrap_servers=pipeline.address,
        topic=pipeline.input,
        output_topic=pipeline.output,
        group=pipeline.group,
    )
    cluster, names = Cluster(settings, {}), TopicNames.of(settings)
    writing = partial(Writer, cluster, pipeline.admin, names, [0])
    with cluster.consumer(group_id=names.group) as consumer, closing(writing()) as writer:
        group = guards.Rebalances(consumer, names.input)
        until(lambda: group.poll(0, 1) or not group.joining, "the join")
        member = guards.membership(consumer)
        writer.commit([Outgoing(names.output, None, b"member")], {0: OffsetAndMetadata(1)}, member)
        consumer.unsubscribe()
        with pytest.raises(CommitFailedError):
            writer.commit([Outgoing(names.output, None, b"zombie")], {0: OffsetAndMetadata(2)}, member)
    writing().close()
    assert [record.value for record in pipeline.read(names.output)] == [b"member"]


def test_busy_and_idle_consumers_outlive_a_crash_of_the_broker(pipeline, broker, other_pipeline):
    pipeline.create(partitions=3)
    other_pipeline.create()
    other_pipeline.send(TRADES[:WARM])
    idle = other_pipeline.start(*market.OPTIONS)
    before, after = slices(2)
    pipeline.send((*TRADES[:WARM], *before))
    # The freeze holds a transaction open, so that the broker is sure to die in the middle of one.
    consumer = pipeline.start(*OFTEN, fault="SIGSTOP:-out:offsets:4")
    until(lambda: consumer.frozen, "the freeze", pipeline.logs)
    other_pipeline.drain()
    broker.kill()
    try:
        consumer.process.send_signal(signal.SIGCONT)
        idle.says(f"Kafka at {broker.address}")
    finally:
        broker.start()
    for each, running, rest in ((pipeline, consumer, after), (other_pipeline, idle, TRADES[WARM:])):
        each.send(rest)
        each.drain()
        running.stop()
        assert_equals_replay(each)


def test_state_is_restored_from_a_topic_that_has_been_compacted(pipeline):
    pipeline.create(partitions=3)
    eager = {"segment_ms": 100, "min_cleanable_dirty_ratio": 0, "delete_retention_ms": 0}
    pipeline.create(pipeline.state, 3, cleanup_policy="compact", **eager)
    before, busy, after = slices(3)
    pipeline.send(TRADES[:WARM])
    assert pipeline.start(*OFTEN, fault="SIGKILL:symbols:commit:1").ends() == -signal.SIGKILL
    consumer = pipeline.start(*OFTEN).says("Ready")
    feed_until(pipeline, before, lambda: False)
    pipeline.drain()
    written = pipeline.ends(pipeline.state)

    def compacted():
        """No partition holds any key twice below the offsets noted above."""
        old = [r for r in pipeline.read(pipeline.state) if r.offset < written[r.topic, r.partition]]
        return max(Counter((record.partition, record.key) for record in old).values(), default=1) == 1

    pipeline.send(feed_until(pipeline, busy, compacted))
    until(compacted, "compaction")
    assert len(pipeline.read(pipeline.state)) < sum(pipeline.ends(pipeline.state).values()) / 2
    consumer.kill()
    pipeline.send(after)
    last = pipeline.start()
    pipeline.drain()
    last.stop()
    assert_equals_replay(pipeline)


def test_bad_messages_go_to_their_topic_once_and_change_no_forecast(pipeline):
    def trade(**fields):
        return json.dumps({"symbol": "AAA", "time": "2024-03-04T05:00:00Z", "price": 1, "size": 1} | fields)

    bad = [
        ("malformed", "{not json"),
        ("malformed", b"\xff\xfe\x00"),
        ("malformed", ""),
        ("malformed", None),
        ("malformed", "[" * 50_000),
        ("malformed", trade(price="dear")),
        ("malformed", trade(symbol="\ud800")),
        ("too_large", trade(padding="x" * 900_000)),
        ("too_large", trade(symbol="S" * 300)),
        ("not_finite", trade(price=float("nan"))),
        ("late", market.message(Tick("AAA", market.START, 1.0, 1.0))[1]),
        ("future", trade(time="2200-01-01T00:00:00Z")),
    ]
    pipeline.create(partitions=1)
    messages, expected = list(TRADES), []
    for index, (reason, value) in enumerate(bad):
        offset = 700 * (index + 1)
        messages.insert(offset, (b"AAA", value.encode() if isinstance(value, str) else value))
        expected.append((reason, pipeline.input, 0, offset))
    pipeline.send(messages)
    # With no snapshot of any symbol, the next consumer reads the bad messages a second time.
    assert pipeline.start(*market.OPTIONS, fault="SIGKILL:.rejected:next:2").ends() == -signal.SIGKILL
    last = pipeline.start(*market.OPTIONS)
    pipeline.drain()
    last.stop()
    assert_equals_replay(pipeline)
    rejected = [json.loads(record.value) for record in pipeline.read(pipeline.rejected)]
    assert [(r["reason"], r["topic"], r["partition"], r["offset"]) for r in rejected] == expected
    assert rejected[0]["message"] == "{not json"
