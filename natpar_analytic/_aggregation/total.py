"""The sum of a year's amounts as a `Distribution`, whose curve never rises."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from natpar_analytic._aggregation.decomposition import Reading
from natpar_analytic._aggregation.sums import WIDEST, WINDOW, Resolution, Sum, refined
from natpar_analytic._engine.distribution import Distribution, held_moment
from natpar_analytic._numerics.arrays import TINY, Floats, clip
from natpar_analytic._numerics.atoms import SAME, Atoms
from natpar_analytic._numerics.estimate import Result

# A probability is judged as if it were at least this share of the chance that the sum is not zero,
# because the transforms leave an absolute error.
_LEAST_SIZE = 1e-6

# A tolerance above this is one of few digits.
_FEW_DIGITS = 1e-7

# A figure that is not exact has at least this share of the tolerance for its error.
_LEAST_SHARE = 0.03

# A figure that no lattice resolves may be among point masses about a step apart. Their differences
# partly cancel, so its error is multiplied by this.
_AMONG_POINT_MASSES = 2.0

# The engine's tails have this relative error.
_ENGINE_ERROR = 1e-9


class Total(Distribution):
    """The distribution of a `Sum`."""

    resolution = 1e-13

    def __init__(self, source: Sum) -> None:
        self._source, self.rtol = source, source.rtol
        self.has_few_digits = self.rtol > _FEW_DIGITS

    @property
    def support(self) -> tuple[float, float]:
        return self._source.support

    @cached_property
    def breakpoints(self) -> Floats:
        """Those of the first window. Wider ones are built only if a search passes its end."""
        reach, depth, *_ = self._source.extent
        ladder = 2.0 ** np.arange(-5, 1)
        atoms = self._source.exact_part(Resolution()).atoms.values
        marks = np.concatenate([atoms, np.zeros(1), reach * ladder, -depth * ladder])
        return np.unique(clip(marks, *self.support))

    @property
    def listed_masses(self) -> Atoms:
        values, masses = self._source.exact_part(Resolution()).atoms
        return Atoms(values, masses[:1])

    @cached_property
    def horizon(self) -> Floats:
        reaches = self._source.extent.reach * WINDOW ** np.arange(1, WIDEST + 1)
        return np.unique(np.minimum(reaches, self.support[1]))

    def mean(self, *, signed: bool) -> Result:
        return self._source.moment(1)

    def probability(
        self, level: Floats, rtol: float, *, closed: bool = False, complement: bool = False
    ) -> Result:
        low, high = self.support
        # An end of the support is passed from one side only, whatever the rounding of its sum.
        nudge = SAME if closed else -SAME
        under = level <= low + nudge * abs(low) if closed else level < low + nudge * abs(low)
        over = level > high + nudge * abs(high) if closed else level >= high + nudge * abs(high)
        value, error = (over if complement else under).astype(float), np.zeros(len(level))
        if not (inside := ~(under | over)).any():
            return Result(value, error, value.copy())

        def read(resolution: Resolution, x: Floats) -> Reading:
            return self._source.decomposition(resolution).probability(x, closed, not complement)

        value[inside], error[inside] = self._refined(level[inside], read, rtol, self.least_size)
        size = np.maximum(value[inside], self.least_size)
        error[inside] += size * self._source.inherited_error(size)
        order = np.argsort(level)[:: -1 if complement else 1]
        value[order], error[order] = never_rising(value[order], error[order])
        return Result(value, error, np.maximum(value, self.least_size))

    def moment(
        self, order: int, centre: Floats, floor: Floats | None = None, ceiling: Floats | None = None
    ) -> Result:
        if floor is None and ceiling is None:
            mean = self._source.moment(1)
            gap = mean.value - centre
            error = order * np.abs(gap) ** (order - 1) * mean.error
            whole = Result(gap**order, error, np.abs(gap) ** order + mean.size * (order == 1))
            return whole if order == 1 else whole.plus(self._source.moment(2))
        return held_moment(self._beyond, order, centre, floor, ceiling)

    @cached_property
    def least_size(self) -> float:
        values, masses = self._source.exact_part(Resolution()).atoms
        own = _LEAST_SIZE * max(1 - masses[0, values == 0].sum(), TINY)
        return max(own, self._source.least_size)

    def _refined(
        self, x: Floats, read: Callable[[Resolution, Floats], Reading], rtol: float, least: float
    ) -> tuple[Floats, Floats]:
        allowed = 0.9 * self._source.own_share * rtol
        value, error = refined(
            self._source, x, read, lambda v: allowed * np.maximum(np.abs(v), least)
        )
        if self._source.exact_part(Resolution()).comb.mass:
            unmet = error > max(rtol, self.rtol) * np.maximum(np.abs(value), least)
            error[unmet] *= _AMONG_POINT_MASSES
        # Beyond the widest window, nothing more is known.
        far = x > self._source.extent.reach * WINDOW**WIDEST
        # Estimates that are small by chance are not believed.
        least_error = np.where(
            error > _ENGINE_ERROR * np.abs(value), _LEAST_SHARE * self.rtol, _ENGINE_ERROR
        )
        return value, error + np.abs(value) * (far + least_error)

    def _beyond(self, bound: Floats, order: int, side: int) -> Result:
        """E[((side · (S − bound))⁺)ᵏ]."""
        result = self._from_the_lattice(bound, order, side)
        is_cut_off = order == 1 and side < 0 and math.isinf(self.support[0])
        if not (is_cut_off and result.misses(self.rtol).any()):
            return result
        if math.isfinite((mean := self._source.moment(1)).value):
            # The lattice ends short of a heavy lower tail, but the exact mean has all of it.
            above = self._from_the_lattice(bound, 1, 1)
            value, error = np.maximum(above.value - mean.value + bound, 0), above.error + mean.error
            better = (error < result.error) | (np.abs(value - result.value) > error + result.error)
            result = Result(*np.where(better, [value, error, value], result))
        return result

    def _from_the_lattice(self, bound: Floats, order: int, side: int) -> Result:
        """`_beyond`, for which the upper side is the whole less the lower."""
        source, (low, high) = self._source, self.support
        if math.isinf(source.moment(order).value) and math.isinf(high if side > 0 else low):
            return Result(np.full(len(bound), math.inf), 0 * bound, 0 * bound)
        result = np.zeros((3, len(bound)))
        inside, excess = (bound > low) & (bound < high), side > 0 and order == 1
        # Where all of the sum is on the chosen side, or for an upper square, the whole is needed.
        whole = (bound <= low if side > 0 else bound >= high) | (inside & (side > 0) & (order == 2))
        if whole.any():
            result[:, whole] = self.moment(order, bound[whole])
            result[0, whole] *= side**order

        def read(resolution: Resolution, x: Floats) -> Reading:
            mean = source.discretised_mean(resolution.stage) if excess else None
            extent = -source.grid(resolution).bottom * source.grid(resolution).step
            return source.decomposition(resolution).partial_moment(x, order, mean, extent)

        if inside.any():
            least = self.least_size * source.extent.reach**order
            value, error = self._refined(bound[inside], read, self.rtol / 2, least)
            error += np.abs(value) * source.inherited_error(
                np.abs(value) / source.extent.reach**order
            )
            sign = np.where(whole[inside], -1, 1)
            result[:, inside] += sign * value, error, np.maximum(value, least)
        return Result(np.maximum(result[0], 0.0), result[1], result[2])


def never_rising(value: Floats, error: Floats) -> tuple[Floats, Floats]:
    """Probabilities that cannot rise in truth, moved within their errors so that they do not.

    Each is bounded above by every earlier one's upper bound, and below by every later one's lower.
    """
    high = np.minimum.accumulate(np.minimum(value + error, 1.0))
    low = np.maximum.accumulate(np.maximum(value - error, 0.0)[::-1])[::-1]
    mended = clip(np.minimum.accumulate(clip(value, low, high)), 0.0, 1.0)
    reach = np.maximum(np.abs(high - mended), np.abs(mended - low))
    return mended, np.where(mended == value, error, reach)
