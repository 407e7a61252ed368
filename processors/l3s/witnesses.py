"""What another look, or last night's composite, says about each restored cell of a look."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Field, Indices, Mask, as_field
from processors.geometry.sphere import KM_PER_DEGREE
from processors.geometry.tiles import CELL_DEGREES, Box
from processors.kernels.compiled import kernel
from processors.kernels.neighbourhood import dilate
from processors.l3s.debiased import DebiasedLook
from processors.l3s.parameters import MAX_DRIFT_CELLS, CollateParameters

_CELL_KM = CELL_DEGREES * KM_PER_DEGREE
_EDGE_CELLS = 2


class Votes(NamedTuple):
    """What witnesses say of a look, with a value for each of its unconfirmed cells."""

    compared: Mask
    """A witness saw the place, and not through colder cloud."""
    against: Mask
    """It saw warmer sea, and no water so cold near enough to have drifted here. Or it saw known fog just as cold."""
    tested: Mask
    """Fog and sea would differ here, in a way that the witness could see."""
    matched: Mask
    """They were tested, and the witness saw the same."""


def votes_of_looks(judged: DebiasedLook, others: list[DebiasedLook], box: Box, parameters: CollateParameters) -> Votes:
    """The votes of the night's other looks.

    A flat deck has the same temperature twice, so agreement with another unconfirmed cell counts only along the
    segment's edge with passed sea, and no agreement counts before fog has had the time to move.
    """
    cells = _places_of(judged.unconfirmed)
    sst, time_s = judged.sst[cells], judged.time_s[cells]
    on_edge = dilate(np.isfinite(judged.sst) & ~judged.unconfirmed, _EDGE_CELLS)[cells]
    votes = Votes(*np.zeros((4, len(sst)), bool))
    like_fog = np.zeros(len(sst), bool)
    for other in others:
        warmer_k, hours = other.sst[cells] - sst, np.nan_to_num(np.abs(other.time_s[cells] - time_s)) / 3600
        drift_km = _CELL_KM + parameters.sea_drift_km_h * hours
        tested = np.isfinite(warmer_k) & (on_edge | other.best[cells]) & (hours * 60 >= parameters.confirm_minutes)
        votes = Votes(
            votes.compared | (warmer_k > -parameters.refute_warmer_k),
            votes.against | _warmer_all_around(other.sst, cells, sst + parameters.refute_warmer_k, drift_km, box),
            votes.tested | tested,
            votes.matched | (tested & (np.abs(warmer_k) < parameters.confirm_within_k)),
        )
        if other.fog_sst is not None:
            like_fog |= np.abs(other.fog_sst[cells] - sst) < parameters.confirm_within_k
    like_fog &= ~votes.matched
    return votes._replace(compared=votes.compared | like_fog, against=votes.against | like_fog)


def votes_of_last_night(
    judged: DebiasedLook, last_night: DebiasedLook, box: Box, parameters: CollateParameters
) -> Votes:
    """The votes of last night's composite. Only its best cells can match, since fog may lie in one place for days."""
    cells = _places_of(judged.unconfirmed)
    sst = judged.sst[cells]
    warmer_k, drift_km = last_night.sst[cells] - sst, np.full(len(sst), parameters.last_night_drift_km)
    return Votes(
        warmer_k > -parameters.last_night_warmer_k,
        _warmer_all_around(last_night.sst, cells, sst + parameters.last_night_warmer_k, drift_km, box),
        np.isfinite(warmer_k),
        last_night.best[cells] & (np.abs(warmer_k) < parameters.confirm_within_k),
    )


def _places_of(cells: Mask) -> tuple[Indices, ...]:
    """The rows and columns of a mask's cells. It is several times quicker than `np.nonzero`."""
    return np.divmod(np.flatnonzero(cells), cells.shape[1])


def _warmer_all_around(witness: Field, cells: tuple[Indices, ...], limit: Field, drift_km: Field, box: Box) -> Mask:
    """Whether the witness saw each cell, and saw nothing as cold as its `limit` within `drift_km` of it."""
    rows, columns = map(np.ascontiguousarray, cells)
    width = as_field(np.cos(np.radians(box.lat)))
    return _all_above(as_field(witness), rows, columns, as_field(limit), as_field(drift_km / _CELL_KM), width)


@kernel
def _all_above(image: Field, rows: Indices, columns: Indices, limit: Field, radius: Field, width: Field) -> Mask:
    """Whether an image has each cell, and nothing at or below the cell's `limit` within its `radius`.

    `radius` is in rows, and `width` is the width of each row's cells over their height.
    """
    above = np.zeros(len(rows), np.bool_)
    for index, (row, column) in enumerate(zip(rows, columns)):  # noqa: B905, numba has no `strict`
        above[index] = image[row, column] > limit[index]
        down = min(int(radius[index]), MAX_DRIFT_CELLS)
        for near in range(max(0, row - down), min(len(image), row + down + 1)):
            if not above[index]:
                break
            across = int(min(np.sqrt(radius[index] ** 2 - (near - row) ** 2) / width[row], MAX_DRIFT_CELLS))
            for value in image[near, max(0, column - across) : column + across + 1]:
                above[index] &= not value <= limit[index]
    return above
