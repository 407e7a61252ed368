"""The quality of gridded cells, from the masked L2 to the commands that read grids."""

from dataclasses import replace

import numpy as np
import pytest
import xarray

import seafront
from benchmarks.model_scenes import swath_of
from processors.evidence import EVIDENCE, Evidence
from processors.flags import NO_PRODUCER_MASK_FLAG, UNCONFIRMED_FLAG
from processors.geometry.tiles import SST, enclosing, mosaic
from processors.l3u.gridding import grid_scene
from processors.l3u.parameters import GridParameters
from storage.readers.file_source import open_source
from storage.readers.options import ReadOptions
from storage.writers.masked import writing_masked
from tests.support.foggy_looks import EDDY, FOG, l3u_file, look
from tests.support.granules import Contents, small_granule


def gridded(evidence, *, own_mask=False):
    """A flat sea whose first 60 columns are restored, with the `evidence` of each third of them."""
    swath = swath_of(lambda east, north: 290 + 0 * east, columns=range(1540, 1660))
    columns = np.broadcast_to(np.arange(120), swath.values.shape)
    bits = np.array([*evidence, 0, 0, 0], np.float32)[columns // 20]
    swath = replace(swath, clear=columns >= 0, restored=columns < 60, own_mask=own_mask, layers={EVIDENCE: bits})
    patches = list(grid_scene(swath, GridParameters()))
    layers = mosaic(patches, enclosing(patch.box for patch in patches)).layers
    return {name: layer[np.isfinite(layers[SST])] for name, layer in layers.items()}


def test_a_cell_with_any_unconfirmed_restored_pixel_is_4():
    cells = gridded([0, 0, 0])
    share = cells["restored_fraction"]
    assert ((share > 0) & (share < 0.5)).any()
    assert (cells["quality_level"] == np.where(share > 0, 4, 5)).all()
    assert (cells["l2p_flags"].astype(int) & UNCONFIRMED_FLAG == UNCONFIRMED_FLAG * (share > 0)).all()
    assert not cells[EVIDENCE].any()


def test_a_confirmed_cell_is_5_and_names_its_evidence():
    cells = gridded([Evidence.BANDS, Evidence.SECOND_RETRIEVAL, 0])
    pairs = set(zip(cells["quality_level"].tolist(), cells[EVIDENCE].tolist(), strict=True))
    assert pairs == {(5, 1), (5, 3), (5, 2), (4, 0), (5, 0)}
    assert ((cells["quality_level"] == 4) == ((cells["restored_fraction"] > 0) & (cells[EVIDENCE] == 0))).all()


def test_under_our_own_mask_only_a_wholly_confirmed_cell_is_5():
    cells = gridded([Evidence.BANDS] * 3, own_mask=True)
    assert (cells["quality_level"] == np.where(cells["restored_fraction"] == 1, 5, 4)).all()
    assert set(cells["quality_level"].tolist()) == {4, 5}


def test_evidence_goes_from_a_masked_file_to_its_l3u_and_l3s(tmp_path):
    with open_source(small_granule(tmp_path, side=64), ReadOptions()) as source:
        restored = np.isfinite(source.scene().values)
        evidence = (restored & (np.arange(64) < 32)).astype(np.int8) * np.int8(Evidence.SECOND_RETRIEVAL)
        masks = {"clear_sky": restored, "spt_restored": restored, EVIDENCE: evidence}
        with writing_masked(tmp_path / "masked.nc", source) as add:
            add(masks, {})
    seafront.grid(tmp_path / "masked.nc", tmp_path / "l3u.nc")
    seafront.collate([tmp_path / "l3u.nc"], tmp_path / "l3s.nc")
    l3u, l3s = (xarray.load_dataset(tmp_path / name) for name in ("l3u.nc", "l3s.nc"))
    assert min((l3u[EVIDENCE] == 2).sum(), (l3u.quality_level == 4).sum()) > 100
    assert ((l3u[EVIDENCE] == 2) == (l3u.quality_level == 5)).all()
    assert l3s[EVIDENCE].flag_meanings == "bands second_retrieval other_look last_night"
    for name in (SST, EVIDENCE, "quality_level", "l2p_flags"):
        xarray.testing.assert_equal(l3s[name], l3u[name])


@pytest.mark.parametrize("mask_first", [True, False])
def test_a_granule_with_no_mask_is_4_throughout_and_later_commands_keep_it(mask_first, tmp_path):
    file = Contents.of(small_granule(tmp_path, side=96))
    file.variables = {name: file[name] for name in (SST, "lat", "lon", "time")}
    granule = file.save(tmp_path / "bare.nc")
    if mask_first:
        seafront.mask(granule, granule := tmp_path / "masked.nc")
    cells = seafront.grid(granule, tmp_path / "l3u.nc")["cells"]
    assert seafront.collate([tmp_path / "l3u.nc"], tmp_path / "l3s.nc")["cells"] == cells > 200
    for name in ("l3u.nc", "l3s.nc"):
        product = xarray.load_dataset(tmp_path / name)
        assert (product.quality_level == 4).sum() == (product.l2p_flags >= NO_PRODUCER_MASK_FLAG).sum() == cells
        assert seafront.fronts(tmp_path / name, tmp_path / "fronts.nc")["valid_pixels"] > 50


def usable(path):
    with open_source(path, ReadOptions()) as source:
        return source.scene().usable


def test_only_the_quality_4_that_seafront_gave_is_read_as_clear(tmp_path):
    stated = np.full((100, 160), 5)
    stated[FOG], stated[50, 40] = 4, 3
    ours = l3u_file(tmp_path, look(quality_level=stated))
    assert (usable(ours) == (stated == 5)).all()

    file = Contents.of(ours)
    file["l2p_flags"].attributes["flag_meanings"] = "microwave land ice day twilight glint"
    theirs = usable(file.save(tmp_path / "theirs.nc"))
    assert (theirs[EDDY], theirs[0, 0]) == (False, True)


def test_a_grid_that_states_no_quality_is_4(tmp_path):
    file = Contents.of(l3u_file(tmp_path, look(eddy=None)))
    file.variables = {name: file[name] for name in (SST, "lat", "lon", "time")}
    seafront.grid(file.save(tmp_path / "bare.nc"), tmp_path / "l3u.nc")
    assert (xarray.load_dataset(tmp_path / "l3u.nc").quality_level == 4).all()
