"""The likelihood region: the parameters that the record does not rule out.

They are those whose deviance, twice the drop in log-likelihood from the maximum, is below a
critical value. `interval` looks for the extremes of a figure on the region's edge.
"""

import itertools
import math
from functools import cached_property

import numpy as np
from scipy import linalg, stats

from natpar_analytic._fitting.likelihood import Likelihood
from natpar_analytic._fitting.maximum_likelihood import LikelihoodMaximum
from natpar_analytic._numerics.arrays import Floats

# The edge is sought out to 2⁵ times the distance at which a quadratic likelihood would have it,
# then bracketed to 1/32 of its distance, where interpolation leaves about 1e-4 of it.
_DOUBLINGS, _HALVINGS = 5, 5

# The spacing of the directions that are tried, first all round and then about the best so far.
# The last misses the best direction by about 0.01 radians, which costs about 1e-4 of the distance.
_SPACINGS = (1 / 2, 1 / 8, 1 / 48)

# The most terms of the likelihood that are held at once.
_MOST_TERMS = 2**20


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
        drop = self._maximum.log_likelihood - np.concatenate(
            [self._likelihood(part) for part in parts]
        )
        if self._rated:
            log_factor = points[:, -1] / math.sqrt(self._count)
            drop += self._count * (np.expm1(log_factor) - log_factor)
        return np.sqrt(2 * np.maximum(drop, 0)) / self._radius


def _grid(size: int, reach: int) -> Floats:
    """Every point of ``size`` whole coordinates from −``reach`` to ``reach``, one in each row."""
    return np.array(list(itertools.product(range(-reach, reach + 1), repeat=size)), dtype=float)
