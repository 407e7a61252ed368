import numpy as np
import pytest
from scipy import ndimage

import seafront
from benchmarks.model_scenes import swath_of
from storage.readers.reference import nearest_analysis, reference_at
from tests.support.granules import FIRST_PASS, Contents, Stored, sea


def analysis(path, field, *, day=0, lat=None, lon=None):
    lat = np.arange(-89.75, 90, 0.5) if lat is None else lat
    lon = np.arange(-179.75, 180, 0.5) if lon is None else lon
    variables = {
        "time": Stored(("time",), np.array([day + 0.5]), {"units": "days since 2025-06-15"}),
        "lat": Stored(("lat",), lat, {}),
        "lon": Stored(("lon",), lon, {}),
        "analysed_sst": Stored(("time", "lat", "lon"), field(*np.meshgrid(lat, lon, indexing="ij"))[None], {}),
    }
    return Contents(variables, {}).save(path)


@pytest.mark.parametrize("place", [(30, -60), (-40, 180), (10, 0)])
@pytest.mark.parametrize("axes", [{}, {"lon": np.arange(0.25, 360, 0.5)}, {"lat": np.arange(89.75, -90, -0.5)}])
def test_an_analysis_is_interpolated_to_the_pixels(place, axes, tmp_path):
    def field(lat, lon):
        return 288 + 0.2 * lat + 5 * np.sin(np.radians(3 * lon))

    swath = swath_of(lambda east, north: east, lat=place[0], lon=place[1])
    found = reference_at(
        swath.lat, swath.lon, nearest_analysis(analysis(tmp_path / "l4.nc", field, **axes), FIRST_PASS)
    )
    np.testing.assert_allclose(found, field(swath.lat, swath.lon), atol=0.005)


def test_a_folder_gives_its_nearest_day_and_none_that_is_stale(tmp_path):
    for name, day in (("a", -3), ("b", -1), ("c", 2)):
        analysis(tmp_path / name, lambda lat, lon: 290 + 0 * lat, day=day)
    (tmp_path / "a.md5").write_text("not netCDF")
    assert nearest_analysis(tmp_path, FIRST_PASS).path.name == "b"
    assert nearest_analysis(tmp_path, FIRST_PASS.replace(month=8)) is None


def test_a_granule_with_no_mask_and_no_reference_of_its_own_is_restored_against_an_l4(granule, tmp_path):
    file = Contents.of(granule)
    del file.variables["dt_analysis"], file.variables["quality_level"]
    l4 = analysis(
        tmp_path / "l4.nc",
        lambda lat, lon: ndimage.map_coordinates(sea().reference, sea().plane.locate(lat, lon), order=1, mode="mirror"),
        lat=np.arange(34, 38, 0.05),
        lon=np.arange(-126, -120, 0.05),
    )
    settings = seafront.load_settings(overrides={"reference": l4})
    facts = seafront.mask(file.save(tmp_path / "bare.nc"), tmp_path / "masked.nc", settings=settings)
    masked = Contents.of(tmp_path / "masked.nc")
    assert (facts["reference"], facts["first_mask"]) == ("l4.nc", "seafront")
    assert masked.attributes["seafront_first_mask"] == "seafront"
    restored = masked["spt_restored"].values == 1
    assert restored.sum() > 0.8 * seafront.mask(granule, tmp_path / "clean.nc")["pixels"]["night"]["restored"]
    assert (masked["true_cloud_cooling"].unpacked()[restored] >= 0.5).mean() < 0.03


def test_an_analysis_of_another_sea_is_refused(granule, data, tmp_path):
    settings = seafront.load_settings(overrides={"reference": next((data / "l4").glob("*hatteras*"))})
    with pytest.raises(seafront.InputError, match=r"erddap\.nc: does not cover this granule"):
        seafront.mask(granule, tmp_path / "masked.nc", settings=settings)


@pytest.mark.parametrize("command", [seafront.mask, seafront.grid])
def test_a_folder_with_no_recent_day_does_not_fall_back_in_silence(command, granule, tmp_path, caplog):
    (tmp_path / "l4").mkdir()
    analysis(tmp_path / "l4" / "old.nc", lambda lat, lon: 290 + 0 * lat, day=-30)
    command(granule, tmp_path / "out.nc", settings=seafront.load_settings(overrides={"reference": tmp_path / "l4"}))
    said = f"the reference {tmp_path / 'l4'} has no analysis within 7 days of 2025-06-15, so the granule's own is used"
    assert caplog.messages == [f"{granule}: {said}"]
    assert Contents.of(tmp_path / "out.nc").attributes["seafront_notes"] == said
