"""What the pyramid buys over its fair peer, on looks that differ as real ones do, and what each of its parts buys."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Annotated, Any

import numpy as np
import typer
from scipy import ndimage

from benchmarks.accuracy import Section, at_least, at_most, publish
from benchmarks.mixed_looks import MIDNIGHT, Mix, MixedNight, simulate_mixed_night
from benchmarks.tables import print_table
from processors.arrays import Field
from processors.geometry.tiles import SST
from processors.l3s.collate import collate
from processors.l3s.parameters import CollateParameters
from processors.l3s.screening import debiased_and_screened
from processors.l3s.weighed import weigh, weighted_mean

TUNING_SEEDS, HELD_OUT_SEEDS = range(50), range(1000, 1006)
MIXES = {
    "4 polar, 10 geostationary, 2 microwave": Mix(geostationary=10, microwave=2),
    "3 polar, 1 microwave": Mix(polar=3, microwave=1),
    "1 polar, 10 geostationary": Mix(polar=1, geostationary=10),
    "4 polar": Mix(),
}
_ERROR_BOUNDS_K = (0.137, 0.144, 0.218, 0.16)
"""One for each of the mixes."""
_ALL = Mix(geostationary=10, microwave=2)
HARD_CASES = {
    "a still sea": replace(_ALL, sea_km_h=0),
    "a sea at 3 km/h": replace(_ALL, sea_km_h=3),
    "pixels 1.5 times as wide as stated": replace(_ALL, extra_blur=1.5),
    "twice the leaks": replace(_ALL, leak_share=0.3),
}
_COLUMNS = ("error", "error against midnight", "front gradient")

Method = Callable[[MixedNight], tuple[Field, Field]]
"""Gives the SST of each cell, and the hour that it states for it."""


def pyramid(night: MixedNight, **changes: Any) -> tuple[Field, Field]:
    """Seafront's composite, at the default settings but for the `changes`."""
    layers = collate(night.looks, MIDNIGHT, CollateParameters(**changes)).layers
    return layers[SST], layers["sst_dtime"] / 3600


def mean(night: MixedNight, *, screened: bool = True, blur_power: int = 0) -> tuple[Field, Field]:
    """A mean under Seafront's weights, which may follow its debiasing and screening and may favour sharp looks."""
    looks = weigh(night.looks, MIDNIGHT, CollateParameters())
    looks = debiased_and_screened(looks, CollateParameters()) if screened else looks
    weights = [look.weight / np.maximum(look.footprint, 1) ** blur_power for look in looks]
    hours = [look.sst * 0 + look.hours for look in looks]
    return weighted_mean([look.sst for look in looks], weights), weighted_mean(hours, weights)


METHODS: dict[str, Method] = {
    "weighted mean": partial(mean, screened=False),
    "fair peer": mean,
    "peer that favours sharp looks": partial(mean, blur_power=2),
    "pyramid": pyramid,
}
ABLATIONS: dict[str, Method] = {
    "every look counts at every scale": partial(pyramid, footprints_per_window=0),
    "no look leads at fronts": partial(pyramid, ssim_stabiliser_k2=1e6),
    "faint leaks keep their weight": partial(pyramid, faint_leak_k=1e3),
    "screening spares no front or filament": partial(pyramid, front_allowance=0, warm_share_of_leak=1e6),
    "no screening": partial(pyramid, screenings=0),
}


@dataclass(frozen=True)
class Score:
    """Errors are root mean squares in kelvin, where some infrared look is clean."""

    error: float
    """Against the sea at the time that the composite states for each cell."""
    midnight_error: float
    front_gradient: float
    """Over the truth's, in its steepest 2% of cells, where one sharp look exists."""

    def row(self) -> list[str]:
        return [f"{self.error:.3f} K", f"{self.midnight_error:.3f} K", f"{self.front_gradient:.3f}"]


def score(method: Method, nights: Sequence[MixedNight]) -> Score:
    """Score a method's composites of some nights."""
    squares, midnight_squares, cells, ours, true = np.sum([_sums(method, night) for night in nights], axis=0).tolist()
    return Score((squares / cells) ** 0.5, (midnight_squares / cells) ** 0.5, ours / true)


@cache
def _sums(method: Method, night: MixedNight) -> list[float]:
    sst, hours = method(night)
    hours, at_midnight = np.nan_to_num(hours), steepness(night.midnight_sst)
    scored, true = night.clean & np.isfinite(sst), night.drifted(at_midnight, hours)
    errors = (sst - night.drifted(night.midnight_sst, hours), sst - night.midnight_sst)
    fronts = night.sharp & (true > np.quantile(at_midnight, 0.98))
    sums = (*(error[scored] ** 2 for error in errors), scored, steepness(sst)[fronts], true[fronts])
    return [float(np.nansum(each, dtype=float)) for each in sums]


def steepness(sst: Field) -> Field:
    """The gradient's magnitude, in kelvin a cell."""
    return np.asarray(np.hypot(ndimage.sobel(sst, 0), ndimage.sobel(sst, 1)) / 8)


def report_parts(seeds: Sequence[int], nights: Sequence[MixedNight]) -> None:
    """Print what each part buys on some nights, and the scores on nights that strain the method's assumptions."""
    rows = ((name, *score(method, nights).row()) for name, method in ABLATIONS.items())
    print_table("One part taken out, on all those nights", ("change", *_COLUMNS), rows)
    print_table(
        f"Hard cases, {len(seeds)} nights each with every kind of look",
        ("case", "method", *_COLUMNS),
        (
            (case, name, *score(METHODS[name], hard).row())
            for case, mix in HARD_CASES.items()
            for hard in [[simulate_mixed_night(seed, mix) for seed in seeds]]
            for name in ("fair peer", "pyramid")
        ),
    )


def main(
    tuning: Annotated[bool, typer.Option(help="Use seeds that parameters may be chosen on.")] = False,
    ablate: Annotated[bool, typer.Option(help="Also show what each part buys, and the hard cases.")] = False,
) -> None:
    seeds = TUNING_SEEDS[: len(HELD_OUT_SEEDS)] if tuning else HELD_OUT_SEEDS
    nights = {name: [simulate_mixed_night(seed, mix) for seed in seeds] for name, mix in MIXES.items()}
    nights["all of these"] = pooled = [night for of_mix in nights.values() for night in of_mix]
    scores = {(mix, name): score(method, nights[mix]) for mix in nights for name, method in METHODS.items()}
    title = f"{len(seeds)} simulated nights of each kind"
    print_table(title, ("looks", "method", *_COLUMNS), ((*key, *scored.row()) for key, scored in scores.items()))
    if ablate:
        report_parts(seeds[:3], pooled)
    rows = [
        (
            mix,
            f"{peer.error:.3f}",
            at_most(ours.error, bound, style=".3f"),
            f"{peer.front_gradient:.2f}",
            at_least(ours.front_gradient, 0.96),
        )
        for mix, bound in zip(MIXES, _ERROR_BOUNDS_K, strict=True)
        for peer, ours in [(scores[mix, "peer that favours sharp looks"], scores[mix, "pyramid"])]
    ]
    method = (
        f"On {len(seeds)} nights of each kind, looks differ in blur, bias and leaked cloud, over a drifting sea. The"
        " peer is the strongest: a mean that is debiased and screened in the same way, and favours sharp looks."
        " Seafront has about its error, and sharper fronts."
    )
    header = ("looks", "RMS error (K): peer", "Seafront", "front gradient kept: peer", "Seafront")
    publish("pyramid", Section("Composites of unlike looks", "Simulated", method, header, rows), trial=tuning)


if __name__ == "__main__":
    typer.run(main)
