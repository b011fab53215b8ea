"""The case study by the library, with no sampling noise."""

import math
import warnings
from collections.abc import Callable
from functools import cache

from scipy import stats

import natpar_analytic as npa
from validation.paper.case import BUDGET, MAIN_BETA, PENALTIES, REGIONS
from validation.paper.printed import cells

_DESIGNS: dict[str, Callable[..., npa.Continuous | npa.Binary]] = {
    "continuous": npa.Continuous,
    "binary": npa.Binary,
}


@cache
def risk(region: str, beta: float) -> npa.Risk:
    mean, sd, cv = REGIONS[region]
    curve, layer = npa.FrostDamage(below_total="none"), npa.Layer(npa.Quantile(beta))
    return npa.Risk(stats.norm(mean, sd), curve, npa.Lognormal(100, cv), layer)


@cache
def _contract(region: str, beta: float, design: str, penalty: str) -> npa.Contract:
    weight, shortfall, overpayment = PENALTIES[penalty]
    if shortfall is None:
        # The objective is infinite for every design, so only the printed one can be evaluated.
        given = {c.column: c.value for c in cells() if c.row == f"{region} {penalty}"}
        return npa.Contract(risk(region, beta), npa.Continuous(given["trigger"], given["scale"]))
    budget = BUDGET if design == "continuous" else math.inf
    objective = npa.Objective(weight, npa.Power(shortfall), npa.Power(overpayment), budget)
    return npa.price(risk(region, beta), _DESIGNS[design](), objective).contract


def _copula(rho: float, df: float) -> npa.GaussianCopula | npa.StudentCopula:
    return npa.GaussianCopula(rho) if math.isinf(df) else npa.StudentCopula(rho, df)


class Exact:
    """A `Case` whose books have the tolerance `rtol`."""

    def __init__(self, rtol: float = 1e-4) -> None:
        self._rtol = rtol
        self._book = cache(self._build)

    def contract(
        self, region: str, beta: float, design: str, penalty: str = "linear"
    ) -> npa.Contract:
        return _contract(region, beta, design, penalty)

    def pinned(self, region: str, beta: float, design: str) -> npa.Contract:
        return npa.calibrate(risk(region, beta), _DESIGNS[design](npa.Quantile(beta)))

    def book(self, beta: float, design: str) -> npa.Portfolio:
        return self._book(beta, design, 0.0, math.inf)

    def tied(self, design: str, rho: float, df: float = math.inf) -> npa.Portfolio:
        return self._book(MAIN_BETA, design, rho, df)

    def index_correlation(self, rho: float, df: float) -> float:
        # Two payouts that are linear in the temperature: Var(sum) = 2 Var(one) (1 + correlation).
        # This contract pays the temperature itself, which no buyer would want.
        with warnings.catch_warnings(action="ignore", category=npa.DataWarning):
            linear = npa.Contract(risk("R1", MAIN_BETA), npa.Continuous(0, 1, on="index"))
        pair = npa.Portfolio({"one": linear, "other": linear}, _copula(rho, df))
        total, one = pair.aggregate.payout.var(), linear.payout.var()
        assert isinstance(total, float)
        assert isinstance(one, float)
        return total / (2 * one) - 1

    def _build(self, beta: float, design: str, rho: float, df: float) -> npa.Portfolio:
        contracts = {region: self.contract(region, beta, design) for region in REGIONS}
        independent = rho == 0 and math.isinf(df)
        return npa.Portfolio(contracts, None if independent else _copula(rho, df), rtol=self._rtol)
