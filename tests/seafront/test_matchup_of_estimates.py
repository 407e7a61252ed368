"""An estimate is never paired as a measurement, in the store that made it or in one that is given its file."""

import numpy as np
import pandas as pd
import pytest
import xarray

import seafront
from tests.support.foggy_looks import BOX, EDDY, MIDNIGHT, disc, l3u_file, look
from tests.support.granules import Contents, small_granule
from tests.support.pipeline import Pipeline

# A thin ring along the eddy's rim, as a mask that takes a front for cloud leaves.
GAP = disc(EDDY, 19) & ~disc(EDDY, 17)
REGION = f"{BOX.lon[0] - 0.01:.2f},{BOX.lat[-1] - 0.01:.2f},{BOX.lon[-1] + 0.01:.2f},{BOX.lat[0] + 0.01:.2f}"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("estimates")
    granule = l3u_file(folder, look(cloud=GAP, restored_fraction=0))
    return Pipeline(folder / "store", {"latest_regions": [REGION]}).feed(granule, close="all").volume.root


def files_with_estimates(store):
    for path in sorted(store.rglob("*.nc")):
        with xarray.open_dataset(path) as file:
            if "filled" in file and (file["filled"] == 1).any():
                yield path


def paired(store, folder):
    """The pairs of a buoy in every cell of the gap, and of one outside it, each with only its own cell."""
    cells = {"in the gap": np.argwhere(GAP), "outside": [(5, 5)]}
    rows = [
        (f"{where} {row} {column}", MIDNIGHT.isoformat(), BOX.lat[row], BOX.lon[column], 16)
        for where, places in cells.items()
        for row, column in places
    ]
    pd.DataFrame(rows, columns=["buoy", "time", "lat", "lon", "sst"]).to_csv(folder / "buoys.csv", index=False)
    seafront.matchup(store, folder / "buoys.csv", pairs=folder / "pairs.csv", max_km=0.5, max_minutes=1440)
    pairs = pd.read_csv(folder / "pairs.csv")
    return set(pairs.loc[pairs["cell"] != "filled", "platform"])


def test_buoys_under_a_stores_estimates_get_no_measured_cell(store, tmp_path):
    assert {path.relative_to(store).parts[0] for path in files_with_estimates(store)} >= {"fronts", "l3s", "latest"}
    assert paired(store, tmp_path) == {"outside 5 5"}


def test_nor_do_they_when_the_files_of_those_estimates_are_taken_in_as_granules(store, tmp_path):
    again = Pipeline(tmp_path / "store", stages=("mask", "grid", "collate"))
    again.feed(*files_with_estimates(store), close="all")
    assert paired(again.volume.root, tmp_path) == {"outside 5 5"}


def test_the_estimates_in_a_swath_are_not_restored_as_clear_sky(tmp_path):
    """A swath's fronts file has them, just where the SST Pattern Test looks for sea that was taken for cloud."""
    seafront.mask(granule := small_granule(tmp_path), tmp_path / "first.nc")
    file, restored = Contents.of(granule), Contents.of(tmp_path / "first.nc")["spt_restored"]
    file.variables["filled"] = restored
    seafront.mask(file.save(tmp_path / "estimates.nc"), tmp_path / "second.nc")
    estimated, clear = restored.values == 1, Contents.of(tmp_path / "second.nc")["clear_sky"].values == 1
    assert estimated.any() and clear.any() and not (estimated & clear).any()
