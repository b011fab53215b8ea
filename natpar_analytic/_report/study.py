"""From a scenario to its results."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version

from natpar_analytic._analysis.calibration import solve_neutral
from natpar_analytic._errors import AccuracyWarning, DivergenceError, InfeasibleError, InputError
from natpar_analytic._io.scenario import Scenario
from natpar_analytic._laws.contract import Contract
from natpar_analytic._report.curves import contract_curves, risk_curves
from natpar_analytic._report.figures import Row, contract_figures, design_figures, risk_figures
from natpar_analytic._report.results import Figure, Figures, Note, Results


def study(scenario: Scenario, *, curves: bool = False) -> Results:
    """Compute every figure of the report, and the points of its plots if `curves` is set."""
    figures: list[Figure] = []
    points: list[Figure] = []
    notes: list[Note] = []
    for scope, blocks in scenario.risks.items():
        with _working_on(scenario, scope, "", notes):
            risk = blocks.build()
            figures += _labelled(scope, "", risk_figures(risk, blocks.terms))
            if curves:
                points += _labelled(scope, "", _plotted(risk_curves(risk)))
        for name, design in scenario.designs.items():
            with _working_on(scenario, scope, name, notes):
                calibration = solve_neutral(risk, design) if design.open else None
                contract = calibration.contract if calibration else Contract(risk, design)
                figures += _labelled(scope, name, design_figures(contract, design, calibration))
                figures += _labelled(scope, name, contract_figures(contract))
                if curves:
                    points += _labelled(scope, name, _plotted(contract_curves(contract)))
    return Results(
        title=scenario.title,
        version=version("natpar-analytic"),
        inputs=scenario.inputs,
        figures=Figures(figures),
        curves=Figures(points),
        warnings=list(dict.fromkeys(notes)),
    )


@contextmanager
def _working_on(scenario: Scenario, scope: str, design: str, notes: list[Note]) -> Iterator[None]:
    """Name the risk and the design in any failure, and keep warnings for the report."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        try:
            yield
        except (InputError, InfeasibleError, DivergenceError) as error:
            subject = f'risk "{scope}", design "{design}"' if design else f'risk "{scope}"'
            raise type(error)(f"{scenario.file}: {subject}: {error}") from None
    notes.extend(Note(scope, design, str(warning.message)) for warning in caught)


def _plotted(rows: Iterator[Row]) -> list[Row]:
    """The points of curves, with one warning in place of one for each round of sampling."""
    with warnings.catch_warnings(record=True) as caught:
        points = list(rows)
    if caught:
        message = "Some points of the plots missed the tolerance; curves.csv gives their errors."
        warnings.warn(message, AccuracyWarning, stacklevel=1)
    return points


def _labelled(scope: str, design: str, rows: Iterable[Row]) -> Iterator[Figure]:
    for amount, measure, at, (value, error) in rows:
        yield Figure(scope, design, amount, measure, at, float(value), float(error))
