"""Find the reference SST that the settings name."""

from datetime import datetime
from pathlib import Path

from seafront.settings.model import Settings
from storage.inputs.locations import without_secrets


def reference_location(settings: Settings, time: datetime) -> Path | None:
    """The file or the folder that holds the reference for a time, if one is set. A feed's is fetched if need be."""
    if settings.reference_feed is None:
        return settings.reference
    from storage.inputs.feeds.addresses import parse_feeds  # slow to import, and seldom needed
    from storage.inputs.feeds.reference import reference_from

    feeds = parse_feeds([settings.reference_feed], settings.inputs)
    return reference_from(feeds, time.date(), max_bytes=settings.read.max_file_bytes)


def reference_name(settings: Settings) -> str | None:
    """What a product calls the reference that is set."""
    if settings.reference_feed:
        return without_secrets(settings.reference_feed)
    return settings.reference.name if settings.reference else None
