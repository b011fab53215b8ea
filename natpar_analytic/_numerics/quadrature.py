"""Adaptive quadrature of many integrals at once.

Each integral is a *row*. A *cell* is one row's share of one *panel*, an interval on which its
integrand is smooth. Rows may share panels, and the integrand then gets their nodes only once.

The method is the usual globally adaptive one, with arrays in place of a queue. Apply a rule of
`rule.py` to every cell. While a row's error is above its tolerance, split each of its subintervals
that has more than an equal share of that tolerance, and apply the rule to the parts.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from natpar_analytic._numerics.arrays import EPS, TINY, Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.rule import LONG_RULE, Rule

# An integrand's values, and a bound on their own error where that is more than plain rounding.
Values = tuple[Floats, Floats | None]

# `integrand(nodes, panel, pick, cell)` gives values of shape (nodes, answers), where
# - `nodes`, of shape (nodes, intervals), has a column for each interval;
# - `panel`, of shape (intervals,), is the panel that each column lies in;
# - `pick` and `cell`, of shape (answers,), are the column of nodes to use, and the cell that asks.
# Columns keep NumPy's inner loops long, and let a flat array give each cell its own coefficient.
Integrand = Callable[[Floats, Indices, Indices, Indices], Values]

# The rounding of a sum of well-conditioned terms. It is set by exp(-z²/2), which amplifies the
# rounding of z by z², at probabilities far smaller than any that is reported.
ROUNDING = 1e-13

# Halving suits smooth integrands. What survives it is usually a singularity or a thin step at an
# end of the interval, which graded cuts approach sixteen times closer in each round.
_HALVES = np.array([0, 0.5, 1])
_GRADED = np.array([0, 1 / 16, 0.5, 15 / 16, 1])
_HALVING_ROUNDS = 2

# A round costs about as much as a hundred intervals of a cheap integrand. So a few are cut finely.
_FINE = np.array([0, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 3 / 4, 15 / 16, 63 / 64, 1])

# A row that needs more than this is chasing round-off. It is returned with the error it reached.
_MAX_ROUNDS = 60
_MAX_PARTS, _MAX_NEW_INTERVALS = 4, 1000

# An interval narrower than this, relative to its place, has no distinct nodes to split into.
_NARROWEST = 64 * EPS

# A running sum of this many terms is still well within `ROUNDING`.
_FEW_TERMS = 500


class Subintervals(NamedTuple):
    """The intervals that the quadrature ended with, for a caller that interpolates the integrand.

    ``row``, ``low`` and ``width`` have the shape (intervals,). ``values``, of shape
    (21, intervals), is the integrand at ``low + width * NODES``.
    """

    row: Indices
    low: Floats
    width: Floats
    values: Floats


def integrate(
    integrand: Integrand,
    bounds: Floats,
    panel: Indices,
    row: Indices,
    rows: int,
    *,
    rtol: float,
    known: Floats | float = 0.0,
    pooled: Callable[[Floats], Floats] | None = None,
    rule: Rule = LONG_RULE,
    first_rule: Rule | None = None,
    few: int = 0,
    endpoint_error: Floats | None = None,
    subintervals: list[Subintervals] | None = None,
) -> Result:
    """Integrate each row over its cells, refining until its error is within ``rtol`` of its size.

    Parameters
    ----------
    bounds : array of shape (2, panels)
        The lower and the upper end of each panel.
    panel, row : arrays of shape (cells,)
        The panel of each cell, and the row that it adds to.
    known : float, or array of shape (rows,)
        The size of whatever the caller will add to each row, such as point masses.
    pooled : function, optional
        More of the same, from the sizes of the rows so far, if the caller will add those together.
    rule, first_rule : Rule
        The rule, and if it differs, the one that is tried on the panels before any is split.
    few : int
        Up to so many intervals are split into many parts at once, to save rounds.
    endpoint_error : array of shape (2, panels), optional
        The uncertainty of ``bounds``. Times the integrand there, it counts as error.
    subintervals : list, optional
        If given, the final `Subintervals` are appended to it.

    Returns
    -------
    Result
        Arrays of shape (rows,). The error adds up the rule's estimate, the integrand's own
        round-off, the endpoint error and `ROUNDING`. A row that misses ``rtol`` raises nothing.
    """
    low, width = bounds[0], bounds[1] - bounds[0]
    cell = np.arange(len(panel))
    origin, first_rule = np.arange(len(low)), first_rule or rule
    values, round_off = integrand(low + width * first_rule.nodes, origin, panel, cell)
    keep = subintervals is not None
    sums = _apply_rules(first_rule, values, round_off, width[panel], keep)
    from_ends: Floats | float = 0.0
    if endpoint_error is not None:
        first, last = endpoint_error
        from_ends = total(row, abs(values[0]) * first[panel] + abs(values[-1]) * last[panel], rows)

    # `sums` has a column for each subinterval of each cell. `interval` is that column's place in
    # `low`, `width` and `origin` (its panel), which rows share; `owner` is its row.
    interval, owner = panel, row
    for depth in range(_MAX_ROUNDS + 1):
        error, size = total(owner, sums[1], rows), total(owner, sums[2], rows)
        allowed = rtol * (size + (known + pooled(size) if pooled else known)) + TINY
        unmet = error > allowed
        if depth == _MAX_ROUNDS or not np.count_nonzero(unmet):
            break
        count = np.bincount(owner, minlength=rows)
        unmet &= count < _MAX_PARTS * np.bincount(row, minlength=rows) + _MAX_NEW_INTERVALS
        split = (
            unmet[owner]
            & (sums[1] * count[owner] > allowed[owner])
            & (sums[1] > sums[3])  # what the integrand's own error explains, refining cannot mend
            & (width > _NARROWEST * np.abs(low))[interval]
        )
        if not np.count_nonzero(split):
            break

        cuts = _HALVES if depth < _HALVING_ROUNDS else _GRADED
        cuts = _FINE if np.count_nonzero(split) <= few else cuts
        parts = len(cuts) - 1
        parents, parent = np.unique(interval[split], return_inverse=True)
        edges = low[parents, None] + width[parents, None] * cuts
        new_low, new_width = edges[:, :-1].ravel(), (edges[:, 1:] - edges[:, :-1]).ravel()
        new_origin = origin[parents].repeat(parts)
        pick = (parent[:, None] * parts + np.arange(parts)).ravel()
        new_cell = cell[split].repeat(parts)
        nodes = new_low + new_width * rule.nodes
        values, round_off = integrand(nodes, new_origin, pick, new_cell)
        new_sums = _apply_rules(rule, values, round_off, new_width[pick], keep)

        sums = np.concatenate([sums[:, ~split], new_sums], axis=1)
        interval = np.concatenate([interval[~split], pick + len(low)])
        cell = np.concatenate([cell[~split], new_cell])
        owner = row[cell]
        low, width = np.concatenate([low, new_low]), np.concatenate([width, new_width])
        origin = np.concatenate([origin, new_origin])

    if subintervals is not None:
        subintervals.append(Subintervals(owner, low[interval], width[interval], sums[4:]))
    error += total(owner, sums[3], rows) + from_ends + ROUNDING * size
    return Result(total(owner, sums[0], rows), error, size)


def total(row: Indices, terms: Floats, rows: int) -> Floats:
    """The sum of the ``terms`` of each row. ``row`` says which row each term is in."""
    return np.bincount(row, terms, rows).astype(float, copy=False)


def long_total(row: Indices, terms: Floats, rows: int) -> Floats:
    """`total` with one rounding, where a running sum of 100,000 equal masses would drift by 1e-12.

    Each term is split into a multiple of its row's last digit, which sums exactly, and the rest.
    """
    if len(terms) < _FEW_TERMS:
        return total(row, terms, rows)
    size = np.nan_to_num(total(row, np.abs(terms), rows), posinf=0.0)
    shift = np.ldexp(4.0, np.minimum(np.frexp(size)[1], 1000))[row]
    coarse = (terms + shift) - shift
    rest = np.subtract(terms, coarse, out=np.zeros(len(terms)), where=np.isfinite(terms))
    return total(row, coarse, rows) + total(row, rest, rows)


def running_total(terms: Floats) -> Floats:
    """Zero, then each partial sum of terms that are not negative, with the drift taken out."""
    sums = np.cumsum(np.append(0.0, terms))
    return sums + np.cumsum(np.append(0.0, terms - np.diff(sums)))


def _apply_rules(
    rule: Rule, values: Floats, round_off: Floats | None, width: Floats, keep: bool
) -> Floats:
    """The rule on each interval, as an array of shape (4, intervals).

    Its lines are the integral, the larger of the two null rules (its error), its absolute value
    (its size), and the integral of the round-off. With ``keep``, the values follow.
    """
    sums = np.empty((4, len(width)))
    sums[:3] = rule.rules @ values
    sums[1] = np.maximum(np.abs(sums[1]), np.abs(sums[2]))
    sums[2] = np.abs(sums[0])
    sums[3] = 0.0 if round_off is None else rule.rules[0] @ round_off
    sums *= width
    return np.concatenate([sums, values]) if keep else sums
