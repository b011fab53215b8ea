"""The verdict in words: what differs, by how much, and what could have been seen."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

from natpar_analytic._analysis.verification.result import Check
from natpar_analytic._analysis.verification.statistics import POWER
from natpar_analytic._analysis.verification.subjects import COLUMNS, label
from natpar_analytic._analysis.verification.years import GIVE_PERIODS
from natpar_analytic._contracts.subject import OCCURRENCE
from natpar_analytic._words import joined

# Shares of years that add up to this are all of them, but for round-off.
_EVERY_YEAR = 1 - 1e-9


def findings(checks: Sequence[Check]) -> tuple[str, ...]:
    """A sentence or two for each amount that fails, the likely cause, and the test's reach."""
    failed = [check for check in checks if not check.passed]
    sentences = []
    for _, group in groupby(failed, lambda check: (check.view, check.amount)):
        first, *others = group
        # The curve's row is where it differs most, and a named figure is easier to act on.
        named = [check for check in others if check.check != "curve"] or others
        worst = min(named, key=lambda check: (check.p_value, -abs(check.bias)), default=None)
        said = dict.fromkeys(_difference(check) for check in (first, worst) if check)
        sentences.append(" ".join(said))
    return (*sentences, *_causes(checks, failed), *_reach(checks))


def _difference(check: Check) -> str:
    """One failed check as a sentence."""
    name, level = label(check.view, check.amount), _amount(check.level)
    if check.check in ("mean", "tail_mean"):
        what = f"mean {name}" if check.check == "mean" else f"{check.at:,g}-year TVaR of the {name}"
        return (
            f"The {what} is {_percent(abs(check.bias))} too {'high' if check.bias > 0 else 'low'}: "
            f"{_amount(check.observed)} against the exact {_amount(check.expected)}."
        )
    event = f"The {name} exceeds {level}"
    if check.check == "exceedance":
        event = f"The {name} exceeds its {check.at:,g}-year level of {level}"
    elif check.amount == "both":
        event = "Indemnity and payout come together"
    elif check.level == 0:
        event = f"The {name} is above zero"
    elif check.upper == 0 and math.isnan(check.detectable):
        event = f"The {name} reaches {level}"
    return (
        f"{event} too {'often' if check.bias > 0 else 'seldom'}: in {_percent(check.observed)} of "
        f"years against the exact {_percent(check.expected)}."
    )


def _causes(checks: Sequence[Check], failed: Sequence[Check]) -> Iterator[str]:
    """The usual slips that would explain this pattern of failures."""
    zeros = [c for c in checks if c.check == "above_zero" and c.amount in COLUMNS]
    # Leaving out the empty years raises every amount's share of years by one factor.
    if all(not c.passed and c.bias > 0 for c in zeros) and (
        sum(c.observed for c in zeros if c.view != OCCURRENCE) >= _EVERY_YEAR
    ):
        yield "If the table leaves out the years with no loss, " + GIVE_PERIODS
    if failed and all(check.amount not in COLUMNS for check in failed):
        yield (
            "Indemnity and payout each pass alone, so they are paired wrongly: look at how the two "
            "share their index, and at the order of the rows."
        )


def _reach(checks: Sequence[Check]) -> Iterator[str]:
    """The bias in each mean that this many years could have revealed."""
    means = [check for check in checks if check.check == "mean" and check.amount in COLUMNS]
    seen = [
        f"{_percent(check.detectable)} in the mean {check.amount}"
        for check in means
        if math.isfinite(check.detectable)
    ]
    if seen:
        reach = f"a bias of {joined(seen, 'or')} in {_percent(POWER)} of runs"
        yield f"This many years would reveal {reach}; a smaller one may pass."
    for check in means:
        if not math.isfinite(check.detectable):
            yield f"These are too few years to be sure of any bias in the mean {check.amount}."


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= value < 1e15 else f"{value:,.5g}"


def _percent(share: float) -> str:
    return f"{100 * share:,.0f}%" if share >= 1 else f"{100 * share:.3g}%"
