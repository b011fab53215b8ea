"""What ORD's tables say of one amount, and their rows.

The exceedance probability table (EPT) has the occurrence curve (OEP), of the largest loss in a
year, and the aggregate curve (AEP), of the year's total. The average loss table (ALT) has the mean
and the standard deviation.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from natpar_analytic._io.output import to_csv
from natpar_analytic._numerics.arrays import Floats

AMOUNTS = ("loss", "indemnity", "payout", "shortfall", "overpayment")
# ORD's OEP is the largest amount of any one event, which the paper's overpayment is not.
LARGEST = {"overpayment": "worst_overpayment"}
RETURN_PERIODS = (1000, 500, 250, 200, 100, 50, 20, 10)

# EPCalc and SampleType for the whole law of the loss. 1 would mean each event at its mean damage.
_FULL_UNCERTAINTY = 2
_OEP, _AEP = 1, 3  # EPType; the TVaR of each has the next code


class EpCurve(NamedTuple):
    """Return levels, the mean loss beyond each, and the largest numerical error of either."""

    return_periods: Floats
    levels: Floats
    tvars: Floats
    error: float


class Summary(NamedTuple):
    """One amount. `occurrence` is None if only the years' totals are known."""

    amount: str
    mean: float
    mean_error: float
    sd: float
    occurrence: EpCurve | None
    aggregate: EpCurve
    scope: str = ""
    design: str = ""


class OrdRows(NamedTuple):
    """A table as plain rows."""

    header: Sequence[str]
    rows: list[tuple[object, ...]]


def by_amount(summaries: Iterable[Summary]) -> dict[int, Summary]:
    """One subject's summaries, numbered so that its exact and simulated tables can be joined."""
    return {AMOUNTS.index(each.amount) + 1: each for each in summaries}


def sheets(summaries: dict[int, Summary]) -> dict[str, OrdRows]:
    """The EPT and the ALT, with ORD's columns alone, and a third table for all else."""
    ept = OrdRows(("SummaryId", "EPCalc", "EPType", "ReturnPeriod", "Loss"), [])
    alt = OrdRows(("SummaryId", "SampleType", "MeanLoss", "SDLoss"), [])
    info = OrdRows(("SummaryId", "scope", "design", "amount", "mean_error", "ept_error"), [])
    for number, each in summaries.items():
        both = {_OEP: each.occurrence, _AEP: each.aggregate}
        curves = {code: curve for code, curve in both.items() if curve is not None}
        for code, curve in curves.items():
            for kind, losses in enumerate((curve.levels, curve.tvars), code):
                points = zip(curve.return_periods.tolist(), losses.tolist(), strict=True)
                ept.rows.extend((number, _FULL_UNCERTAINTY, kind, *point) for point in points)
        alt.rows.append((number, _FULL_UNCERTAINTY, each.mean, each.sd))
        worst = max(curve.error for curve in curves.values())
        info.rows.append((number, each.scope, each.design, each.amount, each.mean_error, worst))
    return {"ept": ept, "alt": alt, "summary": info}


def ord_files(prefix: str, summaries: dict[int, Summary]) -> dict[str, str]:
    """The name and the text of each table's CSV file."""
    return {f"{prefix}_{name}.csv": to_csv(*sheet) for name, sheet in sheets(summaries).items()}
