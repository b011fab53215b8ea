"""How often `verify` rejects correct simulations, and how often it catches faulty ones.

``python -m validation.verifier [false-alarms | other-tables | faults] [RUNS]``
"""

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import stats

import natpar_analytic as npa
from validation import simulator
from validation.simulator import mirror

ALPHA = 0.01

Table = dict[str, Any]


class Engine(NamedTuple):
    """A way to simulate a subject, rightly or not, with the options that its tables need."""

    name: str
    subject: Any
    simulate: Callable[[Generator], Table]
    options: dict[str, Any] | None = None

    def rejections(self, runs: int, seed: int = 0) -> int:
        """How many of so many simulations fail."""
        tables = (self.simulate(np.random.default_rng([seed, run])) for run in range(runs))
        options = {"alpha": ALPHA, **(self.options or {})}
        return sum(not npa.verify(self.subject, table, **options).passed for table in tables)


def region(design: Any, name: str = "R1") -> npa.Contract:
    """One of the paper's regions with a neutral design."""
    twin: Any = simulator.REGIONS[name]
    risk = npa.Risk(
        stats.norm(twin.hazard.mean, twin.hazard.sd),
        npa.FrostDamage(below_total="none"),
        npa.Lognormal(twin.exposure.mean, twin.exposure.cv),
        npa.Layer(twin.terms.attachment),
    )
    return npa.calibrate(risk, design)


def book() -> npa.Portfolio:
    """The paper's three regions at a correlation of 0.3."""
    triggers = {"R1": 0.6, "R2": 0.5, "R3": 0.36}
    contracts = {name: region(npa.Continuous(d), name) for name, d in triggers.items()}
    return npa.Portfolio(contracts, npa.GaussianCopula(0.3))


def columns(drawn: Any, names: str = "loss indemnity payout") -> Table:
    """A table of simulated seasons, or of a book's totals."""
    drawn = getattr(drawn, "aggregate", drawn)
    return {name: getattr(drawn, name) for name in names.split()}


def plain(name: str, subject: Any, years: int, twin: Any = None, edit: Any = None) -> Engine:
    """Draws from the subject's twin, or from another, and edits the table."""
    twin = twin or mirror(subject)
    names = "loss " * isinstance(subject, npa.Contract) + "indemnity payout"

    def simulate(rng: Generator) -> Table:
        table = columns(twin.draw(rng, years), names)
        return edit(table) if edit else table

    return Engine(f"{name}, {years:,} years", subject, simulate)


def cents(table: Table) -> Table:
    """Rounded as money is."""
    return {name: values.round(2) for name, values in table.items()}


def correct() -> Iterator[Engine]:
    """Plain years of one contract."""
    for design in (npa.Continuous(0.6), npa.Binary(0.7)):
        contract, name = region(design), type(design).__name__
        for years in (2000, 100_000):
            yield plain(name, contract, years)
            yield plain(f"{name} in cents", contract, years, edit=cents)


def other_tables() -> Iterator[Engine]:
    """Correct simulations of other subjects, and in other forms."""
    contract = region(npa.Binary(0.7))
    twin, risk = mirror(contract), contract.risk
    heavy = npa.calibrate(replace(risk, exposure=npa.Pareto(100, 1.5)), npa.Continuous(0.6))
    exact = npa.Contract(replace(risk, exposure=npa.Fixed(100)), npa.Ramp(0.82, 1, 18))
    yield plain("Binary", contract, 50)
    yield plain("Infinite variance", heavy, 10_000)
    yield plain("Perfect hedge in cents", exact, 10_000, edit=cents)
    yield plain("Three regions in cents", book(), 10_000, edit=cents)

    year = npa.Compound(contract, stats.poisson(2))

    def events(rng: Generator) -> Table:
        drawn = mirror(year).draw(rng, 10_000)
        table = cents(columns(drawn.events, "indemnity payout")) | {"year": drawn.year}
        kept = table["indemnity"] + table["payout"] > 0
        return {name: values[kept] for name, values in table.items()}

    yield Engine("Events of 10,000 years in cents", year, events, {"periods": 10_000})

    def tilted(rng: Generator) -> Table:
        scores = rng.normal(-1, 1, 10_000)
        return columns(twin.given(rng, scores)) | {"weight": np.exp(scores + 0.5)}

    yield Engine("Importance sampling, 10,000 years", contract, tilted)
    for periods, samples in ((1000, 10), (30, 300)):

        def clustered(rng: Generator, periods: int = periods, samples: int = samples) -> Table:
            period, sample = np.divmod(np.arange(periods * samples), samples)
            drawn = twin.given(rng, rng.standard_normal(periods)[period])
            return columns(drawn) | {"year": period + 1, "sample": sample + 1}

        yield Engine(f"{periods:,} periods of {samples} samples", contract, clustered)


def faulty(years: int = 200_000) -> Iterator[Engine]:
    """Engines with one mistake each."""
    for design in (npa.Continuous(0.6), npa.Binary(0.7)):
        contract, kind = region(design), type(design).__name__
        twin = mirror(contract)
        mean, cv = twin.risk.exposure.mean, twin.risk.exposure.cv
        uncorrected = simulator.Lognormal(mean * math.hypot(1, cv), cv)
        blocks: dict[str, dict[str, Any]] = {"no −σ²/2": {"exposure": uncorrected}}
        twins = {}
        for sign in (1, -1):
            layer = simulator.Layer(twin.risk.terms.attachment * (1 + sign * 0.05))
            moved = replace(twin.design, trigger=twin.design.trigger * (1 + sign * 0.05))
            spread = simulator.Lognormal(mean, cv * (1 + sign * 0.2))
            blocks[f"CV {20 * sign:+}%"] = {"exposure": spread}
            blocks[f"attachment {5 * sign:+}%"] = {"terms": layer}
            twins[f"trigger {5 * sign:+}%"] = replace(twin, design=moved)
        twins |= {name: replace(twin, risk=replace(twin.risk, **b)) for name, b in blocks.items()}
        for name, wrong in twins.items():
            yield plain(f"{kind}: {name}", contract, years, wrong, _without_loss)
        yield plain(f"{kind}: empty years dropped", contract, years, edit=_dropped)
        yield plain(f"{kind}: payouts shuffled", contract, years, edit=_shuffled)
    tied = book()
    independent = replace(mirror(tied), dependence=simulator.GaussianCopula(0))
    yield plain("Correlated book as independent", tied, years, independent)


def _without_loss(table: Table) -> Table:
    """The ground-up loss would show a wrong exposure more plainly than the layer does."""
    return {name: table[name] for name in ("indemnity", "payout")}


def _dropped(table: Table) -> Table:
    return {name: values[table["loss"] > 0] for name, values in table.items()}


def _shuffled(table: Table) -> Table:
    return table | {"payout": np.roll(table["payout"], 1)}  # the years are independent


STUDIES: dict[str, tuple[Callable[[], Iterator[Engine]], int]] = {
    "false-alarms": (correct, 1000),
    "other-tables": (other_tables, 1000),
    "faults": (faulty, 100),
}


def main(names: list[str], runs: int | None) -> bool:
    """Print each engine's rejections, and say whether all are as they should be."""
    good = True
    for name in names:
        engines, usual = STUDIES[name]
        count = runs or usual
        allowed = stats.binom.isf(0.001, count, ALPHA)
        for seed, engine in enumerate(engines()):
            failed = engine.rejections(count, seed)
            right = failed >= 0.95 * count if name == "faults" else failed <= allowed
            print(f"{engine.name:50} {failed:5} of {count} rejected", "" if right else "WRONG")
            good &= right
    return good


if __name__ == "__main__":
    words = sys.argv[1:]
    given = int(words.pop()) if words and words[-1].isdigit() else None
    sys.exit(not main(words or list(STUDIES), given))
