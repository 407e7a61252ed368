"""What other commands can ask of a service, whether or not it is running."""

import logging
import time
from collections.abc import Sequence
from dataclasses import replace

from seafront.settings.model import Settings
from storage.errors import InputError, one_line
from storage.store.commands import Command
from storage.store.damage import damaged_files
from storage.store.dead_letters import DeadLetter, DeadLetters
from storage.store.opening import open_store, volume_at
from storage.store.outbox import Message, Outbox
from storage.volumes.volume import Volume
from streams.events.messages import arrival_message
from streams.pipeline import INTAKE
from streams.service.service_record import ServiceRecord
from streams.service.survey import stamp_change
from streams.transport.bus import open_bus
from streams.transport.connection import Connection
from streams.transport.discovery import Advertisement, running_service

log = logging.getLogger(__name__)


def find_broker(settings: Settings) -> Connection | None:
    """Find the broker that is set, or else the embedded one of the service that runs on the store."""
    if settings.broker:
        return Connection(settings.broker, settings.kafka)
    service = running_service(open_store(volume_at(settings.store))) if settings.store else None
    return embedded_connection(service, settings) if service else None


def embedded_connection(service: Advertisement, settings: Settings) -> Connection:
    if service.other_host:
        cause = f"its service runs on {service.other_host}, and its embedded broker can be reached only there"
        raise InputError(settings.store or "", cause)
    return Connection.embedded(service.broker, settings.kafka.model_copy(update={"topic_prefix": service.topic_prefix}))


def require_broker(settings: Settings) -> Connection:
    connection = find_broker(settings)
    if connection is None:
        raise InputError(settings.store or "no store is set", "no service is running there, and no broker is set")
    return connection


def refusals(uris: Sequence[str], settings: Settings) -> dict[str, InputError]:
    """The inputs that the service on the store would refuse for where they are, each with the reason."""
    volume = open_store(volume_at(settings.store)) if settings.store else None
    record = ServiceRecord.load(volume) if volume and (settings.broker or running_service(volume)) else None
    if record is None and (settings.input_roots or settings.watch):
        record = ServiceRecord((*settings.input_roots, *map(str, settings.watch)), False, {})
    refused = {}
    for uri in uris:
        try:
            if record:
                record.admit(uri)
        except InputError as error:
            refused[uri] = error
    return refused


async def submit(uris: Sequence[str], settings: Settings) -> bool:
    """Announce granules. Returns False if there is no broker, and the work waits in the store for the next start."""
    messages = [arrival_message(uri) for uri in uris]
    if settings.store:
        outbox = Outbox(open_store(volume_at(settings.store)))
        for message in messages:
            outbox.add(INTAKE.name, message)
    return await send(messages, settings)


async def retry(volume: Volume, settings: Settings) -> tuple[list[DeadLetter], bool]:
    """Send every dead letter round again. Returns them, and whether a broker was told."""
    letters, messages = list(DeadLetters(volume)), []
    for letter in letters:
        if isinstance(letter.request, Command):
            for flag in letter.request.flags:
                volume.write(flag, b"")
        else:
            messages.append(replace(letter.request, arrived_s=time.time(), sent_s=time.time(), attempt=0))
            Outbox(volume).add(letter.stage, messages[-1])
        DeadLetters(volume).remove(letter.stage, letter.subject)
    for key in (key for key, handled in damaged_files(volume).items() if not handled):
        log.warning("%s was damaged, and has been set aside in damaged/", one_line(volume.uri(key)))
    return letters, await send(messages, settings)


async def send(messages: Sequence[Message], settings: Settings) -> bool:
    """Tell the service of work that has been queued in the store. Returns False if there is no broker to tell."""
    if settings.store:
        stamp_change(volume := volume_at(settings.store))
        if not settings.broker and (service := running_service(volume)) and service.other_host:
            return True  # it finds the work in the store
    connection = find_broker(settings)
    if connection is None:
        return False
    async with open_bus(connection) as bus:
        await bus.send(messages)
    return True
