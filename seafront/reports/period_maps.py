"""Draw the results of `mean`, `anomaly` and `climatology`."""

import calendar
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import xarray

from processors.arrays import as_field
from processors.geometry.axes import Axes
from processors.geometry.tiles import SST
from processors.scene import Quantity
from seafront.outputs import writing
from storage.maps.canvas import MapCanvas
from storage.maps.layers import GRADIENT_LAYERS, LAYERS, Layer
from storage.maps.options import ChartOptions
from storage.maps.products import image_map
from storage.maps.style import LARGE_ERROR_K
from storage.readers.products.reader import ANOMALY, FILLED
from storage.writers.datasets import account


def draw_mean(mean: xarray.Dataset, output: Path, options: ChartOptions) -> None:
    """Save maps of the mean, the deviation and the count beside a file. Each has one scale for all the months."""
    sst = LAYERS["sst"].in_degrees(options.units)
    sst = sst.between(*options.range) if options.range else sst.fitted_to(sst.in_units(mean[SST].values))
    deviation = replace(LAYERS["error"], title="Standard deviation").in_degrees(options.units)
    deviation = deviation.fitted_to(deviation.in_units(mean["sst_standard_deviation"].values))
    count = replace(LAYERS["age"], title="Nights", units="", limits=(0, int(mean["night_count"].max())))
    for name, variable, layer, title in (
        ("sst", SST, sst, "Mean sea surface temperature"),
        ("deviation", "sst_standard_deviation", deviation, "Standard deviation of the nights"),
        ("count", "night_count", count, "Nights with a temperature"),
    ):
        for suffix, step, caption in _steps(mean, "nights"):
            _save(_canvas(step[variable], layer, title, caption, options), output, name + suffix)


def draw_anomaly(anomaly: xarray.Dataset, output: Path, options: ChartOptions) -> None:
    """Save a map of an anomaly beside a file, marked where the SST is inferred or doubtful."""
    anomaly, layer = anomaly.isel(time=0), LAYERS["anomaly"].in_degrees(options.units)
    night, is_estimate = anomaly.attrs.get("night"), bool(anomaly["estimated"].max() == 1)
    parts = (
        f"Night of {night}" if night else f"Latest view, {anomaly.attrs['at'][:16].replace('T', ' ')} UTC",
        "estimated, not measured" * is_estimate,
        f"against {anomaly.attrs['seafront_baseline']}",
        "SIMULATED" * ("seafront_simulated" in anomaly.attrs),
    )
    layer = layer.between(*options.range) if options.range else layer
    canvas = _canvas(
        anomaly[ANOMALY], layer, "Sea surface temperature anomaly", "  ·  ".join(filter(None, parts)), options
    )
    if FILLED in anomaly:
        canvas.mark("inferred", anomaly[FILLED].values == 1)
        canvas.mark("doubtful", anomaly["analysis_error"].values > LARGE_ERROR_K)
    _save(canvas, output, "anomaly")


def draw_climatology(climatology: xarray.Dataset, quantity: Quantity, output: Path, options: ChartOptions) -> None:
    """Save maps of the mean gradient and of the two frequencies beside a file."""
    steep, lines = (100 * climatology[name] for name in ("steep_gradient_frequency", "front_line_frequency"))
    climatology, gradient = climatology.assign(steep=steep, lines=lines), GRADIENT_LAYERS[quantity]
    threshold = f"{climatology['steep_gradient_frequency'].threshold:g} {gradient.units}"
    of_maps = replace(LAYERS["frequency"], title=f"Share of maps with a gradient of {threshold} or more")
    of_pixels = replace(LAYERS["frequency"], title="Share of pixels on a front's line", limits=(0, 30))
    for name, variable, layer, title in (
        ("magnitude", "grad_mag", gradient.in_degrees(options.units), "Mean gradient magnitude"),
        ("frequency", "steep", of_maps, "Frequency of steep gradients"),
        ("lines", "lines", of_pixels, "Frequency of front lines"),
    ):
        for suffix, step, caption in _steps(climatology, "front maps"):
            _save(_canvas(step[variable], layer, title, caption, options), output, name + suffix)


def draw_chance(chance: xarray.Dataset, output: Path, options: ChartOptions) -> None:
    """Save a map of the chance of a front beside a file."""
    caption = "A forecast, not a measurement" + "  ·  SIMULATED" * ("seafront_simulated" in chance.attrs)
    layer = replace(LAYERS["frequency"], title="Chance of a strong front")
    _save(_canvas(100 * chance["front_chance"][0], layer, chance.attrs["title"], caption, options), output, "map")


def _steps(result: xarray.Dataset, noun: str) -> Iterator[tuple[str, xarray.Dataset, str]]:
    """Each map of a result, with what its file's name ends in, and its caption."""
    caption = account(result, noun)
    if "month" in result.dims:
        for month in result["month"].values.tolist():
            yield f"-{month:02d}", result.sel(month=month), f"{calendar.month_name[month]}, from among {caption}"
    elif "time" in result.dims:
        for time in result.indexes["time"]:
            yield f"-{time:%Y-%m}", result.sel(time=time), f"{time:%B %Y}, from among {caption}"
    else:
        yield "", result, caption


def _canvas(image: xarray.DataArray, layer: Layer, title: str, caption: str, options: ChartOptions) -> MapCanvas:
    bounds = Axes(image["lat"].values.astype(float), image["lon"].values.astype(float)).bounds
    return image_map(as_field(image.values), bounds, layer, title, caption, options)


def _save(canvas: MapCanvas, output: Path, name: str) -> None:
    with writing(output.with_name(f"{output.stem}-{name}.png"), []) as partial:
        canvas.save(partial)
