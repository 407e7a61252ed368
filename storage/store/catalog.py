"""The catalog: one STAC Item for each finished product. Writing it is what marks the product done."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any, Generic, TypeVar

import pystac

from storage.store.damage import parse_valid, read_record
from storage.store.earlier_releases import parents_of
from storage.store.facts import PREFIX, Facts
from storage.store.products import PRODUCTS, F_co, ProductId, ProductKind
from storage.volumes.volume import Entry, Volume
from storage.writers.export.formats import FORMATS
from storage.writers.provenance import software_version

STALE = "stale"
"""The version of a product that is waiting to be made again."""

_FILE_EXTENSION = "https://stac-extensions.github.io/file/v2.1.0/schema.json"
_PARENT = "derived_from"
_SHA256_MULTIHASH = "1220"
_MEDIA_TYPES = {
    ".nc": "application/netcdf",
    ".geojson": "application/geo+json",
    ".png": "image/png",
    **{form.suffixes[0]: form.media_type for form in FORMATS.values()},
}
F = TypeVar("F", bound=Facts)
_ZARR = "application/vnd.zarr; version=2"
_NAME = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)[A-Za-z0-9-]{0,120}", re.ASCII)


@dataclass(frozen=True)
class Asset:
    """A file or a Zarr group of a product, by its key in the store."""

    key: str
    size: int
    sha256: str


@dataclass(frozen=True, kw_only=True)
class Product(Generic[F_co]):
    """Something that a stage has made: what it is, where and when it lies, its files and its facts."""

    kind: ProductKind[F_co]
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
    facts: F_co
    parents: tuple[ProductId, ...] = ()
    """The products that it was made from, which its Item links to as `derived_from`. They may have expired since."""

    @property
    def id(self) -> ProductId:
        return ProductId(self.kind, self.name)

    def derive(self, kind: ProductKind[F], facts: F, assets: Mapping[str, Asset], name: str = "") -> "Product[F]":
        """A product made from this one, with its version, time and place. Its kind names it, unless a name is given."""
        name = name or kind.name_after(self.id)
        return replace(self, kind=kind, facts=facts, assets=assets, name=name, parents=(self.id,))  # type: ignore[arg-type, return-value]

    def item(self, href: Callable[[str], str]) -> dict[str, Any]:
        """The product as a STAC Item. `href` turns a key in the store into a link."""
        own = {"product": self.kind.name, "name": self.name, "version": self.version, "software": software_version()}
        properties = {PREFIX + name: value for name, value in own.items()} | self.facts.as_dict(as_properties=True)
        if self.platform and self.sensor:
            properties |= {"platform": self.platform, "instruments": [self.sensor]}
        item = pystac.Item(
            f"{self.name}-{self.kind.name}", self.geometry, self.bbox, self.start, properties,
            start_datetime=self.start, end_datetime=self.end, stac_extensions=[_FILE_EXTENSION],
        )  # fmt: skip
        for name, asset in self.assets.items():
            media_type = _MEDIA_TYPES.get(Path(asset.key).suffix, _ZARR)
            details = {"file:size": asset.size, "file:checksum": _SHA256_MULTIHASH + asset.sha256}
            roles = ["overview" if media_type == "image/png" else "data"]
            item.add_asset(
                name, pystac.Asset(href(asset.key), media_type=media_type, roles=roles, extra_fields=details)
            )
        links = [
            {"rel": _PARENT, "href": href(_item_key(*each)), "type": "application/geo+json"} for each in self.parents
        ]
        links.append({"rel": "collection", "href": href(collection_key(self.kind)), "type": "application/json"})
        fields = item.to_dict(include_self_link=False, transform_hrefs=False)
        return fields | {"collection": self.kind.name, "links": links}


AnyProduct = Product[Facts]

# From catalog/<kind>/<day>/ to the root: relative links survive moving the store.
_UP = "../../../"


class Catalog:
    """Reads and writes the Items under `catalog/` in a store."""

    def __init__(self, volume: Volume) -> None:
        self._volume = volume

    def get(self, kind: ProductKind[F], name: str) -> Product[F] | None:
        return self.at(kind, _item_key(kind, name))

    def at(self, kind: ProductKind[F], key: str) -> Product[F] | None:
        """The product whose Item has this key, or None if it is gone or damaged."""
        return read_record(self._volume, key, lambda item: _product_from(self._volume, kind, item, key))

    def entries(self, kind: ProductKind[Facts], day: date) -> list[Entry]:
        """List the Items of one day, without reading them."""
        entries = self._volume.entries(f"catalog/{kind.name}/{day}")
        return [entry for entry in entries if parse_valid([entry.key], product_at)]

    def mark_done(self, product: AnyProduct) -> None:
        """Write a product's Item. From then on it counts as made."""
        item = json.dumps(product.item(lambda key: _UP + key), allow_nan=False)
        self._volume.write(_item_key(product.kind, product.name), item.encode())

    def mark_stale(self, product: AnyProduct) -> None:
        """Give a product a version that no inputs have, so that its stage makes it again when next asked."""
        self.mark_done(replace(product, version=STALE))

    def delete(self, product: AnyProduct) -> None:
        self._volume.delete(_item_key(product.kind, product.name))

    def days(self, kind: ProductKind[Facts]) -> list[date]:
        return parse_valid(self._volume.folders(f"catalog/{kind.name}"), day_named)

    def products(self, kind: ProductKind[F], first: date = date.min, last: date = date.max) -> Iterator[Product[F]]:
        for day in [first] if first == last else self.days(kind):
            if first <= day <= last:
                yield from (product for entry in self.entries(kind, day) if (product := self.at(kind, entry.key)))

    def delete_day(self, kind: ProductKind[Facts], day: date) -> None:
        self._volume.delete_tree(f"catalog/{kind.name}/{day}")


def _item_key(kind: ProductKind[Facts], name: str) -> str:
    return f"catalog/{kind.name}/{day_of(name)}/{name}.json"


def collection_key(kind: ProductKind[Facts]) -> str:
    """Where the STAC Collection of a kind of product is in the store."""
    return f"catalog/{kind.name}.json"


def product_at(key: str) -> ProductId:
    """The product whose Item has this key. Any other key raises `ValueError` or `KeyError`."""
    _, kind, _, name = key.removesuffix(".json").split("/")
    if _item_key(PRODUCTS[kind], name) != key:
        raise ValueError(f"{key} is not an Item")
    return ProductId(PRODUCTS[kind], name)


def _product_from(volume: Volume, kind: ProductKind[F], item: Mapping[str, Any], key: str) -> Product[F]:
    properties = item["properties"]
    name, facts = properties[f"{PREFIX}name"], kind.facts.model_validate(properties)
    if _item_key(kind, name) != key:
        raise ValueError("it is the Item of another product")
    parents = [product_at(link["href"].removeprefix(_UP)) for link in item["links"] if link["rel"] == _PARENT]
    return Product(
        kind=kind,
        name=name,
        version=properties[f"{PREFIX}version"],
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
        facts=facts,
        parents=tuple(parents or parents_of(name, facts, lambda other: bool(volume.read(_item_key(*other))))),
    )


def day_of(name: str) -> date:
    """The day that a product's name starts with. A name that could steer a path raises `ValueError`."""
    match = _NAME.fullmatch(name)
    if not match:
        raise ValueError(f"{name!r} is not the name of a product")
    return date(*map(int, match.groups()))


def day_named(folder: str) -> date:
    """The day of a folder such as "2026-04-23". Any other name raises `ValueError`."""
    day = date.fromisoformat(folder)
    if day.isoformat() != folder:
        raise ValueError(f"{folder!r} is not the folder of a day")
    return day


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def asset_key(kind: ProductKind[Facts], file_name: str) -> str:
    """Where a file belongs in the store: in its kind's folder, under the day that its name starts with."""
    return f"{kind.folder}/{day_of(Path(file_name).stem)}/{file_name}"


def file_key(kind: ProductKind[Facts], name: str, extension: str = ".nc") -> str:
    """Where a product's own file belongs in the store."""
    return asset_key(kind, name + kind.suffix + extension)


def put_asset(volume: Volume, key: str, path: Path) -> Asset:
    """Move a local file into the store, and return its size and checksum."""
    asset = Asset(key, path.stat().st_size, sha256_of(path))
    volume.put(key, path)
    return asset
