"""A feed that gives each granule as a swath where one is served, and otherwise as its gridded file."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from processors.geometry.footprint import Bounds
from storage.errors import InputError, UnavailableError
from storage.inputs.feeds.feed import Feed, Listed, Listing, Search, midnight
from storage.inputs.feeds.names import granule_in_name

_LAG = timedelta(hours=1)
"""Swaths count as still coming while the newest is no further than this behind a gridded file."""


@dataclass(frozen=True, kw_only=True)
class FallbackFeed(Feed):
    """Lists two feeds of the same granules, and gives one entry for each granule, with both of its files."""

    swaths: Feed
    grids: Feed

    @property
    def needs_dates(self) -> bool:
        return self.swaths.needs_dates or self.grids.needs_dates

    def listing(self, search: Search) -> Listing:
        search = replace(search, asks_for_stamps=False)

        def tell_if_unavailable(problem: InputError) -> None:
            if isinstance(problem, UnavailableError):  # a refusal may turn out not to matter
                search.on_problem(problem)

        grids = self.grids.listing(replace(search, on_problem=tell_if_unavailable))
        swaths = self.swaths.listing(replace(search, on_problem=lambda problem: None))
        listing = _joined(swaths, grids)
        # The gridded files are not needed while every day but today, which may not have begun, has swaths.
        if swaths.files and not swaths.problems and {file.day for file in swaths.files} >= set(search.days[:-1]):
            listing.problems = []
        return listing

    def newest(self, count: int, now: datetime, area: Bounds | None) -> Listing:
        grids = self.grids.newest(count, now, area)
        # The swaths of the same days, and not of every day on which there might be some.
        days = [file.day for file in grids.files]
        if not (days and self.swaths.needs_dates):
            return _joined(self.swaths.newest(count, now, area), grids)
        return _joined(self.swaths.listing(Search(start=midnight(min(days)), end=now, asks_for_stamps=False)), grids)


def _joined(swaths: Listing, grids: Listing) -> Listing:
    """Merge the two listings by granule. A failure to list the swaths counts only if no gridded file is listed."""
    swath_of, grid_of = (
        {granule_in_name(file.name): file for file in sorted(each.files, key=lambda file: file.name)}
        for each in (swaths, grids)
    )
    newest = max(filter(None, (file.time for file in swaths.files)), default=None)

    def entry(granule: str) -> Listed:
        swath, grid = swath_of.get(granule), grid_of.get(granule)
        file = swath or grid_of[granule]
        is_ahead = bool(newest and file.time and newest < file.time <= newest + _LAG)
        return replace(file, forms=(swath, grid), swath_may_follow=not swath and (is_ahead or bool(swaths.problems)))

    error = next(iter(swaths.problems), swaths.not_found)
    why_not = error.cause if error else "their folder holds none"
    return Listing(
        files=[entry(granule) for granule in swath_of | grid_of],
        problems=grids.problems + ([] if grids.files else swaths.problems),
        not_found=swaths.not_found and grids.not_found,
        ignored=grids.ignored + swaths.ignored,
        too_old=grids.too_old | swaths.too_old,
        no_swaths=None if swaths.files or not grids.files else why_not,
    )
