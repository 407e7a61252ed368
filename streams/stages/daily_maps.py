"""Decide which of another producer's maps become nights of the store, and which of those never expire."""

from datetime import UTC, datetime

from processors.geometry.footprint import bounds_of
from processors.l3s.night import Night
from processors.l3u.gridding import box_of
from seafront.settings.model import Settings
from storage.readers.source import Source
from storage.store.catalog import Product
from storage.store.facts import GranuleFacts
from storage.store.retention import keep_day
from streams.stages.context import Context

# Resampled to 0.02 degrees, a global analysis of one megabyte would become a night of a hundred million cells.
_MOST_SQUARE_DEGREES = 80 * 80
_LIVE_DAYS = 7


def night_of(source: Source, settings: Settings) -> Night | None:
    """The night that a daily map becomes, or None for anything else. What the user should know goes in its notes."""
    origin, night = source.origin(), source.night
    if night is None:
        if source.quantity == "sst" and not source.is_look:
            source.notes["night"] = "it is not the SST of one day, so it becomes no night"
        return None
    if settings.area is None and not source.is_swath and _is_too_large_to_resample(source):
        source.notes["night"] = "it is too large to resample whole; with an --area, it becomes a night"
        return None
    if origin.level == "L3" and not origin.analysis:
        source.notes["night"] = "it is taken as observed; if it is an analysis, set its processing_level to L4"
    return night


def keep_if_old(context: Context, granule: Product[GranuleFacts]) -> None:
    """Spare an archive's day from retention, however it came. A map of the last week is live data, and expires."""
    if granule.facts.night:
        day = Night.named(granule.facts.night).morning
        if (datetime.now(UTC).date() - day).days > _LIVE_DAYS:
            keep_day(context.volume, day)


def _is_too_large_to_resample(source: Source) -> bool:
    lat, lon = source.positions(source.extent)
    bounds = bounds_of(lat, lon)
    square_degrees = (bounds.east - bounds.west) * (bounds.north - bounds.south) if bounds else 0
    return square_degrees > _MOST_SQUARE_DEGREES and box_of(lat, lon) is None
