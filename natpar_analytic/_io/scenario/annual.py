"""A scenario's terms on the year, and its levels that are given as return periods.

Both need the number of events in a year, which is a key of the risk and not of their own tables.
"""

from dataclasses import replace
from typing import Any

from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._model.design import Design
from natpar_analytic._model.quantile import ByChance, ReturnPeriod
from natpar_analytic._model.reinstatements import Reinstatements
from natpar_analytic._model.terms import Layer

AnnualTerms = Layer | Reinstatements

INDEMNITY_TERMS, PAYOUT_TERMS = ANNUAL_KEYS = "indemnity_terms", "payout_terms"

_KINDS: dict[str, type[AnnualTerms]] = {"layer": Layer, "reinstatements": Reinstatements}


def read_annual(entry: Entry, *keys: str) -> dict[str, AnnualTerms]:
    """Those of these terms on the year that a table has. Each is a layer, unless it has a kind."""
    found: dict[str, Any] = {}
    for key in keys:
        if key in entry.values:
            table = entry.child(key)
            if "kind" not in table.values:
                table.forbid(["count", "rate"], 'it needs kind = "reinstatements" beside it')
                table.forbid(["deductible"], "a layer's deductible is its attachment")
                table = replace(table, values={"kind": "layer", **table.values})
            found[key] = table.block(_KINDS)
    return found


def per_year(level: Any, frequency: Any) -> Any:
    """A level of one event. If it is a return period, it now counts years of so many events."""
    if frequency is None or not isinstance(level, ReturnPeriod):
        return level
    return ReturnPeriod(level.years, frequency)


def design_per_year(design: Design, frequency: Any) -> Design:
    """The design with `per_year` applied to each knot; the same object if none changes."""
    levels = design.knot_levels().items()
    changes = {name: new for name, old in levels if (new := per_year(old, frequency)) is not old}
    return design.with_parameters(changes) if changes else design


def require_fixed_attachment(entry: Entry, terms: AnnualTerms | None) -> None:
    """Refuse payout terms that would move with the scale that is calibrated under them."""
    if isinstance(terms, Layer) and isinstance(terms.attachment, ByChance):
        raise entry.error(
            "the scale is open, so the attachment of payout_terms must be an amount: a quantile "
            "or a return period of the payout would move with the scale"
        )
