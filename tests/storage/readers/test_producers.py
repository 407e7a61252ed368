"""The table of producers: a new one is one row, files may mix conventions, and the docs list them all."""

import re
from pathlib import Path

import numpy as np
import pytest

import seafront
from storage.readers.file_source import open_source
from storage.readers.images import Flags
from storage.readers.options import ReadOptions
from storage.readers.producers import table
from storage.readers.producers.producer import CloudMask, Producer, Screening
from tests.support.granules import FIRST_PASS, Contents, Stored

SST = "sea_surface_temperature"
DOCS = Path(__file__).parents[3] / "docs"

TOY = Producer(
    name="Toy",
    recognised_by=("toy_sky",),
    cloud=CloudMask("toy_sky", lambda images, name, options: Screening(clear=images.stored(name) == 7)),
    land_or_ice=Flags("toy_surface", bits=1),
    sst=("toy_temperature",),
    anomaly=("toy_anomaly",),
    aliases={"toy_11": "brightness_temperature_11um"},
    start=("toy_start",),
    platform=("toy_satellite",),
)


def scene_of(path):
    with open_source(path, ReadOptions()) as source:
        return source.scene(layers=["brightness_temperature_11um"])


def image_like(file, values, **attributes):
    return Stored(file[SST].dimensions, np.broadcast_to(values, file[SST].values.shape).astype("i2"), attributes)


def as_toy(file):
    variables = {
        "lat": file["lat"],
        "lon": file["lon"],
        "toy_temperature": file[SST],
        "toy_anomaly": file["dt_analysis"],
        "toy_11": file["brightness_temperature_11um"],
        "toy_sky": image_like(file, np.where(file["quality_level"].values == 5, 7, 3)),
        "toy_surface": image_like(file, file["l2p_flags"].values & 2 != 0),
    }
    del file[SST].attributes["standard_name"]
    return Contents(variables, {"toy_start": FIRST_PASS.isoformat(), "toy_satellite": "Suomi-NPP"})


def test_one_row_makes_a_new_producers_files_readable(granule, tmp_path, monkeypatch):
    path, expected = as_toy(Contents.of(granule)).save(tmp_path / "toy.nc"), scene_of(granule)
    with pytest.raises(seafront.InputError, match="holds no SST"):
        scene_of(path)

    monkeypatch.setattr(table, "PRODUCERS", (*table.PRODUCERS, TOY))
    toy = scene_of(path)
    assert (toy.origin.start, toy.origin.platform) == (FIRST_PASS, "NPP")
    assert toy.clear.any() and not toy.clear.all() and toy.land_or_ice.any()
    for part in ("values", "clear", "land_or_ice", "reference", "layers"):
        np.testing.assert_equal(getattr(toy, part), getattr(expected, part))
    assert seafront.fronts(path, tmp_path / "fronts.nc")["valid_pixels"] > 0.5 * expected.usable.sum()


def test_of_mixed_conventions_the_first_cloud_mask_counts_and_land_adds_up(granule, tmp_path):
    file, expected = Contents.of(granule), scene_of(granule)
    top = np.arange(len(expected.values))[:, None] < 10
    file.variables["qual_sst"] = image_like(file, 4)
    file.variables["l2_flags"] = image_like(file, top, flag_masks=np.int16([1]), flag_meanings="LAND")
    # Cloud, land and invalid everywhere, all of which goes unread where there is a quality level.
    file.variables["acspo_mask"] = image_like(file, 128 | 4 | 1)
    mixed = scene_of(file.save(tmp_path / "mixed.nc"))
    np.testing.assert_array_equal(mixed.values, expected.values)
    np.testing.assert_array_equal(mixed.clear, expected.clear)
    np.testing.assert_array_equal(mixed.land_or_ice, expected.land_or_ice | top)

    del file.variables["quality_level"]
    acspo = scene_of(file.save(tmp_path / "acspo.nc"))
    assert not acspo.clear.any() and acspo.land_or_ice.all() and np.isnan(acspo.values).all()


def test_the_docs_table_of_inputs_agrees_with_the_producers():
    section = (DOCS / "inputs.md").read_text().partition("## Producers")[2].partition("\n## ")[0]
    rows = [line.strip("| ").split(" | ") for line in section.splitlines() if line.startswith("| ")][1:]
    assert [row[0] for row in rows] == [producer.name for producer in table.PRODUCERS]
    for producer, row in zip(table.PRODUCERS, rows, strict=True):
        recognised_by, fields, cloud, land = (tuple(re.findall("`(.+?)`", cell)) for cell in row[1:])
        assert recognised_by == producer.recognised_by
        assert fields == (*producer.sst, *producer.chlorophyll)
        assert cloud[:1] == ((producer.cloud.variable,) if producer.cloud else ())
        assert land == ((producer.land_or_ice.variable,) if producer.land_or_ice else ())
