"""Which column of a loss table plays which part.

The roles are the amounts (loss, indemnity and payout), and the year, event, sample, weight and
summary of each row. Each has its usual names, and the user's `columns` comes before those.
"""

from collections.abc import Mapping, Sequence

from natpar_analytic._errors import InputError, Option
from natpar_analytic._io.losses.columns import key
from natpar_analytic._io.losses.oasis import period_column
from natpar_analytic._io.tables.cells import fold
from natpar_analytic._io.text import suggestion
from natpar_analytic._words import quoted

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


def column_option(role: str, name: str) -> Option:
    """Advice to give a role to a column."""
    return Option("columns", {role: name}, said=f'columns = {{"{role}": "{name}"}}')


def count_option(name: str, count: int) -> Option:
    """The number of periods or of samples that the user gave, as a message quotes it."""
    return Option(name, count, said=f"{name} = {count:,}")


def chosen(columns: Mapping[str, str | None] | None) -> dict[str, str | None]:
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


def header_names(mapped: Mapping[str, str | None]) -> list[str]:
    """The names of which a loss table's header must have one."""
    return [mapped.get(amount) or amount for amount in AMOUNTS]


def assign(
    source: str, header: Sequence[str], mapped: Mapping[str, str | None], *, oasis: bool
) -> dict[str, str]:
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
