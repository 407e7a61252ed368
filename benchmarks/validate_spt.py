"""How much of the mask's false alarms the SST Pattern Test restores, and how much cloud comes with them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Any

import numpy as np
import typer

from benchmarks.gulf_stream_scenes import clear_days, gulf_stream_scene
from benchmarks.tables import print_table, verdict
from processors.spt.parameters import SptParameters
from processors.spt.restore import restore_clear_sky
from seafront.simulator.overpass import Observation, Overpass, observe
from seafront.simulator.plane import Plane
from seafront.simulator.sea import Sea, make_sea
from seafront.simulator.sky import Weather

TUNING_SEEDS, HELD_OUT_SEEDS = range(5), range(100, 112)
_RAGGED = Weather(ragged=0.25, thin=0)
NADIR = Overpass(rows=800, columns=range(1200, 2000), weather=_RAGGED)
EDGE = replace(NADIR, columns=range(480))
_SIMULATED = {
    "simulated, VIIRS at nadir": NADIR,
    "simulated, VIIRS at the swath edge": EDGE,
    "simulated, MODIS at nadir": replace(NADIR, sensor="MODIS", rows=600, columns=range(390, 964)),
    "simulated, MODIS at the swath edge": replace(NADIR, sensor="MODIS", rows=600, columns=range(220)),
    "simulated, AVHRR at nadir": replace(NADIR, sensor="AVHRR", rows=540, columns=range(680, 1368)),
    "simulated, 10% thin cirrus": replace(NADIR, weather=Weather(ragged=0.15, thin=0.1)),
    "simulated, 20% smooth low cloud and fog": replace(NADIR, weather=Weather(ragged=0.05, thin=0, fog=0.2)),
}
_WITHOUT: dict[str, dict[str, Any]] = {
    "nothing": {},
    "markers and flood (whole connected components)": {"calm_noise_ratio": 1e3},
    "the flood (markers alone)": {"flood_px": 0},
    "merging basins": {"merge_px": 0},
    "the dip test": {"max_dip_k": 1e3},
    "the mask as a witness": {"witness_window_px": 0},
    "smoothing before the contour": {"contour_smoothing_px": 1},
    "thresholds that follow pixel size": {"follow_pixel_size": False},
    "the paper's three corner cases": {"max_opening_change": 1, "min_ridge_share_of_border": 0, "max_jaggedness": 1e6},
}


@dataclass(frozen=True)
class Score:
    recall: float
    """Percent of the false alarms that are restored."""
    cloud: float
    """Percent of the restored pixels that are cloud."""

    def __str__(self) -> str:
        return f"{self.recall:.1f}% / {self.cloud:.2f}%"


def score(scenes: Iterable[Observation], parameters: SptParameters) -> Score:
    """Over the pixels of all scenes together."""
    water = cloud = false_alarms = 0
    for scene in scenes:
        assert scene.swath.reference is not None
        restored = restore_clear_sky(scene.swath, scene.swath.reference, parameters).restored
        water += int(np.count_nonzero(restored & ~scene.cloud))
        cloud += int(np.count_nonzero(restored & scene.cloud))
        false_alarms += int(np.count_nonzero(scene.false_alarms))
    return Score(100 * water / false_alarms, 100 * cloud / max(water + cloud, 1))


def simulated(overpass: Overpass, seeds: Sequence[int]) -> list[Observation]:
    return [observe(_sea(seed), overpass, np.random.default_rng([seed, 1])) for seed in seeds]


def main(
    tuning: Annotated[bool, typer.Option(help="Use the seeds and days that parameters may be chosen on.")] = False,
    ablation: Annotated[bool, typer.Option(help="Also measure what each addition to the paper buys.")] = True,
) -> None:
    seeds, defaults = TUNING_SEEDS if tuning else HELD_OUT_SEEDS, SptParameters()
    gulf_stream = [gulf_stream_scene(day) for day in clear_days(held_out=not tuning)]
    scores = {name: score(simulated(overpass, seeds), defaults) for name, overpass in _SIMULATED.items()}
    scores["real Gulf Stream SST under real MODIS cloud"] = real = score(gulf_stream, defaults)
    print_table(
        f"{len(seeds)} simulated seas and {len(gulf_stream)} real days",
        ("scenes", "false alarms restored", "cloud among the restored"),
        ((name, f"{result.recall:.1f}%", f"{result.cloud:.2f}%") for name, result in scores.items()),
    )
    nadir, edge, modis_nadir, modis_edge = list(scores.values())[:4]
    targets = {
        "simulated: at least 75%, at most 0.5% cloud": nadir.recall >= 75 and nadir.cloud <= 0.5,
        "real: at least 55%, at most 3% cloud": real.recall >= 55 and real.cloud <= 3,
        "VIIRS edge within 10 points of nadir": abs(nadir.recall - edge.recall) <= 10,
        "MODIS edge within 10 points of nadir": abs(modis_nadir.recall - modis_edge.recall) <= 10,
    }
    print_table("Targets", ("target", ""), ((name, verdict(met)) for name, met in targets.items()))
    if ablation:
        sets = (gulf_stream, simulated(NADIR, seeds), simulated(EDGE, seeds))
        print_table(
            "Restored / cloud, with one part switched off",
            ("without", "real", "simulated nadir", "simulated edge"),
            ((name, *(score(scenes, replace(defaults, **off)) for scenes in sets)) for name, off in _WITHOUT.items()),
        )
    raise typer.Exit(0 if all(targets.values()) else 1)


@cache
def _sea(seed: int) -> Sea:
    return make_sea(Plane(36.8, -124.3), np.random.default_rng(seed))


if __name__ == "__main__":
    typer.run(main)
