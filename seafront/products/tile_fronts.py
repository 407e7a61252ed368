"""The fronts of one tile of a night or a pass. A night's file and the map both take theirs from here."""

from collections.abc import Callable

from processors.boasnra.detect import Fronts
from processors.boasnra.parameters import FrontParameters
from processors.geometry.regions import Area
from processors.geometry.tiles import COLUMNS, Box, Patch
from processors.l3s.front_layers import FRONT_HALO_CELLS, front_layers, patch_fronts
from processors.l3s.night import crosses_date_line
from processors.scene import Origin
from storage.maps.coastlines import near_land


def tile_fronts(
    cells: Box,
    read: Callable[[Box], Patch],
    origin: Origin,
    parameters: FrontParameters,
    *,
    is_night: bool,
    area: Area | None,
) -> tuple[Patch, Fronts]:
    """Find the fronts around some cells of one tile. `read` gives the SST of any box, and may give its restorals.

    Returns the layers within that tile, where a bridge may reach beyond the cells toward those of the next tile. The
    fronts that come with them include the halo, so that a line runs on from tile to tile. A night's halo stops at the
    date line, unless the store's `area` crosses it.
    """
    around, [tile] = cells.grown(FRONT_HALO_CELLS), cells.tiles()
    if is_night and not crosses_date_line(area.box if area else None):  # the two sides are then a day apart
        left, right = max(around.column, 0), min(around.column + around.columns, COLUMNS)
        around = Box(around.row, left, around.rows, right - left)
    fronts = patch_fronts(read(around), origin, parameters, near_land)
    return Patch(around, front_layers(fronts)).on(around.within(tile.box) or cells), fronts
