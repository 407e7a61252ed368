"""Read gridded SST as one field for each day, on the axes of a region."""

from datetime import date

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.geometry.axes import Axes
from storage.errors import FormatError
from storage.netcdf.decoding import text_attribute
from storage.readers.frame import Window
from storage.readers.source import Source


def axes_of(source: Source) -> Axes:
    """All of the file's cells."""
    if source.quantity != "sst" or source.frame.is_swath:
        kind = "a swath" if source.frame.is_swath else "chlorophyll"
        raise FormatError(f"is {kind}; a catalog is made of gridded SST")
    return Axes(*source.positions(Window(range(source.frame.shape[0]), range(source.frame.shape[1]))))


def day_of_step(source: Source, step: int) -> date:
    """A composite's night, or else the UTC date."""
    try:
        return date.fromisoformat(text_attribute(source.dataset, "night")[:10])
    except ValueError:
        return source.origin(step).start.date()


def observed_on(axes: Axes, source: Source, step: int) -> tuple[Field, Mask]:
    """Clear SST, and land or ice. What was itself filled counts as a gap."""
    sampling = axes_of(source).sampling(axes)
    if sampling is None:
        return np.full(axes.shape, np.nan, np.float32), np.zeros(axes.shape, bool)
    scene = source.scene(Window(*sampling.needed, step), with_reference=False)
    barred = sampling.of(as_field(scene.land_or_ice)) > 0.5 if scene.land_or_ice.any() else np.zeros(axes.shape, bool)
    return sampling.of(keep_where(scene.usable, scene.values)), barred
