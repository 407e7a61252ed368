"""Seafront: restored SST, ocean fronts and nightly composites, seconds after a pass.

The names in `__all__` are the whole public API. They load on first use, so the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from seafront.shadowing import check_not_shadowed

if TYPE_CHECKING:
    from seafront.api import catalog, collate, fill, fronts, grid, mask, train
    from seafront.exporting import export
    from seafront.in_memory import find_fronts, restore
    from seafront.queries.animation import animate
    from seafront.queries.anomalies import anomaly
    from seafront.queries.breaks import breaks
    from seafront.queries.extraction import extract
    from seafront.queries.front_chance import chance
    from seafront.queries.front_climatology import climatology
    from seafront.queries.latest import latest
    from seafront.queries.named_fronts import trace
    from seafront.queries.period_mean import mean
    from seafront.reports.matchup import matchup
    from seafront.settings.loading import load_settings
    from seafront.settings.model import Settings
    from seafront.store_dataset import open_store
    from seafront.subscription import ProductEvent, subscribe
    from storage.errors import InputError

__all__ = [
    "InputError",
    "ProductEvent",
    "Settings",
    "animate",
    "anomaly",
    "breaks",
    "catalog",
    "chance",
    "climatology",
    "collate",
    "export",
    "extract",
    "fill",
    "find_fronts",
    "fronts",
    "grid",
    "latest",
    "load_settings",
    "mask",
    "matchup",
    "mean",
    "open_store",
    "restore",
    "subscribe",
    "trace",
    "train",
]

_HOMES = {
    "InputError": "storage.errors",
    "Settings": "seafront.settings.model",
    "latest": "seafront.queries.latest",
    "climatology": "seafront.queries.front_climatology",
    "animate": "seafront.queries.animation",
    "anomaly": "seafront.queries.anomalies",
    "breaks": "seafront.queries.breaks",
    "chance": "seafront.queries.front_chance",
    "trace": "seafront.queries.named_fronts",
    "extract": "seafront.queries.extraction",
    "mean": "seafront.queries.period_mean",
    "export": "seafront.exporting",
    "find_fronts": "seafront.in_memory",
    "restore": "seafront.in_memory",
    "open_store": "seafront.store_dataset",
    "load_settings": "seafront.settings.loading",
    "matchup": "seafront.reports.matchup",
    "ProductEvent": "seafront.subscription",
    "subscribe": "seafront.subscription",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'seafront' has no attribute {name!r}")
    check_not_shadowed()
    return getattr(import_module(_HOMES.get(name, "seafront.api")), name)
