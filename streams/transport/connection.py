"""How to reach a broker."""

import ssl
from dataclasses import dataclass
from typing import Any, Self

from seafront.settings.model import KafkaSettings
from storage.errors import InputError


@dataclass(frozen=True)
class Connection:
    """A broker's addresses, and the settings for talking to it."""

    servers: str
    settings: KafkaSettings

    @classmethod
    def embedded(cls, address: str, settings: KafkaSettings, workers: int = 1) -> Self:
        """The connection to the embedded broker: one replica, no security, and few partitions, as each is polled."""
        return cls(
            address,
            settings.model_copy(
                update={"partitions": 2 * workers - 1, "replication": 1, "tls": False, "sasl_mechanism": None}
            ),
        )

    def topic(self, name: str) -> str:
        """The full name of a topic or a consumer group, with its prefix."""
        return self.settings.topic_prefix + name

    def client_options(self) -> dict[str, Any]:
        """The keyword arguments that any aiokafka client needs to connect."""
        settings = self.settings
        options: dict[str, Any] = {"bootstrap_servers": self.servers, "ssl_context": self.tls_context()}
        protocol = "SSL" if settings.tls else "PLAINTEXT"
        if settings.sasl_mechanism:
            protocol = f"SASL_{protocol}"
            options |= {
                "sasl_mechanism": settings.sasl_mechanism,
                "sasl_plain_username": settings.username or "",
                "sasl_plain_password": settings.password.get_secret_value() if settings.password else "",
            }
        return options | {"security_protocol": protocol}

    def tls_context(self) -> ssl.SSLContext | None:
        settings = self.settings
        if not settings.tls:
            return None
        try:
            context = ssl.create_default_context(cafile=settings.ca_file)
            if settings.cert_file:
                context.load_cert_chain(settings.cert_file, settings.key_file)
        except OSError as error:
            files = ", ".join(str(path) for path in (settings.ca_file, settings.cert_file, settings.key_file) if path)
            raise InputError(files, f"cannot be used for TLS: {error.strerror}") from error
        return context
