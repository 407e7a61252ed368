"""Choose the masks of a field, by CF's attributes and then by the producers' names, and apply them."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, NoReturn, Self

import numpy as np

from processors.arrays import Mask
from processors.quality import BEST_QUALITY, QUALITY
from processors.scene import Quantity
from storage.netcdf.decoding import Variable, text_attribute
from storage.readers import cf_flags
from storage.readers.companions import ancillary_names, own_companions
from storage.readers.flag_words import Sense, sense_of
from storage.readers.ice import ice_concentration, surface_masks, under_ice
from storage.readers.images import Flags, Images
from storage.readers.options import ReadOptions
from storage.readers.producers.producer import Screening
from storage.readers.producers.table import aliases, recognised

Screen = Callable[[Images, str, ReadOptions], Screening]

_OF_CLOUD = {Sense.CLOUD, Sense.CLEAR}
_OF_QUALITY = {Sense.BEST, Sense.GOOD}
_FLAGS_WITH_ICE = ("l2p_flags", "rejection_flag", "acspo_mask", "l2_flags", "wqsf")
_OTHER_SCALE = "quality on another scale"
_WRITTEN_BY_SEAFRONT = re.compile(r"clear_sky|spt_|restor|filled|front_line|source_of_sst")
_LIKE_A_MASK = re.compile(r"mask|flag|qual|cloud(?!_liq)|cld|dqf|(^|_)q[cafl]($|_)|confid|status|clear|class|valid")


@dataclass(frozen=True)
class Masks:
    """The masks that apply to one field. They are chosen from its file's attributes, before any pixel is read."""

    images: Mapping[str, Variable]
    """The file's images by name. The field's quality and errors are also there under their GHRSST names."""
    cloud: Mapping[str, Screen]
    """A pixel is clear if all of these pass it."""
    of_surface: tuple[str, ...]
    """Flags that mark land or ice, and are read by their own words."""
    ice: str | None
    """The concentration of sea ice, unless the producer has flagged each pixel's ice itself."""

    @classmethod
    def of(cls, field: str, quantity: Quantity, images: Mapping[str, Variable]) -> Self:
        images = _under_usual_names(field, quantity, images)
        view = Images(images, _unread, (), field)
        declared = [name for name in ancillary_names(images[field], images) if not _is_known(images[name], images)]
        says = {name: cf_flags.senses(view, name) for name in declared}
        chosen = [name for name in declared if says[name] & {*_OF_CLOUD, *_OF_QUALITY, Sense.BAD}]
        cloud: dict[str, Screen] = dict.fromkeys(chosen, cf_flags.screen_by_meanings)
        known = _known_mask(view, images, quantity)
        is_declared = any(
            images[name] is images[other] for name in known for other in ancillary_names(images[field], images)
        )
        if is_declared or not any(says[name] & (_OF_CLOUD | _OF_QUALITY) for name in chosen):
            cloud |= known
        if not cloud:
            cloud = dict.fromkeys(_undeclared_masks(view, images), cf_flags.screen_by_meanings)
        unknown = {name: variable for name, variable in images.items() if not _is_known(variable, images)}
        of_surface = dict.fromkeys(name for name in (*declared, *surface_masks(view, unknown)) if name not in cloud)
        ice = None if any(name in images for name in _FLAGS_WITH_ICE) else ice_concentration(view, images)
        return cls(images, cloud, tuple(of_surface), ice)

    @property
    def lookalikes(self) -> list[str]:
        """The variables that look like masks."""
        return [
            variable.name
            for name, variable in self.images.items()
            if (_LIKE_A_MASK.search(name) or text_attribute(variable, "flag_meanings", "flag_values", "flag_masks"))
            and not _WRITTEN_BY_SEAFRONT.match(name)
        ]

    def is_shared_with(self, other: str, variables: Mapping[str, Variable]) -> bool:
        """Whether the cloud mask is the one that another SST of the file would get."""
        theirs = Masks.of(other, "sst", {name: variables[name] for name in self.images if name in variables})
        return any(self.images[own] is theirs.images[name] for own in self.cloud for name in theirs.cloud)

    def screen(self, images: Images, options: ReadOptions) -> Screening:
        """Screen cloud by the chosen masks, and land and ice by those of every producer that the file follows."""
        producers = recognised(self.images)
        parts = [screen(images, name, options) for name, screen in self.cloud.items()]
        usual = (each.land_or_ice for each in producers if not self._is_contradicted(each.land_or_ice, images))
        land_or_ice = _flagged_by_any(images, usual)
        if self.ice:
            land_or_ice |= under_ice(images, self.ice, self.images[self.ice])
        for more in (
            *(part.land_or_ice for part in parts),
            *(cf_flags.land_or_ice(images, n) for n in self.of_surface),
        ):
            if more is not None:
                land_or_ice |= more
        invalid = next((part.invalid for part in parts if part.invalid is not None), None)
        if invalid is None:
            invalid = _flagged_by_any(images, (producer.invalid for producer in producers))
        clears = [part.clear for part in parts if part.clear is not None]
        clear = reduce(np.logical_and, clears) if clears else None
        return Screening(clear, land_or_ice, invalid, any(part.own_mask for part in parts))

    def _is_contradicted(self, flags: Flags | None, images: Images) -> bool:
        """Whether a file's own words give the bits that usually mean land or ice to something else."""
        conditions = images.conditions(flags.variable) if flags and flags.variable in self.of_surface else []
        return flags is not None and any(
            (value or mask or 0) & flags.bits and sense_of(word) != Sense.LAND_OR_ICE
            for word, mask, value in conditions
        )


def _under_usual_names(field: str, quantity: Quantity, images: Mapping[str, Variable]) -> dict[str, Variable]:
    own = own_companions(field, quantity, images)
    named = {usual: images[alias] for alias, usual in aliases().items() if alias in images} | dict(images)
    named |= {usual: own[alias] for alias, usual in aliases().items() if alias in own} | own
    view = Images(named, _unread, (), field)
    declared = ancillary_names(images[field], images)
    if graded := next((name for name in declared if _grades(view, name) == (list(range(6)), [BEST_QUALITY])), None):
        named |= {QUALITY: named[graded]} if quantity == "sst" else {}
    if QUALITY in named and (best := _grades(view, QUALITY)[1]) and BEST_QUALITY not in best:
        # Its own words say that it is not on GHRSST's scale, so it is read by those.
        other_scale = named[QUALITY]
        named = {name: each for name, each in named.items() if each is not other_scale}
        named[_OTHER_SCALE] = other_scale
    return named


def _grades(view: Images, name: str) -> tuple[list[Any], list[Any]]:
    """The values that an image of grades can have, and those of them that pass."""
    return [each.value for each in view.conditions(name)], [each.value for each in cf_flags.passing(view, name)]


def _known_mask(view: Images, images: Mapping[str, Variable], quantity: Quantity) -> dict[str, Screen]:
    if view.find(_OTHER_SCALE):
        return {_OTHER_SCALE: cf_flags.screen_by_meanings}
    for mask in (producer.cloud for producer in recognised(images)):
        if mask and mask.quantity == quantity and (name := view.find(mask.variable)):
            return {name: mask.screen}
    return {}


def _is_known(variable: Variable, images: Mapping[str, Variable]) -> bool:
    """Whether the table of producers says how to read an image, which overrules its own `flag_meanings`.

    ACSPO's `l2p_flags`, for one, name cloud classes that its files do not follow.
    """
    return bool(recognised({name: each for name, each in images.items() if each is variable}))


def _undeclared_masks(view: Images, images: Mapping[str, Variable]) -> list[str]:
    """The flags whose meanings mention cloud, except those in some variable's `ancillary_variables`."""
    claimed = {name for variable in images.values() for name in ancillary_names(variable, images)}
    return [
        name
        for name, variable in images.items()
        if cf_flags.senses(view, name) & _OF_CLOUD
        and not (
            name in claimed
            or _WRITTEN_BY_SEAFRONT.match(name)
            or name.startswith(QUALITY)
            or _is_known(variable, images)
        )
    ]


def _flagged_by_any(images: Images, all_flags: Iterable[Flags | None]) -> Mask:
    found = np.zeros(images.shape, bool)
    for flags in dict.fromkeys(filter(None, all_flags)):
        found |= images.flagged(flags)
    return found


def _unread(variable: Variable) -> NoReturn:
    raise AssertionError(f"{variable.name} is read before the masks are chosen")
