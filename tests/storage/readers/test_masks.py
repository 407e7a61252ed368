"""Masks are found by CF's attributes and then by name, and the lack of one is never silent."""

import numpy as np
import pytest

import seafront
from storage.store.products import MASKED
from tests.support.granules import Contents, Stored
from tests.support.pipeline import Pipeline
from tests.support.scenes import SST, scene_and_notes, scene_of


@pytest.fixture
def bare(granule):
    """A granule without its quality level, and where that said cloud."""
    file = Contents.of(granule)
    return file, file.variables.pop("quality_level").values != 5


def flags(file, values, words="", **attributes):
    return Stored(file[SST].dimensions, values, attributes | ({"flag_meanings": words} if words else {}))


@pytest.mark.parametrize(
    ("clear", "cloudy", "words", "attributes"),
    [
        (1, 4, "good probably_good bad", {"flag_values": np.int8([1, 2, 4])}),
        (1, 2, "good probably_good bad", {"flag_values": "1b, 2b, 4b"}),
        (3, 2, "cloudy probably_cloudy probably_clear confident_clear", {"flag_values": np.int8([0, 1, 2, 3])}),
        (0, 1, "sea, cloud, land", {"flag_values": np.int8([0, 1, 2])}),
        (0, 1, "cloud free, thin cloud", {"flag_values": np.int8([0, 1])}),
        (7, -1, "no_cloud cloud", {"flag_values": np.int8([7, 9]), "_FillValue": np.int8(-1)}),
        (1, -127, "day CLOUD", {"flag_masks": np.uint8([1, 128])}),
        (3, 1, "day not_cloudy", {"flag_masks": np.int8([1, 2])}),
        (
            1,
            5,
            "day clear uncertain cloudy",
            {"flag_masks": np.int8([1, 6, 6, 6]), "flag_values": np.int8([1, 0, 2, 4])},
        ),
    ],
)
def test_any_flag_that_the_sst_names_is_read_by_its_words(clear, cloudy, words, attributes, bare, tmp_path):
    file, cloud = bare
    file.variables["status"] = flags(file, np.where(cloud, cloudy, clear).astype("i1"), words, **attributes)
    file.variables["quality_level"] = flags(file, np.full(cloud.shape, 5, "i1"))
    file[SST].attributes["ancillary_variables"] = "missing_variable /status"
    scene, notes = scene_and_notes(file.save(tmp_path / "flagged.nc"))
    np.testing.assert_array_equal(scene.clear, ~cloud[0])
    assert not notes


def test_a_land_mask_is_no_cloud_mask(bare, tmp_path):
    file, cloud = bare
    file.variables["surface"] = flags(file, cloud.astype("i1"), "water land", flag_values=np.int8([0, 1]))
    file[SST].attributes["ancillary_variables"] = "surface"
    scene = scene_of(file.save(tmp_path / "land.nc"))
    assert scene.clear is None and scene.land_or_ice[cloud[0]].all()


@pytest.mark.parametrize(
    ("second", "its_quality", "declared"),
    [
        (f"{SST}_4um", "quality_level_4um", False),
        (f"night_{SST}", "night_quality_level", False),
        (f"night/{SST}", "night/quality_level", False),
        ("sst_triple", "quality_level_sst_triple", False),
        ("retrieval_b", "quality_level_2", True),
    ],
)
def test_each_sst_is_screened_by_its_own_quality(second, its_quality, declared, granule, tmp_path):
    file = Contents.of(granule)
    named = {"ancillary_variables": its_quality} if declared else {}
    own = {
        second: Stored(file[SST].dimensions, file[SST].values, file[SST].attributes | named),
        its_quality: file["quality_level"],
    }
    file.variables["quality_level"] = flags(file, np.full(file[SST].values.shape, 5, "i1"))
    file.variables |= own
    path = file.save(tmp_path / "two.nc")
    assert scene_of(path, variable=f"/{SST}").clear.all()
    scene, notes = scene_and_notes(path, variable=second)
    np.testing.assert_array_equal(scene.clear, scene_of(granule).clear)
    assert not notes


def test_a_masked_file_remembers_which_sst_was_masked(granule, tmp_path):
    file = Contents.of(granule)
    file.variables[f"{SST}_4um"] = Stored(
        file[SST].dimensions, file[SST].values, file[SST].attributes | {"add_offset": 273.0}
    )
    settings = seafront.load_settings(overrides={"read.variable": f"{SST}_4um"})
    seafront.mask(file.save(tmp_path / "two.nc"), tmp_path / "masked.nc", settings=settings)
    second, first = scene_of(tmp_path / "masked.nc"), scene_of(tmp_path / "masked.nc", variable=SST)
    assert second.restored.any() and first.restored is None
    assert np.nanmean(first.values - second.values) == pytest.approx(0.15, abs=1e-3)
    np.testing.assert_allclose(second.reference, first.reference)
    assert (
        "has no quality of its own, so quality_level is used"
        in Contents.of(tmp_path / "masked.nc").attributes["seafront_notes"]
    )


def test_every_command_says_that_no_mask_was_recognised(bare, tmp_path, caplog):
    file, cloud = bare
    del file.variables["l2p_flags"], file.variables["true_cloud_cooling"]
    file.variables["cld_msk"] = flags(file, cloud.astype("i1"))
    path, said = (
        file.save(tmp_path / "odd.nc"),
        "no cloud mask was recognised, so Seafront's own is used; these look like one: cld_msk",
    )
    for command in (seafront.mask, seafront.fronts, seafront.grid, lambda path, out: seafront.collate([path], out)):
        caplog.clear()
        command(path, tmp_path / "out.nc")
        assert caplog.messages == [f"{path}: {said}"]
    [masked] = Pipeline(tmp_path / "store", stages=["mask"]).feed(path).catalog.products(MASKED)
    assert said in masked.facts.summary()


def test_olcis_flags_for_one_algorithm_do_not_screen_the_other(granule, tmp_path):
    file = Contents.of(granule)
    words = np.tile(np.uint64([2, 8, 2**40, 2**63]), (192, 48))
    meanings = {"flag_masks": np.uint64([2, 8, 2**40, 2**63]), "flag_meanings": "WATER CLOUD OC4ME_FAIL OCNN_FAIL"}
    chlorophyll = Stored(("nj", "ni"), np.zeros(words.shape), {"units": "lg(re mg.m-3)"})
    file.variables = {name: file[name] for name in ("time", "lat", "lon")}
    file.variables |= {"CHL_NN": chlorophyll, "CHL_OC4ME": chlorophyll, "WQSF": Stored(("nj", "ni"), words, meanings)}
    path = file.save(tmp_path / "olci.nc")
    assert scene_of(path, variable="CHL_NN").clear[0, :4].tolist() == [True, False, True, False]
    assert scene_of(path, variable="CHL_OC4ME").clear[0, :4].tolist() == [True, False, False, True]
