"""Array types and the constants of double precision."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# The gap between 1 and the next double, 2.2e-16.
EPS = float(np.finfo(np.float64).eps)

# Below this, doubles are about to lose digits to underflow, so no relative accuracy is asked.
TINY = 1e-300

# Two computed numbers this close, relatively, are one number reached by two routes: ten days of
# 0.1 mm meet a trigger of 1 mm, and 7% of 100 does not exceed 7.
TIE = 32 * EPS

# Times a step and added to some values: the values, those just below, and those just above.
AROUND = np.array([[0.0], [-1.0], [1.0]])


def decimal_difference(a: Floats | float, b: Floats | float) -> Floats:
    """a − b as it would be on paper, if the two are decimals of up to ten digits.

    In binary, 35.3 − 35 is 0.2999999999999972, which is too far from 0.3 to tie with it.
    """
    with np.errstate(all="ignore"):
        size = np.maximum(np.abs(a), np.abs(b))
        plain = np.subtract(a, b)
        unit = 10.0 ** np.clip(10 - np.ceil(np.log10(size)), 0, 22)  # these powers are exact
        rounded = np.rint(plain * unit) / unit
        return np.where(np.abs(rounded - plain) <= EPS * size * (rounded != 0), rounded, plain)


def as_on_paper(computed: Floats) -> Floats:
    """Computed numbers as the short decimals that they are a rounding from, if they are.

    >>> as_on_paper(np.array([0.55 * 100, 1 / 3])).tolist()
    [55.0, 0.3333333333333333]
    """
    return decimal_difference(computed, 0.0)


def as_written(values: NDArray[Any]) -> Floats:
    """Numbers as doubles. One of lower precision becomes the shortest decimal that it stands for.

    In single precision 25.4 is 25.399999618, which would fall short of a trigger of 25.4.

    >>> as_written(np.array([25.4, 1e-3], np.float32)).tolist()
    [25.4, 0.001]
    """
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        distinct, positions = np.unique(values, return_inverse=True)
        return np.asarray(distinct.astype(str).astype(float)[positions]).reshape(values.shape)
    return values.astype(float, copy=False)


def ranges(first: Indices, last: Indices) -> tuple[Indices, Indices]:
    """The members of each range(first, last) in turn: the range that each is from, and itself.

    >>> ranges(np.array([5, 0]), np.array([7, 1]))
    (array([0, 0, 1]), array([5, 6, 0]))
    """
    count = last - first
    owner = np.arange(len(count)).repeat(count)
    return owner, np.arange(len(owner)) - (np.cumsum(count) - last)[owner]


def clip(x: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """``np.clip`` without its argument handling, which dominates on small arrays."""
    return np.minimum(np.maximum(x, low), high)
