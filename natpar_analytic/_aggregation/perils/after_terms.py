"""A peril's total after its own terms, as one term of a sum.

It is no sum over events, so it is read from its own distribution: the point masses are the jumps of
its tails, and a curve is fitted to the rest.
"""

from typing import NamedTuple

import numpy as np

from natpar_analytic._aggregation.summand import Summand, snapped
from natpar_analytic._engine.distribution import Distribution
from natpar_analytic._numerics.arrays import TINY, Floats, Mask, clip
from natpar_analytic._numerics.atoms import Atoms, joined
from natpar_analytic._numerics.piecewise import fit, truncation_error

# A jump below this share of its tail is rounding.
_LEAST_ATOM = 1e-10

# So many of the listed point masses are measured as jumps. The lighter are taken as listed.
_MOST_MEASURED = 100

# A tail is followed until it is this share of the error that any probability may have.
_FOLLOWED_TO = 0.1

# Mass too slight for a curve is put at zero. It may have been far out, which a moment feels, so it
# counts this many times as error.
_FAR_OUT = 10

# The first panels end at so many of the heaviest point masses, and so many halvings of the range.
_MOST_EDGES, _HALVINGS = 24, 9

# The tails have errors of their own, which more panels than this would only follow.
_MOST_PANELS = 160

# The relative errors for which the absolute error that is left over is found.
_RELATIVE = 2.0 ** np.arange(-32, 0, 0.25)


class ReadTotal(NamedTuple):
    """A ``summand`` with one row, and bounds on the errors of the tails behind it.

    Each pair of a ``relative`` and an ``absolute`` error bounds those of all the tails at once.
    """

    summand: Summand
    relative: Floats
    absolute: Floats

    def passed_on(self, chance: Floats) -> Floats:
        """The error that it leaves in these tails of a sum, which are averages of its own tails."""
        return np.asarray((np.multiply.outer(chance, self.relative) + self.absolute).min(axis=-1))


def read_total(total: Distribution, rtol: float) -> ReadTotal:
    """A total as point masses and a curve, from probabilities that are asked to this tolerance."""
    seen = [np.zeros((2, 0))]

    def outer(x: Floats, below: Mask, closed: bool = False) -> Floats:
        """P(X < x) where ``below``, and else P(X > x). If ``closed``, they include X = x."""
        found = np.zeros((2, len(x)))
        for lower in np.unique(below).tolist():
            own = below == lower
            found[:, own] = total.probability(
                x[own], rtol, closed=closed != lower, complement=lower
            )[:2]
        seen.append(found)
        return np.asarray(found[0])

    # The heaviest of a list are measured too, since years that are not listed may add to them.
    marks, known = total.breakpoints, total.listed_masses
    light = known.take(np.sort(np.argsort(-known.masses[0])[_MOST_MEASURED:]))
    x = marks[(marks != 0) & ~np.isin(snapped(marks, light.values, 0.0), light.values)]
    reached, passed = (outer(x, x < 0, closed) for closed in (True, False))
    is_jump = reached - passed > _LEAST_ATOM * reached + seen[-1][1]
    jumps = Atoms(x, (reached - passed)[None]).take(is_jump)
    values, (masses,) = joined([jumps, light.take(light.values != 0)], 0.0)
    under, over = np.append(0.0, np.cumsum(masses)), np.append(np.cumsum(masses[::-1])[::-1], 0.0)

    def listed(x: Floats, below: Mask) -> Floats:
        """The point masses within `outer`."""
        return np.where(below, under[values.searchsorted(x)], over[values.searchsorted(x, "right")])

    def tails(x: Floats, below: Mask) -> Floats:
        x = snapped(x, values, 0.0)
        return np.asarray(np.where(below, -1, 1) * (outer(x, below) - listed(x, below)))[:, None]

    floor, curve = rtol * total.least_size + TINY, None
    continuous = float(np.abs(tails(np.zeros(2), np.array([True, False]))).sum())
    if continuous > _FOLLOWED_TO * floor:
        ends = []
        for side in (-1, 1):
            far = np.append(np.sort(side * marks[side * marks > 0])[::-1][:1], side * total.horizon)
            end = 0.0
            for end in np.unique(far[far > 0]).tolist():
                if outer(np.array([side * end]), np.array([side < 0]))[0] < _FOLLOWED_TO * floor:
                    break
            ends.append(side * end)
        heaviest = values[np.argsort(-masses)[:_MOST_EDGES]]
        breaks = np.append(heaviest[(heaviest > ends[0]) & (heaviest < ends[1])], [0.0, *ends])
        ladder = np.outer(ends, 0.5 ** np.arange(1, _HALVINGS)).ravel()

        def shortcoming(low: Floats, series: Floats) -> Floats:
            at_left = series[::2].sum(axis=0) - series[1::2].sum(axis=0)
            size = np.abs(np.where(low < 0, at_left[:, 0], series.sum(axis=0)[:, 0]))
            size += listed(low, low < 0) + total.least_size
            return np.asarray(truncation_error(series)[:, 0] / (rtol * size))

        curve = fit(
            tails, np.union1d(breaks, ladder), breaks, np.ones(1), shortcoming, _MOST_PANELS
        )
    atoms = Atoms(values, masses[None])
    rest = 1 - masses.sum() - Summand(atoms, curve).continuous_mass
    summand = Summand(joined([atoms, Atoms(np.zeros(1), rest[:, None])], 0.0), curve)
    tail, error = np.concatenate(seen, axis=1)
    size = clip(np.minimum(tail, 1 - tail), 0.0, 1.0)
    absolute = np.array([(error - share * size).max(initial=0.0) for share in _RELATIVE])
    return ReadTotal(summand, _RELATIVE, absolute + _FAR_OUT * continuous * (curve is None))


def in_rows(summand: Summand, rows: int) -> Summand:
    """A summand of one row, repeated."""
    atoms, tails = summand.atoms.scaled(np.ones((rows, 1))), summand.tails
    return Summand(atoms, tails and tails.combined(np.ones((rows, 1))))
