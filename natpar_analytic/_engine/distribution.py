"""What a random amount must be able to compute in order to have a `Law`.

There are two primitives: tail probabilities, and moments of the amount held between two bounds.
Quantiles, TVaR, premiums and the rest are derived from them, in `law`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.atoms import Atoms
from natpar_analytic._numerics.estimate import Result


class Distribution(ABC):
    """A random amount X. Its methods take flat arrays of finite numbers, one for each answer."""

    rtol: float

    # Probabilities this small are lumped together, and cannot place a quantile.
    resolution = 0.0

    # The probabilities of about this many levels cost no more than starting on them a few times.
    levels_at_once = 1

    # Whether it is a sum with a coarse tolerance, so that searches start on rough values.
    has_few_digits = False

    # A quantile is found once the normal score of its probability is this close to the target's.
    root_tolerance = 1e-14

    @property
    def least_size(self) -> float:
        """A probability below this is held to the same absolute error as one of this size."""
        return 0.0

    @property
    def horizon(self) -> Floats:
        """Further breakpoints above the last, to be tried one by one because each is dear."""
        return np.empty(0)

    @property
    def listed_masses(self) -> Atoms:
        """Point masses that it holds in a list, in one row. It may have more, even at those."""
        return Atoms(np.empty(0), np.empty((1, 0)))

    def roughly(self, rtol: float, size: float) -> "Distribution":
        """The same amount, whose probabilities may be out by ``rtol`` times one of this size."""
        return self

    def guess(self, tail: Floats, upper: bool) -> tuple[Floats, Floats, Floats] | None:
        """If probabilities are dear: rough quantiles, how rough each is, and all possible jumps."""
        return None

    def mean(self, *, signed: bool) -> Result:
        """E[X]. Each side of a ``signed`` amount is accurate in itself, however the two cancel."""
        zero = np.zeros(1)
        if not signed:
            return self.moment(1, zero).item()
        return self.moment(1, zero, floor=zero).item().plus(self.moment(1, zero, None, zero).item())

    @abstractmethod
    def probability(
        self, level: Floats, rtol: float, *, closed: bool = False, complement: bool = False
    ) -> Result:
        """P(X > level), or P(X ≥ level) if ``closed``; or the ``complement``, computed directly."""

    @abstractmethod
    def moment(
        self, order: int, centre: Floats, floor: Floats | None = None, ceiling: Floats | None = None
    ) -> Result:
        """E[(X − centre)^order], with X first held between ``floor`` and ``ceiling``."""

    @property
    @abstractmethod
    def breakpoints(self) -> Floats:
        """Ascending values that include every point mass, and have all other mass between them."""

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The least and the greatest value, either of which may be infinite."""


def held_moment(
    beyond: Callable[[Floats, int, int], Result],
    order: int,
    centre: Floats,
    floor: Floats | None,
    ceiling: Floats | None,
) -> Result:
    """`Distribution.moment` of the first or second order, for an amount with one bound or two.

    ``beyond(bound, k, side)`` is E[((side · (X − bound))⁺)ᵏ]. With one bound, the held amount is
    that bound plus or less its distance beyond it. With two, the part beyond the other comes off.
    """

    def past(bound: Floats, side: int) -> Result:
        """What the amounts on this side of the bound add to (bound − centre)^order."""
        first, factor = beyond(bound, 1, side), side * (1 if order == 1 else 2 * (bound - centre))
        with np.errstate(invalid="ignore"):
            linear = np.where(np.isinf(first.value), factor if order == 1 else 1.0, factor)
        found = Result(
            linear * first.value,
            np.abs(factor) * first.error,
            np.abs(factor) * np.nan_to_num(first.size),
        )
        return found if order == 1 else found.plus(beyond(bound, 2, side))

    if floor is not None and ceiling is not None:
        floor = np.minimum(floor, ceiling)
    for side, near, far in ((-1, ceiling, floor), (1, floor, ceiling)):
        if near is None:
            continue
        at_bound = (near - centre) ** order
        result = past(near, side).plus(Result(at_bound, 0.0, np.abs(at_bound)))
        if far is None:
            break
        if np.isfinite(result.value).all():  # or else the other side may be finite
            rest = past(far, side)
            return result.plus(rest._replace(value=-rest.value, size=0.0))
    return result


class _Derived(Distribution):
    """A function of another amount."""

    def __init__(self, amount: Distribution) -> None:
        self._amount, self.rtol, self.resolution = amount, amount.rtol, amount.resolution
        self.levels_at_once, self.has_few_digits = amount.levels_at_once, amount.has_few_digits
        self.root_tolerance = amount.root_tolerance

    @property
    def least_size(self) -> float:
        return self._amount.least_size

    def roughly(self, rtol: float, size: float) -> Distribution:
        return type(self)(self._amount.roughly(rtol, size))


class Negated(_Derived):
    """−X. Its upper tail is the lower tail of X, which is how BEP⁻ comes from the basis."""

    def probability(
        self, level: Floats, rtol: float, *, closed: bool = False, complement: bool = False
    ) -> Result:
        return self._amount.probability(-level, rtol, closed=not closed, complement=not complement)

    def moment(
        self, order: int, centre: Floats, floor: Floats | None = None, ceiling: Floats | None = None
    ) -> Result:
        floor, ceiling = (None if level is None else -level for level in (ceiling, floor))
        result = self._amount.moment(order, -centre, floor, ceiling)
        return result._replace(value=(-1) ** order * result.value)

    def guess(self, tail: Floats, upper: bool) -> tuple[Floats, Floats, Floats] | None:
        found = self._amount.guess(tail, not upper)
        return found and (-found[0], found[1], -found[2][::-1])

    @property
    def breakpoints(self) -> Floats:
        return -self._amount.breakpoints[::-1]

    @property
    def support(self) -> tuple[float, float]:
        low, high = self._amount.support
        return -high, -low


class PositivePart(_Derived):
    """max(X, 0): the shortfall if X is the basis, and the overpayment if X is minus the basis."""

    def probability(
        self, level: Floats, rtol: float, *, closed: bool = False, complement: bool = False
    ) -> Result:
        certain = level <= 0 if closed else level < 0
        if not np.count_nonzero(certain):
            return self._amount.probability(level, rtol, closed=closed, complement=complement)
        result = np.zeros((3, len(level)))
        result[0, certain] = not complement
        result[:, ~certain] = self._amount.probability(
            level[~certain], rtol, closed=closed, complement=complement
        )
        return Result(*result)

    def moment(
        self, order: int, centre: Floats, floor: Floats | None = None, ceiling: Floats | None = None
    ) -> Result:
        floor = np.maximum(np.full(len(centre), -math.inf) if floor is None else floor, 0.0)
        return self._amount.moment(order, centre, floor, ceiling)

    def guess(self, tail: Floats, upper: bool) -> tuple[Floats, Floats, Floats] | None:
        found = self._amount.guess(tail, upper)
        return found and (np.maximum(found[0], 0.0), found[1], np.union1d(found[2], 0.0))

    @property
    def horizon(self) -> Floats:
        return self._amount.horizon

    @cached_property
    def breakpoints(self) -> Floats:
        return np.unique(np.maximum(self._amount.breakpoints, 0.0))

    @property
    def support(self) -> tuple[float, float]:
        low, high = self._amount.support
        return max(low, 0.0), max(high, 0.0)
