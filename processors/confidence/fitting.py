"""Fit the models, and calibrate them on granules that they have not seen."""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.isotonic import IsotonicRegression
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from processors.arrays import Field, Indices, Mask, as_field
from processors.confidence.features import Pixels
from processors.confidence.model import ANOMALY_FEATURES, EXPERT_FEATURES, Components, Expert, Model
from processors.confidence.parameters import TrainingParameters
from processors.confidence.samples import Samples
from processors.confidence.score import blended, calibrated, logistic, sun_share
from processors.confidence.similarity import detrended, similarity, viewing_conditions

MIN_CONFIDENT = 200
_FOLDS, _FITTED_SAMPLES, _KNOTS = 3, 12_000, 40


class TooFewExamplesError(ValueError):
    pass


@dataclass(frozen=True)
class Training:
    """A fitted model, with the held-out scores by which to judge it."""

    model: Model
    main: Field
    baseline: Field
    """Each sample's score, from models that were fitted without its granule."""
    split_granules: bool
    """There were so few granules that parts of them were held out instead."""


def train(samples: Samples, parameters: TrainingParameters, *, simulated: bool) -> Training:
    """Fit and calibrate every expert that has enough examples, and the logistic baseline.

    Raises `TooFewExamplesError` if no expert has.
    """
    # The matrices are small, so threads only get in each other's way, and make the result vary.
    with threadpool_limits(1):
        return _train(samples, parameters, simulated)


def _train(samples: Samples, parameters: TrainingParameters, simulated: bool) -> Training:
    samples, experts, scorers = _with_restored_relabelled(samples, parameters), {}, {}
    for name, count in EXPERT_FEATURES.items():
        usable = np.isfinite(samples.pixels.features[:count]).all(axis=0) & (sun_share(name, samples.pixels.sun) > 0)
        wanted = name != "sst_only" or parameters.sst_only
        if wanted and (fitted := _expert(samples[usable], count, parameters)):
            experts[name], scores = fitted[0], np.full(len(usable), np.nan, np.float32)
            scores[usable] = fitted[1]
            scorers[name] = partial(_precomputed, scores)
    if not experts:
        clear, cloud = (int(np.count_nonzero(samples.confident & side)) for side in (samples.clear, ~samples.clear))
        raise TooFewExamplesError(
            f"the sample has {clear:,} confident clear and {cloud:,} confident cloudy pixels; training needs "
            f"some {2 * MIN_CONFIDENT} of each, with {'SST' if parameters.sst_only else 'bands'}"
        )
    inputs = 4 if {"night", "day"} & set(experts) else 1
    held_out, folds = np.full(len(samples.clear), np.nan, np.float32), _folds(samples)
    for fold in range(_FOLDS):
        held_out[folds == fold] = logistic(samples.pixels[folds == fold], _baseline(samples[folds != fold], inputs))
    model = Model(experts, _baseline(samples, inputs), simulated)
    return Training(model, blended(samples.pixels, scorers), held_out, len(np.unique(samples.granule)) < _FOLDS)


def _with_restored_relabelled(samples: Samples, parameters: TrainingParameters) -> Samples:
    """Label the restored samples again, by models that are blind to coldness.

    The SST Pattern Test restores fog with the cold water, and such models part the two.
    """
    features, clear = samples.pixels.features.copy(), samples.clear.copy()
    features[:ANOMALY_FEATURES] = 0
    blind = replace(samples, pixels=replace(samples.pixels, features=features))
    for name in ("split_window", "day", "night"):
        count = EXPERT_FEATURES[name]
        usable = np.isfinite(features[:count]).all(axis=0) & (sun_share(name, samples.pixels.sun) > 0.5)
        agreed, disputed = blind[usable & ~samples.restored], usable & samples.restored
        if disputed.any() and _has_examples(agreed):
            trend, *classes = _classes(agreed, count, parameters)
            clear[disputed] = similarity(detrended(blind.pixels[disputed], trend), *classes) > 0
    return replace(samples, clear=clear)


def _has_examples(samples: Samples) -> bool:
    return all(np.count_nonzero(samples.confident & side) >= MIN_CONFIDENT for side in (samples.clear, ~samples.clear))


def _precomputed(scores: Field, _: Pixels) -> Field:
    return scores


def _expert(samples: Samples, features: int, parameters: TrainingParameters) -> tuple[Expert, Field] | None:
    """Fit one expert, and return it with its held-out score for each sample. None if there are too few examples."""
    folds = _folds(samples)
    rests = [samples[folds != fold] for fold in range(_FOLDS)]
    if not all(map(_has_examples, rests)):
        return None
    held_out = np.empty(len(folds), np.float32)
    for fold, rest in enumerate(rests):
        trend, clear, cloud = _classes(rest, features, parameters)
        held_out[folds == fold] = similarity(detrended(samples.pixels[folds == fold], trend), clear, cloud)
    expert = Expert(*_classes(samples, features, parameters), *_calibration(held_out, samples.clear, samples.weight))
    return expert, calibrated(held_out, expert)


def _folds(samples: Samples) -> Indices:
    granules, rank = np.unique(samples.granule, return_inverse=True)
    return np.asarray(rank if len(granules) >= _FOLDS else (samples.along_track * 2 * _FOLDS).astype(int)) % _FOLDS


def _classes(samples: Samples, features: int, parameters: TrainingParameters) -> tuple[Field, Components, Components]:
    clear, cloud = (
        _weighted_draw(samples, samples.confident & side, parameters) for side in (samples.clear, ~samples.clear)
    )
    # Damped, so that a path or a sun that hardly varied in training is given no effect.
    trend = Ridge(alpha=0.01 * len(clear.sun)).fit(viewing_conditions(clear).T, clear.features[:features].T).coef_
    return trend, _components(detrended(clear, trend), parameters), _components(detrended(cloud, trend), parameters)


def _weighted_draw(samples: Samples, among: Mask, parameters: TrainingParameters) -> Pixels:
    """Draw pixels in proportion to their weights, since the mixture takes no weights."""
    candidates, weights = np.flatnonzero(among), samples.weight[among]
    count = min(_FITTED_SAMPLES, 2 * len(candidates))
    return samples.pixels[np.random.default_rng(parameters.seed).choice(candidates, count, p=weights / weights.sum())]


def _components(features: Field, parameters: TrainingParameters) -> Components:
    mixture = GaussianMixture(parameters.kinds, reg_covar=1e-4, tol=5e-3, max_iter=40, random_state=parameters.seed)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        mixture.fit(features.T.astype(float))
    variances, axes = np.linalg.eigh(mixture.covariances_)
    return Components(
        means=mixture.means_,
        axes=(axes.transpose(0, 2, 1) / np.sqrt(variances)[..., None])[:, ::-1],
        log_peaks=np.log(mixture.weights_) - np.log(variances).sum(axis=1) / 2,
    )


def _calibration(similarities: Field, clear: Mask, weight: Field) -> tuple[Field, Field]:
    """Fit the curve from similarity to confidence, as its knots and their heights.

    It is isotonic, over bins of equal count, so that it is a smooth curve and not a staircase.
    """
    bins = np.array_split(np.argsort(similarities), _KNOTS)
    knots, first = np.unique(as_field(np.array([np.median(similarities[part]) for part in bins])), return_index=True)
    shares = np.array([np.average(clear[part], weights=weight[part]) for part in bins])[first]
    weights = np.array([weight[part].sum() for part in bins])[first]
    return knots, IsotonicRegression().fit_transform(knots.astype(float), shares, sample_weight=weights)


def _baseline(samples: Samples, inputs: int) -> Field:
    """Fit the logistic baseline: one regression for night and one for day, where there are examples for both."""
    values = samples.pixels.inputs[:inputs].T.astype(float)
    complete, dark = np.isfinite(values).all(axis=1), samples.pixels.sun < 0

    def fitted(among: Mask) -> Field | None:
        if min(np.count_nonzero(among & side) for side in (samples.clear, ~samples.clear)) < MIN_CONFIDENT:
            return None
        scaler = StandardScaler().fit(values[among])
        regression = LogisticRegression(C=1e4, solver="newton-cholesky")
        regression.fit(scaler.transform(values[among]), samples.clear[among], samples.weight[among])
        slopes = regression.coef_[0] / scaler.scale_
        return np.append(slopes, regression.intercept_[0] - slopes @ scaler.mean_)

    rows = [own if (own := fitted(complete & side)) is not None else fitted(complete) for side in (dark, ~dark)]
    return np.array([np.full(inputs + 1, np.nan) if row is None else row for row in rows])
