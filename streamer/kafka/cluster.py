"""Makes clients of one cluster, with TLS and SASL, and puts their failures in words."""

import re
from collections.abc import Mapping
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, errors

from streamer.config.kafka import KafkaSettings
from streamer.kafka import credentials, guards, tls
from streamer.kafka.address_book import AddressBook
from streamer.kafka.network import SETUP_SECONDS
from streamer.text import printable

CONNECT_SECONDS = 6
REQUEST_SECONDS = 15
DELIVERY_SECONDS = 2 * REQUEST_SECONDS
"""Time for a request to fail, and be sent again."""

_LONGEST_RECONNECT_MS = 1000
_FETCH_WAIT_MS = 100  # A seek takes effect only when the fetch under way has returned.
_BATCH_BYTES = 256 * 1024

_ADVICE: dict[type[Exception], str] = {
    errors.AuthorizationError: "Grant the rights that docs/kafka.md lists.",
    errors.SaslAuthenticationFailedError: "Check {login} and --sasl-mechanism.",
    errors.UnsupportedSaslMechanismError: "Choose another --sasl-mechanism.",
    errors.IllegalSaslStateError: "This port takes no SASL: check --security-protocol.",
    errors.InvalidSessionTimeoutError: "Choose a --session-timeout within the broker's limits.",
    errors.InconsistentGroupProtocolError: "Another program uses this group: choose another --group.",
    errors.MessageSizeTooLargeError: "Streamer's topics need a max.message.bytes of 1 MB.",
    errors.InvalidTimestampError: "Check this machine's clock.",
    errors.IncompatibleBrokerVersion: "Use a broker's port, of Kafka 2.5 or newer.",
}
LASTING = tuple(_ADVICE)
"""The errors that trying again does not cure."""
_FENCED = (errors.ProducerFencedError, errors.InvalidProducerEpochError, errors.CommitFailedError)


def root_cause(error: BaseException) -> BaseException:
    """A producer that has failed refuses further work with an error that wraps the first."""
    return next((inner for inner in (error.__cause__, *error.args) if isinstance(inner, Exception)), error)


class Cluster:
    def __init__(self, settings: KafkaSettings, environment: Mapping[str, str]) -> None:
        self.settings = settings
        self._address_book = AddressBook(settings.servers)
        self._config: dict[str, Any] = {
            "client_id": "streamer",
            "request_timeout_ms": 1000 * REQUEST_SECONDS,
            "reconnect_backoff_max_ms": _LONGEST_RECONNECT_MS,
            "security_protocol": settings.security_protocol,
        }
        self._config |= credentials.of(settings, environment)

    def admin(self) -> KafkaAdminClient:
        return self._connect(KafkaAdminClient, {})

    def consumer(self, **options: Any) -> KafkaConsumer:
        """Reads only what was committed, and neither commits nor skips anything on its own."""
        fixed = {
            "isolation_level": "read_committed",
            "enable_auto_commit": False,
            "auto_offset_reset": "none",
            "fetch_max_wait_ms": _FETCH_WAIT_MS,
            "metrics_enabled": False,
        }
        return self._connect(KafkaConsumer, fixed | options)

    def producer(self, **options: Any) -> KafkaProducer:
        fixed = {
            "enable_idempotence": True,
            "compression_type": None if self.settings.compression == "none" else self.settings.compression,
            "batch_size": _BATCH_BYTES,
            "max_block_ms": 1000 * DELIVERY_SECONDS,
            "delivery_timeout_ms": 1000 * DELIVERY_SECONDS,
            "metrics_enabled": False,
        }
        return self._connect(KafkaProducer, fixed | options)

    def is_lasting(self, error: Exception) -> bool:
        """Whether trying again cannot help. A token that is refused may be about to be renewed."""
        cause = root_cause(error)
        renewable = self.settings.sasl_token_file and isinstance(cause, errors.SaslAuthenticationFailedError)
        return isinstance(cause, LASTING) and not renewable

    def explain(self, error: Exception) -> str:
        """The cause of a client's error and, where one is known, the remedy."""
        cause = root_cause(error)
        name = type(cause).__name__
        text = printable(re.sub(rf"^(\[Error \d+\] )?({name}: )*", "", str(cause)), 300).rstrip(".")
        if isinstance(cause, errors.NodeNotReadyError):
            # Its text is only the broker's number.
            number = re.search(r"\d+$", text)
            text = (
                f"broker {number[0]} does not answer" if number and "-1" not in text else "no broker is ready"
            )
        elif isinstance(cause, LASTING) and name not in text:
            text += f" ({name})"
        login = "the token" if self.settings.sasl_token_file else "--sasl-username, the password"
        where = f"Kafka at {self.settings.bootstrap_servers}"
        if isinstance(cause, guards.StartAgain):
            return f"{where}: {cause.args[0]}."
        if isinstance(cause, _FENCED):
            return "The group has given this consumer's partitions to another, or its transaction timed out."
        for kind, advice in _ADVICE.items():
            if isinstance(cause, kind):
                return f"{where} refused: {text}. {advice.format(login=login)}"
        if tls.is_too_strict(text):
            return f"cannot trust {where}: {text}. {tls.STRICT_ADVICE.format('--ssl-cafile')}."
        if "CERTIFICATE_VERIFY_FAILED" in text:
            return f"cannot trust {where}: {text}. Check --ssl-cafile, and the host's name."
        if "ALERT" in text and "CERTIFICATE" in text:
            return f"{where} wants a client certificate that it trusts: {text}. Check --ssl-certfile."
        if "Unable to bootstrap" in str(error):
            # A broker may hang up on a wrong password without a word.
            login = f"{login}, " if self.settings.sasl_mechanism else ""
            return f"cannot reach {where}: {text}. Check {login}--bootstrap-servers and --security-protocol."
        if isinstance(cause, errors.KafkaConnectionError | errors.NodeNotReadyError | OSError):
            return f"cannot reach {where}: {text}. Check that it runs, and its advertised.listeners."
        return f"{where} failed: {name}: {text}." if text else f"{where} failed: {name}."

    def _connect(self, kind: Any, options: dict[str, Any]) -> Any:
        """Each further address adds the time that a silent one can take."""
        seconds = CONNECT_SECONDS + SETUP_SECONDS * (len(self._address_book.servers) - 1)
        return guards.connect(
            kind, self._address_book, bootstrap_timeout_ms=1000 * seconds, **self._config | options
        )
