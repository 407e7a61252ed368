"""Screen by any variable that explains itself with CF's `flag_meanings`, `flag_values` and `flag_masks`."""

from collections.abc import Iterable

import numpy as np

from processors.arrays import Mask
from storage.readers.flag_words import Sense, sense_of
from storage.readers.images import Condition, Images
from storage.readers.options import ReadOptions
from storage.readers.producers.producer import Screening

_FAILING = (Sense.CLOUD, Sense.BAD, Sense.ABSENT, Sense.LAND_OR_ICE)


def senses(images: Images, name: str) -> set[Sense]:
    """All that an image's flags can say."""
    return {sense_of(condition.word) for condition in images.conditions(name)}


def passing(images: Images, name: str) -> list[Condition]:
    """The flags that pass a pixel: the best grade if there is one, or else those that say good or clear."""
    conditions = images.conditions(name)
    return _meaning(conditions, Sense.BEST) or _meaning(conditions, Sense.GOOD, Sense.CLEAR)


def screen_by_meanings(images: Images, name: str, _options: ReadOptions) -> Screening:
    """Pass the pixels that have a passing flag, in each group of bits that has one, and no failing flag."""
    conditions, groups = images.conditions(name), dict[object, list[Condition]]()
    for condition in passing(images, name):
        groups.setdefault(condition.mask if condition.value is not None else "bits", []).append(condition)
    if not groups and all(condition.mask is None for condition in conditions):
        groups[None] = conditions  # a value that is not listed is not known to be clear
    clear = ~images.meeting(name, _meaning(conditions, *_FAILING)) & ~images.missing(name)
    for group in groups.values():
        clear &= images.meeting(name, group)
    return Screening(clear, land_or_ice(images, name))


def land_or_ice(images: Images, name: str) -> Mask:
    """The pixels that an image's flags call land or ice."""
    conditions = _meaning(images.conditions(name), Sense.LAND_OR_ICE)
    return images.meeting(name, conditions) if conditions else np.zeros(images.shape, bool)


def _meaning(conditions: Iterable[Condition], *wanted: Sense) -> list[Condition]:
    return [condition for condition in conditions if sense_of(condition.word) in wanted]
