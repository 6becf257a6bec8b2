"""The options of `produce` and `consume`. `None` means not given. No option takes a password."""

from functools import partial
from typing import Annotated

from streamer.cli.groups import option
from streamer.config.kafka import CODECS, MECHANISMS, PROTOCOLS

_kafka = partial(option, "Kafka")
_messages = partial(option, "Reading messages")
_security = partial(option, "Security")


class Connecting:
    bootstrap_servers: Annotated[
        str | None, _kafka("HOST:PORT", "Brokers, with commas between them. Required.")
    ]
    topic: Annotated[str | None, _kafka("NAME", "The topic of trades or bars. Required.")]
    compression: Annotated[
        str | None, _kafka("CODEC", f"For what is written: {', '.join(CODECS)}. Default: none.")
    ]


class Producing(Connecting):
    partitions: Annotated[
        int | None, _kafka("N", "Partitions, if the topic has to be created. Default: the broker's.")
    ]


class Consuming(Connecting):
    output_topic: Annotated[str | None, _kafka("NAME", "The topic for forecasts. Required.")]
    group: Annotated[str | None, _kafka("NAME", "Consumers of one group share the partitions. Required.")]
    session_timeout: Annotated[
        str | None, _kafka("DELAY", "Silence after which a consumer is replaced. Default: 10s.")
    ]
    snapshot_every: Annotated[
        str | None, _kafka("DELAY", "Time between a partition's snapshots. Default: 30s.")
    ]
    accept_loss: Annotated[
        bool | None,
        _kafka(None, "Go on when the state cannot be restored exactly, and say so.", "--accept-loss"),
    ]
    warm_from: Annotated[str | None, _kafka("CHECKPOINT", "Start new symbols from the state of a replay.")]
    transaction_timeout: Annotated[
        str | None, _kafka("DELAY", "Time after which the broker aborts a commit. Default: 5m.")
    ]


class Messages:
    column: Annotated[
        list[str] | None,
        _messages("NAME=FIELD", "Name a JSON field, such as price=p or close=k.c. Repeatable."),
    ]
    symbol: Annotated[
        str | None, _messages("NAME", "The symbol of messages that name none. Default: their key.")
    ]
    stamped: Annotated[
        str | None,
        _messages("open|close", "Which end of a bar its time marks; open needs --bar. Default: close."),
    ]
    where: Annotated[
        list[str] | None,
        _messages("FIELD=VALUE", "Keep only such events, such as type=trade or type!=test. Repeatable."),
    ]
    quotes: Annotated[str | None, _messages("mid", "Make bars from the midpoint of bid and ask.")]
    schema_registry: Annotated[
        str | None, _messages("URL", "Read Avro in Confluent's framing, with this registry.")
    ]
    schema_registry_username: Annotated[str | None, _messages("NAME", "The registry's user.")]
    schema_registry_password_file: Annotated[
        str | None, _messages("FILE", "Holds that user's password. Or set STREAMER_SCHEMA_REGISTRY_PASSWORD.")
    ]


class Security:
    security_protocol: Annotated[
        str | None, _security("NAME", f"{', '.join(PROTOCOLS)}. Default: PLAINTEXT.")
    ]
    sasl_mechanism: Annotated[str | None, _security("NAME", f"{', '.join(MECHANISMS)}.")]
    sasl_username: Annotated[str | None, _security("NAME", "The user for SASL.")]
    sasl_password_file: Annotated[
        str | None, _security("FILE", "Holds the user's password. Or set STREAMER_SASL_PASSWORD.")
    ]
    sasl_token_file: Annotated[
        str | None, _security("FILE", "Holds the token for OAUTHBEARER. Read for every login.")
    ]
    sasl_extensions: Annotated[
        str | None, _security("NAME=VALUE", "Sent with the token, with commas between them.")
    ]
    ssl_cafile: Annotated[str | None, _security("FILE", "Certificates to trust. Default: the system's.")]
    ssl_certfile: Annotated[str | None, _security("FILE", "This client's certificate, in PEM.")]
    ssl_keyfile: Annotated[str | None, _security("FILE", "Its key, if that is in a file of its own.")]
    ssl_password_file: Annotated[
        str | None, _security("FILE", "Holds the key's password. Or set STREAMER_SSL_PASSWORD.")
    ]
