"""How much fog reaches a composite when the granules have no bands, and how much cold water is lost with it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np
import typer

from benchmarks.accuracy import Row, Section, at_least, at_most, publish
from benchmarks.foggy_nights import ANOMALY_K, CLOUD_K, FOG_K, Conditions, FoggyNight, simulate_foggy_night
from benchmarks.tables import print_table
from processors.geometry.tiles import SST, Patch
from processors.l3s.collate import collate
from processors.l3s.looks import Look
from processors.l3s.parameters import CollateParameters
from processors.l3s.sources import cells_from
from processors.quality import BEST_QUALITY, QUALITY, unconfirmed_cells
from seafront.simulator import sky
from seafront.simulator.night import FIRST_EVENING

TUNING_SEEDS, HELD_OUT_SEEDS = range(18), range(200, 212)
_EDDY_K = -1.5
_DEFAULTS = CollateParameters()
_COLUMNS = ("fog in all cells", "fog in quality 5", "eddies kept", "eddies at quality 5", "restored sea kept")
_WITH_LAST_NIGHT = "other looks and last night"
_TARGETS = (0.015, 0.003, 0.6)
_BOUNDS = {
    "other looks": (0.02, 0.003, 0.7),
    _WITH_LAST_NIGHT: (0.013, 0.003, 0.83),
    "one look": (0.13, 0.003, 0.8),
    "sea at 3 km/h and 40 km a day": (0.011, 0.003, 0.52),
    "fog with no wind, in one place both nights": (0.16, 0.09, 0.9),
}
"""Like the targets: the most fog in all cells and in those of quality 5, and the least share of the eddies kept."""

Method = Callable[[FoggyNight], Patch]


@dataclass(frozen=True)
class Score:
    """Shares of the cells of all nights together. A cell has fog if any look that was merged there had."""

    fog: float
    fog_in_best: float
    eddies_kept: float
    """Of the cells 1.5 K or more below the reference that some look restored with no cloud, and none passed."""
    eddies_best: float
    restored_kept: float
    """The same as `eddies_kept`, whatever the temperature."""

    def row(self) -> list[str]:
        kept = (self.eddies_kept, self.eddies_best, self.restored_kept)
        return [f"{self.fog:.2%}", f"{self.fog_in_best:.2%}", *(f"{share:.0%}" for share in kept)]


def composite(night: FoggyNight, parameters: CollateParameters = _DEFAULTS, *, last_night: bool = False) -> Patch:
    """Seafront's composite, with or without last night's as evidence."""
    earlier = collate(night.last_nights_looks, FIRST_EVENING, parameters) if last_night else None
    return collate(night.looks, FIRST_EVENING, parameters, last_night=earlier)


def cell_by_cell(night: FoggyNight) -> Patch:
    """The simple peer: drop a restored cell where another look is warmer, and trust it where another agrees."""
    looks = []
    for look in night.looks:
        layers, doubted = dict(look.patch.layers), unconfirmed_cells(look.patch.layers)
        warmer_k = np.array([other.patch.layers[SST] - layers[SST] for other in night.looks if other is not look])
        refuted = doubted & (warmer_k > _DEFAULTS.refute_warmer_k).any(axis=0)
        agreed = doubted & (np.abs(warmer_k) < _DEFAULTS.confirm_within_k).any(axis=0)
        layers[QUALITY] = np.where(agreed, np.float32(BEST_QUALITY), layers[QUALITY])
        layers["restored_fraction"] = layers["restored_fraction"] * ~agreed
        looks.append(Look(look.origin, Patch(look.patch.box, layers).only(~refuted)).graded())
    return collate(looks, FIRST_EVENING, replace(_DEFAULTS, judge_restorals=False))


def score(method: Method, nights: Iterable[FoggyNight]) -> Score:
    """Score a method's composites of some nights."""
    parts, wholes = np.sum([_counts(method(night), night) for night in nights], axis=0).T
    return Score(*(parts / np.maximum(wholes, 1)).tolist())


def _counts(made: Patch, night: FoggyNight) -> list[tuple[int, int]]:
    """The part and the whole for each of `Score`'s shares."""
    fog, passed, restored, eddy = np.zeros((4, *made.box.shape), bool)
    for look, truth in zip(night.looks, night.truths, strict=True):
        merged = cells_from(look.origin.platform, made.layers)
        fog |= merged & (truth.layers[FOG_K] >= sky.CLOUD_K)
        sea = np.isfinite(look.patch.layers[SST]) & (truth.layers[CLOUD_K] < sky.CLOUD_K)
        doubted = unconfirmed_cells(look.patch.layers)
        passed |= sea & ~doubted
        restored |= sea & doubted
        eddy |= sea & doubted & (truth.layers[ANOMALY_K] <= _EDDY_K)
    held, best = np.isfinite(made.layers[SST]), made.layers[QUALITY] == BEST_QUALITY
    eddy, restored = eddy & ~passed, restored & ~passed
    shares = ((fog, held), (fog, best), (held & ~fog, eddy), (best & ~fog, eddy), (held & ~fog, restored))
    return [(int((part & whole).sum()), int(whole.sum())) for part, whole in shares]


def _with(**changes: float) -> Method:
    return partial(composite, parameters=replace(_DEFAULTS, **changes))  # type: ignore[arg-type]


METHODS: dict[str, Method] = {
    "not judged": _with(judge_restorals=False),
    "cell by cell": cell_by_cell,
    "other looks": composite,
    _WITH_LAST_NIGHT: partial(composite, last_night=True),
}
ABLATIONS: dict[str, Method] = {
    "segments not split at fronts": _with(split_range_k=100),
    "no second round": _with(second_round=False),
    "untested segments in fog are kept": _with(refute_untested_in_fog=False),
    "votes count only within their piece": _with(segment_reach_cells=0),
    "no allowance for the sea's drift": _with(sea_drift_km_h=0),
}
HARD_CASES = {
    "no fog": Conditions(fog=0),
    "one look": Conditions(looks=1),
    "two looks": Conditions(looks=2),
    "looks biased by up to 0.8 K": Conditions(bias_k=0.8),
    "a still sea": Conditions(sea_km_h=0, sea_km_day=0),
    "sea at 3 km/h and 40 km a day": Conditions(sea_km_h=3, sea_km_day=40),
    "sea at 7 km/h and 60 km a day": Conditions(sea_km_h=7, sea_km_day=60),
    "fog at 4 km/h": Conditions(fog_km_h=4),
    "fog with no wind": Conditions(fog_km_h=0),
    "fog with no wind, in one place both nights": Conditions(fog_km_h=0, fog_returns=True),
}


def _nights(seeds: Sequence[int], conditions: Conditions) -> list[FoggyNight]:
    return [simulate_foggy_night(seed, conditions) for seed in seeds]


def report_parts(seeds: Sequence[int]) -> None:
    """Print what each step buys, and the scores on all the nights that break the method's assumptions."""
    nights = _nights(seeds, Conditions())
    rows = ((name, *score(method, nights).row()) for name, method in ABLATIONS.items())
    print_table("One step changed, under the acspo mask and without last night", ("change", *_COLUMNS), rows)
    close = _nights(seeds, Conditions(looks=2, first_pass=4))
    methods = {"other looks": composite, "looks confirm however close in time": _with(confirm_minutes=0)}
    rows = ((name, *score(method, close).row()) for name, method in methods.items())
    print_table(f"Two looks 27 minutes apart, {len(seeds)} simulated nights", ("method", *_COLUMNS), rows)
    print_table(
        f"Hard cases under the acspo mask, {len(seeds[:6])} simulated nights each",
        ("case", "method", *_COLUMNS),
        (
            (case, name, *score(METHODS[name], hard).row())
            for case, conditions in HARD_CASES.items()
            for hard in [_nights(seeds[:6], conditions)]
            for name in ("not judged", "other looks", _WITH_LAST_NIGHT)
        ),
    )


def _worst_row(name: str, scores: Sequence[Score]) -> Row:
    """The worst of each figure, with its bound if the row has bounds."""
    fog, in_best = max(each.fog for each in scores), max(each.fog_in_best for each in scores)
    eddies = min(each.eddies_kept for each in scores)
    if name not in _BOUNDS:
        return name, f"{fog:.1%}", f"{in_best:.2%}", f"{eddies:.0%}"
    bounds, targets = _BOUNDS[name], _TARGETS if name in METHODS else (None,) * 3
    return (
        name,
        at_most(fog, bounds[0], target=targets[0], style=".1%"),
        at_most(in_best, bounds[1], target=targets[1], style=".2%"),
        at_least(eddies, bounds[2], target=targets[2], style=".0%"),
    )


def main(
    tuning: Annotated[bool, typer.Option(help="Use the seeds and masks that parameters may be chosen on.")] = False,
    ablate: Annotated[bool, typer.Option(help="Also show what each step buys, and all the hard cases.")] = False,
) -> None:
    seeds, by_mask = TUNING_SEEDS if tuning else HELD_OUT_SEEDS, []
    for conditions in (Conditions(), Conditions(mask="nasa"), *([] if tuning else [Conditions(mask="held_out")])):
        nights = _nights(seeds, conditions)
        scores = {name: score(method, nights) for name, method in METHODS.items()}
        title = f"Three looks under the {conditions.mask} mask, {len(seeds)} simulated nights"
        print_table(title, ("method", *_COLUMNS), ((name, *scored.row()) for name, scored in scores.items()))
        by_mask.append(scores)
    rows = [_worst_row(name, [scores[name] for scores in by_mask]) for name in METHODS]
    rows += [
        _worst_row(case, [score(METHODS[_WITH_LAST_NIGHT], _nights(seeds[:6], conditions))])
        for case, conditions in HARD_CASES.items()
        if case in _BOUNDS
    ]
    if ablate:
        report_parts(seeds)
    method = (
        f"Each of {len(seeds)} nights has three looks, and a fifth of its sky is drifting fog. The first four rows are"
        " the worst of three masks, and the rest are six nights under one, with last night's composite. Eddies are"
        " restored sea at least 1.5 K below the reference; the share that is kept varies widely between nights."
    )
    header = ("evidence or case", *_COLUMNS[:3])
    publish("fog", Section("Fog with no bands", "Simulated", method, header, rows), trial=tuning)


if __name__ == "__main__":
    typer.run(main)
