"""Several families fitted to one record and ranked by AIC, for ``natpar fit``."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.fit import fit_hazard
from natpar_analytic._fitting.result import HazardFit
from natpar_analytic._io.scenario.records import Record
from natpar_analytic._model.families import FAMILIES
from natpar_analytic._run.fit_findings import FitSummary


@dataclass(frozen=True)
class Comparison:
    """The fits to one record, best first, and why each other family has none."""

    title: str
    record: Record
    fits: Sequence[FitSummary]
    refused: Mapping[str, str]


def compare(
    title: str, record: Record, families: Sequence[str], summary: Callable[[HazardFit], FitSummary]
) -> Comparison:
    """Fit these families, or else every one whose AIC can be set beside the record's own."""
    events = record.family == "gpd"
    usual = [name for name in FAMILIES if (name == "gpd") == events]
    fits, refused = [], {}
    for family in dict.fromkeys(families or usual):
        try:
            fits.append(fit_hazard(record.values, family, **record.options))
        except InputError as error:
            refused[family] = str(error).removeprefix("fit_hazard: ")
    if not fits or (not families and [fit.family for fit in fits] == ["empirical"]):
        raise InputError(f"{title}: {next(iter(refused.values()))}")
    fits.sort(key=lambda fit: math.inf if math.isnan(fit.aic) else fit.aic)
    return Comparison(title, record, [summary(fit) for fit in fits], refused)
