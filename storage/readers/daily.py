"""Read gridded SST as one field for each day, on the axes of a region."""

from datetime import date

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.geometry.axes import Axes
from processors.l3s.night import Night
from storage.errors import FormatError
from storage.readers.cutouts import Cutout
from storage.readers.earlier_releases import as_measured
from storage.readers.source import Source


def axes_of(source: Source) -> Axes:
    """The axes of all of a grid's cells. Anything but gridded SST is refused."""
    if source.quantity != "sst" or source.is_swath:
        kind = "a swath" if source.is_swath else "chlorophyll"
        raise FormatError(f"is {kind}; a catalog is made of gridded SST")
    return Axes(*source.positions(Cutout.whole(source.shape)))


def day_of_step(source: Source, step: int) -> date:
    """The day that a time step stands for: a composite's night, or else the UTC date in the middle of its coverage."""
    try:
        return Night.named(source.attribute("night")).morning
    except ValueError:
        return source.middle(step).date()


def observed_on(axes: Axes, source: Source, step: int) -> tuple[Field, Mask]:
    """One step's clear SST, and its land or ice, on other axes. What was itself filled counts as a gap."""
    sampling = axes_of(source).sampling(axes)
    if sampling is None:
        return np.full(axes.shape, np.nan, np.float32), np.zeros(axes.shape, bool)
    scene = source.scene(Cutout(*sampling.needed, step), with_reference=False)
    land = sampling.of(as_field(scene.land_or_ice)) > 0.5 if scene.land_or_ice.any() else np.zeros(axes.shape, bool)
    observed = sampling.of(keep_where(scene.usable, scene.values))
    return as_measured(observed, source.names, lambda name: image_on(axes, source, name, step)), land


def image_on(axes: Axes, source: Source, name: str, step: int) -> Field:
    """One step of any of a source's images, on other axes."""
    sampling = axes_of(source).sampling(axes)
    if sampling is None:
        return np.full(axes.shape, np.nan, np.float32)
    return sampling.of(source.read(name, Cutout(*sampling.needed, step)))
