"""Set the gauges that describe the store."""

from storage.store.ledger import Ledger
from storage.store.outbox import Outbox
from storage.store.products import PRODUCTS
from storage.volumes.volume import Volume
from streams.config import Settings
from streams.monitoring.metrics import Metrics
from streams.pipeline import STAGES
from streams.windows.timing import Timing


def measure_backlog(volume: Volume, settings: Settings, metrics: Metrics) -> None:
    """Count the pending work, the dead letters and the open windows."""
    for stage in STAGES:
        metrics.pending.labels(stage).set(len(Outbox(volume).entries(stage)))
    metrics.dead_letters_waiting.set(len(volume.entries("dead-letters")))
    flags, timing = Ledger(volume).open_windows(), Timing.now(volume, settings.nights)
    metrics.open_windows.set(len(flags))
    metrics.overdue.set(max(map(timing.overdue_s, flags), default=0))


def measure_size(volume: Volume, metrics: Metrics) -> None:
    for folder in (*(kind.folder for kind in PRODUCTS.values()), "history", "catalog"):
        metrics.store_size.labels(folder).set(sum(entry.size for entry in volume.entries(folder)))
