"""Work out the feeds and the area from the settings and the store."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from seafront.settings.model import Settings
from storage.inputs.earthdata import EarthdataLogin, archive_access
from storage.inputs.feeds.addresses import access_of, parse_feeds
from storage.inputs.feeds.feed import Feed
from storage.inputs.locations import InputRoots
from storage.store.area import agreed_area
from storage.volumes.volume import Volume

log = logging.getLogger(__name__)


def granule_feeds(settings: Settings) -> list[Feed]:
    return parse_feeds(settings.feeds, settings.inputs)


def reference_feeds(settings: Settings) -> list[Feed]:
    return parse_feeds([settings.reference_feed] if settings.reference_feed else [], settings.inputs)


def with_feeds(roots: InputRoots, settings: Settings, named: Sequence[str] = ()) -> InputRoots:
    """Add the feeds' addresses and logins to the input roots.

    A NASA archive is added too, if the user has `named` a file in it.
    """
    access = access_of(granule_feeds(settings))
    access += tuple(archive for archive in archive_access(settings.inputs) if any(map(archive.covers, named)))
    for login in {each.login for each in (*access, *access_of(reference_feeds(settings)))}:
        if isinstance(login, EarthdataLogin) and not login.is_set_up:
            log.warning("NASA's files need an Earthdata login; %s", login.advice())
    return replace(roots, feeds=access, settings=settings.inputs)


def with_store_area(settings: Settings, volume: Volume) -> Settings:
    """Return the settings with the area that the store remembers. Giving another area is an error."""
    area = agreed_area(volume, settings.area)
    return settings if area == settings.area else Settings.model_validate(dict(settings) | {"area": area})
