"""Drives real `streamer` processes against a real broker, and reads what they publish."""

import math
import os
import signal
import time
import uuid
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

from kafka import (
    KafkaAdminClient,
    KafkaConsumer,
    KafkaProducer,
    OffsetAndMetadata,
    OffsetSpec,
    TopicPartition,
    errors,
)
from kafka.protocol.admin import AlterClientQuotasRequest

from streamer.kafka import guards
from streamer.kafka.address_book import AddressBook
from tests import nursery
from tests.kafka import market

ROOT = Path(__file__).parents[2]
# No test waits this long unless it is failing, or the machine code has yet to be compiled.
PATIENCE = int(os.environ.get("KAFKA_TEST_PATIENCE", 300))


def until(condition, what, explain=str, longest_pause=0.5):
    deadline, pause = time.monotonic() + PATIENCE, 0.04
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}\n{explain()}"
        time.sleep(pause := min(1.25 * pause, longest_pause))  # Most conditions are questions to the broker.
    return result


def run(*arguments, **variables):
    """A `streamer` command, to its end."""
    return nursery.run(_program(None), arguments, ROOT, os.environ | variables, PATIENCE)


def _program(fault):
    return f"from tests.kafka import faulty; faulty.run({fault!r})"


def get(port, path):
    """The status and the text, or None while nothing listens."""
    try:
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}{path}", timeout=60) as answer:
            return answer.status, answer.read().decode()
    except HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return None, ""


class Consumer:
    def __init__(self, process, log):
        self.process = process
        self._log = log

    @property
    def log(self):
        return self._log.read_text()

    @property
    def frozen(self):
        return self.process.frozen

    def says(self, text, times=1):
        until(
            lambda: self.process.poll() is not None or self.log.count(text) >= times, text, lambda: self.log
        )
        assert self.log.count(text) >= times, self.log
        return self

    def ends(self):
        status = self.process.wait(PATIENCE)
        assert "Traceback" not in self.log, self.log
        return status

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.ends() == 0, self.log

    def kill(self):
        self.process.kill()
        assert self.ends() == -signal.SIGKILL, self.log


class Pipeline:
    """An input topic, a group that forecasts it, and the topics that the group writes."""

    def __init__(self, address, folder):
        name = uuid.uuid4().hex[:8]
        self.address, self.group, self.input, self.output = address, name, f"{name}-in", f"{name}-out"
        self.rejected, self.state = f"{self.output}.rejected", f"{name}.{self.input}.state"
        self.admin = KafkaAdminClient(bootstrap_servers=address, reconnect_backoff_max_ms=500)
        self.consumers = []
        self._folder = folder

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for consumer in self.consumers:
            consumer.process.kill()
            consumer.process.wait()
        self.admin.close()

    def logs(self):
        return "".join(f"--- consumer {n}\n{consumer.log}" for n, consumer in enumerate(self.consumers))

    def file(self, text, name="settings.toml"):
        (self._folder / name).write_text(text)
        return self._folder / name

    def create(self, topic=None, partitions=1, **config):
        settings = {name.replace("_", "."): str(value) for name, value in config.items()}
        wanted = {topic or self.input: {"num_partitions": partitions, "configs": settings}}
        self.admin.create_topics(wanted)
        self.admin.wait_for_topics(list(wanted), 1000 * PATIENCE)

    def send(self, messages, partition=None, spread=0, topic=None, **options):
        """Each of `messages` is a trade, or a key and a value. They go out over `spread` seconds."""
        with closing(KafkaProducer(bootstrap_servers=self.address, linger_ms=20, **options)) as producer:
            futures = []
            for item in messages:
                key, value = item if isinstance(item, tuple) else market.message(item)
                futures.append(producer.send(topic or self.input, value, key, partition=partition))
                if spread:
                    time.sleep(spread / len(messages))
            for future in futures:
                future.get(PATIENCE)

    @contextmanager
    def quota(self, bytes_per_second):
        """Limits what all of Streamer's clients together may write."""

        def alter(remove):
            kind = AlterClientQuotasRequest.EntryData
            client = kind.EntityData(entity_type="client-id", entity_name="streamer")
            limit = kind.OpData(key="producer_byte_rate", value=float(round(bytes_per_second)), remove=remove)
            request = AlterClientQuotasRequest(
                entries=[kind(entity=[client], ops=[limit])], validate_only=False
            )

            async def ask():
                return await self.admin._manager.send(request)

            assert [each.error_code for each in self.admin._manager.run(ask).entries] == [0]

        alter(remove=False)
        try:
            yield
        finally:
            alter(remove=True)

    def commit(self, offset):
        """Set the group's offset in the first partition."""
        wanted = {TopicPartition(self.input, 0): OffsetAndMetadata(offset)}

        def accepted():
            # A broker that has just started has no coordinator yet.
            with suppress(errors.RetriableError):
                return set(self.admin.alter_group_offsets(self.group, wanted).values()) == {errors.NoError}

        until(accepted, "the offset to be set")

    def start(self, *options, fault=None, **variables):
        """A consumer. Later options beat earlier ones, and `fault` is described in faulty.py."""
        wiring = ["--bootstrap-servers", self.address, "--topic", self.input, "--output-topic", self.output]
        command = ["consume", *wiring, "--group", self.group, "--session-timeout", "3s", *options]
        log = self._folder / f"consumer-{len(self.consumers)}.log"
        with log.open("a") as file:
            process = nursery.Process(
                _program(fault), command, os.environ | variables, stderr=file, brisk=True
            )
        self.consumers.append(Consumer(process, log))
        return self.consumers[-1]

    def ends(self, topic):
        (found,) = self.admin.describe_topics([topic])
        places = [TopicPartition(topic, partition["partition_index"]) for partition in found["partitions"]]
        answers = self.admin.list_partition_offsets(dict.fromkeys(places, OffsetSpec.LATEST))
        return {place: answer.offset for place, answer in answers.items()}

    def lag(self):
        try:
            committed = self.admin.list_group_offsets(self.group)[self.group]
        except errors.RetriableError:  # A broker that has just started has no coordinator yet.
            return math.inf
        done = sum(max(0, offset.offset) for offset in committed.values())
        return sum(self.ends(self.input).values()) - done

    def drain(self):
        """Wait until the group has committed all of its input."""

        def done():
            alive = any(consumer.process.poll() is None for consumer in self.consumers)
            lag = self.lag()
            assert lag == 0 or alive, "no consumer is left"
            return lag == 0

        until(done, "the input to be consumed", self.logs)

    def read(self, topic, isolation="read_committed", guarded=True):
        """Every record. It waits for open transactions, so one that was left hanging fails the test."""
        ends, records = self.ends(topic), []
        options = {"isolation_level": isolation, "auto_offset_reset": "earliest", "fetch_max_wait_ms": 50}
        options |= {"enable_auto_commit": False, "metrics_enabled": False}
        if guarded:  # A bare client cannot always read a compacted topic.
            reader = guards.connect(KafkaConsumer, AddressBook([self.address]), **options)
        else:
            reader = KafkaConsumer(bootstrap_servers=self.address, **options)
        with closing(reader):
            reader.assign(list(ends))

            def at_end():
                for batch in reader.poll(50, 100_000).values():
                    records.extend(batch)
                return all(reader.position(place) >= end for place, end in ends.items())

            until(at_end, f"the end of {topic}")
        return records

    def forecasts(self):
        return market.by_symbol(record.value for record in self.read(self.output))

    def aborted(self, topic):
        """How many records were written and never committed."""
        return len(self.read(topic, "read_uncommitted")) - len(self.read(topic))
