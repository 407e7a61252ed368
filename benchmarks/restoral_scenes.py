"""The scenes on which restoral is measured, under each first mask, and how it is scored."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, Self

import numpy as np

from benchmarks.gulf_stream_scenes import cloudless_day, gulf_stream_scene
from benchmarks.real_clouds import CloudName
from processors.arrays import Mask
from processors.spt.bands import judge_by_bands
from processors.spt.first_mask import first_mask
from processors.spt.parameters import FirstMaskParameters, SptParameters
from processors.spt.restore import restore_clear_sky
from seafront.simulator.overpass import Observation, Overpass, observe
from seafront.simulator.plane import Plane
from seafront.simulator.sea import Sea, make_sea
from seafront.simulator.sky import Weather

FirstMask = Literal["acspo", "nasa", "own", "held_out"]
Method = Callable[[Observation], Mask]

MASK_TITLES: dict[FirstMask, str] = {
    "acspo": "ACSPO-like",
    "nasa": "NASA-like",
    "own": "Seafront's own",
    "held_out": "held out",
}
TUNING_MASKS: tuple[FirstMask, ...] = ("acspo", "nasa", "own")
TUNING_SEEDS, HELD_OUT_SEEDS = range(5), range(100, 112)

NADIR = Overpass(rows=800, columns=range(1200, 2000), weather=Weather(ragged=0.25, thin=0), bands=False)
EDGE = replace(NADIR, columns=range(480))
FOG = replace(NADIR, weather=Weather(ragged=0.05, thin=0, fog=0.2))
EVERY_CLOUD = replace(NADIR, weather=Weather(ragged=0.2, thin=0.06, fog=0.04, low=0.06))


@dataclass(frozen=True)
class Score:
    """What a method restored, rightly and wrongly, as counts of pixels that add up over scenes."""

    hidden_fronts: int = 0
    fronts_back: int = 0
    false_alarms: int = 0
    water_back: int = 0
    cloud_back: int = 0
    cooling_sum_k: float = 0.0

    @classmethod
    def of(cls, scene: Observation, restored: Mask) -> Self:
        fronts, water = scene.hidden_fronts, scene.false_alarms
        counted = (fronts, fronts & restored, water, water & restored, scene.cloud & restored)
        hidden, fronts_back, false_alarms, water_back, cloud_back = (int(np.count_nonzero(each)) for each in counted)
        return cls(
            hidden, fronts_back, false_alarms, water_back, cloud_back, float(np.nansum(scene.cooling_k[restored]))
        )

    def __add__(self, other: "Score") -> "Score":
        return Score(**{name: count + getattr(other, name) for name, count in vars(self).items()})

    @property
    def fronts(self) -> float:
        """Percent of the hidden front pixels that are restored."""
        return 100 * self.fronts_back / max(self.hidden_fronts, 1)

    @property
    def recall(self) -> float:
        """Percent of the false alarms that are restored."""
        return 100 * self.water_back / max(self.false_alarms, 1)

    @property
    def cloud(self) -> float:
        """Percent of the restored pixels that are cloud."""
        return 100 * self.cloud_back / max(self.water_back + self.cloud_back, 1)

    @property
    def cooling_k(self) -> float:
        """What cloud took off the restored pixels, on average."""
        return self.cooling_sum_k / max(self.water_back + self.cloud_back, 1)

    def __str__(self) -> str:
        return f"{self.fronts:.1f} / {self.recall:.1f} / {self.cloud:.2f}"


def score(scenes: Iterable[Observation], method: Method) -> Score:
    """Score a method over the pixels of all scenes together."""
    return sum((Score.of(scene, method(scene)) for scene in scenes), Score())


def restoral(parameters: SptParameters | None = None) -> Method:
    """Restore as the product does: by the pattern, and then by whatever bands a scene has."""
    chosen = parameters or SptParameters()

    def restored(scene: Observation) -> Mask:
        assert scene.swath.reference is not None
        by_pattern = restore_clear_sky(scene.swath, scene.swath.reference, chosen)
        return judge_by_bands(scene.swath, by_pattern, chosen).applied_to(by_pattern.restored)

    return restored


def simulated(overpass: Overpass, mask: FirstMask, seeds: Sequence[int]) -> Iterator[Observation]:
    """Yield one simulated scene for each seed, under the named first mask."""
    for seed in seeds:
        masked = overpass if mask == "own" else replace(overpass, mask=mask)
        scene = observe(_sea(seed), masked, np.random.default_rng([seed, 1]))
        yield under_our_own_mask(scene) if mask == "own" else scene


def assembled(cloud: CloudName, mask: FirstMask, days: Sequence[int]) -> Iterator[Observation]:
    """Yield one scene of real SST under real cloud for each day, under the named first mask."""
    for day in days:
        yield (
            under_our_own_mask(gulf_stream_scene(day, cloud)) if mask == "own" else gulf_stream_scene(day, cloud, mask)
        )


def cloudless(mask: FirstMask, days: Sequence[int], reference_age_days: int) -> Iterator[Observation]:
    """Yield one scene of real SST with no cloud for each day, under the named first mask."""
    for day in days:
        scene = cloudless_day(day, "acspo" if mask == "own" else mask, reference_age_days)
        yield under_our_own_mask(scene) if mask == "own" else scene


def under_our_own_mask(scene: Observation) -> Observation:
    """The scene with Seafront's own first mask in place of the one that it has."""
    assert scene.swath.reference is not None
    clear = first_mask(scene.swath, scene.swath.reference, FirstMaskParameters())
    return replace(scene, swath=replace(scene.swath, clear=clear, own_mask=True))


@cache
def _sea(seed: int) -> Sea:
    return make_sea(Plane(36.8, -124.3), np.random.default_rng(seed))
