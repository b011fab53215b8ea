"""Figures as the command line names them: the results table's `AMOUNT.MEASURE`, then any `:AT`."""

from collections.abc import Callable
from typing import Any

from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.views import Book
from natpar_analytic._errors import InputError
from natpar_analytic._io.scenario.constraints import DIAGNOSTICS, MEASURES
from natpar_analytic._io.scenario.pricing import Premiums
from natpar_analytic._io.text import suggestion
from natpar_analytic._model.checks import number
from natpar_analytic._pricing.optima import Price
from natpar_analytic._run.figures import MARGIN_YEARS
from natpar_analytic._run.results import AGGREGATE, OCCURRENCE, VIEWS
from natpar_analytic._run.wording import AMOUNTS

_OF_PAIRS: dict[str, dict[str, Any] | None] = {
    **dict.fromkeys(DIAGNOSTICS),
    "dominance_margin": MEASURES["return_level"],
}


def default_figures(design: bool) -> list[str]:
    """The AAL and the deep tail."""
    if design:
        return ["indemnity.mean", "payout.mean", f"shortfall.return_level:{MARGIN_YEARS}"]
    return ["indemnity.mean", f"indemnity.return_level:{MARGIN_YEARS}"]


def named_figure(name: str, subject: Any, design: bool, premiums: Premiums) -> Callable[[Any], Any]:
    """The function that gives this figure of such a subject."""
    path, colon, argument = name.partition(":")
    view, _, rest = path.partition(".")
    if view not in VIEWS:
        view, rest = AGGREGATE * isinstance(subject, Book), path
    elif not isinstance(subject, Book):
        raise InputError(f"--figure {name}: only a portfolio or a risk with events has views")
    amount, _, measure = rest.partition(".")
    known = _known(subject, view, design)
    for part, word, choices in (amount, "amount", known), (measure, "measure", known.get(amount)):
        if choices is not None and part not in choices:
            raise InputError(
                f'--figure {name}: there is no {word} "{part}" here.{suggestion(part, choices)} '
                f"The {word}s are {', '.join(choices)}. "
                "A figure is AMOUNT.MEASURE[:AT], as in indemnity.return_level:200."
            )
    bounds = known[amount][measure]
    if (bounds is None) == bool(colon):
        remedy = (
            f"takes no argument; give {path}" if colon else f"needs an argument; give {path}:NUMBER"
        )
        raise InputError(f"--figure {name}: {measure} {remedy}")
    arguments = [] if bounds is None else [number(f"--figure {path}", _read(argument), **bounds)]
    arguments += [premiums.capital_level] * (measure == "capital_premium")

    def figure(model: Any) -> Any:
        if amount == "objective":
            return model.objective
        model = model.contract if isinstance(model, Price) else model
        if amount == "design":
            return _contract(model).design.parameters()[measure]
        if amount == "loss" and isinstance(model, Contract):
            model = model.risk
        owner = getattr(model, view) if view else model
        return getattr(owner if amount == "contract" else getattr(owner, amount), measure)(
            *arguments
        )

    return figure


def _read(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text


def _contract(model: Any) -> Any:
    return model.contract if isinstance(model, Compound | Price) else model


def _known(subject: Any, view: str, design: bool) -> dict[str, dict[str, Any]]:
    """The measures of each amount that the subject has, each with the range of any argument."""
    absent = {"loss"} if view else set()
    absent |= set() if view == OCCURRENCE else {"worst_overpayment"}
    present = AMOUNTS if design else ("loss", "indemnity")
    known: dict[str, dict[str, Any]] = {name: MEASURES for name in present if name not in absent}
    if design:
        pair = getattr(subject, view) if view else _contract(subject)
        known["contract"] = {name: at for name, at in _OF_PAIRS.items() if hasattr(pair, name)}
        if isinstance(contract := _contract(subject), Contract):
            known["design"] = dict.fromkeys(contract.design.parameters())
    if isinstance(subject, Price):
        known["objective"] = {"total": None}
    return known
