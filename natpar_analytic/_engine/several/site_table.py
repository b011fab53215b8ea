"""A function of the site's mean score m and of an amount u, as a table of Chebyshev series.

In m it is a normal smoothing, so even panels serve. In u it is smooth between its kinks, but may
have a fractional power at each. So it is expanded in v, the log-odds of u between two kinks, or its
logarithm beyond the last. A panel of v is computed when it is first asked for, and is halved until
its series has converged. The last terms of the series are the error of each value.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from natpar_analytic._engine.expectation import Kernel, average
from natpar_analytic._engine.partition import Partition
from natpar_analytic._numerics.arrays import TIE, TINY, Floats, Indices, clip
from natpar_analytic._numerics.quadrature import Subintervals, total
from natpar_analytic._numerics.rule import NODES, WEIGHTS

# From the site's states, with a row for each amount: the states cut for those, and a kernel.
SiteQuestion = Callable[[Partition, Floats], tuple[Partition, Kernel]]

# The first edges of panels, by their distance from the middle of v: towards a kink, where less and
# less changes, and towards infinity.
_TO_A_KINK = np.array([0, 1.2, 3, 5.5, 9, 14, 22, 36.0])
_TO_INFINITY = np.append(np.arange(0, 12, 1.2), np.arange(12, 700, 2.5))

# The stretches between kinks lie this far apart on one line, each followed by its upper kink.
_STRIDE, _KINK = 2048.0, 1000.0

# The amounts of a panel keep so many times the width of a tie away from a kink.
_CLEAR_OF_A_TIE = 4

# The terms of a series in each direction, by the least tolerance that they serve.
_TERMS = {1e-4: 10, 1e-6: 13, 1e-9: 16, 0.0: 20}

# A panel of m spans this many standard deviations of the site's score.
_WIDTH = 2.0

# The site's score is followed this far. What lies beyond counts as error.
_SITE_REACH = 9.0

# The series get the first share of the tolerance, and the integrals that they are made of the
# second. A panel is halved at most so many times.
_OF_THE_SERIES, _OF_THE_INTEGRALS, _MOST_HALVINGS = 0.02, 3e-4, 9

# A value this far below its mean over all seasons is held to the same absolute error.
_SLIGHT = 1e-3

# So many of the site's scores are weighted at once, for the means within so many standard
# deviations. A further mean has less than 1e-30 of its weight there.
_SCORES_AT_ONCE, _BAND = 300, 12.0

# A matrix is multiplied as a dense one if more than one in so many of its entries are filled.
_DENSE = 12

# So many points are read at once, which keeps their polynomials in the processor's cache.
_POINTS_AT_ONCE = 4000

# So many of the site's cells are integrated at once, which bounds the memory.
_CELLS_AT_ONCE = 30_000


class SiteTable:
    """Call it with means of the site's score and with amounts, for values and their errors.

    Parameters
    ----------
    states, question
        The site's spans in one row, and what is averaged over them.
    kinks
        The ascending amounts at which the function may jump or bend.
    sd, reach
        The standard deviation of the site's score about its mean, and the largest mean.
    unit
        A usual size of the amounts.
    rtol
        The tolerance of the figures that it serves.
    """

    def __init__(
        self,
        states: Partition,
        question: SiteQuestion,
        kinks: Sequence[float],
        sd: float,
        reach: float,
        unit: float,
        rtol: float,
    ) -> None:
        self._states, self._question, self._sd, self._rtol = states, question, sd, rtol
        # A kink other than zero was rounded from terms of about the unit's size.
        own = np.array(kinks or [0.0])
        ties = TIE * (np.abs(own) + unit) * (own != 0)
        is_new = np.append(True, np.diff(own) > _CLEAR_OF_A_TIE * 4 * ties[1:])
        self._kinks, self._unit = np.array([-math.inf, *own[is_new], math.inf]), unit
        self._ties = np.array([0.0, *ties[is_new], 0.0])
        self._terms = terms = next(count for least, count in _TERMS.items() if rtol >= least)
        self._points = (chebyshev.chebpts1(terms) + 1) / 2
        self._fit = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(terms), terms - 1))
        self._tiles = max(math.ceil(2 * reach / (_WIDTH * sd)), 1)
        self._reach = self._tiles * _WIDTH * sd / 2
        starts = _WIDTH * sd * np.arange(self._tiles)[:, None] - self._reach
        self._means = starts + _WIDTH * sd * self._points
        # The chance of each tile, over that of the likeliest, and the least that counts.
        nearest = np.abs(self._means).min(axis=1) / math.sqrt(1 - sd * sd + TINY)
        self._likely = np.exp(-0.5 * (nearest**2 - nearest.min() ** 2))
        # The panels so far, in order: their ends, and for each tile their series and its error.
        self._ends = np.array([[-math.inf], [-math.inf]])
        self._series = [np.empty((self._tiles, terms, terms))]
        self._errors = np.zeros((1, self._tiles))

    def __call__(self, mean: Floats, amount: Floats) -> tuple[Floats, Floats]:
        origin, v = self._place(amount)
        place = origin + v  # which finds the panel, but has lost some of the digits of v
        panel = self._ends[0].searchsorted(place, "right") - 1
        if np.count_nonzero(missing := place > self._ends[1, panel]):
            with np.errstate(all="ignore"):
                self._add(self._first_panels(place[missing]))
            panel = self._ends[0].searchsorted(place, "right") - 1
        low, high = self._ends[:, panel]
        across = (clip(mean, -self._reach, self._reach) + self._reach) / (_WIDTH * self._sd)
        tile = np.minimum(across.astype(np.intp), self._tiles - 1)
        key = panel * self._tiles + tile
        points = np.empty((2, *key.shape))
        points[0], points[1] = 2 * (across - tile) - 1, 2 * (v - (low - origin)) / (high - low) - 1
        order = np.argsort(key.ravel().astype(np.min_scalar_type(self._errors.size)), kind="stable")
        values, points = np.empty(key.size), points.reshape(2, -1)
        for start in range(0, key.size, _POINTS_AT_ONCE):
            own = order[start : start + _POINTS_AT_ONCE]
            values[own] = self._evaluate(key.take(own), points.take(own, axis=1))
        return values.reshape(key.shape), self._errors.take(key)

    def _evaluate(self, key: Indices, points: Floats) -> Floats:
        """The series of these ascending tiles at these points, by a product for each tile."""
        basis = np.empty((self._terms, *points.shape))
        basis[0], basis[1] = 1.0, points
        twice = 2 * basis[1]
        for j in range(2, self._terms):
            np.multiply(twice, basis[j - 1], out=basis[j])
            basis[j] -= basis[j - 2]
        stops = [*(np.flatnonzero(key[1:] != key[:-1]) + 1).tolist(), len(key)]
        along_mean, start = np.empty((self._terms, len(key))), 0
        for stop, own in zip(stops, key[np.subtract(stops, 1)].tolist(), strict=True):
            series = self._series[own // self._tiles][own % self._tiles]
            np.matmul(series, basis[:, 1, start:stop], out=along_mean[:, start:stop])
            start = stop
        return np.asarray(np.einsum("ij,ij->j", along_mean, basis[:, 0]))

    def _place(self, amount: Floats) -> tuple[Floats, Floats]:
        """Where each amount's stretch lies on their line, and its v. A tie with a kink is it."""
        stretch = (self._kinks + self._ties)[1:-1].searchsorted(amount)
        low, high = self._kinks[stretch], self._kinks[stretch + 1]
        before, after = (
            np.where(np.isinf(x), self._unit, x) for x in (amount - low, high - amount)
        )
        with np.errstate(all="ignore"):
            least = np.where(stretch, -_TO_A_KINK[-1], -_TO_INFINITY[-1])
            most = np.where(np.isinf(high), _TO_INFINITY[-1], _TO_A_KINK[-1])
            v = clip(np.log(before / after), least, most)
        return _STRIDE * stretch, np.where(after <= self._ties[stretch + 1], _KINK, v)

    def _amounts(self, place: Floats) -> Floats:
        """The inverse of `_place`. Those within a stretch keep clear of a tie with its ends."""
        stretch = np.rint(place / _STRIDE).astype(np.intp)
        v, low, high = place - _STRIDE * stretch, self._kinks[stretch], self._kinks[stretch + 1]
        between = np.where(
            v < 0, low + (high - low) / (1 + np.exp(-v)), high - (high - low) / (1 + np.exp(v))
        )
        between = np.where(np.isinf(low), high - self._unit * np.exp(-v), between)
        between = np.where(np.isinf(high), low + self._unit * np.exp(v), between)
        after, before = _CLEAR_OF_A_TIE * self._ties[np.array([stretch, stretch + 1])]
        return np.where(v > _KINK - 2, high, clip(between, low + after, high - before))

    def _first_panels(self, place: Floats) -> Floats:
        """The ends of the panels that hold these places, before any is halved."""
        found, stretches = [], np.rint(place / _STRIDE)
        for stretch in np.unique(stretches):
            down, up = (
                _TO_INFINITY if math.isinf(end) else _TO_A_KINK
                for end in self._kinks[int(stretch) : int(stretch) + 2]
            )
            edges = _STRIDE * stretch + np.array([*-down[:0:-1], *up, _KINK - 1, _KINK + 1])
            inner = np.delete(edges, -3)[1:-1]  # the last edge of v belongs to the panel below it
            panel = np.unique(inner.searchsorted(place[stretches == stretch], "right"))
            panel += panel == len(inner)
            found.append(edges[np.array([panel, panel + 1])])
        return np.concatenate(found, axis=1)

    def _add(self, ends: Floats) -> None:
        """Compute these panels, in halves where their series call for that."""
        for halvings in range(_MOST_HALVINGS + 1):
            amounts = self._amounts(ends[0, :, None] + np.diff(ends.T) * self._points)
            values, mean, error = self._smoothed(amounts.ravel())
            values = values.reshape(*amounts.shape, self._tiles, self._terms).transpose(0, 2, 3, 1)
            series = self._fit @ values @ self._fit.T  # by panel, tile, term of m and term of v
            of_mean = np.abs(series[:, :, -1]).sum(axis=2)
            of_amount = (
                np.abs(series[..., -1]).sum(axis=2) + np.abs(series[..., -2]).sum(axis=2) / 2
            )
            mean, error = (a.reshape(amounts.shape).max(axis=1)[:, None] for a in (mean, error))
            # A narrow panel beside a kink has as small a part in any figure.
            narrow = np.minimum(100 * np.ptp(amounts, axis=1)[:, None] / self._unit, 1.0)
            size = np.abs(values).mean(axis=(2, 3)) + _SLIGHT * mean / (self._likely + TINY)
            rough = of_amount * narrow > _OF_THE_SERIES * self._rtol * size + error / self._likely
            rough = rough.any(axis=1) & (halvings < _MOST_HALVINGS)
            self._ends = np.concatenate([self._ends, ends[:, ~rough]], axis=1)
            self._errors = np.concatenate([self._errors, (of_mean + of_amount + error)[~rough]])
            self._series += list(series[~rough])
            low, high = ends[:, rough]
            ends = np.concatenate([[low, (low + high) / 2], [(low + high) / 2, high]], axis=1)
            if not len(low):
                break
        order = np.argsort(self._ends[0])
        self._ends, self._errors = self._ends[:, order], self._errors[order]
        self._series = [self._series[i] for i in order]

    def _smoothed(self, amounts: Floats) -> tuple[Floats, Floats, Floats]:
        """For each amount: the function at every mean, its size over all seasons, and its error.

        The engine resolves the question as a function of the site's score z, once. Each mean then
        only weights those values, by the density of z given it.
        """
        distinct, inverse = np.unique(amounts, return_inverse=True)
        parts = math.ceil(len(distinct) * len(self._states.panel) / _CELLS_AT_ONCE)
        found = map(self._smoothed_together, np.array_split(distinct, min(parts, len(distinct))))
        values, size, error = (np.concatenate(each)[inverse] for each in zip(*found, strict=True))
        return values, size, error

    def _smoothed_together(self, amounts: Floats) -> tuple[Floats, Floats, Floats]:
        states, kernel = self._question(self._states.repeat(len(amounts)), amounts)
        intervals: list[Subintervals] = []
        _, error, size = average(states, kernel, _OF_THE_INTEGRALS * self._rtol, keep=intervals)
        values = np.zeros((len(amounts), self._means.size))
        if not intervals:
            return values, size, error
        row, low, width, integrand = intervals[0]
        terms = integrand * WEIGHTS[:, None] * width
        near = np.abs(low + width / 2) < _SITE_REACH
        error = error + total(row[~near], np.abs(terms[:, ~near]).sum(axis=0), len(amounts))
        # As complex numbers, pairs are sorted many times as fast as the rows of an array.
        spans, span = np.unique((low + 1j * width)[near], return_inverse=True)
        z = (spans.real + spans.imag * NODES).T.ravel()
        columns = span * len(NODES) + np.arange(len(NODES))[:, None]
        places = np.broadcast_to(row[near], columns.shape).ravel(), columns.ravel()
        matrix = sparse.csc_array((terms[:, near].ravel(), places), (len(amounts), len(z)))
        means = self._means.ravel()
        for start in range(0, len(z), _SCORES_AT_ONCE):
            own = z[start : start + _SCORES_AT_ONCE, None]
            band = slice(
                *means.searchsorted([own.min() - _BAND * self._sd, own.max() + _BAND * self._sd])
            )
            given = (own - means[band]) / (self._sd * math.sqrt(2))
            given = np.exp(own * own / 2 - math.log(self._sd) - given * given, out=given)
            part = matrix[:, start : start + _SCORES_AT_ONCE]
            is_dense = part.nnz * _DENSE > part.shape[0] * part.shape[1]
            values[:, band] += (part.toarray() if is_dense else part) @ given
        return values, size, error
