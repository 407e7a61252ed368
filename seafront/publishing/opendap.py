"""OPeNDAP (DAP2), by pydap.

xpublish's own plugin cannot be imported without `pkg_resources`, and it misreads DAP's `[start:stride:stop]`.
"""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
import xarray
from fastapi import FastAPI, Request, Response
from fastapi.responses import PlainTextResponse, StreamingResponse
from numpy.typing import NDArray
from pydap.handlers.lib import BaseHandler
from pydap.model import BaseType, DatasetType
from pydap.parsers import parse_ce

from storage.errors import one_line

_BLOCK_BYTES = 16 << 20


def add_routes(app: FastAPI, datasets: Callable[[], Mapping[str, xarray.Dataset]]) -> None:
    """Serve each data set at `/opendap/<name>`. Values are read and sent a block at a time."""

    @app.get("/opendap/{name}.{part}")
    def answer(name: str, part: Literal["dds", "das", "dods"], request: Request) -> Response:
        if (dataset := datasets().get(name)) is None:
            return _error(404, f"there is no such data set; choose from {', '.join(datasets())}")
        try:
            constraint = parse_ce("" if part == "das" else request.url.query)
            chosen = BaseHandler(_described(name, dataset)).parse(*constraint, _BLOCK_BYTES)
            if not chosen.keys():
                raise ValueError(f"{request.url.query} names no variable")
            response = BaseHandler.responses[part](chosen)
        except Exception as error:  # pydap raises many kinds, and no value has been read yet
            return _error(400, f"the constraint cannot be met: {one_line(str(error), 200)}")
        return StreamingResponse(iter(response), headers=dict(response.headers))


class _Lazy:
    """A variable as pydap takes an array, so that only what is asked for is read."""

    def __init__(self, variable: xarray.Variable) -> None:
        self._variable, self.shape, self.dtype, self.ndim = variable, variable.shape, variable.dtype, variable.ndim

    def __getitem__(self, key: Any) -> NDArray[Any]:
        return self._variable[key].values


def _described(name: str, dataset: xarray.Dataset) -> Any:
    own = {key: value for key, value in dataset.attrs.items() if not key.startswith("_")}
    described = DatasetType(name, attributes={"NC_GLOBAL": own})
    days = dataset["time"].values.astype("datetime64[D]").astype(np.float64)
    time = "time", days, dataset["time"].attrs | {"units": "days since 1970-01-01"}
    for key, variable in dataset.assign_coords(time=time).variables.items():
        described[key] = BaseType(key, _Lazy(variable), dims=list(variable.dims), attributes=dict(variable.attrs))
    return described


def _error(status: int, message: str) -> Response:
    text = message.replace("\\", "/").replace('"', "'")
    return PlainTextResponse(f'Error {{\n    code = {status};\n    message = "{text}";\n}};', status)
