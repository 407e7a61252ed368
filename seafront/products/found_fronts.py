"""The fronts of any product that can be read, for its pictures and exports."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import product as combinations

import numpy as np

from processors.boasnra.detect import detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.features.finding import Water, fronts_along
from processors.features.front import Front
from processors.geometry.axes import Axes
from processors.geometry.footprint import Bounds
from processors.instruments import OTHER
from processors.kernels.neighbourhood import dilate
from processors.l3s.front_layers import FRONT_HALO_CELLS
from processors.quality import RESTORAL_LAYERS, restorals
from processors.scene import Grid, Origin
from storage.maps.coastlines import near_land
from storage.readers.products.reader import FILLED, FRONTS, GRADIENT, SECONDS, VALUE, ProductReader

_BLOCK_CELLS = 1500


def fronts_in(product: ProductReader, bounds: Bounds, parameters: FrontParameters) -> list[Front]:
    """The fronts of a product's last time, in and just around a box."""
    reach = FRONT_HALO_CELLS * product.axes.step
    west, east = bounds.west - reach, bounds.east + reach
    around = Bounds(west, bounds.south - reach, east, bounds.north + reach) if east - west < 360 else bounds
    fronts = []
    for axes, core in _blocks(product.axes.within(around)):
        if min(axes.shape) > 4 and np.isfinite((grid := _grid(product, axes)).values).any():
            if product.kind(VALUE) == "estimate" and product.has(FRONTS):
                fronts += _kept_by_a_view(product, grid, core, parameters)
            else:
                fronts += detect_fronts(grid, parameters, core=core, coast=near_land).lines
    return fronts


def _blocks(axes: Axes) -> Iterator[tuple[Axes, tuple[slice, slice]]]:
    """Blocks with halos, each with where its own cells lie in it."""
    for starts in combinations(*(range(0, size, _BLOCK_CELLS) for size in axes.shape)):
        rows, columns = (slice(max(0, at - FRONT_HALO_CELLS), at + _BLOCK_CELLS + FRONT_HALO_CELLS) for at in starts)
        top, left = starts[0] - rows.start, starts[1] - columns.start
        yield Axes(axes.lat[rows], axes.lon[columns]), np.s_[top : top + _BLOCK_CELLS, left : left + _BLOCK_CELLS]


def _grid(product: ProductReader, axes: Axes) -> Grid:
    time, values = product.times[-1] or datetime.fromtimestamp(0, UTC), product.read(VALUE, axes)
    is_estimate = product.kind(VALUE) == "estimate"
    return Grid(
        origin=Origin(OTHER, OTHER, "L3S", time, time, analysis=is_estimate and not product.has(FILLED)),
        quantity=product.quantity, values=values, lat=axes.lat, lon=axes.lon, clear=None,
        land_or_ice=np.zeros(axes.shape, bool),
        filled=product.read(FILLED, axes) == 1 if FILLED in product.companions(VALUE) else None,
        layers={name: product.read(name, axes) for name in (*RESTORAL_LAYERS, SECONDS) if product.has(name)},
    )  # fmt: skip


def _kept_by_a_view(
    view: ProductReader, grid: Grid, core: tuple[slice, slice], parameters: FrontParameters
) -> list[Front]:
    """A latest view keeps only the fronts that a look saw, so they are traced from its own cells, not found again."""
    axes, (lat, lon), nowhere = Axes(grid.lat, grid.lon), grid.positions(), grid.land_or_ice
    restored, unconfirmed = restorals(grid) or (nowhere, nowhere)
    water = Water(
        values=grid.values, magnitude=view.read(GRADIENT, axes), lat=lat, lon=lon, filled=view.read(FILLED, axes) != 0,
        restored=restored, unconfirmed=dilate(unconfirmed, 1), time_s=grid.origin.start.timestamp(),
        seconds=view.read(SECONDS, axes),
    )  # fmt: skip
    return fronts_along(view.read(FRONTS, axes) == 1, water, core, min_px=parameters.min_line_px)
