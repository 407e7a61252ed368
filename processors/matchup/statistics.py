"""Sum up how products differ from the measurements that they were paired with."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from processors.arrays import Field
from processors.matchup.pairing import CELL_KINDS, CellKind, Pair

# Makes the median absolute deviation of a normal distribution equal to its standard deviation.
_MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class Differences:
    """How one product differs from the measurements, by day or by night, in one kind of cell."""

    product: str
    daynight: str
    cells: CellKind
    values_k: Field
    """The product less the measurement."""

    def statistics(self) -> dict[str, float | None]:
        """The count, and the figures in kelvin. One pair has no deviation.

        Leaked cloud makes a cold tail, which moves the mean and the deviation, but not the median or the robust one:

        >>> Differences("l3u", "night", "clear", np.array([-0.1, 0, 0, 0.1, -3])).statistics()
        {'count': 5, 'mean': -0.6, 'median': 0.0, 'deviation': 1.344, 'robust_deviation': 0.148}
        """
        values, median = self.values_k, np.median(self.values_k)
        figures = {
            "mean": values.mean(),
            "median": median,
            "deviation": values.std(ddof=1) if len(values) > 1 else None,
            "robust_deviation": _MAD_TO_SIGMA * np.median(np.abs(values - median)) if len(values) > 1 else None,
        }
        rounded = {name: None if figure is None else round(float(figure), 3) + 0 for name, figure in figures.items()}
        return {"count": len(values), **rounded}


def differences_by_kind(pairs: Mapping[str, Sequence[Pair]]) -> Iterator[Differences]:
    """Split each product's pairs by day and night and by kind of cell. A group with no pair is left out."""
    for name, daynight, kind in product(pairs, ("day", "night"), CELL_KINDS):
        chosen = [pair for pair in pairs[name] if (pair.daynight, pair.cell) == (daynight, kind)]
        if chosen:
            yield Differences(name, daynight, kind, np.array([pair.product_k - pair.in_situ_k for pair in chosen]))
