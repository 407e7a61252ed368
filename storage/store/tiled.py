"""The two Zarr stores. Every group is the global grid, and a chunk is a tile.

Zarr writes the metadata. Chunks are encoded here and handed to the volume, because Zarr's own stores
neither sync what they write nor can swap in a whole group at once.
"""

import hashlib
import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

import numpy as np
from cachetools import LRUCache, cached
from numcodecs import Blosc

from processors.evidence import EVIDENCE
from processors.geometry.axes import Axes
from processors.geometry.tiles import CONFIDENCE, GLOBE, SST, TILE_CELLS, Box, Patch, Tile, mosaic_within
from processors.instruments import Sensor
from processors.kernels.strips import in_parallel
from processors.l3s.looks import Look
from processors.l3s.night import Night
from processors.l3s.sources import own_layer, platforms_with_layers
from processors.quality import FLAGS, QUALITY, RESTORED_FRACTION
from processors.scene import DailyMap, Origin
from storage.netcdf.variables import COORDINATES, L3S_VARIABLES, L3U_VARIABLES, TIME_EPOCH_S, Spec
from storage.readers.earlier_releases import with_grades
from storage.readers.products.tiles import decode_chunk
from storage.store.catalog import Asset, day_of
from storage.store.damage import read_record
from storage.volumes.volume import Volume
from storage.writers.georeference import CRS, CRS_ATTRIBUTES, ZARR_IMAGE_ATTRIBUTES, stored_axes
from storage.writers.provenance import Provenance

_CODEC = Blosc("zstd", clevel=1, shuffle=Blosc.SHUFFLE)
# A granule's chunks are kept for days only, and are read again for each later look at nine tiles.
_QUICK_CODEC = Blosc("lz4", clevel=9, shuffle=Blosc.SHUFFLE)
_GROUP = b'{"zarr_format": 2}'
# The root opens in xarray as an empty data set, which shows this.
_ROOT_ATTRIBUTES = b'{"comment": "Empty: use seafront.open_store(STORE), or open l3s.zarr/NIGHT"}'
_ANALYSIS = "seafront_analysis"
# All that collation needs from the cells around a tile.
_HALO_LAYERS = (
    SST, "sst_dtime", "satellite_zenith_angle", CONFIDENCE, FLAGS, QUALITY, RESTORED_FRACTION, EVIDENCE,
    "dt_analysis", "sses_bias", "wind_speed",
)  # fmt: skip
_OF_A_PLATFORM = Spec("i1", "whether a look of this platform, which has no bit in source_of_sst, was merged", "1")


@dataclass(frozen=True)
class L3uStore:
    """The gridded granules in `l3u.zarr`, one group for each."""

    volume: Volume

    def write(self, granule: str, origin: Origin, patches: Iterable[Patch], provenance: Provenance) -> Asset:
        """Write a granule's group, whole or not at all. Each patch lies within one tile."""
        key, tally = self._key(granule), _Tally()

        def files() -> Iterator[tuple[str, bytes]]:
            written: dict[str, list[str]] = {}
            for patch in patches:
                [tile] = patch.box.tiles()
                chunks = _encode(patch, tile, L3U_VARIABLES, _QUICK_CODEC)
                written[tile.name] = list(chunks)
                yield from ((_chunk(name, tile), tally.add(data)) for name, data in chunks.items())
            attributes = _origin_attributes(origin) | provenance.attributes() | {"seafront_tiles": json.dumps(written)}
            yield from _metadata(L3U_VARIABLES, origin.start, attributes, _QUICK_CODEC)

        for parent in ("l3u.zarr", key.rpartition("/")[0]):
            _ensure_group(self.volume, parent)
        self.volume.write_tree(key, files())
        return tally.asset(key)

    def look(self, granule: str, tile: Tile, box: Box) -> Look:
        """A granule's cells in a box around a tile, with only what collation needs of those outside the tile."""
        return self._look(granule, box, lambda other, name: other == tile or name in _HALO_LAYERS)

    def cells(self, granule: str, box: Box, layers: Collection[str]) -> Look:
        """The SST and some more layers of a granule's cells in a box."""
        return self._look(granule, box, lambda _, name: name == SST or name in layers)

    def _look(self, granule: str, box: Box, wanted: Callable[[Tile, str], bool]) -> Look:
        key = self._key(granule)
        attributes = json.loads(_must_read(self.volume, f"{key}/.zattrs"))
        written = json.loads(attributes["seafront_tiles"])

        def cells_of(other: Tile) -> Patch:
            names = [name for name in written.get(other.name, ()) if wanted(other, name)]
            chunks = {name: _must_read(self.volume, f"{key}/{_chunk(name, other)}") for name in names}
            patch = _decode(other, chunks, box)
            return with_grades(patch) if wanted(other, EVIDENCE) else patch

        patches = in_parallel(cells_of, box.tiles())
        return Look(_origin_from(attributes), mosaic_within((patch for patch in patches if patch.layers), box))

    def measure(self, granule: str) -> Asset:
        """The size and checksum of a granule's chunks as they are now, to compare with what `write` returned."""
        key, tally = self._key(granule), _Tally()
        for tile, names in json.loads(json.loads(_must_read(self.volume, f"{key}/.zattrs"))["seafront_tiles"]).items():
            for name in names:
                tally.add(_must_read(self.volume, f"{key}/{_chunk(name, Tile.named(tile))}"))
        return tally.asset(key)

    def origin(self, granule: str) -> Origin:
        """Who observed a granule, and when."""
        return _origin_from(json.loads(_must_read(self.volume, f"{self._key(granule)}/.zattrs")))

    @staticmethod
    def _key(granule: str) -> str:
        return f"l3u.zarr/{day_of(granule)}/{granule}"


@dataclass(frozen=True)
class L3sStore:
    """The composites in `l3s.zarr`, one group for each night."""

    volume: Volume

    def write(self, night: Night, tile: Tile, patch: Patch, provenance: Provenance, *, analysis: bool = False) -> Asset:
        """Replace one tile of a night. Only the tile's owner may call this."""
        key, tally = f"l3s.zarr/{night.name}", _Tally()
        variables = _with_platforms([*self.volume.folders(key), *patch.layers])
        # The group lacks a platform that is new tonight, and what was added since an earlier release made it.
        described = read_record(self.volume, f"{key}/.zmetadata", lambda stored: dict(stored["metadata"])) or {}
        was_analysis = _ANALYSIS in described.get(".zattrs", {})
        if was_analysis != analysis or any(f"{name}/.zarray" not in described for name in variables):
            self._describe(night, variables, provenance.attributes() | _analysis_attribute(analysis))
        chunks = _encode(patch, tile, variables, _CODEC)

        def store(name: str) -> bytes:
            if name in chunks:
                self.volume.write(f"{key}/{_chunk(name, tile)}", chunks[name])
            else:
                self.volume.delete(f"{key}/{_chunk(name, tile)}")
            return chunks.get(name, b"")

        for data in in_parallel(store, variables):
            tally.add(data)
        return tally.asset(key)

    def read(self, night: Night, tile: Tile, layers: Sequence[str] = ()) -> Patch:
        """Read some layers of one tile of a night, or all of them, cropped to its cells with SST."""
        key = f"l3s.zarr/{night.name}"
        names = layers or _with_platforms(self.volume.folders(key))
        chunks = {name: self.volume.read(f"{key}/{_chunk(name, tile)}") for name in names}
        patch = _decode(tile, {name: data for name, data in chunks.items() if data is not None})
        return with_grades(patch) if EVIDENCE in names else patch

    def measure(self, night: Night, tile: Tile) -> Asset:
        """The size and checksum of a tile's chunks as they are now, to compare with what `write` returned."""
        key, tally = f"l3s.zarr/{night.name}", _Tally()
        for name in _with_platforms(self.volume.folders(key)):
            tally.add(self.volume.read(f"{key}/{_chunk(name, tile)}") or b"")
        return tally.asset(key)

    def _describe(self, night: Night, variables: Mapping[str, Spec], own: Mapping[str, Any]) -> None:
        """Write a group's metadata. Other owners may be doing so too, each with platforms of its own.

        Whoever writes last looks for arrays that it left out and writes again, so no lock is needed.
        """
        key = f"l3s.zarr/{night.name}"
        _ensure_group(self.volume, "l3s.zarr")
        self.volume.write("l3s.zarr/.zattrs", _ROOT_ATTRIBUTES)
        attributes = {**own, "seafront_inputs": "see catalog/l3s-tile", "night": night.name}
        for name, data in _metadata(variables, night.reference_time, attributes, _CODEC):
            self.volume.write(f"{key}/{name}", data)
        if (present := _with_platforms([*self.volume.folders(key), *variables])) != variables:
            self._describe(night, present, own)


class _Tally:
    """Size and checksum of chunks, in the order written."""

    def __init__(self) -> None:
        self._size, self._hash = 0, hashlib.sha256()

    def add(self, data: bytes) -> bytes:
        self._size += len(data)
        self._hash.update(data)
        return data

    def asset(self, key: str) -> Asset:
        return Asset(key, self._size, self._hash.hexdigest())


def _with_platforms(names: Iterable[str]) -> dict[str, Spec]:
    """The variables of a composite, with the layers of the platforms that are among these names."""
    return L3S_VARIABLES | {own_layer(platform): _OF_A_PLATFORM for platform in platforms_with_layers(names)}


def _chunk(name: str, tile: Tile) -> str:
    return f"{name}/0.{tile.row}.{tile.column}"


def _encode(patch: Patch, tile: Tile, variables: Mapping[str, Spec], codec: Blosc) -> dict[str, bytes]:
    """Compress each layer of a patch as the chunk of its tile. A layer with no value at all gets no chunk."""
    [(cells, own)] = tile.box.overlaps(patch.box)

    def encoded(name: str) -> bytes:
        packed = np.full(tile.box.shape, variables[name].fill)
        packed[cells] = variables[name].pack(patch.layers[name][own])
        return bytes(codec.encode(packed))

    names = [name for name in variables if name in patch.layers and np.isfinite(patch.layers[name]).any()]
    return dict(zip(names, in_parallel(encoded, names), strict=True))


def _decode(tile: Tile, chunks: Mapping[str, bytes], within: Box | None = None) -> Patch:
    """Unpack the chunks of a tile, cropped to the cells with SST, and to those `within` a box."""
    variables = _with_platforms(chunks)
    stored = {name: decode_chunk(data, variables[name].dtype, tile.box.shape) for name, data in chunks.items()}
    box = tile.box.around(stored[SST] != L3S_VARIABLES[SST].fill) if SST in stored else None
    if box is None or (within and (box := within.within(box)) is None):
        return Patch(tile.box, {})
    [(_, cells)] = box.overlaps(tile.box)
    return Patch(box, {name: variables[name].unpack(packed[cells]) for name, packed in stored.items()})


def _metadata(
    variables: Mapping[str, Spec], time: datetime, attributes: Mapping[str, Any], codec: Blosc
) -> Iterator[tuple[str, bytes]]:
    """A group with its coordinates and empty arrays. What makes it a group comes last."""
    files = dict(_empty_group(variables, codec))
    consolidated = json.loads(files[".zmetadata"])
    consolidated["metadata"][".zattrs"] = attributes
    files["time/0"] = bytes(_CODEC.encode(np.array([round(time.timestamp()) - TIME_EPOCH_S], "<i8")))
    files[".zattrs"], files[".zmetadata"] = json.dumps(attributes, indent=2).encode(), json.dumps(consolidated).encode()
    return iter(sorted(files.items(), key=lambda file: (file[0].startswith("."), file[0])))


@cached(LRUCache(16), key=lambda variables, codec: (*variables, codec.cname))
def _empty_group(variables: Mapping[str, Spec], codec: Blosc) -> dict[str, bytes]:
    """The files of a group with no attributes and no time. They are kept, as Zarr takes longer than a small granule."""
    import zarr  # slow to import, and only writers need it

    files: dict[str, Any] = {}
    store = zarr.storage.MemoryStore(files)
    group = zarr.create_group(store, zarr_format=2)
    axes = stored_axes(Axes(GLOBE.lat, GLOBE.lon))
    crs: dict[str, Any] = CRS_ATTRIBUTES | {"_ARRAY_DIMENSIONS": []}
    group.create_array(CRS, data=np.zeros((), "i4"), fill_value=None, compressors=None, attributes=crs)
    for name, values in (("time", np.zeros(1, "<i8")), ("lat", axes.lat), ("lon", axes.lon)):
        described: dict[str, Any] = {**COORDINATES[name], "_ARRAY_DIMENSIONS": [name]}
        group.create_array(
            name, data=values, chunks=values.shape, fill_value=None, compressors=_CODEC, attributes=described
        )
    for name, spec in variables.items():
        described = {key: np.asarray(value).tolist() for key, value in spec.attributes().items()}
        described |= ZARR_IMAGE_ATTRIBUTES
        if spec.scale:
            described |= {"scale_factor": spec.scale, "add_offset": spec.offset}
        group.create_array(
            name, shape=(1, *GLOBE.shape), chunks=(1, TILE_CELLS, TILE_CELLS), dtype=spec.dtype, compressors=codec,
            # Without Zarr's own fill value, a tile that was never written would read as 273.15 K.
            fill_value=spec.fill, attributes=described | {"_ARRAY_DIMENSIONS": ["time", "lat", "lon"]},
        )  # fmt: skip
    zarr.consolidate_metadata(store, zarr_format=2)
    return {key: data.to_bytes() for key, data in files.items()}


def _ensure_group(volume: Volume, key: str) -> None:
    if volume.read(f"{key}/.zgroup") is None:
        volume.write(f"{key}/.zgroup", _GROUP)


def _must_read(volume: Volume, key: str) -> bytes:
    data = volume.read(key)
    if data is None:
        raise FileNotFoundError(f"{volume.uri(key)} is missing")
    return data


def _origin_attributes(origin: Origin) -> dict[str, str]:
    return {
        "platform": origin.platform,
        "sensor": origin.sensor,
        "source_institution": origin.producer,
        "time_coverage_start": origin.start.isoformat(),
        "time_coverage_end": origin.end.isoformat(),
        "seafront_simulated": json.dumps(origin.simulated),
        "seafront_input_sst": origin.sst_kind,
        "seafront_sensor": json.dumps(origin.described and asdict(origin.described)),
        **({"seafront_daily_map": json.dumps(asdict(origin.daily_map))} if origin.daily_map else {}),
        **_analysis_attribute(origin.analysis),
    }


def _analysis_attribute(analysis: bool) -> dict[str, str]:
    return {_ANALYSIS: "true"} if analysis else {}


def _origin_from(attributes: Mapping[str, Any]) -> Origin:
    start, end = (datetime.fromisoformat(attributes[f"time_coverage_{edge}"]) for edge in ("start", "end"))
    producer, simulated = attributes["source_institution"], json.loads(attributes["seafront_simulated"])
    described, daily_map = (json.loads(attributes.get(f"seafront_{key}", "null")) for key in ("sensor", "daily_map"))
    return Origin(
        attributes["platform"], attributes["sensor"], "L3U", start, end, producer, simulated,
        sst_kind=attributes.get("seafront_input_sst", "unknown"), described=described and Sensor(**described),
        analysis=_ANALYSIS in attributes, daily_map=daily_map and DailyMap(**daily_map),
    )  # fmt: skip
