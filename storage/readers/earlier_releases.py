"""Convert the cells of earlier releases as they are read. `storage.store.earlier_releases` converts their records."""

from collections.abc import Callable, Collection

import numpy as np

from processors.arrays import Field, known_or
from processors.estimates import ESTIMATE
from processors.evidence import EVIDENCE
from processors.geometry.tiles import Patch
from processors.quality import FLAGS, graded

_SEAMS = "seam_adjustment"


def with_grades(patch: Patch) -> Patch:
    """Grade the cells of release 0.1, which gave every restoral the best quality and recorded no evidence.

    The patch must have been read with its evidence and its restored fraction, if it has them.
    """
    layers = patch.layers
    if FLAGS not in layers or not (np.isfinite(layers[FLAGS]) & np.isnan(layers.get(EVIDENCE, np.nan))).any():
        return patch
    return Patch(patch.box, {**layers, **graded(layers)})


def is_blended(names: Collection[str]) -> bool:
    """Whether a product with these variables is a latest view of release 0.2, which altered its SST to hide seams."""
    return _SEAMS in names and ESTIMATE not in names


def as_measured(sst: Field, names: Collection[str], read: Callable[[str], Field]) -> Field:
    """A product's SST without any such alteration. `read` gives another of its variables on the same cells."""
    return sst - known_or(read(_SEAMS), 0) if is_blended(names) else sst
