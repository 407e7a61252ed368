"""How much of what a first mask hides the SST Pattern Test restores, and how much cloud comes with it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Annotated, Any, NamedTuple

import typer

from benchmarks.accuracy import Row, Section, at_least, at_most, publish
from benchmarks.gulf_stream_scenes import clear_days
from benchmarks.real_clouds import CLOUDS, CloudName
from benchmarks.restoral_scenes import (
    EDGE,
    EVERY_CLOUD,
    FOG,
    HELD_OUT_SEEDS,
    MASK_TITLES,
    NADIR,
    TUNING_MASKS,
    TUNING_SEEDS,
    FirstMask,
    Method,
    Score,
    assembled,
    restoral,
    score,
    simulated,
)
from benchmarks.tables import print_table
from processors.arrays import Mask
from processors.geometry.bowtie import scan_order
from processors.spt import isotherms
from processors.spt.parameters import SptParameters
from processors.spt.surface import continuous_surface
from seafront.simulator.overpass import Observation
from seafront.simulator.sky import Weather


class Target(NamedTuple):
    """The least percent of fronts and of false alarms to restore, and the most percent of cloud to come with them."""

    fronts: float
    recall: float
    cloud: float

    def is_met_by(self, result: Score) -> bool:
        return result.fronts >= self.fronts and result.recall >= self.recall and result.cloud <= self.cloud


NADIR_TARGET, EDGE_TARGET, REAL_TARGET = Target(85, 80, 0.5), Target(75, 70, 0.5), Target(55, 45, 3)

CIRRUS = replace(NADIR, weather=Weather(ragged=0.15, thin=0.1))
_MODIS, _AVHRR = replace(NADIR, sensor="MODIS", rows=600), replace(NADIR, sensor="AVHRR", rows=540)
_SIMULATED = {
    "VIIRS at nadir": (NADIR, Target(90, 81, 0.5), NADIR_TARGET),
    "MODIS at nadir": (replace(_MODIS, columns=range(390, 964)), Target(82, 72, 0.5), NADIR_TARGET),
    "AVHRR at nadir": (replace(_AVHRR, columns=range(680, 1368)), Target(86, 76, 0.5), NADIR_TARGET),
    "VIIRS at the swath's edge": (EDGE, Target(84, 76, 0.5), EDGE_TARGET),
    "MODIS at the swath's edge": (replace(_MODIS, columns=range(220)), Target(40, 47, 0.5), EDGE_TARGET),
    "AVHRR at the swath's edge": (replace(_AVHRR, columns=range(300)), Target(45, 50, 0.5), EDGE_TARGET),
    "10% thin cirrus": (CIRRUS, Target(88, 76, 4.5), None),
    "10% thin cirrus at the swath's edge": (replace(CIRRUS, columns=EDGE.columns), Target(85, 74, 4.5), None),
    "10% thin cirrus alone": (replace(NADIR, weather=Weather(ragged=0, thin=0.1)), Target(90, 82, 5.5), None),
    "20% fog": (FOG, Target(92, 90, 72), None),
    "every kind of cloud": (EVERY_CLOUD, Target(89, 77, 44), None),
    "the same, with bands at night": (replace(EVERY_CLOUD, bands=True), Target(96, 82, 4.5), None),
}
"""Each kind of scene, with its bounds and its target, if it has one."""
_ASSEMBLED_BOUNDS: dict[CloudName, Target] = {"Terra": Target(62, 46, 3), "Aqua": Target(56, 47, 2)}
WITHOUT: dict[str, dict[str, Any]] = {
    "nothing": {},
    "the cold water": {"min_segment_px": 10**9},
    "ribbons": {"ribbon_reach_px": 0},
    "margins": {"margin_px": 0},
    "ribbons and margins": {"ribbon_reach_px": 0, "margin_px": 0},
    "the margins' tests for haze": {"haze_penalty": 0, "max_hollow_k": 1e3, "min_sea_px": 1},
    "the veil test": {"max_grainy_share": 1e9, "max_unexplained_share": 1e9},
    "the open sky": {"max_ragged_share": 0},
    "markers (whole connected components)": {"calm_noise_ratio": 1e3},
    "the flood (markers alone)": {"flood_px": 0},
    "merging basins": {"merge_px": 0},
    "the dip tests": {"max_dip_k": 1e3, "max_margin_dip_k": 1e3},
    "smoothing before the contour": {"contour_smoothing_px": 1},
    "the paper's three corner cases": {"max_opening_change": 1, "min_ridge_share_of_border": 0, "max_jaggedness": 1e6},
}
_HEADER = ("scenes", "front pixels back (%)", "rejected sea back (%)", "cloud in the restored (%)")
_PEER_ROUGHNESS_K = 0.15

Scenes = Callable[[FirstMask], Iterator[Observation]]


def worst_row(name: str, scenes: Scenes, masks: Sequence[FirstMask], bound: Target, target: Target | None) -> Row:
    """Print the scores of one kind of scene under each first mask, and return the worst of each figure."""
    scores = [score(scenes(mask), restoral()) for mask in masks]
    print(f"{name}:", "; ".join(f"{MASK_TITLES[mask]} {each}" for mask, each in zip(masks, scores, strict=True)))
    fronts, recall, cloud = target or (None, None, None)
    return (
        name,
        at_least(min(each.fronts for each in scores), bound.fronts, target=fronts, style=".1f"),
        at_least(min(each.recall for each in scores), bound.recall, target=recall, style=".1f"),
        at_most(max(each.cloud for each in scores), bound.cloud, target=cloud, style=".1f"),
    )


def report_ablation(seeds: Sequence[int], days: Sequence[int]) -> None:
    """Print the scores with each part switched off in turn, under the ACSPO-like and NASA-like masks together."""
    methods = {name: restoral(SptParameters(**off)) for name, off in WITHOUT.items()}
    methods["all of it (the simple peer)"] = smooth_pixels
    masks = TUNING_MASKS[:2]
    columns = {
        "real": chain(*(assembled(cloud, mask, days) for cloud in CLOUDS for mask in masks)),
        **{
            f"simulated {name}": chain(*(simulated(overpass, mask, seeds) for mask in masks))
            for name, overpass in (("nadir", NADIR), ("edge", EDGE), ("cirrus", CIRRUS))
        },
    }
    scores = [_scores_of(list(methods.values()), scenes) for scenes in columns.values()]
    print_table(
        f"With one part switched off, on {len(seeds)} simulated seas and {len(days)} real days",
        ("without", *columns),
        zip(methods, *scores, strict=True),
    )


def smooth_pixels(scene: Observation) -> Mask:
    """The strongest single test that we know: restore every rejected pixel that is smooth along its isotherm."""
    order = scan_order(scene.swath)
    surface = continuous_surface(scene.swath, order)
    roughness = isotherms.root_mean_square(surface.isotherm_departure, isotherms.WINDOW_PX)
    return order.unsort(surface.rejected & ~order.deleted & (roughness < _PEER_ROUGHNESS_K))


def main(
    tuning: Annotated[
        bool, typer.Option(help="Use the seeds, days and masks that parameters may be chosen on.")
    ] = False,
    ablate: Annotated[bool, typer.Option(help="Also show what each part of the method buys.")] = False,
    every: Annotated[int, typer.Option(min=1, help="Take only one in this many seas and days, to save time.")] = 1,
) -> None:
    seeds, days = TUNING_SEEDS if tuning else HELD_OUT_SEEDS, clear_days(held_out=not tuning)
    seeds, days, masks = seeds[::every], days[::every], TUNING_MASKS if tuning else tuple(MASK_TITLES)
    print(f"\nUnder each first mask: {' / '.join(_HEADER[1:])}\n")
    simulated_rows = [
        worst_row(name, partial(simulated, overpass, seeds=seeds), masks, bound, target)
        for name, (overpass, bound, target) in _SIMULATED.items()
    ]
    assembled_rows = [
        worst_row(f"{cloud}'s cloud", partial(assembled, cloud, days=days), masks, bound, REAL_TARGET)
        for cloud, bound in _ASSEMBLED_BOUNDS.items()
    ]
    if ablate:
        report_ablation(seeds[::3], days[::3])
    assembled_method = (
        f"Each of {len(days)} clear days of the Gulf Stream series lies under the cloud of a real MODIS granule, which"
        " also served for tuning and covers half or two thirds of it. Each figure is the worst of four masks, of which"
        " three are simulated. A front pixel changes by over 0.2 K a pixel, and cloud is 0.5 K or more of cooling."
    )
    simulated_method = (
        f"The same figures on {len(seeds)} seas, with no bands and a quarter under ragged cloud unless the row says"
        " otherwise. At the swath's edge, the pixels of MODIS and AVHRR are too wide for the tests of ribbons and dips."
    )
    publish(
        "spt",
        Section("Restoral under real cloud", "Partly simulated", assembled_method, _HEADER, assembled_rows),
        Section("Restoral by sensor and cloud", "Simulated", simulated_method, _HEADER, simulated_rows),
        trial=tuning or every > 1,
    )


def _scores_of(methods: Sequence[Method], scenes: Iterator[Observation]) -> list[Score]:
    """Score several methods, scene by scene, because all the scenes would not fit in memory."""
    totals = [Score()] * len(methods)
    for scene in scenes:
        totals = [total + Score.of(scene, method(scene)) for total, method in zip(totals, methods, strict=True)]
    return totals


if __name__ == "__main__":
    typer.run(main)
