"""How much of what a first mask hides the SST Pattern Test restores, and how much cloud comes with it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Annotated, Any, NamedTuple

import typer

from benchmarks.gulf_stream_scenes import clear_days
from benchmarks.real_clouds import CLOUDS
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
from benchmarks.tables import print_table, verdict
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
_SIMULATED = {
    "VIIRS at nadir": (NADIR, NADIR_TARGET),
    "MODIS at nadir": (replace(NADIR, sensor="MODIS", rows=600, columns=range(390, 964)), NADIR_TARGET),
    "AVHRR at nadir": (replace(NADIR, sensor="AVHRR", rows=540, columns=range(680, 1368)), NADIR_TARGET),
    "VIIRS at the swath edge": (EDGE, EDGE_TARGET),
    "MODIS at the swath edge": (replace(NADIR, sensor="MODIS", rows=600, columns=range(220)), EDGE_TARGET),
    "AVHRR at the swath edge": (replace(NADIR, sensor="AVHRR", rows=540, columns=range(300)), EDGE_TARGET),
    "10% thin cirrus": (CIRRUS, None),
    "10% thin cirrus at the swath edge": (replace(CIRRUS, columns=EDGE.columns), None),
    "10% thin cirrus and no other cloud": (replace(NADIR, weather=Weather(ragged=0, thin=0.1)), None),
    "20% fog": (FOG, None),
    "every kind of cloud": (EVERY_CLOUD, None),
    "every kind of cloud, with bands at night": (replace(EVERY_CLOUD, bands=True), None),
}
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
_LEGEND = "percent of hidden front pixels back / of false alarms back / of cloud among the restored"
_PEER_ROUGHNESS_K = 0.15

Scenes = Callable[[FirstMask], Iterator[Observation]]


def report_masks(masks: Sequence[FirstMask], seeds: Sequence[int], days: Sequence[int]) -> dict[str, bool]:
    """Print the scores of every kind of scene under each first mask, and return which targets are met."""
    rows: dict[str, tuple[Scenes, Target | None]] = {
        f"simulated, {name}": (partial(simulated, overpass, seeds=seeds), target)
        for name, (overpass, target) in _SIMULATED.items()
    }
    rows |= {f"real sea, {cloud}'s cloud": (partial(assembled, cloud, days=days), REAL_TARGET) for cloud in CLOUDS}
    scores = {name: [score(scenes(mask), restoral()) for mask in masks] for name, (scenes, _) in rows.items()}
    print_table(
        f"{len(seeds)} simulated seas and {len(days)} real days, as {_LEGEND}",
        ("scenes", *(MASK_TITLES[mask] for mask in masks), "mean cooling of the restored"),
        ((name, *results, f"{sum(results, Score()).cooling_k:.2f} K") for name, results in scores.items()),
    )
    return {
        f"{name}, {MASK_TITLES[mask]} mask": target.is_met_by(result)
        for name, (_, target) in rows.items()
        for mask, result in zip(masks, scores[name], strict=True)
        if target
    }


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
    ablation: Annotated[bool, typer.Option(help="Also measure what each part buys.")] = True,
    every: Annotated[int, typer.Option(min=1, help="Take only one in this many seas and days, to save time.")] = 1,
) -> None:
    seeds, days = TUNING_SEEDS if tuning else HELD_OUT_SEEDS, clear_days(held_out=not tuning)
    seeds, days = seeds[::every], days[::every]
    targets = report_masks(TUNING_MASKS if tuning else tuple(MASK_TITLES), seeds, days)
    print_table("Targets", ("target", ""), ((name, verdict(met)) for name, met in targets.items()))
    if ablation:
        report_ablation(seeds[::3], days[::3])
    raise typer.Exit(0 if all(targets.values()) else 1)


def _scores_of(methods: Sequence[Method], scenes: Iterator[Observation]) -> list[Score]:
    """Score several methods, scene by scene, because all the scenes would not fit in memory."""
    totals = [Score()] * len(methods)
    for scene in scenes:
        totals = [total + Score.of(scene, method(scene)) for total, method in zip(totals, methods, strict=True)]
    return totals


if __name__ == "__main__":
    typer.run(main)
