"""TLS and SASL, and what a user is told when a connection cannot be made."""

import pytest
from kafka import errors

from streamer.config.kafka import KafkaSettings
from streamer.errors import UsageError
from streamer.kafka.cluster import Cluster
from streamer.kafka.credentials import TokenFile
from streamer.kafka.topics import TopicNames
from tests.kafka import market
from tests.kafka.pipeline import run, until
from tests.kafka.security import PASSWORD, USER, token
from tools.broker import free_port

pytestmark = pytest.mark.xdist_group("kafka")

OAUTH = {"security_protocol": "sasl_ssl", "sasl_mechanism": "oauthbearer"}
BARS = "symbol,time,close\nAAA,2024-03-04,1.5\nAAA,2024-03-05,1.6\n"


def sasl(broker, mechanism):
    options = ("--bootstrap-servers", broker.sasl_address, "--security-protocol", "SASL_SSL")
    return (
        *options,
        "--sasl-mechanism",
        mechanism,
        "--sasl-username",
        USER,
        "--ssl-cafile",
        broker.certificate,
    )


def failure(*options, status=1, **variables):
    done = run("consume", "--topic", "absent", "--output-topic", "out", "--group", "g", *options, **variables)
    assert done.returncode == status, done.stderr
    assert len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr


def test_scram_and_plain_authenticate_over_tls_without_showing_the_password(pipeline, broker):
    bars, secret = pipeline.file(BARS, "bars.csv"), pipeline.file(PASSWORD + "\n", "secret")
    sent = run(
        "produce", bars, "--topic", pipeline.input, *sasl(broker, "PLAIN"), "--sasl-password-file", secret
    )
    assert sent.returncode == 0, sent.stderr
    consumer = pipeline.start(*sasl(broker, "SCRAM-SHA-512"), STREAMER_SASL_PASSWORD=PASSWORD + "\n")
    pipeline.drain()
    consumer.stop()
    assert market.count(pipeline.forecasts()) == 2
    assert PASSWORD not in sent.stderr + consumer.log


def test_a_token_is_read_again_for_each_login_and_an_expired_one_is_named(pipeline, broker, monkeypatch):
    expired, fresh = token(-60), token(3600)
    path = pipeline.file(expired + "\n", "token")
    settings = KafkaSettings(
        bootstrap_servers=broker.sasl_address,
        security_protocol="SASL_SSL",
        ssl_cafile=str(broker.certificate),
        sasl_mechanism="oauthbearer",
        sasl_token_file=str(path),
        sasl_extensions="logicalCluster=lkc-1, identityPoolId=pool-2",
    )
    cluster = Cluster(settings, {})
    with pytest.raises(errors.KafkaError) as refused:
        cluster.admin()
    assert "Check the token" in cluster.explain(refused.value)
    assert expired not in cluster.explain(refused.value)
    assert not cluster.is_lasting(refused.value)

    path.write_text(fresh)
    with cluster.admin() as admin:
        admin.list_topics()
        sent, original = [], TokenFile.token
        monkeypatch.setattr(TokenFile, "token", lambda self: sent.append(original(self)) or sent[-1])
        path.write_text(renewed := token(7200))
        until(lambda: renewed in sent, "a login on the open connection")
        path.unlink()
        sent.clear()
        assert until(lambda: sent, "a login while the file is being replaced")[0] == renewed


def test_a_consumer_works_with_a_token(pipeline, broker):
    pipeline.create()
    pipeline.send(market.trades(3, ("AAA",)))
    options = ("--sasl-token-file", pipeline.file(token(3600), "token"), "--bar", "1m", "--model", "rls-ts")
    consumer = pipeline.start(*sasl(broker, "OAUTHBEARER"), *options)
    pipeline.drain()
    consumer.stop()
    assert market.count(pipeline.forecasts()) == 2


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (errors.NodeNotReadyError(2), "broker 2 does not answer"),
        (errors.NodeNotReadyError("coordinator-3"), "broker 3 does not answer"),
        (errors.NodeNotReadyError(-1), "no broker is ready"),
        (errors.UnknownBrokerIdError(2), "failed: UnknownBrokerIdError: 2"),
        (errors.Cancelled(), "failed: Cancelled"),
    ],
)
def test_an_error_without_words_of_its_own_is_given_some(error, words):
    assert words in Cluster(KafkaSettings(bootstrap_servers="127.0.0.1"), {}).explain(error)


def test_a_client_certificate_is_presented(pipeline, broker):
    tls = ("--bootstrap-servers", broker.tls_address, "--security-protocol", "SSL")
    tls += (
        "--ssl-cafile",
        broker.certificate,
        "--ssl-certfile",
        broker.certificate,
        "--ssl-keyfile",
        broker.key,
    )
    sent = run("produce", pipeline.file(BARS, "bars.csv"), "--topic", pipeline.input, *tls)
    assert len(pipeline.read(pipeline.input)) == 2, sent.stderr


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_a_wrong_password_is_named_and_not_shown(broker, mechanism):
    said = failure(*sasl(broker, mechanism), STREAMER_SASL_PASSWORD="not-the-one")
    assert "Check --sasl-username, the password" in said
    assert "not-the-one" not in said


def test_a_certificate_that_nobody_vouches_for_is_refused(broker):
    assert "--ssl-cafile" in failure(*sasl(broker, "PLAIN")[:-2], STREAMER_SASL_PASSWORD=PASSWORD)


def test_an_unreachable_broker_is_named():
    address = f"127.0.0.1:{free_port()}"
    assert f"cannot reach Kafka at {address}" in failure("--bootstrap-servers", address)


def test_a_missing_input_topic_is_named_and_nothing_is_created(pipeline):
    assert "there is no topic absent" in failure("--bootstrap-servers", pipeline.address)
    assert not {"absent", "out"} & set(pipeline.admin.list_topics())


def test_a_state_topic_that_is_not_compacted_is_refused(pipeline):
    pipeline.create()
    pipeline.create(pipeline.state)
    consumer = pipeline.start()
    assert consumer.ends() == 1
    assert "cleanup.policy to compact" in consumer.log


def test_models_that_need_a_pickle_are_refused_before_connecting():
    assert "--allow-pickle" in failure(
        "--bootstrap-servers", f"127.0.0.1:{free_port()}", "--model", "linear", status=2
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"bootstrap_servers": "kafka://u:secret@127.0.0.1"},
            "takes HOST:PORT, or several with commas between them$",
        ),
        ({"bootstrap_servers": "127.0.0.1:99999"}, "HOST:PORT"),
        ({"topic": "two words"}, "--topic takes"),
        ({"compression": "zip"}, "choose from none, gzip"),
        ({"session_timeout": "10ms"}, "from 1s to 5m"),
        ({"sasl_username": "u"}, "--sasl-username needs --security-protocol SASL_PLAINTEXT or SASL_SSL"),
        ({"ssl_cafile": "ca.pem"}, "--ssl-cafile needs --security-protocol SSL or SASL_SSL"),
        ({"security_protocol": "sasl_ssl"}, "give --sasl-mechanism and --sasl-username"),
        (
            {"security_protocol": "sasl_ssl", "sasl_mechanism": "plain", "sasl_username": "u"},
            "needs a password",
        ),
        ({"security_protocol": "sasl_ssl", "sasl_mechanism": "oauthbearer"}, "give --sasl-token-file"),
        ({"security_protocol": "sasl_ssl", "sasl_token_file": "t"}, "need --sasl-mechanism OAUTHBEARER"),
        (OAUTH | {"sasl_token_file": "absent"}, "cannot read the token file"),
        (OAUTH | {"sasl_token_file": __file__}, "the token and nothing else"),
        (OAUTH | {"sasl_token_file": "t", "sasl_extensions": "pool"}, "NAME=VALUE"),
        ({"transaction_timeout": "1s"}, "from 10s to 1h"),
        ({"schema_registry": "http://u:secret@127.0.0.1"}, "holds no password"),
        ({"schema_registry": "127.0.0.1:8081"}, "starts with http"),
        ({"schema_registry_username": "u"}, "give --schema-registry"),
        ({"security_protocol": "ssl", "ssl_cafile": "absent.pem"}, "cannot read PEM certificates"),
        ({"security_protocol": "ssl", "ssl_certfile": __file__}, "cannot load the certificate"),
    ],
)
def test_a_wrong_setting_is_refused_before_connecting(settings, message):
    with pytest.raises(UsageError, match=message):
        Cluster(KafkaSettings(**settings), {})


def test_every_group_gets_a_state_topic_of_its_own_with_a_legal_name():
    def state(group):
        return TopicNames.of(KafkaSettings(topic="in", output_topic="out", group=group)).state

    names = {state(group) for group in ("a b", "a/b", "a_b", "g" * 300, "g" * 301)}
    assert len({KafkaSettings(topic=name).topic for name in names}) == 5
    assert state("desk") == "desk.in.state"


def test_a_consumer_may_not_read_what_it_writes():
    with pytest.raises(UsageError, match="--output-topic"):
        TopicNames.of(KafkaSettings(topic="out.rejected", output_topic="out", group="g"))
