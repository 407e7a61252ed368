import shutil

import numpy as np
import pandas as pd
import pytest
import xarray
from PIL import Image, ImageSequence

import seafront
from processors.geometry.axes import Axes
from processors.geometry.tiles import SST, Box
from seafront.queries.baseline import Baseline
from tests.support import commands
from tests.support.daily_maps import daily_maps, sea
from tests.support.pipeline import Pipeline

# From 35.4 to 36.6 N, and either side of the edge of a tile at 70 W.
BOX = Box(2670, 5470, 60, 60)
SEA = sea(BOX.lat, BOX.lon)
# How much warmer than SEA each day is. The first has cloud in the west, and the last is an analysis.
WARMER_K = {"2026-01-30": 0, "2026-01-31": 1, "2026-03-01": 5, "2026-03-02": 6}
CLOUD = np.broadcast_to(np.arange(60) < 20, BOX.shape)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("periods")
    files = [
        daily_maps(
            folder / f"{day}.nc", [day], lat=BOX.lat, lon=BOX.lon, cloud=CLOUD & (warmer == 0), bias_k=warmer,
            processing_level="L4" if warmer == 6 else "L3S",
        )
        for day, warmer in WARMER_K.items()
    ]  # fmt: skip
    return Pipeline(folder / "store").feed(*files, close="all").volume.root


def test_the_mean_is_that_of_the_nights_and_counts_the_analyses(store):
    mean, nights = seafront.mean(store), seafront.open_store(store)[SST].astype(float)
    assert mean.lon.equals(nights.lon) and mean.lat.equals(nights.lat)
    np.testing.assert_allclose(mean[SST], nights.mean("time"), atol=1e-4)
    np.testing.assert_allclose(mean.sst_standard_deviation, nights.std("time", ddof=1), atol=1e-4)
    assert (mean.night_count == 4 - CLOUD).all() and (mean.estimate_count == 1).all()
    assert "1 of its 4 maps are another producer's analysis" in mean.comment
    measured = seafront.mean(store, measured_only=True, area="-70.1,35.9,-69.9,36.1")
    np.testing.assert_allclose(measured[SST], SEA[25:35, 25:35] + 2, atol=0.01)
    assert not measured.estimate_count.any() and "analysis" not in measured.comment


def test_by_month_each_month_of_the_period_has_a_step(store):
    mean = seafront.mean(store, by="month", end="2026-03-01")
    assert list(mean.indexes["time"]) == list(pd.date_range("2026-01", periods=3, freq="MS"))
    np.testing.assert_allclose(mean[SST], [SEA + np.where(CLOUD, 1, 0.5), SEA * np.nan, SEA + 5], atol=0.01)
    assert (mean.sst_standard_deviation.notnull() == (mean.night_count > 1)).all()


def test_a_point_in_an_analysis_is_estimated_and_a_daily_map_serves_its_whole_day(store):
    times = ["2026-03-01T00:30Z", "2026-03-01T23:30Z", "2026-03-02T12:00Z"]
    table = pd.DataFrame({"time": times, "lat": 36.3, "lon": -70.0})
    found = seafront.extract(store, table)
    assert list(found.sst_kind) == ["measured", "measured", "estimated"] and found.sst_c[0] == found.sst_c[1]
    assert (found.sst_source[2], found.front_kind[2]) == ("analysis", "inferred") and pd.isna(found.look_time[2])
    assert seafront.extract(store, table, measured_only=True).why_empty[2] == "not measured: the night is an analysis"


def test_a_store_with_no_area_tells_cloud_from_land_and_from_sea_that_it_never_covers(store):
    found = seafront.extract(store, pd.DataFrame({"lat": 36, "lon": [-70.5, -79, -72, -40]}), end="2026-01-30")
    outside = "outside the area of the store's nights"
    assert list(found.why_empty) == ["cloud, or no pass", "on land or its shore", outside, outside]


def test_a_mean_refuses_a_lost_tile_and_too_many_cells(store, tmp_path):
    with pytest.raises(seafront.InputError, match="more than the limit of 30,000,000 cells"):
        seafront.mean(store, area="-180,-90,180,90", progress=pytest.fail)
    with pytest.raises(seafront.InputError, match="has only analyses"):
        seafront.mean(store, start="2026-03-02", measured_only=True)
    with pytest.raises(seafront.InputError, match="no clear SST in that period and region"):
        seafront.mean(store, area="hawaii")
    (shutil.copytree(store, tmp_path / "store") / f"l3s.zarr/2026-01-31/{SST}/0.5.11").unlink()
    with pytest.raises(seafront.InputError, match="2026-01-31: has lost the SST of tile r05c11"):
        seafront.mean(tmp_path / "store")


def test_an_anomaly_takes_the_mean_of_its_own_month(store):
    monthly = seafront.mean(store, by="month")
    night = seafront.anomaly(store, monthly, night="2026-01-30", area="-70.6,35.4,-69.4,36.6").isel(time=0)
    np.testing.assert_allclose(night.sst_anomaly, np.where(CLOUD, np.nan, -0.5), atol=0.011)
    assert night.estimated.max() == 0 and seafront.anomaly(store, monthly, night="2026-03-02").estimated.min() == 1
    with pytest.raises(seafront.InputError, match="has no value for 2026-03-01"):
        seafront.anomaly(store, monthly[SST].isel(time=1), night="2026-03-01")


def test_the_anomaly_of_the_latest_view_is_an_estimate_with_its_error(store):
    view = seafront.anomaly(store, seafront.mean(store, start="2026-01-31", end="2026-01-31"))
    assert view.estimated.min() == 1 and view.analysis_error.min() > 0
    assert view.sst_anomaly.count() > 3000 and 3.9 < view.sst_anomaly.mean() < 5.1


def _dated(units, values, **more):
    return {"time": ("time", values, {"units": units, **more})}


MONTHS = np.arange(12)
STEPS = {
    "month": ({"month": MONTHS + 1}, 3),
    "some months": ({"month": [4, 9]}, 0),
    "year 0": (_dated("hours since 0000-01-01 00:00:00", 366 + 730.485 * MONTHS), 3),
    "year 1": (_dated("days since 1-1-1", np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])), 3),
    "months since": (_dated("months since 1955-01-01", MONTHS + 372.5), 3),
    "360 days": (_dated("days since 2000-01-01", 30 * MONTHS + 15, calendar="360_day"), 3),
    "two years": ({"time": pd.date_range("2001-01", periods=24, freq="MS")}, (3 + 15) / 2),
    "days": ({"time": pd.date_range("1985-01-01", periods=365)}, 112),
    "day of the year": ({"dayofyear": np.arange(1, 367)}, 112),
    "seasons": ({"season": ["DJF", "JJA", "MAM", "SON"]}, 2),
    "numbered": ({"step": MONTHS}, 3),
}


@pytest.mark.parametrize(("steps", "wanted"), STEPS.values(), ids=STEPS)
def test_a_climatology_gives_the_map_of_the_time_of_year(steps, wanted, tmp_path):
    lat, lon, [name] = np.arange(-85, 90, 10), np.arange(5, 360, 10), steps
    file = xarray.Dataset(coords={"latitude": lat, "longitude": lon, "depth": [0, 10], **steps})
    warmer = xarray.DataArray(np.arange(file.sizes[name]) / 100, dims=name)
    sst = warmer + 10 - file.depth + file.latitude / 10 + file.longitude / 100
    file.assign(t_an=sst.assign_attrs(units="degC"), t_sd=sst * 0).to_netcdf(tmp_path / "usual.nc")
    found = Baseline.open(tmp_path / "usual.nc").at(pd.Timestamp("2026-04-23").date(), Axes(*np.array([[32.0], [-72]])))
    assert found.item() == pytest.approx(273.15 + 10 + 3.2 + 2.88 + wanted / 100, abs=1e-3)


def test_a_baseline_that_cannot_serve_is_refused(store, tmp_path):
    def refused(cause, against):
        with pytest.raises(seafront.InputError, match=cause):
            seafront.anomaly(store, against, night="2026-03-01")

    usual = seafront.mean(store)[SST]
    refused("has no map for March", usual.expand_dims(month=[1, 2]))
    refused("which time of year", usual.expand_dims(member=5))
    refused("its values are around", (usual - 273).assign_attrs(units="K"))
    refused("not those of a temperature", usual.assign_attrs(units="mg m-3"))
    refused("choose with --variable: a, b", xarray.Dataset({"a": usual.drop_attrs(), "b": usual.drop_attrs()}))
    (tmp_path / "usual.nc").write_text("no")
    refused("usual.nc: cannot be read", tmp_path / "usual.nc")


def test_the_climatology_counts_steep_gradients_and_lines_apart(store):
    monthly = seafront.climatology(store, composites=True, by="month", resolution=0.02)
    assert list(monthly.month) == [1, 3] and list(monthly.estimate_count.max(["lat", "lon"])) == [0, 1]
    measured = seafront.climatology(store, composites=True, start="2026-03-01", resolution=0.02, measured_only=True)
    fronts = xarray.load_dataset(store / "fronts/2026-03-01/2026-03-01-L3S-fronts.nc").isel(time=0)
    assert measured.front_line_frequency.sum() == fronts.front_line.sum() > 0
    assert measured.steep_gradient_frequency.sum() == (fronts.grad_mag >= 0.1).sum() > 2 * fronts.front_line.sum()
    assert measured.front_frequency.equals(measured.steep_gradient_frequency) and not measured.estimate_count.any()


def test_an_animation_has_a_dated_frame_for_each_night_on_one_scale(store, tmp_path):
    assert seafront.animate(store, tmp_path / "sea.gif", start="2026-01-31", every=2) == 2
    with Image.open(tmp_path / "sea.gif") as gif:
        cold, warm = (np.array(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(gif))
        assert gif.info["loop"] == 0
    differs = (cold != warm).any(axis=2)
    assert differs[:40].any() and differs[100:-150, 100:-150].mean() > 0.5  # the date, and the sea
    assert not differs[100:, -90:].any()  # the colour bar
    many = seafront.mean(store)[SST].expand_dims(time=pd.date_range("2020", periods=1001))
    with pytest.raises(seafront.InputError, match="1,001 frames are more than the limit"):
        seafront.animate(many, tmp_path / "many.gif")


def test_the_commands_write_a_mean_and_an_anomaly_against_it(store, tmp_path):
    mean, anomaly = tmp_path / "mean.nc", tmp_path / "anomaly.nc"
    said = commands.seafront("mean", "--store", store, "--from", "2026-03-01", "--by", "month", "-o", mean, "--png")
    assert "2 night(s), 2026-03-01 to 2026-03-02; 1 from an analysis, not measured" in said.stdout
    said = commands.seafront("anomaly", "--store", store, "--night", "2026-03-01", "--against", mean, "-o", anomaly)
    assert "3,600 measured cells, on average -0.50 K" in said.stdout
    assert xarray.load_dataset(anomaly).sst_anomaly.units == "K" and (tmp_path / "mean-sst-2026-03.png").exists()
