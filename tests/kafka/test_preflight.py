"""What a consumer finds out at the start, so that it does not come to light in a failover."""

from types import SimpleNamespace

import pytest
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ResourcePattern, ResourceType
from kafka.errors import KafkaError

from streamer import StreamerError
from streamer.config.kafka import KafkaSettings
from streamer.kafka import guards, preflight, topics
from streamer.kafka.cluster import Cluster
from streamer.kafka.topics import TopicNames
from tests.kafka.pipeline import until
from tests.kafka.security import PASSWORD, USER

pytestmark = pytest.mark.xdist_group("kafka")


def check(pipeline, broker, heartbeat=None, **settings):
    """What the checks say against the cluster, to a user whose rights can be limited."""
    settings = KafkaSettings(
        bootstrap_servers=broker.sasl_address,
        topic=pipeline.input,
        output_topic=pipeline.output,
        group=pipeline.group,
        security_protocol="SASL_SSL",
        ssl_cafile=str(broker.certificate),
        sasl_mechanism="PLAIN",
        sasl_username=USER,
        **settings,
    )
    cluster = Cluster(settings, {"STREAMER_SASL_PASSWORD": PASSWORD})
    job = SimpleNamespace(
        cluster=cluster, names=TopicNames.of(settings), heartbeat_seconds=heartbeat, note_once=lambda *_: None
    )
    try:
        with cluster.admin() as admin:
            guards.patiently(
                lambda: preflight.try_transactions(admin, job, preflight.prepare_topics(admin, job))
            )
    except KafkaError as error:
        return cluster.explain(error)
    except StreamerError as error:
        return str(error)
    return ""


def grant_only(pipeline, kind, name, operation):
    rule = ACL(f"User:{USER}", "*", operation, ACLPermissionType.ALLOW, ResourcePattern(kind, name))
    assert not pipeline.admin.create_acls([rule])["failed"]


@pytest.mark.parametrize(
    ("topic", "granted", "missing"),
    [("state", "WRITE", "Read"), ("state", "READ", "Write"), ("rejected", "READ", "Write")],
)
def test_a_missing_right_is_named_with_its_topic(pipeline, broker, topic, granted, missing):
    pipeline.create()
    assert check(pipeline, broker) == ""
    name = getattr(pipeline, topic)
    grant_only(pipeline, ResourceType.TOPIC, name, ACLOperation[granted])
    assert f"right to {missing} on the topic {name}" in until(lambda: check(pipeline, broker), "the rule")


def test_only_heartbeats_need_the_right_to_write_to_the_input(pipeline, broker):
    pipeline.create()
    grant_only(pipeline, ResourceType.TOPIC, pipeline.input, ACLOperation.READ)
    assert "for --heartbeat" in until(lambda: check(pipeline, broker, heartbeat=1), "the rule")
    assert check(pipeline, broker) == ""


def test_a_refused_transactional_id_is_named_and_rights_may_be_granted_id_by_id(pipeline, broker):
    pipeline.create(partitions=2)
    prefix = f"{pipeline.group}.{pipeline.input}"
    for name in (f"{prefix}.check", f"{prefix}.1"):
        grant_only(pipeline, ResourceType.TRANSACTIONAL_ID, name, ACLOperation.CREATE)
    assert f"the transactional id {prefix}.1" in until(lambda: check(pipeline, broker), "the rule")
    grant_only(pipeline, ResourceType.TRANSACTIONAL_ID, f"{prefix}.1", ACLOperation.WRITE)
    until(lambda: check(pipeline, broker) == "", "the grant")


def test_a_cap_on_transaction_timeouts_is_named_with_the_way_round_it(pipeline, broker):
    pipeline.create()
    said = check(pipeline, broker, transaction_timeout="16m")  # The broker's own cap is 15 minutes.
    assert "transaction.max.timeout.ms is below the 960 s" in said
    assert "--transaction-timeout" in said
    assert check(pipeline, broker, transaction_timeout="15m") == ""


@pytest.mark.parametrize("policy", ["compact", "compact,delete"])
def test_a_compacted_input_is_refused_before_anything_is_created(pipeline, broker, policy):
    pipeline.create(cleanup_policy=policy)
    assert f"the topic {pipeline.input} is compacted" in check(pipeline, broker)
    assert pipeline.output not in pipeline.admin.list_topics()
    assert check(pipeline, broker, accept_loss=True) == ""


def test_new_topics_take_the_inputs_min_insync_replicas(pipeline, broker):
    pipeline.create(min_insync_replicas=2)
    assert check(pipeline, broker) == ""
    for name in (pipeline.output, pipeline.rejected, pipeline.state):
        found = topics.configuration(pipeline.admin, name, "min.insync.replicas", "cleanup.policy")
        policy = "compact" if name == pipeline.state else "delete"
        assert found == {"min.insync.replicas": "2", "cleanup.policy": policy}
