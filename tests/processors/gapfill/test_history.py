from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, sparse

from processors.gapfill import analogs
from processors.gapfill.drift import shifted
from processors.gapfill.history import History, extended
from processors.gapfill.parameters import FillParameters
from processors.geometry.axes import Axes

DAYS = [date(2025, 1, 1) + timedelta(days=day) for day in range(40)]


def three_patterns():
    rng = np.random.default_rng(0)
    return (290 + np.tensordot(rng.normal(size=(40, 3)), rng.normal(size=(3, 12, 15)), 1)).astype(np.float32)


def test_eofs_built_batch_by_batch_are_those_of_all_days_at_once():
    days = three_patterns()
    eofs = extended(None, zip(DAYS, days, strict=True), 3)
    flat = days.reshape(40, -1).astype(float)
    spreads = np.linalg.svd(flat - flat.mean(axis=0), compute_uv=False)[:3] / np.sqrt(flat.shape[1])
    np.testing.assert_allclose(np.linalg.norm(eofs.coefficients, axis=0), spreads, rtol=1e-3)
    np.testing.assert_allclose([eofs.on(day) for day in DAYS], days, atol=2e-3)


def test_a_history_keeps_its_latest_days_whole_and_takes_a_revision_of_them():
    days, parameters = three_patterns(), FillParameters(whole_days=4)
    history = History().with_days(zip(DAYS, days, strict=True), parameters)
    revised = history.with_days([(DAYS[-2], days[0]), (DAYS[-1] + timedelta(1), days[0] * np.nan)], parameters)
    assert sorted(revised.whole) == DAYS[-4:] and revised.days == DAYS
    assert (revised.whole[DAYS[-2]] == days[0]).all()


def test_a_state_goes_to_the_successors_of_its_analogs_but_not_over_a_missing_day():
    days = [*DAYS[:3], *DAYS[10:12]]
    matrix = analogs.transitions(np.array([[0.0], [5], [0.1], [9], [20]]), days, 1).toarray()
    assert matrix.argmax(axis=1).tolist() == [1, 2, 1, 4, 4]
    np.testing.assert_allclose(matrix.sum(axis=1), 1)


@given(st.integers(0, 99), st.lists(st.integers(1, 3), max_size=3))
def test_forward_backward_matches_a_sum_over_all_paths(seed, steps):
    rng = np.random.default_rng(seed)
    transition, emissions = rng.dirichlet(np.full(3, 0.3), 3), rng.normal(-900, 3, (len(steps) + 1, 3))
    daily, expected = (
        (1 - analogs._RANDOM_TRANSITION) * transition + analogs._RANDOM_TRANSITION / 3,
        np.zeros(emissions.shape),
    )
    for path in product(range(3), repeat=len(emissions)):
        moves = [np.linalg.matrix_power(daily, days)[path[at], path[at + 1]] for at, days in enumerate(steps)]
        expected[range(len(path)), path] += np.prod(moves) * np.exp((emissions[range(len(path)), path] + 900).sum())
    found = analogs.forward_backward(list(emissions), steps, sparse.csr_array(transition))
    np.testing.assert_allclose(found, expected / expected.sum(axis=1, keepdims=True), atol=1e-9)


def test_shifting_matches_scipy():
    values, *shift = np.random.default_rng(0).normal(0, 3, (3, 9, 11)).astype(np.float32)
    expected = ndimage.map_coordinates(values, np.indices(values.shape) - shift, order=1, mode="nearest")
    np.testing.assert_allclose(shifted(values, np.array(shift)), expected, atol=1e-4)


@pytest.mark.parametrize("west", [-70, 178])
def test_a_plane_survives_resampling_whichever_way_the_axes_run(west):
    source = Axes(np.arange(30, 34, 0.25), (west % 360) + np.arange(0, 4, 0.25))
    target = Axes(np.arange(35, 31, -0.1), west + np.arange(1, 3, 0.1))
    sampling = source.sampling(target)
    plane = (source.lat[:, None] + 2 * (source.lon % 360)).astype(np.float32)
    found = sampling.of(plane[np.ix_(*sampling.needed)])
    inside = target.lat < 33.76
    np.testing.assert_allclose(found[inside], target.lat[inside, None] + 2 * (target.lon % 360), atol=0.04)
    assert np.isnan(found[target.lat > 33.9]).all()
    assert source.sampling(Axes(target.lat, target.lon + 20)) is None
