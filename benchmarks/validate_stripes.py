"""What stripe reduction removes and what it keeps, by default and with the ATBD's full iteration."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy import Section, at_least, at_most
from benchmarks.front_scenes import HELD_OUT_SEEDS, noisy_sea, stripe_patterns, with_offsets
from benchmarks.model_scenes import local_km, swath_of
from benchmarks.real_data import real_file
from benchmarks.tables import print_table
from processors.arrays import Field, as_field
from processors.boasnra.detect import Fronts, detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.boasnra.row_blocks import block_medians
from processors.boasnra.snra import iterated_median
from processors.kernels.neighbourhood import dilate
from processors.scene import Scene
from seafront.products.masked import screened
from seafront.settings.model import Settings
from seafront.simulator.scanners import SCANNERS
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions

ON, FULL, OFF = FrontParameters(), FrontParameters(snra_full=True), FrontParameters(snra=False)
METHODS = {"default": ON, "full": FULL, "off": OFF}
ANGLES = (0, 3, 15, 30, 45, 60, 90)
REAL_GRANULES = {
    "Terra SST (K/km)": ("l2p/*MODIS_T*", ReadOptions()),
    "Aqua SST (K/km)": ("nasa-mask/MODIS_A*", ReadOptions()),
    # Under the default flags the chlorophyll extracts keep too few pixels for a stripe estimate.
    "Aqua chlorophyll (1/km)": ("ocean-colour/A2007143*", ReadOptions(ocean_colour_flags=("LAND", "CLDICE"))),
}


class StripeScore(NamedTuple):
    """How far the gradients and fronts of a striped sea are from the true ones."""

    error_k_per_km: float
    """The gradient vector's root-mean-square error."""
    false_front_px: int
    recall: float


def front_survival(
    angle_to_scan: float, width_km: float, parameters: FrontParameters = ON, *, step_k: float = 2,
    sensor: str = "MODIS", noise_k: float | None = None, stripe_k: float = 0, seed: int = 0,
) -> tuple[float, float]:  # fmt: skip
    """The share of a straight front's peak gradient that is kept, and how far its line moves, in km.

    The share is of Sobel's peak with no noise or stripes. The noise is the sensor's own unless given.
    """
    normal, rng, scanner = np.radians(angle_to_scan), np.random.default_rng(seed), SCANNERS[sensor]

    def across(east: Field, north: Field) -> Field:
        return np.asarray(north * np.cos(normal) + east * np.sin(normal))

    nadir = len(scanner.samples) // 2
    sea = swath_of(
        lambda *km: 290 + step_k / 2 * np.tanh(across(*km) / (width_km / 2)),
        sensor=sensor, heading=0, columns=range(nadir - 80, nadir + 80),
    )  # fmt: skip
    noise = rng.normal(0, sea.sensor.noise_k if noise_k is None else noise_k, sea.values.shape)
    stripes = np.resize(rng.normal(0, stripe_k, 2 * scanner.rows_per_scan), len(noise))[:, None]
    found = detect_fronts(replace(sea, values=as_field(sea.values + noise + stripes)), parameters)
    distance = across(*local_km(sea.lat, sea.lon, 30, -60))
    crest = np.abs(distance) <= 0.55 * scanner.nadir_km
    kept = np.nanmean(found.gradient.magnitude[crest]) / np.nanmean(detect_fronts(sea, OFF).gradient.magnitude[crest])
    return float(kept), float(abs(distance[found.ridges].mean()) if found.ridges.any() else np.nan)


def stripe_loss(width_rows: int, parameters: FrontParameters = ON, *, magnitude_only: bool = False) -> float:
    """The share of their gradient that 0.5 K stripes lose, over that of the same sea without them."""
    sea = swath_of(lambda east, north: 290 + 0.01 * east, sensor="MODIS", columns=range(600, 760))
    noisy = as_field(sea.values + np.random.default_rng(0).normal(0, 0.03, sea.values.shape))
    stripes = 0.5 * (np.arange(len(noisy)) % 10 < width_rows)[:, None]

    def mean_gradient(values: Field, destripe: bool) -> float:
        used = parameters if destripe and not magnitude_only else OFF
        magnitude = detect_fronts(replace(sea, values=as_field(values)), used).gradient.magnitude
        return float(np.nanmean(iterated_median(magnitude, ON)[0] if destripe and magnitude_only else magnitude))

    before, after = (mean_gradient(noisy + stripes, on) - mean_gradient(noisy, on) for on in (False, True))
    return 1 - after / before


def stripe_score(view: str, pattern: str | None, parameters: FrontParameters, seeds: Iterable[int]) -> StripeScore:
    """Score front detection under one pattern of stripes, over a simulated sea for each seed."""
    squared, counts = [], np.zeros(3, int)
    for seed in seeds:
        sea = noisy_sea(view, seed)
        fronts = detect_fronts(
            (with_offsets(sea, stripe_patterns(seed)[pattern]) if pattern else sea).scene, parameters
        )
        ours, true = fronts.gradient, sea.truth.gradient
        squared.append(np.nanmean((ours.east - true.east) ** 2 + (ours.north - true.north) ** 2))
        masks = fronts.ridges & sea.far_from_fronts, dilate(fronts.ridges, 1) & sea.truth.ridges, sea.truth.ridges
        counts += [mask.sum() for mask in masks]
    return StripeScore(float(np.sqrt(np.mean(squared))), int(counts[0]), counts[1] / counts[2])


def real_swath(name: str) -> Scene:
    """Read one of `REAL_GRANULES`, screened for cloud as the product would."""
    pattern, options = REAL_GRANULES[name]
    with open_source(real_file(pattern), options) as source:
        return screened(source.scene(), Settings())


def row_pattern(fronts: Fronts) -> float:
    """How far the magnitude's median along a stretch of a row lies from those two rows away, on average.

    The ATBD's stripe estimate counts noise as well. This counts mostly what whole rows share.
    """
    rows = block_medians(fronts.gradient.magnitude)
    return float(np.nanmean(np.abs(rows[2:-2] - (rows[:-4] + rows[4:]) / 2)))


def report_fronts_kept() -> None:
    """Print how much of a straight front's peak survives stripe reduction."""
    cases: dict[str, dict[str, float]] = {
        "2 K, 2 km, no noise": {"noise_k": 0},
        "2 K, 2 km": {},
        "2 K, 2 km, stripes of 0.06 K": {"stripe_k": 0.06},
        "1 K, 2 km": {"step_k": 1},
        "0.5 K, 2 km": {"step_k": 0.5},
        "2 K, 4 km": {"width_km": 4},
        "2 K, 8 km": {"width_km": 8},
    }

    def kept(sensor: str, parameters: FrontParameters, case: dict[str, float]) -> str:
        shares = [
            front_survival(
                angle, case.get("width_km", 2), parameters, step_k=case.get("step_k", 2), sensor=sensor,
                noise_k=case.get("noise_k"), stripe_k=case.get("stripe_k", 0), seed=HELD_OUT_SEEDS[0],
            )[0]
            for angle in ANGLES
        ]  # fmt: skip
        return f"{min(shares):.0%} to {max(shares):.0%}"

    print_table(
        f"Share of a straight front's peak that is kept, over the angles {ANGLES} to the scan",
        ("front", *SCANNERS, "MODIS, full"),
        (
            (name, *(kept(sensor, ON, case) for sensor in SCANNERS), kept("MODIS", FULL, case))
            for name, case in cases.items()
        ),
    )


def report_simulated_stripes() -> None:
    """Print how much of each kind of simulated stripe is removed."""
    print_table(
        "Share of a 0.5 K stripe's gradient that is removed",
        ("stripe", "default", "full", "full, without the pass on components"),
        (
            (
                f"{rows} row",
                *(
                    f"{x:.0%}"
                    for x in (stripe_loss(rows), stripe_loss(rows, FULL), stripe_loss(rows, magnitude_only=True))
                ),
            )
            for rows in (1, 2)
        ),
    )
    cases = [("MODIS", None), *(("MODIS", pattern) for pattern in stripe_patterns(0))]
    cases += [("VIIRS edge", None), ("VIIRS edge", cases[1][1]), ("AVHRR", None)]
    print_table(
        "Gradient error in K/km / false front pixels / true fronts found",
        ("view", "stripes", *METHODS),
        (
            (
                view,
                pattern or "none",
                *(
                    "{:.3f} / {} / {:.0%}".format(*stripe_score(view, pattern, one, HELD_OUT_SEEDS))
                    for one in METHODS.values()
                ),
            )
            for view, pattern in cases
        ),
    )


def report_real_stripes() -> None:
    """Print how much striping is left in the real MODIS granules."""

    def row(name: str) -> list[str]:
        swath = real_swath(name)
        found = [detect_fronts(swath, parameters) for parameters in METHODS.values()]
        return [
            name,
            *(f"{x.diagnostics['stripe_mae_5_after']:.4f} / {row_pattern(x):.4f} / {len(x.lines)}" for x in found),
        ]

    print_table(
        "Real MODIS: five-row stripe estimate / row pattern / lines", ("granule", *METHODS), map(row, REAL_GRANULES)
    )


def report() -> Section:
    """Print every table on stripes, and return the section that sums them up."""
    report_fronts_kept()
    report_simulated_stripes()
    report_real_stripes()
    pattern = next(iter(stripe_patterns(0)))
    scores = [stripe_score("MODIS", pattern, parameters, HELD_OUT_SEEDS) for parameters in METHODS.values()]
    peaks = [
        min(front_survival(angle, 2, parameters, stripe_k=0.06, seed=HELD_OUT_SEEDS[0])[0] for angle in ANGLES)
        for parameters in METHODS.values()
    ]
    rows: list[list[object]] = [
        [name, score.false_front_px, f"{score.recall:.0%}", f"{peak:.0%}"]
        for name, score, peak in zip(METHODS, scores, peaks, strict=True)
    ]
    rows[0][1:] = (
        at_most(scores[0].false_front_px, 10, style="d"),
        at_least(scores[0].recall, 0.32, style=".0%"),
        at_least(peaks[0], 0.87, style=".0%"),
    )
    method = (
        "MODIS swaths have their sensor's noise, and stripes of 0.06 K. Most true fronts are weak, and go with the"
        ' noise. The strong front is 2 K over 2 km, at its worst angle to the scan. "Full" is `fronts.snra_full`.'
    )
    header = ("stripe reduction", "false front pixels", "true fronts found", "a strong front's gradient kept")
    return Section("Stripes and noise", "Simulated", method, header, rows)
