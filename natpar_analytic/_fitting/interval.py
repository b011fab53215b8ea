"""Profile-likelihood intervals: the least and the greatest of a figure over a likelihood region.

The region holds the parameters that the record does not rule out: those whose deviance, twice the
drop in log-likelihood from the maximum, is below a critical value.

The likelihood is cheap and the figure is dear. So the figure is taken as linear about the best
point so far, the region's furthest point is found for that line, and only there is the figure
computed again (the method of Frank and Wolfe).
"""

import itertools
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, stats

from natpar_analytic._errors import DivergenceError, InfeasibleError
from natpar_analytic._fitting.likelihood import Likelihood, LikelihoodMaximum
from natpar_analytic._model import checks
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._numerics.estimate import recording_errors, warn

# The edge is sought out to 2⁵ times the distance at which a quadratic likelihood would have it,
# then bracketed to 1/32 of its distance, where interpolation leaves about 1e-4 of it.
_DOUBLINGS, _HALVINGS = 5, 5

# The spacing of the directions that are tried, first all round and then about the best so far.
# The last misses the best direction by about 0.01 radians, which costs about 1e-4 of the distance.
_SPACINGS = (1 / 2, 1 / 8, 1 / 48)

# The most terms of the likelihood that are held at once.
_MOST_TERMS = 2**20

# The search ends when it expects to move by less than this many standard errors' worth.
_SETTLED = 2e-3

# The step of a slope, in standard errors: well above the error of a figure with rtol=1e-4.
_STEP = 0.02

# Figures that agree to this are taken as equal, and a worse numerical error than the next is told.
_FLAT, _TOO_ROUGH = 1e-9, 1e-2

# A smooth figure settles in two or three moves. These limits bound the work on a rough one.
_MOST_MOVES, _MOST_RETREATS = 8, 3


class LikelihoodRegion:
    """The region at one confidence ``level``.

    A point is its offset from the estimate, in standard errors along uncorrelated axes, and has
    `size` coordinates. With ``rated``, the last is the logarithm of the Poisson rate of the events.
    """

    def __init__(
        self, likelihood: Likelihood, maximum: LikelihoodMaximum, level: float, rated: bool
    ) -> None:
        self._likelihood, self._maximum, self._rated = likelihood, maximum, rated
        self._count, fitted = len(likelihood.record.values), len(maximum.point)
        self.size = fitted + rated
        # The deviance of a normal regression's t interval. It tends to the χ² quantile, which by
        # itself is too small for a short record.
        free = max(self._count - fitted, 1)
        t = stats.t.isf((1 - level) / 2, free)
        self._radius = math.sqrt(self._count * math.log1p(t * t / free))
        # A Cholesky factor is unique, so the axes do not depend on how the search went.
        self._axes = linalg.cholesky(maximum.axes @ maximum.axes.T, lower=True)

    def parameters(self, point: Floats) -> tuple[dict[str, float], float]:
        """The law's parameters at a point, and the factor on the rate."""
        moved = self._maximum.point + self._axes @ point[: len(self._axes)]
        factor = math.exp(point[-1] / math.sqrt(self._count)) if self._rated else 1.0
        return self._likelihood.parameters(moved), factor

    def edge(self, directions: Floats) -> Floats:
        """Where each ray leaves the region. Both arrays have the shape (rays, `size`).

        Each ray is doubled until it is outside, then bisected, and last interpolated.
        """
        rays = self._radius * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        ends = np.array([np.zeros(len(rays)), np.ones(len(rays))])  # inside, and outside
        roots = np.array([ends[0], self._root_deviance(rays)])
        for _ in range(_DOUBLINGS):
            if not (inside := roots[1] < 1).any():
                break
            ends[:, inside] = ends[1, inside] * [[1], [2]]
            roots[0, inside] = roots[1, inside]
            roots[1, inside] = self._root_deviance(ends[1, inside, None] * rays[inside])
        for _ in range(_HALVINGS):
            middle = ends.mean(axis=0)
            root = self._root_deviance(middle[:, None] * rays)
            replaced = (root >= 1).astype(int), np.arange(len(rays))
            ends[replaced], roots[replaced] = middle, root
        with np.errstate(divide="ignore"):
            share = np.clip((1 - roots[0]) / (roots[1] - roots[0]), 0, 1)
        return (ends[0] + share * (ends[1] - ends[0]))[:, None] * rays

    def furthest(self, slope: Floats) -> Floats:
        """The point at which a linear function with this slope is greatest."""
        best = self._coarse_edge[np.argmax(self._coarse_edge @ slope)]
        for spacing in _SPACINGS[1:]:
            across = linalg.null_space(best[None])
            offsets = _grid(self.size - 1, 3) @ across.T
            points = self.edge(best / np.linalg.norm(best) + spacing * offsets)
            best = points[np.argmax(points @ slope)]
        return best

    @cached_property
    def _coarse_edge(self) -> Floats:
        """The edge, in the directions of a grid on the faces of a cube."""
        reach = round(1 / _SPACINGS[0])
        grid = _grid(self.size, reach)
        return self.edge(grid[np.abs(grid).max(axis=1) == reach])

    def _root_deviance(self, points: Floats) -> Floats:
        """The root of the deviance, which is nearly linear along a ray, scaled to 1 at the edge."""
        moved = self._maximum.point + points[:, : len(self._axes)] @ self._axes.T
        parts = np.array_split(moved, 1 + len(moved) * self._count // _MOST_TERMS)
        drop = self._maximum.log_likelihood - np.concatenate(list(map(self._likelihood, parts)))
        if self._rated:
            log_factor = points[:, -1] / math.sqrt(self._count)
            drop += self._count * (np.expm1(log_factor) - log_factor)
        return np.sqrt(2 * np.maximum(drop, 0)) / self._radius


def _grid(size: int, reach: int) -> Floats:
    """Every point of ``size`` whole coordinates from −``reach`` to ``reach``, one in each row."""
    return np.array(list(itertools.product(range(-reach, reach + 1), repeat=size)), dtype=float)


class Interval(NamedTuple):
    """A figure under the fitted distribution, and its confidence interval.

    It shows the sampling error of the record. It has nothing to do with numerical error.

    Attributes
    ----------
    value : float or ndarray
        The figure at the estimated parameters.
    low, high : float or ndarray
        The ends of the interval, in the shape of ``value``.

    Examples
    --------
    >>> from natpar_analytic import fit_hazard
    >>> fit = fit_hazard([24.1, 27.3, 22.8, 26.0, 25.2, 28.6, 25.9, 23.7], "normal")
    >>> value, low, high = fit.interval(lambda law: law.mean())
    >>> round(value, 2), round(low, 1), round(high, 1)
    (25.45, 23.7, 27.2)
    """

    value: Any
    low: Any
    high: Any


def profile(region: LikelihoodRegion, value: Any, figure: Callable[[Floats], Any]) -> Interval:
    """The interval of each entry of a figure, which has this value at the estimate."""
    centre = _numbers(value)
    known = {np.zeros(region.size).tobytes(): centre}

    def at(point: Floats) -> Floats:
        if (key := point.tobytes()) not in known:
            known[key] = np.broadcast_to(_quietly(figure, point), centre.shape)
        return known[key]

    ends = np.empty((2, *centre.shape))
    for entry in np.ndindex(centre.shape):
        for side, sign in enumerate((-1, 1)):

            def signed(point: Floats, sign: int = sign, entry: Any = entry) -> float:
                return sign * float(at(point)[entry])

            ends[(side, *entry)] = sign * _greatest(region, signed) + 0.0
    return Interval(centre, *ends) if centre.ndim else Interval(float(centre), *ends.tolist())


def _numbers(value: Any) -> Floats:
    """The figure as an array, in which nan stands for a figure that is not defined."""
    if isinstance(value, tuple) and hasattr(value, "error"):
        value = value[0]
    if np.asarray(value).dtype.kind != "f":
        checks.numbers("interval: the figure", value, infinite=True)
    return np.asarray(value, dtype=float)


def _quietly(figure: Callable[[Floats], Any], point: Floats) -> Floats:
    """A missed tolerance matters here only if it would show beside the sampling error."""
    with recording_errors(quiet=True) as results:
        try:
            value = _numbers(figure(point))
        except (InfeasibleError, DivergenceError):
            return np.array(math.nan)
    if any(np.any(result.misses(_TOO_ROUGH)) for result in results):
        warn(f"a confidence interval rests on a figure that may be over {_TOO_ROUGH:.0%} out")
    return value


def _greatest(region: LikelihoodRegion, figure: Callable[[Floats], float]) -> float:
    """The greatest value of a figure over the region, by Frank and Wolfe's method.

    A move that does not raise the figure is halved. The result is nan if the way to the greatest
    value leads to a distribution for which the figure is undefined.
    """
    point = np.zeros(region.size)
    best = figure(point)
    if math.isnan(best) or best == math.inf:
        return best
    if not _slope(figure, point).any():
        # A plateau, such as a return level of 0, says nothing of where it ends.
        point = max([point, *_around(region)], key=lambda p: np.nan_to_num(figure(p), nan=-np.inf))
        best = figure(point)
    for _ in range(_MOST_MOVES):
        slope = _slope(figure, point)
        if not slope.any():
            break
        slope /= np.abs(slope).max()  # its square might not be a double
        trial = region.furthest(slope)
        if slope @ (trial - point) <= _SETTLED * np.linalg.norm(slope):
            break
        for _ in range(_MOST_RETREATS):
            if not figure(trial) <= best:
                break
            trial = (trial + point) / 2
            trial = region.edge(trial[None])[0] if point.any() else trial
        else:
            break
        point, best = trial, figure(trial)
    return best


def _slope(figure: Callable[[Floats], float], point: Floats) -> Floats:
    """The figure's rise along each axis; 0 where there is none that can be followed."""
    here = figure(point)
    if not math.isfinite(here):
        return np.zeros(len(point))
    rise = np.array([figure(point + step) - here for step in _STEP * np.eye(len(point))])
    if np.isinf(rise).any():
        return np.where(np.isinf(rise), np.sign(rise), 0.0)
    return np.where(np.abs(rise) > _FLAT * abs(here), rise, 0.0)


def _around(region: LikelihoodRegion) -> Floats:
    """The edge along each axis, and between each two."""
    signs = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=region.size)))
    return region.edge(signs[np.isin(np.count_nonzero(signs, axis=1), (1, 2))])
