"""The rule for the `quality_level` of a gridded cell.

A cell has the best quality only if its producer passed it, or if evidence beyond shape confirmed its restoral.
"""

from collections.abc import Mapping

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.evidence import EVIDENCE
from processors.flags import NO_PRODUCER_MASK_FLAG, UNCONFIRMED_FLAG, bits_of
from processors.scene import Scene

QUALITY, FLAGS, RESTORED_FRACTION = "quality_level", "l2p_flags", "restored_fraction"
RESTORAL_LAYERS = (RESTORED_FRACTION, EVIDENCE)
BEST_QUALITY, ACCEPTABLE_QUALITY = 5, 4
LEAST_SHARE = 0.005
"""A smaller share of a cell's SST counts as none, and is stored as none."""


def graded(layers: Mapping[str, Field]) -> dict[str, Field]:
    """Work out each cell's quality, flags and evidence. Unconfirmed restorals and our own mask lower the quality.

    `layers` holds the flags, and may hold the quality so far, the restored fraction and the evidence. Grading twice
    changes nothing.
    """
    flags, nothing = bits_of(layers[FLAGS]), layers[FLAGS] * 0
    fraction, evidence = layers.get(RESTORED_FRACTION, nothing), bits_of(layers.get(EVIDENCE, nothing))
    unconfirmed = (fraction >= LEAST_SHARE) & (evidence == 0)
    wholly_confirmed = (fraction > 1 - LEAST_SHARE) & (evidence != 0)
    unrated = (flags & NO_PRODUCER_MASK_FLAG != 0) & ~wholly_confirmed
    flags &= ~(UNCONFIRMED_FLAG | NO_PRODUCER_MASK_FLAG)
    flags |= unconfirmed * np.int16(UNCONFIRMED_FLAG) | unrated * np.int16(NO_PRODUCER_MASK_FLAG)
    ceiling = np.float32(BEST_QUALITY) - (unconfirmed | unrated) * np.float32(BEST_QUALITY - ACCEPTABLE_QUALITY)
    grades = {QUALITY: np.fmin(layers.get(QUALITY, ceiling), ceiling), FLAGS: flags, EVIDENCE: evidence}
    return {name: as_field(layer + nothing) for name, layer in grades.items()}


def confirmed(layers: Mapping[str, Field], evidence: Field) -> dict[str, Field]:
    """Grade cells again, once unconfirmed ones have gained the bits of `evidence`."""
    raised = (evidence > 0) & (layers[QUALITY] == ACCEPTABLE_QUALITY)
    quality = keep_where(~raised, layers[QUALITY], otherwise=BEST_QUALITY)
    return graded({**layers, QUALITY: quality, EVIDENCE: layers[EVIDENCE] + evidence})


def unconfirmed_cells(layers: Mapping[str, Field]) -> Mask:
    """The graded cells that hold restored pixels which nothing has confirmed."""
    return np.asarray(bits_of(layers[FLAGS]) & UNCONFIRMED_FLAG != 0)


def restorals(scene: Scene) -> tuple[Mask, Mask] | None:
    """The restored pixels of a masked swath or cells of a grid, and those of them that nothing has confirmed.

    None if it has none. The scene needs whichever of `RESTORAL_LAYERS` its file has.
    """
    layers, restored = scene.layers, scene.restored
    if restored is None and RESTORED_FRACTION in layers:
        restored = layers[RESTORED_FRACTION][:] >= LEAST_SHARE
    if restored is None or not restored.any():
        return None
    return restored, restored & ~(layers[EVIDENCE][:] > 0) if EVIDENCE in layers else restored
