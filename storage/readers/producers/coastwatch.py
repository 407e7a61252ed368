"""The cloud byte of NOAA CoastWatch's mapped passes, which has a bit for each cloud test that failed."""

import numpy as np

from storage.netcdf.decoding import Variable, text_attribute
from storage.readers.images import Images
from storage.readers.options import ReadOptions
from storage.readers.producers.producer import Screening


def is_cloud_byte(variable: Variable) -> bool:
    """Whether a variable called `cloud` is neither a share of cloud nor flags that explain themselves."""
    is_share = text_attribute(variable, "units") in ("%", "percent") or "fraction" in text_attribute(
        variable, "standard_name", "long_name"
    )
    return not (is_share or text_attribute(variable, "flag_meanings"))


def screen_by_failed_tests(images: Images, name: str, _options: ReadOptions) -> Screening:
    """Pass the pixels where no test failed. Their 0 may be declared as the fill value, and so may have become NaN."""
    return Screening(np.nan_to_num(images.stored(name)) == 0)
