"""Levels that are given as a `Quantile`, against the simulated loss or reading.

A twin copies the number that the package has found, so no other row can tell if it is wrong.
"""

from typing import Any

from scipy import stats

import natpar_analytic as npa
from validation import simulator
from validation.formulas.rows import Case, Row, level
from validation.simulator import mirror

_FROST = stats.norm(25.5, 2.6), npa.FrostDamage(), npa.Lognormal(100, 0.6)
_DRY_WEEKS = stats.poisson(4), npa.PowerDamage(3, 10, 0.7), npa.Gamma(100, 0.4)
_UNCERTAIN = stats.gumbel_r(1, 0.6), npa.TabulatedDamage([1, 3, 5], [0, 0.4, 1], 0.2), npa.Fixed(80)
_EVENTS: dict[str, Any] = {"rate": [0.5, 0.27, 0.15, 0.08], "loss": [0, 12, 45, 130]}
_PRESSURES = [995, 975, 980, 950]

# For each discrete index, these lie a little above a step of its distribution function.
_HIGH, _LOW = 0.8, 0.11


def cases() -> list[Case]:
    """An attachment, and triggers on each reading, for each kind of risk."""
    terms = npa.Layer(npa.Quantile(_HIGH))
    station = npa.Proxy(stats.norm(27, 2.4), 0.8)
    risks = {
        "frost": npa.Risk(*_FROST, terms),
        "frost at a station": npa.Risk(*_FROST, terms, index=station),
        "dry weeks": npa.Risk(*_DRY_WEEKS, terms),
        "uncertain damage": npa.Risk(*_UNCERTAIN, terms),
    }
    found = [
        Case(f"quantiles, {name}", mirror(risk), [_attachment(risk), *_triggers(risk)], [risk])
        for name, risk in risks.items()
    ]
    table = npa.EventTable(**_EVENTS, index=_PRESSURES, terms=terms)
    twin = simulator.EventTable(**_EVENTS, index=_PRESSURES)
    rows = [_attachment(table), _trigger(table, "index", _LOW, below=True)]
    return [*found, Case("quantiles, event table", twin, rows, [table])]


def _attachment(risk: Any) -> Row:
    exact = npa.Estimate(risk.terms.attachment, 0.0)
    return Row(f"attachment at Quantile({_HIGH})", "Quantile", exact, level("loss", _HIGH))


def _triggers(risk: npa.Risk) -> list[Row]:
    falls = isinstance(risk.vulnerability, npa.FrostDamage)
    on_index = _trigger(risk, "index", _LOW if falls else _HIGH, below=falls)
    return [on_index, _trigger(risk, "damage", _HIGH, below=False)]


def _trigger(risk: npa.Risk, on: Any, p: float, below: bool) -> Row:
    design: Any = npa.Contract(risk, npa.Binary(npa.Quantile(p), 10, on=on, below=below)).design
    exact = npa.Estimate(design.trigger, 0.0)
    return Row(f"trigger on {on} at Quantile({p})", "Quantile", exact, level(f"readings.{on}", p))
