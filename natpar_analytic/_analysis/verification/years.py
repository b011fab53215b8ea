"""A simulation's output, reduced to what happened in each year."""

from dataclasses import dataclass, field

from natpar_analytic._errors import Option
from natpar_analytic._numerics.arrays import Floats

# The remedy where a table may leave out its empty years. The command line adds the flag to it.
GIVE_PERIODS = "give the number of periods" + Option("periods", said="") + "."


@dataclass(frozen=True, eq=False)
class Years:
    """Simulated years. A period is drawn once, and each of its samples is a year.

    Every array of amounts has shape (listed periods, samples). The periods that the table does not
    list are empty: all their amounts are zero.

    Attributes
    ----------
    totals : dict of arrays
        Annual totals, under ``"loss"``, ``"indemnity"`` and ``"payout"``.
    periods : int
        The number of periods, listed or not.
    largest : dict of arrays
        The largest row of each year, never below zero, under the same names. With both indemnity
        and payout, also ``"shortfall"`` and ``"worst_overpayment"``: the largest row of their
        difference either way. Empty if the rows are years and not events or risks.
    weights : array of shape (listed periods,), or None
        The probability of each, if they differ. The empty periods share what is left of 1.
    rounding : dict of float
        For each name in `totals`, how far the rounding of one row may have moved it.
    most_rows : int
        The largest number of rows in one year.
    notes, warnings : tuple of str
        How the table was read, in sentences; and the first of those, which question the figures.
    """

    totals: dict[str, Floats]
    periods: int
    largest: dict[str, Floats] = field(default_factory=dict)
    weights: Floats | None = None
    rounding: dict[str, float] = field(default_factory=dict)
    most_rows: int = 1
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def samples(self) -> int:
        """The number of samples of each period."""
        return next(iter(self.totals.values())).shape[1]
