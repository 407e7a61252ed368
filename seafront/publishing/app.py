"""The read-only web application, and the data sets that it offers."""

from collections.abc import Sequence
from threading import Lock

import xarray
from cachetools import TTLCache, cached
from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse

from processors.geometry.tiles import SST
from seafront.publishing import edr, opendap
from seafront.store_dataset import open_store
from storage.errors import InputError
from storage.writers.georeference import CRS

_REOPEN_S = 60


def application(store: str, area: str | Sequence[float] | None = None) -> FastAPI:
    """Serve a store, whose new nights appear within a minute. One that has no night raises `InputError`."""

    @cached(TTLCache(1, _REOPEN_S), lock=Lock())
    def datasets() -> dict[str, xarray.Dataset]:
        return _observed_and_analysed(open_store(store, area=area))

    datasets()
    app = FastAPI(title="Seafront", docs_url=None, redoc_url=None)
    edr.add_routes(app, datasets)
    opendap.add_routes(app, datasets)

    @app.exception_handler(InputError)
    def damaged(request: Request, error: InputError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 500)

    return app


def _observed_and_analysed(nights: xarray.Dataset) -> dict[str, xarray.Dataset]:
    """Two data sets, since a client that asks for one variable would not see a flag that told them apart."""
    is_analysis, nights = nights["analysis"].values, nights.drop_vars(["analysis", CRS]).drop_encoding()
    analyses = nights[[SST]].isel(time=is_analysis)
    analyses[SST] = analyses[SST].assign_attrs(
        long_name="analysed SST, not observed", coverage_content_type="modelResult"
    )
    found = {
        "nights": nights.isel(time=~is_analysis),
        "analyses": analyses.assign_attrs(title="Other producers' analyses, not observed", processing_level="L4"),
    }
    return {name: each.assign_attrs(_xpublish_id=name) for name, each in found.items() if each.sizes["time"]}
