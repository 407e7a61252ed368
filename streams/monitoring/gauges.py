"""Set the gauges that describe the store."""

from seafront.settings.model import Settings
from storage.store.products import L3S, PRODUCTS
from storage.store.summary import Summary
from storage.volumes.volume import Volume
from streams.monitoring.backlog import Backlog
from streams.monitoring.metrics import Metrics
from streams.pipeline import STAGES


def measure_backlog(backlog: Backlog, settings: Settings, metrics: Metrics) -> None:
    """Count the pending work, the dead letters, the damaged files and the open windows."""
    for stage in STAGES:
        metrics.pending.labels(stage).set(len(backlog.pending[stage]))
    metrics.dead_letters_waiting.set(backlog.dead_letters)
    metrics.damaged.set(len(backlog.damaged))
    metrics.open_windows.set(len(backlog.open))
    metrics.overdue.set(max(map(backlog.timing(settings.nights).overdue_s, backlog.open), default=0))


def measure_catalog(volume: Volume, backlog: Backlog, metrics: Metrics) -> None:
    """Take the store's size and its incomplete nights from the catalog's summary."""
    summary = Summary.current(volume, backlog.changed)
    for kind in PRODUCTS.values():
        metrics.store_size.labels(kind.folder).set(sum(day.size for day in summary.of(kind).values()))
    days = (day for kind in PRODUCTS.values() for day in summary.of(kind).values())
    metrics.store_size.labels("catalog").set(sum(day.catalog_size for day in days))
    metrics.store_size.labels("history").set(sum(entry.size for entry in volume.entries("history")))
    metrics.incomplete.set(sum(night["state"] == "incomplete" for night in summary.remarks(L3S)))
