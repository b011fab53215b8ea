"""The numbers that stand for a missing reading: runs of nines, and fill values."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from natpar_analytic._errors import Option
from natpar_analytic._model import checks
from natpar_analytic._numerics.arrays import Floats

# −99, −99.9, 999, 9999.99 and so on. 99 and 99.9 are too often real to be among them.
_NINES = frozenset(
    float(f"{sign}{'9' * whole}.{'9' * decimals}")
    for sign in "+-"
    for whole in range(2, 13)
    for decimals in range(16 - whole)
) - {99, 99.9}
# The ends of the 16- and 32-bit integers, also in tenths and hundredths; runs of sevens and eights.
_FILLS = frozenset(
    end / scale
    for end in (-32768, -32767, -32766, 32766, 32767, 65535, -(2**31), 1 - 2**31, 2**31 - 1)
    for scale in (1, 10, 100)
) | {-6999, -7777, -777.7, -8888, -888.8}
# The fill values of NetCDF, CMIP, GrADS and single precision are all at least this large.
_HUGE_FILL = 1e20
# So are seismic moments. But those come with smaller ones, within this factor of that size.
_LEAP = 1e3
_LISTED = np.array([*_NINES, *_FILLS])

_ABOUT_GAPS = re.compile(r"missing|no[ _]?data|fill[ _]?value", re.IGNORECASE)
# A negative number or a run of nines. A lone 9 is a quality flag.
_MENTIONED = re.compile(r"(?<![\w.])(?:-\d+(?:[.,]\d+)?|9[.,]?9+(?:[.,]9+)?)(?![\w%])")

# With fewer other values than this, nothing shows where real ones lie.
_FEWEST_TO_JUDGE = 3
# How crowded the values are around a code is read off this many of its nearest neighbours.
_NEIGHBOURS = 5
# A run of nines is an ordinary value if chance alone would give it at least this often.
_BY_CHANCE = 0.05
# A record's extreme may well lie this share of its size beyond the next, as 999 mm beyond 850 mm.
_CLOSE = 0.2


def is_code(value: float) -> bool:
    """Whether a number is a run of nines, the common code for a missing value."""
    return value in _NINES


def is_fill(value: float) -> bool:
    """Whether a number is one with which binary formats fill their gaps, such as -3276.8.

    Unlike a run of nines it is an ordinary number too, and so is suspect only far from the others.
    """
    return abs(value) >= _HUGE_FILL or value in _FILLS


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
    codes, readings = _apart(values[~np.isnan(values)])
    if not len(readings):
        return list(filter(is_code, codes)), []
    low, high = readings.min(), readings.max()
    margin = (high - low) / 2
    sure = [c for c in codes if c < 0 <= low or not low - margin <= c <= high + margin]
    return sure, [code for code in codes if code not in sure and is_code(code)]


class ScreenedCodes(NamedTuple):
    """The codes among some values that cannot be taken as real, and those that only may be."""

    refused: list[float]
    suspect: list[float]


def screen(
    values: Floats, accept: Collection[float] = (), *, in_file: bool = False
) -> ScreenedCodes:
    """Look for codes in values that may have no gaps, such as one for each season or event.

    A code is refused if it stands apart from the other values. Among them, a run of nines is
    suspect, unless they are so crowded there that one would be expected by chance. So is a
    positive one that is close to them, and has no more decimals than they have.
    """
    codes, others = _apart(values)
    if not (codes := [code for code in codes if code not in accept]):
        return ScreenedCodes([], [])
    distinct = np.unique(others)
    if len(distinct) < _FEWEST_TO_JUDGE:
        # A short list that is typed in Python may well end in 999, or be a constant.
        nines = list(filter(is_code, codes))
        refused = [code for code in nines if (in_file and len(distinct)) or code <= -999]
        return ScreenedCodes(refused, [code for code in nines if code not in refused])
    far, _ = sort_codes(values)
    gap = np.diff(distinct).max()
    outside = [code for code in codes if not distinct[0] - gap <= code <= distinct[-1] + gap]
    apart = [code for code in codes if code in far or (is_code(code) and code in outside)]
    refused = [code for code in apart if not (is_code(code) and _is_close(code, distinct))]
    kept = [code for code in codes if is_code(code) and code not in refused]
    suspect = [code for code in kept if code in apart or not _is_expected(code, values, others)]
    return ScreenedCodes(refused, suspect)


def accepted(owner: str, values: object, accept: object) -> tuple[float, ...]:
    """The codes that are real here: those in ``accept``, and those that a Series lists.

    `read_weather` and `seasonal_index` have dealt with the codes of the days. If a season's total
    then comes to 999.9, they list it in the Series' ``attrs``.
    """
    listed = getattr(values, "attrs", {}).get("accept", ())
    return (*checks.column(f"{owner}: accept", accept, least=0), *listed)


def codes_in(values: Floats | Sequence[float]) -> tuple[float, ...]:
    """Each value that looks like a code, to `accept` where all are known to be real."""
    return tuple(_apart(np.asarray(values, float))[0])


def require_real(label: str, values: Floats, accept: Collection[float]) -> list[str]:
    """Refuse the codes that `screen` refuses, and give a warning for each suspect one."""
    refused, suspect = screen(values, accept)
    if refused:
        first = int(np.argmax(np.isin(values, refused)))
        code = values[first]
        raise checks.refusal(f"{label}[{first}]", f"= {code:.15g} " + code_problem(code))
    return [
        f"{code:.15g} is a common code for a missing value, but may be real, and is taken "
        "to be so. If it is a code, remove it; if not, add " + Option("accept", [code]) + "."
        for code in suspect
    ]


def code_problem(code: float) -> str:
    """What is wrong with a code that is refused, and the remedies."""
    remedy = "correct it or leave it out, or if it is real add " + Option("accept", [code])
    return "is a common code for a missing value; " + remedy


def _apart(values: Floats) -> tuple[list[float], Floats]:
    """The distinct values that could be codes, and all the others."""
    huge = np.abs(values) >= _HUGE_FILL
    ordinary = (np.abs(values[~huge]) >= _HUGE_FILL / _LEAP).any()
    suspect = np.isin(values, _LISTED) | (huge & ~ordinary)
    return np.unique(values[suspect]).tolist(), values[~suspect]


def _decimals(values: Floats) -> int | None:
    """The decimals to which values were rounded, if they were."""
    return next((n for n in range(4) if (np.round(values, n) == values).all()), None)


def _is_close(code: float, others: Floats) -> bool:
    """Whether a code looks like one more of these values, by its size and its decimals."""
    decimals = _decimals(others)
    alike = decimals is not None and round(code, decimals) == code
    return alike and bool(np.abs(others - code).min() <= _CLOSE * code)


def _is_expected(code: float, values: Floats, others: Floats) -> bool:
    """Whether the other values, at the decimals that they have, explain this one's count."""
    if (decimals := _decimals(values)) is None:
        return False
    step, distances = 10.0**-decimals, np.abs(others - code)
    reach = np.unique(distances)[:_NEIGHBOURS][-1]
    expected = np.sum(distances <= reach) * step / (2 * reach + step)
    return bool(special.pdtrc(np.sum(values == code) - 1, expected) >= _BY_CHANCE)
