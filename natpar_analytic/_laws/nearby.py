"""Quantiles of a model that differs only a little from one whose quantiles are known.

A derivative needs dozens of such models. One look around the known level replaces each search.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.polynomial import chebyshev

from natpar_analytic._laws.amount import Amount
from natpar_analytic._laws.quantiles import quantile
from natpar_analytic._numerics.arrays import EPS, Floats
from natpar_analytic._numerics.estimate import Result

# The curve is interpolated at these multiples of _REACH, relatively, from the known level.
_NODES, _REACH = chebyshev.chebpts1(9), 1e-3
_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))
_POWERS = np.arange(len(_NODES))

# The curve is smooth there if the last two terms are below this share of the probability.
_SMOOTH = 1e-11

# Probabilities with fewer digits than this cannot show that.
_COARSEST_RTOL = 1e-8

Key = tuple[bool, bytes]
Levels = defaultdict[Key, list[Floats]]

_IN_USE: ContextVar[tuple[Levels, Counter[Key]] | None] = ContextVar("levels", default=None)


@contextmanager
def remembering(levels: Levels) -> Iterator[None]:
    """Within this, quantiles start from those found in the same order before, or are recorded."""
    token = _IN_USE.set((levels, Counter()))
    try:
        yield
    finally:
        _IN_USE.reset(token)


def find_quantile(amount: Amount, tail: Floats, *, upper: bool) -> Result:
    """`quantile`, by the short way if there is one. A misleading start costs only time."""
    in_use = _IN_USE.get()
    if in_use is None or amount.rtol > _COARSEST_RTOL:
        return quantile(amount, tail, upper=upper)
    (levels, calls), key = in_use, (upper, tail.tobytes())
    known, calls[key] = levels[key][calls[key] :], calls[key] + 1
    if known and (found := _near(amount, tail, upper, known[0])):
        return found
    found = quantile(amount, tail, upper=upper)
    if not known:
        levels[key].append(found.value)
    return found


def _near(amount: Amount, tail: Floats, upper: bool, start: Floats) -> Result | None:
    if not (start.all() and np.isfinite(start).all()):
        return None
    reach = _REACH * np.abs(start)
    levels = start + reach * _NODES[:, None]
    found = amount.probability(levels.ravel(), amount.rtol, complement=not upper)
    miss = found.value.reshape(levels.shape) - tail
    terms = _COEFFICIENTS @ miss
    rough = np.abs(terms[-2:]).sum(axis=0)
    if (miss[0] * miss[-1] >= 0).any() or (rough > _SMOOTH * tail).any():
        return None
    t = -terms[0] / terms[1]
    for _ in range(3):  # Newton's method on a curve that is almost straight
        powers = t ** _POWERS[:, None]
        left = (terms * powers).sum(axis=0)
        slope = (terms[1:] * _POWERS[1:, None] * powers[:-1]).sum(axis=0)
        t = t - left / slope
    if (np.abs(left) > _SMOOTH * tail).any():
        return None
    doubt = rough + np.abs(left) + 2 * found.error.reshape(levels.shape).max(axis=0)
    value, run = start + reach * t, reach / np.abs(slope)
    return Result(
        value, run * doubt + 4 * EPS * np.abs(value), np.maximum(np.abs(value), run * tail)
    )
