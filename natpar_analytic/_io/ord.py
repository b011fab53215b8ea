"""Results as tables of the Open Results Data standard (ORD), with its integer codes.

The exceedance probability table (EPT) has the occurrence curve (OEP), of the largest loss in a
year, and the aggregate curve (AEP), of the year's total. The average loss table (ALT) has the mean
and the standard deviation. `exact` and `simulated` each give a `Summary` of every amount, and
`sheets` lays those out as rows.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from natpar_analytic._analysis.verification.subjects import laws_of
from natpar_analytic._analysis.verification.years import Years
from natpar_analytic._contracts.subject import AGGREGATE, OCCURRENCE, Subject
from natpar_analytic._engine.law import Law
from natpar_analytic._errors import InputError
from natpar_analytic._io.output import to_csv
from natpar_analytic._model import checks
from natpar_analytic._model.notebook import show
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._warn import warn_of_data

if TYPE_CHECKING:
    import pandas as pd
AMOUNTS = ("loss", "indemnity", "payout", "shortfall", "overpayment")
# ORD's OEP is the largest amount of any one event, which the paper's overpayment is not.
LARGEST = {"overpayment": "worst_overpayment"}
RETURN_PERIODS = (1000, 500, 250, 200, 100, 50, 20, 10)

_HEADERS = {
    "ept": ["SummaryId", "EPCalc", "EPType", "ReturnPeriod", "Loss"],
    "alt": ["SummaryId", "SampleType", "MeanLoss", "SDLoss"],
    "summary": ["SummaryId", "scope", "design", "amount", "mean_error", "ept_error"],
}
# EPCalc and SampleType for the whole law of the loss. 1 would mean each event at its mean damage.
_FULL_UNCERTAINTY = 2
_OEP, _AEP = 1, 3  # EPType; the TVaR of each has the next code


# A sum of weights this close to 1/T, relatively, has reached it: the rest is the sum's rounding.
_TIE = 1e-9

# The TVaR takes 1 − 1/T, which loses the digits of a longer return period.
_LONGEST = 1e9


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


def by_amount(summaries: Iterable[Summary]) -> dict[int, Summary]:
    """One subject's summaries, numbered so that its exact and simulated tables can be joined."""
    return {AMOUNTS.index(each.amount) + 1: each for each in summaries}


def sheets(summaries: dict[int, Summary]) -> dict[str, list[tuple[object, ...]]]:
    """The rows of the EPT and the ALT, with ORD's columns alone, and of a table for all else."""
    rows: dict[str, list[tuple[object, ...]]] = {name: [] for name in _HEADERS}
    ept, alt, info = rows.values()
    for number, each in summaries.items():
        both = {_OEP: each.occurrence, _AEP: each.aggregate}
        curves = {code: curve for code, curve in both.items() if curve is not None}
        for code, curve in curves.items():
            for kind, losses in enumerate((curve.levels, curve.tvars), code):
                points = zip(curve.return_periods.tolist(), losses.tolist(), strict=True)
                ept.extend((number, _FULL_UNCERTAINTY, kind, *point) for point in points)
        alt.append((number, _FULL_UNCERTAINTY, each.mean, each.sd))
        worst = max(curve.error for curve in curves.values())
        info.append((number, each.scope, each.design, each.amount, each.mean_error, worst))
    return rows


def ord_files(prefix: str, summaries: dict[int, Summary]) -> dict[str, str]:
    """The name and the text of each table's CSV file."""
    return {
        f"{prefix}_{name}.csv": to_csv(_HEADERS[name], rows)
        for name, rows in sheets(summaries).items()
    }


def exact(
    laws: Mapping[tuple[str, str], Law],
    return_periods: Sequence[float] = RETURN_PERIODS,
) -> Iterator[Summary]:
    """The summary of each amount in `laws`, which are keyed by view and amount.

    At a return period T, the level is the quantile at 1 − 1/T, and the TVaR is the mean of the
    worst 1/T of years.
    """
    years = np.array(return_periods, dtype=float)
    for amount in AMOUNTS:
        if (AGGREGATE, amount) in laws:
            total = laws[AGGREGATE, amount]
            largest = laws.get((OCCURRENCE, LARGEST.get(amount, amount)))
            aggregate = _curve(total, years)
            # With one loss a year, the largest is the total.
            occurrence = aggregate if largest is None else _curve(largest, years)
            mean, error = map(float, total.mean(error=True))
            yield Summary(amount, mean, error, float(total.std()), occurrence, aggregate)


def _curve(law: Law, years: Floats) -> EpCurve:
    """The return levels and the TVaRs of a distribution."""
    levels, tvars = law.return_level(years, error=True), law.tvar(1 - 1 / years, error=True)
    error = float(np.max([levels.error, tvars.error]))
    return EpCurve(years, np.asarray(levels.value), np.asarray(tvars.value), error)


def simulated(years: Years, return_periods: Sequence[float] = RETURN_PERIODS) -> Iterator[Summary]:
    """The summary of each amount that the years hold or imply, by the conventions of Oasis.

    Of N equally likely years, the k-th worst has the return period N/k. Between two years the level
    is linear in the return period. With weights, k is the sum of the weights of the years that are
    as bad or worse.
    """
    sample, wanted = _WeightedYears(years), np.array(return_periods, dtype=float)
    for amount in AMOUNTS:
        if (totals := _totals(years, amount)) is not None:
            largest = years.largest.get(LARGEST.get(amount, amount))
            occurrence = None if largest is None else sample.curve(largest, wanted)
            yield Summary(amount, *sample.moments(totals), occurrence, sample.curve(totals, wanted))


def _totals(years: Years, amount: str) -> Floats | None:
    """Each year's total. A shortfall or an overpayment is that of the two sides' totals."""
    totals, sign = years.totals, {"shortfall": 1, "overpayment": -1}.get(amount)
    if sign and "indemnity" in totals and "payout" in totals:
        return np.maximum(sign * (totals["indemnity"] - totals["payout"]), 0.0)
    return totals.get(amount)


class _WeightedYears:
    """Weights are in units of the average period's, so that equal ones add up without rounding."""

    def __init__(self, years: Years) -> None:
        self._periods, self._samples = years.periods, years.samples
        self._count = years.periods * years.samples
        listed = len(next(iter(years.totals.values())))
        self._weights = np.ones(listed) if years.weights is None else years.weights * years.periods
        self._empty = years.periods - listed
        left = max(years.periods - float(self._weights.sum()), 0.0)
        self._empty_weight = left / self._empty if self._empty else 0.0

    def moments(self, amounts: Floats) -> tuple[float, float, float]:
        """The mean, its standard error, and the standard deviation of a year.

        The samples of a period share its events, so the error counts periods and not years.

        `amounts` has the shape (listed periods, samples). With P periods, of weights w and means x,
        the mean is m = Σwx/P and its error is √(Σw²(x − m)² / (P(P − 1))).
        """
        periods, weights, count = self._periods, self._weights, self._count
        means = amounts.mean(axis=1)
        mean = float(weights @ means) / periods
        between = float(np.sum((weights * (means - mean)) ** 2))
        between += self._empty * (self._empty_weight * mean) ** 2
        squares = float(weights @ np.sum((amounts - mean) ** 2, axis=1))
        squares += self._empty * self._empty_weight * self._samples * mean**2
        error = math.sqrt(between / (periods * (periods - 1))) if periods > 1 else math.nan
        return mean, error, math.sqrt(squares / (count - 1)) if count > 1 else math.nan

    def curve(self, amounts: Floats, return_periods: Floats) -> EpCurve:
        """The curve at those return periods that are no longer than the worst year's."""
        counted = np.flatnonzero((amounts > 0) & (self._weights > 0)[:, None])
        order = counted[np.argsort(-amounts.ravel()[counted], kind="stable")]
        losses, weights = amounts.ravel()[order], self._weights[order // self._samples]
        ranks, sums = np.cumsum(weights), np.cumsum(weights * losses)
        first = ranks[0] if len(ranks) else 1.0
        kept = return_periods[first * (1 - _TIE) <= self._count / return_periods]
        points = [self._point(self._count / years, losses, ranks, sums) for years in kept]
        levels, tvars = np.reshape(points, (-1, 2)).T
        return EpCurve(kept, levels, tvars, math.nan)

    def _point(
        self, rank: float, losses: Floats, ranks: Floats, sums: Floats
    ) -> tuple[float, float]:
        """The level at a rank, and the mean of that level and of the years ranked above it.

        The arrays run from the worst year down: its loss, the running sum of the weights, and that
        of the weighted losses.
        """
        k = int(np.searchsorted(ranks, rank * (1 - _TIE)))
        if k == len(ranks):  # among the years without loss, whose level is 0
            whole = math.ceil(rank * (1 - _TIE))
            return 0.0, sums[-1] / whole if k else 0.0
        if k == 0:
            return losses[0], losses[0]
        # Linear in the return period, which is in proportion to 1 / rank.
        share = max(1 / rank - 1 / ranks[k], 0.0) / (1 / ranks[k - 1] - 1 / ranks[k])
        level = losses[k] + share * (losses[k - 1] - losses[k])
        return level, (sums[k - 1] + (ranks[k] - ranks[k - 1]) * level) / ranks[k]


class OrdTables(NamedTuple):
    """The exceedance probability table, the average loss table, and what each SummaryId is.

    Attributes
    ----------
    ept : pandas.DataFrame
        The columns SummaryId, EPCalc, EPType, ReturnPeriod and Loss.
    alt : pandas.DataFrame
        The columns SummaryId, SampleType, MeanLoss and SDLoss.
    summary : pandas.DataFrame
        The amount of each SummaryId, the error of its mean, and the largest numerical error of its
        curves, which is NaN for a simulation.

    Examples
    --------
    >>> ept, alt, summary = ord_tables({"year": [1, 2], "loss": [10, 30]}, return_periods=[2])
    >>> summary["amount"].tolist(), alt["MeanLoss"].tolist()
    (['loss'], [20.0])
    """

    ept: "pd.DataFrame"
    alt: "pd.DataFrame"
    summary: "pd.DataFrame"

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        show(self, printer)


def ord_tables(
    subject: Any,
    *,
    return_periods: Sequence[float] = RETURN_PERIODS,
    periods: int | None = None,
    columns: Mapping[str, str | None] | None = None,
    samples: int | None = None,
    summary: int | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> OrdTables:
    """The EPT and the ALT of the Open Results Data standard, exact or from a simulation.

    SummaryId 1 is the loss, 2 the indemnity, 3 the payout, 4 the shortfall and 5 the overpayment.
    EPType 1 is the OEP and 3 the AEP; 2 and 4 are their TVaRs. Under terms on the year, the
    AEP and the ALT are after them, and the OEP is before them. The ``summary`` table gives each
    mean's error: numerical if it is exact, and otherwise its standard error, clustered by period.
    A `DataWarning` tells of anything in a simulation's table that may make its figures wrong.

    Parameters
    ----------
    subject : object
        A `Risk`, `Contract`, `Portfolio` or `Compound`, for the exact tables; or a simulation's
        table or its path, as `verify` takes it.
    return_periods : sequence of float
        Those of the EPT. A simulation leaves out any that is longer than it is.
    periods : int, optional
        The number of simulated periods, with the empty ones that the table leaves out.
    columns : mapping, optional
        The table's name for each role, where it differs, as in {"year": "Yr"}.
    samples : int, optional
        The number of samples of each period.
    summary : int, optional
        The SummaryId to read, if the table has several.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers leave it in doubt.
    sheet : str, optional
        The sheet of a workbook, if several hold such a table.
    encoding : str, optional
        The encoding of a text file that is not Unicode.

    Returns
    -------
    OrdTables
        The EPT, the ALT and the summary, each a DataFrame.

    Raises
    ------
    InputError
        If the table's rows are not simulated years or their events, or if a model is given an
        option that is for a table.

    Examples
    --------
    >>> years = {"year": [1, 1, 3], "loss": [10, 20, 10]}
    >>> tables = ord_tables(years, periods=4, return_periods=[4])
    >>> tables.alt["MeanLoss"].tolist(), tables.ept["Loss"].tolist()
    ([10.0], [20.0, 20.0, 30.0, 30.0])
    """
    import pandas as pd

    from natpar_analytic._io.losses import read_years

    given = checks.column("return_periods", return_periods, at_least=1, at_most=_LONGEST)
    years = sorted(set(given), reverse=True)
    counts = {"periods": periods, "samples": samples, "summary": summary}
    reading = {"columns": columns, "decimal": decimal, "sheet": sheet, "encoding": encoding}
    options: dict[str, Any] = {k: v for k, v in (counts | reading).items() if v is not None}
    if not isinstance(subject, Subject):
        table = read_years(subject, **options)
        warn_of_data(table.warnings)
        summaries = simulated(table, years)
    elif options:
        raise InputError(
            f"ord_tables: {next(iter(options))} is not an option for a {type(subject).__name__}; "
            "only a simulation's table takes more than return_periods"
        )
    else:
        summaries = exact(laws_of(subject), years)
    tables = sheets(by_amount(summaries))
    ept, alt, info = (pd.DataFrame(tables[name], columns=_HEADERS[name]) for name in tables)
    return OrdTables(ept, alt, info.drop(columns=["scope", "design"]))
