"""Hazards, named and parameterised as in SciPy.

A continuous index is written as a monotone function of a variable u on the whole real line, whose
density is smooth, has one peak and falls at least exponentially. Narrow peaks, poles at the end of
the support and heavy tails then all look alike to the quadrature.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

from mpmath import mp

from .records import Block, Real
from .roots import find_root

Map = Callable[[Real], Real]

# Mass below exp(-800) is left out: it is beneath the smallest double.
DEEPEST_DROP = 800


@dataclass(frozen=True)
class Density:
    """The index is ``index(u)``. Moments of order ``heavy_above`` and up diverge at +∞."""

    index: Map
    log_density: Map
    mode: Real = 0
    heavy_above: Real = mp.inf
    heavy_below: Real = mp.inf

    def cuts(self, drops: Sequence[float]) -> list[Real]:
        """The mode, and the points on each side where the log density has fallen by ``drops``."""
        found = [self._fallen(drop, side) for drop in (*drops, DEEPEST_DROP) for side in (-1, 1)]
        return sorted([mp.mpf(self.mode), *found])

    def _fallen(self, drop: float, side: int) -> Real:
        floor = self.log_density(mp.mpf(self.mode)) - drop
        reach = mp.mpf(side) / 1024
        while self.log_density(self.mode + reach) > floor:
            reach *= 2
        offset = find_root(lambda v: self.log_density(self.mode + v) - floor, mp.zero, reach, 1e-6)
        return self.mode + offset


@dataclass(frozen=True)
class Atoms:
    """Pairs of an index value and its probability."""

    masses: list[tuple[Real, Real]]


def hazard(block: Block) -> Density | Atoms:
    """The hazard that a stored block describes."""
    if block["kind"] == "Empirical":
        weights = block.get("weights", [1] * len(block["values"]))
        total = mp.fsum(weights)
        return Atoms(
            [(mp.mpf(x), w / total) for x, w in zip(block["values"], weights, strict=True)]
        )
    arguments = {key: mp.mpf(value) for key, value in block.items() if key != "kind"}
    if block["kind"] in _COUNTS:
        return _COUNTS[block["kind"]](**arguments)
    loc, scale = arguments.pop("loc", mp.zero), arguments.pop("scale", mp.one)
    unit = _STANDARD[block["kind"]](**arguments)
    return Density(
        lambda u: loc + scale * unit.index(u),
        unit.log_density,
        unit.mode,
        unit.heavy_above,
        unit.heavy_below,
    )


def _of_normal(index: Map) -> Density:
    constant = mp.log(2 * mp.pi) / 2
    return Density(index, lambda u: -u * u / 2 - constant)


def _of_exponential(index: Map, heavy_above: Real = mp.inf) -> Density:
    """Here u is the logarithm of a unit exponential variable."""
    return Density(index, lambda u: u - mp.exp(u), heavy_above=heavy_above)


def _gev(c: Real) -> Density:
    return _of_exponential(lambda u: (1 - mp.exp(c * u)) / c, -1 / c if c < 0 else mp.inf)


def _gpd(c: Real) -> Density:
    return _of_exponential(lambda u: mp.expm1(c * mp.exp(u)) / c, 1 / c if c > 0 else mp.inf)


def _gamma(a: Real) -> Density:
    constant = mp.loggamma(a)
    return Density(mp.exp, lambda u: a * u - mp.exp(u) - constant, mp.log(a))


def _student(df: Real) -> Density:
    root, constant = mp.sqrt(df), mp.log(mp.beta(0.5, df / 2))
    return Density(
        lambda u: root * mp.sinh(u), lambda u: -df * mp.log(mp.cosh(u)) - constant, 0, df, df
    )


def _beta(a: Real, b: Real) -> Density:
    """Here u is the log-odds."""
    constant = mp.log(mp.beta(a, b))
    # Much of the mass can lie within rounding of 1, and must still count as below it.
    highest = 1 - 1024 * mp.eps
    return Density(
        lambda u: min(1 / (1 + mp.exp(-u)), highest),
        lambda u: a * u - (a + b) * mp.log(1 + mp.exp(u)) - constant,
        mp.log(a / b),
    )


def _counting(first: Real, ratio: Callable[[int], Real]) -> Atoms:
    """A law on 0, 1, 2, … from the mass at 0 and the ratio of the mass at k + 1 to that at k."""
    masses, mass, smallest = [], first, mp.exp(-DEEPEST_DROP)
    for k in count():
        masses.append((mp.mpf(k), mass))
        mass *= ratio(k)
        if mass < smallest and ratio(k) < 1:
            break
    return Atoms(masses)


_STANDARD: dict[str, Callable[..., Density]] = {
    "norm": lambda: _of_normal(lambda u: u),
    "lognorm": lambda s: _of_normal(lambda u: mp.exp(s * u)),
    "weibull_min": lambda c: _of_exponential(lambda u: mp.exp(u / c)),
    "gumbel_r": lambda: _of_exponential(lambda u: -u),
    "gumbel_l": lambda: _of_exponential(lambda u: u),
    "genextreme": _gev,
    "genpareto": _gpd,
    "gamma": _gamma,
    "t": _student,
    "beta": _beta,
    "uniform": lambda: _beta(mp.one, mp.one),
}

_COUNTS: dict[str, Callable[..., Atoms]] = {
    "poisson": lambda mu: _counting(mp.exp(-mu), lambda k: mu / (k + 1)),
    "binom": lambda n, p: _counting((1 - p) ** n, lambda k: (n - k) * p / ((k + 1) * (1 - p))),
    "nbinom": lambda n, p: _counting(p**n, lambda k: (n + k) * (1 - p) / (k + 1)),
}
