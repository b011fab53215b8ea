"""What a stress does to a model: four broad changes, and new values for named parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from natpar_analytic._analysis.parameters import Parameter, Path, edited, parameters_of, unknown
from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.event_table import EventTable
from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.exposure import Fixed, Pareto
from natpar_analytic._model.hazard_parameters import centre_and_spread, moved
from natpar_analytic._pricing.optima import Problem

# Each broad change, with the amount of it that changes nothing.
BROAD = {"shift": 0.0, "widen": 1.0, "grow": 1.0, "fatten": 1.0}


def amount(name: str, value: Any) -> float:
    """The number that a change gives. A factor must be above zero."""
    return checks.number(name, value, above=0 if BROAD.get(name.rpartition(".")[2]) else None)


def under(model: Any, changes: Mapping[str, Any], free: Mapping[str, Parameter]) -> Any:
    """The model with its named parameters set, and then the broad changes made.

    Only the ``free`` parameters may be set. A price gives its `Problem`, not yet solved.
    """
    broad = [*BROAD, *(f"{p}{key}" for p in _risks(edited(model, {})) if p for key in BROAD)]
    for name in changes:
        if name not in free and name not in broad:
            if name in parameters_of(model):
                raise InputError(f"{name} is solved for in each scenario, so it cannot be set")
            raise unknown(str(name), [*broad, *free])
    if "events.rate" in changes and not (isinstance(model, Compound) and model._own_frequency):
        raise InputError(
            "a factor on every rate changes nothing unless the rates give the number of events "
            "in a year; change the frequency instead of events.rate"
        )
    given = {name: amount(name, value) for name, value in changes.items()}
    model = edited(model, {free[name].path: v for name, v in given.items() if name in free})
    risks = {}
    for prefix, (path, risk) in _risks(model).items():
        own = {key: given.get(prefix + key, given.get(key, none)) for key, none in BROAD.items()}
        try:
            if own != BROAD:
                risks[path] = _stressed(risk, **own)
        except InputError as error:
            raise InputError(f"{prefix[:-1]}: {error}" if prefix else str(error)) from None
    return edited(model, risks)


def _risks(model: Any) -> dict[str, tuple[Path, Risk]]:
    """Each risk and its path, by what the names of its parameters start with."""
    if isinstance(model, Portfolio):
        return {f"{k}.": (("contracts", k, "risk"), c.risk) for k, c in model.contracts.items()}
    if isinstance(model, Compound):
        return {"": (("contract", "risk"), model.contract.risk)}
    return {"": (("risk",), model.risk) if isinstance(model, Contract | Problem) else ((), model)}


def _stressed(risk: Risk, shift: float, widen: float, grow: float, fatten: float) -> Risk:
    moves = (shift, widen) != (0, 1)
    if isinstance(risk, EventTable):
        if moves:
            raise InputError(
                "an event table's losses do not follow its index, so it cannot shift or widen; "
                "give a factor as events.rate or grow, or move the index alone with events.index"
            )
        if fatten != 1 and not any(risk._given.get("sd", ())):
            raise InputError("fatten multiplies each event's sd, and this table has none")
        return risk._scaled(loss=grow, sd=fatten)
    if widen != 1 and not centre_and_spread(risk._engine.hazard)[1]:
        raise InputError("widen multiplies the spread of the index, and this hazard has none")
    exposure = _fattened(risk.exposure, fatten)
    size = "value" if isinstance(exposure, Fixed) else "mean"
    proxy = risk.index
    if proxy and moves:  # the weather changes at the station too
        proxy = replace(proxy, distribution=moved(proxy.distribution, shift, widen))
    return risk.__replace__(
        index=proxy,
        hazard=moved(risk.hazard, shift, widen) if moves else risk.hazard,
        exposure=replace(exposure, **{size: grow * exposure.mean_value}),
    )


def _fattened(exposure: Any, factor: float) -> Any:
    """The same mean, with a factor on the CV. A Pareto has CV² = shape / (shape − 2)."""
    if factor == 1:
        return exposure
    if not exposure.log_sd:
        raise InputError(
            f"fatten multiplies the exposure's CV, and that of {exposure} is 0; "
            "make it lognormal or gamma, and set exposure.cv"
        )
    if not isinstance(exposure, Pareto):
        return replace(exposure, cv=factor * exposure.cv)
    if exposure.shape <= 2:
        raise InputError(
            f"fatten multiplies the exposure's CV, and that of {exposure} is infinite; "
            "set exposure.shape instead"
        )
    square = factor**2 * exposure.shape / (exposure.shape - 2)
    if square <= 1:
        raise InputError(
            f"a Pareto's CV is above 1, so for {exposure} fatten must be above "
            f"{factor / square**0.5:.6g}, not {factor:g}"
        )
    return replace(exposure, shape=2 * square / (square - 1))
