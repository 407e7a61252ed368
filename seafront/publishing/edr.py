"""OGC Environmental Data Retrieval (EDR), by xpublish's plugin, at the standard's paths.

Left alone, the plugin answers for a place or a date that it lacks with the nearest that it has, and loads whatever is
asked for. So each query is checked first.
"""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any
from urllib.parse import urlencode

import numpy as np
import shapely
import xarray
from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import JSONResponse
from xpublish.plugins.hooks import Dependencies
from xpublish_edr import CfEdrPlugin
from xpublish_edr.format import area_formats, cube_formats, position_formats
from xpublish_edr.metadata import collection_metadata

from processors.geometry.tiles import CELL_DEGREES
from seafront.given_times import utc_time

MOST_VALUES = 5_000_000
_KEYS = ("coords", "bbox", "datetime", "parameter-name", "f", "crs", "method")
_DEGREES = ("EPSG:4326", "CRS84", "OGC:CRS84", "http://www.opengis.net/def/crs/OGC/1.3/CRS84")


def add_routes(app: FastAPI, datasets: Callable[[], Mapping[str, xarray.Dataset]]) -> None:
    """Serve each data set as a collection, with `position`, `area` and `cube` queries."""

    def named(name: str) -> xarray.Dataset:
        if (dataset := datasets().get(name)) is None:
            raise HTTPException(404, f"there is no such collection; choose from {', '.join(datasets())}")
        return dataset

    def checked(name: str, request: Request) -> xarray.Dataset:
        try:
            _check(named(name), request.query_params)
        except (ValueError, shapely.errors.ShapelyError) as error:
            raise HTTPException(400, str(error)) from error
        return named(name)

    @app.get("/")
    def landing_page(request: Request) -> dict[str, Any]:
        links = {"self": "", "data": "collections", "service-desc": "openapi.json"}
        return {"title": app.title, "links": [_link(request, rel, path) for rel, path in links.items()]}

    @app.get("/collections")
    def collections(request: Request) -> dict[str, Any]:
        listed = [collection(name, request) for name in datasets()]
        return {"links": [_link(request, "self", "collections")], "collections": listed}

    @app.get("/collections/{name}")
    def collection(name: str, request: Request) -> dict[str, Any]:
        formats = (list(each()) for each in (position_formats, area_formats, cube_formats))
        described: dict[str, Any] = collection_metadata(named(name), *formats).model_dump(
            exclude_none=True, by_alias=True
        )
        for query, details in described["data_queries"].items():
            details["link"] |= _link(request, "data", f"collections/{name}/{query}") | {"templated": False}
        return described | {"links": [each["link"] for each in described["data_queries"].values()]}

    queries = CfEdrPlugin(app_router_prefix="").dataset_router(Dependencies.model_construct(dataset=checked))
    queries.routes = [route for route in queries.routes if route.path != "/"]
    for route in queries.routes:
        route.methods = {"GET"}  # points in the body of a POST would pass unchecked
    app.include_router(queries, prefix="/collections/{name}")
    app.middleware("http")(_as_the_plugin_reads)


async def _as_the_plugin_reads(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    """Turn a query's time into the first and last dates of its nights."""
    if request.url.path.startswith("/collections/"):
        # OWSLib, the usual client in Python, has its own spelling.
        query = {key.replace("parameter_names", "parameter-name"): value for key, value in request.query_params.items()}
        if when := query.get("datetime"):
            ends = zip(when.split("/", 1) if "/" in when else (when, when), ("1900-01-01", "2200-01-01"), strict=True)
            try:
                query["datetime"] = "/".join(
                    unset if end in ("", "..") else str(utc_time(end).date()) for end, unset in ends
                )
            except ValueError as error:
                return JSONResponse({"detail": f"datetime: {error}"}, 400)
        request.scope["query_string"] = urlencode(query).encode()
    return await answer(request)


def _check(dataset: xarray.Dataset, query: Mapping[str, str]) -> None:
    """Raise `ValueError` unless a query asks for places and nights that there are, and for not too much."""
    if unknown := query.keys() - set(_KEYS):
        raise ValueError(f"{', '.join(sorted(unknown))} is not among {', '.join(_KEYS)}")
    if query.get("crs", _DEGREES[0]) not in _DEGREES or query.get("method", "nearest") != "nearest":
        raise ValueError("only the nearest cells are served, in longitude and latitude")
    if ("coords" in query) == ("bbox" in query):
        raise ValueError("give coords, or for a cube, bbox")
    place = shapely.from_wkt(query["coords"]) if "coords" in query else _box(query["bbox"])
    corners = (f(dataset[axis].values) for f in (np.min, np.max) for axis in ("lon", "lat"))
    held = shapely.box(*corners).buffer(CELL_DEGREES / 2, join_style="mitre")
    if not (held.intersects(place) if place.area else held.covers(place)):
        raise ValueError(f"that lies outside the collection, which covers {','.join(f'{x:.2f}' for x in held.bounds)}")
    days = dataset["time"].dt.strftime("%Y-%m-%d").values
    first, last = (query.get("datetime") or f"{days[0]}/{days[-1]}").split("/")
    if not (nights := np.count_nonzero((first <= days) & (days <= last))):
        raise ValueError(f"there is no night at that datetime; they run from {days[0]} to {days[-1]}")
    # Many points are read as every pair of their rows and columns.
    cells = (
        held.intersection(place.envelope).area / CELL_DEGREES**2
        if place.area
        else shapely.get_num_geometries(place) ** 2
    )
    variables = len(names.split(",")) if (names := query.get("parameter-name")) else len(dataset.data_vars)
    if (values := round(max(cells, 1) * nights * variables)) > MOST_VALUES:
        remedy = "give datetime and parameter-name, or use OPeNDAP"
        raise ValueError(f"that is {values:,} values, and the limit is {MOST_VALUES:,}; {remedy}")


def _box(text: str) -> Any:
    if len(edges := [float(each) for each in text.split(",")]) != 4:
        raise ValueError("bbox is west,south,east,north")
    return shapely.box(*edges)


def _link(request: Request, rel: str, path: str) -> dict[str, str]:
    media_type = "application/vnd.oai.openapi+json;version=3.0" if rel == "service-desc" else "application/json"
    return {"rel": rel, "href": f"{request.base_url}{path}", "type": media_type}
