"""A sample of labelled pixels that stays the same size however many granules it has seen."""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.confidence.features import Pixels, map_feature_strips
from processors.confidence.labels import Labels
from processors.confidence.parameters import TrainingParameters
from processors.geometry.bowtie import ScanOrder
from processors.scene import Swath


@dataclass(frozen=True)
class Samples:
    """Labelled, weighted pixels for training, with where each came from."""

    pixels: Pixels
    clear: Mask
    confident: Mask
    restored: Mask
    weight: Field
    granule: Indices
    along_track: Field
    """From 0 to 1 within the granule."""
    random_key: Field
    """A random number. When there are too many samples, those with the lowest stay."""

    def __getitem__(self, chosen: Mask | Indices | slice) -> "Samples":
        return Samples(*(part[chosen] for part in vars(self).values()))

    def merged(self, other: "Samples", limit: int) -> "Samples":
        """Both sets together, cut at random to at most `limit` samples."""
        rest = (np.concatenate([part, vars(other)[name]]) for name, part in vars(self).items() if name != "pixels")
        both = Samples(Pixels.joined([self.pixels, other.pixels]), *rest)
        return both[np.sort(np.argsort(both.random_key)[:limit])]


def sample_granule(
    swath: Swath, order: ScanOrder, labels: Labels, number: int, parameters: TrainingParameters
) -> Samples:
    """Draw a random sample of one granule's labelled pixels.

    Corrected pixels are few, so they are sampled more densely, and weighted to make up for it.
    """
    rng, wanted = np.random.default_rng([parameters.seed, number]), parameters.samples_per_granule
    rate = min(1, wanted / max(int(np.count_nonzero(labels.known)), 1))
    corrected_rate = max(rate, min(1, wanted / 2 / max(int(np.count_nonzero(labels.corrected)), 1)))
    draws = rng.random(labels.known.shape, np.float32)
    chosen = labels.known & (draws < np.where(labels.corrected, np.float32(corrected_rate), np.float32(rate)))
    return Samples(
        pixels=Pixels.joined(map_feature_strips(swath, order, lambda rows, pixels: pixels[chosen[rows].ravel()])),
        clear=labels.clear[chosen],
        confident=labels.confident[chosen],
        restored=labels.restored[chosen],
        weight=np.where(labels.corrected[chosen], parameters.correction_weight * rate / corrected_rate, 1),
        granule=np.full(np.count_nonzero(chosen), number),
        along_track=np.nonzero(chosen)[0] / len(chosen),
        random_key=rng.random(np.count_nonzero(chosen)),
    )
