"""The checks as the terminal and the page both word them."""

import math
from collections.abc import Iterator
from itertools import groupby

from natpar_analytic._analysis.verification.findings import label
from natpar_analytic._analysis.verification.result import Check, Verification

KINDS = {
    "mean": "Mean",
    "above_zero": "Above 0",
    "exceedance": "Levels",
    "curve": "Curve",
    "tail_mean": "Tail",
}
_IN_MONEY = ("mean", "tail_mean")


def by_amount(result: Verification) -> Iterator[tuple[str, list[Check]]]:
    """Each amount's name, and its checks."""
    checks = [Check(*row) for row in result.checks[list(Check._fields)].itertuples(index=False)]
    for (view, amount), group in groupby(checks, lambda check: (check.view, check.amount)):
        name = "both at once" if amount == "both" else label(view, amount)
        yield name.capitalize(), list(group)


def question(check: Check) -> str:
    """What one check measures."""
    match check.check:
        case "above_zero":
            return "Years above 0"
        case "exceedance":
            return f"Years above the {check.at:,g}-year level, {money(check.level)}"
        case "curve":
            return f"Whole curve; worst at {money(check.level)}"
        case "tail_mean":
            return f"{check.at:,g}-year TVaR"
    return check.check.replace("_", " ").capitalize()


def figure(check: Check, value: float) -> str:
    """One of a check's figures, which are all in money or all shares of the years."""
    return money(value) if check.check in _IN_MONEY else share(value)


def money(value: float) -> str:
    """An amount, to more digits than any simulation's noise leaves.

    >>> money(1.869069), money(232122.9), money(6.30937e12)
    ('1.8691', '232,123', '6.3094e+12')
    """
    return f"{value:,.0f}" if 1e4 <= value < 1e9 else f"{value:,.5g}"


def share(value: float, sign: str = "") -> str:
    """A share as a percentage, or nothing if it is not finite.

    >>> share(0.0123456), share(0.5, "+"), share(123.4), share(math.inf)
    ('1.235%', '+50%', '12,340%', '')
    """
    if not math.isfinite(value):
        return ""
    digits = 3 if sign else 4
    return f"{100 * value:{sign},.0f}%" if abs(value) >= 1 else f"{100 * value:{sign}.{digits}g}%"
