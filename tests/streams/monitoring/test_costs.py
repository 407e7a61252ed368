"""What looking at a store costs, counted in requests."""

from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

from storage.store.catalog import day_of
from storage.store.products import PRODUCTS
from storage.store.stac_index import update_index
from storage.store.summary import Summary, note_change
from storage.volumes.folder import Folder
from streams.monitoring.backlog import Backlog
from streams.monitoring.gauges import measure_catalog
from streams.monitoring.metrics import Metrics
from streams.monitoring.status import store_status
from tests.support.pipeline import Pipeline


class Counting(Folder):
    def __init__(self, root):
        super().__init__(root)
        self.requests = Counter()

    def read(self, key):
        self.requests["reads"] += 1
        return super().read(key)

    def entries(self, prefix):
        self.requests["listed"] += 1 + len(found := super().entries(prefix))
        return found

    def folders(self, prefix):
        self.requests["listed"] += 1 + len(found := super().folders(prefix))
        return found


def test_status_the_index_and_the_gauges_cost_the_same_in_a_store_a_hundred_times_as_large(night, tmp_path):
    pipeline = Pipeline(tmp_path).feed(night[0], close="all").index()
    products = [product for kind in PRODUCTS.values() for product in pipeline.catalog.products(kind)]

    def costs():
        volume, metrics = Counting(tmp_path), Metrics()
        note_change(volume, [(product.kind, day_of(product.name)) for product in products])
        done = store_status(volume, pipeline.settings.nights)["done"]
        update_index(volume)
        measure_catalog(volume, Backlog.of(volume), metrics)
        return (
            volume.requests,
            done["masked"],
            metrics.registry.get_sample_value("seafront_store_size_bytes", {"folder": "l2"}),
        )

    small, _, size = costs()
    assert size == sum(entry.size for entry in pipeline.volume.entries("l2"))
    for day in (date(2020, 1, 1) + timedelta(days=days) for days in range(99)):
        for product in products:
            name = product.name.replace("2025-06-15", f"{day}").replace("20250615", f"{day:%Y%m%d}")
            pipeline.catalog.mark_done(replace(product, name=name))
            note_change(pipeline.volume, [(product.kind, day)])
    pipeline.index()
    assert costs() == (small, 100, 100 * size)


def test_an_indexer_that_stalls_while_another_takes_over_does_not_put_the_summary_back(night, tmp_path, monkeypatch):
    pipeline = Pipeline(tmp_path, stages=["mask"]).index().feed(night[0])
    update = Summary.update

    def overtaken(summary, index):
        monkeypatch.undo()
        pipeline.feed(night[1]).index()
        update(summary, index)

    monkeypatch.setattr(Summary, "update", overtaken)
    assert store_status(pipeline.index().volume, pipeline.settings.nights)["done"]["masked"] == 2
