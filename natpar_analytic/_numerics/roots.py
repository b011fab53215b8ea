"""Roots of many bracketed equations at once."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import elementwise

from natpar_analytic._numerics.arrays import EPS, Floats, Indices


def roots_between(
    function: Callable[[Floats, Indices], Floats],
    low: Floats,
    high: Floats,
    *,
    xrtol: float = 2 * EPS,
    xatol: float = 1e-300,
    fatol: float = 0.0,
    maxiter: int | None = None,
) -> Floats:
    """Where ``function(x, which)`` changes sign, for each of the brackets that ``which`` numbers.

    A function that is computed to a tolerance may, on a second look, have one sign at both ends.
    The end at which it is smaller is then the answer.
    """
    found = elementwise.find_root(
        lambda x, which: function(x, which.astype(np.intp)),
        (low, high),
        args=(np.arange(len(low)),),
        tolerances={"xrtol": xrtol, "xatol": xatol, "fatol": fatol},
        maxiter=maxiter,
    )
    first, second = np.abs(found.f_bracket)
    return np.where(first <= second, *found.bracket)
