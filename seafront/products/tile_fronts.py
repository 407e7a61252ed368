"""The fronts of one tile of a night or a pass. A night's file and the map both take theirs from here."""

from collections.abc import Callable

from processors.boasnra.detect import Fronts
from processors.boasnra.parameters import FrontParameters
from processors.geometry.regions import Area
from processors.geometry.tiles import COLUMNS, GLOBE, Box, Patch
from processors.l3s.front_layers import FRONT_HALO_CELLS, front_layers, patch_fronts
from processors.scene import Origin
from storage.maps.coastlines import near_land


def tile_fronts(
    cells: Box, read: Callable[[Box], Patch], origin: Origin, parameters: FrontParameters, *, across_date_line: bool
) -> tuple[Patch, Fronts]:
    """Find the fronts around some cells of one tile. `read` gives the SST of any box, and may give its restorals.

    Returns the layers within that tile, where a bridge may reach beyond the cells toward those of the next tile. The
    fronts that come with them include the halo, so that a line runs on from tile to tile.
    """
    around, [tile] = cells.grown(FRONT_HALO_CELLS), cells.tiles()
    if not across_date_line:
        left, right = max(around.column, 0), min(around.column + around.columns, GLOBE.columns)
        around = Box(around.row, left, around.rows, right - left)
    fronts = patch_fronts(read(around), origin, parameters, near_land)
    return Patch(around, front_layers(fronts)).on(around.within(tile.box) or cells), fronts


def night_spans_date_line(area: Area | None) -> bool:
    """Whether a night is one on both sides of 180 degrees. Unless the area crosses there, they are a day apart."""
    return area is not None and area.box.column + area.box.columns > COLUMNS
