"""Seafront's own first mask, on granules that have neither a mask nor a reference."""

from dataclasses import dataclass, replace

import numpy as np
import typer

from benchmarks.accuracy import Section, at_least, at_most, publish
from benchmarks.gulf_stream_scenes import clear_days, gulf_stream_scene
from benchmarks.real_clouds import AQUA, CLOUDS, read_swath
from benchmarks.tables import print_table
from processors.arrays import Mask
from processors.geometry.tiles import SST
from processors.l3u.gridding import grid_scene
from processors.l3u.parameters import GridParameters
from processors.scene import Swath
from processors.spt.first_mask import first_mask, reference_from_granule
from processors.spt.parameters import FirstMaskParameters, SptParameters
from processors.spt.restore import restore_clear_sky

# NASA's coldest pixel of the best quality in the Aqua granule is 277.3 K.
_CLOUD_BELOW_K = 275


@dataclass(frozen=True)
class Agreement:
    """Our mask on the Aqua granule, against NASA's."""

    cells: int
    cold_cells: float
    """The share of the L3U's cells that are too cold to be sea."""
    ours_in_nasas: float
    nasas_in_ours: float
    same_verdict: float


def clear_without_help(swath: Swath, *, restore: bool) -> Mask:
    """What is clear by our own mask and reference, from SST and positions alone."""
    swath = replace(swath, clear=None, reference=None, layers={})
    reference = reference_from_granule(swath, FirstMaskParameters())
    clear = first_mask(swath, reference, FirstMaskParameters())
    if not restore:
        return clear
    return clear | restore_clear_sky(replace(swath, clear=clear), reference, SptParameters()).restored


def against_nasa(*, restore: bool, warmer_k: float = 0) -> Agreement:
    """Compare our mask with NASA's on the real Aqua granule.

    `warmer_k` moves the whole granule to a warmer sea, where no cloud is ruled out by being below freezing.
    """
    aqua = read_swath(AQUA)
    swath = replace(aqua, values=aqua.values + np.float32(warmer_k), layers={})
    ours, nasas = clear_without_help(swath, restore=restore), aqua.usable
    patches = grid_scene(replace(swath, clear=ours), GridParameters())
    cells = np.concatenate([patch.layers[SST][np.isfinite(patch.layers[SST])] for patch in patches])
    shares = (cells < _CLOUD_BELOW_K + warmer_k, nasas[ours], ours[nasas], (ours == nasas)[np.isfinite(aqua.values)])
    return Agreement(len(cells), *(float(share.mean()) for share in shares))


def main() -> None:
    results = {
        "the mask alone": against_nasa(restore=False),
        "with restoral": against_nasa(restore=True),
        "the mask alone, 15 K warmer": against_nasa(restore=False, warmer_k=15),
        "with restoral, 15 K warmer": against_nasa(restore=True, warmer_k=15),
    }
    rows = []
    for cloud in CLOUDS:
        counts = np.zeros(3)
        for scene in (gulf_stream_scene(day, cloud) for day in clear_days(held_out=True)):
            clear, water = clear_without_help(scene.swath, restore=True), np.isfinite(scene.swath.values) & ~scene.cloud
            counts += [np.count_nonzero(pixels) for pixels in (clear & water, water, clear)]
        rows.append((cloud, f"{counts[0] / counts[1]:.1%}", f"{1 - counts[0] / counts[2]:.1%}"))
    print_table("The real Gulf Stream with no reference, after restoral", ("cloud", "water kept", "cloud in it"), rows)
    method = (
        "An Aqua granule is stripped to its SST and positions, and the result is compared with NASA's best quality"
        " level. Cloud is a cell below 275 K. The warmer rows show that the mask does not rest on cloud being frozen."
    )
    header = ("method", "gridded cells", "cloud in them", "ours that NASA passes", "NASA's that we pass")
    agreements = [
        (
            name,
            at_least(result.cells, 19_000 if "restoral" in name else 10_000, style=","),
            at_most(result.cold_cells, 0.01, style=".1%"),
            f"{result.ours_in_nasas:.0%}",
            at_least(result.nasas_in_ours, 0.88 if "restoral" in name else 0.64, style=".0%"),
        )
        for name, result in results.items()
    ]
    publish("first_mask", Section("Seafront's own first mask", "Real", method, header, agreements))


if __name__ == "__main__":
    typer.run(main)
