"""The number of events in a year: Poisson, negative binomial or binomial."""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from natpar_analytic._errors import InputError
from natpar_analytic._model.distributions import describe
from natpar_analytic._model.scipy_adapter import arguments_of, is_new_binomial
from natpar_analytic._numerics.arrays import TINY, Floats, Indices

_COUNT_FAMILIES = ("poisson", "nbinom", "binom")

# No lattice could follow more events than this, or a variance of more times their mean.
_MOST_EVENTS, _MOST_EXCESS = 1e6, 500

# The multiples of the count's spread at which `many` tries its tail.
_SPREADS = 2.0 ** np.arange(-2, 8, 0.25)


class Frequency:
    """The count N of a year's events, from Panjer's (a, b, 0) class.

    All three members have the generating function E[sᴺ] = (1 + c(1 − s))^(−mean/c). Here c is
    variance/mean − 1: zero for the Poisson, positive for the negative binomial, and −p for the
    binomial. The methods that take a ``chance`` work on each entry of an array.
    """

    def __init__(self, law: Any, owner: str = "Compound") -> None:
        if is_new_binomial(law):
            law = stats.binom(law.n, law.p)
        self._law, self._family = law, getattr(getattr(law, "dist", None), "name", None)
        if self._family not in _COUNT_FAMILIES:
            given = describe(law) if self._family else type(law).__name__
            raise InputError(
                f"{owner}: frequency must be SciPy's poisson, nbinom or binom with its parameters, "
                f"such as stats.poisson(2.5), not {given}"
            )
        *self._shapes, location = arguments_of(law).values()
        with np.errstate(all="ignore"):
            mean, variance = law.stats()
        if np.ndim(mean) or location != 0 or not 0 <= mean <= _MOST_EVENTS:
            raise InputError(
                f"{owner}: frequency {describe(law)} must have valid parameters, no loc, and a "
                f"mean of at most {_MOST_EVENTS:g}"
            )
        self.mean, self.variance = float(mean), float(variance)
        p = float(self._shapes[-1])
        self._excess = (
            0.0 if self._family == "poisson" else -p if self._family == "binom" else (1 - p) / p
        )
        self.support = (self.mean, self.mean) if not variance else (0.0, float(law.support()[1]))
        if self._excess > _MOST_EXCESS:
            raise InputError(
                f"{owner}: frequency {describe(law)} must have a variance under 500 times its mean"
            )

    def none_of(self, chance: Floats) -> Floats:
        """The chance that no event of the year has a property that each has with this chance."""
        return np.exp(self.log_none(chance))

    def any_of(self, chance: Floats) -> Floats:
        """The chance that some event has it."""
        return -np.expm1(self.log_none(chance))

    def chance_for(self, yearly: float) -> float:
        """The inverse of `any_of`. It is above 1 if events themselves are not so likely."""
        if not self.mean:
            return math.inf
        rate = -math.log1p(-yearly) / self.mean
        return math.expm1(min(self._excess * rate, 700)) / self._excess if self._excess else rate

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

    def thinned(self, chance: float, counts: Indices) -> Floats:
        """The probabilities of these numbers of events with a property that each has by chance."""
        *shapes, last = self._shapes
        if self._family == "nbinom":
            last = 1 / (1 + self._excess * chance)
        return self._law.dist.pmf(
            counts, *shapes, last if self._family == "nbinom" else last * chance
        )

    def log_none(self, chance: Floats) -> Floats:
        """ln E[(1 − chance)ᴺ]: the logarithm of the generating function, also off the real axis."""
        if not (self._excess and self.mean):
            return -self.mean * chance
        if np.iscomplexobj(chance):
            logarithm = special.log1p(self._excess * chance)
            return (
                -self.mean
                / self._excess
                * (np.maximum(logarithm.real, -1e300 / _MOST_EVENTS) + 1j * logarithm.imag)
            )
        return special.xlog1py(-self.mean / self._excess, self._excess * np.minimum(chance, 1.0))
