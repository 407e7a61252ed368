"""Everything that can be set. The docstring of each key is what `seafront settings` and docs/settings.md say of it."""

import math
import os
from collections.abc import Mapping
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from processors.boasnra.parameters import FrontParameters
from processors.confidence.parameters import ConfidenceParameters, TrainingParameters
from processors.gapfill.parameters import FillParameters
from processors.geometry.footprint import Bounds
from processors.geometry.regions import Area, parse_region, regions_in
from processors.geometry.tiles import CELL_DEGREES
from processors.l3s.night import Part
from processors.l3s.parameters import CollateParameters
from processors.l3u.parameters import GridParameters
from processors.latest.parameters import LatestParameters
from processors.mmf.parameters import MmfParameters
from processors.spt.parameters import FirstMaskParameters, SptParameters
from processors.walls.named_fronts import NamedFront
from seafront.settings.places import Watch, with_positions_read
from seafront.settings.retired import without_retired
from storage.inputs.feeds.presets import names_a_feed
from storage.inputs.locations import without_secrets
from storage.inputs.settings import InputSettings
from storage.maps.options import ChartOptions
from storage.readers.options import ReadOptions
from storage.store.retention import Retention
from storage.writers.export.formats import ExportOptions
from storage.writers.provenance import Attribution, Provenance
from streams.pipeline import STAGES, Stage

Seconds = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
Port = Annotated[int, Field(ge=0, le=65535)]
_Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9-]{1,40}$")]
GivenArea = Annotated[Area, PlainValidator(Area.parse, json_schema_input_type=str), PlainSerializer(str, str)]


_MAX_DEFAULT_VIEW_CELLS = 4_000_000
_SHAPING: dict[str, Any] = dict.fromkeys(
    ("reference", "reference_feed", "model", "read", "first_mask", "spt", "confidence", "fronts", "grid", "collate"),
    True,
) | {"producer": True, "nights": {"parts", "whole_globe"}}


def _can_be_viewed(area: Area | None) -> bool:
    return area is not None and math.prod(area.box.shape) <= _MAX_DEFAULT_VIEW_CELLS


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)


class KafkaSettings(_Section):
    """The topics, and how to reach the broker."""

    topic_prefix: str = Field(default="seafront.", pattern=r"^[A-Za-z0-9._-]{0,100}$")
    """What the names of topics and consumer groups start with. Give each store its own."""
    partitions: Count = 6
    """How many partitions a new topic gets on an outside broker."""
    replication: Count | None = None
    """How many replicas a new topic gets. By default the cluster decides."""
    embedded_port: Port = 0
    """The embedded broker's port. With 0 it takes the one it had last time, or any that is free."""
    embedded_max_events: Count = 20_000
    """How many events the embedded broker holds before it is replaced by an empty one."""
    session_timeout_s: float = Field(default=10, ge=1)
    """How soon a silent worker's partitions move to another."""
    tls: bool = False
    """Whether the broker is reached over TLS."""
    ca_file: Path | None = None
    """The certificates that are trusted for TLS, in place of the system's."""
    cert_file: Path | None = None
    """A client certificate for TLS."""
    key_file: Path | None = None
    """The private key of that certificate."""
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    """How to log in to the broker."""
    username: str | None = None
    """The name with which to log in to the broker."""
    password: SecretStr | None = None
    """The password for the broker. It is best given as `SEAFRONT_KAFKA__PASSWORD`."""


class JobSettings(_Section):
    """The processes that run jobs, and their limits."""

    processes: Count | None = None
    """How many processes run jobs. By default there is one for each core, up to four for each worker."""
    timeout_s: float = Field(default=300, gt=0)
    """A job that runs longer than this is killed."""
    max_memory_mb: Count = 6000
    """A job that grows larger than this is killed."""
    scratch_mb: int = Field(default=2000, ge=0)
    """The room under `TMPDIR` in which decoded granules wait for this host's later stages. 0 turns that off."""
    recycle_after: Count = 200
    """How many jobs a process runs before it is replaced."""
    patience_s: Seconds = 120
    """How long a missing file or a failing job is tried again, before it becomes a dead letter."""
    stalled_s: float = Field(default=60, gt=0)
    """How long work may wait with none finishing, before the service reports that it is unhealthy."""


class NightSettings(_Section):
    """Which composites are made, and when their windows close."""

    parts: tuple[Part, ...] = Field(default=("all",), min_length=1)
    """The composites to make: `all` (the whole night), `evening`, `morning`, `day` or `daily`."""
    lateness_hours: Seconds = 3
    """How long a window stays open after its night or day has ended."""
    coalesce_s: Seconds = 0.25
    """How long collation waits for the rest of a burst of granules."""
    quiet_s: Seconds = 10
    """A window is not closed within this time of its last granule."""
    idle_minutes: Seconds = 30
    """How long a live feed must be silent before event time follows the wall clock."""
    whole_globe: bool = False
    """Whether gridded files cover the whole globe, and not only the box around their data."""


class WatchSettings(_Section):
    """How watched folders are read."""

    settle_s: Seconds = 1
    """How long a watched file must stay unchanged before it is taken in."""
    poll: bool = False
    """Whether watched folders are polled, as network mounts need."""


class MapSettings(_Section):
    """Whether maps are drawn, and of where."""

    enabled: bool = True
    """Whether the service draws pictures of its products."""
    region: str | None = None
    """The region that pictures show. By default it is the area, or else all of the data."""
    max_side_px: Annotated[int, Field(ge=100, le=5500)] | None = None
    """The most pixels along a side of a map's image. None means 2750 in the service, and 5500 for `--png`."""

    @field_validator("region")
    @classmethod
    def _is_a_region(cls, region: str | None) -> str | None:
        if region is not None:
            parse_region(region)
        return region

    @property
    def bounds(self) -> Bounds | None:
        return parse_region(self.region) if self.region else None


class Settings(_Section):
    """Every setting of the commands, the API and the service. `load_settings` fills it from a file and flags."""

    store: str | None = None
    """Where products are kept: a folder, or `s3://bucket/prefix`."""
    broker: str | None = Field(default=None, pattern=r"^[\w.\[\]:-]+:\d+(,[\w.\[\]:-]+:\d+)*$")
    """An outside Kafka, as `HOST:PORT` or several with commas. Without it, the embedded broker runs."""
    watch: tuple[Path, ...] = ()
    """The folders from which `serve` takes each granule that appears."""
    input_roots: tuple[str, ...] = ()
    """More folders and address prefixes that arrivals may name."""
    feeds: tuple[str, ...] = Field(default=(), repr=False)  # an address may hold a password
    """Where granules are fetched from: presets, web folders, `s3://` prefixes or `cmr:` collections."""
    area: GivenArea | None = None
    """The sea to keep to: a region's name, or west, south, east and north in degrees."""
    reference: Path | None = None
    """The reference SST: an analysis file, or a folder or feed whose nearest day within a week is taken."""
    reference_feed: str | None = Field(default=None, repr=False)
    """A feed of reference analyses. Giving a feed as `reference` sets this."""
    model: Path | None = None
    """A trained model that gives each pixel a clear-sky confidence."""
    fill_regions: tuple[str, ...] = ()
    """The regions whose gaps are filled each night, to find fronts under cloud."""
    watches: dict[_Name, Watch] = {}
    """Places to be told of new fronts at. Each is `[watches.NAME]`, with `near`, `within` and `least_step_k`."""
    named_fronts: dict[_Name, NamedFront] = {}
    """More fronts to trace. Each is `[named_fronts.NAME]`, with `enters`, `leaves` and `warm_side`."""
    latest_regions: tuple[str, ...] = Field(default=(), validate_default=True)
    """The regions whose latest view is kept current. Unless it is set, `serve` keeps that of the area."""
    host: str = "127.0.0.1"
    """The address on which `serve` listens."""
    port: Port = 9410
    """The port of the page, the metrics and the health probes."""
    workers: Count = 1
    """How many granules each stage works on at once."""
    stages: tuple[str, ...] = Field(default=tuple(STAGES), min_length=1)
    """The stages that this host runs. Some host must run each stage that has work."""
    log_format: Literal["text", "json"] = "text"
    """How the log is written. In `json`, each line has its granule's id."""

    kafka: KafkaSettings = KafkaSettings()
    jobs: JobSettings = JobSettings()
    watcher: WatchSettings = WatchSettings()
    nights: NightSettings = NightSettings()
    retention: Retention = Retention()
    inputs: InputSettings = InputSettings()
    maps: MapSettings = Field(default=MapSettings(), validate_default=True)
    chart: ChartOptions = ChartOptions()
    export: ExportOptions = ExportOptions()
    producer: Attribution = Attribution()

    read: ReadOptions = ReadOptions()
    first_mask: FirstMaskParameters = FirstMaskParameters()
    spt: SptParameters = SptParameters()
    confidence: ConfidenceParameters = ConfidenceParameters()
    training: TrainingParameters = TrainingParameters()
    fronts: FrontParameters = FrontParameters()
    grid: GridParameters = GridParameters()
    collate: CollateParameters = CollateParameters()
    latest: LatestParameters = LatestParameters()
    fill: FillParameters = FillParameters()
    mmf: MmfParameters = MmfParameters()

    @model_validator(mode="before")
    @classmethod
    def _retired_keys_are_dropped(cls, given: object) -> object:
        return without_retired(given) if isinstance(given, dict) else given

    @model_validator(mode="before")
    @classmethod
    def _reference_may_be_a_feed(cls, given: object) -> object:
        name = given.get("reference") if isinstance(given, dict) else None
        if isinstance(given, dict) and isinstance(name, str) and names_a_feed(name, given.get("inputs")):
            return given | {"reference": None, "reference_feed": name}
        return given

    @field_validator("maps")
    @classmethod
    def _maps_show_the_area(cls, maps: MapSettings, others: ValidationInfo) -> MapSettings:
        area = others.data.get("area")
        return maps.model_copy(update={"region": str(area)}) if area and not maps.region else maps

    @field_validator("stages")
    @classmethod
    def _are_stages(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := [name for name in names if name not in STAGES]:
            raise ValueError(f"there is no stage {unknown[0]!r}; choose from {', '.join(STAGES)}")
        return names

    @field_validator("fill_regions", "latest_regions", mode="before")
    @classmethod
    def _are_regions(cls, given: object) -> object:
        return regions_in(given) if isinstance(given, list | tuple) else given

    @field_validator("named_fronts", mode="before")
    @classmethod
    def _places_may_be_text(cls, rows: object) -> object:
        return {name: with_positions_read(row) for name, row in rows.items()} if isinstance(rows, dict) else rows

    @field_validator("watches")
    @classmethod
    def _watches_are_in_the_area(cls, watches: dict[str, Watch], others: ValidationInfo) -> dict[str, Watch]:
        for name, watch in watches.items():
            if watch.bounds_in(others.data.get("area")) is None:
                raise ValueError(f"{name} does not reach the area")
        return watches

    @field_validator("latest_regions")
    @classmethod
    def _each_watch_has_a_view(cls, regions: tuple[str, ...], others: ValidationInfo) -> tuple[str, ...]:
        area = others.data.get("area")
        for watch in others.data.get("watches", {}).values():
            if not watch.region_among(regions, area):
                regions += (str(area if _can_be_viewed(area) else Area.parse(watch.bounds_in(area).bbox)),)
        return regions

    @model_validator(mode="after")
    def _regions_fit(self) -> Self:
        for region in self.fill_regions:
            bounds = parse_region(region)
            cells = round((bounds.east - bounds.west) * (bounds.north - bounds.south) / CELL_DEGREES**2)
            if cells > self.fill.max_cells or min(bounds.east - bounds.west, bounds.north - bounds.south) < 0.1:
                raise ValueError(
                    f"fill_regions: {region} must span 0.1 degrees or more, and at most fill.max_cells cells"
                )
        return self

    def with_latest_view_of_area(self) -> Self:
        """These settings with the area's latest view kept current, unless it is too large to remake after each pass."""
        if not _can_be_viewed(self.area):
            return self
        return self.model_copy(update={"latest_regions": (str(self.area),)})

    def enables(self, stage: Stage) -> bool:
        """Whether a stage has work to do. If not, nobody need run it, and nothing is queued for it."""
        return stage.switch is None or bool(attrgetter(stage.switch)(self))

    @property
    def enabled_stages(self) -> tuple[Stage, ...]:
        """The stages that have work, on this host or on another."""
        return tuple(filter(self.enables, STAGES.values()))

    @property
    def running_stages(self) -> tuple[Stage, ...]:
        """The stages that this host runs."""
        return tuple(stage for stage in self.enabled_stages if {stage.name, stage.runs_with} & set(self.stages))

    @property
    def job_processes(self) -> int:
        return self.jobs.processes or max(self.workers, min(usable_cores(), 4 * self.workers))

    def lanes_of(self, stage: Stage) -> int:
        """How many of a stage's messages one worker has in progress at most."""
        return max(1, self.job_processes // self.workers) if stage.side_by_side else 1

    def shaping_products(self) -> dict[str, Any]:
        """The settings that bear on what a product holds, and that differ from their defaults, by their dotted keys."""
        given, defaults = (flattened(each.model_dump(mode="json", include=_SHAPING)) for each in (self, Settings()))
        changed = {key: value for key, value in given.items() if value != defaults.get(key)}
        return {key: without_secrets(value) if isinstance(value, str) else value for key, value in changed.items()}

    def provenance(self, inputs: list[str], *sections: str) -> Provenance:
        """What a product records of its making: its inputs, and the named sections of the settings."""
        return Provenance(inputs, {name: getattr(self, name) for name in sections}, self.producer)


def flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings by their dotted keys."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        flat |= flattened(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat


def settings_changes(then: dict[str, Any], now: dict[str, Any]) -> str:
    """Say how two results of `Settings.shaping_products` differ, or nothing if they do not.

    >>> settings_changes({"producer.rdac": "A"}, {"spt.min_segment_px": 9})
    'producer.rdac: A, now the default; spt.min_segment_px: the default, now 9'
    """
    keys = sorted(key for key in {*then, *now} if then.get(key, ...) != now.get(key, ...))
    return "; ".join(f"{key}: {then.get(key, 'the default')}, now {now.get(key, 'the default')}" for key in keys)
