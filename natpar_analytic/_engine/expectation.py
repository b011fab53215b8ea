"""The two parts of an average over cells: a sum over point masses, and an integral over spans."""

from typing import TYPE_CHECKING

import numpy as np

from natpar_analytic._engine.panels import ENDPOINT_ERROR, LEAST_DAMAGE, D, Kernel, X, Z
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._numerics.arrays import Floats, Indices, clip
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import (
    ROUNDING,
    Leaves,
    Values,
    integrate,
    long_total,
    total,
)
from natpar_analytic._numerics.special import normal_density

if TYPE_CHECKING:
    from natpar_analytic._engine.partition import Partition

# A score that stands for a state keeps this far within its panel, to be on its side of a jump.
_INSIDE = 3e-13


def sum_points(cells: "Partition", kernel: Kernel, cell: Indices, growth: float) -> Result:
    """Each row's part from these of its cells, which are point masses."""
    panel, row = cells.panel[cell], cells.row[cell]
    mass, mass_error, tail_index = cells.masses.values.take(panel, axis=1)
    damage = np.maximum(cells.ends[D, :1].take(panel, axis=1), LEAST_DAMAGE)
    paid = cells.payout_at(cells.ends[cells.axis, :1].take(panel, axis=1), cell)
    if cells.change.state:
        damage = cells.change.state(cells.ends[Z, :1].take(panel, axis=1), damage, row)
    values, noise = kernel(damage, paid, cell)
    values = values[0]
    if growth and cells.axis == X:
        grows = (cells.line[SLOPE, cell] != 0) & (tail_index > growth)
        values = values / np.where(grows, 1 - growth / tail_index, 1.0)
    error = np.abs(values) * (mass_error + ROUNDING * mass)
    if noise is not None:
        error += noise[0] * mass
    terms = values * mass
    error, size = (total(row, t, cells.rows) for t in (error, np.abs(terms)))
    return Result(long_total(row, terms, cells.rows), error, size)


def integrate_spans(
    cells: "Partition",
    kernel: Kernel,
    spans: Indices,
    rtol: float,
    known: Floats | float,
    leaves: list[Leaves] | None = None,
) -> Result:
    """Each row's part from these of its cells, which are spans."""
    used = np.zeros(len(cells.gate), dtype=bool)
    panels = cells.panel[spans]
    used[panels] = True
    ends, gate = cells.ends.compress(used, axis=2), cells.gate[used]

    state, density = cells.change

    def integrand(z: Floats, panel: Indices, pick: Indices, cell: Indices) -> Values:
        own = ends[:ENDPOINT_ERROR].take(panel, axis=2)
        x, damage, passed = cells.states_within(z, own, gate[panel])
        damage, cell = damage.take(pick, axis=1), spans[cell]
        paid = cells.payout_at(damage if cells.axis == D else x.take(pick, axis=1), cell)
        if state:
            margin = np.minimum(_INSIDE, (own[Z, 1] - own[Z, 0]) / 2)
            inside = clip(z, own[Z, 0] + margin, own[Z, 1] - margin)
            damage = state(inside.take(pick, axis=1), damage, cells.row[cell])
        values, noise = kernel(damage, paid, cell)
        del damage, paid  # so that the weights reuse their memory while it is in the cache
        if density:
            weight = density(z.take(pick, axis=1), cells.row[cell])
            weight *= passed if isinstance(passed, float) else passed.take(pick, axis=1)
        else:
            weight = (normal_density(z) * passed).take(pick, axis=1)
        noise = None if noise is None else noise * weight
        weight *= values
        return weight, noise

    panel = (used.cumsum() - 1)[panels]
    return integrate(
        integrand,
        ends[Z],
        panel,
        cells.row[spans],
        cells.rows,
        rtol=rtol,
        known=known,
        blur=ends[ENDPOINT_ERROR],
        leaves=leaves,
    )
