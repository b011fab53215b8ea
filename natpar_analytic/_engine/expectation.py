"""The expectation of a function of the state: the E[·] of each of the paper's formulas.

Such a function is a *kernel*. Over a `Partition`, its expectation is a sum over the point masses,
plus ∫ kernel(z) φ(z) dz over the spans of the normal score z, by adaptive quadrature.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from natpar_analytic._engine.partition import (
    ENDPOINT_ERROR,
    LEAST_DAMAGE,
    D,
    Partition,
    Slack,
    X,
    Z,
)
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._numerics.arrays import Floats, Indices, Mask, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import (
    ROUNDING,
    Subintervals,
    Values,
    integrate,
    long_total,
    total,
)
from natpar_analytic._numerics.rule import LONG_RULE, NODES, SHORT_RULE, SHORTEST_RULE, Rule
from natpar_analytic._numerics.special import SCORES

# A state's score keeps this far within its panel, to be on the panel's side of a jump.
_INSIDE = 3e-13

# The width of the range of normal scores.
_RANGE = SCORES[-1] - SCORES[0]

# A rarer state gets no more slack than one with this share, so that nothing overflows.
_LEAST_SHARE = 1e-120

# So few intervals take less time than the start of a round, unless each state is an integral.
_FEW_INTERVALS = 25

# From this tolerance on, a short rule will do.
_FEW_DIGITS = 1e-6

# Each is tried first if most spans are narrower than the width beside it, and a row has so many.
_SHORT_RULES, _MANY_SPANS = ((SHORTEST_RULE, 0.04), (SHORT_RULE, 0.25)), 10


class State(NamedTuple):
    """What is known in each of many states. The arrays broadcast together.

    Attributes
    ----------
    damage
        The damage ratio. For a state without damage, a kernel is given `LEAST_DAMAGE`.
    payout
        What the design pays.
    score
        The normal score of the index, if the partition is ``scored``.
    event
        The row of the event table, if its events have distributions of their own.
    first, last
        For a scored point mass, the normal scores between which it lies.
    slack
        For a scored state, how inexact the kernel's value may be.
    """

    damage: Floats
    payout: Floats
    score: Floats | None = None
    event: Indices | None = None
    first: Floats | None = None
    last: Floats | None = None
    slack: Slack | None = None  # stays last: it is the one field that is no array

    def where(self, damaged: Mask | bool) -> "State":
        """With a damage ratio of exactly zero in the states that are not ``damaged``."""
        return State(self.damage * damaged, *self[1:])

    def take(self, which: Indices) -> "State":
        """Some of these states, whose arrays are flat and of one length."""
        slack = self.slack and Slack._make(field[which] for field in self.slack)
        fields = (None if field is None else field[which] for field in self[:-1])
        return State._make([*fields, slack])


# A function of the state. It is called with arrays that have a line for each quadrature node and a
# column for each of the given cells, though a payout that is flat has one line only. It may
# overwrite them. It returns its values, and their error if that is more than plain rounding.
Kernel = Callable[[State, Indices], Values]


def certainty(state: State, cell: Indices) -> Values:
    """The kernel 1, whose expectation is the probability of the cells."""
    return np.ones((1, 1)), None


def payout_itself(state: State, cell: Indices) -> Values:
    """The kernel whose expectation is the mean payout."""
    return state.payout, None


def average(
    partition: Partition,
    kernel: Kernel,
    rtol: float,
    *,
    growth: float = 0.0,
    known: Floats | float = 0.0,
    keep: list[Subintervals] | None = None,
) -> Result:
    """Each row's expectation of ``kernel``: point masses are summed, and spans integrated.

    ``growth`` is the power of the payout with which the kernel grows. It sets how much the lumped
    remainder of a heavy-tailed hazard is worth. ``known`` is the size of whatever the caller will
    add to each row, so that a negligible part of a sum is not refined. The spans' final
    intervals are appended to ``keep``.
    """
    is_point = partition.panel < partition.masses.count
    points, spans = is_point.nonzero()[0], (~is_point).nonzero()[0]
    slack = partition.slack
    rtol /= 2  # the other half is left for round-off and the error of the endpoints
    with np.errstate(all="ignore"):
        if len(points):
            result = _sum_points(partition, kernel, points, growth, known)
            if len(spans):
                known = result.size + known
                if slack:
                    sums = np.bincount(slack.row, slack.weight * result.size)[slack.row]
                    partition = partition._replace(slack=slack._replace(known=slack.known + sums))
                result = result.plus(_integrate_spans(partition, kernel, spans, rtol, known, keep))
        elif len(spans):
            result = _integrate_spans(partition, kernel, spans, rtol, known, keep)
        else:
            result = Result(*np.zeros((3, partition.rows)))
    if partition.hazard.error:
        result = result._replace(error=result.error + partition.hazard.error * result.size)
    return result


def unsummed(
    partition: Partition, kernel: Kernel, rtol: float, known: float
) -> tuple[Subintervals, Indices, Floats]:
    """The terms of `average`: the spans' intervals, then the point masses' cells and terms."""
    is_point = partition.panel < partition.masses.count
    points, spans = is_point.nonzero()[0], (~is_point).nonzero()[0]
    intervals = [Subintervals(spans[:0], np.empty(0), np.empty(0), np.empty((len(NODES), 0)))]
    terms = np.empty(0)
    with np.errstate(all="ignore"):
        if len(spans):
            _integrate_spans(partition, kernel, spans, rtol, known, intervals)
        if len(points):
            each = partition._replace(row=np.cumsum(is_point) - 1, rows=len(points))
            terms = _sum_points(each, kernel, points, 0.0, known).value
    return intervals[-1], points, terms


def _sum_points(
    partition: Partition, kernel: Kernel, cell: Indices, growth: float, known: Floats | float
) -> Result:
    """Each row's part from these of its cells, which are point masses."""
    panel, row = partition.panel[cell], partition.row[cell]
    mass, mass_error, tail_index = partition.masses.values.take(panel, axis=1)
    damage = np.maximum(partition.ends[D, :1].take(panel, axis=1), LEAST_DAMAGE)
    paid = partition.payout_at(partition.ends[partition.axis, :1].take(panel, axis=1), cell)
    state = State(damage, paid, event=partition.masses.events_of(panel))
    if partition.scored:
        first, last = partition.ends[Z, :, None].take(panel, axis=2)
        slack = _slack(row, mass[None], known, mass[None] * np.bincount(row)[row])
        state = state._replace(score=(first + last) / 2, first=first, last=last, slack=slack)
    if partition.change.tilt:
        damage *= partition.change.tilt(partition.ends[Z, :1].take(panel, axis=1), row)
    values, round_off = kernel(state, cell)
    values = values[0]
    if growth and partition.axis == X:
        grows = (partition.line[SLOPE, cell] != 0) & (tail_index > growth)
        values = values / np.where(grows, 1 - growth / tail_index, 1.0)
    error = np.abs(values) * (mass_error + ROUNDING * mass)
    if round_off is not None:
        error += round_off[0] * mass
    terms = values * mass
    error, size = (total(row, t, partition.rows) for t in (error, np.abs(terms)))
    return Result(long_total(row, terms, partition.rows), error, size)


def _integrate_spans(
    partition: Partition,
    kernel: Kernel,
    spans: Indices,
    rtol: float,
    known: Floats | float,
    intervals: list[Subintervals] | None = None,
) -> Result:
    """Each row's part from these of its cells, which are spans."""
    used = np.zeros(len(partition.gate), dtype=bool)
    panels = partition.panel[spans]
    used[panels] = True
    ends, gate = partition.ends.compress(used, axis=2), partition.gate[used]

    panel, tilt = (used.cumsum() - 1)[panels], partition.change.tilt
    rule = first_rule = SHORT_RULE if rtol >= _FEW_DIGITS and intervals is None else LONG_RULE
    if intervals is None:
        first_rule = _for_narrow_spans((ends[Z, 1] - ends[Z, 0])[panel], partition.rows, rule)
    seen = None  # cautiously, the sizes that the first round has found

    def weighted_kernel(z: Floats, panel: Indices, pick: Indices, cell: Indices) -> Values:
        nonlocal seen
        own = ends[:ENDPOINT_ERROR].take(panel, axis=2)
        x, damage, passed = partition.states_within(z, own, gate[panel])
        damage, cell = damage.take(pick, axis=1), spans[cell]
        paid = partition.payout_at(damage if partition.axis == D else x.take(pick, axis=1), cell)
        row = partition.row[cell]
        if tilt:
            damage *= tilt(z.take(pick, axis=1), row)
        weight = partition.change.density_at(z, pick, row)
        if not isinstance(passed, float):
            weight *= passed.take(pick, axis=1)
        state = State(damage, paid)
        if partition.scored:
            margin = np.minimum(_INSIDE, (own[Z, 1] - own[Z, 0]) / 2)
            score = clip(z, own[Z, 0] + margin, own[Z, 1] - margin).take(pick, axis=1)
            in_use, beside = (first_rule, known) if seen is None else (rule, known + seen)
            factor = weight * (in_use.rules[0, :, None] * (z[-1] - z[0])[pick])
            state = State(damage, paid, score, slack=_slack(row, factor, beside, _RANGE * weight))
        values, round_off = kernel(state, cell)
        if partition.scored and seen is None:
            seen = total(row, np.abs((factor * values).sum(axis=0)), partition.rows) / 2
        round_off = None if round_off is None else round_off * weight
        weight *= values
        return weight, round_off

    return integrate(
        weighted_kernel,
        ends[Z],
        panel,
        partition.row[spans],
        partition.rows,
        rtol=rtol,
        known=known,
        pooled=partition.slack.beside if partition.slack else None,
        rule=rule,
        first_rule=first_rule,
        few=0 if partition.scored or intervals is not None else _FEW_INTERVALS,
        endpoint_error=ends[ENDPOINT_ERROR],
        subintervals=intervals,
    )


def _for_narrow_spans(width: Floats, rows: int, rule: Rule) -> Rule:
    """A rule shorter than this one, if that is likely to do for spans of these widths."""
    least = max(_MANY_SPANS * rows, 0.6 * len(width))
    for shorter, narrow in _SHORT_RULES if len(width) > least else ():
        if np.count_nonzero(width < narrow) > least:
            return shorter if rule is LONG_RULE else SHORTEST_RULE
    return rule


def _slack(row: Indices, weight: Floats, known: Floats | float, share: Floats) -> Slack:
    """The slack of states whose chances are this ``share`` of what they would be if all equal."""
    beside = known[row] if isinstance(known, np.ndarray) else np.array(known)
    return Slack(row, weight, beside, 0.5 + 0.5 / (share + _LEAST_SHARE))
