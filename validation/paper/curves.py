"""The curves of the paper's data figures, which can be asked of any `Case`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from validation.paper.case import BETAS, DESIGNS, DFS, MAIN_BETA, REGIONS, RHOS, TAIL_RHO, Case
from validation.simulator import Floats

AMOUNTS = np.linspace(0, 150, 76)
YEARS = np.geomspace(4, 1000, 61)
_VIEWS = ("aggregate", "occurrence")

# A contract, or a view of a book, of the given design.
Cover = Callable[[Case, str], Any]


@dataclass(frozen=True, eq=False)
class Curve:
    """Curves of one `group` share a colour. Overpayment is dashed."""

    group: str
    amount: str
    x: Floats
    ask: Callable[[Case], Any]


@dataclass(frozen=True)
class Panel:
    title: str
    axes: str  # "sf", "return_level", "rho" or "df"
    curves: list[Curve]


@dataclass(frozen=True)
class Chart:
    title: str
    panels: list[Panel]


def _curve(group: str, cover: Callable[[Case], Any], amount: str, method: str) -> Curve:
    x = AMOUNTS if method == "sf" else YEARS
    return Curve(group, amount, x, lambda case: getattr(getattr(cover(case), amount), method)(x))


def _of(cover: Cover, design: str) -> Callable[[Case], Any]:
    return lambda case: cover(case, design)


def _liabilities(cover: Cover, method: str) -> list[Curve]:
    layer = _curve("", _of(cover, "continuous"), "indemnity", method)
    return [layer, *(_curve(design, _of(cover, design), "payout", method) for design in DESIGNS)]


def _sides(group: str, cover: Callable[[Case], Any], method: str) -> list[Curve]:
    return [_curve(group, cover, side, method) for side in ("shortfall", "overpayment")]


def _bases(cover: Cover, method: str) -> list[Curve]:
    return [curve for design in DESIGNS for curve in _sides(design, _of(cover, design), method)]


def _cover(scope: str, beta: float, case: Case, design: str) -> Any:
    if scope in REGIONS:
        return case.contract(scope, beta, design)
    return getattr(case.book(beta, design), scope)


def _grid(
    scopes: tuple[str, ...], curves: Callable[[Cover, str], list[Curve]], method: str
) -> list[Panel]:
    return [
        Panel(f"{scope}, β = {beta}", method, curves(partial(_cover, scope, beta), method))
        for scope, beta in product(scopes, BETAS)
    ]


def _priced(penalty: str) -> Curve:
    def cover(case: Case) -> Any:
        return case.contract("R1", MAIN_BETA, "continuous", penalty)

    return _curve(penalty, cover, "shortfall", "sf")


def _tied(rho: float) -> list[Curve]:
    return _sides(f"ρ = {rho}", lambda c: c.tied("continuous", rho).aggregate, "return_level")


def _margins(x: Floats, copulas: list[tuple[float, float]]) -> list[Curve]:
    def ask(design: str, case: Case) -> list[float]:
        return [case.tied(design, *each).aggregate.dominance_margin(200) for each in copulas]

    return [Curve(design, "margin", x, partial(ask, design)) for design in DESIGNS]


@cache
def charts() -> dict[int, Chart]:
    """By the paper's figure number. `drawing` adds the panels that are not curves of a case."""
    regions = tuple(REGIONS)
    penalties = [_priced(penalty) for penalty in ("tilted", "quadratic", "cubic")]
    by_rho = _margins(np.array(RHOS), [(rho, math.inf) for rho in RHOS])
    by_df = _margins(np.array(DFS), [(TAIL_RHO, df) for df in DFS])
    return {
        2: Chart("The damage curve", []),
        3: Chart("Exceedance of indemnity and payouts", _grid(regions, _liabilities, "sf")),
        4: Chart("Exceedance of the basis", _grid(regions, _bases, "sf")),
        5: Chart("Return levels of liabilities", _grid(regions, _liabilities, "return_level")),
        6: Chart("Return levels of the basis", _grid(regions, _bases, "return_level")),
        7: Chart("The exponent on shortfall", [Panel("R1, weight 0.8", "sf", penalties)]),
        8: Chart("Portfolio: AEP and OEP", _grid(_VIEWS, _liabilities, "sf")),
        9: Chart("Portfolio: BAEP and BOEP", _grid(_VIEWS, _bases, "sf")),
        10: Chart("Portfolio: liability levels", _grid(_VIEWS, _liabilities, "return_level")),
        11: Chart("Portfolio: basis levels", _grid(_VIEWS, _bases, "return_level")),
        13: Chart(
            "Correlation",
            [
                Panel("Continuous design", "return_level", _tied(0) + _tied(1)),
                Panel("Gaussian copula", "rho", by_rho),
            ],
        ),
        14: Chart("Tail dependence", [Panel(f"ρ = {TAIL_RHO}", "df", by_df)]),
    }
