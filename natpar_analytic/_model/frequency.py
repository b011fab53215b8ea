"""The number of events in a year: Poisson, negative binomial or binomial."""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from natpar_analytic._errors import InputError
from natpar_analytic._model.distributions import describe
from natpar_analytic._model.scipy_adapter import arguments_of, is_new_binomial
from natpar_analytic._numerics.arrays import TINY, Floats

_COUNT_FAMILIES = ("poisson", "nbinom", "binom")

# More events than this, or a longer series for one part of them, no lattice could follow.
_MOST_EVENTS, _MOST_TERMS = 1e6, 20_000

# One part's chances fall about e-fold with each `_excess` events, and are dropped below
# `_NEGLIGIBLE`. That takes about `_DECAYS` such steps; a few more are computed, to be sure.
_NEGLIGIBLE, _DECAYS, _DECAYS_COMPUTED, _FEWEST_TERMS = 1e-17, 40, 45, 20

# The multiples of the count's spread at which `many` tries its tail.
_SPREADS = 2.0 ** np.arange(-2, 8, 0.25)


class Frequency:
    """The count N of a year's events, from Panjer's (a, b, 0) class.

    All three members have the generating function E[sᴺ] = (1 + c(1 − s))^(−mean/c). Here c is
    variance/mean − 1: zero for the Poisson, positive for the negative binomial, and −p for the
    binomial. The methods that take a ``chance`` work on each entry of an array.
    """

    def __init__(self, law: Any) -> None:
        if is_new_binomial(law):
            law = stats.binom(law.n, law.p)
        self._law, self._family = law, getattr(getattr(law, "dist", None), "name", None)
        if self._family not in _COUNT_FAMILIES:
            given = describe(law) if self._family else type(law).__name__
            raise InputError(
                "Compound: frequency must be SciPy's poisson, nbinom or binom with its parameters, "
                f"such as stats.poisson(2.5), not {given}"
            )
        *self._shapes, location = arguments_of(law).values()
        with np.errstate(all="ignore"):
            mean, variance = law.stats()
        if np.ndim(mean) or location != 0 or not 0 <= mean <= _MOST_EVENTS:
            raise InputError(
                f"Compound: frequency {describe(law)} must have valid parameters, no loc, and a "
                f"mean of at most {_MOST_EVENTS:g}"
            )
        self.mean, self.variance = float(mean), float(variance)
        p = float(self._shapes[-1])
        self._excess = (
            0.0 if self._family == "poisson" else -p if self._family == "binom" else (1 - p) / p
        )
        self.support = (self.mean, self.mean) if not variance else (0.0, float(law.support()[1]))
        if _DECAYS * self._excess > _MOST_TERMS:
            raise InputError(
                f"Compound: frequency {describe(law)} must have a variance under 500 times its mean"
            )

    def none_of(self, chance: Floats) -> Floats:
        """The chance that no event of the year has a property that each has with this chance."""
        return np.exp(self._log_none(chance))

    def any_of(self, chance: Floats) -> Floats:
        """The chance that some event has it."""
        return -np.expm1(self._log_none(chance))

    def all_of(self, chance: Floats) -> Floats:
        """The chance that there is an event and that every one has it."""
        if not self.variance:
            return chance**self.mean * (self.mean > 0)
        rest = self._excess / (1 + self._excess)
        rise = -special.log1p(-rest * chance) / self._excess if rest else chance
        return self.none_of(1 - chance) * -np.expm1(-self.mean * rise)

    def slope(self, chance: Floats) -> Floats:
        """The derivative of `any_of`."""
        return self.mean * self.none_of(chance) / np.maximum(1 + self._excess * chance, TINY)

    def many(self, tail: float) -> float:
        """A number of events, at least one, that is passed with no more than this chance."""
        counts = np.ceil(self.mean + (math.sqrt(self.variance) + self._excess + 1) * _SPREADS)
        return float(max(min(counts[np.argmax(self._law.sf(counts) <= tail)], self.support[1]), 1))

    def in_parts(self) -> tuple[int, Floats]:
        """The count as a sum of independent equal parts: how many, and P(one part = 0, 1, ...).

        One part has few events, so that its total is a short series of convolutions.
        """
        if not self.mean:
            return 1, np.ones(1)
        if self._family == "binom":
            return int(self._shapes[0]), np.array([1 + self._excess, -self._excess])
        parts = 2 ** max(math.ceil(math.log2(self.mean / (1 + self._excess))) + 2, 0)
        law = self._law.dist(self._shapes[0] / parts, *self._shapes[1:])
        chances = law.pmf(np.arange(_FEWEST_TERMS + _DECAYS_COMPUTED * self._excess))
        return parts, chances[: np.flatnonzero(chances > _NEGLIGIBLE / parts)[-1] + 1]

    def _log_none(self, chance: Floats) -> Floats:
        if not (self._excess and self.mean):
            return -self.mean * chance
        return special.xlog1py(-self.mean / self._excess, self._excess * np.minimum(chance, 1.0))
