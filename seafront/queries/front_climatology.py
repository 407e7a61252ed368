"""Mean gradient and front frequencies. Front maps are averaged, not fields, which would blur moving fronts."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, Literal

import numpy as np
import xarray
from numpy.typing import NDArray

from processors.arrays import Field
from processors.geometry.axes import Axes
from processors.geometry.bins import Bins
from processors.geometry.regions import Area
from processors.scene import Origin, Quantity
from seafront.given_times import GivenTime
from seafront.queries.selection import Selection, region_of
from seafront.queries.stored_nights import GivenArea, Location, Progress, period_of
from seafront.settings.model import Settings
from storage.netcdf.variables import CLIMATOLOGY_VARIABLES, FRONT_VARIABLES
from storage.readers.products import reader
from storage.readers.products.netcdf import open_product
from storage.store.catalog import day_of
from storage.store.opening import open_store, volume_at
from storage.store.products import FRONTS, L3S
from storage.volumes.read_only import ReadOnly
from storage.writers.datasets import check_size, counted_estimates, grid_dataset
from storage.writers.discovery import discovery_attributes
from storage.writers.fronts import REFERENCES


def climatology(
    store: Location,
    *,
    start: GivenTime | None = None,
    end: GivenTime | None = None,
    area: GivenArea | None = None,
    by: Literal["month"] | None = None,
    quantity: Quantity = "sst",
    composites: bool = False,
    resolution: float | None = None,
    measured_only: bool = False,
    settings: Settings | None = None,
    progress: Progress = iter,
) -> xarray.Dataset:
    """Return the mean gradient of a store's front maps, and how often it was steep or lay on a front's line.

    It takes the granules' fronts or the `composites`', never both, which show the same water. `resolution` is the side
    of a bin in degrees. With `by="month"`, each month of the year that has maps gets a step, whatever their years.
    Maps of another producer's analysis are counted in `estimate_count`, or left out with `measured_only`.
    """
    if by not in (None, "month"):
        raise ValueError(f"cannot average by {by!r}; choose month")
    settings, volume = settings or Settings(), open_store(ReadOnly(volume_at(str(store))))
    region = region_of(volume, settings) if area is None else Area.parse(area).bounds
    selection = Selection(volume, region, *period_of(start, end))
    products = [
        product
        for product in selection.products(FRONTS)
        if (product.facts.quantity, product.facts.method) == (quantity, "boasnra")
        and (product.facts.made_from == L3S.name) == composites
        and not (measured_only and product.facts.analysis)
    ]
    bins, threshold = selection.bins(products, resolution), settings.fronts.line_threshold(quantity)
    month_of = {product.name: day_of(product.name).month if by else 0 for product in products}
    months = sorted(set(month_of.values()))
    check_size(len(months), bins.shape, "give a --region or a coarser --resolution")

    gradient = replace(FRONT_VARIABLES[quantity]["grad_mag"], long_name="mean gradient magnitude")
    variables = {"grad_mag": gradient} | CLIMATOLOGY_VARIABLES
    images = {name: np.zeros((len(months), *bins.shape), spec.dtype) for name, spec in variables.items()}
    origins: list[Origin] = []
    ordered = progress(sorted(products, key=lambda product: month_of[product.name]))
    for month, of_month in groupby(ordered, key=lambda product: month_of[product.name]):
        sums = _Sums(bins, threshold)
        for product in of_month:
            with open_product(volume, product.assets["data"].key, max_pixels=settings.read.max_pixels) as file:
                origins += file.origins
                for step in range(len(file.times)):
                    sums.add(file, step)
        for name, image in sums.images().items():
            images[name][months.index(month)] = variables[name].pack(image)

    described = discovery_attributes(
        title=f"Climatology of {quantity} fronts",
        summary="Mean gradient magnitude and front frequencies, from the average of front maps.",
        references=REFERENCES,
        level="L3",
        origins=origins,
        provenance=settings.provenance([product.name for product in products], "fronts"),
    )
    described |= counted_estimates(len(origins), sum(origin.analysis for origin in origins))
    steps = xarray.Variable("month", np.array(months, np.int32), {"long_name": "month of the year", "units": "1"})
    if not by:
        images = {name: image[0] for name, image in images.items()}
    result = grid_dataset(Axes(bins.lat, bins.lon), images, variables, described, steps if by else None)
    result["steep_gradient_frequency"].attrs["threshold"] = threshold
    return result


class _Sums:
    """Running sums over front maps, in each of some bins. A map counts once in a bin, however many pixels it has."""

    def __init__(self, bins: Bins, threshold: float) -> None:
        self._bins, self._threshold = bins, threshold
        self._gradient, self._steep, self._on_lines, self._maps, self._estimates = np.zeros((5, *bins.shape))

    def add(self, file: reader.ProductReader, step: int) -> None:
        gradient, on_lines = _binned(file, step, self._bins)
        self._gradient += np.nan_to_num(gradient)
        self._steep += gradient >= self._threshold
        self._on_lines += np.nan_to_num(on_lines)
        self._maps += np.isfinite(gradient)
        self._estimates += np.isfinite(gradient) & file.is_analysis

    def images(self) -> dict[str, NDArray[Any]]:
        maps = np.where(self._maps > 0, self._maps, np.nan)
        return {
            "grad_mag": self._gradient / maps,
            **dict.fromkeys(("steep_gradient_frequency", "front_frequency"), self._steep / maps),
            "front_line_frequency": self._on_lines / maps,
            "map_count": self._maps,
            "estimate_count": self._estimates,
        }


def _binned(file: reader.ProductReader, step: int, bins: Bins) -> Sequence[Field]:
    """One map's mean gradient in each bin, and the share of the bin's pixels that lie on a line."""
    gradient, on_lines, count = np.zeros((3, *bins.shape))
    for lat, lon, images in file.pixels((reader.GRADIENT, reader.FRONTS, reader.FILLED), step):
        valid = np.isfinite(images[reader.GRADIENT])
        if reader.FILLED in images:  # an inferred gradient is no observation of a front
            valid &= images[reader.FILLED] != 1
        on_line = valid & (images[reader.FRONTS] == 1)
        gradient += bins.total(lat[valid], lon[valid], images[reader.GRADIENT][valid])
        on_lines += bins.total(lat[on_line], lon[on_line])
        count += bins.total(lat[valid], lon[valid])
    with np.errstate(invalid="ignore"):
        return gradient / count, on_lines / count
