"""The nine NOAA CoastWatch regions, and boxes given by hand."""

from collections.abc import Iterable

from processors.geometry.footprint import Bounds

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
