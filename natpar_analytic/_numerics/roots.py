"""Roots of many bracketed equations at once."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import elementwise

from natpar_analytic._numerics.arrays import EPS, TINY, Floats, Indices


def roots_between(
    function: Callable[[Floats, Indices], Floats],
    low: Floats,
    high: Floats,
    *,
    xrtol: float = 2 * EPS,
    xatol: float = TINY,
    fatol: float = 0.0,
    maxiter: int | None = None,
) -> Floats:
    """Where ``function(x, which)`` changes sign, for each of the brackets that ``which`` numbers.

    The method is SciPy's (Chandrupatla's mix of bisection and inverse quadratic interpolation), as
    are the tolerances. ``low``, ``high`` and the result have the shape (brackets,). The function
    is asked only about those that are not yet solved.

    A function that is computed to a tolerance may, on a second evaluation, have one sign at both
    ends. The end at which it is smaller is then the answer.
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
