"""The work on one risk, and on each design on it."""

from functools import cached_property

from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.event_table import EventTable
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._io.scenario.read import Scenario
from natpar_analytic._run import curves, figures
from natpar_analytic._run.book import record_basis, record_indemnity
from natpar_analytic._run.ledger import Ledger
from natpar_analytic._run.prices import Prices
from natpar_analytic._run.results import EVENT


def yearly(scenario: Scenario, scope: str, single: Risk | Contract) -> Risk | Contract | Compound:
    """A year of this risk or contract, which for a risk with events is a compound one."""
    frequency = scenario.risks[scope].frequency
    if frequency is None:
        return single
    # An event table's own frequency follows its rates when they change.
    return Compound(single, frequency if "frequency" in scenario.inputs["risks"][scope] else None)


class RiskStudy:
    """Records a risk's figures, all of them if `whole` and otherwise those of pricing.

    With a frequency, the risk is one event. It is priced as such, and a `Compound` gives its years.
    """

    def __init__(self, scenario: Scenario, scope: str, ledger: Ledger, *, whole: bool) -> None:
        self._scenario, self._scope, self._ledger, self._whole = scenario, scope, ledger, whole
        self._blocks = scenario.risks[scope]
        self._frequency = self._blocks.frequency
        self._view = "" if self._frequency is None else EVENT
        self.contracts: dict[str, Contract] = {}

    @cached_property
    def risk(self) -> Risk:
        """The risk of one year, or of one event."""
        return self._blocks.build()

    @cached_property
    def _prices(self) -> Prices:
        return Prices(self._scenario, self.risk)

    def add_risk(self) -> None:
        """Record the figures that need no design."""
        ledger, view, premiums = self._ledger, self._view, self._scenario.premiums
        with ledger.working_on(self._scope):
            risk = self.risk
            if self._whole and not isinstance(risk, EventTable):
                ledger.plot(curves.damage_curve(risk), view)
            if self._frequency is not None:
                ledger.record(figures.frequency_figures(self._frequency))
                record_indemnity(ledger, Compound(risk, self._frequency), premiums, self._whole)
            else:
                if self._whole:
                    ledger.record(figures.risk_figures(risk))
                    ledger.plot(curves.indemnity_curve(risk))
                    ledger.summarise(risk, ["loss", "indemnity"])
                ledger.record(figures.premiums("indemnity", risk.indemnity, premiums))
            ledger.record(figures.attachment_figures(risk, self._blocks.terms), view)
            ledger.record(self._prices.bounds(), view)

    def add_contract(self, name: str) -> None:
        """Calibrate or price a design, and record its figures."""
        ledger, view, premiums = self._ledger, self._view, self._scenario.premiums
        plotted = set(self._prices.ideals)
        with ledger.working_on(self._scope, name):
            settled = self._prices.settle(name)
            contract = self.contracts[name] = settled.contract
            ledger.plot(curves.payout_curve("payout", self.risk, contract.design), view)
            if self._frequency is not None:
                record_basis(ledger, Compound(contract, self._frequency), premiums, self._whole)
            else:
                if self._whole:
                    ledger.record(figures.pair_figures(contract))
                    ledger.plot(curves.pair_curves(contract))
                    ledger.summarise(contract, ["indemnity", "payout"], without="indemnity")
                ledger.record(figures.premiums("payout", contract.payout, premiums))
            ledger.record(self._prices.findings(name, settled), view)
            ledger.record(figures.basis_summary(contract), view)
        with ledger.working_on(self._scope):
            for on, ideal in self._prices.ideals.items():
                if on not in plotted:
                    ledger.plot(curves.payout_curve(f"ideal_on_{on}", self.risk, ideal), view)
