"""What BOASNRA removes, what it keeps, and how it compares with NOAA's gradients."""

from dataclasses import replace

import numpy as np

from benchmarks.model_scenes import local_km, model_images, swath_of
from benchmarks.real_data import real_file
from benchmarks.tables import print_table
from processors.arrays import Field, as_field
from processors.boasnra.contextual_median import contextual_median
from processors.boasnra.detect import detect_fronts
from processors.boasnra.parameters import FrontParameters
from processors.boasnra.snra import iterated_median
from storage.readers.options import ReadOptions
from storage.readers.source import open_source
from streams.config import Settings
from streams.jobs.mask import screened

ON, OFF = FrontParameters(), FrontParameters(snra=False)
_SPIKE_K = 3.0


def spike_removal(image: Field, noise_k: float, seed: int = 0) -> tuple[float, float]:
    """The share of lone spikes that go, and the share of the features' own pixels that move by over 0.5 K.

    Spikes fall anywhere, five pixels apart at least; one counts as lone if it stands 1 K clear of its neighbours.
    """
    rng = np.random.default_rng(seed)
    noisy = as_field(image + rng.normal(0, noise_k, image.shape))
    rows, columns = np.mgrid[4 : len(image) - 4 : 7, 4 : len(image) - 4 : 7] + rng.integers(-1, 2, (2, 1, 1))
    signs = rng.choice([-1, 1], rows.shape)
    spiked = noisy.copy()
    spiked[rows, columns] += _SPIKE_K * signs
    around = [spiked[rows + down, columns + right] for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
    lone = np.min((spiked[rows, columns] - around) * signs, axis=0) > 1
    filtered, _ = contextual_median(spiked, margin=ON.sst_peak_margin_k)
    gone = np.abs(filtered - spiked)[rows, columns] > 1
    moved = np.abs(contextual_median(noisy, margin=ON.sst_peak_margin_k)[0] - noisy) > 0.5
    return float(gone[lone].mean()), float(moved[np.abs(image) > 1].mean())


def stripe_loss(width_rows: int, *, noise_k: float = 0.03, magnitude_only: bool = False) -> float:
    """The share of their gradient that 0.5 K stripes lose, over that of the same sea without them."""
    sea = swath_of(lambda east, north: 290 + 0.01 * east, sensor="MODIS", columns=range(600, 760))
    noisy = as_field(sea.values + np.random.default_rng(0).normal(0, noise_k, sea.values.shape))
    stripes = 0.5 * (np.arange(len(noisy)) % 10 < width_rows)[:, None]

    def mean_gradient(values: Field, destripe: bool) -> float:
        parameters = ON if destripe and not magnitude_only else OFF
        magnitude = detect_fronts(replace(sea, values=as_field(values)), parameters).gradient.magnitude
        return float(np.nanmean(iterated_median(magnitude, ON)[0] if destripe and magnitude_only else magnitude))

    before, after = (mean_gradient(noisy + stripes, on) - mean_gradient(noisy, on) for on in (False, True))
    return 1 - after / before


def front_survival(angle_to_scan: float, width_km: float) -> tuple[float, float]:
    """For a 2 K front: the share of its peak gradient that is kept, and how far its ridge moves, in km."""
    normal = np.radians(angle_to_scan)

    def across(east: Field, north: Field) -> Field:
        return np.asarray(north * np.cos(normal) + east * np.sin(normal))

    sea = swath_of(
        lambda *km: 290 + np.tanh(across(*km) / (width_km / 2)), sensor="MODIS", heading=0, columns=range(600, 760)
    )
    sea = replace(sea, values=as_field(sea.values + np.random.default_rng(0).normal(0, 0.05, sea.values.shape)))
    distance = across(*local_km(sea.lat, sea.lon, 30, -60))
    raw, destriped = detect_fronts(sea, OFF), detect_fronts(sea, ON)
    crest = np.abs(distance) <= 0.55
    kept = np.nanmean(destriped.gradient.magnitude[crest]) / np.nanmean(raw.gradient.magnitude[crest])
    shift = abs(distance[destriped.ridges].mean()) if destriped.ridges.any() else np.nan
    return float(kept), float(shift)


def correlation_with_noaa() -> float:
    with open_source(real_file("l3u/2022*.nc"), ReadOptions()) as source:
        ours = detect_fronts(source.scene(), ON).gradient.magnitude
        theirs = source.read(source.images["sst_gradient_magnitude"], source.extent)
    both = np.isfinite(ours + theirs)
    return float(np.corrcoef(ours[both], theirs[both])[0, 1])


def real_stripes(pattern: str, options: ReadOptions) -> dict[str, float]:
    with open_source(real_file(pattern), options) as source:
        return detect_fronts(screened(source.scene(), Settings()), ON).diagnostics


def main() -> None:
    print_table(
        "Contextual median on the model scenes: spikes removed / feature pixels moved",
        ("scene", "clean", "noise 0.05 K", "noise 0.1 K"),
        (
            (name, *("{:.2%} / {:.2%}".format(*spike_removal(image, noise)) for noise in (0, 0.05, 0.1)))
            for name, image in model_images().items()
        ),
    )
    print_table(
        "Share of a stripe's gradient that is removed",
        ("stripe", "SNRA", "without the pass on components"),
        (
            (f"{rows} row", f"{stripe_loss(rows):.0%}", f"{stripe_loss(rows, magnitude_only=True):.0%}")
            for rows in (1, 2)
        ),
    )
    angles = (0, 15, 30, 45, 60, 90)
    print_table(
        "Share of a front's peak that is kept (shift of its line), by its angle to the scan line",
        ("front width", *(f"{angle}°" for angle in angles)),
        (
            (f"{width} km", *("{:.0%} ({:.1f} km)".format(*front_survival(angle, width)) for angle in angles))
            for width in (2, 4, 8)
        ),
    )
    # Under the default flags the chlorophyll extracts keep too few pixels for a stripe estimate.
    glint_allowed = ReadOptions(ocean_colour_flags=("LAND", "CLDICE"))
    granules = {
        "Terra SST (K/km)": real_stripes("l2p/*MODIS_T*", ReadOptions()),
        "Aqua chlorophyll, 2007-05-23 (1/km)": real_stripes("ocean-colour/A2007143*", glint_allowed),
    }
    print_table(
        "Stripe estimate on real MODIS granules, before and after",
        ("granule", *(f"{rows} rows" for rows in (3, 5, 7, 9)), "passes"),
        (
            (
                name,
                *(
                    f"{found[f'stripe_mae_{n}_before']:.4f} → {found[f'stripe_mae_{n}_after']:.4f}"
                    for n in (3, 5, 7, 9)
                ),
                found["snra_magnitude_iterations"],
            )
            for name, found in granules.items()
        ),
    )
    print(f"\nCorrelation with NOAA's gradient magnitude on its own L3U: {correlation_with_noaa():.3f}")


if __name__ == "__main__":
    main()
