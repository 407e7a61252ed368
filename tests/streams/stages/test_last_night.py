"""Fog, quality and last night's evidence, through the real stages and commands."""

import json
import shutil
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import xarray

import seafront
from processors.evidence import EVIDENCE, Evidence
from processors.geometry.tiles import SST, Box, Tile, mosaic
from processors.l3s.collate import collate
from processors.l3s.night import Night
from seafront.queries.selection import Selection
from seafront.reports.restorals import count_verdicts
from storage.netcdf.variables import L3S_VARIABLES
from storage.store.products import L3S, L3S_TILE
from storage.store.tiled import L3sStore
from streams.monitoring.metrics import Metrics
from streams.monitoring.status import store_status
from streams.schemas import EVENTS
from tests.support.foggy_looks import BOX, EDDY, FOG, MIDNIGHT, disc, l3u_file, look
from tests.support.pipeline import Pipeline
from tests.support.stores import contents

pytestmark = pytest.mark.slow

LAST_NIGHT, TONIGHT = "2025-06-14", "2025-06-15"


@pytest.fixture
def files(tmp_path):
    """Two clear looks last night, and one foggy look tonight."""
    return [l3u_file(tmp_path, seen) for seen in (look(hours=-24), look("N20", -23), look(fog=FOG))]


def pipeline_in(store, overrides=None):
    return Pipeline(store, overrides, stages=("mask", "grid", "collate"))


def without_pending_fronts(pipeline):
    """No worker finds fronts here. Their events would tell the history, and hold back retention."""
    pipeline.volume.delete_tree("pending/fronts")
    return pipeline.volume


def night_file(pipeline, name=TONIGHT):
    return xarray.load_dataset(pipeline.volume.uri(pipeline.catalog.get(L3S, name).assets["data"].key))


def grade_at(dataset, cell):
    """Quality and evidence, or zeros where there is no SST."""
    return tuple(int(np.nan_to_num(dataset[name].values[0][cell])) for name in ("quality_level", EVIDENCE))


def test_last_nights_granules_may_come_in_any_order_and_however_late(files, tmp_path):
    first = pipeline_in(tmp_path / "first").feed(*files, close="all")
    tonight = night_file(first)
    assert (grade_at(tonight, EDDY), grade_at(tonight, FOG)) == ((5, Evidence.LAST_NIGHT), (0, 0))
    assert (tonight.last_night, tonight.revision) == (LAST_NIGHT, 1)
    expected = contents(without_pending_fronts(first).root)
    for index, order in enumerate(list(permutations(files))[1:]):
        pipeline = pipeline_in(tmp_path / str(index)).feed(*order[: index % 3], close="all")
        assert contents(without_pending_fronts(pipeline.feed(*order, close="all")).root) == expected


def test_closing_collates_again_only_if_the_tile_took_evidence_from_last_night(files, tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(
        "seafront.products.l3s.collate", lambda *a, **k: calls.append(k["last_night"]) or collate(*a, **k)
    )
    pipeline = pipeline_in(tmp_path).feed(files[0], close="all")
    assert calls == [None]
    pipeline.feed(files[2], close="all")
    assert [evidence is not None for evidence in calls[1:]] == [True, False]
    pipeline.feed(l3u_file(tmp_path, look(hours=24, eddy=None)), close="all")
    assert calls[3:] == [None], "a look with no restoral has no use for last night"


def test_a_late_granule_revises_the_next_night_and_no_later_one(files, tmp_path):
    tomorrow = l3u_file(tmp_path, look(hours=24))
    pipeline = pipeline_in(tmp_path / "store").feed(files[2], tomorrow, close="all")
    assert grade_at(night_file(pipeline), FOG) == (4, 0)
    pipeline.feed(files[0], close="all")
    assert (night_file(pipeline).revision, grade_at(night_file(pipeline), FOG)) == (2, (0, 0))
    assert night_file(pipeline, "2025-06-16").revision == 1
    assert [late["revised"] for late in store_status(pipeline.volume, pipeline.settings.nights)["late"]] == [[TONIGHT]]
    in_order = pipeline_in(tmp_path / "in order").feed(files[0], files[2], tomorrow, close="all")
    assert contents(without_pending_fronts(pipeline).root) == contents(without_pending_fronts(in_order).root)


def test_a_night_is_revised_alike_after_last_nights_looks_have_expired(files, tmp_path):
    late = l3u_file(tmp_path, look("N20", 1, cloud=disc(FOG, 30)))
    later = [l3u_file(tmp_path, look(hours=hours)) for hours in (48, 49, 72, 73)]
    pipeline = pipeline_in(tmp_path / "store", {"retention.l3u_days": 2, "retention.grace_hours": 0})
    without_pending_fronts(pipeline.feed(*files[:2], *later[:2], close="all"))
    pipeline.expire()
    assert pipeline.volume.folders("l3u.zarr") == ["2025-06-17"]
    pipeline.feed(files[2], close="all").feed(late, close="all")
    whole = pipeline_in(tmp_path / "whole").feed(*files, late, close="all")
    xarray.testing.assert_equal(night_file(pipeline), night_file(whole))
    assert grade_at(night_file(pipeline), FOG) == (0, 0)

    without_pending_fronts(pipeline.feed(*later[2:], close="all"))
    pipeline.expire()
    assert pipeline.volume.folders("windows/witnesses") == [TONIGHT, "2025-06-17", "2025-06-18"]


@pytest.mark.parametrize(
    ("box", "hours"), [(Box(2953, 2389, 100, 160), 0), (Box(5453, 17889, 100, 160), 4)], ids=["four tiles", "date line"]
)
def test_segments_that_cross_tiles_are_judged_as_in_an_untiled_collation(box, hours, tmp_path):
    """The tiles meet inside the fog, which tonight's other look sees on one side only."""
    east = np.broadcast_to(np.arange(160) > 108, BOX.shape)
    before = [look(name, hours - 24 + step, box=box, cloud=east) for step, name in enumerate(("NPP", "N20"))]
    tonight = [look("NPP", hours, fog=FOG, box=box), look("N20", hours + 1, box=box, cloud=east | disc(EDDY, 24))]
    pipeline = pipeline_in(tmp_path / "store").feed(
        *(l3u_file(tmp_path, seen) for seen in tonight + before), close="all"
    )
    parameters = pipeline.settings.collate
    untiled = collate(tonight, MIDNIGHT, parameters, last_night=collate(before, MIDNIGHT, parameters))
    assert np.isnan(untiled.layers[SST][50, 125])
    assert untiled.layers[EVIDENCE][EDDY] == Evidence.LAST_NIGHT

    windows = [w.facts for w in pipeline.catalog.products(L3S_TILE) if w.facts.granules[0].startswith("20250615")]
    assert len(windows) == 4
    store = L3sStore(pipeline.volume)
    tiled = mosaic((store.read(Night.named(w.night), Tile.named(w.tile)) for w in windows), box)
    np.testing.assert_allclose(tiled.layers[SST], untiled.layers[SST], atol=0.03)
    for name in ("quality_level", EVIDENCE):
        np.testing.assert_array_equal(tiled.layers[name], untiled.layers[name])
    for evidence, verdicts in untiled.restorals.items():
        assert {name: sum(w.restorals[evidence][name] for w in windows) for name in verdicts} == verdicts


def test_restorals_are_counted_once_however_often_a_window_is_rebuilt(files, tmp_path):
    pipeline, metrics = pipeline_in(tmp_path / "store"), Metrics()
    pipeline.dispatcher._observers = [metrics]
    pipeline.feed(*reversed(files), *files, close="all")
    filed = [pipeline.catalog.get(L3S, name).facts.restorals for name in (LAST_NIGHT, TONIGHT)]
    pipeline.feed(l3u_file(tmp_path, look("N21", 2)), close="all")
    assert night_file(pipeline).revision == 2
    for evidence, verdict in (("other_look", "confirmed"), ("last_night", "confirmed"), ("last_night", "refuted")):
        counted = metrics.registry.get_sample_value(
            "seafront_restorals_total", {"evidence": evidence, "verdict": verdict}
        )
        assert counted == sum(night[evidence][verdict] for night in filed) > 1000
    for kind in ("l3s", "l3s-tile"):
        event = EVENTS[kind][1].model_validate_json(pipeline.announced(kind)[-1].body)
        assert event.properties.restorals["other_look"]["refuted"] > 1000


def test_the_report_counts_a_night_once_though_its_halves_are_made_too(files, tmp_path):
    pipeline = pipeline_in(tmp_path / "store", {"nights.parts": "all,evening,morning"}).feed(*files, close="all")
    refuted = pipeline.catalog.get(L3S, TONIGHT).facts.restorals["last_night"]["refuted"]
    assert count_verdicts(Selection(pipeline.volume))["last_night"]["refuted"] == refuted > 1000


def test_the_collate_command_takes_last_night_and_agrees_with_the_service(files, tmp_path):
    before, output = tmp_path / "before.nc", tmp_path / "tonight.nc"
    seafront.collate(files[:2], before)
    result = seafront.collate(files[2:], output, night=TONIGHT, last_night=before)
    pipeline = pipeline_in(tmp_path / "store").feed(*files, close="all")
    xarray.testing.assert_equal(xarray.load_dataset(output), night_file(pipeline))
    assert result["restorals"] == pipeline.catalog.get(L3S, TONIGHT).facts.restorals
    with pytest.raises(seafront.InputError, match="is not last night's composite: it was seen 0 hours"):
        seafront.collate(files[2:], tmp_path / "again.nc", last_night=output)
    with pytest.raises(seafront.InputError, match="is an input"):
        seafront.collate(files[2:], before, last_night=before)


def test_a_composite_whose_every_cell_is_refuted_is_empty(tmp_path):
    before, fog = l3u_file(tmp_path, look(hours=-24)), l3u_file(tmp_path, look(fog=FOG, cloud=~disc(FOG, 10)))
    result = seafront.collate([fog], tmp_path / "l3s.nc", last_night=before)
    assert (result["cells"], result["restorals"]["last_night"]["refuted"]) == (0, disc(FOG, 10).sum())
    facts = pipeline_in(tmp_path / "store").feed(before, fog, close="all").catalog.get(L3S, TONIGHT).facts
    assert (facts.cells, facts.restorals) == (0, result["restorals"])


def as_an_earlier_release_wrote_it(pipeline):
    """No evidence, no witnesses and no counts, and every restored cell at quality 5."""
    import zarr

    root = without_pending_fronts(pipeline).root
    shutil.rmtree(root / "windows/witnesses", ignore_errors=True)
    for path in [*root.glob("l3u.zarr/*/2*"), *root.glob("l3s.zarr/2*")]:
        shutil.rmtree(path / EVIDENCE)
        group, cells = zarr.open_group(path, zarr_format=2, use_consolidated=False), np.s_[0, 2500:3000, 2500:3000]
        for name, value in (("quality_level", 5), ("l2p_flags", 0)):
            stored = group[name][cells]
            group[name][cells] = np.where(stored == L3S_VARIABLES[name].fill, stored, value)
        if tiles := json.loads(group.attrs.get("seafront_tiles", "{}")):
            group.attrs["seafront_tiles"] = json.dumps({t: [n for n in tiles[t] if n != EVIDENCE] for t in tiles})
        zarr.consolidate_metadata(path, zarr_format=2)
    for product in [*pipeline.catalog.products(L3S_TILE), *pipeline.catalog.products(L3S)]:
        facts = product.facts.model_copy(update={"restorals": None, "last_night": None})
        pipeline.catalog.mark_done(replace(product, facts=facts))


@pytest.mark.parametrize("close", [None, "all"], ids=["left open", "filed"])
def test_a_store_of_an_earlier_release_resumes_and_is_revised(close, files, tmp_path):
    old = pipeline_in(tmp_path / "store", {"collate.judge_restorals": False}).feed(*files, close=close)
    as_an_earlier_release_wrote_it(old)
    assert EVIDENCE not in xarray.open_zarr(tmp_path / "store/l3s.zarr" / TONIGHT)

    pipeline = pipeline_in(tmp_path / "store").feed(close="all")
    if not close:
        assert grade_at(night_file(pipeline, LAST_NIGHT), EDDY) == (5, Evidence.OTHER_LOOK)
        assert grade_at(night_file(pipeline), FOG) == (0, 0)
    late = l3u_file(tmp_path, look("N20", 1, cloud=disc(FOG, 30)))
    revised = night_file(pipeline.feed(late, close="all"))
    assert revised.revision == 2
    xarray.testing.assert_equal(revised, night_file(pipeline_in(tmp_path / "new").feed(*files, late, close="all")))
    group = xarray.open_zarr(tmp_path / "store/l3s.zarr" / TONIGHT)
    assert group[EVIDENCE][0, BOX.row + EDDY[0], BOX.column + EDDY[1]] == Evidence.OTHER_LOOK | Evidence.LAST_NIGHT
    assert not pipeline.volume.entries("dead-letters")
