"""The layout that people give a table: title, header, units, rows and footer.

Every row must be as wide as the header, since a missing or an extra delimiter would move values
into the wrong column. Empty rows are passed over, and summary rows are refused. A row under the
header may give each column's unit. To take a bad row of data for units would lose it, so the row
must name a unit that is known.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from natpar_analytic._errors import InputError
from natpar_analytic._io.tables.cells import RowBlock, TextGrid, TextRow, as_text
from natpar_analytic._io.tables.footers import FooterSearch
from natpar_analytic._io.tables.packed import Packed
from natpar_analytic._io.tables.table import Table

ROWS_BELOW = 30  # enough to show which columns hold numbers, even if a record starts with gaps

# Single letters keep their case, since M and T mark a missing reading and a trace.
_SYMBOL = (
    r"(?-i:[CFKmsdhg]|k?W|[kM]?J)|[°º˚℃℉%‰$€£¥₹].{0,2}|deg(rees?)?([ _.]?[a-z]+)?|celsius"
    r"|centigrade|fahrenheit|kelvin|[mck]m|(milli|centi|kilo)?met(er|re)s?|in|inch(es)?|ft|feet"
    r"|mph|kph|kmh|kn|kts?|knots?|[hk]?pa|mb(ar)?|kg|[km]wh?|cfs|cumecs|ha|percent|pct|fraction"
    r"|ratio|sec(onds?)?|hours?|hrs?|days?|years?|yrs?|annum|thousands?|[mb]illions?|mn|bn"
    r"|[km]?(usd|eur|gbp|chf|jpy|cny|inr|aud|cad|nzd|brl|mxn|zar)[km]?|us\$|dollars?|euros?"
)
_TERM = rf"(?:{_SYMBOL})(?:\^?-?[123]|[²³])?"
_UNIT = re.compile(
    rf"(?:0[.,]0*1 ?|1 ?/ ?|/|per |in )?{_TERM}(?:(?:[ ./*·]| per ){_TERM}){{0,3}}(?: ?'?000s?)?",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"[(\[](.*)[)\]]")
_NUMERAL = re.compile(r"[+−-]?[$€£]?[.,]?\d")
_MISSING = re.compile(r"#?n/?a|nan|null|none|missing|blank|empty|no data|unknown|(?-i:[MT])", re.I)
# What such a row has under the name of a column that has no unit.
_NO_UNIT = re.compile(r"[-–—#]*|1|#? ?units?:?|text|string|name|code|id|utc", re.IGNORECASE)

# For aligned columns: how a cell of data starts, what cannot be one name, and a grouped number.
_DATUM = re.compile(r"[+−-]?[.,]?\d")
# Another delimiter; a unit apart from its name, which would shift the columns; a title's years.
_NOT_ONE_NAME = re.compile(r"[,;|]|^[(\[]|^\W*\d[\W\d]*$")
_GROUPED = re.compile(r"[+−-]?[1-9]\d?\d?( \d\d\d)+([.,]\d+)?")

HEADER_SEARCH_ROWS = 200  # more than the longest title of any weather service
SPACE = " "  # as a delimiter, it stands for any run of spaces and tabs

_Grids = Callable[[int], Iterable[TextGrid]]


class UnitsRow(NamedTuple):
    """What a row of units adds to a table: a line "column (unit)" for each, and a note."""

    above: Sequence[str] = ()
    notes: Sequence[str] = ()


def units_in(
    names: Sequence[str], cells: Sequence[str], below: Sequence[Sequence[str]]
) -> UnitsRow:
    """The units that the first row gives, or none if it may be data. `below` are the next rows."""
    stated, known = [], False
    for position, (name, cell) in enumerate(zip(names, cells, strict=False)):
        brackets = _BRACKETED.fullmatch(cell)
        unit = brackets[1].strip() if brackets else cell
        if _NO_UNIT.fullmatch(unit):
            continue
        under = [row[position] for row in below if position < len(row)]
        numeric = any(map(_NUMERAL.match, under))
        if _UNIT.fullmatch(unit) and unit not in under:
            known |= numeric
        elif _NUMERAL.match(unit) or _MISSING.fullmatch(unit):
            return UnitsRow()
        elif brackets:
            known |= numeric
        elif any(under) and not numeric:  # a label, like those under it
            return UnitsRow()
        stated.append(f"{name} ({unit})")
    # A 1 is the unit of a pure number, but in the first column it numbers the first row.
    if not known or cells[0] == "1":
        return UnitsRow()
    return UnitsRow(stated, [f"The row under the header gives units: {', '.join(stated)}."])


def spaced_headers(rows: Sequence[TextRow]) -> Iterator[TextRow]:
    """The rows that could head aligned columns. Prose has spaces too, so data must come next."""
    for index, (line, names) in enumerate(rows[:-1], 1):
        cells, *below = (row.cells for row in rows[index : index + 1 + ROWS_BELOW])
        if names[0] == "#" and len(names) == len(cells) + 1:
            names = names[1:]
        if (
            len(names) == len(cells) > 1
            and (any(map(_DATUM.match, cells)) or units_in(names, cells, below).above)
            and not any(map(_NOT_ONE_NAME.search, names))
            # One column of numbers such as 1 234 splits evenly too.
            and not all(_GROUPED.fullmatch(SPACE.join(r.cells)) for r in rows if r.line > line)
        ):
            yield TextRow(line, names)


@dataclass(frozen=True)
class TableLayout:
    """A header, and the checks on what lies under it. A sheet has no delimiter."""

    source: str
    header: TextRow
    wanted: Sequence[str]
    delimiter: str | None = None
    named_rows: bool = False  # each row stands for itself, so a summary among them does no harm

    @property
    def names(self) -> list[str]:
        """The header, without the empty cells at its end."""
        return self.header.cells[: self.header.width]

    def grid(self, rows: Iterable[TextRow]) -> TextGrid:
        """Rows as columns, once each is known to be as wide as the header."""
        width, lines, even = len(self.names), [], []
        for line, cells in rows:
            if len(cells) != width:
                self._check_width(TextRow(line, cells), width)
                cells = (cells + [""] * width)[:width]
            lines.append(line)
            even.append(cells)
        return lines, list(map(list, zip(*even, strict=True)))

    def table(
        self,
        path: Path,
        title: Iterable[str],
        top: Iterable[TextRow],
        grids: _Grids,
        *,
        hold: bool,
        compact: bool = False,
    ) -> Table:
        """The table under the header, with any row of units among the `top` rows taken off.

        `title` has the lines above the header, and `grids` makes a pass over the rows under a given
        line. With `hold`, they are read and checked once, now, and kept `Packed` if `compact`.
        """
        under = (row for row in top if row.line > self.header.line and any(row.cells))
        first, *below = [*islice(under, 1 + ROWS_BELOW)] or [self.header]
        units = units_in(self.names, first.cells, [row.cells for row in below])
        if not (units.above and first.width <= len(self.names) <= len(first.cells)):
            units, first = UnitsRow(), self.header
        held: Iterable[TextGrid] | None = None
        if hold:
            checked = self._checked(grids(first.line))
            held = Packed(checked, together=1) if compact else list(checked)

        def blocks(positions: Sequence[int]) -> Iterator[RowBlock]:
            for lines, columns in held or self._checked(grids(first.line)):
                yield RowBlock(lines, [columns[position] for position in positions])

        above, row_name = [*title, *units.above], self._row("{}")
        return Table(path, self.source, self.names, blocks, row_name, above, notes=units.notes)

    def _row(self, line: int | str) -> str:
        return f"{'line' if self.delimiter else 'row'} {line}"

    def _check_width(self, row: TextRow, width: int) -> None:
        """Refuse a row that is not as wide as the header, unless it differs only by empty cells."""
        place, cells = f"{self.source}, {self._row(row.line)}", row.cells
        if self.delimiter == SPACE and any(cells):
            raise InputError(
                f"{place}: {len(cells)} cells under a header of {width}. Where spaces "
                "part the cells, none may be empty or have a space outside quotation marks; mark "
                'an empty one NA, or part them by a comma, a semicolon, a tab or "|"'
            )
        if any(cells[width:]):
            remedy = "give each column a name"
            if self.delimiter:
                remedy = f"a cell that contains {self.delimiter!r} must be in quotation marks"
            raise InputError(f"{place}: {row.width} cells under a header of {width}; {remedy}")
        if self.delimiter and len(cells) < width and any(cells):
            raise InputError(
                f"{place}: only {len(cells)} of the header's {width} cells, so their "
                f"columns are in doubt; remove the row, or mark each empty cell with "
                f"{self.delimiter!r}"
            )

    def _checked(self, grids: Iterable[TextGrid]) -> Iterator[TextGrid]:
        """The rows that are not empty. A summary row is refused at the end of the pass."""
        footers, count = None, 0
        empty: list[int] = []  # the lines of the empty rows since the last full one
        for lines, columns in grids:
            parted = [0] if empty else []
            if empty or all(isinstance(cells, list) and "" in cells for cells in columns):
                texts = list(map(as_text, columns))
                (lines, columns), parted, empty = _without_empty(lines, texts, empty)
            if not lines:
                continue
            count += len(lines)
            if len(columns) > 1 and not self.named_rows:
                values = self.header.naming(self.wanted)
                footers = footers or FooterSearch(columns, parted, values)
                footers.add(lines, columns, parted)
            yield lines, columns
        if not count:
            header = self._row(self.header.line)
            raise InputError(f"{self.source}: there are no rows under the header on {header}")
        if suspect := footers and footers.first():
            raise InputError(
                f"{self.source}, {self._row(suspect[0])}: this looks like a summary row, because "
                f"{suspect[1]}; remove it, or if it is data lay it out like the others"
            )


def _without_empty(
    lines: Sequence[int], columns: list[list[str]], before: list[int]
) -> tuple[TextGrid, list[int], list[int]]:
    """The rows to keep, which of them follow an empty line, and the empty lines at the end."""
    full = [index for index, cells in enumerate(zip(*columns, strict=True)) if any(cells)]
    if not full:
        before.extend(lines)
        return ([], columns), [], before
    end = full[-1] + 1
    after = list(lines[end:])
    if len(columns) == 1:  # here an empty row is a missing value
        return ([*before, *lines[:end]], [[""] * len(before) + columns[0][:end]]), [], after
    steps = pairwise([-2 if before else -1, *full])
    parted = [index for index, (last, this) in enumerate(steps) if this - last > 1]
    kept = [[cells[index] for index in full] for cells in columns]
    return ([lines[index] for index in full], kept), parted, after
