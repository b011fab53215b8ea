"""Hazards: the law of the index, as the engine sees it.

A continuous law is integrated over its normal score z = Φ⁻¹(F(x)). The weight is then always the
standard normal density, however narrow, heavy-tailed or piled up at an end the law itself is. A
discrete law is a list of point masses.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.codes import accepted, codes_in, require_real
from natpar_analytic._model.units import declared_in
from natpar_analytic._numerics.arrays import AROUND, EPS, Floats, clip
from natpar_analytic._numerics.quadrature import long_total
from natpar_analytic._numerics.special import SCORES

# A tail that is lumped at one point must be lighter than this, unless its place does not matter.
NEGLIGIBLE_MASS = 1e-20

# The normal tail beyond this score underflows, so it stands for an infinite one.
_END_SCORE = 40

# Continuous laws are compared at these normal scores, out to tails of 1e-9.
_COMPARED_SCORES = np.linspace(-6, 6, 241)


@dataclass(frozen=True, repr=False)
class Empirical:
    """A hazard that takes only the given values, as in a burn analysis of past seasons.

    Parameters
    ----------
    values : sequence of float
        The values of the index. They may repeat, and be in any order.
    weights : sequence of float, optional
        The relative chance of each value. By default all are equal.
    accept : sequence of float, optional
        Values that are real, though they look like a code for a missing one, such as -999.

    Raises
    ------
    InputError
        If a value is missing or is such a code, or the weights are negative or all 0.

    Examples
    --------
    >>> from natpar_analytic import Fixed, PowerDamage, Risk
    >>> winters = Empirical([30, 24, 20], weights=[2, 1, 1])
    >>> Risk(winters, PowerDamage(28, 20, 1), Fixed(100)).loss.mean()
    37.5
    """

    values: Sequence[float]
    weights: Sequence[float] | None = None
    accept: Sequence[float] = field(default=(), kw_only=True, compare=False)
    warnings: Sequence[str] = field(init=False, compare=False)

    def __post_init__(self) -> None:
        declared_in(self, getattr(self.values, "attrs", {}).get("unit"))
        values = checks.column("Empirical: values", self.values)
        real = accepted("Empirical", self.values, self.accept)
        warnings = require_real("Empirical: values", np.array(values), real)
        checks.store(self, values=values, accept=real, warnings=warnings)
        if self.weights is not None:
            weights = checks.column("Empirical: weights", self.weights, at_least=0)
            checks.same_length("Empirical", values=values, weights=weights)
            if not any(weights):
                raise InputError("Empirical: weights must not all be 0")
            checks.store(self, weights=weights)

    def __repr__(self) -> str:
        def show(items: Sequence[float]) -> str:
            return repr(list(items)) if len(items) <= 12 else f"<{len(items)} numbers>"

        weights = "" if self.weights is None else f", weights={show(self.weights)}"
        return f"Empirical({show(self.values)}{weights})"


def computed_law(values: Floats, weights: Sequence[float] | None = None) -> Empirical:
    """The law of values that were computed or checked already, so that none of them is a code."""
    return Empirical(values.tolist(), weights, accept=codes_in(values))


class Remainder(NamedTuple):
    """The mass beyond the last point that is computed, lumped at ``x``.

    The tail falls like x^(−``tail_index``), which decides the moments of an unbounded payout.
    """

    x: float
    mass: float
    error: float
    tail_index: float
    side: int  # −1 for the lower tail, 1 for the upper


class HazardLaw:
    """What discrete and continuous hazards have in common."""

    support: tuple[float, float] = (-math.inf, math.inf)
    remainders: tuple[Remainder, ...] = ()

    # The relative error of the law's own probabilities, beyond rounding.
    error: float = 0.0

    # Warnings about the values that it was made from, for a risk to pass on.
    warnings: Sequence[str] = ()


class DiscreteHazard(HazardLaw):
    """Point masses at distinct ascending values."""

    def __init__(self, values: Sequence[float] | Floats, weights: Sequence[float] | Floats) -> None:
        values, weights = np.asarray(values, dtype=float), np.asarray(weights, dtype=float)
        self.values, group = np.unique(values[weights > 0], return_inverse=True)
        masses = long_total(group, weights[weights > 0] / weights.max(), len(self.values))
        self.masses: Floats = masses / masses.sum()
        self.support = (float(self.values[0]), float(self.values[-1]))


def score_edges(masses: Floats) -> Floats:
    """The n + 1 normal scores between which n ascending point masses lie.

    Each comes from the nearer tail, so that a small mass at either end keeps its digits.
    """
    below = np.append(0.0, np.cumsum(masses))
    above = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
    scores = np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above))
    return clip(scores, -_END_SCORE, _END_SCORE)


class ContinuousHazard(HazardLaw, ABC):
    """A law with a density, as a map between the index and its normal score."""

    # The normal scores between which the map can be trusted, with cuts in between.
    scores: Floats = SCORES

    # Values of the index at which the density is not smooth.
    breaks: tuple[float, ...] = ()

    # The law is computed from x less this, so its own rounding is relative to that difference.
    location: float = 0.0

    @abstractmethod
    def index(self, z: Floats) -> Floats:
        """The index at these normal scores."""

    @abstractmethod
    def score(self, x: Floats) -> Floats:
        """The normal score of these values of the index."""

    def locate(self, x: Floats, error: Floats | float) -> tuple[Floats, Floats]:
        """The normal scores of ``x``, and their errors if ``x`` has this error."""
        step = error + EPS * np.abs(x - self.location)
        z = clip(self.score(x + AROUND * step), SCORES[0], SCORES[-1])
        return z[0], np.abs(z[2] - z[1]) / 2 + EPS * (1 + np.abs(z[0]))


class StepHazard(ContinuousHazard):
    """A discrete law as steps in a normal score, so that a copula can tie something to it."""

    def __init__(self, law: DiscreteHazard) -> None:
        self.values, self.edges = law.values, score_edges(law.masses)
        self.support, self.error = law.support, law.error

    def index(self, z: Floats) -> Floats:
        return self.values[self.edges[1:-1].searchsorted(z)]

    def score(self, x: Floats) -> Floats:
        return self.edges[self.values.searchsorted(x, "right")]


class NormalHazard(ContinuousHazard):
    """The normal law, for which the map is a straight line."""

    def __init__(self, mean: float, sd: float) -> None:
        self.location, self.sd = mean, sd

    def index(self, z: Floats) -> Floats:
        return self.location + self.sd * z

    def score(self, x: Floats) -> Floats:
        return (x - self.location) / self.sd

    def locate(self, x: Floats, error: Floats | float) -> tuple[Floats, Floats]:
        z = self.score(x)
        return z, error / self.sd + EPS * (1 + 2 * np.abs(z))


def same_law(first: HazardLaw, second: HazardLaw) -> bool:
    """Whether two laws have the same masses, or the same quantiles on a fine grid."""
    if isinstance(first, DiscreteHazard) and isinstance(second, DiscreteHazard):
        return np.array_equal([first.values, first.masses], [second.values, second.masses])
    if isinstance(first, ContinuousHazard) and isinstance(second, ContinuousHazard):
        return np.array_equal(first.index(_COMPARED_SCORES), second.index(_COMPARED_SCORES))
    return False
