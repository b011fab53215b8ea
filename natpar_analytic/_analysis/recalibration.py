"""What is kept as it is while a model's parameters move."""

from dataclasses import replace
from typing import Any, Literal

from natpar_analytic._analysis.parameters import Model, Parameter, parameters_of
from natpar_analytic._contracts.compound import NO_DESIGN, Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._pricing.calibration import calibrate
from natpar_analytic._pricing.optima import Price

Hold = Literal["design", "neutral"]


def free_parameters(owner: str, model: Model, hold: Hold) -> dict[str, Parameter]:
    """Check the arguments of ``owner``, and list the parameters that ``hold`` leaves to choose."""
    kinds = "a Risk, Contract, Portfolio, Compound or the result of price"
    checks.instance(f"{owner}: subject", model, Model, kinds)
    checks.choice(f"{owner}: hold", hold, "design", "neutral")
    known = parameters_of(model)
    if hold == "design":
        return known
    if isinstance(model, Price):
        raise InputError(
            f"{owner}: a price is found again at each change, under its own budget; "
            "for hold='neutral' give its contract"
        )
    return {name: each for name, each in known.items() if each.path[-2:] != ("design", "scale")}


def recalibrated(model: Any, hold: Hold, original: Any = None) -> Any:
    """The model, with each scale made neutral if that is what is held.

    Contracts that a portfolio shares with the neutral ``original`` are left alone.
    """
    if hold == "design" or model is original:
        return model
    if isinstance(model, Contract) and model.design is not NO_DESIGN:
        return calibrate(model.risk, model.design.with_parameters({"scale": None}))
    if isinstance(model, Compound):
        return replace(model, contract=recalibrated(model.contract, hold))
    if isinstance(model, Portfolio):
        before = original.contracts if original else {}
        contracts = {
            name: recalibrated(c, hold, before.get(name)) for name, c in model.contracts.items()
        }
        return replace(model, contracts=contracts)
    return model
