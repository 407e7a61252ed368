"""Real Gulf Stream SST under real MODIS cloud: the nearest thing to a granule whose truth is known.

A clear day of NOAA's L3S is enlarged to 0.75 km. The reference is the blended analysis of three days
before. The cloud is a real granule's deficit below its own clear sea, with that sensor's noise and stripes.
"""

import numpy as np
from scipy import ndimage

from benchmarks.real_clouds import CloudName, cloud_deficit
from benchmarks.real_data import Series, gulf_stream_series
from processors.arrays import Field, Mask, as_field, keep_where
from processors.geometry.sphere import KM_PER_DEGREE
from processors.scene import Origin, Swath
from seafront.simulator.masks import MaskInputs, MaskName, clear_by
from seafront.simulator.overpass import Observation

_PIXEL_KM = 0.75
_REFERENCE_AGE_DAYS = 3
_NOISE_K = 0.06
# Days before this one were used to choose the parameters; figures are reported on the rest.
_FIRST_HELD_OUT_DAY = 60


def clear_days(*, held_out: bool) -> list[int]:
    """The days of the L3S series that are clear enough to serve as truth: those held out, or those for tuning."""
    coverage = np.isfinite(gulf_stream_series("L3S").sst).mean(axis=(1, 2))
    days = np.flatnonzero(coverage > 0.82).tolist()
    return [day for day in days if day >= _REFERENCE_AGE_DAYS and (day >= _FIRST_HELD_OUT_DAY) == held_out]


def gulf_stream_scene(day: int, cloud: CloudName = "Terra", mask: MaskName = "acspo") -> Observation:
    """Assemble a swath from one day's real SST, a real cloud field and a simulated mask."""
    l3s, blended = gulf_stream_series("L3S"), gulf_stream_series("Blended")
    step = _PIXEL_KM / KM_PER_DEGREE
    lat, lon = np.meshgrid(
        np.arange(l3s.lat[0], l3s.lat[-1], -step),
        np.arange(l3s.lon[0], l3s.lon[-1], step / np.cos(np.radians(l3s.lat.mean()))),
        indexing="ij",
    )
    truth, reference = _enlarged(l3s, day, lat, lon), _enlarged(blended, day - _REFERENCE_AGE_DAYS, lat, lon)
    rng = np.random.default_rng(day)
    deficit = cloud_deficit(cloud).T if rng.random() < 0.5 else cloud_deficit(cloud)
    offset = rng.integers(0, 2 * np.array(deficit.shape))
    cooling = np.pad(deficit, [(0, size + start) for size, start in zip(lat.shape, offset, strict=True)], "reflect")
    cooling = as_field(cooling[offset[0] :, offset[1] :][: lat.shape[0], : lat.shape[1]])
    sst = keep_where(np.isfinite(reference), truth - cooling)
    clear = clear_by(mask, MaskInputs(sst, reference, cooling, rng))
    return Observation(_swath(day, sst, lat, lon, clear, reference), truth, cooling)


def cloudless_day(day: int, mask: MaskName = "acspo", reference_age_days: int = _REFERENCE_AGE_DAYS) -> Observation:
    """One day's real SST on its own cells of 2 km, with a sensor's noise and no cloud, under a simulated mask."""
    l3s, blended = gulf_stream_series("L3S"), gulf_stream_series("Blended")
    lat, lon = np.meshgrid(l3s.lat, l3s.lon, indexing="ij")
    reference, rng = _enlarged(blended, max(day - reference_age_days, 0), lat, lon), np.random.default_rng(day)
    truth = keep_where(np.isfinite(reference) & ~l3s.clipped[day], l3s.sst[day])
    sst, cooling = as_field(truth + rng.normal(0, _NOISE_K, truth.shape)), np.zeros_like(truth)
    clear = clear_by(mask, MaskInputs(sst, reference, cooling, rng))
    return Observation(_swath(day, sst, lat, lon, clear, reference), truth, cooling)


def _swath(day: int, sst: Field, lat: Field, lon: Field, clear: Mask, reference: Field) -> Swath:
    time = gulf_stream_series("L3S").times[day]
    return Swath(
        origin=Origin("other", "other", "L2P", time, time),
        quantity="sst",
        values=sst,
        lat=as_field(lat),
        lon=as_field(lon),
        clear=clear,
        land_or_ice=np.zeros(sst.shape, bool),
        reference=reference,
    )


def _enlarged(series: Series, day: int, lat: Field, lon: Field) -> Field:
    image = series.sst[day]
    missing = np.isnan(image)
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    places = [
        (axis - known[0]) / (known[-1] - known[0]) * (len(known) - 1)
        for axis, known in ((lat, series.lat), (lon, series.lon))
    ]
    smooth = ndimage.map_coordinates(image[tuple(nearest)], places, order=3, mode="nearest")
    return keep_where(ndimage.map_coordinates(missing, places, order=0, mode="nearest") == 0, smooth)
