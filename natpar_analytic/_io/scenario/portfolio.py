"""A scenario's `[portfolio]` table: the dependence between its risks, and sweeps over it."""

import inspect
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._io.scenario.annual import ANNUAL_KEYS, PAYOUT_TERMS, AnnualTerms, read_annual
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.scenario.risks import RiskBlocks, TableBlocks
from natpar_analytic._model.checks import column, number
from natpar_analytic._model.copula import StudentCopula
from natpar_analytic._model.reinstatements import Reinstatements
from natpar_analytic._model.shared_events import SharedEvents

# The portfolio's name in the results. In a scenario with a portfolio, no risk may have it.
SCOPE = "portfolio"


@dataclass(frozen=True)
class PortfolioBlocks:
    """The arguments of each design's `Portfolio`, and the values of `rho` and `df` to sweep.

    Among yearly risks, every kind of dependence is a Student copula: the Gaussian has infinite
    degrees of freedom, and independence is the Gaussian with no correlation. Risks with events
    share them, or with None are independent. `annual` has the terms on the year under each design,
    and under "" those of the indemnity alone.
    """

    dependence: StudentCopula | SharedEvents | None
    rtol: float
    sweeps: Mapping[str, Sequence[float]]
    annual: Mapping[str, Mapping[str, AnnualTerms]]

    @property
    def has_events(self) -> bool:
        """Whether any of its risks has a number of events a year."""
        return not isinstance(self.dependence, StudentCopula)

    def varied(self, name: str, value: float) -> StudentCopula:
        """The dependence at one point of a sweep."""
        change: dict[str, Any] = {name: value}
        assert isinstance(self.dependence, StudentCopula)
        return replace(self.dependence, **change)


def read_portfolio(
    top: Entry, risks: Mapping[str, RiskBlocks], designs: Collection[str]
) -> PortfolioBlocks:
    """Check a scenario's `[portfolio]` table against the risks and the names of the designs."""
    for name in risks:
        # Spreadsheets match names whatever their case.
        if name.strip().casefold() == SCOPE:
            raise top.error("the results give this name to the portfolio; rename it", "risks", name)
    entry = top.child("portfolio")
    entry.allow(["dependence", "rtol", "sweep", *ANNUAL_KEYS, "designs"])
    if len(risks) < 2:
        raise entry.error("it needs at least two risks")
    dependence = _read_dependence(top, entry.child("dependence"), risks)
    rtol = entry.get("rtol", float, inspect.signature(Portfolio).parameters["rtol"].default)
    with entry.blamed():
        number("rtol", rtol, at_least=1e-6, at_most=1e-2)
    sweep = entry.child("sweep", required=False)
    sweeps = sweep.build(_sweeps)
    if sweeps and not designs:
        raise sweep.error("it compares shortfall with overpayment, so it needs a design")
    if not isinstance(dependence, StudentCopula):
        sweep.forbid(sweeps, "it varies a copula, which cannot tie risks with events")
    elif "rho" in sweeps and dependence.loadings is not None:
        raise sweep.error("it would discard the loadings; give the dependence a rho instead", "rho")
    shared = _read_layers(entry, *ANNUAL_KEYS)
    if not designs:
        entry.forbid([PAYOUT_TERMS], "there is no design, and so no payout")
    annual = {"": {k: v for k, v in shared.items() if k != PAYOUT_TERMS}}
    annual |= dict.fromkeys(designs, shared)
    if "designs" in entry.values:
        entry.child("designs").allow(designs)
        for name, own in entry.children("designs").items():
            own.allow([PAYOUT_TERMS])
            annual[name] = shared | _read_layers(own, PAYOUT_TERMS)
    return PortfolioBlocks(dependence, rtol, sweeps, annual)


def _read_layers(entry: Entry, *keys: str) -> dict[str, AnnualTerms]:
    """Terms on the portfolio's year, which has no one limit for an event to reinstate."""
    found = read_annual(entry, *keys)
    for key, terms in found.items():
        if isinstance(terms, Reinstatements):
            raise entry.error("must be a layer; reinstatements belong to one risk's events", key)
    return found


def _read_dependence(
    top: Entry, entry: Entry, risks: Mapping[str, RiskBlocks]
) -> StudentCopula | SharedEvents | None:
    """What a `dependence` table describes, if it suits the risks."""
    kind = entry.choice("kind", ["independent", "gaussian", "student", "shared_events"])
    eventful = next((name for name, blocks in risks.items() if blocks.frequency is not None), None)
    if kind == "shared_events":
        entry.allow([])
        for name, blocks in risks.items():
            if not (
                isinstance(blocks, TableBlocks) and top.resolved["risks"][name]["events"]["event"]
            ):
                raise entry.error(
                    f'risk "{name}" must have events, with the key event naming the column of '
                    "their ids, since equal ids are what the tables share"
                )
        return SharedEvents()
    if kind == "independent":
        entry.allow([])
        return None if eventful else StudentCopula(0.0, math.inf)
    if eventful:
        raise top.error(
            f'risk "{eventful}" has events or a frequency, and a copula can only tie risks with '
            'one index a year; make the dependence "independent" or "shared_events"',
            "portfolio",
        )
    entry.allow(["rho", "loadings", "df"] if kind == "student" else ["rho", "loadings"])
    if ("rho" in entry.values) == ("loadings" in entry.values):
        raise entry.error("give either rho or loadings")
    rho, df, loadings = entry.get("rho", float, None), math.inf, None
    if rho is None:
        named = entry.child("loadings")
        named.allow(risks)
        loadings = {name: named.get(name, float) for name in risks}
        with named.blamed():
            for name, loading in loadings.items():
                number(name, loading, at_least=-1, at_most=1)
    if kind == "student":
        df = entry.get("df", float)
    with entry.blamed():
        number("rho", rho or 0, at_least=0, at_most=1)
        return StudentCopula(rho, number("df", df, above=0, infinite=True), loadings=loadings)


def _sweeps(
    rho: Sequence[float] | None = None, df: Sequence[float] | None = None
) -> dict[str, list[float]]:
    """The form of a `sweep` table: the values of each parameter, in ascending order."""
    sweeps = {}
    if rho is not None:
        sweeps["rho"] = sorted(set(column("rho", rho, at_least=0, at_most=1)))
    if df is not None:
        given = column("df", df, infinite=True)
        sweeps["df"] = sorted({number("df", each, above=0, infinite=True) for each in given})
    return sweeps
