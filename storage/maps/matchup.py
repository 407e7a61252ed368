"""Plot how products differ from measurements in the water."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from processors.matchup.statistics import Differences

_COLOURS = {
    "clear": "#0072b2",
    "confirmed": "#009e73",
    "unconfirmed": "#d55e00",
    "filled": "#cc79a7",
    "analysis": "#e69f00",
}
_LIMIT_K = 3.0


def draw_matchup(path: Path, groups: Sequence[Differences], *, caption: str) -> None:
    """Save a histogram for each product by day and by night, with a line for each kind of cell."""
    panels = list(dict.fromkeys((group.product, group.daynight) for group in groups))
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure = Figure((max(6 * columns, 8), 3.2 * rows + 0.7), 100, layout="constrained")
    edges = np.arange(-_LIMIT_K - 0.05, _LIMIT_K + 0.1, 0.1)
    for index, (product, daynight) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        for group in (group for group in groups if (group.product, group.daynight) == (product, daynight)):
            differences = group.values_k
            shares = np.histogram(np.clip(differences, -_LIMIT_K, _LIMIT_K), edges)[0] / len(differences)
            label = f"{group.cells}: {len(differences):,}, mean {differences.mean():+.2f} K"
            axes.stairs(100 * shares, edges, color=_COLOURS[group.cells], linewidth=1.6, label=label)
        axes.axvline(0, color="#555555", linewidth=0.6)
        axes.set(title=f"{product}, by {daynight}", ylabel="share of pairs (%)")
        axes.set_xlabel("product less in situ (K); the end bins hold all beyond")
        axes.legend(fontsize=9, loc="upper left")
    figure.suptitle(caption, parse_math=False)
    figure.savefig(path, format="png")
