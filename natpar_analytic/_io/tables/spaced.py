"""Tables whose cells are parted by runs of spaces, as in aligned columns."""

import re
from collections.abc import Iterable, Iterator, Sequence

from natpar_analytic._io.tables.cells import Row
from natpar_analytic._io.tables.units_row import ROWS_BELOW, units_in

SPACE = " "

_RULE = re.compile(r"[-=_]{3}[-=_ ]*|[-=_ ]*[-=_]{3}")
_NUMERAL = re.compile(r"[+−-]?[.,]?\d")
# Another delimiter; a unit apart from its name, which would shift the columns; a title's years.
_NOT_ONE_NAME = re.compile(r"[,;|]|^[(\[]|^\W*\d[\W\d]*$")
_GROUPED = re.compile(r"[+−-]?[1-9]\d?\d?( \d\d\d)+([.,]\d+)?")


def trimmed(lines: Iterable[str]) -> Iterator[str]:
    """Lines with only spaces between their cells. A rule of dashes counts as an empty line."""
    for line in lines:
        text = line.replace("\t", SPACE).strip()
        yield "\n" if _RULE.fullmatch(text) else f"{text}\n"


def headers(rows: Sequence[Row]) -> Iterator[Row]:
    """The rows that could be a header. Any prose has spaces, so data as wide must come next."""
    for index, (line, names) in enumerate(rows[:-1], 1):
        cells, *below = (row.cells for row in rows[index : index + 1 + ROWS_BELOW])
        if names[0] == "#" and len(names) == len(cells) + 1:
            names = names[1:]
        if (
            len(names) == len(cells) > 1
            and (any(map(_NUMERAL.match, cells)) or units_in(names, cells, below).above)
            and not any(map(_NOT_ONE_NAME.search, names))
            # One column of numbers such as 1 234 splits evenly too.
            and not all(_GROUPED.fullmatch(SPACE.join(r.cells)) for r in rows if r.line > line)
        ):
            yield Row(line, names)
