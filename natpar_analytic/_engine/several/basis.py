"""The distributions of the basis and the payout of a design on several modelled indices."""

import math
from collections.abc import Callable
from copy import copy
from functools import cached_property, partial

import numpy as np

from natpar_analytic._engine.conditional.fixed_exposure import NO_LOSS
from natpar_analytic._engine.conditional.loss import ClipBounds
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._engine.partition import HUGE
from natpar_analytic._engine.quantiles import quantile
from natpar_analytic._engine.several.cubature import Cubature, Question, sobol_states
from natpar_analytic._engine.several.remembered_curve import RememberedCurve
from natpar_analytic._engine.several.site import SiteFunction, SiteGivenIndices
from natpar_analytic._engine.several.tails import payout_tail_index
from natpar_analytic._model.penalty import Shape, apply_shape, growth_of
from natpar_analytic._numerics.arrays import EPS, TIE, Floats, Indices, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values
from natpar_analytic._numerics.roots import roots_between

# A probability below this is held to the same absolute error as one of this size.
LEAST_PROBABILITY = 1e-6

# The points that a curve is made of keep their digits down to the first number. An error below the
# second share of the tolerance is not worth a closer bound.
_FOLLOWED_TO, _SLIGHT = 1e-9, 1e-3

# About so many cells are integrated at once, which bounds the memory.
_CELLS_AT_ONCE = 600

# A quantile is guessed from so many Sobol points, as a power of two, by the number of indices. The
# guess is good to about the first share. No chance counts as less than the second of its target.
_SOBOL_POWERS, _GUESSED, _LEAST_SHARE = {2: 11, 3: 14, 4: 16}, 5e-3, 1e-3

# A tail index this close to the order of a moment, relatively, is that order. It is only measured.
_SAME_ORDER = 1e-9


class SeveralBasis(Distribution):
    """The indemnity at the ``site`` less the payout of the ``cubature``'s design.

    With no site it is minus the payout. ``mean()``, if given, is its mean from the two sides' own.
    """

    def __init__(
        self,
        cubature: Cubature,
        site: SiteGivenIndices | None,
        rtol: float,
        mean: Callable[[], Result] | None = None,
    ) -> None:
        self.cubature, self.site, self.rtol, self._mean_of_sides = cubature, site, rtol, mean
        self._excesses: dict[tuple[float, ...], Result] = {}
        self.root_tolerance, self.resolution = rtol / 100, 1e3 * cubature.neglected(rtol)
        self._loss = site.loss if site else NO_LOSS
        self._kinks = np.array(site.loss.kinks if site else [0.0])
        self._rows_at_once = max(_CELLS_AT_ONCE // cubature.cells(len(self._kinks)), 1)
        self._known = LEAST_PROBABILITY
        self._curves: dict[bool, RememberedCurve] = {}  # which its rough copies share

    @property
    def least_size(self) -> float:
        return LEAST_PROBABILITY

    def roughly(self, rtol: float, size: float) -> "SeveralBasis":
        rough = copy(self)
        rough._known = max(size, LEAST_PROBABILITY)  # noqa: SLF001 (it is a copy of this object)
        return rough

    def probability(
        self, level: Floats, rtol: float, *, closed: bool = False, complement: bool = False
    ) -> Result:
        def exact(level: Floats, rtol: float = self.rtol / 4, known: float = 0.0) -> Floats:
            return self._averaged(level, rtol, known, closed=closed, complement=complement)

        rtol = max(rtol, self.rtol / 4)
        if complement not in self._curves:
            edges = np.union1d(self._jumps, self.breakpoints)
            self._curves[complement] = RememberedCurve(edges, 17 if self.rtol < 1e-6 else 9)
        found = self._curves[complement](level, exact, max(rtol, self.rtol / 2), self._known)
        if len(rest := np.flatnonzero(np.isnan(found[0]))):
            found[:, rest] = exact(level[rest], rtol, self._known)
        value, error = found
        value = clip(value, 0.0, 1.0)
        return Result(value, error, value + LEAST_PROBABILITY)

    def guess(self, tail: Floats, upper: bool) -> tuple[Floats, Floats, Floats] | None:
        """By Sobol points, between the indemnity's quantile less the most and the least paid."""
        means, paid, weights = self._sample
        function = self._probability_given(closed=False, complement=not upper)
        owed = np.zeros(len(tail))
        if self.site:
            owed = quantile(self.site.risk.indemnity._engine.distribution, tail, upper=upper).value

        def miss(level: Floats, which: Indices) -> Floats:
            chance = function(means, level[:, None] + paid)[0] @ weights
            return np.asarray(np.log(np.maximum(chance / tail[which], _LEAST_SHARE)))

        low, high = owed - paid.max(), owed - paid.min()
        close = _GUESSED * float(weights @ paid)
        start = roots_between(miss, low, high, xatol=close / 10, fatol=_GUESSED / 10, maxiter=12)
        return start, _GUESSED * np.abs(start) + close, self._jumps

    def moment(
        self, order: int, centre: Floats, floor: Floats | None = None, ceiling: Floats | None = None
    ) -> Result:
        above = ceiling is None and order >= self._loss.tail_index
        below = floor is None and order * (1 + _SAME_ORDER) >= self.payout_tail_index
        if above or below:
            value = (math.inf if above else 0.0) + ((-math.inf) ** order if below else 0.0)
            return Result(np.full(len(centre), value), *np.zeros((2, len(centre))))
        if order == 1 and ceiling is None and floor is not None and (floor == centre).all():
            return self._excess(floor)
        if order == 1 and floor is None and ceiling is not None and self._mean_of_sides:
            # min(B, c) = B − (B − c)⁺ spares a table of the site, unless too many digits cancel.
            mean, excess = self._mean_of_sides(), self._excess(ceiling)
            with np.errstate(invalid="ignore"):
                value = mean.value - centre - excess.value
            error = mean.error + excess.error + 4 * EPS * (mean.size + excess.size + np.abs(centre))
            if np.isfinite(value).all() and (error < self.rtol * np.abs(value)).all():
                return Result(value, error, np.abs(value))
        return self.mean_of(order, ClipBounds(centre, floor, ceiling), self.rtol)

    def _excess(self, level: Floats) -> Result:
        """E[(B − level)⁺]."""
        if self._loss.tail_index <= 1:
            return Result(np.full(len(level), math.inf), *np.zeros((2, len(level))))
        if (key := tuple(level.tolist())) not in self._excesses:
            self._excesses = {key: self.mean_of(1, ClipBounds(level, level, None), self.rtol)}
        return Result(*np.array(self._excesses[key]))

    def mean_of(self, shape: Shape, bounds: ClipBounds, rtol: float, known: float = 0.0) -> Result:
        """As `ConditionalLoss.moment`. Rows with like bounds about their centres go together."""
        result = np.zeros((3, len(bounds.centre)))
        offsets = np.array([bounds.centre, *bounds.levels]) - bounds.centre
        kinds, kind = np.unique(offsets, axis=1, return_inverse=True)
        for i, own in enumerate(kinds.T.tolist()):
            rows, each = np.flatnonzero(kind.ravel() == i), iter(own[1:])
            floor, ceiling = (None if bound is None else next(each) for bound in bounds[1:])
            if self.site:
                function = self.site.moment(shape, floor, ceiling)
            else:
                function = partial(_shape_without_loss, shape, floor, ceiling)
            kinks = np.subtract.outer(self._kinks, own[1:]).ravel()
            # Held at its centre, the basis adds nothing: beyond the cap, or while nothing is paid.
            zero = [0.0 if ceiling == 0 else None, self._greatest if floor == 0 else None]
            found = self._over_indices(function, bounds.centre[rows], kinks, zero, rtol, known)
            result[:, rows] = found
        if growth_of(shape) and self.payout_tail_index < math.inf:
            result[1] += self._beyond_doubles(growth_of(shape)) * result[2]
        return Result(*result)

    @property
    def payout_tail_index(self) -> float:
        """The payout's moments of this order and above are infinite."""
        return math.inf if self._tail_index is None else self._tail_index

    @cached_property
    def _tail_index(self) -> float | None:
        return payout_tail_index(self.cubature)

    @cached_property
    def breakpoints(self) -> Floats:
        levels = self.cubature.levels
        if not self.site:
            return -levels[::-1]
        points = np.subtract.outer(self._kinks, levels)
        points[np.abs(points) <= TIE * levels] = 0.0
        owed = self.site.loss.indemnity_breakpoints
        return np.unique(clip(np.append(points, owed - levels[0]), *self.support))

    @cached_property
    def support(self) -> tuple[float, float]:
        least, most = self.site.risk.indemnity._engine.distribution.support if self.site else (0, 0)
        levels = self.cubature.levels
        endless = self._tail_index is not None
        return least - (math.inf if endless else float(levels[-1])), most - float(levels[0])

    @property
    def _greatest(self) -> float:
        return self.site.risk.indemnity._engine.distribution.support[1] if self.site else 0.0

    def _beyond_doubles(self, order: float) -> float:
        """The share of a heavy-tailed payout's moment that lies beyond the last normal score."""
        mass = max(rest.mass for axis in self.cubature.axes for rest in axis.law.remainders)
        return float(mass ** max(1 - order / self.payout_tail_index, 0.0))

    @cached_property
    def _jumps(self) -> Floats:
        """The levels at which the exceedance curve may jump or bend."""
        return np.unique(np.subtract.outer(self._kinks, self.cubature.levels))

    @cached_property
    def _sample(self) -> tuple[Floats, Floats, Floats]:
        """At Sobol points: the mean of the site's score, the payout, and the weight."""
        axes = self.cubature.axes
        laws, power = [axis.law for axis in axes], _SOBOL_POWERS[len(axes)]
        values, means, weights = sobol_states(laws, self.cubature.loadings, power)
        readings = {axis.name: own for axis, own in zip(axes, values, strict=True)}
        return means, self.cubature.sections.at(readings).value, weights

    def _probability_given(self, *, closed: bool, complement: bool) -> SiteFunction:
        if self.site:
            return self.site.probability(closed=closed, complement=complement)
        return partial(_chance_without_loss, closed, complement)

    def _averaged(
        self, level: Floats, rtol: float, known: float, *, closed: bool, complement: bool
    ) -> Floats:
        """`probability` and its error, by cubature for each level. B > y means Y > y + p."""
        function = self._probability_given(closed=closed, complement=complement)
        zero = [0.0, None] if complement else [None, self._greatest]
        level, known = clip(level, -HUGE, HUGE), max(known, _FOLLOWED_TO)
        value, error, _ = self._over_indices(function, level, self._kinks, zero, rtol, known)
        neglected = self.cubature.neglected(rtol) * (value > 0)
        # Far in the tail, the states left out can add no more than the indemnity's own chance.
        far = np.flatnonzero(neglected > _SLIGHT * rtol * value)
        if self.site and not complement and len(far):
            owed = self.site.risk.indemnity._engine.distribution
            least = level[far] + self.cubature.levels[0]
            most = 2 * owed.probability(least, _SLIGHT, closed=closed).value
            neglected[far] = np.minimum(neglected[far], most)
        return np.array([value, error + neglected])

    def _over_indices(
        self,
        function: SiteFunction,
        shift: Floats,
        kinks: Floats,
        zero: list[float | None],
        rtol: float,
        known: float,
    ) -> Result:
        """The mean of function(site, payout + shift), which is zero outside two amounts."""
        kinks = np.unique([*kinks, *(end for end in zero if end is not None and end < math.inf)])
        results = [np.empty((3, 0))]
        for start in range(0, len(shift), self._rows_at_once):
            own = shift[start : start + self._rows_at_once]
            ends = (
                None if end is None else end - own - _tie(end, own, i) for i, end in enumerate(zero)
            )
            question = Question(_shifted(function, own, kinks), kinks - own[:, None], *ends)
            results.append(np.array(self.cubature.average(question, rtol, known)))
        return Result(*np.concatenate(results, axis=1))


def _tie(end: float, shift: Floats, upper: int) -> Floats:
    """How far to widen a bound on the payout, so that one that ties with it is kept."""
    return 4 * TIE * (np.abs(shift) + min(abs(end), HUGE)) * (-1 if upper else 1)


def _shifted(
    function: SiteFunction, shift: Floats, kinks: Floats
) -> Callable[[Floats, Floats, Indices], Values]:
    """The kernel that gives a function the payout plus a shift, which may tie with a kink."""

    def kernel(mean: Floats, paid: Floats, row: Indices) -> Values:
        amount = paid + shift[row]
        if len(kinks):
            nearest = kinks[((kinks[:-1] + kinks[1:]) / 2).searchsorted(amount)]
            amount = np.where(np.abs(amount - nearest) <= TIE * paid, nearest, amount)
        return function(mean, amount)

    return kernel


def _chance_without_loss(
    closed: bool, complement: bool, mean: Floats, amount: Floats
) -> tuple[Floats, Floats]:
    return ((amount <= 0 if closed else amount < 0) != complement).astype(float), np.zeros((1, 1))


def _shape_without_loss(
    shape: Shape, floor: float | None, ceiling: float | None, mean: Floats, amount: Floats
) -> tuple[Floats, Floats]:
    held = clip(
        -amount, -math.inf if floor is None else floor, math.inf if ceiling is None else ceiling
    )
    return apply_shape(shape, held), np.zeros((1, 1))
