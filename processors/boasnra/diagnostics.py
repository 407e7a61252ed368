"""The ATBD's measures of how much stripe reduction changed, and how much striping is left."""

from collections.abc import Mapping, Sequence

import numpy as np

from processors.arrays import Field, as_field
from processors.boasnra.change import Change, change_between
from processors.boasnra.gradient import Gradient
from processors.boasnra.snra import Passes
from processors.kernels.compiled import kernel
from processors.kernels.neighbourhood import add_scaled
from processors.kernels.strips import each_strip

STRIPE_WINDOWS = (3, 5, 7, 9)
# The stride shares no factor with any scan's rows, so every detector counts alike.
_AMPLE_PIXELS, _STRIDE_ROWS = 4_000_000, 7


def snra_diagnostics(before: Gradient, after: Gradient, passes: Passes) -> dict[str, float]:
    """Measure what SNRA changed, and the stripe noise before and after it.

    The names are flat, so that they serve as netCDF attributes and event properties alike.
    """
    changes = {
        "magnitude": _named(change_between(before.magnitude, after.magnitude, circular=False), passes.magnitude),
        "direction": _named(change_between(before.direction, after.direction, circular=True), passes.direction),
    }
    figures = {f"snra_{of}_{name}": value for of, change in changes.items() for name, value in change.items()}
    for when, magnitude in (("before", before.magnitude), ("after", after.magnitude)):
        for rows in STRIPE_WINDOWS:
            absolute, squared = stripe_noise(magnitude, rows)
            figures |= {f"stripe_mae_{rows}_{when}": absolute, f"stripe_mse_{rows}_{when}": squared}
    return figures | {"valid_pixels": int(np.isfinite(after.magnitude).sum())}


def combined(parts: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """The diagnostics of a whole from those of its blocks or time steps."""
    weights = [part["valid_pixels"] + 1e-9 for part in parts]

    def combine(name: str) -> float:
        values = [part[name] for part in parts]
        if name.endswith("iterations"):
            return max(values)
        if name.endswith(("dist2", "npix", "pixels")):
            return sum(values)
        return float(np.average(values, weights=weights))

    return {name: combine(name) for name in parts[0]}


def stripe_noise(values: Field, rows: int) -> tuple[float, float]:
    """Mean absolute and mean squared deviation within the complete `rows` x 1 windows. A large image is sampled."""
    stride = _STRIDE_ROWS if values.size > _AMPLE_PIXELS else 1

    def sums(tops: slice) -> Field:
        return np.asarray(
            _deviations(as_field(values[tops.start : tops.stop + rows - 1]), rows, stride).sum(axis=1, dtype=float)
        )

    absolute, squared, windows = np.sum(each_strip(sums, values.shape), axis=0)
    return float(absolute / max(rows * windows, 1)), float(squared / max(rows * windows, 1))


def _named(change: Change, passes: int) -> dict[str, float]:
    return {
        "iterations": passes,
        "dist2": change.squared,
        "npix": change.modified,
        "relimp": change.modified / max(change.valid, 1),
        "mae": change.absolute / max(change.valid, 1),
        "mse": change.mean_square,
    }


@kernel
def _deviations(values: Field, height: int, stride: int) -> Field:
    """For each column: the summed absolute and squared deviations, and the number of complete windows."""
    rows, columns = values.shape
    sums, mean = np.zeros((3, columns), np.float32), np.empty(columns, np.float32)
    absolute, squared, windows, zero = sums[0], sums[1], sums[2], np.float32(0)
    for top in range(0, rows - height + 1, stride):
        mean[:] = 0
        for row in range(top, top + height):
            add_scaled(mean, values[row], np.float32(1 / height))
        for row in range(top, top + height):
            for column in range(columns):
                deviation = abs(values[row, column] - mean[column])
                deviation = deviation if deviation == deviation else zero
                absolute[column] += deviation
                squared[column] += deviation * deviation
        for column in range(columns):
            windows[column] += np.float32(1) if mean[column] == mean[column] else zero
    return sums
