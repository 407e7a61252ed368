"""Find a measurement's quality flags, and tell which rows they reject."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from processors.arrays import Mask
from processors.quality import BEST_QUALITY, QUALITY
from storage.errors import FormatError
from storage.readers.insitu.columns import Column
from storage.readers.insitu.headings import FLAG_WORDS, Roles, words_of
from storage.readers.wording import quoted

_FILLER = (
    rf"{FLAG_WORDS}|\b(agg|aggregate|primary|overall|rollup|control|status|code|level|data|seadatanet|argo|woce)\b"
)
_OF_TEMPERATURE = r"((sea|water|surface|ocean) ?)*(sst|wtmp|temp|temperature|t|value)?"
_OF_PLACE = r"position|pos|location|gps|lat|latitude|lon|longitude|time|date|juld"
# These hold one digit for each test, or a letter for a whole profile.
_NO_VERDICT = re.compile(r"\btests$|^profile\b|^history\b")
# Argo, Copernicus, OceanSITES and QARTOD agree on 0 to 4 and 9. A changed (5) or nominal (7) place or time will do.
_PASSING_DIGITS = {True: "012", False: "01257"}
_FAILING = re.compile(
    r"bad|fail|suspect|suspicious|questionable|doubt|poor|worst|\blow(er)?\b|reject|invalid|erro|spike|missing"
    r"|no data|interpolat|estimat|not (good|ok|valid)"
)
_PASSING = re.compile(r"good|pass|\bok\b|valid|best|accept|not (evaluated|checked)|unchecked|unknown|no qc")


def flags_of(subject: Column, roles: Roles, *, is_temperature: bool) -> list[Column]:
    """The columns that flag one column: by CF's `ancillary_variables`, or by headings such as `TEMP_QC`.

    A heading that names nothing, such as `flag`, is the temperature's.
    """
    if is_temperature and "quality" in roles.named:
        return roles.fitting("quality")
    if is_temperature and (graded := roles.called(QUALITY)):
        return [graded]  # iQuam's other flags only explain this one
    own, declared = _bare_words(subject), subject.attributes.get("ancillary_variables", "").replace(",", " ").split()
    others, repeats = set(map(_bare_words, roles.columns)), Counter(column.name for column in roles.columns)
    found = []
    for before, column in zip([None, *roles.columns], roles.columns, strict=False):
        words = words_of(column.name, digits=True)
        if _NO_VERDICT.search(words) or not (re.search(FLAG_WORDS, words) or column.meanings):
            continue
        about = " ".join(re.sub(_FILLER, " ", re.split(FLAG_WORDS, words)[0] or words).split())
        if repeats[column.name] > 1:
            is_own = before is subject  # one heading, repeated after each column
        elif about in others - {""}:
            is_own = about == own
        else:
            is_own = bool(re.fullmatch(_OF_TEMPERATURE if is_temperature else _OF_PLACE, about))
        if column is not subject and (is_own or column.name in declared):
            found.append(column)
    return found


def rejected(flags: Column, *, is_temperature: bool, good: Sequence[str] = ()) -> Mask:
    """The rows that a column of flags rejects. `good` overrules every convention. An empty flag rejects nothing."""
    codes = flags.names()
    present = set(codes.unique())
    if good:
        failing = {code for code in present if code.lower() not in (str(each).lower() for each in good)}
    elif flags.name.lower() == QUALITY:
        failing = present - {str(BEST_QUALITY)}
    elif flags.meanings:
        failing = {code for code in present - {""} if _fails_by_meaning(code, flags)}
    else:
        if present - {""} == {"0", "1"} and not re.search(r". (qc|qartod|quality control)\b", words_of(flags.name)):
            raise _unknown(flags, "0 and 1, of which either could be the good one")
        failing = {code for code in present - {""} if _fails_by_convention(code, flags, is_temperature)}
    return np.asarray(codes.isin(failing))


def _fails_by_meaning(code: str, flags: Column) -> bool:
    """Whether a flag rejects a row, by the file's own `flag_meanings`. Where some grade is the best, only it passes."""
    number = int(code) if re.fullmatch(r"-?\d+", code) else None
    said = [
        words_of(word)
        for word, mask, value in flags.meanings
        if number is not None and (number & (mask or -1) == value if value is not None else number & (mask or 0))
    ]
    if any("best" in word.lower() for word, _, _ in flags.meanings):
        return not any("best" in words for words in said)
    is_unlisted = not said and flags.meanings[0].mask is None
    return is_unlisted or any(map(_FAILING.search, said))


def _fails_by_convention(code: str, flags: Column, is_temperature: bool) -> bool:
    if re.fullmatch(r"\d|9+|-\d+", code):
        return code not in _PASSING_DIGITS[is_temperature]
    if _FAILING.search(words := words_of(code)) or _PASSING.search(words):
        return bool(_FAILING.search(words))
    raise _unknown(flags, f"{quoted(code)}, which follows no known convention")


def _unknown(flags: Column, what: str) -> FormatError:
    return FormatError(f"its flags {quoted(flags.name)} hold {what}; give --good-flag for each that passes")


def _bare_words(column: Column) -> str:
    """A heading's words without the unit that may end it, as the heading of its flags repeats them."""
    return re.sub(r" (deg ?)?([cfk]|celsius|m|dbar)$", "", words_of(column.name, digits=True))
