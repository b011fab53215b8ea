"""A scenario's damage curves, of which a tabulated one may come from a file."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from natpar_analytic._errors import InputError, located
from natpar_analytic._io.scenario.entry import Entry, cached
from natpar_analytic._io.tables import DecimalMark, Table, Where, read_table
from natpar_analytic._io.weather.readings import stated_quantity
from natpar_analytic._model.units import declared_in
from natpar_analytic._model.vulnerability import VULNERABILITIES, TabulatedDamage, Vulnerability
from natpar_analytic._words import listed


@cached
def read_vulnerability(entry: Entry) -> Vulnerability:
    """The curve that a `vulnerability` table describes."""

    def from_file(
        file: str,
        index: str,
        damage: str,
        sd: str | None = None,
        where: Where | None = None,
        percent: bool = False,
        decimal: DecimalMark | None = None,
        accept: Sequence[float] | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
    ) -> TabulatedDamage:
        table = read_table(entry.beside(file), damage, sheet=sheet, encoding=encoding).where(where)
        table, notes = _without_blanks(table, index, damage)
        points = {
            "index": table.numbers(index, decimal=decimal, accept=accept or ()),
            "damage": _ratios(table, damage, decimal, percent),
        }
        _require_one_curve(table, index, points["index"])
        if sd is not None:
            points["sd"] = _spreads(table, sd, points["damage"], decimal, percent)
        with located(table.source, instead_of="TabulatedDamage"):
            curve = TabulatedDamage(**points)
        entry.resolved.update(points=points, notes=[*table.notes, *notes, *_floor(curve)])
        return declared_in(curve, str(stated_quantity(table, index).unit))

    kind = entry.kind(VULNERABILITIES)
    return entry.build(from_file if kind is TabulatedDamage and "file" in entry.values else kind)


def _without_blanks(table: Table, index: str, damage: str) -> tuple[Table, list[str]]:
    """Curves that share a table need not have a point in every row."""
    filled = list(map(bool, table.texts(damage)))
    if not any(filled):
        raise InputError(f'{table.source}: "{damage}" is blank in each of these {len(filled)} rows')
    blank = [cell for cell, full in zip(table.texts(index), filled, strict=True) if not full]
    note = f'The damage curve has no point where "{damage}" is blank: at {listed(blank)}.'
    return table.select(filled), [note] if blank else []


def _ratios(table: Table, column: str, decimal: DecimalMark | None, percent: bool) -> list[float]:
    """A column as shares from 0 to 1. Percentages are divided as decimals, to keep their digits."""
    values, whole = table.amounts(column, decimal=decimal), 100 if percent else 1
    remedy = "correct it" if percent else "for percentages give percent = true"
    table.require(column, [x <= whole for x in values], f"is above {whole}, a total loss; {remedy}")
    return [float(Decimal(repr(value)) / whole) for value in values]


def _spreads(
    table: Table, column: str, damage: Sequence[float], decimal: DecimalMark | None, percent: bool
) -> list[float]:
    """The sd at each point. A mean of 0 or 1 leaves no room for one, so there it may be blank."""
    filled = list(map(bool, table.texts(column)))
    enough = [full or not 0 < mean < 1 for full, mean in zip(filled, damage, strict=True)]
    table.require(column, enough, "is blank; fill it in, or remove the key sd")
    given = iter(_ratios(table.select(filled), column, decimal, percent) if any(filled) else ())
    return [next(given) if full else 0.0 for full in filled]


def _require_one_curve(table: Table, column: str, index: Sequence[float]) -> None:
    """Refuse an index that turns back, as it does where a second curve starts."""
    onward = [(this - last) * (index[1] - index[0]) > 0 for last, this in pairwise(index)]
    problem = "is out of order: the index must rise or fall throughout. If the table has several"
    example = f'where = {{ "{table.names[0]}" = "..." }}'
    table.require(column, [True, *onward], f"{problem} curves, choose one, as in {example}")


def _floor(curve: TabulatedDamage) -> list[str]:
    """A flood curve that starts above zero would do damage in every dry year."""
    least, at = min((curve.damage[end], curve.index[end]) for end in (0, -1))
    if not least:
        return []
    side = "below" if at == min(curve.index) else "above"
    return [
        f"The damage curve stays at {least:.3g}, and does not fall to 0, at every index {side} "
        f"{at:g}. If there is no damage there, add a point that says so."
    ]
