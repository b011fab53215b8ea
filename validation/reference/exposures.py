"""Exposures, through their partial moments of order 0, 1 and 2."""

from collections.abc import Callable
from dataclasses import dataclass

from mpmath import mp

from .records import Block, Real
from .special import gamma_tails, normal_tails

Split = Callable[[int, Real], tuple[Real, Real]]

# Below this CV a conditional probability is nearly a step, and is cut at as if it were one.
SHARP_CV = 0.15


@dataclass(frozen=True)
class Exposure:
    """``moments[k]`` is E[Aᵏ], and ``split(k, a)`` its parts from A ≤ a and from A > a.

    A fixed exposure has no ``split``.
    """

    moments: list[Real]
    split: Split | None

    @property
    def sharp(self) -> bool:
        return bool(self.moments[2] < (1 + SHARP_CV**2) * self.moments[1] ** 2)


def exposure(block: Block) -> Exposure:
    """The exposure that a stored block describes."""
    arguments = {key: mp.mpf(value) for key, value in block.items() if key != "kind"}
    return _KINDS[block["kind"]](**arguments)


def _tilted(mean: Real, cv: Real, tails: Split) -> Exposure:
    """An exposure for which ``tails(k, a)`` are the two tails of its law weighted by Aᵏ."""
    moments = [mp.one, mean, mean**2 * (1 + cv**2)]

    def split(k: int, a: Real) -> tuple[Real, Real]:
        lower, upper = tails(k, a)
        return moments[k] * lower, moments[k] * upper

    return Exposure(moments, split)


def _lognormal(mean: Real, cv: Real) -> Exposure:
    sigma = mp.sqrt(mp.log1p(cv**2))
    centres = [mp.log(mean) + (k - 0.5) * sigma**2 for k in range(3)]
    return _tilted(mean, cv, lambda k, a: normal_tails((mp.log(a) - centres[k]) / sigma))


def _gamma(mean: Real, cv: Real) -> Exposure:
    shape = 1 / cv**2
    rate = shape / mean
    return _tilted(mean, cv, lambda k, a: gamma_tails(shape + k, rate * a))


def _lomax(mean: Real, shape: Real) -> Exposure:
    """A = θ(V − 1), where V has density α·v^(−α−1) on v > 1; expand (V − 1)ᵏ term by term."""
    theta = mean * (shape - 1)
    moments = [mp.one, mean, 2 * theta * mean / (shape - 2) if shape > 2 else mp.inf]
    expansions = [[1], [-1, 1], [1, -2, 1]]

    def split(k: int, a: Real) -> tuple[Real, Real]:
        v = 1 + a / theta
        power, lower, upper = v**-shape, mp.zero, mp.zero
        for j, coefficient in enumerate(expansions[k]):
            gap = shape - j
            lower += coefficient * ((1 - power) / gap if gap else mp.log(v))
            upper += coefficient * power / gap if gap > 0 else mp.inf
            power *= v
        factor = shape * theta**k
        return factor * lower, factor * upper

    return Exposure(moments, split)


_KINDS: dict[str, Callable[..., Exposure]] = {
    "Lognormal": _lognormal,
    "Gamma": _gamma,
    "Pareto": _lomax,
    "Fixed": lambda value: Exposure([mp.one, value, value**2], None),
}
