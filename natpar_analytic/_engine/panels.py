"""What is known of each piece of the state space, and what a figure in one state looks like."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._numerics.quadrature import Values

# What is known at each end of a panel. ENDPOINT_ERROR is the uncertainty of Z that rounding leaves.
Z, X, D, ENDPOINT_ERROR = range(4)

# What is known of each point mass.
MASS, MASS_ERROR, TAIL_INDEX = range(3)

# A figure given the state: called with damage ratios and payouts, a column for each of the cells.
# It may overwrite both. Where either is constant down the columns it may have one line only.
Kernel = Callable[[Floats, Floats, Indices], Values]

# Kernels divide by the damage ratio, and take their limit at zero from this stand-in.
LEAST_DAMAGE = 1e-290


class Masses:
    """The point masses, computed when first needed. Most figures get nothing from them."""

    def __init__(self, count: int, compute: Callable[[], Floats]) -> None:
        self.count, self._compute = count, compute

    @cached_property
    def values(self) -> Floats:
        """Lines of mass, its error, and the tail index of a lumped remainder."""
        return self._compute()

    @classmethod
    def exact(cls, mass: Floats) -> Self:
        """These masses, with no error."""
        return cls(len(mass), np.array([mass, 0 * mass, 0 * mass + np.inf]).copy)


class ChangeOfVariable(NamedTuple):
    """What a nested integral changes in an average. Each is a function of the columns' rows too.

    ``state``, of the normal score and the damage ratio, is handed to kernels for the damage ratio.
    ``density``, of the normal score, replaces the standard normal one.
    """

    state: Callable[[Floats, Floats, Indices], Floats] | None = None
    density: Callable[[Floats, Indices], Floats] | None = None
