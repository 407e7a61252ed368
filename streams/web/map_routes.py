"""The routes of the map. They check what is asked, and leave the work to the page's process."""

import gzip
import hashlib
import json
import math
from typing import Any

from aiohttp import web

from processors.geometry.footprint import Bounds
from processors.geometry.regions import parse_region
from processors.l3s.night import Night
from storage.maps.layers import WEB_LAYERS as LAYERS
from storage.maps.options import ChartOptions
from storage.maps.style import pixel_degrees
from storage.maps.web_tiles import MAX_ZOOM, WebTile
from storage.store.ledger import tile_named
from storage.writers.export.formats import FORMATS, ExportOptions
from streams.web.downloads import LEAST_STEP, is_temperature
from streams.web.page_process import PageProcess
from streams.web.series import period_in

_FRAME, _TILE = r"{layer}/{night:[A-Za-z0-9-]{1,140}}", r"{z:[0-9]{1,2}}/{x:[0-9]{1,7}}/{y:[0-9]{1,7}}.png"
_GLOBE = Bounds(-180, -90, 180, 90)
_MAX_VIEW_PX = 12_000
_FOR_A_DAY = "max-age=86400"


class MapRoutes:
    def __init__(self, process: PageProcess) -> None:
        self._process = process

    def table(self) -> list[web.RouteDef]:
        return [
            web.get(f"/tiles/land/{_TILE}", self.land),
            web.get(f"/tiles/{_FRAME}/{_TILE}", self.tile),
            web.get(f"/exports/{_FRAME}.{{suffix}}", self.download),
            web.get("/api/layers", self.layers),
            web.get(f"/api/frame/{_FRAME}", self.frame),
            web.get(f"/api/timeline/{_FRAME}", self.timeline),
            web.get(f"/api/values/{_FRAME}", self.values),
            web.get(f"/api/fronts/{_FRAME}", self.fronts),
            web.get(f"/api/named-fronts/{_FRAME}", self.named_fronts),
            web.get(f"/api/isotherms/{_FRAME}", self.isotherms),
            web.get("/api/depths", self.depths),
            web.get("/api/coasts", self.coasts),
            web.get(f"/api/range/{_FRAME}", self.range),
            web.get(f"/api/point/{_FRAME}", self.point),
            web.get("/api/series", self.series),
            web.get("/api/breaks", self.breaks),
            web.get("/api/activity", self.activity),
            web.get("/api/overview", self.overview),
            web.get(r"/api/tiles/{night}/{tile:r\d\dc\d\d}", self.cells),
            web.get("/api/shores/{box}", self.shores),
        ]

    async def tile(self, request: web.Request) -> web.Response:
        layer, night = _frame_in(request)
        low, high = (_number(request, *each) for each in zip(("min", "max"), LAYERS[layer].limits, strict=True))
        if high - low < 1e-6 or (LAYERS[layer].logarithmic and low < 1e-6):
            raise web.HTTPBadRequest(text="min must be less than max, and above 0 on a logarithmic scale\n")
        body = await self._process.ask(request, "tile", layer, night, _tile_in(request), (low, high))
        return _picture(request, body, "no-cache")

    async def land(self, request: web.Request) -> web.Response:
        return _picture(request, await self._process.ask(request, "land", _tile_in(request)), _FOR_A_DAY)

    async def download(self, request: web.Request) -> web.Response:
        (layer, night), suffix, query = _frame_in(request), request.match_info["suffix"], request.query
        if suffix not in FORMATS:
            raise web.HTTPNotFound(text=f"the formats are {', '.join(FORMATS)}\n")
        if hint := FORMATS[suffix].hint:
            raise web.HTTPNotImplemented(text=f"{hint}\n")
        try:
            given: dict[str, Any] = {name: query[name] for name in ("units", "grib_for") if name in query}
            given |= {name: _number(request, name) for name in ("step", "grib_max_kb") if name in query}
            options, look = ExportOptions(**given), _look_in(request)
        except ValueError as error:
            raise web.HTTPBadRequest(text=f"{error}\n") from None
        if options.step < LEAST_STEP:
            raise web.HTTPBadRequest(text=f"step must be {LEAST_STEP} or more; `seafront export` takes finer ones\n")
        name = await self._process.ask(request, "download_name", layer, night)
        body = await self._process.ask(request, "download", layer, night, _area_in(request), suffix, options, look)
        disposition = f'attachment; filename="{name.decode()}.{suffix}"'
        return web.Response(body=body, headers={"Content-Disposition": disposition})

    async def layers(self, request: web.Request) -> web.Response:
        return await self._json(request, "layers")

    async def frame(self, request: web.Request) -> web.Response:
        return await self._json(request, "frame", *_frame_in(request))

    async def timeline(self, request: web.Request) -> web.Response:
        return await self._json(request, "timeline", *_frame_in(request), _area_in(request))

    async def values(self, request: web.Request) -> web.Response:
        frame, with_restored = _frame_in(request, of_values=True), request.query.get("restored") == "true"
        return await self._gzipped(request, "values", *frame, _area_in(request), with_restored)

    async def fronts(self, request: web.Request) -> web.Response:
        return await self._gzipped(request, "fronts", *_frame_in(request), _area_in(request))

    async def named_fronts(self, request: web.Request) -> web.Response:
        return await self._gzipped(request, "named_fronts", *_frame_in(request))

    async def isotherms(self, request: web.Request) -> web.Response:
        layer, night = _frame_in(request)
        if not is_temperature(LAYERS[layer]):
            raise web.HTTPNotFound(text=f"the layer {layer} has no isotherms\n")
        units = _choice(request, "units", "C", "F")
        return await self._gzipped(request, "isotherms", layer, night, *_view_in(request), units)

    async def depths(self, request: web.Request) -> web.Response:
        return await self._gzipped(request, "depths", *_view_in(request), _choice(request, "units", "m", "fathoms"))

    async def coasts(self, request: web.Request) -> web.Response:
        return await self._gzipped(request, "coasts", *_view_in(request))

    async def range(self, request: web.Request) -> web.Response:
        return await self._json(request, "range", *_frame_in(request, of_values=True), _area_in(request))

    async def point(self, request: web.Request) -> web.Response:
        return await self._json(request, "point", *_frame_in(request), *_place_in(request))

    async def series(self, request: web.Request) -> web.Response:
        return await self._json(request, "series", *_place_in(request), *period_in(request))

    async def breaks(self, request: web.Request) -> web.Response:
        if "near" not in request.query:
            raise web.HTTPBadRequest(text="near must be a latitude and a longitude\n")
        asked = request.query["near"], request.query.get("within", "60nm"), _number(request, "least_step_k", 0)
        found = json.loads(await self._process.ask(request, "breaks", *asked))
        return web.json_response(found["rows"], headers=found["headers"])

    async def activity(self, request: web.Request) -> web.Response:
        return await self._json(request, "activity")

    async def overview(self, request: web.Request) -> web.Response:
        return await self._json(request, "overview", request.query.get("night"))

    async def cells(self, request: web.Request) -> web.Response:
        night, tile = Night.named(request.match_info["night"]), tile_named(request.match_info["tile"])
        return await self._gzipped(request, "cells", night, tile, media_type="application/octet-stream")

    async def shores(self, request: web.Request) -> web.Response:
        west, south, east, north = map(float, request.match_info["box"].split(","))
        return await self._json(request, "shores", west, south, east, north, kept=_FOR_A_DAY)

    async def _json(self, request: web.Request, method: str, *arguments: Any, kept: str = "no-cache") -> web.Response:
        body = await self._process.ask(request, method, *arguments)
        return _tagged(request, body, "application/json", {"Cache-Control": kept})

    async def _gzipped(
        self, request: web.Request, method: str, *arguments: Any, media_type: str = "application/json"
    ) -> web.Response:
        body, headers = await self._process.ask(request, method, *arguments), {"Vary": "Accept-Encoding"}
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            return _tagged(request, body, media_type, headers | {"Content-Encoding": "gzip"})
        return _tagged(request, gzip.decompress(body), media_type, headers)


def _frame_in(request: web.Request, *, of_values: bool = False) -> tuple[str, str]:
    known = [name for name, layer in LAYERS.items() if not (of_values and layer.shows == "fronts")]
    if request.match_info["layer"] not in known:
        raise web.HTTPNotFound(text=f"the layers are {', '.join(known)}\n")
    return request.match_info["layer"], request.match_info["night"]


def _tile_in(request: web.Request) -> WebTile:
    return WebTile(*(int(request.match_info[name]) for name in "zxy"))


def _place_in(request: web.Request) -> tuple[float, float]:
    lat, lon = _number(request, "lat"), _number(request, "lon")
    if abs(lat) > 90:
        raise web.HTTPBadRequest(text="lat must be from -90 to 90\n")
    return lat, (lon + 180) % 360 - 180


def _area_in(request: web.Request) -> Bounds:
    try:
        return parse_region(request.query["area"]) if "area" in request.query else _GLOBE
    except ValueError as error:
        raise web.HTTPBadRequest(text=f"area: {error}\n") from None


def _view_in(request: web.Request) -> tuple[Bounds, float]:
    """An area and a zoom. An area that no screen could show at that zoom gets the detail of a lower one."""
    area, zoom = _area_in(request), _number(request, "zoom", MAX_ZOOM)
    if not 0 <= zoom <= MAX_ZOOM:
        raise web.HTTPBadRequest(text=f"zoom must be from 0 to {MAX_ZOOM}\n")
    side = max(area.east - area.west, area.north - area.south)
    return area, min(zoom, math.floor(math.log2(_MAX_VIEW_PX * pixel_degrees(0) / side)))


def _look_in(request: web.Request) -> dict[str, Any]:
    """How a download that is a picture is to look. Its `min` and `max` are in the request's units."""
    look: dict[str, Any] = {}
    if "min" in request.query or "max" in request.query:
        look["range"] = ChartOptions(range=(_number(request, "min"), _number(request, "max"))).range
    if "depth_units" in request.query:
        look["depth_units"] = _choice(request, "depth_units", "m", "fathoms")
    return look


def _choice(request: web.Request, name: str, *choices: str) -> str:
    """One of some words. The first is the default."""
    if (chosen := request.query.get(name, choices[0])) not in choices:
        raise web.HTTPBadRequest(text=f"{name} must be {' or '.join(choices)}\n")
    return chosen


def _number(request: web.Request, name: str, default: float = math.nan) -> float:
    try:
        number = float(request.query.get(name, default))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e6:
        raise web.HTTPBadRequest(text=f"{name} must be a number\n")
    return number


def _picture(request: web.Request, body: bytes, kept: str) -> web.Response:
    # A web map on another host may draw tiles as images anyway, but one that uses WebGL must be allowed to.
    return _tagged(request, body, "image/png", {"Cache-Control": kept, "Access-Control-Allow-Origin": "*"})


def _tagged(request: web.Request, body: bytes, media_type: str, headers: dict[str, str]) -> web.Response:
    """A reply whose ETag is a digest of its body, so that it holds across restarts and hosts."""
    tag = hashlib.sha256(body).hexdigest()[:24]
    unchanged = any(known.value in (tag, "*") for known in request.if_none_match or ())
    response = web.Response(status=304) if unchanged else web.Response(body=body, content_type=media_type)
    response.headers.update(headers)
    response.etag = tag
    return response
