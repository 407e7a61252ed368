"""What is known about each kind of product.

One set of types serves the jobs that return the facts, the catalog and the events that carry them, the metrics and
log lines that report them, and the JSON Schemas in docs/events. In a STAC Item each is a `seafront:` property.
"""

from datetime import date, datetime
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer

from processors.evidence import RestoralCounts
from processors.scene import Quantity
from storage.store.status import StoredStatus

PREFIX = "seafront:"

Count = Annotated[int, Field(ge=0)]
State = Literal["provisional", "final", "revised", "incomplete"]
FirstMask = Literal["producer", "seafront", "none"]
Diagnostics = dict[str, int | float]


def _property_name(field: str) -> str:
    return PREFIX + ("from" if field == "made_from" else field)


class Event(NamedTuple):
    """One of the events that announce a product."""

    facts: "Facts"
    key: str
    """Events with the same key reach the same worker, in order."""
    qualifiers: tuple[object, ...] = ()
    """What tells its id from those of the product's other events."""


class Facts(BaseModel):
    """The base of every product's facts."""

    model_config = ConfigDict(
        frozen=True, alias_generator=_property_name, populate_by_name=True, use_attribute_docstrings=True
    )

    def summary(self) -> str:
        """A few words for a log line or a terminal."""
        return "done"

    def events(self, name: str) -> list[Event]:
        """The events that announce the product of this `name`."""
        return [Event(self, name)]

    def as_dict(self, *, as_properties: bool = False) -> dict[str, Any]:
        """Plain JSON values, without the optional facts that are absent."""
        fields = type(self).model_fields
        absent = {name for name, field in fields.items() if not field.is_required() and getattr(self, name) is None}
        return self.model_dump(mode="json", by_alias=as_properties, exclude=absent)


class PixelCounts(BaseModel):
    """Ocean pixels, those of them that the first mask passed, and those that were restored."""

    ocean: Count
    clear: Count
    restored: Count


class Masking(Facts):
    """What the SST Pattern Test did to a swath."""

    first_mask: FirstMask
    reference: str
    restoral: StoredStatus
    """Either `done`, or `impossible:` and the reason."""
    confidence: StoredStatus | None = None
    """With a model: `done`, or `partial:` or `impossible:` and the reason."""
    vetoed: Count | None = None
    """Pixels that were not restored for their low confidence."""
    pixels: dict[Literal["day", "night"], PixelCounts]
    restorals: RestoralCounts | None = None
    """Pixels `confirmed` and `refuted` by the `bands` and the `second_retrieval`. Release 0.1 did not count them."""

    @property
    def clear_pixels(self) -> int:
        return sum(counts.clear for counts in self.pixels.values())

    @property
    def restored_pixels(self) -> int:
        return sum(counts.restored for counts in self.pixels.values())

    def summary(self) -> str:
        result = f"{self.restored_pixels:,} restored" if self.restoral.is_done else f"restoral {self.restoral}"
        own_mask = f" by our own mask (reference: {self.reference})" if self.first_mask == "seafront" else ""
        vetoed = f", {self.vetoed:,} vetoed" if self.vetoed else ""
        scored = f"; confidence {self.confidence}" if self.confidence else ""
        verdicts = verdicts_summary(self.restorals)
        return f"{self.clear_pixels:,} pixels clear{own_mask}, {result}{vetoed}{verdicts}{scored}"


class SeaFacts(Facts):
    """The base of the facts of any product that shows the sea."""

    analysis: Literal[True] | None = None
    """Present if it is another producer's gap-free estimate, or was made from one. Nothing in it was observed."""


class GranuleFacts(SeaFacts):
    """A chlorophyll granule or a grid, as it came: it needs no mask."""

    quantity: Quantity
    source: str
    simulated: bool
    griddable: bool
    """Whether it can go into a composite, as one look at the SST or as a daily map."""
    night: str | None = None
    """The night that it stands for, if it is a daily map."""
    arrived: Annotated[datetime, PlainSerializer(lambda time: time.isoformat(timespec="milliseconds"), str, "json")]
    settings: dict[str, Any] | None = None
    """The settings that shaped its products, where they differ from the defaults. Release 0.1 did not record them."""
    input_version: str | None = None
    """The digest of its input, if reprocessing has given it another version."""
    replaces: dict[str, str] | None = None
    """The source of each earlier input of the same granule, by its digest."""
    notes: list[str] | None = None
    """What its reader had to say, such as that it recognised no cloud mask."""

    def summary(self) -> str:
        return "; ".join(["kept as it came", *(self.notes or ())])


class MaskedFacts(Masking, GranuleFacts):
    """An SST swath with the results of the SST Pattern Test."""

    def summary(self) -> str:
        return "; ".join([Masking.summary(self), *(self.notes or ())])


class DerivedFacts(Facts):
    """A product that was made from one other product."""

    made_from: str
    """The kind of that product."""


class FrontsFacts(DerivedFacts, SeaFacts):
    """Gradients, and front lines, of a granule or of a night's composite."""

    quantity: Quantity
    method: Literal["boasnra", "mmf"]
    simulated: bool
    diagnostics: Diagnostics
    night: str | None = None
    """For fronts under cloud, as are `region` and `fill`."""
    region: str | None = None
    fill: StoredStatus | None = None
    """Either `done`, or `impossible:` and the reason. Then only observed cells were used."""

    def summary(self) -> str:
        unfilled = f"; fill {self.fill}" if self.fill and not self.fill.is_done else ""
        return fronts_summary(self.diagnostics) + unfilled


class FillCounts(SeaFacts):
    """How much of a field was filled, and how well."""

    observed_cells: Count
    filled_cells: Count
    catalog_days: Count
    """The days of history that it was filled from."""
    expected_error_k: float

    def summary(self) -> str:
        filled = f"{self.filled_cells:,} filled from {self.catalog_days} days"
        given = "of an analysis" if self.analysis else "observed"
        return f"{self.observed_cells:,} cells {given}, {filled}, to about {self.expected_error_k:.2f} K"


class FilledFacts(FillCounts, DerivedFacts):
    """One region of a night, with its gaps filled."""

    night: str
    region: str
    simulated: bool


class _Gridded(SeaFacts):
    cells: Count
    night: str | None = None
    """The night that it stands for, if it is a daily map."""
    revises: list[str]
    """The nights that had closed, and are revised for it."""
    too_late_for: list[str]
    """The nights that can no longer be revised."""


class L3uTileFacts(_Gridded):
    """A gridded granule. There is one event for each tile that it bears on."""

    tile: str | None
    """Null for a granule with no clear SST."""
    nights: list[str]
    """Empty by day."""


class L3uFacts(_Gridded):
    """A gridded granule."""

    tiles: dict[str, list[str]]
    """The nights that it bears on in each tile."""

    def summary(self) -> str:
        return cells_summary(self.cells) + "".join(
            f"; too late for the night of {night}" for night in self.too_late_for
        )

    def events(self, name: str) -> list[Event]:
        def in_tile(tile: str | None, nights: list[str]) -> L3uTileFacts:
            return L3uTileFacts(**self.model_dump(exclude={"tiles"}), tile=tile, nights=nights)

        events = [Event(in_tile(tile, nights), tile, (tile,)) for tile, nights in self.tiles.items()]
        return events or [Event(in_tile(None, []), name, ("empty",))]


class CompositeFacts(SeaFacts):
    """A night's composite, or one tile of it."""

    night: str
    state: State
    revision: Count
    granules: list[str]
    daily_maps: list[str] | None = None
    """The files of those of its granules that are other producers' daily maps."""
    cells: Count
    looks_merged: Count
    looks_screened: Count
    last_night: str | None = None
    """The night whose composite served as evidence, if there was one."""
    restorals: RestoralCounts | None = None
    """Cells of looks `confirmed` and `refuted` by an `other_look` and `last_night`. Release 0.1 did not count them."""
    lacks: list[str] | None = None
    """The granules and tiles that belong in it but are lost from the store. Such a night's state is `incomplete`."""

    def summary(self) -> str:
        made_from = f"from {len(self.granules)} granule(s){verdicts_summary(self.restorals)}"
        maps = "".join(f"; {'analysis' if self.analysis else 'daily map'} {file}" for file in self.daily_maps or ())
        return f"{self.state}, {cells_summary(self.cells)} {made_from}{maps}"

    def events(self, name: str) -> list[Event]:
        return [Event(self, self.night, (self.state, self.revision))]


class L3sTileFacts(CompositeFacts):
    """One tile of a night, in the Zarr store."""

    tile: str
    box: tuple[int, int, int, int]
    """The first row and column of its cells on the global grid, and how many there are of each."""
    event: str
    """The id of the event that brought it to this state."""


class L3sFacts(CompositeFacts):
    """A night's netCDF file."""

    simulated: bool


class LatestFacts(SeaFacts):
    """The latest view of one region. Its ages count back from its end time."""

    region: str
    days: float
    """How far back it looks."""
    granules: list[str]
    cells: Count
    oldest_hours: float
    front_lines: Count
    simulated: bool

    def summary(self) -> str:
        return f"{cells_summary(self.cells)} from {len(self.granules)} granule(s), up to {self.oldest_hours:.0f} h old"

    def events(self, name: str) -> list[Event]:
        return [Event(self, self.region)]


class FollowedFacts(DerivedFacts):
    """The fronts of a night or of a latest view, each with its id, age and displacement."""

    region: str | None = None
    """For a view."""
    fronts: Count
    lasting: Count
    """Those that were seen on an earlier day."""
    simulated: bool
    told: dict[str, list[str]] | None = None
    """The ids of the fronts that each watch has been told of."""

    def summary(self) -> str:
        return f"{self.fronts:,} front(s), {self.lasting:,} of them seen before"


class OutlookFacts(Facts):
    """An area's named fronts on its newest day, and the chance of a strong front on the next."""

    day: date
    traced: list[str]
    not_traced: dict[str, str]
    """Why each other named front of the area has no line."""
    chance_for: date | None = None
    """None if the area is too large for the map, or nothing of it was measured."""
    simulated: bool

    def summary(self) -> str:
        parts = [f"{name} traced" for name in self.traced]
        parts += [f"{name} not traced, as {cause}" for name, cause in self.not_traced.items()]
        return "; ".join([*parts, f"chance of a front on {self.chance_for}" if self.chance_for else "no chance map"])


class BreakFacts(Facts):
    """A front as it is met from a place. The position, the temperatures and the time are of its nearest point."""

    id: str
    lat: float
    lon: float
    range_km: float
    bearing_deg: float
    """True, from the place."""
    step_k: float
    warm_c: float
    cold_c: float
    water_time: datetime
    water_age_hours: float
    """At the view's time."""
    age_days: Count
    """Since the front was first seen."""
    inferred_share: float
    """Of its stretch within reach."""
    unconfirmed_share: float
    """The share of that stretch that may be the edge of fog."""
    length_km: float
    ring_core: Literal["warm", "cold"] | None = None
    chlorophyll_front: bool | None = None


class AlertFacts(BreakFacts):
    """A front that has met a watch for the first time."""

    watch: str
    simulated: bool

    def summary(self) -> str:
        return f"a step of {self.step_k:.1f} K, {self.range_km:.0f} km from {self.watch}"

    def events(self, name: str) -> list[Event]:
        return [Event(self, self.watch)]


def verdicts_summary(restorals: RestoralCounts | None) -> str:
    """A clause for each kind of evidence that judged any restoral."""
    return "".join(
        f"; {evidence.replace('_', ' ')} confirmed {counts['confirmed']:,} and refuted {counts['refuted']:,}"
        for evidence, counts in (restorals or {}).items()
        if any(counts.values())
    )


def fronts_summary(diagnostics: Diagnostics) -> str:
    if not diagnostics["valid_pixels"]:
        return "empty: no stretch of clear water is wide enough for a gradient"
    inferred = f", {diagnostics['inferred_lines']:,} of them inferred" if "inferred_lines" in diagnostics else ""
    return f"{diagnostics['front_lines']:,} front line(s) in {diagnostics['valid_pixels']:,} pixels{inferred}"


def cells_summary(cells: int) -> str:
    return f"{cells:,} cells" if cells else "empty: no clear SST"
