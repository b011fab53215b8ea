"""The expectation of a function of the payout and the site, over several indices.

The indices' normal scores are linear in independent normal variables ε. The integral over those is
iterated: each level is the adaptive quadrature of `integrate`, with a row for each node of the
level outside it. A level is cut wherever the payout bends along its index, or passes an amount at
which the function has a kink. An outer level is cut where that happens at the inner ones' knots.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple, cast

import numpy as np
from scipy import special, stats

from natpar_analytic._model.design import Reading
from natpar_analytic._model.hazard import ContinuousHazard, DiscreteHazard, HazardLaw, StepHazard
from natpar_analytic._model.sections import Sections
from natpar_analytic._numerics.arrays import TIE, Floats, Indices, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values, integrate, total
from natpar_analytic._numerics.rule import LONGEST_RULE, SHORT_RULE, SHORTEST_RULE, Rule
from natpar_analytic._numerics.special import SCORES

# Each ε is followed this far, or for few digits to the second number. An index on which the payout
# grows without end is followed as far as doubles go.
REACH, _NEAR_REACH = 8.5, 7.5
_FINE_CUTS, _FAR_CUTS = np.array([-REACH, -2, 2, REACH]), SCORES[np.abs(SCORES) > REACH]

# From this tolerance on, a short rule will do.
_FEW_DIGITS = 1e-6

# The variable of integration is t = asinh(ε/this), which gives the tails fewer nodes.
_SQUEEZE = 3.2

# A node keeps this far within its cell, in ε, so as to be on the cell's side of a jump.
_INSIDE = 2e-11

# A score that is left with less than this share of its spread is all but decided, so its breaks are
# cut at, and at these multiples of what is left.
_ALL_BUT_DECIDED, _AROUND_A_BREAK = 0.2, np.array([-3.5, 0.0, 3.5])

# The function is given about so many nodes at once, which keeps its arrays in the cache.
_NODES_AT_ONCE = 12_000

# At a kink within an interval, the true error may be up to so many times the rule's estimate.
_AT_A_KINK = 10.0

# Cells of which most are narrower than this, in ε, get the next shorter rule.
_NARROW = 0.4

# An inner integral has about so many nodes at once, at most, which bounds the memory.
_MOST_NODES = 2e6

# Sobol points are spread this much more widely than the indices.
_WIDENING = 1.3


class Question(NamedTuple):
    """Functions of the site and the payout to be averaged, one in each row.

    Attributes
    ----------
    kernel
        ``kernel(mean, payout, row)``, where ``mean`` is that of the site's score given the indices.
        The two have a line for each node and a column for each entry of ``row``.
    kinks
        Shape (rows, kinks): the payouts at which each function may jump or bend.
    floor, ceiling
        Each function is zero for payouts outside these, which are among its kinks.
    """

    kernel: Callable[[Floats, Floats, Indices], Values]
    kinks: Floats
    floor: Floats | None = None
    ceiling: Floats | None = None


class IndexAxis:
    """One index of a design: its distribution, and where along it the payout changes.

    Attributes
    ----------
    cuts
        The normal scores at which a curve on this index jumps or bends, or the index itself does.
    corners
        Readings at which, and between which, the payout takes each of its flat values.
    is_unbounded
        Whether a curve goes on rising at an end of the index that has no bound.
    """

    def __init__(self, name: Reading, law: HazardLaw, sections: Sections) -> None:
        self.name, self.law = name, law
        knots = sections.knots[name]
        if isinstance(law, DiscreteHazard):
            steps = StepHazard(law)
            self.hazard: ContinuousHazard = steps
            signature = sections.curves_at(name, law.values)
            changes = np.flatnonzero((signature[:, 1:] != signature[:, :-1]).any(axis=0)) + 1
            self.cuts, self.corners = steps.edges[changes], law.values[np.append(0, changes)]
        else:
            self.hazard = hazard = cast(ContinuousHazard, law)
            breaks = np.array(hazard.breaks)
            breaks = breaks[sections.moves(name, breaks)]
            self.cuts = self.scores(np.append(knots, breaks))
            ends = hazard.index(hazard.scores[[0, -1]])
            if sections.jumps(name):
                beside = 4 * TIE * (np.abs(knots) + np.ptp(hazard.index(np.array([-1.0, 1.0]))))
                knots = np.append(knots - beside, knots + beside)
            corners = np.append(knots, ends[sections.moves(name, ends)])
            self.corners = np.unique(clip(corners, *ends))
        ends = np.array(law.support)
        self.is_unbounded = bool(sections.moves(name, ends[np.isinf(ends)]).any())

    def scores(self, reading: Floats) -> Floats:
        """The normal scores of these readings."""
        with np.errstate(all="ignore"):
            return clip(self.hazard.score(reading), *self.hazard.scores[[0, -1]])

    def readings(self, score: Floats) -> Floats:
        """The readings at these normal scores."""
        return readings_at(self.hazard, score)


def sobol_states(laws: Sequence[HazardLaw], loadings: Floats, power: int) -> tuple[Floats, ...]:
    """2^``power`` states that roughly stand for all: their readings, site's means and weights.

    They are Sobol points, spread more widely than the indices so that rare seasons are among them.
    """
    variables, weights = _sobol_points(len(laws), power)
    *scores, means = loadings[:, :-1] @ variables
    return np.array(list(map(readings_at, laws, scores))), means, weights


@cache
def _sobol_points(dimension: int, power: int) -> tuple[Floats, Floats]:
    points = stats.qmc.Sobol(dimension, scramble=False).random_base2(power)
    variables = _WIDENING * special.ndtri(points.T + 0.5 ** (power + 1))
    weights = np.exp(-0.5 * (1 - _WIDENING**-2) * (variables**2).sum(axis=0))
    return variables, weights / weights.sum()


def readings_at(law: HazardLaw, score: Floats) -> Floats:
    """The values of an index at these normal scores."""
    hazard = StepHazard(law) if isinstance(law, DiscreteHazard) else cast(ContinuousHazard, law)
    return hazard.index(clip(score, hazard.scores[0], hazard.scores[-1]))


class _Outer(NamedTuple):
    """States of the outer indices. Each array has an entry, or a column, for each state.

    ``means`` has a line for each score that is still to come, the site's last.
    """

    row: Indices
    weight: Floats
    readings: dict[Reading, Floats]
    means: Floats

    def take(self, which: Indices) -> "_Outer":
        readings = {name: values[which] for name, values in self.readings.items()}
        return _Outer(self.row[which], self.weight[which], readings, self.means[:, which])


class Cubature:
    """Averages over the ``laws`` of a design's indices, the outermost first.

    ``loadings`` is from `NamedIndices.loadings`, and ``site_breaks`` are the normal scores at which
    the site's damage jumps or bends. With ``has_hidden_kinks`` the functions bend along curves that
    no cut follows, as the payout does where one index decides another.
    """

    def __init__(
        self,
        sections: Sections,
        laws: Mapping[Reading, HazardLaw],
        loadings: Floats,
        site_breaks: Floats,
        *,
        has_hidden_kinks: bool = False,
    ) -> None:
        self.sections, self.loadings = sections, loadings
        self.axes = [IndexAxis(name, law, sections) for name, law in laws.items()]
        has_hidden_kinks |= not loadings.diagonal()[:-1].all()
        self._caution = _AT_A_KINK if has_hidden_kinks else 1.0
        self._breaks = [*(axis.cuts for axis in self.axes), site_breaks]

    @cached_property
    def levels(self) -> Floats:
        """Ascending payouts: the extremes, and each one that may have a chance of its own."""
        found = []
        for axis in self.axes:
            held = _every_corner([other for other in self.axes if other is not axis])
            count = max(map(len, held.values()), default=1)
            section = np.arange(count).repeat(len(axis.corners))
            reading = np.tile(axis.corners, count)
            if not isinstance(axis.law, DiscreteHazard):
                bent, bends = self.sections.bends(held, axis.name, np.empty((count, 0)))
                section = np.append(section, bent)
                reading = np.append(reading, clip(bends, *axis.law.support))
            readings = {name: values[section] for name, values in held.items()}
            found.append(self.sections.at(readings | {axis.name: reading}).value)
        levels = np.unique(np.concatenate(found))
        return levels[np.append(True, np.diff(levels) > TIE * levels[1:])]

    def cells(self, kinks: int) -> int:
        """About how many cells a function with so many kinks makes."""
        return math.prod(
            2 + len(axis.cuts) + kinks * (not isinstance(axis.law, DiscreteHazard))
            for axis in self.axes
        )

    def average(self, question: Question, rtol: float, known: float = 0.0) -> Result:
        """Each row's expectation, to within ``rtol`` of its size plus ``known``."""
        rows = len(question.kinks)
        start = _Outer(np.arange(rows), np.ones(rows), {}, np.zeros((len(self.loadings), rows)))
        with np.errstate(all="ignore"):
            result = _Average(self, question, rtol, known, self._caution).over(start)
        inexact = sum(axis.law.error for axis in self.axes) + _INSIDE
        return result._replace(error=self._caution * result.error + inexact * result.size)

    def neglected(self, rtol: float) -> float:
        """The probability of the states that an `average` to this tolerance leaves out."""
        reach = REACH if rtol < _FEW_DIGITS else _NEAR_REACH
        return len(self.axes) * math.erfc(reach / math.sqrt(2))

    def cuts(self, nodes: _Outer, kinks: Floats, rule: Rule) -> tuple[Indices, Floats]:
        """For the next index: the state that each cut belongs to, and its ε."""
        depth, count = len(nodes.readings), len(nodes.row)
        axis, spread = self.axes[depth], self.loadings[depth, depth]
        fixed = _FINE_CUTS if rule is LONGEST_RULE else np.array([-_NEAR_REACH, _NEAR_REACH])
        fixed = np.append(fixed, _FAR_CUTS) if axis.is_unbounded else fixed
        lines = [np.broadcast_to(fixed[:, None], (len(fixed), count))]
        for later, mean in enumerate(nodes.means, depth):
            loading, left = (
                self.loadings[later, depth],
                math.hypot(*self.loadings[later, depth + 1 :]),
            )
            if left < _ALL_BUT_DECIDED * abs(loading):
                breaks = np.unique(np.add.outer(self._breaks[later], left * _AROUND_A_BREAK))
                lines.append((breaks[:, None] - mean) / loading)
        cuts = np.concatenate(lines)
        state, cuts = np.tile(np.arange(count), len(cuts)), cuts.ravel()

        if not isinstance(axis.law, DiscreteHazard):
            corners = self._inner_corners[depth]
            each = max(map(len, corners.values()), default=1)
            held = {name: values.repeat(each) for name, values in nodes.readings.items()}
            held |= {name: np.tile(values, count) for name, values in corners.items()}
            section, bends = self.sections.bends(held, axis.name, kinks[nodes.row.repeat(each)])
            if len(section):
                state = np.append(state, section // each)
                cuts = np.append(
                    cuts, (axis.scores(bends) - nodes.means[0, section // each]) / spread
                )
        cuts = clip(cuts, fixed.min(), fixed.max())
        order = np.lexsort((cuts, state))
        return state[order], cuts[order]

    @cached_property
    def _inner_corners(self) -> list[dict[Reading, Floats]]:
        return [_every_corner(self.axes[depth + 1 :]) for depth in range(len(self.axes))]


def _every_corner(axes: list[IndexAxis]) -> dict[Reading, Floats]:
    """Each combination of these indices' corners, as a flat array for each index."""
    grids = np.meshgrid(*(axis.corners for axis in axes))
    return {axis.name: grid.ravel() for axis, grid in zip(axes, grids, strict=True)}


class _Average:
    """One call of `Cubature.average`. An inner integral is weighted by its part in the whole.

    Each level has an equal share of the tolerance. An inner integral may be out by that share of
    its own size, and of the mean size of those in its row, so that negligible ones are not refined.
    """

    def __init__(
        self, cubature: Cubature, question: Question, rtol: float, known: float, caution: float
    ) -> None:
        self._cubature, self._question, self._known = cubature, question, known
        self._rtol = rtol / (2 * len(cubature.axes) * caution)
        self._rule = LONGEST_RULE if rtol < _FEW_DIGITS else SHORT_RULE
        self._mean_size: dict[int, Floats] = {}

    def over(self, nodes: _Outer) -> Result:
        """For each state, its weight times the expectation over the indices that are left."""
        cubature, depth = self._cubature, len(nodes.readings)
        if depth == len(cubature.axes):
            paid = cubature.sections.at(nodes.readings).value
            value, error = self._question.kernel(nodes.means, paid[None], nodes.row)
            value = value[0] * nodes.weight
            error = 0 * value if error is None else error[0] * nodes.weight
            return Result(value, error, np.abs(value))
        if not cubature.loadings[depth, depth]:  # the outer indices decide this one
            return self.over(self._advanced(nodes, np.zeros(1), nodes.weight))

        state, cuts = cubature.cuts(nodes, self._question.kinks, self._rule)
        wide = np.flatnonzero((state[1:] == state[:-1]) & (np.diff(cuts) > 4 * _INSIDE))
        state, ends = state[wide], cuts[np.array([wide, wide + 1])]
        integrand = self._outer
        if depth + 1 == len(cubature.axes):
            state, ends, integrand = self._innermost(nodes, state, ends)
        rule = self._rule
        if 2 * np.count_nonzero(ends[1] - ends[0] < _NARROW) > max(len(state), 8 * len(nodes.row)):
            rule = SHORT_RULE if rule is LONGEST_RULE else SHORTEST_RULE
        inside = ends + np.array([[_INSIDE], [-_INSIDE]])

        def weighted(t: Floats, panel: Indices, pick: Indices, cell: Indices) -> Values:
            grows = np.exp(t.take(pick, axis=1))
            shrinks = 1 / grows
            variable = clip(_SQUEEZE / 2 * (grows - shrinks), *inside[:, cell])
            weight = np.exp(-0.5 * variable * variable) * (grows + shrinks)
            weight *= nodes.weight[state[cell]] * (_SQUEEZE / 2 / math.sqrt(2 * math.pi))
            share = rule.rules[0, :, None] * (t[-1] - t[0])[pick]
            return integrand(nodes, state[cell], cell, variable, weight, share)

        def mean_size(size: Floats) -> Floats:
            if depth not in self._mean_size:  # the first round has the whole of each row
                rows = len(self._question.kinks)
                whole = total(nodes.row, size, rows) + self._known
                self._mean_size[depth] = whole / np.maximum(np.bincount(nodes.row, None, rows), 1)
            return self._mean_size[depth][nodes.row] / 2

        if not len(state):
            return Result(*np.zeros((3, len(nodes.row))))
        return integrate(
            weighted,
            np.arcsinh(ends / _SQUEEZE),
            np.arange(len(state)),
            state,
            len(nodes.row),
            rtol=self._rtol,
            pooled=mean_size,
            rule=rule,
        )

    def _advanced(self, nodes: _Outer, variable: Floats, weight: Floats) -> _Outer:
        """The states once the next ε has these values."""
        depth = len(nodes.readings)
        axis = self._cubature.axes[depth]
        means = nodes.means + self._cubature.loadings[depth:, depth, None] * variable
        readings = nodes.readings | {axis.name: axis.readings(means[0])}
        return _Outer(nodes.row, weight, readings, means[1:])

    def _outer(
        self,
        nodes: _Outer,
        state: Indices,
        cell: Indices,
        variable: Floats,
        weight: Floats,
        share: Floats,
    ) -> Values:
        """The integrand of an outer level: an integral at each node, whose weight is ``share``."""
        each = nodes.take(np.tile(state, len(variable)))
        each = self._advanced(each, variable.ravel(), (weight * share).ravel())
        inner = self._cubature.axes[len(each.readings) :]
        work = len(each.row) * math.prod(len(variable) * (2 + len(axis.cuts)) for axis in inner)
        parts = min(math.ceil(work / _MOST_NODES), len(each.row))
        found = np.empty((2, len(each.row)))
        for first in range(parts):  # each part is a sample of the whole, to show its size
            own = np.arange(first, len(each.row), parts)
            found[:, own] = self.over(each.take(own))[:2]
        value, error = found.reshape(2, *share.shape) / share
        return value, error

    def _innermost(
        self, nodes: _Outer, state: Indices, ends: Floats
    ) -> tuple[Indices, Floats, Callable[..., Values]]:
        """The cells that count, and their integrand. In each, the payout is a straight line."""
        cubature, question = self._cubature, self._question
        axis, (spread, loading) = cubature.axes[-1], cubature.loadings[-2:, -2]
        # The line is taken where the cell has its mass, since the index may be huge further out.
        margin = np.minimum((ends[1] - ends[0]) / 2, 1.0)
        middle = self._advanced(
            nodes.take(state), clip(0 * margin, ends[0] + margin, ends[1] - margin), margin
        )
        level, slope = cubature.sections.at(middle.readings, axis.name)
        assert slope is not None
        slope = slope * np.full(len(state), not isinstance(axis.law, DiscreteHazard))
        counts = np.ones(len(state), dtype=bool)
        if question.floor is not None:
            counts &= level * (1 + 4 * TIE) >= question.floor[middle.row]
        if question.ceiling is not None:
            counts &= level * (1 - 4 * TIE) <= question.ceiling[middle.row]
        # The flat cells come first, since a kernel has less to do for those.
        kept = np.flatnonzero(counts)[np.argsort(slope[counts] != 0, kind="stable")]
        anchor, level, slope = middle.readings[axis.name][kept], level[kept], slope[kept]

        def kernel_times_weight(
            nodes: _Outer,
            state: Indices,
            cell: Indices,
            variable: Floats,
            weight: Floats,
            _: Floats,
        ) -> Values:
            values, errors = np.empty((2, *weight.shape))
            step = _NODES_AT_ONCE // len(variable)
            flat = int(np.argmax(np.append(slope[cell], 1.0) != 0))
            edges = [*range(0, flat, step), *range(flat, len(cell), step), len(cell)]
            for part in map(slice, edges[:-1], edges[1:]):
                own, means, at = cell[part], nodes.means[:, state[part]], variable[:, part]
                paid = level[own][None]
                if part.start >= flat:
                    x = axis.readings(means[0] + spread * at)
                    paid = np.maximum(paid + slope[own] * (x - anchor[own]), 0.0)
                value, error = question.kernel(
                    means[1] + loading * at, paid, nodes.row[state[part]]
                )
                values[:, part], errors[:, part] = value, 0.0 if error is None else error
            return values * weight, errors * weight

        return state[kept], ends[:, kept], kernel_times_weight
