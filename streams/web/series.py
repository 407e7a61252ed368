"""The route that gives the sea at one place, night by night."""

from datetime import date, timedelta
from typing import Any

from aiohttp import web

from storage.volumes.volume import Volume

# The page's one process answers it, and draws no tile meanwhile.
MOST_DATES, _USUAL_DATES = 1100, 366


def period_in(request: web.Request) -> tuple[date | None, date | None]:
    """The dates `from` and `to` of a request, of which either may be absent."""
    try:
        first, last = (date.fromisoformat(text) if (text := request.query.get(end)) else None for end in ("from", "to"))
    except ValueError:
        raise web.HTTPBadRequest(text="from and to must be dates such as 2026-04-23\n") from None
    if first and last and not 0 <= (last - first).days < MOST_DATES:
        raise web.HTTPBadRequest(text=f"to must not be before from, and the limit is {MOST_DATES:,} dates\n")
    return first, last


def series_at(volume: Volume, lat: float, lon: float, first: date | None, last: date | None) -> list[dict[str, Any]]:
    """The rows that `extract` gives for a place. An absent end is the store's, or else a year from the other."""
    import pandas as pd  # these are slow to import, and the map does without

    from seafront.queries.extraction import values_of
    from seafront.queries.stored_nights import StoredNights
    from storage.readers.insitu.options import InSituOptions
    from storage.readers.insitu.places import read_places
    from storage.writers.spreadsheet import cells_of

    nights = StoredNights(volume)
    if not (days := [day for day in nights.days if (first or day) <= day <= (last or day)]):
        return []
    if last is None:
        last = days[-1] if first is None else first + timedelta(min((days[-1] - first).days, _USUAL_DATES - 1))
    first = first or last - timedelta(min((last - days[0]).days, _USUAL_DATES - 1))
    _, values = values_of(nights, read_places(pd.DataFrame({"lat": [lat], "lon": [lon]}), InSituOptions()), first, last)
    columns = {name: cells_of(column) for name, column in values.items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
