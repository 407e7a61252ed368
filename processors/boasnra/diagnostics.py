"""The ATBD's measures of how much stripe reduction changed, and how much striping is left."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from processors.arrays import Field, as_field
from processors.boasnra.change import Change, change_between
from processors.boasnra.gradient import Gradient
from processors.boasnra.snra import Passes
from processors.compiled import kernel

STRIPE_WINDOWS = (3, 5, 7, 9)


def snra_diagnostics(before: Gradient, after: Gradient, passes: Passes) -> dict[str, float]:
    """Flat names, so that they serve as netCDF attributes and event properties alike."""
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
    """Mean absolute and mean squared deviation within every complete `rows` x 1 window."""
    return _stripe_noise(as_field(values), rows)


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
def _stripe_noise(values: Field, height: int) -> tuple[float, float]:
    rows, columns = values.shape
    mean, absolute, squared = np.empty((3, columns), np.float32)
    total_absolute = total_squared = 0.0
    count = 0
    for top in range(rows - height + 1):
        mean[:] = absolute[:] = squared[:] = 0
        for row in range(top, top + height):
            for column in range(columns):
                mean[column] += values[row, column] / np.float32(height)
        for row in range(top, top + height):
            for column in range(columns):
                deviation = values[row, column] - mean[column]
                absolute[column] += abs(deviation)
                squared[column] += deviation * deviation
        for column in range(columns):
            if not math.isnan(mean[column]):
                total_absolute += absolute[column]
                total_squared += squared[column]
                count += height
    return total_absolute / max(count, 1), total_squared / max(count, 1)
