"""Convert the cells of earlier releases as they are read. `storage.store.earlier_releases` converts their records."""

from collections.abc import Callable, Collection

from processors.arrays import Field, known_or
from processors.estimates import ESTIMATE
from processors.evidence import EVIDENCE
from processors.geometry.tiles import Patch
from processors.quality import FLAGS, graded

_SEAMS = "seam_adjustment"


def with_grades(patch: Patch) -> Patch:
    """Grade the cells of release 0.1, which gave every restoral the best quality and recorded no evidence."""
    if EVIDENCE in patch.layers or FLAGS not in patch.layers:
        return patch
    return Patch(patch.box, {**patch.layers, **graded(patch.layers)})


def is_blended(names: Collection[str]) -> bool:
    """Whether a product with these variables is a latest view of release 0.2, which altered its SST to hide seams."""
    return _SEAMS in names and ESTIMATE not in names


def as_measured(sst: Field, names: Collection[str], read: Callable[[str], Field]) -> Field:
    """A product's SST without any such alteration. `read` gives another of its variables on the same cells."""
    return sst - known_or(read(_SEAMS), 0) if is_blended(names) else sst
