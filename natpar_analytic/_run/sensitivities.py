"""From a scenario to the derivatives of one subject's figures, for ``natpar sensitivities``.

Derivatives are in the units of their parameters, and cannot be compared. So each parameter is also
given a step of a tenth of its natural size, and the effect of that step is the derivative times it.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from natpar_analytic._analysis.parameters import reported_structure, select
from natpar_analytic._analysis.recalibration import Hold, free_parameters, recalibrated
from natpar_analytic._analysis.sensitivity import sensitivities
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.measures import (
    AAL,
    AMOUNTS,
    MEAN_PAYOUT,
    BuyerTerms,
    FigureName,
    deep_tail,
    measures_of,
)
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.subject import AGGREGATE, OCCURRENCE
from natpar_analytic._errors import InputError
from natpar_analytic._io.scenario.read import Scenario
from natpar_analytic._io.scenario.stress import Recalibration
from natpar_analytic._io.text import suggestion
from natpar_analytic._model.checks import number
from natpar_analytic._numerics.estimate import Estimate, error_of, recording_errors
from natpar_analytic._pricing.optima import Price, results_of
from natpar_analytic._run.builder import Builder, Runner, SubjectChoice
from natpar_analytic._run.figures import RISK_HEADLINES
from natpar_analytic._run.loading import LoadedScenario
from natpar_analytic._run.results import Results
from natpar_analytic._run.rows import VIEWS

# The step, as a share of the parameter's unit: large enough to matter, and still nearly linear.
_STEP = 0.1


class SensitivityRequest(NamedTuple):
    """What the user asked for. No figures stands for the defaults, and no parameters for all."""

    choice: SubjectChoice
    hold: Recalibration
    figures: Sequence[str]
    parameters: Sequence[str]
    second: bool


@dataclass(frozen=True)
class SensitivityResults:
    """The figures by name, and a row for each figure and parameter.

    A row has the columns of `sensitivities`, and then the parameter's `step` and its `effect`.
    """

    results: Results
    request: SensitivityRequest
    inputs: Mapping[str, Any]
    figures: Mapping[str, Estimate]
    rows: Sequence[Mapping[str, Any]]


def differentiate(
    scenario: LoadedScenario, request: SensitivityRequest, run: Runner
) -> SensitivityResults:
    """Build the chosen subject, and find each figure and its derivative by each parameter."""
    choice, results = request.choice, Results(scenario)
    _check_hold(scenario, request)
    builder = Builder(results)
    run(builder.steps(choice))
    hold: Hold = "neutral" if request.hold == "neutral" else "design"
    subject: Any = builder.subject(choice)
    if request.hold == "price":
        subject = builder.prices(choice.scope).settle(choice.design).best
    defaults = (AAL, MEAN_PAYOUT, deep_tail("shortfall")) if choice.design else RISK_HEADLINES
    functions = {
        name: _named_figure(
            name,
            subject,
            bool(choice.design),
            scenario.premiums.capital_level,
            scenario.of(choice.scope).buyer,
        )
        for name in request.figures or map(str, defaults)
    }
    figures: dict[str, Estimate] = {}
    rows: list[dict[str, Any]] = []
    with results.working_on(choice.scope, choice.design):
        known = free_parameters("sensitivities", subject, hold)
        # A portfolio of risks alone has designs that pay nothing, which are not the user's.
        known = {k: p for k, p in known.items() if choice.design or p.path[2:3] != ("design",)}
        names = select(known, request.parameters or "*")

        def work() -> None:
            with recording_errors(quiet=False) as recorded:
                base = recalibrated(subject, hold)
            for name, function in functions.items():
                with recording_errors(quiet=True) as own:  # `sensitivities` warns of it anyway
                    value = float(function(base))
                sources = [*recorded, *own, *results_of(base)]
                figures[name] = Estimate(value, error_of(value, sources, 0.0))
            table = sensitivities(
                subject, functions, hold=hold, parameters=names, second=request.second
            )
            for row in table.reset_index().to_dict("records"):
                step = float(f"{_STEP * known[row['parameter']].unit:.3g}")
                step *= -1 if row["side"] == "below" else 1
                effect = {"step": step, "effect": row["derivative"] * step + 0.0}
                rows.append({str(key): value for key, value in row.items()} | effect)

        run([(f"Derivatives by {len(names)} parameters", work)])
    inputs = builder.inputs(choice, hold=request.hold)
    return SensitivityResults(results, request, inputs, figures, rows)


def _check_hold(scenario: Scenario, request: SensitivityRequest) -> None:
    """Refuse a hold that the chosen subject cannot be kept to."""
    (risk, design), hold = request.choice, request.hold
    problem = ""
    if hold != "design" and not design:
        problem = "there is no design"
    elif hold == "price" and (risk is None or scenario.risks[risk].frequency is not None):
        problem = "it needs one risk with one loss a year; use --hold neutral"
    elif hold == "price" and (method := scenario.of(str(risk)).methods[design]) != "priced":
        problem = f'design "{design}" is {method}, not priced; use --hold neutral'
    if problem:
        raise InputError(f"{scenario.file}: --hold {hold} is given, but {problem}")


def _named_figure(
    text: str, subject: Any, has_design: bool, capital_level: float, buyer: BuyerTerms
) -> Callable[[Any], Any]:
    """The function that gives, of a model like `subject`, the figure [VIEW.]AMOUNT.MEASURE[:AT]."""
    path, colon, argument = text.partition(":")
    view, _, rest = path.partition(".")
    if view not in VIEWS:
        view, rest = AGGREGATE, path
    elif len(reported_structure(subject).views()) == 1:
        raise InputError(f"--figure {text}: only a portfolio or a risk with events has views")
    amount, _, measure = rest.partition(".")
    known = _figures_of(subject, view, has_design)
    for part, word, choices in (amount, "amount", known), (measure, "measure", known.get(amount)):
        if choices is not None and part not in choices:
            raise InputError(
                f'--figure {text}: there is no {word} "{part}" here.{suggestion(part, choices)} '
                f"The {word}s are {', '.join(choices)}. "
                "A figure is AMOUNT.MEASURE[:AT], as in indemnity.return_level:200."
            )
    bounds = known[amount][measure]
    if (bounds is None) == bool(colon):
        fault, form = ("takes no", path) if colon else ("needs an", f"{path}:NUMBER")
        raise InputError(f"--figure {text}: {measure} {fault} argument; give {form}")
    at: Any = argument
    with suppress(ValueError):  # `number` says what is wrong with any other text
        at = float(argument)
    at = None if bounds is None else number(f"--figure {path}", at, **bounds)
    name = FigureName(amount, measure, at)
    if amount == "contract" and (key := buyer.lacks(measure)):
        raise InputError(f"--figure {text}: it needs the buyer's {key}; give it under [buyer]")

    def figure(model: Any) -> Any:
        if amount == "objective":
            return model.objective
        structure = reported_structure(model)
        owner = structure.views()[view]
        if amount in ("loss", "design"):  # these belong to the one risk, or the one contract
            ((_, owner),) = structure.find(Risk if amount == "loss" else Contract)
        return name.evaluate(owner, error=False, capital_level=capital_level, buyer=buyer)

    return figure


def _figures_of(subject: Any, view: str, has_design: bool) -> dict[str, dict[str, Any]]:
    """The measures of each amount that the subject has, each with the range of any argument."""
    structure = reported_structure(subject)
    views = structure.views()
    absent = {"loss"} if OCCURRENCE in views else set()
    absent |= set() if view == OCCURRENCE else {"worst_overpayment"}
    present = AMOUNTS if has_design else ("loss", "indemnity")
    of_amounts = {name: each.argument for name, each in measures_of("amount").items()}
    known = {amount: of_amounts for amount in present if amount not in absent}
    if has_design:
        measures = (measures_of("contract") | measures_of("buyer")).items()
        known["contract"] = {name: m.argument for name, m in measures if hasattr(views[view], name)}
        (_, contract), *others = structure.find(Contract)
        if not others:
            known["design"] = dict.fromkeys(contract.design.parameters())
    if isinstance(subject, Price):
        known["objective"] = {"total": None}
    return known
