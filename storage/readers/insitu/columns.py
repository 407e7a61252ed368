"""One column of a file of measurements, whether it is text under a heading or a netCDF variable."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from processors.arrays import Field
from storage.errors import FormatError
from storage.readers.images import Condition
from storage.readers.wording import quoted

_NEEDLESS_DECIMALS = r"(?<=\d)([.,]0+|([.,]0*)?[eE][+-]00?)$"


@dataclass(frozen=True, eq=False)
class Column:
    """A column's description, and a function that reads it. Only the columns that are needed are ever read."""

    name: str
    read: Callable[[], pd.Series] = pd.Series
    """Gives numbers or text, with NaN for what is missing. The index's name says what it counts, such as lines."""
    units: str = ""
    attributes: Mapping[str, str] = field(default_factory=dict)
    """A netCDF variable's attributes, as text."""
    meanings: Sequence[Condition] = ()
    """What a netCDF variable says that its flags mean."""
    forgiving: bool = False
    """Whether a value that cannot be read is taken for missing, and not refused."""

    @cached_property
    def values(self) -> pd.Series:
        return self.read()

    @property
    def label(self) -> str:
        """The name and the units."""
        return f"{self.name} {self.units}".strip()

    @property
    def is_text(self) -> bool:
        return not pd.api.types.is_numeric_dtype(self.values)

    def parsed(self, parse: Callable[[pd.Series], pd.Series], expected: str) -> Field:
        """The values as numbers. `parse` gives NaN for text that it cannot read, and the first such is refused."""
        if not self.is_text:
            return np.array(self.values, float)
        text = self.values.astype("string").dropna()
        numbers = parse(text).astype(float)
        if not self.forgiving and len(unread := text[numbers.isna()]):
            raise FormatError(f"{text.index.name} {unread.index[0]}: {quoted(unread.iloc[0])} is not {expected}")
        return np.array(numbers.reindex(self.values.index), float)

    def names(self) -> pd.Categorical:
        """The values as text, such as a platform's name or a flag. What is missing is empty, and 1.0 is "1"."""
        codes, distinct = pd.factorize(self.values)
        texts = pd.Categorical([*(re.sub(_NEEDLESS_DECIMALS, "", str(each)) for each in distinct), ""])
        return texts.take(codes)
