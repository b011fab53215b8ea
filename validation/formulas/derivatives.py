"""Rows for derivatives, against central differences on the same simulated seasons."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

import natpar_analytic as npa
from validation.formulas.rows import Case, Row, estimate
from validation.formulas.samples import mean
from validation.portfolio import contracts
from validation.simulator import Floats, Seasons, mirror

# The relative step. Its error, the square of this, is far below the noise.
_STEP = 1e-3


def cases() -> list[Case]:
    """The derivatives of R1's mean shortfall."""
    contract = contracts()[0]
    twin = mirror(contract)

    def by_design(field: str) -> Callable[[Seasons, float], Floats]:
        return lambda s, x: s.under(replace(twin.design, **{field: x})).basis

    def by_exposure(seasons: Seasons, x: float) -> Floats:
        return (
            twin.risk.terms.indemnity(seasons.loss * x / twin.risk.exposure.mean) - seasons.payout
        )

    def row(name: str, basis_at: Callable[[Seasons, float], Floats]) -> Row:
        found = npa.sensitivities(contract, lambda c: c.shortfall.mean(), parameters=name)
        x, derivative, error = found[["value", "derivative", "error"]].to_numpy()[0]

        def slopes(seasons: Seasons) -> Floats:
            up, down = (np.maximum(basis_at(seasons, x * (1 + h)), 0) for h in (_STEP, -_STEP))
            return (up - down) / (2 * _STEP * x)

        exact = npa.Estimate(derivative, error)
        return Row(f"mean shortfall by {name}", "sensitivities", exact, estimate(mean, slopes))

    rows = [row(f"design.{field}", by_design(field)) for field in ("trigger", "scale")]
    return [Case("R1, derivatives", twin, [*rows, row("exposure.mean", by_exposure)])]
