"""The tables of a scenario that say how to price: objective, premiums and trade-off."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from natpar_analytic._errors import InputError
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._model.checks import column, number
from natpar_analytic._model.objective import Objective
from natpar_analytic._model.penalty import PENALTIES
from natpar_analytic._pricing.price import DEFAULT_OBJECTIVE

_LINEAR = {"kind": "power", "p": 1}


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


def read_objective(entry: Entry) -> Objective:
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


def trade_off(
    weight: Sequence[float] | None = None, exponent: Sequence[float] | None = None
) -> TradeOff:
    """The sweep that a `[trade_off]` table asks for."""
    if weight is not None and exponent is None:
        return TradeOff("weight", sorted(set(column("weight", weight, at_least=0, at_most=1))))
    if exponent is not None and weight is None:
        return TradeOff("exponent", sorted(set(column("exponent", exponent, at_least=1))))
    raise InputError("give either weight or exponent, as a list of values")
