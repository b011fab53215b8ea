"""What `verify` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Check(NamedTuple):
    """A row of `Verification.checks`."""

    view: str
    amount: str
    check: str
    at: float
    level: float
    expected: float
    observed: float
    lower: float
    upper: float
    bias: float
    detectable: float
    p_value: float
    passed: bool


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """A simulation held against the exact distributions. Print it for the verdict.

    Attributes
    ----------
    alpha : float
        The greatest chance that a correct simulation fails, over all checks together.
    periods, samples : int
        The number of simulated periods, the empty ones included, and of samples of each.
    checks : pandas.DataFrame
        A row for each check, with its ``view``, ``amount`` and ``check``; the return period that it
        is ``at`` and its ``level`` in money; the ``expected`` and ``observed`` figures; the
        ``lower`` and ``upper`` limits; the relative ``bias`` that is seen, and the one that is
        ``detectable`` in 95% of simulations of this size; the ``p_value``, adjusted for the number
        of checks; and whether it ``passed``.
    curves : pandas.DataFrame
        The ``expected`` and ``observed`` chances of exceeding each ``level``, with the ``lower``
        and ``upper`` edges of the band.
    findings : tuple of str
        What differs and what could have been seen, in sentences.
    notes : tuple of str
        How the table was read, and what could not be checked.

    Examples
    --------
    >>> import pandas as pd
    >>> from natpar_analytic import Empirical, Fixed, PowerDamage, Risk, verify
    >>> risk = Risk(Empirical([0, 1]), PowerDamage(0, 1, 1), Fixed(100))
    >>> result = verify(risk, pd.DataFrame({"year": range(1, 201), "loss": [0, 100] * 100}))
    >>> result.passed, result.periods
    (True, 200)
    """

    alpha: float
    periods: int
    samples: int
    checks: "pd.DataFrame"
    curves: "pd.DataFrame"
    findings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether every check passed.

        Examples
        --------
        >>> import pandas as pd
        >>> from natpar_analytic import Empirical, Fixed, PowerDamage, Risk, verify
        >>> risk = Risk(Empirical([0, 1]), PowerDamage(0, 1, 1), Fixed(100))
        >>> result = verify(risk, pd.DataFrame({"year": range(1, 201), "loss": [0, 100] * 100}))
        >>> result.passed
        True
        """
        return bool(self.checks["passed"].all())

    def __bool__(self) -> bool:
        """`passed`, so that ``assert verify(...)`` can fail."""
        return self.passed

    def __repr__(self) -> str:
        count, failed = len(self.checks), int((~self.checks["passed"]).sum())
        size = f"{self.periods:,} year" + "s" * (self.periods > 1)
        size += f" of {self.samples:,} samples" * (self.samples > 1)
        verdict = f"Failed {failed} of {count} checks" if failed else f"Passed all {count} checks"
        headline = f"{verdict} on {size}, at a false-alarm rate of at most {100 * self.alpha:g}%."
        return "\n".join([headline, *self.findings, *(f"Note: {note}" for note in self.notes)])

    def plot(self) -> "Figure":
        """For each amount, the two exceedance curves, and their ratio within its band.

        Returns
        -------
        matplotlib.figure.Figure
            It has a row of two plots for each amount.

        Examples
        --------
        >>> import pandas as pd
        >>> from natpar_analytic import Empirical, Fixed, PowerDamage, Risk, verify
        >>> risk = Risk(Empirical([0, 1]), PowerDamage(0, 1, 1), Fixed(100))
        >>> result = verify(risk, pd.DataFrame({"year": range(1, 201), "loss": [0, 100] * 100}))
        >>> len(result.plot().axes)
        2
        """
        from natpar_analytic._analysis.verification.plot import draw

        return draw(self.curves)
