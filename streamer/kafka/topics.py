"""Names, finds and creates the topics."""

import re
import uuid
import zlib
from collections.abc import Collection, Iterable, Mapping, Sequence

import msgspec
from kafka import KafkaAdminClient, OffsetSpec, TopicPartition, errors
from kafka.admin import ConfigResource

from streamer.config.kafka import KafkaSettings
from streamer.errors import StreamerError, UsageError
from streamer.kafka import guards

_NO_IDS = ("", "None", str(uuid.UUID(int=0)))
_REFUSED_SETTING = (errors.InvalidConfigurationError, errors.PolicyViolationError, errors.InvalidRequestError)


class Topic(msgspec.Struct, frozen=True):
    """`id` changes when a topic is deleted and made again. `rights` are this client's.

    Each is empty where the cluster does not tell it.
    """

    id: str
    partitions: int
    replicas: int
    rights: frozenset[str]


class TopicNames(msgspec.Struct, frozen=True):
    """A consumer's group and its four topics."""

    group: str
    input: str
    output: str
    rejected: str
    state: str

    @classmethod
    def of(cls, settings: KafkaSettings) -> "TopicNames":
        group, topic, output = str(settings.group), str(settings.topic), str(settings.output_topic)
        # State belongs to a group's offsets, so a new group starts without any.
        owner = f"{group}.{topic}"
        legal = re.sub(r"[^A-Za-z0-9._-]", "_", owner)[:200]
        if legal != owner:
            legal += f"-{zlib.crc32(owner.encode(errors='replace')):08x}"
        names = cls(group, topic, output, f"{output}.rejected", f"{legal}.state")
        if len({names.input, names.output, names.rejected, names.state}) < 4:
            raise UsageError("the consumer would read what it writes; choose another --output-topic")
        return names

    def transactional_id(self, partition: int | str) -> str:
        return f"{self.state.removesuffix('.state')}.{partition}"


def find(admin: KafkaAdminClient, name: str) -> Topic | None:
    (topic,) = admin.describe_topics([name])
    error = errors.for_code(topic["error_code"])
    if error is errors.UnknownTopicOrPartitionError:
        return None
    if error is not errors.NoError:
        raise error(name)
    partitions, rights = topic["partitions"], frozenset(topic.get("authorized_operations") or ())
    topic_id = str(topic.get("topic_id"))
    known = "" if topic_id in _NO_IDS else topic_id
    return Topic(known, len(partitions), len(partitions[0]["replica_nodes"]), rights)


def may_be_same(one_id: str, other_id: str) -> bool:
    """Whether two ids may be of one topic. A cluster begins to give ids when it is upgraded."""
    return one_id == other_id or one_id in _NO_IDS or other_id in _NO_IDS


def ensure(
    admin: KafkaAdminClient,
    name: str,
    partitions: int = -1,
    replicas: int = -1,
    configs: Sequence[Mapping[str, str]] = ({},),
) -> Topic:
    """The topic, created if it is absent, with the first of `configs` that the cluster allows.

    -1 stands for the broker's default.
    """
    if topic := find(admin, name):
        return topic
    guards.forget_controller(admin)
    for config in configs:
        wanted = {"num_partitions": partitions, "replication_factor": replicas, "configs": config}
        (answer,) = admin.create_topics({name: wanted}, raise_errors=False)["topics"]
        if (error := errors.for_code(answer["error_code"])) not in _REFUSED_SETTING:
            break
    if issubclass(error, errors.RetriableError):
        raise error(name)
    if error not in (errors.NoError, errors.TopicAlreadyExistsError):
        why = answer["error_message"] or error.message
        raise StreamerError(f"cannot create the topic {name}: {why.rstrip('.')}. Create it by hand.")
    admin.wait_for_topics([name])
    if topic := find(admin, name):
        return topic
    raise errors.UnknownTopicOrPartitionError(name)


def configuration(admin: KafkaAdminClient, name: str, *settings: str) -> dict[str, str]:
    """Those of a topic's `settings` that this client has the right to see."""
    answer = admin.describe_configs([ConfigResource("TOPIC", name, list(settings))], config_filter="all")
    return {setting: found["value"] for setting, found in answer["topic"][name].items()}


def offsets(
    admin: KafkaAdminClient,
    topic: str,
    partitions: Iterable[int],
    end: OffsetSpec,
    isolation: str = "read_uncommitted",
) -> dict[int, int]:
    """One end of each partition's log, by default with open transactions included."""
    wanted = {TopicPartition(topic, number): end for number in partitions}
    found = admin.list_partition_offsets(wanted, isolation)
    return {where.partition: answer.offset for where, answer in found.items()}


def ranges(admin: KafkaAdminClient, topic: str, partitions: Collection[int]) -> dict[int, range]:
    """The offsets that each partition holds."""
    first, end = (offsets(admin, topic, partitions, end) for end in (OffsetSpec.EARLIEST, OffsetSpec.LATEST))
    return {number: range(first[number], end[number]) for number in partitions}
