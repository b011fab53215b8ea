"""From a scenario to the derivatives of one subject's figures, and comparable effects."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from natpar_analytic._analysis.parameters import select
from natpar_analytic._analysis.recalibration import Hold, free_parameters, recalibrated
from natpar_analytic._analysis.sensitivity import sensitivities
from natpar_analytic._errors import InputError
from natpar_analytic._io.scenario.read import Scenario
from natpar_analytic._io.scenario.stress import Holding
from natpar_analytic._numerics.estimate import Estimate, Result, error_of, recording_errors
from natpar_analytic._pricing.optima import results_of
from natpar_analytic._run.ledger import Ledger
from natpar_analytic._run.named_figures import default_figures, named_figure
from natpar_analytic._run.results import Note
from natpar_analytic._run.steps import Runner
from natpar_analytic._run.subjects import Builder, Choice

# The step, as a share of the parameter's unit: large enough to matter, and still nearly linear.
_STEP = 0.1


class Request(NamedTuple):
    """What the user asked for. No figures stands for the usual ones, and no parameters for all."""

    choice: Choice
    hold: Holding
    figures: Sequence[str]
    parameters: Sequence[str]
    second: bool


@dataclass(frozen=True)
class Findings:
    """All that a view may use. Each row has a figure, a parameter and the library's columns,
    and then the parameter's `step` and its `effect`, which is the derivative times the step."""

    title: str
    request: Request
    inputs: Mapping[str, Any]
    figures: Mapping[str, Estimate]
    rows: Sequence[Mapping[str, Any]]
    warnings: Sequence[Note]


def differentiate(scenario: Scenario, request: Request, run: Runner) -> Findings:
    """Compute what is asked."""
    choice, ledger = request.choice, Ledger(scenario.file)
    _check_hold(scenario, request)
    builder = Builder(scenario, choice, ledger)
    run(builder.steps())
    hold: Hold = "neutral" if request.hold == "neutral" else "design"
    subject: Any = (
        builder.settled[choice.scope].best if request.hold == "price" else builder.subject()
    )
    functions = {
        name: named_figure(name, subject, bool(choice.design), scenario.premiums)
        for name in request.figures or default_figures(bool(choice.design))
    }
    figures: dict[str, Estimate] = {}
    rows: list[dict[str, Any]] = []
    with builder.working():
        known = free_parameters("sensitivities", subject, hold)
        # A book of risks alone has designs that pay nothing, which are not the user's.
        known = {k: p for k, p in known.items() if choice.design or p.path[2:3] != ("design",)}
        names = select(known, request.parameters or "*")

        def work() -> None:
            with recording_errors(quiet=False) as heard:
                base = recalibrated(subject, hold)
            for name, function in functions.items():
                figures[name] = _value(function, base, heard)
            table = sensitivities(
                subject, functions, hold=hold, parameters=names, second=request.second
            )
            for row in table.reset_index().to_dict("records"):
                step = float(f"{_STEP * known[row['parameter']].unit:.3g}")
                step *= -1 if row["side"] == "below" else 1
                effect = {"step": step, "effect": row["derivative"] * step + 0.0}
                rows.append({str(key): value for key, value in row.items()} | effect)

        run([(f"Derivatives by {len(names)} parameters", work)])
    asked = {"scope": choice.scope, "design": choice.design, "hold": request.hold}
    inputs = {"subject": asked, "contracts": builder.terms(), **scenario.inputs}
    warnings = list(dict.fromkeys(ledger.warnings))
    return Findings(scenario.title, request, inputs, figures, rows, warnings)


def _value(function: Callable[[Any], float], base: Any, heard: Sequence[Result]) -> Estimate:
    with recording_errors(quiet=True) as own:  # `sensitivities` warns of the same figure
        value = float(function(base))
    return Estimate(value, error_of(value, [*heard, *own, *results_of(base)], 0.0))


def _check_hold(scenario: Scenario, request: Request) -> None:
    (risk, design), hold = request.choice, request.hold
    problem = ""
    if hold != "design" and not design:
        problem = "there is no design"
    elif hold == "price" and (risk is None or scenario.risks[risk].frequency is not None):
        problem = "it needs one risk with one loss a year; use --hold neutral"
    elif hold == "price" and (method := scenario.methods[design]) != "priced":
        problem = f'design "{design}" is {method}, not priced; use --hold neutral'
    if problem:
        raise InputError(f"{scenario.file}: --hold {hold} is given, but {problem}")
