"""A sensor is known by its flags and its geometry as well as by its name, and a setting can declare one."""

import pytest

import seafront
from storage.readers.file_source import open_source
from tests.support.granules import Contents
from tests.support.scenes import scene_of


@pytest.mark.parametrize("sensor", ["MWRI", "VIIRS", ""])
def test_microwave_is_known_by_its_flag(sensor, granule, tmp_path):
    file = Contents.of(granule)
    file.attributes["sensor"] = sensor
    assert not scene_of(file.save(tmp_path / "infrared.nc")).sensor.microwave
    file["l2p_flags"].values |= 1
    assert "microwave" in seafront.mask(file.save(tmp_path / "flagged.nc"), tmp_path / "masked.nc")["restoral"]
    seafront.grid(tmp_path / "masked.nc", tmp_path / "l3u.nc")
    assert scene_of(tmp_path / "l3u.nc").sensor.microwave or sensor == "VIIRS"


def test_the_rows_in_a_scan_of_an_unlisted_sensor_are_found_from_its_bow_tie(granule, tmp_path):
    file = Contents.of(granule)
    file.attributes["sensor"] = "Some New Imager"
    assert scene_of(file.save(tmp_path / "new.nc")).sensor.rows_per_scan == 16


def test_a_setting_declares_a_sensor_and_a_platform(granule, tmp_path, monkeypatch):
    file = Contents.of(granule)
    file.attributes |= {"sensor": "Imagers > MERSI-2", "platform": "Fengyun 3D"}
    (tmp_path / "s.toml").write_text(
        '[read.sensors.MERSI]\nrows_per_scan = 10\n[read.platforms]\nFY3D = ["Fengyun-3D"]'
    )
    monkeypatch.setenv("SEAFRONT_READ__SENSORS__MERSI__NOISE_K", "0.2")
    settings = seafront.load_settings(tmp_path / "s.toml")
    with open_source(file.save(tmp_path / "mersi.nc"), settings.read) as source:
        assert "-FY3D-MERSI-" in source.granule_id
        assert (source.origin().instrument.rows_per_scan, source.origin().instrument.noise_k) == (10, 0.2)
    assert seafront.grid(tmp_path / "mersi.nc", tmp_path / "l3u.nc", settings=settings)["cells"]


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("read.sensors.MERSI.row_per_scan", 10, "did you mean read.sensors.MERSI.rows_per_scan"),
        ("read.sensors.MERSI.rows_per_scan", 0, "rows_per_scan must be from 1 to 40"),
        ("read.platforms.a/b", "x", "may have only 16 letters and digits"),
    ],
)
def test_a_wrong_declaration_is_refused(key, value, cause):
    with pytest.raises(seafront.InputError, match=cause):
        seafront.load_settings(overrides={key: value})
