"""The contracts and books whose figures are checked. Between them they use every block."""

from collections.abc import Iterator
from typing import Any

from scipy import stats

import natpar_analytic as npa
from validation import simulator
from validation.formulas import figures, samples
from validation.formulas.rows import Case, Row, estimate
from validation.portfolio import contracts as regions
from validation.simulator import mirror

WIND = (stats.weibull_min(2, scale=30), npa.WindDamage(threshold=25, half=60))
_FLOOD = (stats.gumbel_r(1, 0.6), npa.TabulatedDamage([1, 2, 3, 5], [0, 0.3, 0.25, 0.9]))
_RECORD = npa.Empirical([31, 27, 25, 23, 21, 18], [8, 5, 3, 2, 1, 1])

_EVENTS: dict[str, Any] = {
    "rate": [0.5, 0.3, 0.12, 0.05, 0.03],
    "loss": [0, 12, 45, 130, 380],
    "index": [995, 975, 980, 950, 925],
}
_UNCERTAIN: dict[str, Any] = {"sd": [0, 7, 30, 60, 150], "exposure": [50, 90, 300, 500, 900]}


def contracts() -> dict[str, tuple[npa.Risk, Any]]:
    """Each risk, with a design that has one parameter to calibrate.

    A simulated variance has no standard error without a fourth moment, and an unreliable one
    without an eighth. So the Pareto shapes are high; the catalogue checks heavier tails.
    """
    r1 = regions()[0].risk
    frost = (stats.norm(25.5, 2.6), npa.FrostDamage())
    return {
        "R1, continuous": (r1, npa.Continuous(0.6)),
        "R1, binary": (r1, npa.Binary(0.7)),
        "frost, fixed exposure, continuous below an index": (
            npa.Risk(*frost, npa.Fixed(100), npa.Layer(20, 70)),
            npa.Continuous(23.5, on="index", below=True),
        ),
        "wind, gamma exposure, ramp": (
            npa.Risk(*WIND, npa.Gamma(5e6, 0.3), npa.Layer(npa.Quantile(0.8), 3e6, 0.6)),
            npa.Ramp(strike=42, scale=1.8e6, on="index"),
        ),
        "flood, Pareto exposure, franchise, schedule": (
            npa.Risk(*_FLOOD, npa.Pareto(100, 10), npa.Layer(15, 150, franchise=True)),
            npa.Schedule([0.1, 0.28, 0.6], [0, 0.6, 1]),
        ),
        "record of winters, inclusive tiers": (
            npa.Risk(_RECORD, npa.PowerDamage(28, 20, 2), npa.Lognormal(100, 0.3), npa.Layer(10)),
            npa.Tiered([25, 21], [0.3, 1], on="index", below=True, inclusive=True),
        ),
        "count of dry weeks, unlimited Pareto, binary": (
            npa.Risk(stats.poisson(4), npa.PowerDamage(3, 10, 0.7), npa.Pareto(100, 20)),
            npa.Binary(npa.Quantile(0.85), on="index"),
        ),
    }


def contract_cases(*, quick: bool) -> Iterator[Case]:
    """The quick table leaves R1's binary to the paper's rows."""
    for name, (risk, design) in contracts().items():
        if quick and name == "R1, binary":
            continue
        contract = npa.calibrate(risk, design)
        rows = [*figures.contract_rows(contract, crosses=name.startswith("R1")), neutral_row()]
        yield Case(name, mirror(contract), rows, [contract, design])


def event_cases(*, quick: bool) -> Iterator[Case]:
    """Event tables, by event and by year, and a contract under each frequency."""
    for name, spread in (("event table", {}), ("event table with sd", _UNCERTAIN)):
        table = npa.EventTable(**_EVENTS, **spread, terms=npa.Layer(5, 400))
        cover = npa.calibrate(table, npa.Ramp(978, 930, on="index"))
        events = simulator.EventTable(**_EVENTS, **spread, terms=mirror(table.terms))
        twin = simulator.Contract(events, mirror(cover.design))
        yield Case(
            f"{name}, one event", twin, [*figures.contract_rows(cover), neutral_row()], [cover]
        )
        if not (quick and spread):
            year = npa.Compound(cover, rtol=1e-2 if quick else 1e-4)
            rows = list(figures.view_rows(year))
            yield Case(f"{name}, a year", simulator.Compound(twin), rows, [year])
    storm = npa.calibrate(npa.Risk(*WIND, npa.Gamma(100, 0.5), npa.Layer(5, 120)), npa.Binary(0.15))
    frequencies = [stats.poisson(2.5), stats.nbinom(2, 0.4), stats.binom(4, 0.3)]
    for frequency in [] if quick else frequencies:
        year = npa.Compound(storm, frequency)
        name = f"storms, {frequency.dist.name} count"
        yield Case(name, mirror(year), list(figures.view_rows(year)), [year])


def portfolio_cases(*, quick: bool) -> Iterator[Case]:
    """The quick table has the two views of one book only, since they are slow to compute."""
    continuous = dict(zip(("R1", "R2", "R3"), regions(), strict=True))
    binary = {name: npa.calibrate(c.risk, npa.Binary(0.45)) for name, c in continuous.items()}
    storm = npa.calibrate(npa.Risk(*WIND, npa.Gamma(100, 0.5), npa.Layer(15)), npa.Ramp(0.1, 0.7))
    opposed = npa.GaussianCopula(loadings={"storm": -0.7, "frost": 0.8})
    books = {
        "frost and storm, opposed loadings": ({"frost": continuous["R1"], "storm": storm}, opposed),
        "three regions, Student": (continuous, npa.StudentCopula(0.3, 2)),
        "three regions, binary, Gaussian": (binary, npa.GaussianCopula(0.6)),
        "three regions, independent": (continuous, None),
        "three regions, in step": (continuous, npa.GaussianCopula(1)),
    }
    for i, (name, (members, dependence)) in enumerate(list(books.items())[: 2 if quick else None]):
        book = npa.Portfolio(members, dependence, rtol=1e-2 if quick else 1e-4)
        twin = mirror(book)
        rows = list(figures.portfolio_rows(book, twin))
        if not (quick and i):
            rows += figures.view_rows(book, crosses=dependence is None)
        yield Case(name, twin, rows, [book])


def neutral_row() -> Row:
    measure = estimate(samples.ratio, "payout", "indemnity")
    return Row("calibrate: E[P]/E[Y]", "calibrate", npa.Estimate(1.0, 0.0), measure)
