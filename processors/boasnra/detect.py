"""BOASNRA from end to end."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Field, Mask, keep_where
from processors.boasnra.contextual_median import contextual_median
from processors.boasnra.diagnostics import snra_diagnostics
from processors.boasnra.gradient import Gradient, sobel_per_km
from processors.boasnra.lines import FrontLine, ridge_pixels, trace_lines
from processors.boasnra.parameters import FrontParameters
from processors.boasnra.snra import Passes, reduce_stripes
from processors.geometry.bowtie import scan_order
from processors.neighbourhood import erode, gaussian_mean
from processors.scene import Scene, Swath


@dataclass(frozen=True)
class Fronts:
    """Arrays are on the scene's own pixels."""

    filtered: Field
    """The clear field without its spikes, in the scene's units."""
    gradient: Gradient
    """K/km for SST; natural-log units per km for chlorophyll."""
    ridges: Mask
    lines: list[FrontLine]
    diagnostics: dict[str, float]


def detect_fronts(scene: Scene, parameters: FrontParameters, *, core: tuple[slice, slice] = np.s_[:, :]) -> Fronts:
    """Find fronts in the clear part of a swath or grid.

    Belkin and O'Reilly (2009), J. Marine Systems 78, 319-326, with the stripe noise reduction of
    NOAA's BOASNRA algorithm theoretical basis document. For one block of a large grid, `core` is the
    part to report on; the rest is there to give it neighbours.
    """
    logarithmic = scene.quantity == "chlorophyll"
    margin, strong = parameters.peak_margin(scene.quantity), parameters.line_threshold(scene.quantity)
    destripe = isinstance(scene, Swath) if parameters.snra is None else parameters.snra

    order = scan_order(scene)
    lat, lon = order.positions(scene)
    values = keep_where(scene.usable, scene.values)
    values = order.continuous(np.log(keep_where(values > 0, values)) if logarithmic else values)

    filtered, passes = contextual_median(values, margin=margin, max_passes=parameters.max_median_passes)
    inner = keep_where(erode(np.isfinite(filtered), parameters.cloud_dilation_px), filtered)
    if parameters.gaussian_sigma_px:
        inner = gaussian_mean(inner, parameters.gaussian_sigma_px)
    east, north = sobel_per_km(inner, lat, lon)
    raw = Gradient.from_components(east, north)
    result, snra_passes = reduce_stripes(east, north, parameters) if destripe else (raw, Passes(0, 0))
    ridges = ridge_pixels(inner, result.magnitude, strong=strong)

    def as_scanned(ordered: Field) -> Field:
        return order.unsort(keep_where(~order.deleted, ordered))[core]

    magnitude = result.magnitude[core]
    return Fronts(
        filtered=as_scanned(np.exp(filtered) if logarithmic else filtered),
        gradient=Gradient(as_scanned(result.magnitude), as_scanned(result.direction)),
        ridges=order.unsort(ridges & ~order.deleted)[core],
        lines=trace_lines(ridges[core], magnitude, lat[core], lon[core], min_px=parameters.min_line_px),
        diagnostics={"median_iterations": passes, **snra_diagnostics(raw[core], result[core], snra_passes)},
    )
