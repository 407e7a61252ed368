from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from benchmarks import validate_confidence as validation
from processors.confidence.fitting import train
from processors.confidence.labels import Correction, labels_of
from processors.confidence.model import BAND_37, BANDS, Components
from processors.confidence.parameters import TrainingParameters
from processors.confidence.samples import sample_granule
from processors.confidence.score import _interpolated, clear_sky_confidence
from processors.confidence.similarity import similarity
from processors.confidence.skill import skill_of
from processors.geometry.bowtie import scan_order
from processors.kernels import strips
from seafront.simulator.sky import Weather
from tests.support.granules import FIRST_PASS, observation

WEATHER, QUICK = Weather(ragged=0.2, thin=0.08, low=0.15), TrainingParameters(samples_per_granule=3000, kinds=2)
NOON, DAWN = 720, 295


def seen(seed, minutes=0, **changes):
    return observation(seed=seed, start=FIRST_PASS + timedelta(minutes=minutes), weather=WEATHER, side=128, **changes)


def sampled(scenes, parameters=QUICK, corrections=lambda scene: ()):
    samples = None
    for number, scene in enumerate(scenes):
        order = scan_order(scene.swath)
        labels = labels_of(scene.swath, scene.false_alarms, order, corrections(scene), 1)
        new = sample_granule(scene.swath, order, labels, number, parameters)
        samples = (samples or new[:0]).merged(new, parameters.max_samples)
    return samples


@cache
def model():
    return train(sampled([seen(seed, NOON * (seed % 2)) for seed in range(8)]), QUICK, simulated=True).model


@given(st.integers(0, 99), st.integers(1, 700))
def test_similarity_is_the_ratio_of_the_nearest_gaussians(seed, count):
    rng, classes, expected = np.random.default_rng(seed), [], []
    features = rng.normal(size=(4, count)).astype(np.float32)
    features[2, 0] = np.nan
    for _ in range(2):
        means, axes = rng.normal(size=(3, 4)), np.eye(4) + rng.uniform(-0.2, 0.2, (3, 4, 4))
        classes.append(Components(means, axes, np.log(np.abs(np.linalg.det(axes)))))
        kinds = [
            multivariate_normal(mean, np.linalg.inv(axis.T @ axis)) for mean, axis in zip(means, axes, strict=True)
        ]
        expected.append(np.max([np.atleast_1d(kind.logpdf(features.T)) for kind in kinds], axis=0))
    np.testing.assert_allclose(similarity(features, *classes), expected[0] - expected[1], atol=1e-3)


def test_the_calibration_curve_matches_numpy():
    values = np.append(np.random.default_rng(0).normal(0, 30, 5000), np.nan).astype(np.float32)
    knots, heights = np.float32([-40, -3, 0, 25]), np.float32([0.1, 0.1, 0.7, 1])
    np.testing.assert_allclose(_interpolated(values, knots, heights), np.interp(values, knots, heights), atol=1e-5)


@pytest.mark.parametrize("minutes", [0, DAWN, NOON])
def test_unseen_cloud_is_told_from_clear_sky_at_any_hour_and_out_of_the_sun_better_than_by_the_baseline(minutes):
    """At noon a model as small as this one is level with the baseline. `validate_confidence` compares a full one."""
    scenes = [seen(seed, minutes) for seed in (20, 21, 22)]
    clear = np.concatenate([~scene.cloud.ravel() for scene in scenes])
    main, baseline = (skill_of(validation.scores_of(scenes, model(), baseline=flag), clear) for flag in (False, True))
    assert main.auc > 0.85
    assert main.brier < 0.75 * clear.var()  # the variance is the score of a constant guess
    if minutes != NOON:
        assert 1 - main.auc < 0.7 * (1 - baseline.auc) and main.brier < baseline.brier


def test_every_pixel_with_sst_is_scored_whichever_bands_it_lacks_and_however_it_is_cut(monkeypatch):
    swath = seen(30).swath
    holes = np.random.default_rng(0).random((3, *swath.values.shape)) < 0.1
    swath = replace(
        swath,
        layers={band: np.where(hole, np.nan, swath.layers[band]) for band, hole in zip(BANDS, holes, strict=True)},
    )
    scores = clear_sky_confidence(swath, model())
    np.testing.assert_array_equal((scores >= 0) & (scores <= 1), np.isfinite(swath.values))
    monkeypatch.setattr(strips, "_STRIP_PIXELS", 2000)
    np.testing.assert_allclose(clear_sky_confidence(swath, model()), scores, atol=0.01)


def test_the_terminator_is_crossed_without_the_band_that_sees_sunlight():
    scene = seen(31, DAWN)
    sun, swath = validation._sun(scene), scene.swath
    dazzled = replace(swath, layers={**swath.layers, BAND_37: swath.layers[BAND_37] + 5})
    change = np.abs(clear_sky_confidence(dazzled, model()) - clear_sky_confidence(swath, model()))
    assert sun.min() < 0 < sun.max() and np.nanmax(change[sun > 0.003]) == 0 and np.nanmax(change) < 0.15


def test_corrections_mend_the_cloud_that_the_mask_always_misses():
    *training, unseen = (seen(seed, misses_low_cloud=True) for seed in range(40, 45))

    def leaked(scene):
        return scene.cloud & scene.swath.usable

    def score(corrections):
        fitted = train(sampled(training, corrections=corrections), QUICK, simulated=True).model
        scores = clear_sky_confidence(unseen.swath, fitted)
        return scores[leaked(unseen)].mean(), np.nanmean(scores[~unseen.cloud])

    before, after = score(lambda _: ()), score(lambda scene: list(validation.outlines(scene, leaked(scene), False)))
    assert after[0] < before[0] - 0.25 and after[1] > 0.7


def test_the_sample_stays_the_same_size_and_every_granule_has_its_share():
    samples = sampled([seen(0)] * 12, replace(QUICK, max_samples=6000))
    assert len(samples.clear) == samples.pixels.features.shape[1] == 6000
    assert np.bincount(samples.granule).min() > 400


def test_a_polygon_may_have_holes_and_cross_the_date_line():
    lat, lon = np.meshgrid(np.arange(0.5, 6), [178.5, 179.5, -179.5, -178.5, -177.5], indexing="ij")
    outline, hole = (np.array([[w, s], [e, s], [e, n], [w, n]]) for w, s, e, n in ((179, 1, 182, 5), (180, 2, 181, 3)))
    assert Correction(True, [outline, hole]).covers(lat, lon).sum(axis=1).tolist() == [0, 3, 2, 3, 3, 0]
