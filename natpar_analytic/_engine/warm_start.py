"""Quantiles of a model that differs only a little from one whose quantiles are known.

A derivative needs dozens of such models. Interpolation near the known level replaces each search.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._engine.inverse_interpolation import near
from natpar_analytic._engine.quantiles import quantile
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import Result

# Which tail is asked for, and the bytes of its probabilities.
_Question = tuple[bool, bytes]
KnownQuantiles = defaultdict[_Question, list[Floats]]

_IN_USE: ContextVar[tuple[KnownQuantiles, Counter[_Question]] | None] = ContextVar(
    "levels", default=None
)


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
        return quantile(amount, tail, upper=upper)
    (levels, calls), key = in_use, (upper, tail.tobytes())
    known, calls[key] = levels[key][calls[key] :], calls[key] + 1
    if known and (found := near(amount, tail, upper, known[0])):
        return found
    found = quantile(amount, tail, upper=upper)
    if not known:
        levels[key].append(found.value)
    return found
