"""The paper's conclusions, without noise and as samples of 20,000 seasons see them."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from validation.paper.case import BETAS, DESIGNS, DFS, MAIN_BETA, REGIONS, RHOS, TAIL_RHO
from validation.paper.exact import Exact
from validation.paper.printed import cells
from validation.paper.procedure import Repeat

Table = list[list[str]]  # the first row is the heading
Noted = dict[tuple[object, ...], float]

_FINE_RHOS = (0, 0.3, 0.6, 0.8, 0.9, 0.95, 0.99, 1)


def note(repeat: Repeat, books: bool) -> Noted:
    """What the tables below need of one repeat."""
    noted: Noted = {}
    for design in DESIGNS:
        for region, beta in product(REGIONS, BETAS):
            cover = repeat.contract(region, beta, design)
            noted["first", region, beta, design] = cover.crossover()
            noted["last", region, beta, design] = cover.last_crossover()
        for rho in RHOS if books else ():
            total = repeat.tied(design, rho).aggregate
            noted["first", rho, design] = total.crossover()
            noted["last", rho, design] = total.last_crossover()
            noted["margin", rho, design] = float(total.dominance_margin(200))
    return noted


def _across(notes: Sequence[Noted], *key: object) -> Any:
    return np.array([each[key] for each in notes])


def _range(values: Any) -> str:
    return f"{values.min():.0f} to {values.max():.0f}"


def _list(years: Sequence[float]) -> str:
    return ", ".join(f"{each:.1f}" for each in years)


def crossovers(exact: Exact, notes: Sequence[Noted]) -> Table:
    table = [["Region", "β", "Continuous", "Binary"]]
    table[0] += [f"Repeats in which binary's {rule} is earlier" for rule in ("last", "first")]
    for beta, region in product(BETAS, REGIONS):
        row = [region, str(beta)]
        row += [_list(exact.contract(region, beta, design).crossings()) for design in DESIGNS]
        for rule in ("last", "first"):
            continuous, binary = (_across(notes, rule, region, beta, d) for d in DESIGNS)
            row.append(f"{np.mean(binary < continuous):.0%}")
        table.append(row)
    return table


def book_crossovers(exact: Exact, notes: Sequence[Noted]) -> Table:
    printed = {c.row: c.text for c in cells() if c.column == "crossover"}
    table = [["ρ", "Design", "Printed", "Crossings", "1/P(B > 0)"]]
    table[0] += ["Repeats, first rule", "Repeats, last rule"]
    for design, rho in product(DESIGNS, RHOS):
        total = exact.tied(design, rho).aggregate
        chance: Any = total.shortfall.sf(0)
        row = [str(rho), design, printed[f"{rho} {design}"], _list(total.crossings())]
        ranges = [_range(_across(notes, rule, rho, design)) for rule in ("first", "last")]
        table.append([*row, f"{1 / chance:.1f}", *ranges])
    return table


def margins(exact: Exact, notes: Sequence[Noted]) -> Table:
    table = [["ρ", "df", *(f"{d}, {years} years" for years in (200, 50) for d in DESIGNS)]]
    table[0] += [f"{design}, repeats at 200 years" for design in DESIGNS]
    copulas = [(rho, math.inf) for rho in _FINE_RHOS] + [(TAIL_RHO, df) for df in DFS[1:]]
    for rho, df in copulas:
        totals = [exact.tied(design, rho, df).aggregate for design in DESIGNS]
        levels = [f"{each.dominance_margin(years):.1f}" for years in (200, 50) for each in totals]
        noted = rho in RHOS and math.isinf(df)
        ranges = [_range(_across(notes, "margin", rho, d)) if noted else "" for d in DESIGNS]
        table.append([f"{rho:g}", f"{df:g}", *levels, *ranges])
    return table


def findings(exact: Exact, notes: Sequence[Noted], books: bool) -> dict[str, Table]:
    found = {"Crossings of one region, in years": crossovers(exact, notes)}
    if books:
        found[f"Crossings of the aggregate, β = {MAIN_BETA}"] = book_crossovers(exact, notes)
        found["Shortfall level less overpayment level"] = margins(exact, notes)
    return found
