"""The state space, cut into cells on which everything is smooth.

A state is a value x of the index and the damage ratio d that goes with it. A *panel* is either a
point mass, or a *span* of normal scores z = Φ⁻¹(F(x)) on which x and d are smooth and monotone. A
*row* is one of many questions that are answered at once, such as a threshold or a candidate design.
A *cell* is a panel as one row sees it, with a payout that is a straight line in the reading. Rows
share the panels that they have no reason to cut.

`states` makes the first partition of a risk, and `expectation` averages over one.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import NamedTuple, Self, cast

import numpy as np

from natpar_analytic._model.hazard import ContinuousHazard, HazardLaw
from natpar_analytic._model.payout import LEVEL, SLOPE, Payouts
from natpar_analytic._model.vulnerability import Vulnerability
from natpar_analytic._numerics.arrays import AROUND, EPS, TIE, Floats, Indices, Mask, clip, ranges
from natpar_analytic._numerics.quadrature import total
from natpar_analytic._numerics.special import normal_cdf, normal_density

# From this normal score on, a probability rounds to one.
_CERTAIN_SCORE = 8.3


# A tail index this close to the order of a moment, relatively, is that order. It is only measured.
_SAME_ORDER = 1e-9

# What is known at each end of a panel. ENDPOINT_ERROR is the uncertainty of Z that rounding leaves.
Z, X, D, ENDPOINT_ERROR = range(4)

# What is known of each point mass.
MASS, MASS_ERROR, TAIL_INDEX = range(3)

# Kernels divide by the damage ratio, and take their limit at zero from this stand-in.
LEAST_DAMAGE = 1e-290

# Stands in for an infinite amount, where a difference of two would be undefined.
HUGE = 1e300


class PointMasses:
    """The probabilities of the first ``count`` panels, computed only if something needs them.

    ``events`` has each one's row in an event table, if the events differ in more than their damage.
    """

    def __init__(
        self, count: int, compute: Callable[[], Floats], events: Indices | None = None
    ) -> None:
        self.count, self._compute, self.events = count, compute, events

    @cached_property
    def values(self) -> Floats:
        """Shape (3, count): the mass, its error, and the tail index of a lumped remainder."""
        return self._compute()

    @classmethod
    def exact(cls, mass: Floats, events: Indices | None = None) -> Self:
        """These masses, with no error."""
        return cls(len(mass), np.array([mass, 0 * mass, 0 * mass + np.inf]).copy, events)

    def events_of(self, panel: Indices) -> Indices | None:
        """The events that these panels are, if they are events."""
        return None if self.events is None else self.events[panel]


class ChangeOfVariable(NamedTuple):
    """What the rows of an inner integral change in an average.

    ``density``, a function of columns of z and the row of each, replaces the standard normal one.
    ``tilt``, a function of the same, is a factor on the exposure. The loss is exposure times
    damage, so it is applied to the damage ratio. Rows that have the same ``kind`` have the same
    density, which is then computed once, and is given the kind in place of the row.
    """

    density: Callable[[Floats, Indices], Floats] | None = None
    tilt: Callable[[Floats, Indices], Floats] | None = None
    kind: Indices | None = None

    def density_at(self, z: Floats, pick: Indices, row: Indices) -> Floats:
        """The density on the column ``pick`` of the scores, for each of these rows."""
        if self.density is None:
            return normal_density(z).take(pick, axis=1)
        if self.kind is None:
            return self.density(z.take(pick, axis=1), row)
        pairs, place = np.unique(self.kind[row] * z.shape[1] + pick, return_inverse=True)
        kind, column = np.divmod(pairs, z.shape[1])
        return self.density(z.take(column, axis=1), kind).take(place, axis=1)


class Slack(NamedTuple):
    """How inexact some inner integrals may be, because they are only terms of outer ones.

    The arrays broadcast together, with an entry for each inner integral.

    Attributes
    ----------
    row, weight
        The outer integral that it adds to, and its factor in that sum.
    known
        The size that the outer integral is already known to have.
    ease
        The multiple of that size against which its error is judged. That is large for a rare
        state, and its mean over an outer integral's states is at most 1.
    """

    row: Indices
    weight: Floats
    known: Floats
    ease: Floats

    def beside(self, size: Floats) -> Floats:
        """The size against which each is judged, beyond its own, now that they have these sizes."""
        return self.ease * (self.known + np.bincount(self.row, self.weight * size)[self.row])


class Partition(NamedTuple):
    """Panels, point masses first, and the cells that each row has on them.

    Attributes
    ----------
    axis
        What the payout reads: X for the index, or D for the damage ratio.
    ends
        Shape (4, 2, panels): Z, X, D and ENDPOINT_ERROR at both ends of each panel.
    gate
        For each panel: 1 if the frost gate was passed, −1 if it held, and 0 if there is none.
    panel, row
        For each cell, its panel and its row, of which there are ``rows``.
    line
        Shape (3, cells): the payout in each cell is level + slope · (reading − anchor), and the
        lines are anchor, level and slope.
    scored
        Whether kernels are to be given the normal score of each state.
    slack
        If the rows are inner integrals, how inexact each may be.
    """

    hazard: HazardLaw
    vulnerability: Vulnerability
    axis: int
    ends: Floats
    gate: Floats
    masses: PointMasses
    panel: Indices
    row: Indices
    line: Floats
    rows: int
    change: ChangeOfVariable = ChangeOfVariable()
    scored: bool = False
    slack: Slack | None = None

    def at(self, field: int) -> Floats:
        """Z, X or D at both ends of each cell, with shape (2, cells)."""
        return self.ends[field].take(self.panel, axis=1)

    def paid(self) -> tuple[Floats, Floats]:
        """The payout at both ends of each cell, and the size of the terms that were rounded."""
        anchor, level, slope = self.line
        reading = self.at(self.axis)
        paid = np.maximum(level + slope * (reading - anchor), 0.0)
        return paid, np.abs(slope * reading) + paid * (slope != 0)

    def damaged(self) -> Mask:
        """Which cells have any damage."""
        first, last = self.at(D)
        return first + last > 0

    def pays(self) -> Mask:
        """Which cells have a payout that is not zero throughout."""
        return (self.line[LEVEL] != 0) | (self.line[SLOPE] != 0)

    def take(self, which: Indices) -> Self:
        """Only these cells."""
        line = self.line.take(which, axis=1)
        return type(self)(*self[:6], self.panel[which], self.row[which], line, *self[9:])

    def repeat(self, rows: int) -> Self:
        """A single row's cells, once for each of ``rows``."""
        if rows == self.rows:
            return self
        row = np.arange(rows)[None].repeat(len(self.panel), axis=0).ravel()
        line = self.line.repeat(rows, axis=1)
        return type(self)(*self[:6], self.panel.repeat(rows), row, line, rows, *self[10:])

    def copy_rows(self, source: Indices) -> Self:
        """A row for each entry of ``source``, with the cells of the row that it names."""
        order = np.argsort(self.row, kind="stable")
        row, place = ranges(*self.row[order].searchsorted([source, source + 1]))
        return self.take(order[place])._replace(row=row, rows=len(source))

    def cut_at_knots(self, knots: Floats) -> Self:
        """One row for each line of knots, cut at them."""
        partition = self.repeat(len(knots))
        for knot in knots.T:
            partition = partition.cut_at(self.axis, knot[partition.row])
        return partition

    def paying(self, payouts: Payouts, limits: Mapping[float, int]) -> Self:
        """With each row paying its payout, at whose knots it has been cut.

        ``limits`` are the `unreached_readings`, each with the side from which it is approached.
        """
        low, high = self.at(self.axis)
        middle, side = (low + high) / 2, np.zeros(len(low)) if limits else None
        for level, sign in limits.items():
            side = side + sign * (np.abs(middle - level) <= TIE * abs(level))
        return self._replace(line=payouts.line(middle, self.row, low == high, side))

    def paying_flat(self, amount: Floats) -> Self:
        """With each row paying its amount throughout."""
        line = np.zeros(self.line.shape)
        line[LEVEL] = amount[self.row]
        return self._replace(line=line)

    def cut_where(self, axis: int, ends: Floats, terms: Floats, target: Floats) -> Self:
        """Cut where something linear in ``axis``, with these values at the ends, meets ``target``.

        ``terms`` is the size of what was rounded at each end. A target that ties with an end is
        that end, and makes no cut.
        """
        miss = ends - target
        tolerance = TIE * (terms + np.abs(target))
        above, under = miss > tolerance, miss < -tolerance
        which = ((above[0] & under[1]) | (under[0] & above[1])).nonzero()[0]
        if not len(which):
            return self
        miss, reading = miss.take(which, axis=1), self.ends[axis].take(self.panel[which], axis=1)
        run = (reading[1] - reading[0]) / (miss[1] - miss[0])
        # Measured from the nearer end, since the other may be orders of magnitude away.
        first = np.abs(miss[0]) < np.abs(miss[1])
        level = np.where(first, *(reading - miss * run))
        error = np.where(first, *tolerance.take(which, axis=1)) * np.abs(run) * (EPS / TIE)
        return self.cut(which, axis, level, error)

    def cut_at_basis(self, indemnities: Iterable[Floats | float], level: Floats) -> Self:
        """Cut where each of these indemnities, less the payout, passes each row's ``level``.

        An indemnity is a number, or has an entry for each row.
        """
        for owed in indemnities if np.count_nonzero(self.line[SLOPE]) else ():
            paid, terms = self.paid()
            own = owed[self.row] if isinstance(owed, np.ndarray) else owed
            self = self.cut_where(self.axis, paid, terms + own, own - level[self.row])
        return self

    def cut_at(self, axis: int, level: Floats) -> Self:
        """Cut each cell where Z, X or D passes its ``level``, which is taken to be exact."""
        first, last = self.at(axis)
        which = ((first < level) != (last < level)).nonzero()[0]
        which = which[np.maximum(first, last)[which] > level[which]]
        return self.cut(which, axis, level[which], 0.0) if len(which) else self

    def cut(self, which: Indices, axis: int, level: Floats, error: Floats | float) -> Self:
        """Cut these cells in two where Z, X or D is ``level``, give or take ``error``."""
        old, hazard = self.panel[which], cast(ContinuousHazard, self.hazard)
        ends = self.ends.take(old, axis=2)
        (z0, z1), (x0, x1), (d0, d1) = ends[:ENDPOINT_ERROR]
        least, most = np.minimum(d0, d1), np.maximum(d0, d1)
        if axis == D:
            around = level + AROUND * (error + EPS * level)
            found = self.vulnerability.inverse(clip(around, least, most), (x0 + x1) / 2)
            found = clip(found, x0, x1)
            x, d = found[0], level
            error = np.abs(found[2] - found[1]) / 2 + EPS / 2 * np.abs(x)
        else:
            x = level if axis == X else clip(hazard.index(level), x0, x1)
            d = clip(self.vulnerability.curve(x), least, most)
        z, endpoint_error = (level, 0 * level) if axis == Z else hazard.locate(x, error)

        count, first_new = len(which), len(self.gate)
        ends = np.concatenate([self.ends, ends, ends], axis=2)
        ends[:, 1, first_new:-count] = ends[:, 0, -count:] = clip(z, z0, z1), x, d, endpoint_error
        new = first_new + np.arange(count)
        panel = np.concatenate([self.panel, new + count])
        panel[which] = new
        return self._replace(
            ends=ends,
            gate=np.concatenate([self.gate, self.gate[old], self.gate[old]]),
            panel=panel,
            row=np.concatenate([self.row, self.row[which]]),
            line=np.concatenate([self.line, self.line.take(which, axis=1)], axis=1),
        )

    def scaled(self, factor: Floats) -> Self:
        """With each row's payout multiplied by its factor."""
        line = self.line.copy()
        line[LEVEL:] *= factor[self.row]
        return self._replace(line=line)

    def sample(self, count: int) -> tuple[Floats, Floats, Floats]:
        """Readings, damage ratios and rough probabilities: a picture of the states, for a grid.

        Each span gives ``count`` points, and the point masses come first.
        """
        points = self.masses.count
        columns = [
            [self.ends[self.axis, 0, :points], self.ends[D, 0, :points], self.masses.values[MASS]]
        ]
        if points < len(self.gate):
            ends = self.ends[:, :, points:]
            width = (ends[Z, 1] - ends[Z, 0]) / count
            z = ends[Z, 0] + width * (np.arange(count)[:, None] + 0.5)
            x, damage, gate = self.states_within(z, ends, self.gate[points:])
            weight = normal_density(z) * gate
            columns.append(
                [a.ravel() for a in (damage if self.axis == D else x, damage, weight * width)]
            )
        reading, damage, mass = np.concatenate(columns, axis=1)
        return reading, np.where(damage > LEAST_DAMAGE, damage, 0.0), mass

    def unbounded(self, order: float) -> Floats:
        """For each row, whether this moment of its payout is infinite (as a count of causes)."""
        if self.axis == D or not self.hazard.remainders:
            return np.zeros(self.rows)
        points = np.flatnonzero(self.panel < self.masses.count)
        heavy = self.masses.values[TAIL_INDEX, self.panel[points]] <= order * (1 + _SAME_ORDER)
        grows = heavy & (self.line[SLOPE, points] != 0)
        return total(self.row[points], grows.astype(float), self.rows)

    def states_at(self, z: Floats, panel: Indices) -> tuple[Floats, Floats, Floats | float]:
        """At columns of scores within these panels: index, damage, and the chance of the gate."""
        return self.states_within(z, self.ends.take(panel, axis=2), self.gate[panel])

    def payout_at(self, reading: Floats, cell: Indices) -> Floats:
        """The payout at columns of readings within these cells; one line, if all are flat."""
        anchor, level, slope = self.line.take(cell, axis=1)
        if not np.count_nonzero(slope):
            return level[None]
        paid = reading - anchor
        paid *= slope
        paid += level
        return np.maximum(paid, 0.0, out=paid)

    def states_within(
        self, z: Floats, ends: Floats, gate: Floats
    ) -> tuple[Floats, Floats, Floats | float]:
        """`states_at`, given the ``ends`` and the ``gate`` of the panel of each column."""
        # Holding x and d within the panel gives each end its limit from the inside.
        x = clip(cast(ContinuousHazard, self.hazard).index(z), *ends[X])
        d0, d1 = np.maximum(ends[D], LEAST_DAMAGE)
        damage = clip(self.vulnerability.curve(x), np.minimum(d0, d1), np.maximum(d0, d1))
        if self.vulnerability.is_gated:
            score = gate * self.vulnerability.gate_score(x)
            score[:, gate == 0] = np.inf
            if score.min() < _CERTAIN_SCORE:
                return x, damage, normal_cdf(score)
        return x, damage, 1.0
