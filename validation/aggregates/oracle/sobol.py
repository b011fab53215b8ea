"""Sobol points in place of random numbers, so that the simulator integrates over one event."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special
from scipy.stats import qmc

from validation.simulator import Floats

_DIMENSIONS = 5  # the hazard, a gate or a scatter, the exposure, and a proxy, with one to spare


class SobolDraws:
    """The methods of a NumPy generator that the simulator calls. Each takes the next coordinate.

    The points ascend in the first coordinate, so point i of n has it between i/n and (i + 1)/n.
    """

    def __init__(self, rng: Generator, power: int) -> None:
        points = qmc.Sobol(_DIMENSIONS, seed=rng).random_base2(power)
        order = np.empty(len(points), int)
        order[(points[:, 0] * len(points)).astype(int)] = np.arange(len(points))
        self._columns = (column[order] + 2.0**-31 for column in points.T)

    def standard_normal(self, size: Any) -> Floats:
        return special.ndtri(next(self._columns))

    def normal(self, mean: float, sd: float, size: Any) -> Floats:
        return mean + sd * self.standard_normal(size)

    def lognormal(self, mean: float, sd: float, size: Any) -> Floats:
        return np.exp(self.normal(mean, sd, size))

    def gamma(self, shape: float, scale: float, size: Any) -> Floats:
        return scale * special.gammaincinv(shape, next(self._columns))

    def pareto(self, shape: float, size: Any) -> Floats:
        return next(self._columns) ** (-1 / shape) - 1

    def beta(self, a: Floats, b: Floats) -> Floats:
        """Only some points ask for this, so it has a sequence of its own along those."""
        golden = next(self._columns)[0] + np.arange(len(a)) * (np.sqrt(2) - 1)
        return special.betaincinv(a, b, golden % 1)

    def choice(self, count: int, size: Any, p: Floats) -> Any:
        return np.cumsum(p)[:-1].searchsorted(next(self._columns))
