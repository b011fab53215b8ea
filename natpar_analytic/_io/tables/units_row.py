"""A row under the header that gives each column's unit, and is not data.

To take a bad row of data for units would lose it, so the row must name a unit that is known.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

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
