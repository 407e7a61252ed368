"""Old records are converted on reading, and an earlier release refuses a store that it would misread."""

import json

from storage.store.catalog import Catalog
from storage.store.granules import GRANULE_KINDS
from storage.store.opening import FORMAT_VERSION, format_of
from storage.store.products import PRODUCTS
from storage.volumes.folder import Folder
from streams.pipeline import STAGES
from streams.schemas import documents
from tests.release import archive


def test_each_product_has_parents_that_are_in_the_store_and_that_its_stage_takes(release):
    catalog = Catalog(Folder(release / "store"))
    for kind in set(PRODUCTS.values()) - set(GRANULE_KINDS):
        taken = {each for stage in STAGES.values() if kind in stage.makes for each in stage.takes}
        for product in catalog.products(kind):
            assert product.parents[0].kind in taken
            assert all(catalog.get(*parent) for parent in product.parents), product.id


def test_the_format_is_raised_if_the_records_or_the_stages_differ_from_those_of_the_last_release(tmp_path):
    root = archive.NEWEST.unpack(tmp_path)
    then = {path.name: json.loads(path.read_text()) for path in root.glob("schemas/*.schema.json")}
    now = {name: schema for name, schema in documents().items() if name.endswith(".schema.json")}
    assert format_of(Folder(root / "store")) < FORMAT_VERSION or then == now
