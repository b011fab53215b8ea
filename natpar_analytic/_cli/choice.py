"""Which of a scenario's subjects is meant."""

import shlex
from collections.abc import Collection

from natpar_analytic._errors import InputError
from natpar_analytic._io.scenario.read import Scenario
from natpar_analytic._io.text import suggestion
from natpar_analytic._words import joined


def check_names(scenario: Scenario, risk: str | None, design: str | None) -> None:
    """Require that any name given is one of the scenario's."""
    for kind, name, known in ("risk", risk, scenario.risks), ("design", design, scenario.designs):
        if name is not None and name not in known:
            rest = f"Give {joined(_flags(kind, known), 'or')}." if known else "It has none."
            hint = suggestion(name, known)
            raise InputError(f'{scenario.file}: no {kind} is named "{name}".{hint} {rest}')


def choose_risk(
    scenario: Scenario,
    risk: str | None,
    *,
    portfolio: bool,
    question: str = "what the table simulates",
) -> str | None:
    """The risk that is meant, or None for the portfolio."""
    if portfolio and risk is not None:
        raise InputError("give either --risk or --portfolio, not both")
    if portfolio and scenario.portfolio is None:
        raise InputError(f"{scenario.file}: --portfolio is given, but there is no [portfolio]")
    if portfolio or risk is not None:
        return risk
    choices = _flags("risk", scenario.risks) + ["--portfolio"] * bool(scenario.portfolio)
    if len(choices) > 1:
        raise InputError(f"{scenario.file}: say {question}, with {joined(choices, 'or')}")
    return next(iter(scenario.risks))


def any_design(scenario: Scenario, design: str | None) -> str:
    """The design that is meant, or an empty name if the scenario has none."""
    if design is None and len(scenario.designs) > 1:
        choices = joined(_flags("design", scenario.designs), "or")
        raise InputError(f"{scenario.file}: say which design you mean, with {choices}")
    return design or next(iter(scenario.designs), "")


def choose_design(scenario: Scenario, design: str | None) -> str:
    """The design that made a table's payouts."""
    if design is not None or len(scenario.designs) == 1:
        return any_design(scenario, design)
    remedy = "but there is no design; add the one that made them"
    if flags := _flags("design", scenario.designs):
        remedy = f"so say which design made them, with {joined(flags, 'or')}"
    remedy += ". To leave them out, give --column payout="
    raise InputError(f"{scenario.file}: the table has payouts, {remedy}")


def _flags(kind: str, names: Collection[str]) -> list[str]:
    return [f"--{kind} {shlex.quote(name)}" for name in names]
