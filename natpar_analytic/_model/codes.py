"""The numbers that stand for a missing reading: runs of nines, and fill values."""

import re
from collections.abc import Iterable

import numpy as np

from natpar_analytic._numerics.arrays import Floats

# 99 and 99.9 are too often real to be among them.
_CODE = re.compile(r"(-99+|999+)(\.9+)?|99\.99+")
# The ends of the 16- and 32-bit integers, also after scaling by a power of ten; runs of sevens and
# eights; and the fill values of NetCDF, CMIP, GrADS and single precision, which are 1e20 or more.
_FILL = re.compile(r"-?(3276[678]|6553[45]|214748364[678]|429496729[45])|-(7777+|8888+|6999)")
_HUGE_FILL = 1e20
_ABOUT_GAPS = re.compile(r"missing|no[ _]?data|fill[ _]?value", re.IGNORECASE)
# A negative number or a run of nines. A lone 9 is a quality flag.
_MENTIONED = re.compile(r"(?<![\w.])(?:-\d+(?:[.,]\d+)?|9[.,]?9+(?:[.,]9+)?)(?![\w%])")


def is_code(value: float) -> bool:
    """Whether a number is a common code for a missing value."""
    return _CODE.fullmatch(f"{value:.15g}") is not None


def is_fill(value: float) -> bool:
    """Whether a number is one with which binary formats fill their gaps, such as -3276.8.

    Unlike a run of nines it is an ordinary number too, and so is suspect only far from the others.
    """
    digits = f"{value:.10g}".replace(".", "").rstrip("0")
    return abs(value) >= _HUGE_FILL or (abs(value) > 99 and _FILL.fullmatch(digits) is not None)


def mentioned_codes(lines: Iterable[str]) -> set[float]:
    """The numbers that may be codes, in those lines of a title that speak of missing values."""
    about = filter(_ABOUT_GAPS.search, lines)
    return {float(code.replace(",", ".")) for line in about for code in _MENTIONED.findall(line)}


def sort_codes(values: Floats) -> tuple[list[float], list[float]]:
    """The codes among readings that cannot be readings, and those that could be.

    -99 is a plain reading in tenths of a degree, and so is 999.9 among air pressures. A code is
    beyond doubt if it is negative where no reading is, or outside their range by half its width.
    A fill value must be as far out, and is otherwise a reading like any other.
    """
    distinct = np.unique(values[~np.isnan(values)]).tolist()
    suspect = {value for value in distinct if is_code(value) or is_fill(value)}
    codes = sorted(suspect)
    readings = [value for value in distinct if value not in suspect]
    if not readings:
        return list(filter(is_code, codes)), []
    low, high = readings[0], readings[-1]
    margin = (high - low) / 2
    sure = [c for c in codes if c < 0 <= low or not low - margin <= c <= high + margin]
    return sure, [code for code in codes if code not in sure and is_code(code)]
