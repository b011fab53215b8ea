"""SciPy's distributions, old style and new, as the hazards that the engine integrates over.

`hazard_law` checks a distribution once and gives a `HazardLaw`: a list of point masses, or a map
between the index and its normal score that has been tested far into both tails.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from natpar_analytic._errors import InputError
from natpar_analytic._model import scipy_adapter
from natpar_analytic._model.hazard import (
    ContinuousHazard,
    DiscreteHazard,
    Empirical,
    HazardLaw,
    NormalHazard,
    Remainder,
)
from natpar_analytic._model.quantile_table import QuantileTable
from natpar_analytic._model.units import declared_in, unit_of
from natpar_analytic._numerics.arrays import EPS, TINY, Floats, Indices, Mask, as_written, clip
from natpar_analytic._numerics.density import TabulatedDensity
from natpar_analytic._numerics.roots import roots_between
from natpar_analytic._numerics.special import SCORES, normal_cdf

# SciPy's own quantiles are used if they hold out to this normal score (a tail of 8e-45).
_TRUSTED_SCORE = 14

# A heavy tail is followed this far, which leaves room for the powers of a payout on it.
_LARGEST_INDEX = 1e60

# The most points that are listed on each side of a discrete law's median: once its masses are
# below `_FAINT_MASS`, and in any case. They are listed in batches that start at the third size.
_MANY_POINTS, _MAX_POINTS, _FIRST_BATCH = 2**12, 2**20, 64
_FAINT_MASS = 1e-30

# Below this, a tail that SciPy takes as 1 − cdf has few digits left.
_LEAST_COMPLEMENT = 1e-10

# A density whose integral misses 1 by more than this is wrong, and not merely hard to integrate.
_MOST_MISSING_MASS = 1e-3

# A tabulated density is used out to this normal score, even if its quantiles are rounded there.
_ALWAYS_TABULATED = 6

# A quantile passes the round trip if its normal score comes back within some hundreds of roundings.
_ROUND_TRIP_TOLERANCE = 1e-13

# Beyond `_TRUSTED_SCORE`, a tail heavy enough to matter is a pure power to this relative error.
_POWER_TAIL_ERROR = 1e-9


class _Functions(NamedTuple):
    """One set of names for both of SciPy's interfaces."""

    density: Callable[[Floats], Floats]
    cdf: Callable[[Floats], Floats]
    sf: Callable[[Floats], Floats]
    ppf: Callable[[Floats], Floats]
    isf: Callable[[Floats], Floats]
    support: tuple[float, float]


def hazard_law(hazard: Any) -> HazardLaw:
    """The engine's view of an `Empirical` or of any one-dimensional SciPy distribution."""
    law = declared_in(_from_any(hazard), unit_of(hazard))
    law.warnings = hazard.warnings if isinstance(hazard, Empirical) else ()
    return law


def _from_any(hazard: Any) -> HazardLaw:
    if isinstance(hazard, Empirical):
        return DiscreteHazard(hazard.values, hazard.weights or np.ones(len(hazard.values)))
    if scipy_adapter.is_family(hazard):
        if hazard.numargs or getattr(stats, str(hazard.name), None) is hazard:
            raise InputError(
                f"Risk: hazard is the family {hazard.name}; give it its parameters, "
                "as in stats.norm(25.5, 2.6)"
            )
        hazard = hazard()
    if scipy_adapter.is_family(getattr(hazard, "dist", None)):
        return _from_frozen(hazard)
    if hasattr(hazard, "iccdf") and not isinstance(hazard, type):
        return _from_new_style(hazard)
    raise InputError(
        "Risk: hazard must be a SciPy distribution such as stats.norm(25.5, 2.6), "
        f"or Empirical(values), not {type(hazard).__name__}"
    )


def describe(hazard: Any) -> str:
    """A hazard as one would type it. SciPy's frozen laws print only their address."""
    if not hasattr(hazard, "dist"):
        return repr(hazard)
    arguments = [*map(str, hazard.args), *(f"{k}={v}" for k, v in hazard.kwds.items())]
    return f"{hazard.dist.name}({', '.join(arguments)})"


def _from_frozen(hazard: Any) -> HazardLaw:
    """An old-style distribution, in the simplest form that is exact for it."""
    family = hazard.dist
    shapes = scipy_adapter.arguments_of(hazard)
    location, scale = shapes.pop("loc"), shapes.pop("scale", 1)
    if any(np.asarray(p).dtype.kind not in "iuf" for p in (*shapes.values(), location, scale)):
        raise _invalid(hazard, "must have numbers as its parameters")
    if np.ndim(location) or np.ndim(scale):
        raise _invalid(hazard, "must be one distribution, not an array of them")
    if not (math.isfinite(location) and math.isfinite(scale) and scale >= 0):
        raise _invalid(hazard, "must have a finite location and a scale of at least 0")
    location = float(as_written(np.asarray(location)))
    if scale == 0 and not shapes:
        return DiscreteHazard([location], [1.0])
    if type(family) is type(stats.norm):
        return NormalHazard(location, float(scale))
    support = _support(hazard)
    if hasattr(family, "xk"):
        return DiscreteHazard(as_written(family.xk) + location, family.pk)
    if isinstance(family, stats.rv_discrete):
        # A fractional location would round the points off SciPy's lattice.
        law = family(*shapes.values())
        functions = _Functions(law.pmf, law.cdf, law.sf, law.ppf, law.isf, _support(law))
        return _listed(functions, location)
    bins = location + scale * np.asarray(scipy_adapter.histogram_edges(family))
    if len(bins):  # a histogram ends with its last bin that is not empty
        filled = np.flatnonzero(hazard.pdf((bins[:-1] + bins[1:]) / 2))
        bins = bins[filled[0] : filled[-1] + 2] if len(filled) else bins
        support = float(bins[0]), float(bins[-1])
    cdf, sf, ppf, isf = (scipy_adapter.unchecked(hazard, f) for f in ("cdf", "sf", "ppf", "isf"))
    functions = _Functions(hazard.pdf, cdf, sf, ppf, isf, support)
    slow = scipy_adapter.lacks_formulas(family)
    return SciPyHazard(functions, describe(hazard), location, tuple(bins), slow=slow)


def _from_new_style(hazard: Any) -> HazardLaw:
    """A distribution such as ``stats.Normal``. A mixture has a kink where each part ends."""
    support = _support(hazard)
    if isinstance(hazard, stats.Normal):
        return NormalHazard(float(hazard.mean()), float(hazard.standard_deviation()))
    tails = (hazard.cdf, hazard.ccdf, hazard.icdf, hazard.iccdf, support)
    if scipy_adapter.is_new_discrete(hazard):
        return _listed(_Functions(hazard.pmf, *tails), 0.0)
    parts = getattr(hazard, "components", ())
    if parts:
        ppf, isf = (partial(_mixture_quantile, hazard, upper) for upper in (False, True))
        tails = (hazard.cdf, hazard.ccdf, ppf, isf, support)
    ends = [float(end) for part in parts for end in part.support()]
    return SciPyHazard(_Functions(hazard.pdf, *tails), describe(hazard), 0.0, tuple(ends))


def _mixture_quantile(mixture: Any, upper: bool, p: Floats) -> Floats:
    """The quantiles of a mixture, which lie between those of its parts. SciPy's are far slower."""
    # A part alone holds the whole tail p once its own tail is p over its weight.
    side = -1 if upper else 1
    own, alone = side * np.array(
        [
            (part.iccdf if upper else part.icdf)(np.array([p, np.minimum(p / weight, 1)]))
            for part, weight in zip(mixture.components, mixture.weights, strict=True)
        ]
    ).transpose(1, 0, 2)
    alone[p >= mixture.weights[:, None]] = np.inf
    outer, inner = own.min(axis=0), np.minimum(own.max(axis=0), alone.min(axis=0))
    tail, target = mixture.ccdf if upper else mixture.cdf, special.ndtri(p)

    def score_miss(x: Floats, which: Indices) -> Floats:
        miss = special.ndtri(tail(x)) - target[which]
        return np.where(np.abs(miss) > EPS * np.abs(target[which]), miss, 0.0)

    return roots_between(score_miss, side * outer, side * inner, fatol=2 * EPS)


def _support(hazard: Any) -> tuple[float, float]:
    with _probing():
        low, high = hazard.support()
    if np.ndim(low):
        raise _invalid(hazard, "must be one distribution, not an array of them")
    if not low <= high:
        raise _invalid(hazard, "has parameters that SciPy does not allow")
    return float(low), float(high)


def _invalid(hazard: Any, fault: str) -> InputError:
    return InputError(f"Risk: hazard {describe(hazard)} {fault}")


@contextmanager
def _probing() -> Iterator[None]:
    """SciPy warns when asked about far tails. The answers are checked here instead."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _listed(law: _Functions, location: float) -> DiscreteHazard:
    """A law on the integers, listed from its median outward until its masses are negligible."""
    remainders = []
    with _probing():
        median = float(law.ppf(np.asarray(0.5)))
        if not all(math.isinf(end) or (end - median).is_integer() for end in law.support):
            raise InputError(
                f"Risk: a discrete hazard must lie on whole numbers, not {law.support}"
            )
        points, masses = [np.array([median])], [law.density(np.array([median]))]
        for step, end in zip((-1, 1), law.support, strict=True):
            done, room = 0, abs(end - median)
            while done < room and not (done and masses[-1][-1] < TINY):
                if done >= _MAX_POINTS or (done >= _MANY_POINTS and masses[-1][-1] < _FAINT_MASS):
                    rest = _unlisted(law, median, step * done)
                    remainders.append(rest._replace(x=rest.x + location))
                    break
                count = int(min(max(2 * done, _FIRST_BATCH), room))
                points.append(median + step * np.arange(done + 1, count + 1))
                masses.append(np.nan_to_num(law.density(points[-1])))
                done = count
    weights = np.concatenate(masses)
    hazard = DiscreteHazard(np.concatenate(points) + location, weights)
    unlisted = sum(remainder.mass for remainder in remainders)
    hazard.masses *= 1 - unlisted
    hazard.error = abs(weights.sum() + unlisted - 1)
    hazard.remainders = tuple(remainders)
    hazard.support = (law.support[0] + location, law.support[1] + location)
    return hazard


def _unlisted(law: _Functions, median: float, offset: int) -> Remainder:
    """The mass beyond ``median + offset``, where masses fall like k^(−α−1) or faster."""
    last = median + offset
    halfway, final = law.density(np.array([median + offset // 2, last]))
    index = round(math.log2(halfway / final) - 1, 3)
    mass = float(law.sf(np.asarray(last)) if offset > 0 else law.cdf(np.asarray(last - 1)))
    if mass < _LEAST_COMPLEMENT:
        mass = final * abs(offset) / index
    return Remainder(last + math.copysign(1, offset), mass, mass, index, 1 if offset > 0 else -1)


class SciPyHazard(ContinuousHazard):
    """A continuous law, by SciPy's quantiles where they pass a round trip, else by its density.

    Many of SciPy's laws take the upper tail as 1 − cdf, which leaves nothing of a probability of
    1e-16. Their densities are still accurate there.
    """

    def __init__(
        self,
        law: _Functions,
        name: str,
        location: float,
        breaks: tuple[float, ...],
        *,
        slow: bool = False,
    ) -> None:
        self._law, self.location, self.breaks, self.support = law, location, breaks, law.support
        self._table: TabulatedDensity | None = None
        self._median = math.inf  # until it is known
        central = np.abs(SCORES) <= _TRUSTED_SCORE
        x, accurate = (SCORES, np.zeros(len(SCORES), dtype=bool)) if slow else self._round_trip()
        if not accurate[central].all():
            with _probing():
                quartiles = law.ppf(np.array([0.25, 0.5, 0.75]))
                if not np.all(np.diff(quartiles) > 0):
                    raise InputError(f"Risk: hazard {name} has no usable quartiles: {quartiles}")
                self._table = TabulatedDensity(law.density, law.support, quartiles)
            self.error = self._table.error
            if not self.error < _MOST_MISSING_MASS:
                raise InputError(f"Risk: the density of hazard {name} does not integrate to 1")
            x, accurate = self._round_trip()
            accurate |= np.abs(SCORES) <= _ALWAYS_TABULATED

        usable = accurate & (np.abs(x) < _LARGEST_INDEX)
        middle = len(SCORES) // 2
        low, high = (int(np.cumprod(usable[middle::step]).sum()) - 1 for step in (-1, 1))
        if min(low, high) < 1:
            raise InputError(f"Risk: hazard {name} passes {_LARGEST_INDEX:g} once in 1,000 draws")
        self.scores = SCORES[middle - low : middle + high + 1]
        x = x[middle - low : middle + high + 1]
        self._median, self._spread = x[low], (x[low + 1] - x[low - 1]) / (2 * SCORES[middle + 1])
        self.remainders = tuple(
            self._remainder(self.scores[::step], x[::step], x[low], end)
            for step, end in zip((1, -1), law.support, strict=True)
        )

    def __getstate__(self) -> tuple[dict[str, Any], Floats]:
        return vars(self), self.score(np.array([self._median]))

    def __setstate__(self, state: tuple[dict[str, Any], Floats]) -> None:
        """SciPy 1.17 unpickles every ``stats.Normal`` of a mixture as a standard one."""
        vars(self).update(state[0])
        if not np.allclose(self.score(np.array([self._median])), state[1]):
            raise InputError(
                "SciPy has not restored this pickled hazard as it was; build the Risk again"
            )

    def index(self, z: Floats) -> Floats:
        return self._inside(self._quantiles(z))

    @cached_property
    def _quantiles(self) -> QuantileTable:
        edges = np.append(self.scores, (self.scores[:-1] + self.scores[1:]) / 2)
        if self.breaks:
            edges = np.append(edges, clip(self.score(np.array(self.breaks)), *self.scores[[0, -1]]))
        edges = np.unique(edges)
        return QuantileTable(self._exact_index, edges, self.support, self._median, self._spread)

    def _exact_index(self, z: Floats) -> Floats:
        x, p = np.empty(z.shape), normal_cdf(-np.abs(z))
        with _probing():
            for upper, side in ((False, z <= 0), (True, z > 0)):
                if side.any() and self._table:
                    x[side] = self._table.quantile(p[side], upper)
                elif side.any():
                    x[side] = (self._law.isf if upper else self._law.ppf)(p[side])
        return self._inside(x)

    def _inside(self, x: Floats) -> Floats:
        """The ends of the support have no mass, however much of it rounds to them."""
        low, high = self.support
        return clip(x, math.nextafter(low, high), math.nextafter(high, low))

    def score(self, x: Floats) -> Floats:
        """From the smaller tail. SciPy is asked for each side only if it has to be."""
        flat = x.ravel()
        upper, p = flat > self._median, np.empty(len(flat))
        if np.count_nonzero(upper) < len(flat):
            p[~upper] = self._tail(flat[~upper], False)
            upper[~upper] = p[~upper] > 0.5
        if np.count_nonzero(upper):
            p[upper] = self._tail(flat[upper], True)
        z = special.ndtri(p)
        return np.where(upper, -z, z).reshape(x.shape)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        """P(index > x) if ``upper``, and otherwise P(index ≤ x)."""
        with _probing():
            if self._table:
                return self._table.tail(x, upper)
            return np.asarray((self._law.sf if upper else self._law.cdf)(x))

    def _round_trip(self) -> tuple[Floats, Mask]:
        """The quantiles at the `SCORES`, and which have the tail probability that was asked for."""
        x, accurate = np.full(len(SCORES), np.nan), np.zeros(len(SCORES), dtype=bool)
        central = np.abs(SCORES) <= _TRUSTED_SCORE
        for part in [central] if self._table else [np.ones_like(central), central]:
            z = SCORES[part]
            try:
                with _probing():
                    x[part] = found = self._exact_index(z)
                    step = 4 * EPS * (np.abs(found) + abs(self.location)) + TINY
                    low, high = self.score(np.array([found - step, found + step]))
            except (ArithmeticError, RuntimeError, ValueError):  # how SciPy's solvers give up
                continue
            tolerance = _ROUND_TRIP_TOLERANCE * (1 + np.abs(z))
            accurate[part] = (low <= z + tolerance) & (high >= z - tolerance)
            break
        return x, accurate

    @staticmethod
    def _remainder(z: Floats, x: Floats, median: float, end: float) -> Remainder:
        """The mass beyond ``x[0]``, and the power that joins it to the mass beyond ``x[1]``."""
        mass, inner = normal_cdf(-np.abs(z[:2]))
        index = math.inf
        if math.isinf(end) and abs(x[0] - median) > abs(x[1] - median) > 0:
            index = math.log(inner / mass) / math.log((x[0] - median) / (x[1] - median))
        error = _POWER_TAIL_ERROR if abs(z[0]) >= _TRUSTED_SCORE else 1.0
        side = 1 if z[0] > 0 else -1
        return Remainder(float(x[0]), float(mass), float(mass) * error, index, side)
