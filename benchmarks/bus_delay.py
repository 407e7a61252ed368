"""Time a tiny granule from its arrival to its last event, on Apache Kafka, started as the tests start it."""

import asyncio
import importlib
import json
import time
from contextlib import aclosing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.soak import small_granules
from benchmarks.tables import verdict
from seafront.settings.model import KafkaSettings
from streams.events.messages import arrival_message
from streams.events.topics import TOPIC_OF
from streams.transport.bus import open_bus
from streams.transport.connection import Connection
from streams.transport.tail import follow

_WARM_UP = 3


async def delays_s(broker: str, granules: list[Path]) -> list[float]:
    """Submit each granule, and time it until the events of its fronts and its provisional composite arrive."""
    connection, delays = Connection(broker, KafkaSettings()), []
    async with (
        open_bus(connection) as bus,
        aclosing(follow(connection, [TOPIC_OF["fronts"], TOPIC_OF["l3s"]], from_start=True)) as heard,
    ):
        for granule in granules:
            message, awaited = arrival_message(str(granule)), {"fronts", "l3s-tile"}
            await bus.send([message])
            while awaited:
                event = await asyncio.wait_for(anext(heard), 120)
                if event and abs(event.arrived_s - message.arrived_s) < 1e-4:
                    awaited.discard(json.loads(event.body)["properties"]["seafront:product"])
            delays.append(time.time() - message.arrived_s)
            await asyncio.sleep(1)
    return delays


def main() -> None:
    kafkas, commands = (importlib.import_module(f"tests.support.{name}") for name in ("apache_kafka", "commands"))
    with TemporaryDirectory(prefix="seafront-bus-") as name:
        folder = Path(name)
        # Those of the small hours, when it is dark there.
        granules = [path for index, path in enumerate(small_granules(folder, 80)) if 4 <= index % 20 < 10]
        kafka = kafkas.ApacheKafka(folder)
        kafka.start()
        try:
            with commands.serving(folder, "--broker", kafka.address, "--set", "maps.enabled=false") as service:
                service.ready()
                delays = asyncio.run(delays_s(kafka.address, granules))[_WARM_UP:]
        finally:
            kafka.kill()
    print(
        f"\nArrival to last event, {len(delays)} granules of 48 x 48 pixels: median {np.median(delays):.2f} s, ", end=""
    )
    print(f"worst {max(delays):.2f} s (target 1 s): {verdict(max(delays) <= 1)}")


if __name__ == "__main__":
    main()
