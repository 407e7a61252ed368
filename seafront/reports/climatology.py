"""Mean gradient magnitude and front frequency. Front maps are averaged, not fields, which would blur moving fronts."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from processors.arrays import Field, as_field
from processors.geometry.bins import Bins
from processors.scene import Origin, Quantity
from seafront.queries.selection import Selection, period_caption
from seafront.settings.model import Settings
from storage.maps.canvas import MapCanvas
from storage.maps.layers import GRADIENT_LAYERS, LAYERS
from storage.readers.options import ReadOptions
from storage.readers.source import Source
from storage.store.products import FRONTS, L3S
from storage.volumes.atomic import replacing
from storage.writers.climatology import write_climatology


def make_climatology(
    selection: Selection,
    output: Path,
    settings: Settings,
    *,
    quantity: Quantity,
    composites: bool,
    step: float | None,
    png: bool,
) -> int:
    """Average the selected front maps into one file, and return how many there were.

    It takes the granules' fronts or the composites', never both, which show the same water.
    """
    products = [
        product
        for product in selection.products(FRONTS)
        if product.facts.quantity == quantity
        and product.facts.method == "boasnra"
        and (product.facts.made_from == L3S.name) == composites
    ]
    bins = selection.bins(products, step)
    threshold = settings.fronts.line_threshold(quantity)
    total, frontal, maps = np.zeros((3, *bins.shape))
    origins: list[Origin] = []
    for source in selection.opened(products, ReadOptions(max_pixels=settings.read.max_pixels)):
        for time_step in range(source.steps):
            magnitude = _binned_magnitude(source, time_step, bins)
            total += np.nan_to_num(magnitude)
            frontal += magnitude >= threshold
            maps += np.isfinite(magnitude)
            origins.append(source.origin(time_step))
    with np.errstate(invalid="ignore"):
        layers = {"grad_mag": as_field(total / maps), "front_frequency": as_field(frontal / maps), "map_count": maps}
    with replacing(output) as partial:
        write_climatology(
            partial, bins, layers, quantity, origins, settings.provenance([p.name for p in products], "fronts")
        )
    if png:
        caption = period_caption(products, "front products")
        frequency = replace(LAYERS["frequency"], title=f"Share of maps with a gradient of {threshold:g} or more")
        for name, image, layer, title in (
            ("magnitude", layers["grad_mag"], GRADIENT_LAYERS[quantity], "Mean gradient magnitude"),
            ("frequency", 100 * layers["front_frequency"], frequency, "Front frequency"),
        ):
            with replacing(output.with_name(f"{output.stem}-{name}.png")) as partial:
                MapCanvas(image, bins.bounds, layer, title=title, subtitle=caption).save(partial)
    return len(origins)


def _binned_magnitude(source: Source, step: int, bins: Bins) -> Field:
    total, count = np.zeros((2, *bins.shape))
    for block in source.blocks(step):
        magnitude = source.read("grad_mag", block.cutout)
        if source.has("filled"):  # an inferred gradient is no observation of a front
            magnitude[source.read("filled", block.cutout) == 1] = np.nan
        lat, lon = source.positions(block.cutout)
        rows, columns = valid = np.nonzero(np.isfinite(magnitude))
        lat, lon = (lat[valid], lon[valid]) if source.is_swath else (lat[rows], lon[columns])
        total += bins.total(lat, lon, magnitude[valid])
        count += bins.total(lat, lon)
    with np.errstate(invalid="ignore"):
        return np.asarray(total / count)
