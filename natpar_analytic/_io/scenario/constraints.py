"""A scenario's ``[[constraints]]``: limits that a priced contract must keep.

Each names a figure as the registry in `_contracts.measures` does, and bounds it. `Limit.constraint`
turns it into the `Constraint` that `price` takes.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.measures import DIAGNOSTICS, MEASURES, FigureName, measures_of
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import InputError
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.scenario.pricing import Premiums
from natpar_analytic._model.checks import number
from natpar_analytic._model.design import Design
from natpar_analytic._model.objective import Constraint
from natpar_analytic._numerics.estimate import Estimate

Bound = float | Literal["indemnity"]

BOUNDS = ("at_least", "at_most", "equal")

# The amounts that a design moves. A bound on one may be the same measure of the indemnity.
_AMOUNTS = ("payout", "basis", "shortfall", "overpayment")


@dataclass(frozen=True)
class Limit:
    """One `[[constraints]]` table. `number` counts from 1, and `design` is None for all."""

    number: int
    amount: str
    measure: str
    at: float | None
    bounds: Mapping[str, Bound]
    design: str | None
    capital_level: float  # of the VaR in a cost-of-capital premium

    @property
    def name(self) -> FigureName:
        """The name of the figure that is limited."""
        return FigureName(self.amount, self.measure, self.at)

    def figure(self, contract: Contract) -> Estimate:
        """The figure that is limited. A parameter is taken as exact."""
        return self.name.evaluate(contract, capital_level=self.capital_level)

    def bounds_on(self, risk: Risk) -> dict[str, Estimate]:
        """The bounds as numbers. "indemnity" stands for the same measure of the indemnity."""
        same = self.name._replace(amount="indemnity")
        bounds = {
            key: same.evaluate(risk, capital_level=self.capital_level)
            if bound == "indemnity"
            else Estimate(bound, 0.0)
            for key, bound in self.bounds.items()
        }
        for key, bound in bounds.items():
            if math.isinf(bound.value):
                raise InputError(
                    f"constraints.{self.number}.{key}: the indemnity's {self.measure} is infinite; "
                    "give a number, or give the layer a limit"
                )
        return bounds

    def constraint(self, risk: Risk) -> Constraint:
        """The limit as `price` takes it."""

        def figure(contract: Contract) -> float:
            return float(self.figure(contract).value)

        at = "" if self.at is None else f" at {self.at:g}"
        figure.__name__ = f"constraint {self.number} ({self.amount} {self.measure}{at})"
        bounds = {key: bound.value for key, bound in self.bounds_on(risk).items()}
        try:
            return Constraint(figure, **bounds)
        except InputError as error:
            raise InputError(f"constraints.{self.number}: {error}") from None


def read_limit(
    entry: Entry, position: int, designs: Mapping[str, Design], premiums: Premiums
) -> Limit:
    """Check a constraint against the designs that it applies to."""
    entry.allow(["amount", "measure", "at", *BOUNDS, "design"])
    if not designs:
        raise entry.error("there is no design for it to apply to")
    design = entry.choice("design", designs) if "design" in entry.values else None
    entry.resolved["design"] = design
    amount = entry.choice("amount", [*_AMOUNTS, "contract", "design"])
    if amount == "design":
        measure, at = _parameter(entry, {design: designs[design]} if design else designs)
    else:
        measure = entry.choice(
            "measure", DIAGNOSTICS if amount == "contract" else measures_of("amount")
        )
        at = _argument(entry, measure, MEASURES[measure].argument)
    return Limit(
        position, amount, measure, at, _bounds(entry, amount), design, premiums.capital_level
    )


def _argument(entry: Entry, measure: str, allowed: Mapping[str, Any] | None) -> float | None:
    """The key `at`, which must be in the range `allowed`, or be absent if that is None."""
    if allowed is None:
        if "at" in entry.values:
            raise entry.error(f"{measure} takes no argument; remove this key", "at")
        return entry.get("at", float, None)
    at = entry.get("at", float)
    with entry.blamed():
        return number(f"at, the argument of {measure},", at, **allowed)


def _parameter(entry: Entry, designs: Mapping[str, Design]) -> tuple[str, float | None]:
    """A parameter that each of the designs has, and its place if it is in a list."""
    measure, at = entry.get("measure", str), None
    for name, design in designs.items():
        keys = list(dict.fromkeys(key.partition("[")[0] for key in design.parameters()))
        if measure not in keys:
            remedy = ' To limit one design only, add design = "NAME".' * (len(designs) > 1)
            message = f'design "{name}" has no "{measure}". It has {", ".join(keys)}.{remedy}'
            raise entry.error(message, "measure")
        value = getattr(design, measure)
        if isinstance(value, tuple):
            entry.get("at", int)
            at = _argument(entry, measure, {"at_least": 1, "at_most": len(value)})
        else:
            _argument(entry, measure, None)
    return measure, at


def _bounds(entry: Entry, amount: str) -> dict[str, Bound]:
    given = {key: entry.get(key, Bound if amount in _AMOUNTS else float, None) for key in BOUNDS}
    bounds = {key: bound for key, bound in given.items() if bound is not None}
    if not bounds or ("equal" in bounds and len(bounds) > 1):
        raise entry.error("give at_most, at_least or both, or else equal")
    if numbers := {key: bound for key, bound in bounds.items() if bound != "indemnity"}:
        with entry.blamed():
            Constraint(float, **numbers)
    return bounds
