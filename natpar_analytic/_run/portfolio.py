"""The work on a portfolio: a book of all the risks for each design."""

import math
from collections.abc import Iterator, Mapping

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._io.scenario.portfolio import SCOPE, PortfolioBlocks
from natpar_analytic._io.scenario.read import Scenario
from natpar_analytic._model.copula import Copula
from natpar_analytic._model.design import Binary
from natpar_analytic._run.book import record_basis, record_indemnity
from natpar_analytic._run.figures import CAPITAL_LEVEL, EXTREME, MARGIN_YEARS, Measured
from natpar_analytic._run.ledger import Ledger
from natpar_analytic._run.results import AGGREGATE
from natpar_analytic._run.risk import RiskStudy

TITLE = "the portfolio"
PAYS_NOTHING = Binary(0.0, 0.0)


class PortfolioStudy:
    """Records the books' figures, once the studies of the risks have settled their contracts."""

    def __init__(
        self,
        scenario: Scenario,
        blocks: PortfolioBlocks,
        risks: Mapping[str, RiskStudy],
        ledger: Ledger,
    ) -> None:
        self._premiums, self._blocks = scenario.premiums, blocks
        self._risks, self._ledger = risks, ledger

    def add_indemnity(self) -> None:
        """Record the figures that need no design."""
        with self._ledger.working_on(SCOPE, title=TITLE):
            book = self._book("", self._blocks.dependence)
            record_indemnity(self._ledger, book, self._premiums)
            self._ledger.record(_dependence("dependence", book))
            self._share_out(book, "indemnity")

    def add_design(self, design: str) -> None:
        """Record the book of one design."""
        with self._ledger.working_on(SCOPE, design, title=TITLE):
            book = self._book(design, self._blocks.dependence)
            record_basis(self._ledger, book, self._premiums)
            ratio = book.diversification_ratio(error=True)
            self._ledger.record([("contract", "diversification_ratio", None, ratio)], AGGREGATE)
            for amount in ("payout", "shortfall", "overpayment"):
                self._share_out(book, amount)

    def add_point(self, design: str, name: str, at: float) -> None:
        """Record one point of the sweep over `rho` or `df`. The contracts stay as they are."""
        with self._ledger.working_on(SCOPE, design, title=TITLE):
            book = self._book(design, self._blocks.varied(name, at))
            self._ledger.record(_point(f"{name}_sweep", at, book), where=f"at {name} {at:g}")

    def _book(self, design: str, dependence: Copula) -> Portfolio:
        contracts = {
            scope: each.contracts[design] if design else Contract(each.risk, PAYS_NOTHING)
            for scope, each in self._risks.items()
        }
        return Portfolio(contracts, dependence, rtol=self._blocks.rtol)

    def _share_out(self, book: Portfolio, amount: str) -> None:
        """Record each risk's part of the aggregate's TVaR. An infinite one has no parts."""
        if math.isfinite(getattr(book.aggregate, amount).mean()):
            parts = book.tvar_contributions(CAPITAL_LEVEL, amount, error=True)  # type: ignore[arg-type]
            for scope, part in parts.items():
                self._ledger.credit(
                    scope, (amount, "tvar_contribution", CAPITAL_LEVEL, part), SCOPE
                )


def _dependence(amount: str, book: Portfolio) -> Iterator[Measured]:
    """The strongest tail dependence of any pair, and the chance of joint extremes."""
    loadings = book.dependence.loadings if book.dependence else None
    names = list(book.contracts)
    if isinstance(loadings, Mapping):
        names.sort(key=loadings.__getitem__)
    # The largest product of two loadings is that of the two lowest or the two highest.
    strongest = max(book.tail_dependence(*pair, error=True) for pair in (names[:2], names[-2:]))
    yield amount, "tail_dependence", None, strongest
    yield amount, "joint_extremes", EXTREME, book.joint_extremes(EXTREME, error=True)


def _point(amount: str, at: float, book: Portfolio) -> Iterator[Measured]:
    total = book.aggregate
    for side in ("shortfall", "overpayment"):
        yield amount, side, at, getattr(total, side).return_level(MARGIN_YEARS, error=True)
    yield amount, "dominance_margin", at, total.dominance_margin(MARGIN_YEARS, error=True)
    yield amount, "crossover", at, total.crossover(error=True)
    yield amount, "diversification_ratio", at, book.diversification_ratio(error=True)
    for _, measure, _, estimate in _dependence(amount, book):
        yield amount, measure, at, estimate
