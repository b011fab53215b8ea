"""Rows of a site table that look like a spreadsheet's totals, and not like places."""

import re
from collections.abc import Sequence

import numpy as np

from natpar_analytic._numerics.arrays import Floats

# "Total" and "average" give a row away wherever they stand. The other words also start honest
# names, such as Mean Creek and All Saints, so they must end the name or be followed by "of".
_ANYWHERE = r"(grand|sub)?total(s|e|es|i)?|totaal|averages?|avg|gesamt(summe)?|insgesamt"
_AT_THE_END = r"sums?|means?|median|overall|summe|somme|suma|moyenne|promedio|合计|合計|总计|итого"
_WHOLE = r"all( (sites|regions|locations|zones|areas|stations))?"
_NAME = re.compile(rf"\b({_ANYWHERE})\b|\b({_AT_THE_END})( ?$| ?[(:]| (of|for|all)\b)|^{_WHOLE}$")

# 100, 200 and 300 are three honest sites, so a sum must be of this many numbers in all.
_FEWEST_TERMS = 3
# A spreadsheet saves a sum as it shows it, which may be to six digits.
_RTOL = 5e-6

_ADVICE = "It is computed as one more site; if it is none, delete the row."


def total_rows(names: Sequence[str], columns: Sequence[Floats]) -> dict[int, str]:
    """A warning for each suspect row, counted from 1. `columns` have nan where no number stands."""
    named = np.array([bool(_NAME.search(_words(name))) for name in names], dtype=bool)
    if len(names) > 1 and named.all():  # then each site is a region's total, and is meant
        named[:] = False
    found = dict.fromkeys(np.flatnonzero(named), "Its name is that of a total or an average")
    found |= dict.fromkeys(_sums(columns, ~named), "Its numbers are the sums of the other rows'")
    return {int(i) + 1: f"{found[i]}, so it may be no site. {_ADVICE}" for i in sorted(found)}


def _words(name: str) -> str:
    return re.sub(r"[\s_.*=-]+", " ", name).strip().casefold()


def _sums(columns: Sequence[Floats], counted: np.ndarray) -> list[np.intp]:
    """The rows that hold a column's sum, and elsewhere nothing that an average could not be."""
    terms, fits = np.zeros(len(counted), dtype=int), counted.copy()
    for column in columns:
        present = counted & np.isfinite(column)
        values = column[present]
        if len(values) < _FEWEST_TERMS:
            continue
        # The sum of the others is half of the whole. Among both signs, that happens by chance.
        with np.errstate(over="ignore"):
            is_sum = np.isclose(values, values.sum() / 2, rtol=_RTOL, atol=0)
        is_sum &= (values != 0) & (values.min() >= 0 or values.max() <= 0)
        terms[present] += is_sum * (np.count_nonzero(values) - 1)
        least, greatest = np.sort(values)[[1, -2]]  # of the others, for the row at either end
        fits[present] &= is_sum | ((least <= values) & (values <= greatest))
    return list(np.flatnonzero(fits & (terms >= _FEWEST_TERMS)))
