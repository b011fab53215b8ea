"""From a scenario and a simulation's years to the results of ``natpar verify``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from natpar_analytic._analysis.verification.checks import check_years
from natpar_analytic._analysis.verification.result import Verification
from natpar_analytic._analysis.verification.terms import after_terms
from natpar_analytic._analysis.verification.years import Years
from natpar_analytic._io.ord import Summary, simulated
from natpar_analytic._run.builder import Builder, Runner, SubjectChoice
from natpar_analytic._run.results import Results


@dataclass(frozen=True)
class Audit:
    """A verification, with the inputs that it came from.

    `results` has the warnings and ORD's exact summaries, and `simulated` has the table's own. Both
    kinds of summary are empty unless `results` asked for them.
    """

    results: Results
    choice: SubjectChoice
    inputs: Mapping[str, Any]
    verification: Verification
    simulated: Sequence[Summary]


def audit(
    results: Results,
    choice: SubjectChoice,
    years: Years,
    alpha: float,
    reading: Mapping[str, Any],
    run: Runner,
) -> Audit:
    """Build the chosen subject, and check the years against it at the significance level `alpha`.

    `reading` has the options with which the years were read, to be listed among the inputs.
    """
    if choice.design and "payout" not in years.totals:
        unused = f'The table has no payout column, so design "{choice.design}" is not checked.'
        years, choice = replace(years, notes=(*years.notes, unused)), SubjectChoice(choice.risk)
    builder, subjects, verifications = Builder(results), [], []

    def check() -> None:
        with results.working_on(choice.scope, choice.design):
            for warning in years.warnings:
                results.warn(warning)
            subjects.append(subject := builder.subject(choice))
            verifications.append(check_years(subject, years, alpha))
            results.summarise(subject, years.totals)

    run([*builder.steps(choice), ("Checks", check)])
    table = {**reading, "periods": years.periods, "samples": years.samples}
    inputs = {"table": table, **builder.inputs(choice)}
    estimated = simulated(after_terms(subjects[0], years)) if results.summaries else ()
    summaries = [each._replace(scope=choice.scope, design=choice.design) for each in estimated]
    return Audit(results, choice, inputs, verifications[0], summaries)
