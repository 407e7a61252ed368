"""Two real cloud fields, as the kelvin that each takes off the SST, with their sensor's noise and stripes."""

from functools import cache
from typing import Literal, get_args

import numpy as np
from scipy import ndimage

from benchmarks.real_data import real_file
from processors.arrays import Field, Mask, as_field
from processors.geometry.bowtie import scan_order
from processors.scene import Swath
from processors.spt.bands import EVIDENCE_LAYERS
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions

CloudName = Literal["Terra", "Aqua"]
CLOUDS: tuple[CloudName, ...] = get_args(CloudName)
AQUA = "nasa-mask/MODIS_A*"

# East of the cold tidal water along the coast, which would pass for cloud.
_TERRA_OPEN_SEA = np.s_[520:1057, 350:630]
# Around nadir, where NASA's mask passes enough sea to tell how cold the cloud is.
_AQUA_BROKEN_CLOUD = np.s_[:240, 380:760]
_DEEPEST_K = 60


@cache
def cloud_deficit(cloud: CloudName) -> Field:
    """A MODIS granule's SST below its own clear sea."""
    return as_field(np.minimum(_terra_deficit() if cloud == "Terra" else _aqua_deficit(), _DEEPEST_K))


def read_swath(pattern: str) -> Swath:
    """A real granule, with any bands and second retrieval that it has."""
    with open_source(real_file(pattern), ReadOptions()) as source:
        swath = source.scene(layers=EVIDENCE_LAYERS)
    assert isinstance(swath, Swath)
    return swath


def _terra_deficit() -> Field:
    """The cloud of the Terra granule, by day on the Patagonian shelf.

    It has no mask, so its sea is a smooth surface through the warm pixels.
    """
    terra = read_swath("l2p/*MODIS_T*")
    # The coldest cloud tops are stored as fill.
    sst = np.nan_to_num(scan_order(terra).sort(terra.values)[_TERRA_OPEN_SEA], nan=200)
    surface = np.full(sst.shape, np.quantile(sst, 0.7))
    for _ in range(12):
        surface = _smooth_through(sst, sst > surface - 0.3, 25, elsewhere=surface)
    return as_field(surface - sst)


def _aqua_deficit() -> Field:
    """The cloud of the Aqua granule, at night in the South Atlantic.

    Its sea is a smooth surface through the pixels of NASA's best quality.
    """
    aqua = read_swath(AQUA)
    order = scan_order(aqua)
    sst = np.nan_to_num(order.sort(aqua.values)[_AQUA_BROKEN_CLOUD], nan=200)
    clear = order.sort(aqua.usable)[_AQUA_BROKEN_CLOUD]
    surface = np.full(sst.shape, np.median(sst[clear]))
    for sigma_px in (40, 12):
        surface = _smooth_through(sst, clear, sigma_px, elsewhere=surface)
    return as_field(surface - sst)


def _smooth_through(sst: Field, clear: Mask, sigma_px: float, *, elsewhere: Field) -> Field:
    weight = ndimage.gaussian_filter(clear.astype(float), sigma_px) + 1e-3
    return np.asarray((ndimage.gaussian_filter(clear * sst.astype(float), sigma_px) + 1e-3 * elsewhere) / weight)
