"""Rows for terms on the year, reinstatements, return periods and shared events."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from scipy import stats

import natpar_analytic as npa
from validation import simulator
from validation.formulas import figures, samples
from validation.formulas.models import WIND
from validation.formulas.rows import Case, Row, estimate, exceeds
from validation.simulator import annual_terms, event_limit, mirror

_EVENTS: dict[str, Any] = {
    "rate": [0.9, 0.4, 0.15, 0.06],
    "loss": [8, 45, 130, 400],
    "index": [31, 47, 44, 66],
}
_RAMP = npa.Ramp(40, 65, 100, on="index")
_YEARS = 12


def cases(*, quick: bool) -> Iterator[Case]:
    """The quick table has a few figures of tables, and the return periods."""
    yield from _return_periods()
    yield _shared_events(quick)
    table = npa.EventTable(**_EVENTS, terms=npa.Layer(10, 150))
    year = npa.calibrate(
        npa.Compound(
            npa.Contract(table, _RAMP),
            indemnity_terms=npa.Reinstatements(2, [0.5, 1], deductible=20),
            payout_terms=npa.Reinstatements(1),
        )
    )
    events = simulator.EventTable(**_EVENTS, terms=mirror(table.terms))
    event = simulator.Contract(events, mirror(year.contract.design))
    twin = simulator.Compound(event, terms=annual_terms(year, event))
    rows = [*_rows(year, quick), *_premium_rows(year, event)]
    yield Case("annual: a table with reinstatements", twin, rows, [year])
    if quick:
        return
    risk = npa.Risk(*WIND, npa.Gamma(200, 0.5), npa.Layer(5, 120))
    storm = npa.Contract(risk, replace(_RAMP, scale=60))
    owed, paid = npa.Layer(20, 300), npa.Layer(10, 150, 0.8, franchise=True)
    hail = npa.Contract(risk, npa.Binary(0.2, 50))
    perils = [npa.Compound(storm, stats.poisson(1.5)), npa.Compound(hail, stats.binom(3, 0.4))]
    book = npa.Portfolio(perils, indemnity_terms=owed, payout_terms=paid, rtol=1e-3)
    both = simulator.Perils(list(map(mirror, perils)), annual_terms(book))
    yield Case("annual: independent perils", both, list(figures.headline_rows(book)), [book])
    books: dict[str, Any] = {
        "storms": npa.Compound(
            storm, stats.nbinom(2, 0.4), indemnity_terms=owed, payout_terms=paid
        ),
        "a portfolio": npa.Portfolio(
            [storm, hail],
            npa.GaussianCopula(0.4),
            indemnity_terms=npa.Layer(10, 200),
            payout_terms=npa.Layer(limit=110),
        ),
    }
    for name, book in books.items():
        neutral = npa.calibrate(replace(book, rtol=1e-3))
        yield Case(f"annual: {name}", mirror(neutral), _rows(neutral, True), [neutral])


def _shared_events(quick: bool) -> Case:
    """Two regions with two events in common, under one annual limit on each side."""
    south: dict[str, Any] = {"rate": [0.15, 0.06, 0.3], "loss": [20, 90, 70], "index": [45, 61, 52]}
    ids, terms, members, twins = [[1, 2, 3, 4], [3, 4, 5]], npa.Layer(10, 150), [], []
    for columns, own in zip((_EVENTS, south), ids, strict=True):
        table = npa.EventTable(**columns, event=own, terms=terms)
        members.append(npa.Compound(npa.Contract(table, _RAMP)))
        events = simulator.EventTable(**columns, terms=mirror(terms))
        twins.append(simulator.Contract(events, mirror(_RAMP)))
    owed, paid = npa.Layer(20, 400), npa.Layer(limit=250)
    book = npa.Portfolio(members, npa.SharedEvents(), indemnity_terms=owed, payout_terms=paid)
    rows = figures.headline_rows(book) if quick else figures.view_rows(book)
    twin = simulator.SharedRegions(twins, ids, annual_terms(book))
    return Case("annual: shared events", twin, list(rows), [book])


def _rows(book: Any, is_brief: bool) -> list[Row]:
    means = estimate(samples.ratio, "aggregate.payout", "aggregate.indemnity")
    return [
        *(figures.headline_rows(book) if is_brief else figures.view_rows(book)),
        Row("calibrate: E[P]/E[Y]", "calibrate", npa.Estimate(1.0, 0.0), means),
    ]


def _premium_rows(year: npa.Compound, event: simulator.Contract) -> Iterator[Row]:
    for amount in ("indemnity", "payout"):

        def premiums(years: Any, amount: str = amount) -> Any:
            terms = mirror(getattr(year, f"{amount}_terms"))
            return terms.premiums(getattr(years.aggregate, amount), event_limit(event, amount))

        measure = estimate(samples.ratio, f"aggregate.{amount}", premiums)
        exact: Any = year.initial_premium(amount, error=True)
        yield Row(f"initial_premium({amount!r})", "Compound.initial_premium", exact, measure)


def _return_periods() -> Iterator[Case]:
    """The twins have the levels as numbers, and each must be passed in one year out of so many."""
    once = npa.Estimate(1 / _YEARS, 0.0)
    for frequency in (stats.poisson(3), stats.nbinom(2, 0.4), stats.binom(4, 0.3)):
        period = npa.ReturnPeriod(_YEARS, frequency)
        risk = npa.Risk(*WIND, npa.Gamma(100, 0.5), npa.Layer(period))
        is_low = frequency.dist.name == "nbinom"
        with warnings.catch_warnings(action="ignore", category=npa.DataWarning):
            contract = npa.Contract(risk, npa.Binary(period, 10, on="index", below=is_low))
        rows = [
            Row(f"{amount} at ReturnPeriod({_YEARS})", "ReturnPeriod", once, exceeds(path, 0))
            for amount, path in {
                "attachment": "occurrence.indemnity",
                "trigger": "occurrence.payout",
            }.items()
        ]
        twin = simulator.Compound(mirror(contract), frequency)
        yield Case(f"return periods, {frequency.dist.name} count", twin, rows, [risk])
