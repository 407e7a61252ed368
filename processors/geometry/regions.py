"""The nine NOAA CoastWatch regions, boxes given by hand, and the area that a user keeps to."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from processors.geometry.footprint import Bounds, bounds_of_box
from processors.geometry.tiles import CELL_DEGREES, COLUMNS, Box

REGIONS = {
    "northeast": Bounds(-82, 30, -60, 46),
    "southeast": Bounds(-88, 22, -72, 37),
    "caribbean": Bounds(-80, 8, -60, 30),
    "gulf-of-mexico": Bounds(-99, 17, -79, 31),
    "great-lakes": Bounds(-93, 38, -75, 51),
    "west-coast": Bounds(-142, 29, -112, 51),
    "eastern-tropical-pacific": Bounds(-142, 8, -80, 30),
    "alaska": Bounds(-180, 50, -126, 64),
    "hawaii": Bounds(-167, 10, -147, 29),
}


@dataclass(frozen=True)
class Area:
    """The stretch of sea that a user keeps to, as whole cells of the global grid.

    >>> area = Area.parse("170.005,-10,-170,10")
    >>> str(area), area.box.shape
    ('170,-10,-170,10', (1000, 1000))
    """

    box: Box
    """Its one fixed grid. Across the date line, the columns run past the end of the global one."""

    @classmethod
    def parse(cls, given: object) -> Self:
        """The area of a region's name, or of WEST,SOUTH,EAST,NORTH as text or as a list. Edges move outward."""
        if isinstance(given, cls):
            return given
        bounds = parse_region(",".join(map(str, given)) if isinstance(given, list | tuple) else str(given))
        edges = (90 - bounds.north, bounds.west + 180, 90 - bounds.south, bounds.east + 180)
        top, left, bottom, right = (round(edge / CELL_DEGREES, 6) for edge in edges)
        row, column = math.floor(top), math.floor(left)
        rows, columns = math.ceil(bottom) - row, math.ceil(right) - column
        if not (rows and columns):
            raise ValueError(f"{given!r} has no extent")
        return cls(Box(row, 0, rows, COLUMNS) if columns >= COLUMNS else Box(row, column % COLUMNS, rows, columns))

    @property
    def bounds(self) -> Bounds:
        return bounds_of_box(self.box)

    def __str__(self) -> str:
        """Its name if it has one, or else its edges, as `parse` reads them."""
        edges = ",".join(f"{edge + 0:g}" for edge in self.bounds.bbox)
        return next((name for name, known in REGIONS.items() if known == self.bounds), edges)


def parse_region(text: str) -> Bounds:
    """The bounds of a named region, or of WEST,SOUTH,EAST,NORTH in degrees.

    East is less than west across the date line.

    >>> parse_region("170,-10,-170,10")
    Bounds(west=170.0, south=-10.0, east=190.0, north=10.0)
    """
    name = "-".join(text.lower().replace("_", " ").split())
    if name in REGIONS:
        return REGIONS[name]
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        raise ValueError(f"{text!r} is neither WEST,SOUTH,EAST,NORTH nor one of {', '.join(REGIONS)}") from None
    if not (-90 <= south < north <= 90 and -180 <= west <= 180 and -180 <= east <= 360 and west != east):
        raise ValueError(f"{text!r} is not a box of WEST,SOUTH,EAST,NORTH in degrees")
    return Bounds.from_bbox(west, south, east, north)


def regions_in(items: Iterable[object]) -> tuple[str, ...]:
    """Check a list of regions. One that was split at every comma has its boxes put together again.

    >>> regions_in(["hawaii", "-78", "33", "-72", "39"])
    ('hawaii', '-78,33,-72,39')
    """
    regions: list[str] = []
    for item in map(str, items):
        unfinished = regions and regions[-1].count(",") < 3 and not regions[-1][:1].isalpha()
        regions.append(f"{regions.pop()},{item}" if unfinished else item)
    return tuple({region_name(region): region for region in regions}.values())


def region_name(text: str) -> str:
    """A region's name in the names of products. A box is named for its edges, in hundredths of a degree.

    >>> region_name("Gulf of Mexico"), region_name("-78,33.5,-72,39")
    ('gulf-of-mexico', '7800W3350N7200W3900N')
    """
    bounds = parse_region(text)
    edges = (f"{abs(edge) * 100:.0f}{ends[edge < 0]}" for edge, ends in zip(bounds.bbox, ("EW", "NS") * 2, strict=True))
    return next((name for name, known in REGIONS.items() if known == bounds), "".join(edges))
