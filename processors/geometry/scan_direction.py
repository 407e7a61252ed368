"""Tell from a swath's positions whether its scans run along its rows, as ours do, or down its columns."""

import warnings

import numpy as np

from processors.arrays import Field
from processors.geometry.sphere import unit_vectors

_LINES, _SEGMENTS, _BOW_TIE_PX = 7, 6, 640
_STRAIGHT = 0.97
_ROWS_PER_SCAN = range(8, 41)
# These are shares of a step.
_LEAST_BOW_TIE, _PLAIN_BOW_TIE, _LEAST_GROWTH = 0.05, 0.3, 0.004


def transposed_by_bow_tie(lat: Field, lon: Field, *, beyond_doubt: bool = False) -> bool | None:
    """Whether the track runs along the rows, by the odd step with which each scan of many detectors starts.

    None where there is no such sign. With `beyond_doubt`, only a plain sign along the rows is looked for.
    """
    least, (columns, rows) = _PLAIN_BOW_TIE if beyond_doubt else _LEAST_BOW_TIE, _lines(lat, lon)
    across = max(_bow_tie(rows, least).values(), default=0)
    if beyond_doubt and across <= least:
        return None
    down = max(_bow_tie(columns, least).values(), default=0)
    return across > down if max(down, across) > max(least, 5 * min(down, across)) else None


def rows_per_scan(lat: Field, lon: Field) -> int:
    """How many rows each scan has, by the bow-tie; 1 if there is none."""
    by_period = _bow_tie(_lines(lat, lon)[0])
    least = max(_LEAST_BOW_TIE, 0.2 * max(by_period.values(), default=0))
    return next((period for period, peak in by_period.items() if peak > least), 1)


def transposed_by_growth(lat: Field, lon: Field) -> bool | None:
    """Whether the track runs along the rows, by how pixels grow along a scan and keep their spacing along the track."""
    down, across = (_spacing(lines) for lines in _lines(lat, lon))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # lines with no position
        for scan, track, transposed in ((down, across, True), (across, down, False)):
            growth = np.nanmedian(np.nanmax(scan, axis=1) / np.nanmin(scan, axis=1)) - 1
            if growth > _LEAST_GROWTH + 4 * (np.nanmax(track) / np.nanmin(track) - 1):
                return transposed
    return None


def changes_along_rows(image: Field) -> bool | None:
    """Whether something that follows the track, such as time, changes mostly along the rows. None if it is unclear."""
    sample = image[:: max(1, len(image) // 50), :: max(1, image.shape[1] // 50)].astype(float)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        down, across = (np.nanmean(np.nanmax(sample, axis) - np.nanmin(sample, axis)) for axis in (0, 1))
    return bool(across > down) if max(down, across) > 3 * min(down, across) else None


def _lines(lat: Field, lon: Field) -> tuple[Field, Field]:
    """A few columns, and a few rows, as unit vectors shaped (lines, pixels, 3)."""

    def rows_of(lat: Field, lon: Field) -> Field:
        picks = np.linspace(0, len(lat) - 1, _LINES + 2)[1:-1].astype(int)
        return unit_vectors(lat[picks], lon[picks])

    return rows_of(lat.T, lon.T), rows_of(lat, lon)


def _bow_tie(lines: Field, least: float = _LEAST_BOW_TIE) -> dict[int, float]:
    """For each interval, how far a step that recurs at it stands out from its neighbours, as a share of a step."""
    first = max(0, (lines.shape[1] - _BOW_TIE_PX) // 2)
    steps = np.diff(lines[:, first : first + _BOW_TIE_PX], axis=1)
    before, here, after = steps[:, :-2], steps[:, 1:-1], steps[:, 2:]
    usual = np.maximum(np.minimum(before, here), np.minimum(np.maximum(before, here), after))
    odd = np.linalg.norm(here - usual, axis=-1) / (np.linalg.norm(usual, axis=-1) + 1e-12)
    if np.count_nonzero(odd > least) < np.isfinite(odd).sum() / (2 * _ROWS_PER_SCAN.stop):
        return {}
    peaks = {}
    for period in (period for period in _ROWS_PER_SCAN if 3 * period <= odd.shape[1]):
        by_phase = np.sort(odd[:, : odd.shape[1] // period * period].reshape(-1, period), axis=0)
        known = np.isfinite(by_phase).sum(axis=0)
        usual_by_phase = np.where(known >= _LINES, by_phase[known * 2 // 5, np.arange(period)], 0)
        peaks[period] = max(0, float(usual_by_phase.max() - 5 * np.median(usual_by_phase)))
    # Positions that are rounded give some peak at every interval, and a bow-tie only at multiples of its own.
    noise = sorted(peaks.values())[(len(peaks) - 1) // 2] if peaks else 0
    return {period: max(0, peak - 5 * noise) for period, peak in peaks.items()}


def _spacing(lines: Field) -> Field:
    """The mean step in each of a few equal stretches of each line."""
    length = (lines.shape[1] - 1) // _SEGMENTS
    if length < 2:
        return np.full((len(lines), 1), np.nan)
    marks = lines[:, ::length]
    chords = np.linalg.norm(np.diff(marks, axis=1), axis=-1)
    is_curved = np.linalg.norm(marks[:, -1] - marks[:, 0], axis=-1) < _STRAIGHT * chords.sum(axis=1)
    # A conical scan is an arc of equal pixels, and its spacing varies only along the track.
    return np.asarray(chords / length if not is_curved.any() else chords * np.nan)
