"""Plot the values at some places against time, or along a track."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes as Plot
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from processors.arrays import Field, Indices
from processors.geometry.sphere import distance_km
from storage.errors import one_line
from storage.readers.insitu.places import Places

_PANELS = {"sst_c": "SST (°C)", "gradient_c_km": "gradient (°C/km)", "front_km": "nearest front (km)"}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7b3294")
_STATION_KM, _MOST_ERROR_BARS = 10, 1000


def draw_values(path: Path, places: Places, rows: Indices, values: pd.DataFrame, *, simulated: bool) -> None:
    """Save a series for each place or station, or a section for each track. `rows` says where the `values` are."""
    points = values.assign(lat=places.lat[rows], lon=places.lon[rows], name=np.array(places.names)[rows], row=rows)
    if places.time_s is not None:
        points["time"] = pd.to_datetime(np.where(pd.isna(places.problems), places.time_s, np.nan)[rows], unit="s")
    points = points[pd.isna(places.problems[rows])]
    lines, is_section = _lines(points)
    figure = Figure((11, 7.5), 100, layout="constrained")
    panels = figure.subplots(len(_PANELS), sharex=True, height_ratios=(2.4, 1, 1))
    for panel, (column, label) in zip(panels, _PANELS.items(), strict=True):
        for (_, line), colour in zip(lines, _COLOURS, strict=False):
            _draw_line(panel, line, column, colour)
        panel.set(ylabel=label, ylim=(None if column == "sst_c" else 0, None))
        panel.grid(alpha=0.3)
    panels[-1].set_xlabel(
        "distance along the track (km)" if is_section else "time (UTC)" if "time" in points else "night"
    )
    x = pd.concat([line["x"] for _, line in lines[: len(_COLOURS)]]) if lines else pd.Series()
    if x.nunique() > 1:  # so that empty rows at either end show as a gap
        margin = (x.max() - x.min()) / 50
        panels[-1].set_xlim(x.min() - margin, x.max() + margin)
    if lines and not is_section:
        dates = ConciseDateFormatter(panels[-1].xaxis.get_major_locator())  # type: ignore[no-untyped-call]
        panels[-1].xaxis.set_major_formatter(dates)
    handles = [
        Line2D([], [], color=colour, label=name) for (name, _), colour in zip(lines, _COLOURS, strict=False) if name
    ]
    handles.append(Line2D([], [], color="#555555", marker="o", markersize=4, linestyle="", label="measured"))
    if (points["sst_kind"] == "estimated").any():
        label = "estimated, with one standard error if known"
        handles.append(Line2D([], [], color="#555555", marker="o", markerfacecolor="white", linestyle="", label=label))
    for text in figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False).get_texts():
        text.set_parse_math(False)
    parts = (
        f"{points['sst_c'].count():,} of {len(values):,} rows have an SST",
        " to ".join(points["night"].agg(["min", "max"]).dropna().drop_duplicates().dt.strftime("%Y-%m-%d")),
        f"the first {len(_COLOURS)} of {len(lines):,} are drawn" * (len(lines) > len(_COLOURS)),
        "SIMULATED" * simulated,
    )
    panels[0].set_title("  ·  ".join(filter(None, parts)), loc="left", fontsize=10)
    figure.suptitle("SST along the track" if is_section else "SST through time", weight="bold")
    figure.savefig(path, format="png")


def _lines(points: pd.DataFrame) -> tuple[list[tuple[str, pd.DataFrame]], bool]:
    """The name and the rows of each line, with their `x`, and whether that is a distance and not a time."""
    if "time" not in points and points["night"].nunique() > 1:
        places = (line for _, line in points.groupby("row"))
        return [(_name(line, or_position=True), line.assign(x=line["night"])) for line in places], False
    # Names that hardly repeat are those of single points, and not of tracks.
    are_named = points["name"].nunique() <= len(points) / 2
    groups = [line for _, line in points.groupby("name" if are_named else np.zeros(len(points)), sort=False)]
    stay = all(_from_first_km(line) < _STATION_KM for line in groups)
    if "time" in points and stay and points["night"].nunique() > 1:
        return [(_name(line, or_position=True), line.assign(x=line["time"]).sort_values("x")) for line in groups], False
    tracks = (line.sort_values("time", kind="stable") if "time" in line else line for line in groups)
    return [(_name(line) * are_named, line.assign(x=_along_km(line))) for line in tracks], True


def _draw_line(panel: Plot, line: pd.DataFrame, column: str, colour: str) -> None:
    """Only measurements are joined, and the line breaks at every gap."""
    size, is_estimate = 3.5 if len(line) < 500 else 1.2, line["sst_kind"] == "estimated"
    panel.plot(line["x"], line[column].mask(is_estimate), "o-", color=colour, markersize=size, linewidth=1)
    estimates = line[is_estimate]
    errors = estimates["sst_error_c"] if column == "sst_c" and 0 < len(estimates) <= _MOST_ERROR_BARS else None
    panel.errorbar(
        estimates["x"], estimates[column], errors, fmt="o", color=colour, markerfacecolor="white",
        markersize=size + 1, markeredgewidth=0.7, elinewidth=0.5,
    )  # fmt: skip


def _name(line: pd.DataFrame, *, or_position: bool = False) -> str:
    first = line.iloc[0]
    return one_line(first["name"], 40) or f"{first['lat']:g}, {first['lon']:g}" * or_position


def _from_first_km(line: pd.DataFrame) -> float:
    lat, lon = line["lat"].to_numpy(), line["lon"].to_numpy()
    return float(distance_km(lat[:1], lon[:1], lat, lon).max())


def _along_km(line: pd.DataFrame) -> Field:
    lat, lon = line["lat"].to_numpy(), line["lon"].to_numpy()
    return np.concatenate([[0], distance_km(lat[:-1], lon[:-1], lat[1:], lon[1:]).cumsum()])
