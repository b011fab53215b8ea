"""Quantiles that need no search, because one has been made already.

A derivative needs dozens of models that differ only a little from one whose quantiles are known.
Interpolation near the known level replaces each search. A report needs the same quantile of one
model many times: as a return level, a VaR, and the start of a TVaR or a premium.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._engine.inverse_interpolation import near
from natpar_analytic._engine.quantiles import quantile
from natpar_analytic._numerics.arrays import EPS, Floats
from natpar_analytic._numerics.estimate import Result

# Which tail is asked for, and the bytes of its probabilities.
_Question = tuple[bool, bytes]
KnownQuantiles = defaultdict[_Question, list[Floats]]

_IN_USE: ContextVar[tuple[KnownQuantiles, Counter[_Question]] | None] = ContextVar(
    "levels", default=None
)

# For each side of an amount, the tail, the level, the error and the size of each quantile found.
_Shared = dict[tuple[Distribution, bool], Floats]
_SHARED: ContextVar[_Shared | None] = ContextVar("shared", default=None)

# Tails that differ by rounding, as 1/200 and 1 − 0.995 do, are the same if relatively this close.
_SAME_TAIL = 1e-12


@contextmanager
def sharing_quantiles() -> Iterator[None]:
    """Within this, each quantile of an amount is found once, however often it is asked for."""
    token = _SHARED.set({})
    try:
        yield
    finally:
        _SHARED.reset(token)


def is_shared(amount: Distribution) -> bool:
    """Whether `sharing_quantiles` serves this amount.

    It does not serve a sum, whose search is coarser for each level the more it has to find.
    """
    return not amount.has_few_digits


@contextmanager
def warm_starting(levels: KnownQuantiles) -> Iterator[None]:
    """Within this, quantiles start from those found in the same order before, or are recorded."""
    token = _IN_USE.set((levels, Counter()))
    try:
        yield
    finally:
        _IN_USE.reset(token)


def find_quantile(amount: Distribution, tail: Floats, *, upper: bool) -> Result:
    """`quantile`, from a warm start if there is one. A misleading start costs only time."""
    in_use = _IN_USE.get()
    if in_use is None:
        return _once(amount, tail, upper)
    (levels, calls), key = in_use, (upper, tail.tobytes())
    known, calls[key] = levels[key][calls[key] :], calls[key] + 1
    if known and (found := near(amount, tail, upper, known[0])):
        return found
    found = quantile(amount, tail, upper=upper)
    if not known:
        levels[key].append(found.value)
    return found


def _once(amount: Distribution, tail: Floats, upper: bool) -> Result:
    """`quantile`, with a search only for those tails that `sharing_quantiles` does not have."""
    shared = _SHARED.get()
    if shared is None or not is_shared(amount):
        return quantile(amount, tail, upper=upper)
    known = shared.get((amount, upper), np.empty((4, 0)))
    same = np.abs(known[0, :, None] - tail) <= np.minimum(EPS, _SAME_TAIL * tail)
    new = tail[~same.any(axis=0)]
    if len(new):
        found = np.array([new, *quantile(amount, new, upper=upper)])
        known = shared[amount, upper] = np.hstack([known, found])
    asked, level, error, size = known[:, np.abs(known[0, :, None] - tail).argmin(axis=0)]
    # The size is at least how far a level moves for a unit relative change in its tail.
    moved = np.where(asked == tail, 0.0, size) * np.abs(asked / tail - 1)
    return Result(level, error + moved, size)
