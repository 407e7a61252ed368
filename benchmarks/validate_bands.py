"""How well a granule's bands, or a second retrieval, keep fog out of what is restored."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
import typer

from benchmarks.accuracy import Section, at_least, at_most, publish
from benchmarks.real_clouds import AQUA, read_swath
from benchmarks.restoral_scenes import (
    FOG,
    HELD_OUT_SEEDS,
    MASK_TITLES,
    TUNING_MASKS,
    TUNING_SEEDS,
    FirstMask,
    Score,
    simulated,
)
from benchmarks.tables import print_table
from processors.spt.bands import judge_by_bands
from processors.spt.parameters import SptParameters
from processors.spt.restore import Restoral, restore_clear_sky
from seafront.simulator.overpass import Observation, Overpass

NIGHT_FOG = replace(FOG, bands=True)
# Of a change in SST, the share that reaches the sensor through moist air.
_TRANSMITTANCE = {"4um": 0.85, "11um": 0.7, "12um": 0.58}
_CLOUD_BELOW_K = 275
_BOUNDS = ((2.5, 92), (1.2, 90), (58, 90), (0.5, 86))
"""For each row: the most percent of cloud in the restored, and the least of the rejected sea back."""


def through_moist_air(scene: Observation) -> Observation:
    """Make the bands follow the SST by different shares, as real ones do and the simulator's do not."""
    layers, anomaly = dict(scene.swath.layers), scene.true_sst - np.nanmean(scene.true_sst)
    for band, share in _TRANSMITTANCE.items():
        layers[f"brightness_temperature_{band}"] = layers[f"brightness_temperature_{band}"][:] - (1 - share) * anomaly
    return replace(scene, swath=replace(scene.swath, layers=layers))


def without_and_with_bands(
    overpass: Overpass,
    mask: FirstMask,
    seeds: Sequence[int],
    change: Callable[[Observation], Observation] = lambda scene: scene,
) -> tuple[Score, Score]:
    """Score restoral on simulated scenes by the pattern alone, and again once the bands have judged it."""
    before = after = Score()
    for scene in map(change, simulated(overpass, mask, seeds)):
        assert scene.swath.reference is not None
        by_pattern = restore_clear_sky(scene.swath, scene.swath.reference, SptParameters())
        restored = by_pattern.restored
        kept = judge_by_bands(scene.swath, by_pattern, SptParameters()).applied_to(restored)
        before, after = before + Score.of(scene, restored), after + Score.of(scene, kept)
    return before, after


def second_retrieval_verdicts() -> dict[str, dict[str, float]]:
    """The shares of known sea and of known cloud that Aqua's 4-micron SST confirms and refutes, if asked to."""
    aqua = read_swath(AQUA)
    # Every other band of 20 rows is held back, so that no pixel is its own background.
    held_back = aqua.usable & (np.arange(len(aqua.values))[:, None] // 20 % 2 == 0)
    swath, shares = replace(aqua, clear=aqua.usable & ~held_back), {}
    for name, pixels in (("sea", held_back), ("cloud", aqua.values < _CLOUD_BELOW_K)):
        counts = judge_by_bands(
            swath, replace(Restoral.nothing(pixels.shape), restored=pixels), SptParameters()
        ).counts()["second_retrieval"]
        shares[name] = {outcome: count / int(pixels.sum()) for outcome, count in counts.items()}
    return shares


def main(
    tuning: Annotated[bool, typer.Option(help="Use the seeds and masks that parameters may be chosen on.")] = False,
    every: Annotated[int, typer.Option(min=1, help="Take only one in this many seas, to save time.")] = 1,
) -> None:
    seeds, masks = (TUNING_SEEDS, TUNING_MASKS) if tuning else (HELD_OUT_SEEDS, tuple(MASK_TITLES))
    seeds = seeds[::every]
    night = [without_and_with_bands(NIGHT_FOG, mask, seeds) for mask in masks]
    results = {
        "night, the worst of the masks": night,
        "night, moist air": [without_and_with_bands(NIGHT_FOG, "acspo", seeds, through_moist_air)],
    }
    for name, hour in (("dawn", 13), ("day", 21)):
        overpass = replace(NIGHT_FOG, start=NIGHT_FOG.start.replace(hour=hour, minute=10))
        results[name] = [without_and_with_bands(overpass, "acspo", seeds)]
    print_table(
        "The second retrieval of the real Aqua granule",
        ("pixels", "confirmed", "refuted"),
        ((name, *(f"{share:.1%}" for share in row.values())) for name, row in second_retrieval_verdicts().items()),
    )
    rows = [
        (
            name,
            f"{max(before.cloud for before, _ in scores):.1f}",
            at_most(max(after.cloud for _, after in scores), cloud_bound, style=".1f"),
            at_least(min(after.recall for _, after in scores), recall_bound, style=".1f"),
        )
        for (name, scores), (cloud_bound, recall_bound) in zip(results.items(), _BOUNDS, strict=True)
    ]
    method = (
        f"A fifth of the sky is fog, over {len(seeds)} seas. The limit for sunlight was chosen on the last row's"
        " scenes. The band tests have not been tried on real fog, or on real bands at night."
    )
    header = ("light", "cloud in the restored, without bands (%)", "with them (%)", "rejected sea back (%)")
    publish("bands", Section("Fog with bands", "Simulated", method, header, rows), trial=tuning or every > 1)


if __name__ == "__main__":
    typer.run(main)
