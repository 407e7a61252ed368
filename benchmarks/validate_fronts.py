"""Every figure of BOASNRA: spikes here, then stripes and cloud edges from their own modules."""

import numpy as np

from benchmarks import validate_cloud_edges, validate_stripes
from benchmarks.accuracy import publish
from benchmarks.model_scenes import model_images
from benchmarks.tables import print_table
from processors.arrays import Field, as_field
from processors.boasnra.contextual_median import contextual_median
from processors.boasnra.parameters import FrontParameters

_MARGIN_K = FrontParameters().sst_peak_margin_k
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
    filtered, _ = contextual_median(spiked, margin=_MARGIN_K)
    gone = np.abs(filtered - spiked)[rows, columns] > 1
    moved = np.abs(contextual_median(noisy, margin=_MARGIN_K)[0] - noisy) > 0.5
    return float(gone[lone].mean()), float(moved[np.abs(image) > 1].mean())


def main() -> None:
    print_table(
        "Contextual median on the model scenes: spikes removed / feature pixels moved",
        ("scene", "clean", "noise 0.05 K", "noise 0.1 K"),
        (
            (name, *("{:.2%} / {:.2%}".format(*spike_removal(image, noise)) for noise in (0, 0.05, 0.1)))
            for name, image in model_images().items()
        ),
    )
    publish("fronts", *validate_cloud_edges.report(), validate_stripes.report())


if __name__ == "__main__":
    main()
