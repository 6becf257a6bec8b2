"""Each test springs one of the client's traps on a real broker, and then shows the guard at work.

If a new version of the client fails the first half of a test, its guard can go.
"""

import socket
import threading
import time
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace

import pytest
from kafka import (
    ConsumerRebalanceListener,
    KafkaAdminClient,
    KafkaConsumer,
    KafkaProducer,
    OffsetAndMetadata,
    TopicPartition,
    errors,
)
from kafka.net import manager
from kafka.net.transport import KafkaSSLTransport
from kafka.producer import sender

from streamer.kafka import guards
from streamer.kafka.address_book import AddressBook
from streamer.kafka.network import _answer_first
from tests.kafka.pipeline import until
from tests.kafka.security import USER
from tools.broker import free_port

pytestmark = pytest.mark.xdist_group("kafka")


@pytest.fixture
def clients(pipeline):
    """Makes unguarded clients around a topic of two partitions."""
    pipeline.create(partitions=2)
    with ExitStack() as stack:

        def consumer(**options):
            config = {"group_id": pipeline.group, "enable_auto_commit": False, "fetch_max_wait_ms": 50}
            return stack.enter_context(KafkaConsumer(bootstrap_servers=pipeline.address, **config | options))

        def member():
            joined = consumer()
            group = guards.Rebalances(joined, pipeline.input)
            until(lambda: group.poll(0, 1) or not group.joining, "the join")
            return joined

        def producer(make=KafkaProducer, **options):
            made = make(bootstrap_servers=pipeline.address, transactional_id=pipeline.group, **options)
            stack.callback(guards.discard, made)
            made.init_transactions()
            made.begin_transaction()
            return made

        first, second = (TopicPartition(pipeline.input, number) for number in range(2))
        yield SimpleNamespace(consumer=consumer, member=member, producer=producer, first=first, second=second)


def guarded(kind, bootstrap_servers, **config):
    return guards.connect(kind, AddressBook(bootstrap_servers.split(",")), **config)


def guarded_producer(**config):
    return guarded(KafkaProducer, **config)


@contextmanager
def frozen(broker):
    broker.freeze()
    try:
        yield
    finally:
        broker.thaw()


def test_a_consumer_that_has_left_the_group_could_still_commit(clients):
    zombie = clients.member()
    zombie.unsubscribe()
    heir, producer = clients.member(), clients.producer()
    producer.send_offsets_to_transaction({clients.first: OffsetAndMetadata(7)}, zombie.group_metadata())
    producer.commit_transaction()
    until(lambda: heir.committed(clients.first) == 7, "the zombie's offset")

    with pytest.raises(guards.StartAgain):
        guards.membership(zombie)
    assert guards.membership(heir).generation_id > 0


def test_a_producer_would_send_refused_offsets_with_its_next_transaction(clients):
    consumer, producer = clients.member(), clients.producer()
    member = guards.membership(consumer)
    with pytest.raises(errors.CommitFailedError):
        stale = member._replace(member_id="replaced")
        producer.send_offsets_to_transaction({clients.first: OffsetAndMetadata(7)}, stale)
    producer.abort_transaction()
    producer.begin_transaction()
    producer.send_offsets_to_transaction({clients.second: OffsetAndMetadata(1)}, member)
    producer.commit_transaction()
    until(lambda: consumer.committed(clients.second) == 1, "the commit")
    assert consumer.committed(clients.first) == 7


def test_flush_is_silent_about_a_record_that_was_refused(pipeline):
    pipeline.create(max_message_bytes=100)
    with closing(KafkaProducer(bootstrap_servers=pipeline.address)) as producer:
        future = producer.send(pipeline.input, bytes(1000))
        producer.flush()
        with pytest.raises(errors.MessageSizeTooLargeError):
            guards.deliver(producer, [future])


def test_each_record_behind_a_full_batch_would_wake_the_sender(clients, broker):
    def wakeups_of(make):
        producer, wakeups = clients.producer(make, batch_size=5000, linger_ms=60_000), []
        producer.partitions_for(clients.first.topic)
        wake = producer._sender.wakeup
        producer._sender.wakeup = lambda: (wakeups.append(threading.current_thread()), wake())
        with frozen(broker):
            sent = [producer.send(clients.first.topic, bytes(100), partition=0) for _ in range(200)]
        count = wakeups.count(threading.current_thread())
        guards.deliver(producer, sent)
        return count

    assert wakeups_of(KafkaProducer) > 100
    assert wakeups_of(guarded_producer) < 10


def test_a_commit_outwaits_every_timeout_and_close_leaves_the_producer_running(clients, broker):
    producer = clients.producer()
    producer.send(clients.first.topic, b"first").get()
    producer.config["max_block_ms"] = 100
    with frozen(broker):
        producer.send(clients.first.topic, b"second")
        with pytest.raises(guards.StartAgain, match="no answer"):
            guards.watchdog(1, producer.commit_transaction)
        with pytest.raises(errors.KafkaTimeoutError):
            producer.close(timeout=0.1)
        assert producer._sender.is_alive()
        guards.discard(producer)
        until(lambda: not producer._sender.is_alive(), "the producer's thread to end")


def test_a_commit_is_dropped_if_the_coordinator_is_out_of_reach_for_a_moment(clients):
    def commit_during_a_blip(make):
        producer = clients.producer(make)
        producer.send(clients.first.topic, b"record").get()
        network, blip = producer._sender._client, [False, False]
        # The next wait for a connection looks twice, and both times finds it down.
        network.is_ready = lambda node, real=network.is_ready: blip.pop() if blip else real(node)
        return producer.commit_transaction

    with pytest.raises(guards.StartAgain, match="no answer"):
        guards.watchdog(2, commit_during_a_blip(KafkaProducer))
    guards.watchdog(60, commit_during_a_blip(guarded_producer))


def test_the_watchdog_hands_on_results_and_errors():
    assert guards.watchdog(60, lambda: 5) == 5
    with pytest.raises(ZeroDivisionError):
        guards.watchdog(60, lambda: 1 / 0)


def test_a_listener_cannot_ask_the_broker_anything(clients):
    consumer = clients.consumer()

    class Asking(ConsumerRebalanceListener):
        def on_partitions_revoked(self, revoked):
            pass

        def on_partitions_assigned(self, assigned):
            consumer.committed(clients.first)

    consumer.subscribe([clients.first.topic], listener=Asking())
    with pytest.raises(errors.KafkaError) as caught:
        until(lambda: consumer.poll(1000), "the join")
    assert "IO thread" in str(caught.value.__cause__)


def test_short_spaced_polls_never_join_and_guarded_ones_join_paused(clients, broker):
    consumer = clients.consumer()
    group = guards.Rebalances(consumer, clients.first.topic)
    for _ in range(5):
        with frozen(broker):  # Or the join might end within the poll.
            consumer.poll(0)
        task = consumer._coordinator._join_task
        until(lambda task=task: task is None or task.is_done, "the broker's answer")
    assert not consumer.assignment()

    until(lambda: group.poll(0, 1) or not group.joining, "the join")
    assert consumer.assignment() == consumer.paused() == {clients.first, clients.second}


def test_the_answer_to_a_question_that_timed_out_is_given_to_the_next(clients, broker):
    consumer = clients.consumer()

    def leave_a_question_behind(then):
        with frozen(broker), pytest.raises(errors.KafkaTimeoutError):
            consumer.committed(clients.first, timeout_ms=100)
        # The question may not even have been sent by the time that it timed out.
        (question,) = consumer._coordinator._offset_fetch_futures.values()
        until(lambda: question.is_done, "the late answer")
        consumer.commit({clients.first: OffsetAndMetadata(then)})

    consumer.commit({clients.first: OffsetAndMetadata(1)})
    leave_a_question_behind(then=2)
    assert consumer.committed(clients.first) == 1

    leave_a_question_behind(then=3)
    assert guards.committed(consumer, [clients.first], 60)[clients.first].offset == 3


def test_a_marker_emptied_by_compaction_would_end_the_read_of_any_client_but_ours(pipeline, clients):
    eager = {"segment_ms": 50, "min_cleanable_dirty_ratio": 0, "delete_retention_ms": 0}
    pipeline.create(pipeline.state, cleanup_policy="compact", **eager)
    clients.producer().send(pipeline.state, b"aborted", b"key").get()
    clients.producer()  # Claims the id, as a partition's next owner does.

    def trap_springs():
        with closing(KafkaProducer(bootstrap_servers=pipeline.address)) as other:
            other.send(pipeline.state, b"new", b"key").get()
        try:
            pipeline.read(pipeline.state, guarded=False)
        except RuntimeError as error:
            return "StopIteration" in str(error)

    until(trap_springs, "the marker to be emptied")
    assert {record.value for record in pipeline.read(pipeline.state)} == {b"new"}


def test_a_retried_request_sleeps_for_the_whole_backoff(clients, monkeypatch):
    def sleeps_of(make):
        """Claiming an id with a transaction open is always retried."""
        clients.producer().send(clients.first.topic, b"open").get()
        slept = set()
        clock = SimpleNamespace(monotonic=time.monotonic, sleep=lambda s: (slept.add(s), time.sleep(s)))
        with monkeypatch.context() as patch:
            patch.setattr(sender, "time", clock)
            clients.producer(make)
        return slept

    assert sleeps_of(KafkaProducer) == {0.1}
    assert sleeps_of(guarded_producer) == {0.01}


def test_a_failed_connection_names_no_cause_and_leaves_a_thread():
    def threads(name):
        return [thread for thread in threading.enumerate() if name in thread.name]

    config = {"bootstrap_servers": f"127.0.0.1:{free_port()}", "bootstrap_timeout_ms": 500}
    with pytest.raises(errors.KafkaTimeoutError) as bare:
        KafkaAdminClient(client_id="bare", **config)
    assert bare.value.__cause__ is None
    (left,) = threads("bare")
    left._target.__self__.close()

    with pytest.raises(errors.KafkaTimeoutError) as failure:
        guarded(KafkaAdminClient, client_id="guarded", **config)
    assert "refused" in str(failure.value.__cause__).lower()
    assert not threads("guarded")


@pytest.fixture
def silent():
    """Makes addresses that accept and never answer."""
    with ExitStack() as stack:
        yield (
            lambda: (
                f"127.0.0.1:{stack.enter_context(socket.create_server(('127.0.0.1', 0))).getsockname()[1]}"
            )
        )


def test_one_silent_address_would_get_all_the_time_to_connect(broker, silent, monkeypatch):
    def unlucky(addresses):
        return next(each for each in addresses if f"{each.host}:{each.port}" == servers[0])

    servers = [silent(), broker.address]
    with monkeypatch.context() as patch, pytest.raises(errors.KafkaTimeoutError):
        patch.setattr(manager, "random", SimpleNamespace(choice=unlucky, uniform=lambda *_: 1))
        KafkaProducer(bootstrap_servers=servers, bootstrap_timeout_ms=1000)

    guarded_producer(bootstrap_servers=",".join(servers), bootstrap_timeout_ms=300_000).close()


@pytest.mark.parametrize("tls", [False, True])
def test_a_silent_address_is_tried_once_however_many_clients_are_made(broker, tls):
    options = {}
    if tls:
        keys = {
            "ssl_cafile": broker.certificate,
            "ssl_certfile": broker.certificate,
            "ssl_keyfile": broker.key,
        }
        options = {"security_protocol": "SSL"} | {name: str(path) for name, path in keys.items()}
    with socket.create_server(("127.0.0.1", 0)) as server:
        address_book = AddressBook(
            [f"127.0.0.1:{server.getsockname()[1]}", broker.tls_address if tls else broker.address]
        )
        guards.connect(KafkaAdminClient, address_book, bootstrap_timeout_ms=300_000, **options).close()
        server.setblocking(False)
        server.accept()[0].close()
        for _ in range(3):
            guards.connect(KafkaAdminClient, address_book, bootstrap_timeout_ms=300_000, **options).close()
        with pytest.raises(BlockingIOError):
            server.accept()


def test_the_brokers_stand_in_for_the_only_given_address_once_that_is_silent(broker, silent):
    address_book = AddressBook([silent()])
    address_book.learn([("127.0.0.1", int(broker.address.partition(":")[2]))])
    with guards.connect(KafkaAdminClient, address_book, bootstrap_timeout_ms=300_000) as admin:
        assert len(admin.describe_cluster()["brokers"]) == 1


@pytest.fixture
def refusals(broker, caplog):
    """Connects with a wrong password for so many seconds, and counts the refusals that the client heard."""

    def count(connect, seconds):
        caplog.clear()
        with pytest.raises(errors.KafkaTimeoutError):
            connect(
                bootstrap_servers=broker.sasl_address,
                bootstrap_timeout_ms=1000 * seconds,
                security_protocol="SASL_SSL",
                ssl_cafile=str(broker.certificate),
                sasl_mechanism="PLAIN",
                sasl_plain_username=USER,
                sasl_plain_password="not-the-one",
            )
        return sum(
            line.startswith("Bootstrap connection") and "Invalid user" in line for line in caplog.messages
        )

    return count


def test_a_refused_password_would_be_tried_again_and_again(refusals, monkeypatch):
    receive = KafkaSSLTransport._sock_recv
    with monkeypatch.context() as patch:
        # So that the bare client hears each refusal. The next test shows that it may not.
        patch.setattr(KafkaSSLTransport, "_sock_recv", lambda self: _answer_first(lambda: receive(self)))
        until(lambda: refusals(KafkaProducer, 1.5) > 1, "a second attempt")
    assert refusals(guarded_producer, 60) == 1


def test_an_answer_that_comes_with_a_hang_up_would_be_lost(refusals, caplog, monkeypatch):
    receive = KafkaSSLTransport._sock_recv
    monkeypatch.setattr(KafkaSSLTransport, "_sock_recv", lambda self: time.sleep(0.1) or receive(self))

    until(lambda: not refusals(KafkaProducer, 1.5) and "socket disconnected" in caplog.text, "a lost answer")
    assert refusals(guarded_producer, 60) == 1


def test_asking_about_a_topic_would_create_it_despite_the_setting(pipeline):
    config = {"bootstrap_servers": pipeline.address, "allow_auto_create_topics": False}
    with guarded(KafkaConsumer, **config) as careful, KafkaConsumer(**config) as bare:
        careful.assign([TopicPartition(pipeline.output, 0)])
        bare.assign([TopicPartition(pipeline.input, 0)])
        for _ in range(3):
            careful.poll(100)
        until(lambda: bare.poll(100) or pipeline.input in pipeline.admin.list_topics(), "the topic")
    assert pipeline.output not in pipeline.admin.list_topics()
