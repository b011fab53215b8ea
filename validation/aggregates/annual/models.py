"""Seeded models with terms on the year. No number in them comes from the package."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

import natpar_analytic as npa
from validation import simulator
from validation.aggregates.models import Draw, Model
from validation.simulator import Floats, annual_terms, mirror

_STREAM = 1_000_000  # added to a seed, so that no model is one of the plain sweep's


def model(seed: int) -> Model:
    """A model of one of the plain sweep's kinds or of three more, under terms that bind."""
    draw = _AnnualDraw(_STREAM + seed)
    odds = {draw.compound: 30, draw.event_table: 22, draw.portfolio: 20}
    odds |= {draw.short_table: 10, draw.hedge: 10, draw.extreme: 8}
    with warnings.catch_warnings(action="ignore", category=npa.DataWarning):
        plain = draw.pick(odds)()
    totals = plain.twin.draw(draw.rng, 5000).aggregate
    sides = draw.pick({"both": 5, "same": 2, "indemnity": 2, "payout": 2})
    owed = None if sides == "payout" else draw.annual(totals.indemnity)
    paid = owed if sides == "same" else None if sides == "indemnity" else draw.annual(totals.payout)

    def build() -> Any:
        return replace(plain.build(), indemnity_terms=owed, payout_terms=paid)

    twin = replace(plain.twin, terms=annual_terms(build()))
    return Model(f"{plain.description}; {owed} and {paid}", build, twin)


class _AnnualDraw(Draw):
    def annual(self, totals: Floats) -> npa.Layer:
        """A layer within the usual totals. A corner may be a total itself, and so a point mass."""
        some = totals[totals > 0] if totals.any() else np.ones(1)

        def level(low: float, high: float) -> float:
            found = np.quantile(some, self.rng.uniform(low, high), method="lower")
            return float(f"{found:.{self.pick({1: 3, 2: 3, 15: 3})}g}")

        kind = self.pick({"limit": 3, "deductible": 2, "both": 4, "franchise": 2, "share": 1})
        attachment = 0 if kind in ("limit", "share") else level(0.1, 0.75)
        is_limited = kind in ("limit", "both") or (kind == "franchise" and self.chance(0.5))
        limit = level(0.5, 0.99) if is_limited else math.inf
        share = 0.7 if kind == "share" else self.pick({1.0: 6, 0.85: 1, 0.5: 1})
        return npa.Layer(attachment, limit, share, franchise=kind == "franchise")

    def copula(self, count: int) -> tuple[str, Any]:
        """Fewer than in the plain sweep, since each takes many seconds."""
        return super().copula(count) if count <= 3 and self.chance(0.5) else ("independent", None)

    def short_table(self) -> Model:
        """Few enough events for the oracle to list every year."""
        rows = self.pick({2: 1, 4: 2, 6: 2})
        columns: dict[str, Any] = {
            "rate": self.rng.dirichlet(np.ones(rows)) * self.pick({0.3: 1, 1.5: 2, 6.0: 1}),
            "loss": sorted(self.money(100, 0.05, 2) for _ in range(rows)),
            "index": self.rng.normal(np.linspace(0, 1, rows), 0.2).clip(0, 1),
        }
        covering, terms = self.terms(100, certain=True)
        design = npa.Ramp(-0.1, 0.8, self.money(100, 0.3, 1), on="index")

        def build() -> npa.Compound:
            with warnings.catch_warnings(action="ignore", category=npa.DataWarning):
                return npa.Compound(npa.Contract(npa.EventTable(**columns, terms=terms), design))

        table = simulator.EventTable(**columns, terms=mirror(terms))
        twin = simulator.Compound(simulator.Contract(table, mirror(design)))
        return Model(f"table of {rows}/{covering}, {sum(columns['rate']):.1f} a year", build, twin)

    def hedge(self) -> Model:
        """A fixed exposure whose payout is the indemnity, everywhere or over a range."""
        hazard = self.hazard(discrete=False)
        curve, low, high = self.curve(hazard, False), self.number(0.02, 0.2), self.number(0.4, 0.9)
        risk = npa.Risk(
            hazard.distribution, curve, npa.Fixed(100), npa.Layer(100 * low, 100 * (high - low))
        )
        kind = self.pick({"perfect": 2, "shorter": 1, "shifted": 1})
        low, high = low + 0.05 * (kind == "shifted"), high - 0.1 * (kind == "shorter")
        contract = npa.Contract(risk, npa.Ramp(low, high, 100 * (high - low)))
        return self._year(f"{hazard.name}/{kind} hedge", contract, *self.frequency())

    def extreme(self) -> Model:
        """Many events a year, or a tail so heavy that it has no variance before a limit."""
        name, contract = self.contract(100, "plain", False)
        if self.chance(0.5):
            mean = self.pick({25: 2, 60: 1})
            return self._year(name, contract, f"poisson({mean})", stats.poisson(mean))
        terms = npa.Layer(self.money(100, 0.03, 0.3), self.pick({2e3: 1, 1e5: 1}))
        risk = replace(contract.risk, exposure=npa.Pareto(100, 1.5), terms=terms)
        return self._year(f"{name}, heavy", npa.Contract(risk, contract.design), *self.frequency())

    def _year(self, name: str, contract: npa.Contract, count: str, frequency: Any) -> Model:
        def build() -> npa.Compound:
            return npa.Compound(contract, frequency)

        return Model(f"{count} of {name}", build, mirror(build()))
