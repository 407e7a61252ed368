"""The feeds and the area that the settings and the store call for."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

from storage.inputs.feeds.addresses import access_of, parse_feeds
from storage.inputs.feeds.feed import Feed
from storage.inputs.feeds.reference import reference_from
from storage.inputs.locations import InputRoots
from storage.store.area import agreed_area
from storage.volumes.volume import Volume
from streams.config import Settings


def granule_feeds(settings: Settings) -> list[Feed]:
    return parse_feeds(settings.feeds, settings.inputs)


def reference_feeds(settings: Settings) -> list[Feed]:
    return parse_feeds([settings.reference_feed] if settings.reference_feed else [], settings.inputs)


def reference_location(settings: Settings, time: datetime) -> Path | None:
    """The file or the folder that holds the reference for a time, if one is set. A feed's is fetched if need be."""
    if feeds := reference_feeds(settings):
        return reference_from(feeds, time.date(), max_bytes=settings.read.max_file_bytes)
    return settings.reference


def with_feeds(roots: InputRoots, settings: Settings) -> InputRoots:
    """The roots, which now admit the files of the feeds and know how to log in for them."""
    return replace(roots, feeds=access_of(granule_feeds(settings)), settings=settings.inputs)


def with_store_area(settings: Settings, volume: Volume) -> Settings:
    """The settings, under the area that the store remembers. Giving another is an error."""
    area = agreed_area(volume, settings.area)
    return settings if area == settings.area else Settings.model_validate(dict(settings) | {"area": area})
