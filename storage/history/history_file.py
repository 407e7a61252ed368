"""A region's history as a netCDF file of plain arrays: what `--catalog` takes, and what the service keeps."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from processors.arrays import as_field
from processors.gapfill.history import Eofs, History
from processors.geometry.axes import Axes
from processors.l3s.night import Part
from storage.errors import InputError
from storage.netcdf.container import open_netcdf
from storage.netcdf.definitions import create, put_array
from storage.netcdf.variables import COORDINATES
from storage.writers.provenance import Provenance

FORMAT_VERSION = 1
HISTORY_FOLDER = "history"
_FORMAT_ATTRIBUTE = "seafront_catalog_format"
_EPOCH = date(1970, 1, 1).toordinal()
_DAYS = {"units": "days since 1970-01-01"}


@dataclass(frozen=True)
class SavedHistory:
    """The contents of a history file: the days, and the cells that they are on."""

    axes: Axes
    history: History
    coarsest_step: float
    """In degrees, of the grids that it was made from. A coarse one cannot tell where the shore is."""
    analysed_days: frozenset[date] = frozenset()
    """Those of its days that are another producer's analysis, and were not observed."""


def history_key(region_name: str, part: Part) -> str:
    """Where a store keeps the history of a region's whole nights, or of their evenings or mornings."""
    return f"{HISTORY_FOLDER}/{region_name}{'' if part == 'all' else f'-{part}'}.nc"


def is_history_file(path: Path) -> bool:
    try:
        with open_netcdf(path) as dataset:
            return _FORMAT_ATTRIBUTE in dataset.ncattrs()
    except (OSError, UnicodeError):
        return False


def write_history(path: Path, saved: SavedHistory, provenance: Provenance) -> None:
    eofs, whole = saved.history.eofs, dict(sorted(saved.history.whole.items()))
    with create(path) as dataset:
        put = partial(put_array, dataset)
        put("lat", ("lat",), saved.axes.lat, **COORDINATES["lat"])
        put("lon", ("lon",), saved.axes.lon, **COORDINATES["lon"])
        if whole:
            put("whole_day", ("whole_day",), _numbers(whole), **_DAYS)
            put("whole_sst", ("whole_day", "lat", "lon"), np.stack(list(whole.values())), units="K")
        if eofs:
            put("day", ("day",), _numbers(eofs.days), **_DAYS)
            put("coefficients", ("day", "mode"), eofs.coefficients, units="K")
            put("mean", ("lat", "lon"), eofs.mean, units="K")
            put("modes", ("mode", "lat", "lon"), eofs.modes, units="1")
            put("sea", ("lat", "lon"), eofs.sea.astype(np.int8), long_name="1 where SST was ever observed")
        if analysed := sorted(saved.analysed_days.intersection(saved.history.days)):
            described = "days that are another producer's analysis, and were not observed"
            put("analysed_day", ("analysed_day",), _numbers(analysed), long_name=described, **_DAYS)
        own = {"title": "Seafront history of past SST", _FORMAT_ATTRIBUTE: np.int32(FORMAT_VERSION)}
        dataset.setncatts(own | {"coarsest_step": saved.coarsest_step} | provenance.attributes())


def read_history(path: Path, name: str) -> SavedHistory:
    """Read a history file. One that is damaged or of a later format is refused under `name`."""
    try:
        with open_netcdf(path) as dataset:
            if (version := int(dataset.getncattr(_FORMAT_ATTRIBUTE))) > FORMAT_VERSION:
                raise InputError(name, f"has history format {version}; this release reads up to {FORMAT_VERSION}")
            stored = {key: np.asarray(variable[...]) for key, variable in dataset.variables.items()}
            coarsest_step = float(dataset.getncattr("coarsest_step"))
        whole = dict(zip(_days(stored.get("whole_day", ())), map(as_field, stored.get("whole_sst", ())), strict=True))
        eofs = None
        if "day" in stored:
            days, mean, modes = _days(stored["day"]), as_field(stored["mean"]), as_field(stored["modes"])
            eofs = Eofs(days, stored["coefficients"], mean, modes, stored["sea"] == 1)
            if not all(np.isfinite(part).all() for part in (eofs.coefficients, mean, modes)):
                raise ValueError("its EOFs have gaps")
        analysed = frozenset(_days(stored.get("analysed_day", ())))
        return SavedHistory(Axes(stored["lat"], stored["lon"]), History(eofs, whole), coarsest_step, analysed)
    except (OSError, RuntimeError, KeyError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(name, f"is a damaged history ({error})") from error


def _numbers(days: Iterable[date]) -> Any:
    return np.array([day.toordinal() - _EPOCH for day in days], np.int32)


def _days(numbers: Iterable[int]) -> tuple[date, ...]:
    return tuple(date.fromordinal(int(number) + _EPOCH) for number in numbers)
