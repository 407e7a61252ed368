"""A new stage is one module and one row, with one more row if it makes a new kind of product."""

import json
import os
import shutil
from pathlib import Path

import pystac
import pytest

from storage.store.products import PRODUCTS
from streams.pipeline import COLLATE, STAGES, leading_to, upstream_first
from tests.support.commands import LEAN, seafront, serving
from tests.support.granules import NIGHT

ROOT = Path(__file__).parents[2]
TOY_MODULE = """
import time

from storage.store.catalog import asset_key, put_asset
from storage.store.facts import DerivedFacts
from storage.store.products import SIZES
from streams.stages.context import Outcome


def run(context, message):
    parent = context.product_in(message)
    if (done := context.catalog.get(SIZES, parent.name)) and done.version == parent.version:
        return Outcome(found=[done])
    time.sleep(1)  # so that a batch that does not wait for this stage ends without it
    with context.volume.scratch() as scratch:
        (scratch / "size").write_text(str(parent.assets["data"].size))
        asset = put_asset(context.volume, asset_key(SIZES, f"{parent.name}.txt"), scratch / "size")
    product = parent.derive(SIZES, DerivedFacts(made_from=parent.kind.name), {"data": asset})
    context.catalog.mark_done(product)
    return Outcome(made=[product])
"""
TOY_STAGE = '    Stage("size", takes=(products.FRONTS,), makes=(products.SIZES,)),\n'
TOY_PRODUCT = 'SIZES = ProductKind("size", facts.DerivedFacts, "sizes", "maps_days", "sizes.ready", noun="sizes")\n'


@pytest.fixture(scope="module")
def with_toy_stage(tmp_path_factory):
    """The environment of a copy of the service that has the toy stage."""
    copy = tmp_path_factory.mktemp("extended")
    for package in ("streams", "storage"):
        shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "streams/stages/size.py").write_text(TOY_MODULE)
    # The stage goes before those that feed it, to show that the table's order does not matter.
    for file, row, before in (
        ("streams/pipeline.py", TOY_STAGE, "    INTAKE,\n"),
        ("storage/store/products.py", TOY_PRODUCT, "MAPS = ProductKind("),
    ):
        (copy / file).write_text((copy / file).read_text().replace(before, row + before))
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (copy, ROOT))), "PYTHONSAFEPATH": "1"}


@pytest.mark.slow
def test_a_toy_stage_is_run_awaited_counted_indexed_repaired_and_announced(with_toy_stage, night, tmp_path):
    store = tmp_path / "store"
    done = seafront("run", night[0], "--store", store, *LEAN, env=with_toy_stage)
    assert "2 sizes" in done.stdout
    fronts = store / "fronts" / NIGHT / f"{NIGHT}-L3S-fronts.nc"
    assert (store / "sizes" / NIGHT / f"{NIGHT}-L3S.txt").read_text() == str(fronts.stat().st_size)
    assert "./size.json" in [link["href"] for link in json.loads((store / "catalog/catalog.json").read_text())["links"]]

    size = store / "sizes" / NIGHT / f"{NIGHT}-L3S.txt"
    item = pystac.Item.from_file(store / "catalog/size" / NIGHT / f"{NIGHT}-L3S.json")
    assert [parent.id for parent in item.get_derived_from()] == [f"{NIGHT}-L3S-fronts"]
    size.unlink()
    min(store.glob(f"catalog/size/{NIGHT}/*NPP*")).unlink()
    repaired = seafront("verify", "--repair", "--store", store, *LEAN, env=with_toy_stage).stdout
    assert "size: it has not been made; repaired" in repaired and size.exists()

    with serving(tmp_path, *LEAN, env=with_toy_stage) as service:
        service.ready()
        seafront("submit", night[1], "--store", store, env=with_toy_stage)
        assert service.idle_with(size=3)["pending"]["size"] == 0
        assert service.metric("seafront_product_latency_seconds_count", product="size") == 1
        assert service.metric("seafront_granules_total", stage="size", outcome="done") >= 1
        assert service.metric("seafront_store_size_bytes", folder="sizes") > 0
        event = seafront("tail", "sizes.ready", "--from-start", "-n", 1, "--store", store, env=with_toy_stage)
        assert json.loads(event.stdout)["properties"]["seafront:from"] == "fronts"


def test_each_stage_comes_after_those_that_feed_it():
    order = upstream_first()
    assert set(order) == set(STAGES.values())
    for index, stage in enumerate(order):
        assert leading_to(stage) <= set(order[: index + 1])
    assert {stage.name for stage in leading_to(COLLATE)} == {"mask", "grid", "collate"}


def test_every_kind_of_product_is_made_by_some_stage_and_announced_to_those_that_take_it():
    assert {kind for stage in STAGES.values() for kind in stage.makes} == set(PRODUCTS.values())
    assert all(kind.topic for stage in STAGES.values() for kind in stage.takes)
