"""A feed that keeps its files in folders by date, on a web server or in a bucket."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from processors.geometry.footprint import Bounds
from storage.errors import InputError, UnavailableError
from storage.inputs.feeds.feed import LISTING_PATIENCE_S, Feed, Listed, Listing, Search, midnight
from storage.inputs.feeds.names import is_netcdf_name, time_in_name
from storage.inputs.feeds.web_folder import files_in_web_folder, stamp_of
from storage.inputs.locations import is_under, may_be_granule
from storage.inputs.retries import with_retries
from storage.inputs.web import LoginError, MissingError

PLACEHOLDERS = {"year": "%Y", "doy": "%j", "month": "%m", "day": "%d", "hour": "%H"}
PLACEHOLDER = re.compile(r"\{(" + "|".join(PLACEHOLDERS) + r")\}")

_DAY, _HOUR = timedelta(days=1), timedelta(hours=1)
# Granules come up to three hours late.
_STILL_GROWING = timedelta(hours=6)
_NEWEST_WITHIN = timedelta(days=15)
_FAILURES_IN_A_ROW = 3
_retried = partial(with_retries, patience_s=LISTING_PATIENCE_S)

_Patterns = dict[str, datetime | None]
"""The name patterns that are wanted of one folder, each with the latest time that it stands for."""


@dataclass(frozen=True, kw_only=True)
class FolderFeed(Feed):
    """A feed of folders. It lists only those that its dates name, because a parent folder may be closed."""

    folder: str
    pattern: str
    """Empty for any netCDF file. Both may hold placeholders."""

    @property
    def needs_dates(self) -> bool:
        return PLACEHOLDER.search(self.address) is not None

    def listing(self, search: Search) -> Listing:
        listing = Listing()
        for files in self._folder_by_folder(search, listing):
            self._add_stamped(files, search, listing)
        return listing

    def newest(self, count: int, now: datetime, area: Bounds | None) -> Listing:
        listing = Listing()
        search = Search(start=now - _NEWEST_WITHIN, end=now) if self.needs_dates else Search()
        for files in self._folder_by_folder(search, listing):
            listing.files += files
            if len(listing.files) >= count or listing.problems:
                break
        return listing

    def _folder_by_folder(self, search: Search, listing: Listing) -> Iterator[list[Listed]]:
        """Yield the wanted files of each folder, newest folder first, and note what goes wrong in `listing`."""
        folders, failures, missing = self._folders(search), 0, 0
        for index, (folder, patterns) in enumerate(folders.items()):
            try:
                found = _retried(partial(self._files_in, folder, patterns, listing), folder)
                failures = 0
            except InputError as error:
                found = []
                if isinstance(error, MissingError) and PLACEHOLDER.search(self.folder):
                    if (missing := missing + 1) == len(folders):
                        listing.not_found = MissingError(self.address, f"{error.cause} for every date")
                else:
                    listing.problems.append(error)
                    search.on_problem(error)
                    # Trying a wrong password again and again locks accounts.
                    failures += _FAILURES_IN_A_ROW * isinstance(error, LoginError) + isinstance(error, UnavailableError)
            yield [dated for file in found if (dated := self._if_wanted(file, patterns, search, listing))]
            if failures >= _FAILURES_IN_A_ROW and (left := len(folders) - index - 1):
                listing.problems.append(UnavailableError(self.address, f"{left} older folder(s) were not tried"))
                return

    def _folders(self, search: Search) -> dict[str, _Patterns]:
        if not self.needs_dates:
            return {self.folder: {self.pattern: None}}
        assert search.start and search.end
        step = _HOUR if "{hour}" in self.address else _DAY
        start = max(search.start, search.end - max(step, _STILL_GROWING)) if search.only_recent else search.start
        first = midnight(start) + (start - midnight(start)) // step * step
        folders: dict[str, _Patterns] = {}
        for steps in reversed(range(-((first - search.end) // step))):
            moment = first + steps * step
            if moment.date() not in search.covered:
                folders.setdefault(_filled(self.folder, moment), {}).setdefault(_filled(self.pattern, moment), moment)
        return folders

    def _files_in(self, folder: str, patterns: _Patterns, listing: Listing) -> list[Listed]:
        if not folder.startswith("s3:"):
            files, elsewhere = files_in_web_folder(
                folder, self.roots, lambda name: any(_fits(name, each) for each in patterns)
            )
            listing.ignored += elsewhere
            return files
        from storage.inputs.feeds.bucket_folder import files_in_bucket  # slow to import, and seldom needed

        files = []
        for file in files_in_bucket(folder, self.settings):
            files.append(file)
            self.check_length(len(files))
        if not files and PLACEHOLDER.search(self.folder):
            raise MissingError(folder, "S3 has no objects")
        return [file for file in files if is_under(file.uri, folder)]

    def _if_wanted(self, file: Listed, patterns: _Patterns, search: Search, listing: Listing) -> Listed | None:
        """Date a file by its folder or else by its name. Returns None if the search does not want it."""
        matches = [moment for pattern, moment in patterns.items() if _fits(file.name, pattern)]
        if not matches:
            return None
        when = time_in_name(file.name) or file.time
        if matches[0] and re.search(r"\{(doy|day)\}", self.address):
            return replace(file, time=when or matches[0], day=matches[0].date())
        if when and search.start and when < midnight(search.start):
            listing.too_old[when.date()] += 1
            return None
        if when and search.end and (when >= search.end or when.date() in search.covered):
            return None
        return replace(file, time=when, day=when.date() if when else date.min)

    def _add_stamped(self, files: list[Listed], search: Search, listing: Listing) -> None:
        """Add files to a listing. A file that was listed with no date gets its stamp from a HEAD request."""
        failures = 0
        for file in files:
            if file.stamp or not search.asks_for_stamps:
                listing.files.append(file)
            elif failures < _FAILURES_IN_A_ROW and file.uri not in search.seen:
                try:
                    stamp = _retried(partial(stamp_of, file.uri, self.roots), file.uri)
                except InputError as error:
                    listing.problems.append(error)
                    search.on_problem(error)
                    failures += isinstance(error, UnavailableError | LoginError) and not isinstance(error, MissingError)
                else:
                    listing.files.append(replace(file, stamp=stamp))
                    failures = 0


def _fits(name: str, pattern: str) -> bool:
    is_plain = bool(name) and "/" not in name and name.isprintable()
    return is_plain and may_be_granule(Path(name)) and (fnmatchcase(name, pattern) if pattern else is_netcdf_name(name))


def _filled(template: str, moment: datetime) -> str:
    return PLACEHOLDER.sub(lambda match: moment.strftime(PLACEHOLDERS[match[1]]), template)
