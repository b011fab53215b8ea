"""The states of a site, given only that its proxy's normal score lies in an interval.

That is all there is to know where a payout is flat, so one integral over the site replaces two. By
Bayes's rule the site's score z then has the density φ(z) · P(interval | z) / P(interval).
"""

import numpy as np

from natpar_analytic._engine.conditional.normal import ConditionalNormal, with_masses
from natpar_analytic._engine.partition import ENDPOINT_ERROR, Partition, Z
from natpar_analytic._numerics.arrays import Floats, Indices, clip, ranges
from natpar_analytic._numerics.quadrature import Values, integrate
from natpar_analytic._numerics.rule import SHORTEST_RULE
from natpar_analytic._numerics.special import SCORES, mean_normal_density, normal_density

# An interval is taken to reach at least this far in, since a smaller chance would lose its digits.
_FURTHEST = 35.0

# The tolerance of a point mass, which is well within that of any figure.
_RTOL = 2e-13

# The shortest rule will do between scores that are within this many residual sds of each other.
_NARROW = 0.04

# About so many point masses are remembered, since a contract asks for its intervals many times.
_REMEMBERED = 5_000_000


class StatesGivenInterval:
    """Call it with the ends of intervals, for a row of the ``site``'s states for each.

    The site has one row, and the two scores must not be perfectly correlated. Arrays of
    ``intervals`` have the shape (2, intervals).
    """

    def __init__(self, site: Partition, score: ConditionalNormal) -> None:
        self._site, self._score = site, score
        self._masses: dict[tuple[float, ...], Floats] = {}

    def __call__(self, first: Floats, last: Floats) -> Partition:
        # As complex numbers, pairs are sorted many times as fast as the rows of an array.
        ends = np.minimum(first, _FURTHEST) + 1j * np.maximum(last, -_FURTHEST)
        distinct, kind = np.unique(ends, return_inverse=True)
        intervals = np.array([distinct.real, distinct.imag])
        states = self._score.within_reach(self._site, *self._means(intervals))
        is_point = states.panel < states.masses.count
        masses = self._point_masses(intervals)[states.row[is_point], :, states.panel[is_point]]
        density = _Density(self._score, intervals)
        change = states.change._replace(density=density, kind=kind)
        return with_masses(states, *masses.T).copy_rows(kind)._replace(change=change)

    def _means(self, intervals: Floats) -> Floats:
        """The least and the greatest mean of the site's score, given a score in each interval."""
        means = np.sort(self._score.rho * intervals, axis=0)
        return clip(means, self._site.ends[Z].min(), self._site.ends[Z].max())

    def _point_masses(self, intervals: Floats) -> Floats:
        """Shape (intervals, 2, points): the chance of each of the site's points, and its error."""
        keys, known = list(map(tuple, intervals.T.tolist())), self._masses
        if len(known) * self._site.masses.count > _REMEMBERED:
            known = self._masses = {}
        if new := [key for key in keys if key not in known]:
            known.update(zip(new, self._integrated(np.array(new).T), strict=True))
        return np.array([known[key] for key in keys])

    def _integrated(self, intervals: Floats) -> Floats:
        """`_point_masses`, by quadrature over the scores between which each point lies.

        A point that is out of an interval's reach is never asked for, and gets no mass.
        """
        count, density = self._site.masses.count, _Density(self._score, intervals)
        z, rounding = self._site.ends[::ENDPOINT_ERROR, :, :count]
        rungs = SCORES[:, None].repeat(intervals.shape[1], axis=1)
        rungs = np.sort(np.concatenate([rungs, self._score.cuts(self._means(intervals))]), axis=0)
        # Each point is cut at the rungs, which gives a row of panels for each interval and point.
        passed = (rungs[:, :, None, None] <= z).sum(axis=0).transpose(1, 0, 2).reshape(2, -1)
        states = self._score.within_reach(self._site, *self._means(intervals))
        is_point = states.panel < states.masses.count
        within_reach = np.zeros((intervals.shape[1], count), dtype=bool)
        within_reach[states.row[is_point], states.panel[is_point]] = True
        row, rung = ranges(np.maximum(passed[0], 1), np.minimum(passed[1] + 1, len(rungs)))
        kind, point = np.divmod(row, max(count, 1))
        wanted = within_reach[kind, point]
        row, rung, kind, point = (a[wanted] for a in (row, rung, kind, point))
        bounds = clip(rungs[[rung - 1, rung], kind], *z[:, point])

        def integrand(nodes: Floats, panel: Indices, pick: Indices, cell: Indices) -> Values:
            return density(nodes.take(pick, axis=1), kind[cell]), None

        # Most values of a long record, and of a count's far tail, lie between close scores.
        narrow = np.count_nonzero(bounds[1] - bounds[0] < _NARROW * self._score.sd)
        found = integrate(
            integrand,
            bounds,
            np.arange(len(row)),
            row,
            passed.shape[1],
            rtol=_RTOL,
            first_rule=SHORTEST_RULE if 2 * narrow > len(row) else None,
            endpoint_error=rounding[:, point] * (bounds == z[:, point]),
        )
        return np.array(found[:2]).reshape(2, intervals.shape[1], count).transpose(1, 0, 2)


class _Density:
    """The density of the site's score, for columns of scores and the interval of each."""

    def __init__(self, score: ConditionalNormal, intervals: Floats) -> None:
        self._rho, self._sd = score.rho, score.sd
        first, last = self._ends = intervals
        self._evidence = score.sd * mean_normal_density(first, last, last - first)

    def __call__(self, z: Floats, kind: Indices) -> Floats:
        (first, last), mean, sd = self._ends[:, kind], self._rho * z, self._sd
        given = mean_normal_density((first - mean) / sd, (last - mean) / sd, (last - first) / sd)
        return normal_density(z) / self._evidence[kind] * given
