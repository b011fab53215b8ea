"""The tables of a scenario that say how to price: objective, premiums, trade-off and constraints.

A constraint names a figure as the registry in `_contracts.measures` does, and bounds it.
`Limit.constraint` turns it into the `Constraint` that `price` takes.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.measures import (
    DIAGNOSTICS,
    MEASURES,
    NO_BUYER,
    BuyerTerms,
    FigureName,
    measures_of,
    parameter_figure,
)
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import InputError, located
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._model.checks import column, number
from natpar_analytic._model.design import Design
from natpar_analytic._model.objective import Constraint, Objective
from natpar_analytic._model.penalty import PENALTIES
from natpar_analytic._numerics.estimate import Estimate
from natpar_analytic._pricing.price import DEFAULT_OBJECTIVE

_LINEAR = {"kind": "power", "p": 1}

Bound = float | Literal["indemnity"]

BOUNDS = ("at_least", "at_most", "equal")

# The amounts that a design moves. A bound on one may be the same measure of the indemnity.
_AMOUNTS = ("payout", "basis", "shortfall", "overpayment")

_BUYER_RANGES: dict[str, dict[str, Any]] = {
    "wealth": {"above": 0},
    "aversion": {"at_least": 0, "at_most": 20},
    "markup": {"above": -1},
    "level": {"at_least": 0},
}


@dataclass(frozen=True)
class Premiums:
    """The parameters of the premiums that are shown beside the pure premium."""

    wang_shift: float = 0.25
    tvar_level: float = 0.7
    capital_rate: float = 0.06
    capital_level: float = 0.995

    def __post_init__(self) -> None:
        number("wang_shift", self.wang_shift, at_least=0, at_most=10)
        number("tvar_level", self.tvar_level, at_least=0, below=1)
        number("capital_rate", self.capital_rate, at_least=0, at_most=1)
        number("capital_level", self.capital_level, above=0, below=1)


class TradeOff(NamedTuple):
    """What is swept, "weight" or "exponent", and its values in ascending order."""

    name: str
    values: Sequence[float]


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
    buyer: BuyerTerms = NO_BUYER

    @property
    def name(self) -> FigureName:
        """The name of the figure that is limited."""
        return FigureName(self.amount, self.measure, self.at)

    def figure(self, contract: Contract) -> Estimate:
        """The figure that is limited. A parameter is taken as exact."""
        return self.name.evaluate(contract, capital_level=self.capital_level, buyer=self.buyer)

    def bounds_on(self, risk: Risk) -> dict[str, Estimate]:
        """The bounds as numbers. "indemnity" stands for the same measure of the indemnity."""
        same = self.name._replace(amount="indemnity")
        bounds = {}
        for key, bound in self.bounds.items():
            if bound == "indemnity":
                bounds[key] = same.evaluate(risk, capital_level=self.capital_level)
            else:
                bounds[key] = Estimate(bound, 0.0)
            if math.isinf(bounds[key].value):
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
        with located(f"constraints.{self.number}"):
            return Constraint(figure, **bounds)


def read_pricing(
    top: Entry, designs: Mapping[str, Design]
) -> tuple[Objective, list[Limit], Premiums, TradeOff | None]:
    """The four tables of a scenario, any of which may be absent."""
    objective = _read_objective(top.child("objective", required=False))
    premiums = top.child("premiums", required=False).build(Premiums)
    tables = enumerate(top.array("constraints"), 1)
    limits = [_read_limit(entry, i, designs, premiums.capital_level) for i, entry in tables]
    sweep = top.child("trade_off", required=False)
    swept = sweep.build(_trade_off) if "trade_off" in top.values else None
    if swept and not any(design.open for design in designs.values()):
        raise sweep.error("no design has a parameter left out, so there is nothing to price")
    return objective, limits, premiums, swept


def read_buyer(entry: Entry, shared: BuyerTerms = NO_BUYER) -> BuyerTerms:
    """A `buyer` table. Keys that a risk's own leaves out are those that all risks have."""
    entry.allow(BuyerTerms._fields)
    keys = {key: entry.get(key, float, value) for key, value in shared._asdict().items()}
    with entry.blamed():
        for key, allowed in _BUYER_RANGES.items():
            if keys[key] is not None:
                number(key, keys[key], **allowed)
    return BuyerTerms(**keys)


def _read_objective(entry: Entry) -> Objective:
    """The objective that an `[objective]` table describes, which may be empty."""
    entry = replace(entry, values={"shortfall": _LINEAR, "overpayment": _LINEAR, **entry.values})
    entry.allow(["weight", "shortfall", "overpayment", "budget", "load"])
    weight = entry.get("weight", float, DEFAULT_OBJECTIVE.weight)
    sides = entry.child("shortfall"), entry.child("overpayment")
    shortfall, overpayment = (side.block(PENALTIES) for side in sides)
    budget = entry.get("budget", float, DEFAULT_OBJECTIVE.budget)
    load = entry.get("load", float, DEFAULT_OBJECTIVE.load)
    with entry.blamed():
        return Objective(weight, shortfall, overpayment, budget, load)


def _trade_off(
    weight: Sequence[float] | None = None, exponent: Sequence[float] | None = None
) -> TradeOff:
    """The sweep that a `[trade_off]` table asks for."""
    if weight is not None and exponent is None:
        return TradeOff("weight", sorted(set(column("weight", weight, at_least=0, at_most=1))))
    if exponent is not None and weight is None:
        return TradeOff("exponent", sorted(set(column("exponent", exponent, at_least=1))))
    raise InputError("give either weight or exponent, as a list of values")


def _read_limit(entry: Entry, count: int, designs: Mapping[str, Design], level: float) -> Limit:
    """Check constraint number `count` against its designs. `level` is the `capital_level`."""
    entry.allow(["amount", "measure", "at", *BOUNDS, "design"])
    if not designs:
        raise entry.error("there is no design for it to apply to")
    design = entry.choice("design", designs) if "design" in entry.values else None
    entry.resolved["design"] = design
    amount = entry.choice("amount", [*_AMOUNTS, "contract", "design"])
    if amount == "design":
        measure, at = _parameter(entry, {design: designs[design]} if design else designs)
    else:
        of_contracts = [*DIAGNOSTICS, *measures_of("buyer")]
        measures = of_contracts if amount == "contract" else measures_of("amount")
        measure = entry.choice("measure", measures)
        at = _argument(entry, measure, MEASURES[measure].argument)
    return Limit(count, amount, measure, at, _bounds(entry, amount), design, level)


def _argument(entry: Entry, measure: str, allowed: Mapping[str, Any] | None) -> float | None:
    """The key `at`, which must be in the range `allowed`, or be absent if that is None."""
    if allowed is None:
        entry.forbid(["at"], f"{measure} takes no argument; remove this key")
        return entry.get("at", float, None)
    at = entry.get("at", float)
    with entry.blamed():
        return number(f"at, the argument of {measure},", at, **allowed)


def _parameter(entry: Entry, designs: Mapping[str, Design]) -> tuple[str, float | None]:
    """A parameter that each of the designs has, and its place if it is in a list."""
    measure, at = entry.get("measure", str), None
    for name, design in designs.items():
        keys = list(dict.fromkeys(parameter_figure(key).measure for key in design.parameters()))
        if measure not in keys:
            remedy = ' To limit one design only, add design = "NAME".' * (len(designs) > 1)
            message = f'design "{name}" has no "{measure}". It has {", ".join(keys)}.{remedy}'
            raise entry.error(message, "measure")
        value = getattr(design, measure, None)
        if isinstance(value, tuple):
            entry.get("at", int)
            at = _argument(entry, measure, {"at_least": 1, "at_most": len(value)})
        else:
            _argument(entry, measure, None)
    return measure, at


def _bounds(entry: Entry, amount: str) -> dict[str, Bound]:
    """The bounds that are given, which must be able to hold together."""
    given = {key: entry.get(key, Bound if amount in _AMOUNTS else float, None) for key in BOUNDS}
    bounds = {key: bound for key, bound in given.items() if bound is not None}
    if not bounds or ("equal" in bounds and len(bounds) > 1):
        raise entry.error("give at_most, at_least or both, or else equal")
    if numbers := {key: bound for key, bound in bounds.items() if bound != "indemnity"}:
        with entry.blamed():
            Constraint(float, **numbers)
    return bounds
