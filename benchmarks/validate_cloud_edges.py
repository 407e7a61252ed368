"""How close to cloud fronts reach, what false fronts that draws, and how they compare with NOAA's."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy import Row, Section, at_least, at_most
from benchmarks.front_scenes import FRINGES, HELD_OUT_SEEDS, noisy_sea, with_cloud
from benchmarks.real_data import real_file
from benchmarks.tables import print_table
from processors.arrays import Field, Mask
from processors.boasnra.detect import detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.kernels.neighbourhood import dilate
from processors.scene import Scene
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions

DEFAULT = FrontParameters()
UNBRIDGED = FrontParameters(bridge_gaps=False)
ATBD = FrontParameters(cloud_dilation_px=1, cloud_clearance_px=0, bridge_gaps=False, snra_full=True)
UNGUARDED = FrontParameters(cloud_fringe_px=0, cloud_clearance_px=0, bridge_gaps=False)
METHODS = {
    "default": DEFAULT,
    "unbridged": UNBRIDGED,
    "unbridged, without the fringe test": FrontParameters(cloud_fringe_px=0, bridge_gaps=False),
    "unbridged, without the clearance": FrontParameters(cloud_clearance_px=0, bridge_gaps=False),
    "unbridged, without either": UNGUARDED,
    "the ATBD's dilation and full SNRA": ATBD,
}
_NEAR_CLOUD_PX = 8
_BOUNDS = {"grid": (75, 0.72), "VIIRS": (50, 0.3), "VIIRS edge": (10, 0.19), "MODIS": (15, 0.22)}
"""For each view: the most false front pixels, and the least share of the true fronts."""


class NoaaAgreement(NamedTuple):
    """How our fronts and gradients agree with those in NOAA's L3U."""

    coverage: float
    """The share of clear cells that have a gradient."""
    precision: float
    """The share of our front cells within a cell of theirs."""
    recall: float
    correlation: float

    @property
    def f1(self) -> float:
        return 2 * self.precision * self.recall / (self.precision + self.recall)


class EdgeScore(NamedTuple):
    """How much of the clear sea and its fronts is covered, and what is falsely found near cloud."""

    coverage: float
    recall: float
    """The share of the true fronts' clear pixels that are found, within a pixel."""
    false_front_px: int
    false_gradient_px: int
    """Pixels with a gradient over 0.1 K/km. Both counts are of pixels near cloud and far from any true front."""


def agreement_with_noaa(parameters: FrontParameters) -> NoaaAgreement:
    """Detect fronts in NOAA's real L3U, and compare them with those that it carries."""
    scene, magnitude, theirs = _noaa_l3u()
    fronts = detect_fronts(scene, parameters)
    # NOAA draws nothing where it has no gradient, so a line through a gap is not counted against either.
    ours, both = fronts.ridges & np.isfinite(magnitude), np.isfinite(fronts.gradient.magnitude + magnitude)
    return NoaaAgreement(
        coverage=float(np.isfinite(fronts.gradient.magnitude)[scene.usable].mean()),
        precision=float(dilate(theirs, 1)[ours].mean()),
        recall=float(dilate(ours, 1)[theirs].mean()),
        correlation=float(np.corrcoef(fronts.gradient.magnitude[both], magnitude[both])[0, 1]),
    )


def edge_score(view: str, fringe: str, parameters: FrontParameters, seeds: Iterable[int]) -> EdgeScore:
    """Score front detection beside one kind of cloud fringe, over a simulated sea for each seed."""
    counts = np.zeros(6, int)
    for seed in seeds:
        sea = with_cloud(noisy_sea(view, seed), fringe, seed)
        fronts, clear = detect_fronts(sea.scene, parameters), sea.scene.usable
        cloud, magnitude = np.isfinite(sea.scene.values) & ~clear, fronts.gradient.magnitude
        judged, true = dilate(cloud, _NEAR_CLOUD_PX) & sea.far_from_fronts, sea.truth.ridges & clear
        found = dilate(fronts.ridges, 1) & true
        masks = np.isfinite(magnitude) & clear, clear, found, true, fronts.ridges & judged, (magnitude > 0.1) & judged
        counts += [mask.sum() for mask in masks]
    return EdgeScore(counts[0] / counts[1], counts[2] / counts[3], int(counts[4]), int(counts[5]))


def report() -> tuple[Section, Section]:
    """Print each method's agreement with NOAA and its false fronts near cloud, and return the default's sections."""
    agreements = {name: agreement_with_noaa(parameters) for name, parameters in METHODS.items()}
    rows: dict[str, list[object]] = {
        name: [name, *(f"{x:.0%}" for x in (*found[:3], found.f1)), f"{found.correlation:.2f}"]
        for name, found in agreements.items()
    }
    header = ("method", "clear cells with a gradient", "ours near theirs", "theirs found", "F1", "gradients correlate")
    print_table("On NOAA's real L3U", header, rows.values())
    ours = agreements["default"]
    rows["default"][4:] = at_least(ours.f1, 0.6, style=".0%"), at_least(ours.correlation, 0.95)
    noaa_method = (
        "One gridded VIIRS granule carries NOAA's own fronts. Two front cells agree within a cell, and F1 is the"
        " harmonic mean of the two shares that do. The rules for the edge of cloud were chosen partly on this granule."
    )
    edge_method = (
        "A third of the sky is masked, and 0.3 to 1.5 K of cooling leaks past the mask. The counts are of false front"
        f" pixels near three kinds of cloud edge, in {len(HELD_OUT_SEEDS)} scenes of 320 by 320 pixels each."
    )
    edge_header = ("view", "false pixels", "with no rules for the edge", "true fronts found")
    shown = [rows[name] for name in ("default", "unbridged", "the ATBD's dilation and full SNRA")]
    return (
        Section("Fronts beside NOAA's", "Real", noaa_method, header, shown),
        Section("False fronts beside cloud", "Simulated", edge_method, edge_header, list(map(_edge_row, _BOUNDS))),
    )


def _edge_row(view: str) -> Row:
    """Print each method's scores in one view, and return the default's."""
    scores = {
        name: [edge_score(view, fringe, parameters, HELD_OUT_SEEDS) for fringe in FRINGES]
        for name, parameters in METHODS.items()
    }
    print_table(
        f"Simulated {view}: false front pixels / false gradients over 0.1 K/km, near cloud",
        ("method", *FRINGES, "clear pixels with a gradient", "true fronts found"),
        (
            (
                name,
                *(f"{score.false_front_px} / {score.false_gradient_px}" for score in found),
                *(f"{share:.0%}" for share in np.mean(found, axis=0)[:2]),
            )
            for name, found in scores.items()
        ),
    )
    ours, unguarded = scores["default"], scores["unbridged, without either"]
    most_false, least_found = _BOUNDS[view]
    return (
        view,
        at_most(sum(score.false_front_px for score in ours), most_false, style="d"),
        sum(score.false_front_px for score in unguarded),
        at_least(float(np.mean([score.recall for score in ours])), least_found, style=".0%"),
    )


@cache
def _noaa_l3u() -> tuple[Scene, Field, Mask]:
    with open_source(real_file("l3u/2022*.nc"), ReadOptions()) as source:
        names = "sst_gradient_magnitude", "sst_front_position"
        magnitude, position = (source.read(name, source.extent) for name in names)
        return source.scene(), magnitude, position == 1
