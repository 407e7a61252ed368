import numpy as np
import pytest

from processors.geometry.deleted_pixels import fill_deleted


@pytest.mark.parametrize("step_km", [0.4, 0.8, 2])
def test_a_deleted_pixel_lies_on_the_weighted_line_through_its_neighbours(step_km):
    rng = np.random.default_rng(0)
    distance = np.cumsum(step_km * rng.uniform(0.5, 1.5, (60, 30)), axis=0, dtype=np.float32)
    values = (290 + rng.normal(size=distance.shape)).astype(np.float32)
    deleted = np.isin(np.arange(60) % 7, (2, 3))[:, None] & (rng.random(distance.shape) < 0.8)
    deleted[-3:] = False
    values[deleted | (rng.random(distance.shape) < 0.1)] = np.nan
    filled = values.copy()
    fill_deleted(filled, distance, deleted)

    np.testing.assert_array_equal(filled[~deleted], values[~deleted])
    for row, column in np.argwhere(deleted):
        kept = np.flatnonzero(~deleted[:, column])
        if np.isnan(values[[kept[kept < row][-1], kept[kept > row][0]], column]).any():
            assert np.isnan(filled[row, column])
            continue
        near = kept[(np.abs(kept - row) <= 4) & np.isfinite(values[kept, column])]
        x, y = distance[near, column].astype(float) - distance[row, column], values[near, column].astype(float)
        weights = np.exp(-x * x / 2)
        (variance, covariance), _ = np.cov(x, y, aweights=weights, ddof=0)
        line = np.average(y, weights=weights) - covariance / (variance + 1e-3) * np.average(x, weights=weights)
        assert filled[row, column] == pytest.approx(line, abs=2e-3)
