"""`verify`: from an engine's table to the verdict on it."""

from collections.abc import Mapping
from typing import Any, Literal

from natpar_analytic._analysis.verification.checks import check_years
from natpar_analytic._analysis.verification.result import Verification
from natpar_analytic._contracts.subject import Subject
from natpar_analytic._warn import warn_of_data


def verify(
    subject: Subject,
    table: Any,
    *,
    periods: int | None = None,
    alpha: float = 0.01,
    columns: Mapping[str, str | None] | None = None,
    samples: int | None = None,
    summary: int | None = None,
    rounding: float | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Verification:
    """Test a simulation engine's output against the exact distributions of a model.

    Each amount is tested by its mean, its chance of being above zero, its chances of exceeding
    return levels, its whole exceedance curve and its tail mean. The checks share ``alpha`` equally.

    Parameters
    ----------
    subject : Risk, EventTable, Contract, Portfolio or Compound
        What was simulated. An event table stands for its years, as in `Compound`. Under terms on
        the year, rows of events are read as before them, and rows of whole years as after them.
    table : DataFrame, mapping of arrays, or path
        A table, or a CSV, Parquet or Excel file, with any of the columns ``loss``, ``indemnity``
        and ``payout``. Each row is a year, unless there is a ``year`` column. There may also be
        ``event``, ``sample`` and ``weight``. An Oasis sample period loss table is recognised by its
        header.
    periods : int, optional
        The number of simulated years, if the table leaves out the empty ones.
    alpha : float, default 0.01
        The greatest chance that a correct simulation fails, over all checks together.
    columns : mapping, optional
        The table's own names, as in ``{"indemnity": "GrossLoss"}``.
    samples : int, optional
        The number of samples of each period, if the table does not show it.
    summary : int, optional
        The SummaryId to read, if there are several.
    rounding : float, optional
        The step to which amounts were rounded, such as 1000, or 0 for none. By default it is read
        off each column.
    decimal : {".", ","}, optional
        The decimal mark, where a file's numbers leave it in doubt.
    sheet : str, optional
        The sheet of a workbook.
    encoding : str, optional
        The encoding of a text file that is not Unicode.

    Returns
    -------
    Verification
        The verdict, each check, and the curves. It is true if every check passed.

    Raises
    ------
    InputError
        If the table cannot be read as simulated years, or has payouts where there is no design.

    Warns
    -----
    DataWarning
        If anything in the table puts its figures in doubt, such as rounded weights or an event that
        stands twice in a year.

    Examples
    --------
    >>> from natpar_analytic import Empirical, Fixed, PowerDamage, Risk
    >>> risk = Risk(Empirical([0, 1], [0.9, 0.1]), PowerDamage(0, 1, 1), Fixed(100))
    >>> [verify(risk, {"loss": [100] * hits}, periods=1000).passed for hits in (110, 150)]
    [True, False]
    """
    from natpar_analytic._io.losses import read_years  # it loads pandas

    years = read_years(
        table,
        periods=periods,
        samples=samples,
        columns=columns,
        summary=summary,
        rounding=rounding,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
    )
    warn_of_data(years.warnings)
    return check_years(subject, years, alpha)
