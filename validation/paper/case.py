"""What each cell measures, asked in the same words of the library and of a sample."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from validation.paper.printed import Cell

# The mean and sd of the temperature, and the exposure's CV.
REGIONS = {"R1": (25.5, 2.6, 0.6), "R2": (26.5, 2.5, 0.45), "R3": (27.5, 2.4, 0.5)}
BETAS = (0.9, 0.95, 0.99)
DESIGNS = ("continuous", "binary")
RHOS = (0.0, 0.3, 0.6, 1.0)
DFS = (math.inf, 8.0, 4.0, 2.0)
MAIN_BETA = 0.95  # the layer of Tables 5, 6, 10 and 11
TAIL_RHO = 0.3  # the correlation of Table 11
BUDGET = 3.0
CAPITAL = 0.995


class Penalty(NamedTuple):
    """The weight on shortfall, and each side's exponent. None is the exponential penalty."""

    weight: float
    shortfall: float | None
    overpayment: float


PENALTIES = {
    "linear": Penalty(0.5, 1, 1),
    "tilted": Penalty(0.8, 1, 1),
    "quadratic": Penalty(0.8, 2, 1),
    "both quadratic": Penalty(0.5, 2, 2),
    "cubic": Penalty(0.8, 3, 1),
    "exponential": Penalty(0.8, None, 1),
}


class Case(Protocol):
    """The case study. Contracts and books have the library's attributes, whoever computes them."""

    def contract(self, region: str, beta: float, design: str, penalty: str = "linear") -> Any:
        """The optimal contract."""

    def pinned(self, region: str, beta: float, design: str) -> Any:
        """The neutral contract whose trigger is the damage's quantile at beta."""

    def book(self, beta: float, design: str) -> Any:
        """The three optimal contracts, independent."""

    def tied(self, design: str, rho: float, df: float = math.inf) -> Any:
        """The three optimal contracts of the main layer, under a copula."""

    def index_correlation(self, rho: float, df: float) -> float:
        """The linear correlation of two regions' temperatures."""


class Row:
    """The things that a row's labels name."""

    def __init__(self, case: Case, cell: Cell) -> None:
        labels = dict(cell.labels)
        self.case, self.region, self.view = case, labels.get("region"), labels.get("view")
        self.design = labels.get("design", "continuous")
        self.penalty = labels.get("penalty", "linear")
        self.beta = float(labels.get("beta", MAIN_BETA))
        self.rho, self.df = float(labels.get("rho", TAIL_RHO)), float(labels.get("df", math.inf))

    def cover(self, design: str | None = None) -> Any:
        """The row's contract, or its view of a book."""
        design = design or self.design
        if self.region:
            return self.case.contract(self.region, self.beta, design, self.penalty)
        if self.view:
            return getattr(self.case.book(self.beta, design), self.view)
        return self.case.tied(design, self.rho, self.df).aggregate

    def pinned(self) -> Any:
        assert self.region
        return self.case.pinned(self.region, self.beta, self.design)

    def tied(self) -> Any:
        return self.case.tied(self.design, self.rho, self.df)


_COLUMNS: dict[str, Callable[[Row], float]] = {
    "attachment": lambda r: r.cover().risk.terms.attachment,
    "trigger": lambda r: r.cover().design.trigger,
    "scale": lambda r: r.cover().design.scale,
    "quantile trigger": lambda r: r.pinned().design.trigger,
    "pinned basis variance": lambda r: r.pinned().basis.var(),
    "basis variance": lambda r: r.cover().basis.var(),
    "variance reduction": lambda r: 100 * (1 - r.cover().basis.var() / r.pinned().basis.var()),
    "mean indemnity": lambda r: r.cover().indemnity.mean(),
    "mean payout": lambda r: r.cover().payout.mean(),
    "mean basis": lambda r: r.cover().basis.mean(),
    "mean shortfall": lambda r: r.cover().shortfall.mean(),
    "mean overpayment": lambda r: r.cover().overpayment.mean(),
    "payout chance": lambda r: r.cover().payout.sf(0),
    "shortfall chance": lambda r: r.cover().shortfall.sf(0),
    "overpayment chance": lambda r: r.cover().overpayment.sf(0),
    "correlation": lambda r: r.cover().correlation(),
    "hedge effectiveness": lambda r: r.cover().hedge_effectiveness(),
    "indemnity VaR": lambda r: r.cover().indemnity.ppf(CAPITAL),
    "indemnity TVaR": lambda r: r.cover().indemnity.tvar(CAPITAL),
    "continuous VaR": lambda r: r.cover("continuous").payout.ppf(CAPITAL),
    "continuous TVaR": lambda r: r.cover("continuous").payout.tvar(CAPITAL),
    "binary VaR": lambda r: r.cover("binary").payout.ppf(CAPITAL),
    "binary TVaR": lambda r: r.cover("binary").payout.tvar(CAPITAL),
    "shortfall 50": lambda r: r.cover().shortfall.return_level(50),
    "overpayment 50": lambda r: r.cover().overpayment.return_level(50),
    "shortfall 200": lambda r: r.cover().shortfall.return_level(200),
    "overpayment 200": lambda r: r.cover().overpayment.return_level(200),
    "margin": lambda r: r.cover().dominance_margin(200),
    "crossover": lambda r: r.cover().crossover(),
    "diversification ratio": lambda r: r.tied().diversification_ratio(),
    "tail dependence": lambda r: r.tied().tail_dependence(),
    "joint extremes": lambda r: r.tied().joint_extremes(0.05),
    "index correlation": lambda r: r.case.index_correlation(r.rho, r.df),
}


def measure(case: Case, cell: Cell) -> float:
    return float(_COLUMNS[cell.column](Row(case, cell)))
