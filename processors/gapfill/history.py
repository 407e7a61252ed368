"""A region's history: a few whole days, and EOFs of the rest, which hardly grow with their number."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import islice

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.gapfill.parameters import FillParameters
from processors.gapfill.spreading import corrected, interpolated
from processors.geometry.axes import Sampling

_BATCH_CELLS, _SLAB_CELLS = 20_000_000, 16_384


@dataclass(frozen=True)
class Eofs:
    """Many days of SST, compressed into a mean and a few empirical orthogonal functions."""

    days: tuple[date, ...]
    coefficients: Field
    """(days, modes). The distance between two rows is the RMS difference of the two days, in kelvin."""
    mean: Field
    modes: Field
    """(modes, rows, columns). Like the mean they have no gaps, and mean nothing off the sea."""
    sea: Mask
    """Cells that were ever observed."""

    def field_of(self, coefficients: Field) -> Field:
        """The SST that some coefficients stand for."""
        return as_field(self.mean + np.tensordot(as_field(coefficients), self.modes, 1))

    def on(self, day: date) -> Field:
        """The SST of one of the days, as the EOFs keep it."""
        return self.field_of(self.coefficients[self.days.index(day)])


@dataclass(frozen=True)
class History:
    """The days of one region from which gaps are filled: some whole, and the rest as EOFs."""

    eofs: Eofs | None = None
    whole: Mapping[date, Field] = field(default_factory=dict)
    """With their gaps. A day may be among the EOFs as well."""

    @property
    def days(self) -> list[date]:
        return sorted({*self.whole, *(self.eofs.days if self.eofs else ())})

    def resampled(self, sampling: Sampling) -> "History":
        """This history on another grid. What it does not reach is no sea."""
        rows, columns = sampling.needed

        def moved(image: Field) -> Field:
            return sampling.of(image[rows.start : rows.stop, columns.start : columns.stop])

        whole = {
            day: sst
            for day, sst in zip(self.whole, map(moved, self.whole.values()), strict=True)
            if np.isfinite(sst).any()
        }
        old = self.eofs
        if old is None or not (sea := np.isfinite(moved(keep_where(old.sea, old.mean)))).any():
            return History(None, whole)
        modes, mean = np.empty((len(old.modes), *sea.shape), np.float32), moved(old.mean)
        for index, mode in enumerate(old.modes):
            modes[index] = np.nan_to_num(moved(mode))
        mean = interpolated(mean) if np.isnan(mean).any() else mean
        return History(Eofs(old.days, old.coefficients, mean, modes, sea), whole)

    def with_days(self, days: Iterable[tuple[date, Field]], parameters: FillParameters) -> "History":
        """This history with more days, which come in order of date. All but the latest go into the EOFs, for good."""
        whole = dict(self.whole)

        def oldest_days() -> Iterator[tuple[date, Field]]:
            for day, sst in days:
                if np.isfinite(sst).any():
                    whole[day] = sst
                while len(whole) > parameters.whole_days:
                    oldest = min(whole)
                    yield oldest, whole.pop(oldest)

        return History(extended(self.eofs, oldest_days(), parameters.eofs), whole)


def extended(eofs: Eofs | None, days: Iterable[tuple[date, Field]], modes: int) -> Eofs | None:
    """The EOFs with more days, a batch at a time. Days that they have already, or that are empty, are passed over."""
    known = set(eofs.days if eofs else ())
    fresh = ((day, sst) for day, sst in days if day not in known and np.isfinite(sst).any())
    for first in fresh:
        batch = dict([first, *islice(fresh, min(2 * modes, _BATCH_CELLS // first[1].size))])
        eofs = _with_batch(eofs, batch, modes)
    return eofs


def _with_batch(eofs: Eofs | None, batch: Mapping[date, Field], modes: int) -> Eofs:
    """Add a batch of days to the EOFs.

    Every day is a combination of the old modes and the new days, so only small matrices are decomposed.
    """
    if eofs is None:
        first = next(iter(batch.values()))
        no_modes = np.zeros((0, *first.shape), np.float32)
        eofs = Eofs((), np.zeros((0, 0)), interpolated(first), no_modes, np.zeros(first.shape, bool))
    old_days, old_modes = eofs.coefficients.shape
    basis = np.empty((old_modes + len(batch), *eofs.mean.shape), np.float32)
    basis[:old_modes], sea = eofs.modes, eofs.sea.copy()
    start = next(iter(batch))
    latest = eofs.on(min(eofs.days, key=lambda day: (abs(day - start), day))) if eofs.days else eofs.mean
    for index, sst in enumerate(batch.values()):
        latest = corrected(latest, sst)  # each day's gaps are filled from the day before
        basis[old_modes + index] = latest - eofs.mean
        sea |= np.isfinite(sst)

    mixing = np.zeros((old_days + len(batch), len(basis)))
    mixing[:old_days, :old_modes], mixing[old_days:, old_modes:] = eofs.coefficients, np.eye(len(batch))
    centre = mixing.mean(axis=0)
    lengths, axes = np.linalg.eigh(_inner_products(basis, sea))
    scores, spreads, _ = np.linalg.svd((mixing - centre) @ (axes * np.sqrt(np.maximum(lengths, 0))), False)
    kept = min(modes, int(np.count_nonzero(spreads > 1e-3 + 1e-5 * spreads[0])))
    scores, spreads = scores[:, :kept], spreads[:kept]
    return Eofs(
        days=(*eofs.days, *batch),
        coefficients=scores * spreads,
        mean=as_field(eofs.mean + np.tensordot(as_field(centre), basis, 1)),
        modes=np.tensordot(as_field((scores / spreads).T @ (mixing - centre)), basis, 1),
        sea=sea,
    )


def _inner_products(basis: Field, sea: Mask) -> Field:
    """The mean product over the sea of each pair of images, in double precision, a slab at a time."""
    flat, wet, products = basis.reshape(len(basis), -1), sea.ravel(), np.zeros((len(basis), len(basis)))
    for start in range(0, len(wet), _SLAB_CELLS):
        slab = flat[:, start : start + _SLAB_CELLS].astype(float) * wet[start : start + _SLAB_CELLS]
        products += slab @ slab.T
    return products / np.count_nonzero(wet)
