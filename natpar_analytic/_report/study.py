"""From a scenario to its results."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version

from natpar_analytic._errors import AccuracyWarning, DivergenceError, InfeasibleError, InputError
from natpar_analytic._io.scenario import Scenario
from natpar_analytic._report import curves as plotted
from natpar_analytic._report import figures
from natpar_analytic._report.figures import Finding, Remark, Row
from natpar_analytic._report.prices import Prices
from natpar_analytic._report.results import Figure, Figures, Note, Results

_AGAINST = (
    "The payout is negatively correlated with the indemnity: it tends to pay when the buyer loses "
    "least, so it adds to the risk that it should hedge. Check which way the design runs; to pay "
    "on low readings it needs below = true, or levels that fall."
)


def study(scenario: Scenario, *, curves: bool = False, pricing_only: bool = False) -> Results:
    """Compute the figures of the report or of its pricing part, and with `curves` its plots."""
    work = _Study(scenario, curves=curves, whole=not pricing_only)
    for scope in scenario.risks:
        work.add_risk(scope)
    return Results(
        title=scenario.title,
        version=version("natpar-analytic"),
        inputs=scenario.inputs,
        # A figure that two parts of the report ask for is listed once.
        figures=Figures({row[:5]: row for row in work.figures}.values()),
        curves=Figures(work.points),
        warnings=list(dict.fromkeys(work.warnings)),
        remarks=work.remarks,
        pricing_only=pricing_only,
    )


class _Study:
    """The results so far, and the risk and the design that are being worked on."""

    def __init__(self, scenario: Scenario, *, curves: bool, whole: bool) -> None:
        self._scenario, self._curves, self._whole = scenario, curves, whole
        self._subject = ("", "")
        self.figures: list[Figure] = []
        self.points: list[Figure] = []
        self.warnings: list[Note] = []
        self.remarks: list[Note] = []

    def add_risk(self, scope: str) -> None:
        blocks = self._scenario.risks[scope]
        with self._working_on(scope):
            risk = blocks.build()
            prices = Prices(self._scenario, risk)
            if self._whole:
                self._record(figures.risk_figures(risk))
                self._plot(plotted.risk_curves(risk))
            self._record(figures.attachment_figures(risk, blocks.terms))
            self._record(figures.premiums("indemnity", risk.indemnity, self._scenario.premiums))
            self._record(prices.bounds())
        for name in self._scenario.designs:
            with self._working_on(scope, name):
                self._add_contract(prices, name)
        with self._working_on(scope):
            for on, ideal in prices.ideals.items():
                self._plot(plotted.payout_curve(f"ideal_on_{on}", risk, ideal))

    def _add_contract(self, prices: Prices, name: str) -> None:
        settled = prices.settle(name)
        contract = settled.contract
        covariance = contract.covariance(error=True)
        if covariance.value < -covariance.error:
            self.warnings.append(Note(*self._subject, _AGAINST))
        self._plot(plotted.payout_curve("payout", contract.risk, contract.design))
        if self._whole:
            self._record(figures.contract_figures(contract))
            self._plot(plotted.contract_curves(contract))
        self._record(prices.findings(name, settled))
        self._record(figures.basis_summary(contract))
        self._record(figures.premiums("payout", contract.payout, self._scenario.premiums))

    @contextmanager
    def _working_on(self, scope: str, design: str = "") -> Iterator[None]:
        """Name the risk and the design in any failure, and keep warnings for the report."""
        self._subject = (scope, design)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            try:
                yield
            except (InputError, InfeasibleError, DivergenceError) as error:
                subject = f'risk "{scope}", design "{design}"' if design else f'risk "{scope}"'
                raise type(error)(f"{self._scenario.file}: {subject}: {error}") from None
        self.warnings.extend(Note(scope, design, str(warning.message)) for warning in caught)

    def _record(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            if isinstance(finding, Remark):
                self.remarks.append(Note(*self._subject, finding.message))
                if finding.warning:
                    self.warnings.append(self.remarks[-1])
            else:
                self.figures.append(self._labelled(finding))

    def _plot(self, rows: Iterator[Row]) -> None:
        """Compute curves if they are wanted, with one warning for all rounds of sampling."""
        if not self._curves:
            return
        with warnings.catch_warnings(record=True) as caught:
            self.points.extend(map(self._labelled, rows))
        if caught:
            text = "Some points of the plots missed the tolerance; curves.csv gives their errors."
            self.warnings.append(Note(*self._subject, text))

    def _labelled(self, row: Row) -> Figure:
        amount, measure, at, (value, error) = row
        return Figure(*self._subject, amount, measure, at, float(value), float(error))
