"""How much real sea the SST Pattern Test restores: off California beside real cloud, and on cloudless days."""

from collections.abc import Sequence
from itertools import product
from typing import Annotated

import typer

from benchmarks.accuracy import Row, Section, at_least, at_most, publish
from benchmarks.gulf_stream_scenes import clear_days
from benchmarks.restoral_scenes import MASK_TITLES, FirstMask, Score, cloudless, restoral, score
from benchmarks.tables import print_table
from benchmarks.upwelling_scene import REFERENCES, Reference, upwelling_scene
from benchmarks.validate_spt import WITHOUT, smooth_pixels
from processors.spt.parameters import SptParameters

FROM_SST_PERCENT, WITH_BANDS_PERCENT, MAX_CLOUD_PERCENT = 80, 90, 1
_MASK_SEEDS = range(5)
_REFERENCE_AGES_DAYS = (0, 3, 10)


def upwelling_scores(mask: FirstMask, reference: Reference, seeds: Sequence[int]) -> tuple[Score, Score]:
    """Score the real scene from its SST alone, and with its bands. Each seed draws the mask's thresholds anew."""
    scenes = [upwelling_scene(mask, reference, seed) for seed in (seeds[:1] if mask == "own" else seeds)]
    return score(scenes, restoral(SptParameters(use_bands=False))), score(scenes, restoral())


def meets_targets(from_sst: Score, with_bands: Score) -> bool:
    """Whether enough of the rejected sea comes back, with little enough cloud."""
    enough = from_sst.recall >= FROM_SST_PERCENT and with_bands.recall >= WITH_BANDS_PERCENT
    return enough and max(from_sst.cloud, with_bands.cloud) <= MAX_CLOUD_PERCENT


def report_parts(days: Sequence[int]) -> None:
    """Print what the open sky and the veil test buy on real sea, from SST alone, under all the masks together."""
    parts = ("nothing", "the open sky", "the veil test")
    methods = {name: restoral(SptParameters(use_bands=False, **WITHOUT[name])) for name in parts}
    methods["all of it (the simple peer)"] = smooth_pixels
    columns = (
        [upwelling_scene(mask, "smooth") for mask in MASK_TITLES],
        [scene for mask in MASK_TITLES for scene in cloudless(mask, days, reference_age_days=3)],
    )
    print_table(
        "With one part switched off: percent of the rejected sea that comes back",
        ("without", "the real scene, smooth reference", f"{len(days)} cloudless days"),
        ((name, *(f"{score(scenes, method).recall:.1f}" for scenes in columns)) for name, method in methods.items()),
    )


def main(ablate: Annotated[bool, typer.Option(help="Also show what each part of the method buys.")] = False) -> None:
    scene = {case: upwelling_scores(*case, _MASK_SEEDS) for case in product(MASK_TITLES, REFERENCES)}
    print_table(
        "The real scene: percent of the rejected sea that comes back, from SST alone / with bands",
        ("reference", *MASK_TITLES.values()),
        (
            (reference, *(" / ".join(f"{each.recall:.1f}" for each in scene[mask, reference]) for mask in MASK_TITLES))
            for reference in REFERENCES
        ),
    )
    days = clear_days(held_out=True)
    series = {
        (mask, age): score(cloudless(mask, days, age), restoral()).recall
        for mask, age in product(MASK_TITLES, _REFERENCE_AGES_DAYS)
    }
    print_table(
        f"{len(days)} cloudless days of the Gulf Stream: percent of the rejected sea that comes back",
        ("age of the reference", *MASK_TITLES.values()),
        ((f"{age} days", *(f"{series[mask, age]:.1f}" for mask in MASK_TITLES)) for age in _REFERENCE_AGES_DAYS),
    )
    if ablate:
        report_parts(days[::3])

    def row(name: str, recalls: Sequence[float], bound: float, target: float, cloud: object = "") -> Row:
        return name, at_least(min(recalls), bound, target=target, style=".0f"), f"{max(recalls):.0f}", cloud

    def scene_row(name: str, scores: Sequence[Score], bound: float, target: float) -> Row:
        cloud = at_most(max(each.cloud for each in scores), 0.2, target=MAX_CLOUD_PERCENT, style=".1f")
        return row(name, [each.recall for each in scores], bound, target, cloud)

    from_sst, with_bands = zip(*scene.values(), strict=True)
    rows = [
        scene_row("the scene, from SST alone", from_sst, 73, FROM_SST_PERCENT),
        scene_row("the scene, with its bands", with_bands, WITH_BANDS_PERCENT, WITH_BANDS_PERCENT),
        row(f"{len(days)} cloudless days of the Gulf Stream", list(series.values()), 73, FROM_SST_PERCENT),
    ]
    method = (
        "The scene is one real GOES-17 image of the upwelling off California, by day, with model-labelled cloud that"
        " is mostly thick. It helped to shape one test, so it is not wholly unseen. Three simulated masks and"
        " Seafront's own, each with several references, reject some of its sea. The figures are the least and the most"
        " of that sea that comes back."
    )
    header = ("sea", "least back (%)", "most back (%)", "cloud in the restored (%)")
    publish("upwelling", Section("Restoral on real sea", "Partly simulated", method, header, rows))


if __name__ == "__main__":
    typer.run(main)
