"""ORD's tables as DataFrames."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from natpar_analytic._analysis.verification.subjects import Subject, laws_of
from natpar_analytic._errors import InputError
from natpar_analytic._io.ord.exact import exact
from natpar_analytic._io.ord.layout import RETURN_PERIODS, by_amount, sheets
from natpar_analytic._io.ord.simulated import simulated
from natpar_analytic._model import checks
from natpar_analytic._model.notebook import show
from natpar_analytic._warn import warn_of_data

if TYPE_CHECKING:
    import pandas as pd

# The TVaR takes 1 − 1/T, which loses the digits of a longer return period.
_LONGEST = 1e9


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
    EPType 1 is the OEP and 3 the AEP; 2 and 4 are their TVaRs. The ``summary`` table gives each
    mean's error: numerical if it is exact, and otherwise its standard error, clustered by period.
    A `DataWarning` tells of anything in a simulation's table that puts its figures in doubt.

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
    ept, alt, info = (
        pd.DataFrame(rows, columns=list(header))
        for header, rows in sheets(by_amount(summaries)).values()
    )
    return OrdTables(ept, alt, info.drop(columns=["scope", "design"]))
