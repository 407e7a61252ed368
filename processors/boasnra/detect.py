"""Detect fronts by BOASNRA: remove spikes, bridge narrow gaps, take gradients, reduce stripes and trace lines."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processors.arrays import Field, Mask, keep_where
from processors.boasnra.bridged_scene import Coast, bridge_scene
from processors.boasnra.cloud_edge import fringe_gradients
from processors.boasnra.contextual_median import contextual_median
from processors.boasnra.diagnostics import snra_diagnostics
from processors.boasnra.gradient import Gradient, sobel_per_km
from processors.boasnra.lines import ridge_pixels
from processors.boasnra.measured_snra import reduce_measured_stripes
from processors.boasnra.parameters import FrontParameters
from processors.boasnra.snra import Passes, reduce_stripes
from processors.features.finding import Water, fronts_along
from processors.features.front import Front
from processors.geometry.bowtie import ScanOrder, scan_order
from processors.kernels.neighbourhood import dilate, erode, gaussian_mean
from processors.kernels.strips import in_strips
from processors.quality import restorals
from processors.scene import Scene, Swath

# Both are 5 to 8 km, on the usual pixels.
_SWATH_CLEARANCE_PX, _GRID_CLEARANCE_PX = 7, 3


@dataclass(frozen=True)
class Fronts:
    """The gradients, front pixels and front lines of a scene. Arrays are on the scene's own pixels."""

    filtered: Field
    """The clear field without its spikes and with its narrow gaps bridged, in the scene's units."""
    gradient: Gradient
    """K/km for SST; natural-log units per km for chlorophyll."""
    ridges: Mask
    filled: Mask
    """The pixels whose value is inferred: those of bridged gaps, and those that the scene had filled."""
    unconfirmed: Mask
    """The pixels on or beside restored water that nothing has confirmed."""
    lines: list[Front]
    diagnostics: dict[str, float]
    exponents: Field | None = None


@dataclass(frozen=True)
class Lines:
    """The front pixels and singularity exponents that another method finds, in place of BOASNRA's ridges."""

    ridges: Mask
    exponents: Field


def detect_fronts(
    scene: Scene,
    parameters: FrontParameters,
    *,
    core: tuple[slice, slice] = np.s_[:, :],
    coast: Coast | None = None,
    extract: Callable[[Field, Mask], Lines] | None = None,
    with_lines: bool = True,
) -> Fronts:
    """Find fronts in the clear part of a swath or grid.

    Belkin and O'Reilly (2009), J. Marine Systems 78, 319-326, with the stripe noise reduction of
    NOAA's BOASNRA algorithm theoretical basis document. For one block of a large grid, `core` is the
    part to report on; the rest is there to give it neighbours.

    No gap is bridged over the scene's own land, or near a `coast`.

    `extract` replaces the search for ridges. It is given the gradient's magnitude, and which pixels are filled.

    The sea warms by 2 K toward the east, across a front at 30 degrees west:

    >>> from datetime import UTC, datetime
    >>> from processors.scene import Grid, Origin
    >>> axis, night = np.linspace(-0.4, 0.4, 41), datetime(2025, 6, 15, tzinfo=UTC)
    >>> sst = np.tile(290 + np.tanh(axis / 0.04), (41, 1))
    >>> grid = Grid(
    ...     origin=Origin("NPP", "VIIRS", "L3U", night, night), quantity="sst", values=sst,
    ...     lat=axis, lon=axis - 30, clear=None, land_or_ice=np.zeros(sst.shape, bool),
    ... )
    >>> fronts = detect_fronts(grid, FrontParameters())
    >>> print(*(f"{k_per_km:.2f}" for k_per_km in fronts.gradient.magnitude[20, 17:24]))
    0.05 0.10 0.17 0.21 0.17 0.10 0.05
    >>> [line] = fronts.lines
    >>> print(np.unique(line.lon.round(3)), round(line.step, 1), round(line.high_side_deg))
    [-30.] 2.0 90
    """
    destripe = isinstance(scene, Swath) if parameters.snra is None else parameters.snra
    if parameters.gaussian_sigma_px:  # smoothing would spread the fringe to the water that it is tested against
        parameters = parameters.with_fringe_dilated()
    strong = parameters.line_threshold(scene.quantity)

    order = scan_order(scene)
    lat, lon = order.positions(scene)
    filtered, passes = _without_spikes(scene, order, parameters)
    order, gaps = order.without_distances(), np.isnan(filtered)
    filled = np.zeros(gaps.shape, bool) if scene.filled is None else order.sort(scene.filled) & ~gaps
    borne_out, came_filled = np.zeros(gaps.shape, bool), bool(filled.any())
    bridges = parameters.bridges(scene.quantity)
    if bridges and (bridged := bridge_scene(scene, order, filtered, (lat, lon), coast, strong=strong)):
        filtered, filled, borne_out = bridged.sst, filled | bridged.cells, bridged.borne_out
    inner = filtered
    if parameters.cloud_dilation_px:
        inner = in_strips(keep_where, erode(~gaps, parameters.cloud_dilation_px) | borne_out, filtered)
    if parameters.gaussian_sigma_px:
        inner = gaussian_mean(inner, parameters.gaussian_sigma_px)
    east, north = sobel_per_km(inner, lat, lon)
    del lat, lon  # the next steps are the peak of memory
    if parameters.cloud_fringe_px > parameters.cloud_dilation_px:
        doubtful = fringe_gradients(east, north, gaps, order, fringe_px=parameters.cloud_fringe_px, strong=strong)
        doubtful &= ~borne_out
        east[doubtful] = north[doubtful] = np.nan
    result, figures = _destriped(east, north, parameters if destripe else None, core)
    del east, north
    other = extract(result.magnitude, filled) if extract else None
    if other:
        ridges = other.ridges
    else:
        open_water = _open_water(scene, order, gaps, parameters)
        ridges = ridge_pixels(inner, result.magnitude, strong=strong, open_water=open_water, borne_out=borne_out)
    restored = unconfirmed = np.zeros(gaps.shape, bool)
    if found := restorals(scene):
        # A front of fog lies along the edge of what was restored, so the pixels beside it count too.
        restored, unconfirmed = order.sort(found[0]), dilate(order.sort(found[1]), 1)
    lines = []
    if with_lines:
        inferred = np.ones_like(filled) if scene.origin.analysis else filled
        lat, lon = order.positions(scene)
        water = Water(
            values=filtered, magnitude=result.magnitude, lat=lat, lon=lon, filled=inferred, restored=restored,
            unconfirmed=unconfirmed, time_s=scene.origin.start.timestamp(), seconds=_seconds(scene),
        )  # fmt: skip
        lines = fronts_along(ridges, water, core, min_px=parameters.min_line_px, cut_at_fill=came_filled)
        del water, lat, lon
    del inner

    def as_scanned(ordered: Field) -> Field:
        ordered[order.deleted] = np.nan
        return order.unsort(ordered)[core]

    filtered = as_scanned(np.exp(filtered) if scene.quantity == "chlorophyll" else filtered)
    return Fronts(
        filtered=filtered,
        gradient=Gradient(as_scanned(result.magnitude), as_scanned(result.direction)),
        ridges=order.unsort(ridges & ~order.deleted)[core],
        filled=order.unsort(filled & ~order.deleted)[core],
        unconfirmed=order.unsort(unconfirmed)[core],
        lines=lines,
        diagnostics={"median_iterations": passes, **figures},
        exponents=as_scanned(other.exponents) if other else None,
    )


def _without_spikes(scene: Scene, order: ScanOrder, parameters: FrontParameters) -> tuple[Field, int]:
    values = in_strips(keep_where, scene.usable if scene.filled is None else scene.usable | scene.filled, scene.values)
    values = order.continuous(np.log(keep_where(values > 0, values)) if scene.quantity == "chlorophyll" else values)
    return contextual_median(
        values, margin=parameters.peak_margin(scene.quantity), max_passes=parameters.max_median_passes
    )


def _seconds(scene: Scene) -> Field | None:
    """When each cell of a grid was seen. A swath takes only minutes, so its start will do."""
    return None if isinstance(scene, Swath) or "sst_dtime" not in scene.layers else scene.layers["sst_dtime"][:]


def _open_water(scene: Scene, order: ScanOrder, gaps: Mask, parameters: FrontParameters) -> Mask:
    """Pixels far from cloud. Known land does not count as cloud, because true fronts follow coasts."""
    usual = _SWATH_CLEARANCE_PX if isinstance(scene, Swath) else _GRID_CLEARANCE_PX
    clearance = usual if parameters.cloud_clearance_px is None else parameters.cloud_clearance_px
    return erode(~gaps | order.sort(scene.land_or_ice), clearance)


def _destriped(
    east: Field, north: Field, parameters: FrontParameters | None, core: tuple[slice, slice]
) -> tuple[Gradient, dict[str, float]]:
    """The gradient after stripe reduction, and its diagnostics. Without `parameters`, SNRA is off."""
    result, passes = None, Passes(0, 0)
    if parameters:
        result, passes = (reduce_stripes if parameters.snra_full else reduce_measured_stripes)(east, north, parameters)
    raw = Gradient.from_components(east, north)
    return result or raw, snra_diagnostics(raw[core], (result or raw)[core], passes)
