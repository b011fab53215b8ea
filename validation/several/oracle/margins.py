"""An index as a function of its normal score, and the score as a function of the index."""

from typing import Any

import numpy as np
from scipy import interpolate, special, stats

from validation.simulator import Empirical, Floats, Normal

# A cubic spline through so many quantiles is good to about 1e-13 of the index's spread.
_FAR, _STEPS = 9.0, 8192


class Margin:
    """The distribution of a hazard or an index. A discrete one has ``atoms`` between ``edges``."""

    def __init__(self, twin: Any) -> None:
        self.atoms: Floats = np.zeros(0)
        if isinstance(twin, Empirical):
            self.atoms, place = np.unique(np.array(twin.values, float), return_inverse=True)
            masses = np.bincount(place, twin.weights)
            self.edges = special.ndtri(masses.cumsum()[:-1] / masses.sum())
            return
        self._law = law = stats.norm(twin.mean, twin.sd) if isinstance(twin, Normal) else twin.law
        if isinstance(law.dist, stats.rv_discrete):
            self.atoms = np.arange(law.ppf(0) + 1, law.isf(1e-15) + 1)
            self.edges = self.score(self.atoms[:-1])
            return
        u = np.linspace(-_FAR, _FAR, _STEPS + 1)
        x = np.where(u < 0, law.ppf(special.ndtr(u)), law.isf(special.ndtr(-u)))
        self._cubics = interpolate.CubicSpline(u, x).c

    @property
    def is_discrete(self) -> bool:
        return len(self.atoms) > 0

    def index(self, u: Floats) -> Floats:
        if self.is_discrete:
            return self.atoms[np.searchsorted(self.edges, u)]
        place = (np.clip(u, -_FAR, _FAR - 1e-9) + _FAR) * (_STEPS / 2 / _FAR)
        k = place.astype(np.intp)
        t, (a, b, c, d) = (place - k) * (2 * _FAR / _STEPS), self._cubics
        return ((a.take(k) * t + b.take(k)) * t + c.take(k)) * t + d.take(k)

    def score(self, x: Floats) -> Floats:
        distinct, place = np.unique(x, return_inverse=True)
        with np.errstate(over="ignore"):
            below, above = self._law.cdf(distinct), self._law.sf(distinct)
        scores = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
        return scores[place].reshape(np.shape(x))

    def cuts(self, x: Floats) -> Floats:
        """For each row of readings, the scores at which a function that breaks there may break."""
        if self.is_discrete:
            return np.broadcast_to(self.edges, (len(x), len(self.edges)))
        return self.score(x)
