"""Tomorrow's chance of a strong front, from a store's days so far."""

from datetime import date, timedelta

import numpy as np
import xarray

from processors.chance.days import STRONG_K_PER_KM, Day
from processors.chance.forecast import DAYS_USED, front_chance
from processors.geometry.axes import Axes
from processors.geometry.tiles import Box
from seafront.given_times import GivenTime
from seafront.queries.daily_sst import DailySst, days_until
from seafront.queries.stored_nights import GivenArea, Location, StoredNights
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.netcdf.variables import CHANCE_VARIABLES
from storage.readers.products.reader import no_values
from storage.writers.datasets import grid_dataset, time_steps
from storage.writers.discovery import discovery_attributes

MOST_CELLS = 4_000_000
"""The largest map. It takes about 300 bytes of memory for each cell."""


def chance(
    store: Location, *, after: GivenTime | None = None, area: GivenArea | None = None, settings: Settings | None = None
) -> xarray.Dataset:
    """Return the probability that a strong front lies at each cell on the day `after` a date, as `front_chance`.

    By default the date is the store's last, and no later day is ever used. `area` is as for `open_store`. A strong
    front is a gradient of over 0.1 K/km. Nights that are another producer's analysis are too smooth to be used.
    """
    sea = DailySst(StoredNights.of(store).volume)
    day = sea.between(after, after)[-1]
    box = sea.nights.box((each for each in days_until(day, DAYS_USED) if each in sea.nights.days), area)
    if not can_be_mapped(box):
        cause = f"is {box.rows:,} by {box.columns:,} cells, and must have 2 each way and at most {MOST_CELLS:,} in all"
        raise InputError("the map", f"{cause}; give another --region")
    if (forecast := chance_after(sea, day, box, settings or Settings())) is None:
        raise InputError(sea.nights.volume.uri(), f"has no measured SST there in the {DAYS_USED} days up to {day}")
    return forecast


def can_be_mapped(box: Box) -> bool:
    return min(box.shape) >= 2 and box.rows * box.columns <= MOST_CELLS


def chance_after(sea: DailySst, day: date, box: Box, settings: Settings) -> xarray.Dataset | None:
    """The map for the day after `day`, or None if the last days measured nothing in the box."""
    axes, days = Axes(box.lat, box.lon), days_until(day, DAYS_USED)
    measured = [each for each in days if each in sea.days and not sea.is_analysis(each)]
    cloudy = Day.of(no_values(axes), axes)
    values = front_chance([Day.of(sea.sst(each, box), axes) if each in measured else cloudy for each in days])
    if np.isnan(values).all():
        return None
    inputs, tomorrow = sea.inputs(measured), day + timedelta(days=1)
    attributes = discovery_attributes(
        title=f"Chance of a strong front on {tomorrow}",
        summary=f"A forecast from the {len(measured)} day(s) of SST up to {measured[-1]}. A strong front is a gradient "
        f"of over {STRONG_K_PER_KM:g} K/km, after a Gaussian of one cell.",
        references="Miller (2009), Journal of Marine Systems 78",
        level="L4",
        origins=list(inputs.values()),
        provenance=settings.provenance(list(inputs)),
    )
    images = dict.fromkeys(CHANCE_VARIABLES, values[None].round(3))
    times = time_steps(np.array([tomorrow], "datetime64[D]"), "the day that is forecast")
    return grid_dataset(axes, images, CHANCE_VARIABLES, attributes, times)
