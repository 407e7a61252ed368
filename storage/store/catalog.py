"""The catalog: one STAC Item for each finished product. Writing it is what marks the product done."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal, Self, get_args

import pystac

from storage.volumes.volume import Entry, Volume
from storage.writers.provenance import software_version

Kind = Literal["masked", "unmasked", "fronts", "l3u", "l3s-tile", "l3s", "filled", "maps"]
KINDS: tuple[Kind, ...] = get_args(Kind)

_PREFIX = "seafront:"
_FILE_EXTENSION = "https://stac-extensions.github.io/file/v2.1.0/schema.json"
_SHA256_MULTIHASH = "1220"
_MEDIA_TYPES = {".nc": "application/netcdf", ".geojson": "application/geo+json", ".png": "image/png"}
_ZARR = "application/vnd+zarr"
_NAME = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)[A-Za-z0-9-]{0,120}", re.ASCII)


@dataclass(frozen=True)
class Asset:
    key: str
    size: int
    sha256: str


@dataclass(frozen=True, kw_only=True)
class Product:
    kind: Kind
    name: str
    """A granule's id, a night, or a night and a tile. Always starts with its date."""
    version: str
    """A digest of the inputs: if it is unchanged, so is the product."""
    start: datetime
    end: datetime
    bbox: list[float] | None
    geometry: dict[str, Any] | None
    assets: Mapping[str, Asset]
    platform: str | None = None
    sensor: str | None = None
    facts: Mapping[str, Any] = field(default_factory=dict)

    def item(self, href: Callable[[str], str]) -> dict[str, Any]:
        own = {"product": self.kind, "name": self.name, "version": self.version, **self.facts}
        properties: dict[str, Any] = {_PREFIX + name: value for name, value in own.items()}
        properties[_PREFIX + "software"] = software_version()
        if self.platform and self.sensor:
            properties |= {"platform": self.platform, "instruments": [self.sensor]}
        item = pystac.Item(
            f"{self.name}-{self.kind}", self.geometry, self.bbox, self.start, properties,
            start_datetime=self.start, end_datetime=self.end, stac_extensions=[_FILE_EXTENSION],
        )  # fmt: skip
        for name, asset in self.assets.items():
            media_type = _MEDIA_TYPES.get(Path(asset.key).suffix, _ZARR)
            details = {"file:size": asset.size, "file:checksum": _SHA256_MULTIHASH + asset.sha256}
            roles = ["overview" if media_type == "image/png" else "data"]
            item.add_asset(
                name, pystac.Asset(href(asset.key), media_type=media_type, roles=roles, extra_fields=details)
            )
        return item.to_dict(include_self_link=False, transform_hrefs=False)

    @classmethod
    def from_stored_item(cls, item: Mapping[str, Any]) -> Self:
        properties = item["properties"]
        own = {name.removeprefix(_PREFIX): value for name, value in properties.items() if name.startswith(_PREFIX)}
        del own["software"]
        return cls(
            kind=own.pop("product"),
            name=own.pop("name"),
            version=own.pop("version"),
            start=datetime.fromisoformat(properties["start_datetime"]),
            end=datetime.fromisoformat(properties["end_datetime"]),
            bbox=item.get("bbox"),
            geometry=item["geometry"],
            assets={
                name: Asset(asset["href"].removeprefix(_UP), asset["file:size"], asset["file:checksum"][4:])
                for name, asset in item["assets"].items()
            },
            platform=properties.get("platform"),
            sensor=properties.get("instruments", [None])[0],
            facts=own,
        )


# From catalog/<kind>/<day>/ to the root: relative links survive moving the store.
_UP = "../../../"


class Catalog:
    def __init__(self, volume: Volume) -> None:
        self._volume = volume

    def get(self, kind: Kind, name: str) -> Product | None:
        return self.at(f"catalog/{kind}/{day_of(name)}/{name}.json")

    def at(self, key: str) -> Product | None:
        data = self._volume.read(key)
        return None if data is None else Product.from_stored_item(json.loads(data))

    def entries(self, kind: Kind, day: date) -> list[Entry]:
        return self._volume.entries(f"catalog/{kind}/{day}")

    def mark_done(self, product: Product) -> None:
        item = json.dumps(product.item(lambda key: _UP + key), allow_nan=False)
        self._volume.write(f"catalog/{product.kind}/{day_of(product.name)}/{product.name}.json", item.encode())

    def days(self, kind: Kind) -> list[date]:
        return [date.fromisoformat(day) for day in self._volume.folders(f"catalog/{kind}")]

    def products(self, kind: Kind, first: date = date.min, last: date = date.max) -> Iterator[Product]:
        for day in self.days(kind):
            if first <= day <= last:
                yield from (product for entry in self.entries(kind, day) if (product := self.at(entry.key)))


def day_of(name: str) -> date:
    """Also the check that keeps a name from an event from steering a path."""
    match = _NAME.fullmatch(name)
    if not match:
        raise ValueError(f"{name!r} is not the name of a product")
    return date(*map(int, match.groups()))


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def put_asset(volume: Volume, key: str, path: Path) -> Asset:
    asset = Asset(key, path.stat().st_size, sha256_of(path))
    volume.put(key, path)
    return asset
