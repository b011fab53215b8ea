"""Which column of a loss table plays which part.

The roles are the amounts (loss, indemnity and payout), and the year, event, sample, weight and
summary of each row. Each has its usual names, and the user's `columns` comes before those.
"""

from collections.abc import Mapping, Sequence

from natpar_analytic._errors import InputError, Option
from natpar_analytic._io.losses.columns import CURVE, key, named
from natpar_analytic._io.losses.oasis import OasisTable, identify, period_column, require_years
from natpar_analytic._io.tables import NoColumnError, Table, read_table
from natpar_analytic._io.text import suggestion
from natpar_analytic._words import fold, quoted

Roles = dict[str, str]  # the column of each role that a table has
_Chosen = Mapping[str, str | None]  # the columns that the user named; None leaves a role out

MAX_BYTES = 5_000_000_000  # ten million rows of an SPLT take under 1 GB
AMOUNTS = ("loss", "indemnity", "payout")

# The names that each role answers to, as `key` spells them.
_NAMES = {
    **{amount: (amount,) for amount in AMOUNTS},
    "year": ("year", "period", "yearid", "periodid", "periodno"),
    "event": ("event", "eventid", "risk", "riskid"),
    "sample": ("sample", "sampleid"),
    "weight": ("weight", "periodweight", "yearweight", "weighting"),
    "summary": ("summaryid",),
}
_SYNONYMS = {"period": "year", "risk": "event"}


def open_table(
    table: object, columns: _Chosen | None, sheet: str | None, encoding: str | None
) -> tuple[Table, Roles, OasisTable | None]:
    """A table of simulated years, the column of each role, and which of Oasis's it is, if any."""
    mapped = _chosen(columns)
    amounts = [mapped.get(amount) or amount for amount in AMOUNTS]
    try:
        opened = read_table(table, amounts, sheet=sheet, encoding=encoding, max_bytes=MAX_BYTES)
    except NoColumnError as error:
        # Without its amounts a table is refused either way, but its header says more about why.
        _roles(error.source, error.names, mapped, identify(error.names, amounts))
        raise
    oasis = identify(opened.names, amounts)
    return opened, _roles(opened.source, opened.names, mapped, oasis), oasis


def _roles(source: str, header: Sequence[str], mapped: _Chosen, oasis: OasisTable | None) -> Roles:
    """The column of each role, unless the header shows that the rows are not simulated years."""
    try:
        roles = _assign(source, header, mapped, oasis=oasis is not None)
    except InputError:
        # Advice on how to name the columns must not lead on to a table that cannot be read.
        if oasis:
            require_years(source, oasis, header, None)
        raise
    if oasis:
        require_years(source, oasis, header, roles)
    if curves := named((roles[role] for role in roles if role not in AMOUNTS), CURVE):
        raise curve_error(source, curves[0])
    return roles


def curve_error(source: str, name: str) -> InputError:
    """The error for a table whose column `name` shows it to be a curve."""
    return InputError(
        f'{source}: by its column "{name}", a row is a point of a curve or a distribution, and not '
        "a simulated year; give a table with a row for each simulated year, or for each event of "
        "each year"
    )


def column_option(role: str, name: str) -> Option:
    """Advice to give a role to a column."""
    return Option("columns", {role: name}, said=f'columns = {{"{role}": "{name}"}}')


def _chosen(columns: _Chosen | None) -> dict[str, str | None]:
    """The user's `columns`, under the roles' own names."""
    if not isinstance(columns, Mapping | None):
        raise InputError(f'columns must be a mapping such as {{"year": "Yr"}}, not {columns!r}')
    roles: dict[str, str | None] = {}
    for given, name in (columns or {}).items():
        role = _SYNONYMS.get(key(str(given)), key(str(given)))
        if role not in _NAMES:
            raise InputError(
                Option("columns")
                + f': "{given}" is not a role.{suggestion(role, _NAMES)} The roles are '
                f"{', '.join(_NAMES)}, and each maps to the name of a column."
            )
        if role in roles:
            raise InputError(Option("columns") + f": the {role} is given twice")
        roles[role] = None if name is None else str(name)
    return roles


def _assign(source: str, header: Sequence[str], mapped: _Chosen, *, oasis: bool) -> Roles:
    """The column of each role that the table has."""
    listed = f"The columns are {quoted(filter(None, header))}."
    roles = {}
    for role, name in mapped.items():
        if name is None:
            continue
        found = [column for column in header if fold(column) == fold(name)]
        if not found:
            hint = suggestion(name, header)
            raise InputError(f'{source}: no column is named "{name}", for {role}.{hint} {listed}')
        if len(found) > 1:
            raise InputError(f'{source}: {len(found)} columns are named "{name}"; keep one')
        roles[role] = found[0]
    free = [name for name in header if name not in roles.values()]
    period = period_column(header)
    dated = {"year": (key(period),)} if oasis and period else {}
    for role, names in (_NAMES | dated).items():
        found = [] if role in mapped else [name for name in free if key(name) in names]
        # Beside a period, a year is likely part of a date. Beside an event, a risk is part of it.
        found.sort(key=lambda name: key(name).startswith(("year", "risk")))
        if len(found) > 1 and role != "event":
            raise InputError(
                f'{source}: both "{found[0]}" and "{found[1]}" could be the {role}; rename one, '
                "or say which with " + column_option(role, found[0])
            )
        if found:
            roles[role] = found[0]
    if not roles.keys() & AMOUNTS:
        raise InputError(
            f"{source}: no column is named loss, indemnity or payout. {listed} "
            "Say which is which, as in " + column_option("indemnity", "GrossLoss") + "."
        )
    return roles
