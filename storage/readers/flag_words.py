"""What the words in a CF variable's `flag_meanings` say about a pixel."""

import re
from enum import Enum, auto


class Sense(Enum):
    """The meaning of a flag, as far as screening goes."""

    BEST = auto()
    GOOD = auto()
    CLEAR = auto()
    CLOUD = auto()
    BAD = auto()
    ABSENT = auto()
    """There is no value, which says nothing of cloud."""
    LAND_OR_ICE = auto()
    OTHER = auto()


_NEGATED = r"no|not|non|without|free|cloud(less|free)|nocloud|unclouded"
_HEDGED = r"probabl[ye]|possibl[ye]|maybe|likely|ambiguous|uncertain|partly|partially|mixed|potentially|prob"
# The first that fits decides. Each has a pattern for one of the word's parts, its sense, and its sense when negated.
_RULES = (
    (r"unused|used|spare|reserved|determined|applied|performed|available", Sense.OTHER, Sense.OTHER),
    (r"(un|no)?cloud\w*|cld\w*|cirrus|fog|overcast", Sense.CLOUD, Sense.CLEAR),
    (
        r"bad|poor|worst|degraded|suspect|questionable|fail\w*|rejected|saturated|contaminated|rain",
        Sense.BAD,
        Sense.OTHER,
    ),
    (r"invalid|missing|unprocessed|nodata|fill|space", Sense.ABSENT, Sense.OTHER),
    (r"land|ice|seaice|snow", Sense.LAND_OR_ICE, Sense.OTHER),
    (r"clear|clearsky", Sense.CLEAR, Sense.CLOUD),
    (r"best|excellent|highest", Sense.BEST, Sense.BAD),
    (r"good|valid|nominal|ok|pass(ed)?|usable|success(ful)?", Sense.GOOD, Sense.BAD),
    (r"data|retrieval|retrieved|processed", Sense.OTHER, Sense.ABSENT),
)


def sense_of(word: str) -> Sense:
    """What one word of `flag_meanings` means.

    >>> words = "good_quality_qf probably_clear CloudFree SNOW_ICE low_quality no_data day".split()
    >>> print(*(sense_of(word).name for word in words))
    GOOD CLOUD CLEAR LAND_OR_ICE BAD ABSENT OTHER
    """
    parts = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", word).lower())

    def has(pattern: str) -> bool:
        return any(re.fullmatch(pattern, part) for part in parts)

    for pattern, plain, negated in _RULES:
        if has(pattern):
            sense = negated if has(_NEGATED) else plain
            if sense == Sense.CLEAR and has("land|ice|snow"):
                return Sense.LAND_OR_ICE
            if sense == Sense.LAND_OR_ICE and has("near|adjacent|close"):
                return Sense.OTHER
            doubted = {Sense.CLEAR: Sense.CLOUD, Sense.GOOD: Sense.BAD}
            return doubted.get(sense, sense) if has(_HEDGED) else sense
    if has("quality|confidence") and has("low|high"):
        return Sense.GOOD if has("high") else Sense.BAD
    return Sense.OTHER
