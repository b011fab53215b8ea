"""What a part of the benchmark hands back, and how it is written as Markdown."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Table(NamedTuple):
    """Rows of text under their headings."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]

    def __str__(self) -> str:
        lines = [self.headings, ["---"] * len(self.headings), *self.rows]
        return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


class Target(NamedTuple):
    """A promise about speed or memory, and what this run found."""

    measure: str
    bound: str
    found: str
    holds: bool


Result = Table | Target | str
"""A string is a line of its own, such as that a rival was skipped."""


def at_least(measure: str, found: float, bound: float) -> Target:
    """A ratio that should reach the bound."""
    return Target(measure, f"at least {bound:g}", digits(found, 3), found >= bound)


def at_most(measure: str, found: float, bound: float, unit: str = "") -> Target:
    """A ratio or a size that should stay within the bound."""
    return Target(measure, f"at most {bound:,g}{unit}", digits(found, 3) + unit, found <= bound)


def within(measure: str, found: float, bound: float) -> Target:
    """An error that should stay within the bound."""
    return Target(measure, f"at most {small(bound)}", small(found), found <= bound)


def verdicts(targets: Sequence[Target]) -> Table:
    """Each target, and whether it holds."""
    rows = [[t.measure, t.bound, t.found, "yes" if t.holds else "**no**"] for t in targets]
    return Table(["Measure", "Target", "Measured", "Holds"], rows)


def digits(value: float, count: int = 2) -> str:
    """So many significant digits, with no exponent."""
    rounded = float(f"{value:.{count}g}")
    return f"{rounded:,.10g}"


def duration(seconds: float) -> str:
    """Two digits, in the unit that suits."""
    return f"{digits(seconds)} s" if seconds >= 1 else f"{digits(1e3 * seconds)} ms"


def small(error: float) -> str:
    """An error, written as 1.2e-7."""
    return np.format_float_scientific(error, precision=1, unique=False, exp_digits=1)


def errors(found: ArrayLike, exact: ArrayLike) -> np.ndarray:
    """The size of each relative error."""
    return np.abs(np.divide(found, exact) - 1)
