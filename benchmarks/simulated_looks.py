"""Gridded looks at a known sea, with biases, noise, gaps and leaked cloud."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from seafront.simulator.plane import Plane
from seafront.simulator.sea import make_sea

PLANE = Plane(0, 0, cells=400, cell_km=2.2)


@dataclass(frozen=True)
class Looks:
    """Several looks at one sea, with its true SST and where cloud leaked into each."""

    truth: Field
    sst: list[Field]
    leaked: list[Mask]
    zenith: list[Field]

    @property
    def clean(self) -> Mask:
        """Where at least one look is clear and has no leak."""
        return np.asarray(np.any(np.isfinite(self.sst) & ~np.array(self.leaked), axis=0))


def simulate_looks(seed: int, count: int, *, leak_share: float = 0.06, drift_cells: int = 0) -> Looks:
    """Simulate `count` looks at one sea, each 55% clear.

    With `drift_cells`, the whole sea lies that much further on in every other look.
    """
    rng = np.random.default_rng(seed)
    truth = make_sea(PLANE, rng, coast=False).sst
    looks = Looks(truth, [], [], [])
    for index in range(count):
        cloud = PLANE.noise(rng, longest_km=300, shortest_km=4, slope=1.8)
        clear = cloud < np.quantile(cloud, 0.55)
        # Leaks come in patches, and favour the edges of cloud.
        haze = cloud + PLANE.noise(rng, longest_km=60, shortest_km=4, slope=1.6)
        excess = haze - np.quantile(haze[clear], 1 - leak_share)
        leaked = clear & (excess > 0)
        noise_k = rng.uniform(0.04, 0.12)
        sea = np.pad(truth, ((drift_cells * (index % 2), 0), (0, 0)), "edge")[: len(truth)]
        sst = sea + rng.uniform(-0.35, 0.35) + rng.normal(0, noise_k, truth.shape) - leaked * (0.5 + 3 * excess)
        zenith = np.minimum(np.abs(rng.uniform(-45, 45) + np.linspace(-25, 25, PLANE.cells)), 68)
        looks.sst.append(keep_where(clear, sst))
        looks.leaked.append(leaked)
        looks.zenith.append(as_field(np.broadcast_to(zenith, truth.shape)))
    return looks
