"""Rows for named indices, combined designs, jumps, tables of seasons and the buyer's view."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import natpar_analytic as npa
from validation import simulator
from validation.formulas import figures, samples
from validation.formulas.models import WIND, neutral_row
from validation.formulas.rows import Case, Row, estimate, exceeds
from validation.simulator import Floats, Seasons, mirror

# Four million draws cannot tell this tolerance from a finer one.
_RTOL = 1e-5

# No risk here loses more than its exposure, whose mean is 100, or costs half of that to cover.
_WEALTH, _CATASTROPHE = 250.0, 45.0

_FROST = stats.norm(25.5, 2.6), npa.PowerDamage(28, 20, 1.5), npa.Lognormal(100, 0.4)
_STATIONS = {"a": npa.Proxy(stats.norm(27, 2.4), 0.8), "b": npa.Proxy(stats.norm(26, 3), 0.7)}
_RAMPS = [npa.Ramp(25, 21, 40, on="a"), npa.Ramp(24, 19, 30, on="b")]
_STORM = {
    "wind": npa.Proxy(stats.gumbel_r(25, 10), 0.85),
    "distance": npa.Proxy(stats.gamma(3, scale=30), -0.6),
    "warnings": npa.Proxy(stats.poisson(2), 0.5),
}
_GRID = npa.PayoutGrid(
    [35, 50], [80, 40], [[0.1, 0.3], [0.5, 1]], 60, on=("wind", "distance"), below=(False, True)
)
_COLUMNS: dict[str, Any] = {
    "loss": [0, 4, 12, 45, 30, 95, 70],
    "index": {"wind": [20, 36, 35, 50, 44, 62, 41], "distance": [150, 90, 40, 80, 35, 20, 60]},
}
_WEIGHTS = [0.45, 0.2, 0.12, 0.08, 0.07, 0.05, 0.03]


def _contracts() -> dict[str, npa.Contract]:
    frost = npa.Risk(*_FROST, npa.Layer(20), index=_STATIONS, rtol=_RTOL)
    apart = replace(frost, correlation={("a", "b"): 0.3})
    storm = npa.Risk(
        *WIND,
        npa.Gamma(100, 0.3),
        npa.Layer(5, 80),
        index=_STORM,
        correlation={("wind", "distance"): -0.3, ("warnings", "wind"): 0.6},
        rtol=_RTOL,
    )
    breach = npa.TabulatedDamage([1, 2, 2, 4], [0, 0.1, 0.5, 0.9])
    flood = npa.Risk(stats.gumbel_r(1, 0.6), breach, npa.Lognormal(100, 0.3), npa.Layer(8))
    count = npa.Risk(stats.poisson(1.5), breach, npa.Fixed(100), npa.Layer(8))
    steps = npa.Schedule([1, 2, 2, 3.5], [0, 0.2, 0.6, 1], 70, on="index")
    warned = npa.Tiered([2, 4], [0.4, 1], 30, on="warnings", inclusive=True)
    either = npa.MultiTrigger([npa.Ramp(35, 60, 50, on="wind"), warned], "max")
    on_one = [npa.Ramp(26, 22, 30, on="a"), npa.Binary(23, 25, on="a", below=True)]
    problems: dict[str, tuple[npa.Risk, Any]] = {
        "two stations, limited sum": (apart, npa.MultiTrigger(_RAMPS, terms=npa.Layer(limit=50))),
        "two stations, max": (frost, npa.MultiTrigger(_RAMPS, "max", npa.Layer(5, 30, 0.8))),
        "two stations, min": (apart, npa.MultiTrigger(_RAMPS, "min", scale=2)),
        "one of two stations": (apart, _RAMPS[1]),
        "two legs on one station": (
            frost,
            npa.MultiTrigger(on_one, terms=npa.Layer(10, franchise=True)),
        ),
        "storm, grid": (storm, _GRID),
        "storm, nested legs on three indices": (
            storm,
            npa.MultiTrigger([either, npa.Ramp(120, 30, 45, on="distance")], "min"),
        ),
        "jumps in the curve and the schedule": (flood, steps),
        "a count at the jumps": (count, steps),
        "a count at the jumps, inclusive": (count, replace(steps, inclusive=True)),
    }
    return {name: npa.Contract(*problem) for name, problem in problems.items()}


def cases(*, quick: bool) -> Iterator[Case]:
    """The quick table has a few figures of each modelled contract, and the buyer's view of two.

    The contract on three indices is too slow for more than those few in either table.
    """
    for name, contract in _contracts().items():
        is_brief = quick or len(contract.design.readings) > 2
        rows = list(brief_rows(contract) if is_brief else figures.contract_rows(contract))
        if not is_brief or name.startswith(("two stations, limited", "jumps")):
            rows += buyer_rows(contract, mean_exposure=100)
        yield Case(name, mirror(contract), rows, [contract])
    yield from _table_cases()


def _table_cases() -> Iterator[Case]:
    """Some readings are exactly at a trigger, and one loss is at the level of a catastrophe."""
    terms = npa.Layer(5, 80)
    seasons = npa.SeasonTable(**_COLUMNS, weights=_WEIGHTS, terms=terms)
    legs = [npa.Ramp(30, 60, 50, on="wind"), npa.Binary(40, 20, on="distance", below=True)]
    cover = npa.calibrate(seasons, npa.MultiTrigger(legs, terms=npa.Layer(3, 55), scale=None))
    twin: Any = simulator.SeasonTable(**_COLUMNS, weights=_WEIGHTS, terms=mirror(terms))
    rows = [*figures.contract_rows(cover), *buyer_rows(cover), neutral_row()]
    yield Case("season table", simulator.Contract(twin, mirror(cover.design)), rows, [cover])

    events = npa.EventTable(_WEIGHTS, **_COLUMNS, terms=terms)
    cover = npa.Contract(events, replace(_GRID, inclusive=True))
    twin = simulator.EventTable(_WEIGHTS, **_COLUMNS, terms=mirror(terms))
    twin, year = simulator.Contract(twin, mirror(cover.design)), npa.Compound(cover, rtol=1e-3)
    yield Case("named event indices", twin, list(figures.contract_rows(cover)), [cover])
    rows = list(figures.headline_rows(year))
    yield Case("named event indices, a year", simulator.Compound(twin), rows, [year])


def brief_rows(contract: npa.Contract) -> Iterator[Row]:
    yield from figures.mean_rows(contract)
    paid = contract.payout.mean(error=True)
    yield Row("payout.mean()", "Law.mean", paid, estimate(samples.mean, "payout"))
    for amount in ("shortfall", "overpayment"):
        exact = getattr(contract, amount).sf(7, error=True)
        yield Row(f"{amount}.sf(7)", "Law.sf", exact, exceeds(amount, 7))


def buyer_rows(contract: npa.Contract, mean_exposure: float = 0) -> Iterator[Row]:
    def uncovered(seasons: Seasons) -> Floats:
        exposure = np.zeros(()) if seasons.exposure is None else seasons.exposure
        return _WEALTH + exposure - mean_exposure - seasons.loss

    def row(method: str, picks: list[Any], *wealth: float, **options: float) -> Row:
        exact = getattr(contract, method)(*wealth, **options, error=True)
        shown = ", ".join([*map("{:g}".format, wealth), *(f"{k}={v}" for k, v in options.items())])
        measure = estimate(partial(getattr(samples, method), **options), *picks)
        return Row(f"{method}({shown})", f"BuyerMeasures.{method}", exact, measure)

    yield row("welfare_gain", [uncovered, "payout"], _WEALTH, aversion=1, markup=0)
    yield row("welfare_gain", [uncovered, "payout"], _WEALTH, aversion=3, markup=0.2)
    both = [uncovered, "payout", "indemnity"]
    yield row("relative_benefit", both, _WEALTH, aversion=2, markup=0.02)
    yield row("catastrophic_performance", ["loss", "payout"], level=_CATASTROPHE, markup=0.25)
    yield row("downside_effectiveness", ["loss", "payout"])
