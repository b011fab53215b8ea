"""Whether the rows of a loss table are what a sum by year takes them for.

What cannot be simulated years is refused. What may be, but is suspect, is read with a warning.
"""

import re
from collections.abc import Mapping

import numpy as np

from natpar_analytic._contracts.event_names import first_summary
from natpar_analytic._errors import InputError
from natpar_analytic._io.losses import columns as c
from natpar_analytic._io.losses.oasis import GIVE_SPLT, OasisTable, period_column, refusal
from natpar_analytic._io.losses.roles import column_option, curve_error
from natpar_analytic._io.losses.rows import LossRows
from natpar_analytic._numerics.arrays import Floats

# Plotting positions such as k/(n + 1) and (k - 1/2)/n are within one rank of k/n.
_RANKS = 1
_PERCENT = 100
_ROUNDED = 0.01  # how far, relatively, rounding may have moved a chance or a sum of chances
_VERSION_LABEL = re.compile(r"(gross|net|groundup|gul?|insured|analytical|sampled?)(loss)?")
_MANY_ROWS = 30  # fewer cannot show that a column was drawn at random
_UNIFORM = 2  # 999 in 1,000 uniform samples have a Kolmogorov distance below this over √n
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, and about 2⁶⁴ over the golden ratio


def check_rows(rows: LossRows, cells: c.Codes | None, periods: int, most_rows: int) -> None:
    """Check the rows against the columns that have no role.

    `cells` numbers the year of each row, and is None if each row is taken as a year.
    `most_rows` is the most that any year has.
    """
    if rows.oasis:
        _check_oasis(rows, rows.oasis)
    for name in c.named(rows.unused, c.VERSION):
        # A column of fractions, such as a test statistic, measures something.
        if len((found := rows.column(name)).values) > 1 and _fractions(found) is None:
            raise _versions(rows, name, found)
    if cells is None or most_rows > 1:
        _check_summaries(rows, cells)
    if cells is None:
        _check_as_years(rows, periods)
    elif most_rows > 1:
        _check_as_events(rows, cells)
    else:
        for name in c.named(rows.unused, c.PROBABILITY):
            chances = rows.column(name).numbers()
            if chances is not None and np.ptp(chances) and chances.sum() < 1 + _ROUNDED:
                rows.warnings.append(
                    f'Every year is taken as equally likely, and the column "{name}" is not used.'
                )


def _fractions(found: c.Labels) -> Floats | None:
    """A column's numbers, unless it holds words or whole numbers only."""
    values = found.numbers()
    return values if values is not None and (values % 1).any() else None


def _check_oasis(rows: LossRows, oasis: OasisTable) -> None:
    """An Oasis table must be summed by its period, and hold one figure for each event."""
    period, year = period_column(rows.table.names), rows.roles.get("year")
    if period and year and period != year:
        ours, theirs = rows.column(year).codes, rows.column(period).codes
        if not c.count(ours) == c.count(theirs) == c.count(c.groups(ours, theirs)):
            raise refusal(
                rows.table.source,
                oasis,
                f'its years are numbered by "{period}", and not by "{year}"',
            )
    for name in c.named(rows.unused, c.TYPE, c.SAMPLE):
        # Oasis's types are numbers. A column of words is the user's own.
        if len((found := rows.column(name)).values) > 1 and found.numbers() is not None:
            raise _versions(rows, name, found)
    means = c.named(rows.roles.values(), re.compile("mean(loss)?"))
    if means or c.named(rows.unused, c.SAMPLE):
        rows.warnings.append(
            f"This is Oasis's {oasis.name}, read with one figure for each event. If that is "
            "its mean, the spread and the tail of the years lack the uncertainty of the damage."
        )


def _versions(rows: LossRows, name: str, found: c.Labels) -> InputError:
    """The error for a column under each of whose labels the same losses are listed again."""
    problem = f'its column "{name}" holds {found}, which are versions of the same losses'
    if rows.oasis:
        remedy = "" if rows.splt else f"; {GIVE_SPLT}"
    elif c.named([name], c.SAMPLE):
        remedy = "; if they are samples, say so with " + column_option("sample", name)
    elif c.named([name], c.CURVE, c.PROBABILITY, c.RATE):
        return curve_error(rows.table.source, name)
    else:
        remedy = "; keep the rows of one"
    return refusal(rows.table.source, rows.oasis, f"{problem}, and cannot be added" + remedy)


def _check_summaries(rows: LossRows, cells: c.Codes | None) -> None:
    """The reader of files finds a row of totals by its layout. Typed columns have only labels."""
    if "from 0" not in rows.table.row_name:
        return
    for name in filter(None, [rows.roles.get("event"), *rows.unused]):
        if name not in rows.held and not isinstance(c.first_cell(rows.table, name), str):
            continue
        found = rows.column(name)
        if (place := first_summary(found.values)) is None or len(found.values) == 1:
            continue
        marked = np.flatnonzero(found.codes == place)
        # A summary stands once in the table, or once in each year.
        yearly = cells is not None and np.array_equal(np.sort(cells[marked]), np.unique(cells))
        if len(marked) == 1 or yearly or name == rows.roles.get("event"):
            problem = "looks like the label of a summary row; remove the row"
            raise rows.refuse(name, int(marked[0]), problem)
        rows.warnings.append(
            f'The {len(marked):,} rows with "{found.values[place]}" in "{name}" count like the '
            "others. If they are summaries, remove them."
        )


def _check_as_years(rows: LossRows, periods: int) -> None:
    """A table with no year column."""
    taken = "With no year column, each row is taken as an equally likely year"
    weight, events = rows.roles.get("weight", ""), c.named([rows.roles.get("event", "")], c.EVENT)
    for name in c.named([*rows.unused, weight], c.RATE):
        rates = _fractions(rows.column(name))
        # Whole numbers are counts, and weights that sum to 1 are probabilities.
        if rates is None or (name == weight and abs(rates.sum() - 1) < _ROUNDED):
            continue
        if events or name == weight or len(rates) < _MANY_ROWS or rates.sum() < 1:
            raise InputError(
                f'{rows.table.source}: with a column "{name}" and no years, a row is an event with '
                "its rate, and not a simulated year; an event loss table is read by EventTable, "
                "or as a scenario's events"
            )
        rows.warnings.append(f'{taken}. That is wrong if "{name}" makes them events with rates.')
    for name in c.named(rows.unused, c.CURVE, c.PROBABILITY):
        found = rows.column(name)
        if (values := found.numbers()) is None:
            curve = len(found.values) == len(found.codes) or _stacked(found)
        else:
            if c.named([name], c.RETURN_PERIOD):
                values = 1 / np.maximum(values, 1)
            elif values.max() > _PERCENT:  # money, such as the year's largest loss under "OEP"
                continue
            elif values.max() > 1:
                values = values / _PERCENT
            if np.allclose(values * periods, 1, rtol=_ROUNDED):
                continue
            shares = c.named([name], c.PROBABILITY) and values.sum() < 1 + _ROUNDED
            curve = bool(shares) or _stacked(found) or _in_order(values, rows.amounts)
            curve = curve and not _of_years(values, periods)
        if curve:
            raise curve_error(rows.table.source, name)
        rows.warnings.append(f'{taken}. That is wrong if "{name}" makes them points of a curve.')
    year_like = re.compile(r".*(year|yr|season)(id|no|num|number)?|.*period(id|no)?")
    for name in c.named(rows.unused, c.MAYBE_VERSION, year_like):
        found = rows.column(name)
        if 1 < len(found.values) < len(found.codes):
            rows.warnings.append(f'{taken}, though rows share a "{name}", which holds {found}.')
    if events:
        rows.warnings.append(f'{taken}, though the column "{events[0]}" makes it an event.')


def _stacked(found: c.Labels) -> bool:
    """Whether the same points come several times over, as those of a few curves do."""
    counts = np.bincount(found.codes)
    return bool(1 < counts.min() == counts.max() <= len(counts))


def _in_order(chances: Floats, amounts: Mapping[str, Floats]) -> bool:
    """Whether the chances run one way down the table, and some amount does too."""
    steps = np.diff(chances)
    losses = (np.diff(values) for values in amounts.values())
    ordered = np.all(steps > 0) or np.all(steps < 0)
    return bool(ordered and any(np.all(rises >= 0) or np.all(rises <= 0) for rises in losses))


def _of_years(chances: Floats, periods: int) -> bool:
    """Whether the chances rank the worst of `periods` years, or are a uniform draw for each."""
    ranks = np.arange(1, len(chances) + 1)
    tolerance = _RANKS + ranks * _ROUNDED  # and they may have been rounded
    if len(chances) == periods >= _MANY_ROWS:
        tolerance += _UNIFORM * np.sqrt(periods)
    ends = np.sort(chances), np.sort(1 - chances)
    return any(np.all(np.abs(end * periods - ranks) <= tolerance) for end in ends)


def _check_as_events(rows: LossRows, cells: c.Codes) -> None:
    """A table in which some year has several rows, which are about to be added."""
    event = rows.roles.get("event")
    if event and not _may_repeat(rows, cells):
        return
    kinds = c.SAMPLE, c.CURVE, c.PROBABILITY, c.RATE, c.MAYBE_VERSION
    suspects = c.named(rows.unused, *kinds)
    if not (event or suspects):
        return
    apart = [event, *c.named(rows.unused, c.WHEN)] if event else c.named(rows.unused, c.WHEN)
    same = c.groups(cells, *(rows.column(name).codes for name in apart))
    for name in suspects:
        found = rows.column(name)
        crossed, grid = c.crossing(same, found)
        if not crossed:
            continue
        # Perils may each number their events from 1, so here only the labels can make it sure.
        sure = not c.named([name], c.MAYBE_VERSION) or (event and _names_versions(name, found))
        if rows.oasis or c.named([name], c.SAMPLE) or (grid and sure):
            raise _versions(rows, name, found)
        rows.warnings.append(
            f'Rows of one year that differ in "{name}" are added. It holds {found}: if these are '
            "versions of the same losses, the totals are too high."
        )
    if event and (extra := len(same) - c.count(same)):
        again = np.ones(len(same), dtype=bool)
        again[np.unique(same, return_index=True)[1]] = False
        found = rows.column(event)
        rows.warnings.append(
            f"The year and the {event} of an earlier row come again in {extra:,} of the "
            f'{len(same):,} rows, first for "{found.values[found.codes[again.argmax()]]}". Each '
            "counts as an occurrence of its own. If they are copies, the totals are too high; if "
            "they are parts of one loss, the largest loss of the year is too low."
        )


def _names_versions(name: str, found: c.Labels) -> bool:
    """Whether a column has Oasis's numbered types, or labels such as gross and net."""
    numbered = c.named([name], c.TYPE) and found.numbers() is not None
    return bool(numbered or c.named(map(str, found.values), _VERSION_LABEL))


def _may_repeat(rows: LossRows, cells: c.Codes) -> bool:
    """False if no event is twice in one year. One sort of a hash clears most tables.

    Each row's year and event are mixed into one 64-bit number. Equal pairs give equal numbers, so a
    chance collision costs only the time of the exact check.
    """
    ids, name = rows.values.pop("event", None), rows.roles["event"]
    if ids is None and rows.kept is None and name not in rows.held:
        ids = c.fingerprints(rows.table, name)
    ids = rows.column(name).codes if ids is None else ids
    mixed = cells.astype(np.uint64)
    mixed *= _MIXER
    mixed += np.asarray(ids, float).view(np.uint64)
    return c.any_repeat(mixed)
