"""A Faust app that only consumes, and does so promptly."""

import asyncio
from pathlib import Path
from typing import Any

import faust
from faust.app.base import BootStrategy
from faust.tables import TableManager

from streams.transport.connection import Connection
from streams.transport.faust_driver import QUIET_S, Transport
from streams.transport.fetch_pacing import FetchPacer

_EMBEDDED_SESSION_TIMEOUT_S = 4.0
_FOREVER_S = 10 * 365 * 86400.0


def consumer_app(
    group: str,
    connection: Connection,
    *,
    pacer: FetchPacer | None = None,
    is_alone: bool = False,
    longest_job_s: float,
    scratch: Path,
) -> faust.App:
    """Make the app for one member of a consumer group.

    Only on the embedded broker does it have a `pacer`, and may know that it `is_alone` in its group.
    """
    settings = connection.settings
    # Tansu holds a new group's first join for half the session timeout. It keeps a lone member, however silent.
    session_timeout_s = 0.5 if is_alone else _EMBEDDED_SESSION_TIMEOUT_S if pacer else settings.session_timeout_s
    # Longer than any job, so that a partition is not handed on while its old owner still writes.
    rebalance_timeout_s = longest_job_s + 30
    app = _ConsumerApp(
        group,
        env={},  # or BROKER_URL and its like, which other programs set, would beat these settings
        broker=[f"kafka://{server}" for server in connection.servers.split(",")],
        broker_credentials=_credentials(connection),
        broker_session_timeout=session_timeout_s,
        broker_heartbeat_interval=QUIET_S if is_alone else min(1.0, session_timeout_s / 4),
        broker_rebalance_timeout=rebalance_timeout_s,
        broker_request_timeout=rebalance_timeout_s + 10,
        broker_commit_interval=1.0,
        # Faust stops polling while its buffer is full. Past this interval it leaves the group, and never rejoins.
        broker_max_poll_interval=_FOREVER_S,
        stream_recovery_delay=0.0,
        consumer_auto_offset_reset="earliest",
        key_serializer="raw",
        value_serializer="raw",
        topic_allow_declare=False,
        topic_disable_leader=True,
        table_standby_replicas=0,
        web_enabled=False,
        datadir=scratch,
        loop=asyncio.get_running_loop(),
        TableManager=_NoTables,
    )
    app.pacer, app.is_alone = pacer, is_alone
    return app


def _credentials(connection: Connection) -> Any:
    options = connection.client_options()
    if "sasl_mechanism" in options:
        return faust.SASLCredentials(
            username=options["sasl_plain_username"],
            password=options["sasl_plain_password"],
            mechanism=options["sasl_mechanism"],
            ssl_context=options["ssl_context"],
        )
    return faust.SSLCredentials(options["ssl_context"]) if options["ssl_context"] else None


class _ConsumerOnly(BootStrategy):
    enable_web = False
    enable_kafka_producer = False
    enable_sensors = False


class _NoTables(TableManager):
    async def on_start(self) -> None:
        """As Faust's own, without the second that it waits for tables to be declared."""
        await self._update_channels()
        await self.recovery.start()


class _ConsumerApp(faust.App):
    BootStrategy = _ConsumerOnly
    pacer: FetchPacer | None = None
    is_alone = False

    def _new_transport(self) -> Transport:
        transport = Transport(self.conf.broker_consumer, self)
        transport.pacer, transport.is_alone = self.pacer, self.is_alone
        return transport
