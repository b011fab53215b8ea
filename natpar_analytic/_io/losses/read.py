"""An engine's output as simulated years."""

from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._analysis.verification.years import Years
from natpar_analytic._errors import InputError, Option
from natpar_analytic._io.losses.columns import Codes, first_cell
from natpar_analytic._io.losses.meaning import check_rows
from natpar_analytic._io.losses.oasis import SPLT
from natpar_analytic._io.losses.roles import AMOUNTS, Roles, column_option, open_table
from natpar_analytic._io.losses.rounding import SAME, PeriodWeights, amount_error, probabilities
from natpar_analytic._io.losses.rows import LossRows, count_option
from natpar_analytic._io.tables import DecimalMark, Table
from natpar_analytic._model import checks
from natpar_analytic._numerics.arrays import Floats
from natpar_analytic._words import unused_note

MAX_YEARS = 100_000_000  # listed periods times samples; each amount then takes 800 MB
_MAX_COUNT = 10**11  # the exact distributions of a portfolio reach no further into the tail

_CHUNK = 1 << 20  # rows whose differences are held at once


def read_years(
    table: Any,
    *,
    periods: int | None = None,
    samples: int | None = None,
    columns: Mapping[str, str | None] | None = None,
    summary: int | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    rounding: float | None = None,
) -> Years:
    """Reduce a loss table to what happened in each year. `docs/tables.md` gives the rules.

    Parameters
    ----------
    table : object
        A DataFrame, a mapping of arrays, or the path of a CSV, Parquet or Excel file.
    periods : int, optional
        The number of simulated periods, with the empty ones that the table leaves out.
    samples : int, optional
        The number of samples of each period.
    columns : mapping, optional
        The table's name for each role, where it differs. None leaves a role unfilled.
    summary : int, optional
        The SummaryId to read, if there are several.
    decimal : {".", ","}, optional
        The decimal mark, where the numbers leave it in doubt.
    sheet : str, optional
        The sheet of a workbook, if several hold such a table.
    encoding : str, optional
        The encoding of a text file that is not Unicode.
    rounding : float, optional
        The step to which each amount was rounded, in place of the one that it shows.
    """
    periods, samples = _whole("periods", periods, 1), _whole("samples", samples, 1)
    if rounding is not None:
        rounding = checks.number("rounding", rounding, at_least=0)
    summary = _whole("summary", summary, 0)
    opened, roles, oasis = open_table(table, columns, sheet, encoding)
    _check_options(opened.source, roles, samples, summary)
    if oasis == SPLT and periods is None:
        raise InputError(
            f"{opened.source}: an Oasis SPLT leaves out the periods without loss, and does not say "
            "how many there are; give the model's number of periods as " + Option("periods")
        )
    held = {} if opened.above else _held_text(table)  # a row of units would shift them
    values = _numbers(opened, roles, decimal, numbered=roles.get("event") not in held)
    rows = LossRows(opened, roles, values, oasis, list(opened.notes), held=held)
    rows.notes += unused_note(rows.unused)
    if "summary" in roles:
        rows.choose_summary(summary)
    if rows.splt and "sample" in roles:
        rows.drop_statistics()
    return _years(rows, periods, samples, rounding)


def _held_text(table: Any) -> dict[str, Any]:
    """The columns of a DataFrame or a mapping that are not stored as numbers."""
    columns = table.items() if hasattr(table, "columns") or isinstance(table, Mapping) else ()
    return {
        str(name).strip(): column
        for name, column in columns
        if getattr(column, "dtype", np.dtype(float)).kind in "OUT"
    }


def _numbers(
    table: Table, roles: Roles, decimal: DecimalMark | None, *, numbered: bool
) -> dict[str, NDArray[Any]]:
    """The columns in one pass. Events may have any names, and are in it only if numbered."""
    if numbered and "event" in roles and "year" in roles:
        first = first_cell(table, roles["event"])
        if not isinstance(first, str) or first.isdigit():
            with suppress(InputError):
                return table.arrays(roles, decimal=decimal)
    needed = {role: name for role, name in roles.items() if role != "event"}
    return table.arrays(needed, decimal=decimal)


def _whole(name: str, value: Any, least: int) -> int | None:
    """An optional count, which may be given as a float or a NumPy number."""
    if value is None:
        return None
    number: Any = value if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if not least <= number <= _MAX_COUNT or number != int(number):
        allowed = f"a whole number from {least} to {_MAX_COUNT:,}"
        raise checks.refusal(name, f"must be {allowed}, not {value!r}")
    return int(number)


def _check_options(source: str, roles: Roles, samples: int | None, summary: int | None) -> None:
    """Refuse an option or a column that needs another column, which the table lacks."""
    if summary is not None and "summary" not in roles:
        problem = Option("summary") + f" is {summary}, but there is no SummaryId column"
    elif samples not in (None, 1) and "sample" not in roles:
        problem = Option("samples") + f" is {samples}, but there is no sample column"
    elif "sample" in roles and "year" not in roles:
        remedy = "if each sample is a year, say so with " + column_option("year", roles["sample"])
        problem = "there is a sample column but no year column; " + remedy
    else:
        return
    raise InputError(problem, place=source)


def _years(rows: LossRows, periods: int | None, samples: int | None, step: float | None) -> Years:
    """Check the rows, and sum them into arrays of the shape (listed periods, samples).

    `step` is the rounding that the user gave, if any.
    """
    source, notes, counted = rows.table.source, rows.notes, periods is not None
    amounts = rows.amounts = {
        name: rows.nonnegative(name) for name in AMOUNTS if name in rows.roles
    }
    moved = {
        name: amount_error(name, values, notes, splt=rows.splt) if step is None else step / 2
        for name, values in amounts.items()
    }
    ranks, listed = None, len(next(iter(amounts.values())))
    last = listed
    if "year" in rows.roles:
        last = int(rows.values["year"].max())
        ranks, listed, periods = rows.periods(periods)
    elif (periods := periods or listed) < listed:
        problem = f"with no year column each of the {listed:,} rows is a year, which is more than "
        remedy = "; name the year column, as in " + column_option("year", "Yr")
        raise InputError(problem + count_option("periods", periods) + remedy, place=source)
    else:
        notes.append("There is no year column, so each row is taken as a year.")
    if periods > listed:
        notes.append(f"{periods - listed:,} of the {periods:,} periods have no row, and no loss.")
    weights = PeriodWeights(None, "")
    if "weight" in rows.roles:
        place, given = f'{source}, column "{rows.roles["weight"]}"', _weights(rows, ranks, listed)
        weights = probabilities(place, given, periods, splt=rows.splt, counted=counted, last=last)
        notes.append(weights.note)
    if ranks is None:
        check_rows(rows, None, periods, 1)
        totals = {name: np.asarray(values, float)[:, None] for name, values in amounts.items()}
        largest, most_rows = dict[str, Floats](), 1
    else:
        cells, shape = _cells(rows, ranks, listed, samples)
        most_rows = int(np.bincount(cells).max())
        check_rows(rows, cells, periods, most_rows)
        totals, largest = _by_year(rows, cells, shape, most_rows)
    if not all(np.isfinite(total.max()) for total in totals.values()):
        raise InputError(f"{source}: a year's total is too large to hold; use a larger unit")
    of_weights = weights.warning, weights.rounding_warning(totals, relative=listed == periods)
    grave = (*rows.warnings, *filter(None, of_weights))
    told = (*grave, *notes)
    return Years(totals, periods, largest, weights.values, moved, most_rows, told, grave)


def _cells(
    rows: LossRows, ranks: Codes, listed: int, samples: int | None
) -> tuple[Codes, tuple[int, int]]:
    """The year of each row, as its place in an array of periods by samples; and that shape."""
    if "sample" not in rows.roles:
        return ranks, (listed, 1)
    ids, samples = rows.samples(samples)
    if listed * samples > MAX_YEARS:
        raise InputError(
            f"{rows.table.source}: {listed:,} periods of {samples:,} samples are more than the "
            f"limit of {MAX_YEARS:,} years; samples must be numbered from 1 within each period"
        )
    ranks *= samples
    ranks += ids
    return ranks, (listed, samples)


def _weights(rows: LossRows, ranks: Codes | None, listed: int) -> Floats:
    """The weight of each listed period."""
    weights = given = rows.nonnegative("weight").astype(float)
    if ranks is not None:
        weights = np.empty(listed)
        weights[ranks[::-1]] = given[::-1]  # the last to be assigned, a period's first, stays
        agree = np.abs(weights[ranks] - given) <= SAME * given
        problem = "differs from another row of its period, which has one weight"
        rows.require("weight", agree, problem)
    return weights


def _by_year(
    rows: LossRows, cells: Codes, shape: tuple[int, int], most_rows: int
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The total and the largest row of each year. This empties `rows.amounts`, to free memory.

    `cells` and each amount have the shape (rows,). `cells` is each row's position in a
    flat array of the given `shape`, (listed periods, samples), which each result has. `most_rows`
    is the most that any year has.
    """
    totals, largest, size = {}, {}, shape[0] * shape[1]
    amounts, events = rows.amounts, "event" in rows.roles or most_rows > 1
    if events and amounts.keys() >= {"indemnity", "payout"}:
        short, over = np.zeros(size), np.zeros(size)
        for start in range(0, len(cells), _CHUNK):
            part = slice(start, start + _CHUNK)
            basis = np.subtract(amounts["indemnity"][part], amounts["payout"][part], dtype=float)
            np.maximum.at(short, cells[part], basis)
            np.maximum.at(over, cells[part], 0 - basis)
        largest = {"shortfall": short.reshape(shape), "worst_overpayment": over.reshape(shape)}
    for name in list(amounts):
        values = np.asarray(amounts.pop(name), float)
        totals[name] = np.bincount(cells, values, size).astype(float, copy=False).reshape(shape)
        if most_rows > 1:
            largest[name] = np.zeros(shape)
            np.maximum.at(largest[name].ravel(), cells, values)
        elif events:
            largest[name] = totals[name]
    return totals, largest
