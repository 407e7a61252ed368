"""A feed that searches one collection of NASA's Common Metadata Repository (CMR)."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import urlencode

from processors.geometry.footprint import Bounds
from storage.errors import InputError, UnavailableError
from storage.inputs.feeds.cmr_records import files_of, revision_time
from storage.inputs.feeds.feed import LISTING_PATIENCE_S, Feed, Listing, Search
from storage.inputs.locations import InputRoots
from storage.inputs.retries import with_retries
from storage.inputs.web import requested, whole_body

_PAGE_SIZE = 500
# A record may be found only some time after its revision's date.
_OVERLAP = timedelta(minutes=30)


@dataclass(frozen=True)
class _Page:
    hits: int
    records: list[Any]
    after: str | None


@dataclass(frozen=True, kw_only=True)
class CmrFeed(Feed):
    """A collection in CMR. The search needs no login, but the files that it links to need Earthdata's."""

    collection: tuple[tuple[str, str], ...]
    """The search's `short_name`, and perhaps its `provider` and `version`."""

    tells_revisions = True

    @property
    def needs_dates(self) -> bool:
        return True

    def listing(self, search: Search) -> Listing:
        listing = Listing()
        query = self._query(search) | {"sort_key": "revision_date", "page_size": str(_PAGE_SIZE)}
        if search.revised_since:
            query["updated_since"] = _timestamp(search.revised_since - _OVERLAP)
        try:
            for record in self._records(query):
                self._add(record, listing)
            if not (listing.files or listing.problems or search.only_recent or self._hits(Search())):
                listing.not_found = InputError(self.address, "CMR has no granule of any date by this name; check it")
            if search.area and not search.only_recent:
                anywhere, inside = (self._hits(replace(search, area=area)) for area in (None, search.area))
                listing.outside_area = max(0, anywhere - inside)
        except InputError as error:
            listing.problems.append(error)
        return listing

    def newest(self, count: int, now: datetime, area: Bounds | None) -> Listing:
        listing, query = Listing(), self._query(Search(area=area))
        try:
            for record in self._page(query | {"sort_key": "-start_date", "page_size": str(count)}).records:
                self._add(record, listing)
        except InputError as error:
            listing.problems.append(error)
        return listing

    def _query(self, search: Search) -> dict[str, str]:
        query = dict(self.collection)
        if search.start and search.end:
            query["temporal"] = f"{_timestamp(search.start)},{_timestamp(search.end - timedelta(seconds=1))}"
        if search.area:
            query["bounding_box"] = ",".join(f"{edge:g}" for edge in search.area.bbox)
        return query

    def _hits(self, search: Search) -> int:
        return self._page(self._query(search) | {"page_size": "0"}).hits

    def _records(self, query: Mapping[str, str]) -> Iterator[Any]:
        count, marks = 0, list[str | None]([None])
        while True:
            page = self._page(query, marks[-1])
            yield from page.records
            self.check_length(count := count + len(page.records))
            is_last = not page.records or page.after in marks
            # A record that is revised between two pages comes twice, so the count alone cannot say when to stop.
            if count >= page.hits and (is_last or len(marks) == 1):
                return
            if is_last:
                raise UnavailableError(self.address, f"CMR gave {count} of {page.hits} hits, and no way to the rest")
            marks.append(page.after)

    def _add(self, record: Any, listing: Listing) -> None:
        try:
            listing.files += files_of(record, self.address, self.settings.earthdata_archives)
        except InputError as error:
            listing.problems.append(error)
        listing.last_revised = max(filter(None, (listing.last_revised, revision_time(record))), default=None)

    def _page(self, query: Mapping[str, str], after: str | None = None) -> _Page:
        root = self.settings.cmr_url.rstrip("/")
        address = f"{root}/search/granules.umm_json?{urlencode(query)}"
        headers = {"Client-Id": "seafront"} | ({"CMR-Search-After": after} if after else {})

        def ask() -> _Page:
            with requested(address, InputRoots((root,)), headers=headers) as reply:
                body = whole_body(reply, self.address, self.settings.max_listing_bytes)
            if any(reply.headers.get(name, "false").lower() != "false" for name in ("CMR-Time-Out", "CMR-Timed-Out")):
                raise UnavailableError(self.address, "CMR's search timed out, and gave only a part of its hits")
            try:
                answer = json.loads(body)
                return _Page(int(answer["hits"]), [*answer["items"]], reply.headers.get("CMR-Search-After"))
            except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
                raise UnavailableError(self.address, "CMR's reply is not a list of granules") from None

        return with_retries(ask, address, patience_s=LISTING_PATIENCE_S)


def _timestamp(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"
