"""Compare stores by what they hold."""

import hashlib

import netCDF4
import numpy as np

from storage.store.catalog import Catalog
from storage.store.opening import volume_at
from storage.store.products import MAPS, PRODUCTS

_UNFINISHED = ("pending", "windows/open", "windows/unfiled", "dead-letters")


def contents(location):
    """Every product's values. Left out: times of making, and revision numbers, which tell the history."""
    volume = volume_at(str(location))
    found = {entry.key: "unfinished" for prefix in _UNFINISHED for entry in volume.entries(prefix)}
    for kind in PRODUCTS.values():
        for product in Catalog(volume).products(kind) if kind != MAPS else ():
            found[f"{kind.name} {product.name}"] = product.version
    for prefix in ("l2", "fronts", "l3s", "l3u.zarr", "l3s.zarr"):
        for entry in volume.entries(prefix):
            if entry.key.endswith(".nc"):
                with volume.local(entry.key) as path:
                    found[entry.key] = _variables_digest(path)
            else:
                found[entry.key] = hashlib.sha256(volume.read(entry.key)).hexdigest()
    return found


def _variables_digest(path):
    with netCDF4.Dataset(path) as dataset:
        dataset.set_auto_maskandscale(False)
        return {name: hashlib.sha256(np.asarray(v[...]).tobytes()).hexdigest() for name, v in dataset.variables.items()}
