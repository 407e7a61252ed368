"""Correct the description of a named sensor by what its file's own geometry and flags show."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from processors.arrays import Field
from processors.geometry.scan_direction import rows_per_scan
from processors.instruments import Sensor, as_geostationary, as_microwave, on_grid, with_scans_of
from storage.readers.images import Images
from storage.readers.layout import Layout
from storage.readers.producers.masks import microwave_pixels
from storage.readers.projection import is_geostationary


def sensor_in_file(
    named: Sensor | None,
    layout: Layout,
    level: str,
    positions: Callable[[], tuple[Field, Field]],
    sst_sample: Callable[[], Images] | None,
) -> Sensor:
    """The sensor of a file. `named` is None if its name is not listed, and `sst_sample` is None for chlorophyll."""
    sensor = named or Sensor()
    if is_geostationary(layout.mapping):
        return as_geostationary(sensor)
    if layout.mapping is not None:
        sensor = replace(sensor, rows_per_scan=1, deletes_overlap=False)
    elif layout.is_swath and named is None and level.startswith("L2"):
        sensor = with_scans_of(rows_per_scan(*positions()))
    # A search through a global grid is spared where the name leaves no doubt.
    in_doubt = layout.is_swath or (level in ("L3U", "L3C", "L3") and sensor == Sensor())
    if sst_sample and in_doubt and not sensor.microwave and _is_mostly_microwave(sst_sample()):
        sensor = as_microwave(sensor)
    return sensor if layout.is_swath else on_grid(sensor, positions()[0])


def _is_mostly_microwave(sample: Images) -> bool:
    if not (flagged := microwave_pixels(sample)).any():
        return False
    present = np.isfinite(sample.values(sample.field)[:])
    return bool((flagged & present).sum() > present.sum() / 2)
