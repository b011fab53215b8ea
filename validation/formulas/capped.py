"""Rows for designs that are capped at the loss, alone and in books."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from scipy import stats

import natpar_analytic as npa
from validation import simulator
from validation.formulas import figures
from validation.formulas.models import neutral_row
from validation.formulas.rows import Case
from validation.formulas.several import brief_rows, buyer_rows
from validation.simulator import mirror

# Four million draws cannot tell this tolerance from a finer one.
_RTOL = 1e-5

_SITE = npa.Risk(
    stats.norm(25.5, 2.6),
    npa.PowerDamage(28, 20, 1.5),
    npa.Lognormal(100, 0.4),
    npa.Layer(15, 50),
    rtol=_RTOL,
)
_STATIONS = {"a": npa.Proxy(stats.norm(27, 2.4), 0.8), "b": npa.Proxy(stats.norm(26, 3), 0.7)}
_RAMP = npa.Ramp(27, 21, 70, on="index", capped_at_loss=True)
_STEPS = npa.Tiered([27, 23], [0.4, 1], 60, on="index", below=True, capped_at_loss=True)
_EVENTS: dict[str, Any] = {
    "rate": [0.5, 0.3, 0.2, 0.1, 0.05],
    "loss": [0, 10, 22, 45, 90],
    "index": [26, 28, 25, 22, 20],
    "sd": [0, 6, 0, 25, 30],
    "exposure": [200] * 5,
}


def _contracts() -> dict[str, npa.Contract]:
    spread = npa.TabulatedDamage([20, 24, 28], [0.9, 0.4, 0], sd=[0.05, 0.15, 0])
    franchise = npa.Layer(20, 60, 0.7, franchise=True)
    legs = [npa.Ramp(27, 21, 40, on="a"), npa.Ramp(26, 19, 30, on="b")]
    problems: dict[str, tuple[npa.Risk, Any]] = {
        "ramp": (_SITE, _RAMP),
        "fixed exposure, franchise": (
            replace(_SITE, exposure=npa.Fixed(100), terms=franchise),
            _STEPS,
        ),
        "gate": (
            replace(_SITE, vulnerability=npa.FrostDamage(), terms=franchise),
            npa.Continuous(0.1, 120, capped_at_loss=True),
        ),
        "tied exposure": (replace(_SITE, exposure=npa.Lognormal(100, 0.4, rho=-0.4)), _RAMP),
        "uncertain damage": (replace(_SITE, vulnerability=spread), _STEPS),
        "proxy": (replace(_SITE, index=_STATIONS["a"]), _RAMP),
        "two stations": (
            replace(_SITE, index=_STATIONS),
            npa.MultiTrigger(legs, capped_at_loss=True),
        ),
    }
    return {name: npa.Contract(*problem) for name, problem in problems.items()}


def cases(*, quick: bool) -> Iterator[Case]:
    """The quick table has a few figures of each contract, and no books."""
    contracts = _contracts()
    for name, contract in contracts.items():
        is_brief = quick or len(contract.design.readings) > 1
        rows = list(brief_rows(contract) if is_brief else figures.contract_rows(contract))
        if not quick or name == "ramp":
            rows += buyer_rows(contract, mean_exposure=100)
        yield Case(f"capped: {name}", mirror(contract), rows, [contract])

    cover = npa.calibrate(npa.EventTable(**_EVENTS, terms=_SITE.terms), replace(_STEPS, scale=None))
    table: Any = simulator.EventTable(**_EVENTS, terms=mirror(_SITE.terms))
    twin = simulator.Contract(table, mirror(cover.design))
    rows = [*figures.contract_rows(cover), neutral_row()]
    yield Case("capped: events with sd", twin, rows, [cover])
    if quick:
        return
    year = npa.Compound(cover, rtol=1e-3)
    yield Case(
        "capped: a year", simulator.Compound(twin), list(figures.headline_rows(year)), [year]
    )
    members = {
        name: replace(contracts[name], risk=replace(contracts[name].risk, rtol=1e-9))
        for name in ("ramp", "fixed exposure, franchise", "proxy")
    }
    book = npa.Portfolio(members, npa.GaussianCopula(0.4), rtol=1e-3)
    yield Case("capped: a portfolio", mirror(book), list(figures.headline_rows(book)), [book])
