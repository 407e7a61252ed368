"""The learned confidence against the true cloud of simulated granules that it was not trained on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import cache
from typing import Annotated

import numpy as np
import typer
from skimage.measure import find_contours

from benchmarks.accuracy import Row, Section, at_least, at_most, publish
from benchmarks.restoral_scenes import restoral
from benchmarks.tables import print_table
from processors.arrays import Field, Mask
from processors.confidence.fitting import train
from processors.confidence.labels import Correction, labels_of
from processors.confidence.model import Model
from processors.confidence.parameters import TrainingParameters
from processors.confidence.samples import sample_granule
from processors.confidence.score import clear_sky_confidence
from processors.confidence.skill import skill_of
from processors.geometry.bowtie import scan_order
from processors.geometry.sun import sun_height
from processors.kernels.neighbourhood import erode
from seafront.simulator.night import varied_overpass
from seafront.simulator.overpass import Observation, Overpass, observe
from seafront.simulator.plane import Plane
from seafront.simulator.sea import Sea, make_sea
from seafront.simulator.sky import CLOUD_K

TRAINING_SEEDS, TUNING_SEEDS, HELD_OUT_SEEDS = range(18), range(50, 62), range(100, 124)
_SIDE = 480
_Mistake = Callable[[Observation], Mask]


def scene(seed: int, **changes: object) -> Observation:
    """Simulate a granule with its own sea, hour, weather, bias and place in the scan, and a mask that leaks."""
    rng = np.random.default_rng([seed, 2])
    first = int(rng.integers(0, 3200 - _SIDE))
    overpass = Overpass(
        rows=_SIDE, columns=range(first, first + _SIDE), bias_k=rng.uniform(-0.25, 0.25), leak_share=0.08
    )
    return observe(_sea(seed), replace(varied_overpass(overpass, seed, rng), **changes), rng)  # type: ignore[arg-type]


def restored_in(seen: Observation) -> Mask:
    return restoral()(seen)


def trained(scenes: Sequence[Observation], corrections: Callable[[int], Sequence[Correction]] = lambda _: ()) -> Model:
    """Train a model on scenes. `corrections` gives those of each scene, by its number."""
    parameters, samples = TrainingParameters(), None
    for number, seen in enumerate(scenes):
        swath, order = seen.swath, scan_order(seen.swath)
        labels = labels_of(swath, restored_in(seen), order, corrections(number), parameters.confident_margin_px)
        new = sample_granule(swath, order, labels, number, parameters)
        samples = (samples or new[:0]).merged(new, parameters.max_samples)
    assert samples is not None
    return train(samples, parameters, simulated=True).model


def scores_of(scenes: Sequence[Observation], model: Model, *, baseline: bool = False) -> Field:
    """The confidence of every pixel of the scenes, as one flat array."""
    return np.concatenate([clear_sky_confidence(seen.swath, model, baseline=baseline).ravel() for seen in scenes])


def report_skill(model: Model, scenes: Sequence[Observation]) -> list[Row]:
    """Print each model's skill against true cloud, and return the rows for the accuracy page."""
    clear, sun = _all(scenes, lambda seen: ~seen.cloud), np.concatenate([_sun(seen).ravel() for seen in scenes])
    scores = {
        "main": scores_of(scenes, model),
        "logistic": scores_of(scenes, model, baseline=True),
        "SST only": scores_of(scenes, replace(model, experts={"sst_only": model.experts["sst_only"]})),
    }
    skills = {
        (daynight, name): skill
        for daynight, among in (
            ("night", sun < 0),
            ("day", sun >= 0),
            ("of those, twilight", (sun > -0.06) & (sun < 0.2)),
        )
        for name, found in scores.items()
        if (skill := skill_of(found[among], clear[among]))
    }
    print_table(
        f"Against true cloud, on {len(scenes)} granules",
        ("", "model", "AUC", "Brier", "calibration error"),
        ((*key, *(f"{x:.3f}" for x in (s.auc, s.brier, s.calibration_error))) for key, s in skills.items()),
    )
    error = max(skills[daynight, "main"].calibration_error for daynight in ("night", "day"))
    return [
        *(
            (f"AUC by {daynight}", f"{baseline.auc:.3f}", at_least(main.auc, 0.97, style=".3f"))
            for daynight in ("night", "day")
            for baseline, main in [(skills[daynight, "logistic"], skills[daynight, "main"])]
        ),
        ("calibration error", "", at_most(error, 0.03, style=".3f")),
    ]


def report_terminator(model: Model, seeds: Sequence[int]) -> Row:
    """Print how far scores jump at sunrise, and return the row for the accuracy page.

    The same sea and sky are seen every five minutes through a dawn. The sun rises about a degree in each step.
    """
    dawn = Overpass().start.replace(hour=12, minute=10)
    steps: dict[str, list[list[float]]] = {"main": [], "logistic": []}
    for seed in seeds:
        scenes = [scene(seed, start=dawn + timedelta(minutes=minutes)) for minutes in range(0, 160, 5)]
        assert _sun(scenes[0]).min() < -0.12 and _sun(scenes[-1]).max() > 0.3
        for name, changes in steps.items():
            scores = np.array([scores_of([seen], model, baseline=name == "logistic") for seen in scenes])
            sun, pairs = np.array([_sun(seen).ravel() for seen in scenes]), np.abs(np.diff(scores, axis=0))
            changes.append([float(np.nanmean(pairs[(sun[:-1] < 0) & (sun[1:] >= 0)])), np.nanmean(pairs, axis=1).max()])
    worst = {name: np.max(changes, axis=0) for name, changes in steps.items()}
    print_table(
        f"Mean change in a pixel's score in five minutes of dawn, in the worst of {len(seeds)} scenes",
        ("model", "as the sun rises on it", "in any five minutes"),
        ((name, *(f"{x:.3f}" for x in changes)) for name, changes in worst.items()),
    )
    return "largest step at dawn", f"{worst['logistic'].max():.3f}", at_most(worst["main"].max(), 0.02, style=".3f")


def report_corrections(seeds: Sequence[int]) -> Row:
    """Print how far corrections mend a mask's errors, and return the row for the accuracy page.

    The mask is wrong in one way throughout. A third of the training granules have those errors outlined.
    """
    cases: list[tuple[str, dict[str, object], bool, _Mistake]] = [
        (
            "low cloud that the mask passes",
            {"misses_low_cloud": True},
            False,
            lambda s: s.cloud & s.swath.usable & _low(s),
        ),
        ("cold water that is not restored", {}, True, lambda seen: seen.false_alarms & ~restored_in(seen)),
    ]
    rows, gains = [], []
    for name, changes, is_clear, mistake in cases:
        training, unseen = ([scene(seed, **changes) for seed in part] for part in (TRAINING_SEEDS, seeds))
        drawn = [list(outlines(seen, mistake(seen), is_clear)) if n % 3 == 0 else [] for n, seen in enumerate(training)]
        wrong, clear = _all(unseen, mistake), _all(unseen, lambda seen: ~seen.cloud)
        before, after = (
            scores_of(unseen, model) for model in (trained(training), trained(training, drawn.__getitem__))
        )
        errors = [float(np.nanmean(np.abs(scores - clear)[wrong])) for scores in (before, after)]
        briers = [float(np.nanmean((scores - clear) ** 2)) for scores in (before, after)]
        rows.append((name, "{:.2f} → {:.2f}".format(*errors), "{:.3f} → {:.3f}".format(*briers)))
        gains.append(errors[0] - errors[1])
    print_table("Without and with corrections", ("marked", "mean error of its score", "Brier, all pixels"), rows)
    return "error that corrections take off what they mark", "", at_least(min(gains), 0.08)


def report_veto(model: Model, scenes: Sequence[Observation]) -> None:
    """Print the recall and precision of restoral at several values of `veto_below`."""
    scores, restored = scores_of(scenes, model), _all(scenes, restored_in)
    cloud, false_alarms = _all(scenes, lambda seen: seen.cloud), _all(scenes, lambda seen: seen.false_alarms)
    print_table(
        "The SST Pattern Test under every kind of cloud, fog too",
        ("veto below", "recall", "precision"),
        (
            (limit or "off", f"{(kept & ~cloud).sum() / false_alarms.sum():.1%}", f"{np.mean(~cloud[kept]):.1%}")
            for limit in (0, 0.1, 0.3, 0.5)
            for kept in [restored & ~(scores < limit)]
        ),
    )


def outlines(seen: Observation, pixels: Mask, clear: bool) -> Iterator[Correction]:
    """Draw corrections over `pixels` as a careful person would: inside the larger patches that have no holes."""
    order = scan_order(seen.swath)
    lat, lon = order.positions(seen.swath)
    for contour in find_contours(np.pad(erode(order.sort(pixels) | order.deleted, 1), 1), 0.5):
        rows, columns = np.clip(np.rint(contour[::2]).astype(int) - 1, 0, np.array(lat.shape) - 1).T
        correction = Correction(clear, [np.stack([lon[rows, columns], lat[rows, columns]], axis=1)])
        if (
            len(contour) >= 30
            and (inside := correction.covers(seen.swath.lat, seen.swath.lon) & np.isfinite(seen.swath.values)).any()
            and pixels[inside].mean() > 0.8
        ):
            yield correction


def main(
    tuning: Annotated[bool, typer.Option(help="Use the seeds that parameters may be chosen on.")] = False,
) -> None:
    seeds = TUNING_SEEDS if tuning else HELD_OUT_SEEDS
    model, scenes = trained([scene(seed) for seed in TRAINING_SEEDS]), [scene(seed) for seed in seeds]
    report_veto(model, scenes)
    rows = [*report_skill(model, scenes), report_terminator(model, seeds[:4]), report_corrections(seeds)]
    method = (
        f"Models that are trained on {len(TRAINING_SEEDS)} VIIRS scenes are judged against the true cloud of"
        f" {len(seeds)} others. AUC is 1 for a perfect score and 0.5 for a guess. Expect less of real bands."
    )
    header = ("measure", "baseline", "main model")
    publish("confidence", Section("Clear-sky confidence", "Simulated", method, header, rows), trial=tuning)


def _all(scenes: Sequence[Observation], pixels: _Mistake) -> Mask:
    return np.concatenate([pixels(seen).ravel() for seen in scenes])


def _low(seen: Observation) -> Mask:
    assert seen.clouds is not None
    return seen.clouds.low >= CLOUD_K


def _sun(seen: Observation) -> Field:
    swath = seen.swath
    return sun_height(swath.origin.start.timestamp() + swath.layers["sst_dtime"][:].astype(float), swath.lat, swath.lon)


@cache
def _sea(seed: int) -> Sea:
    return make_sea(Plane(36.8, -124.3, cells=640), np.random.default_rng(seed))


if __name__ == "__main__":
    typer.run(main)
