"""Rows for a proxy index, beta damage and an exposure that moves with the hazard."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from scipy import stats

import natpar_analytic as npa
from validation.formulas import figures, pricing
from validation.formulas.models import WIND, neutral_row
from validation.formulas.rows import Case
from validation.simulator import mirror

# These integrals are nested, and four million draws cannot tell this tolerance from a finer one.
_RTOL = 1e-6


def _contracts() -> dict[str, npa.Contract]:
    station = npa.Proxy(stats.norm(27, 2.4), 0.8)
    frost = (stats.norm(25.5, 2.6), npa.FrostDamage(), npa.Lognormal(100, 0.6), npa.Layer(40, 150))
    # The curve dips, is certain at one point, and its beta is U-shaped at the top.
    depths = npa.TabulatedDamage([1, 2, 3, 5], [0, 0.3, 0.25, 0.8], [0, 0.15, 0, 0.3])
    flood = (stats.gumbel_r(1, 0.6), depths, npa.Gamma(100, 0.3), npa.Layer(10, 90, 0.8))
    storm = (*WIND, npa.Lognormal(100, 0.4, rho=0.6), npa.Layer(15, franchise=True))
    problems: dict[str, tuple[Any, npa.Proxy | None, Any]] = {
        "proxy": (frost, station, npa.Ramp(0.1, 0.7)),
        "beta damage": (flood, None, npa.Continuous(0.1)),
        "tied exposure": (storm, None, npa.Ramp(40, 65, on="index")),
    }
    return {
        name: npa.calibrate(npa.Risk(*blocks, index=index, rtol=_RTOL), design)
        for name, (blocks, index, design) in problems.items()
    }


def _all_three() -> Case:
    """A triple integral, which is too slow for more than its means."""
    risk = npa.Risk(
        stats.gamma(6, scale=100),
        npa.TabulatedDamage([150, 350, 550], [1, 0.4, 0], sd=0.15),
        npa.Lognormal(100, 0.3, rho=-0.5),
        npa.Layer(10),
        index=npa.Proxy(stats.poisson(4), -0.7),
        rtol=1e-4,
    )
    contract = npa.Contract(risk, npa.Tiered([4, 7], [0.4, 1], 40, on="index"))
    return Case("all three", mirror(contract), list(figures.mean_rows(contract)), [contract])


def cases(*, quick: bool) -> Iterator[Case]:
    """The quick table has only the means of each contract."""
    contracts = _contracts()
    for name, contract in contracts.items():
        rows = figures.mean_rows(contract) if quick else figures.contract_rows(contract)
        yield Case(name, mirror(contract), [*rows, neutral_row()], [contract])
    if not quick:
        yield from _pricing_cases(contracts)
        yield from _book_cases(contracts)
        yield _all_three()


def _pricing_cases(contracts: dict[str, npa.Contract]) -> Iterator[Case]:
    tilted = npa.Objective(0.7, npa.Power(2), npa.Huber(10), budget=0)
    for name, contract in contracts.items():
        design: Any = contract.design
        yield pricing.priced(name, contract.risk, replace(design, scale=None), tilted)
        yield pricing.ideal_case(name, contract.risk, tilted, on="index")


def _book_cases(contracts: dict[str, npa.Contract]) -> Iterator[Case]:
    book = npa.Portfolio(contracts, npa.GaussianCopula(loadings=[-0.7, 0.8, 0.6]), rtol=1e-3)
    twin = mirror(book)
    rows = [*figures.portfolio_rows(book, twin), *figures.headline_rows(book)]
    yield Case("one of each richer model, Gaussian", twin, rows, [book])
    for name, contract in contracts.items():
        year = npa.Compound(contract, stats.poisson(1.5), rtol=1e-3)
        yield Case(f"{name}, a year", mirror(year), list(figures.headline_rows(year)), [year])
