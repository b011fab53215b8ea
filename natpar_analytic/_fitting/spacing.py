"""What one value of a record stands for. Return periods count each as a year."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._fitting.seasons.daily import counted, listed, wild_values
from natpar_analytic._numerics.arrays import Floats

Times = NDArray[np.datetime64]

# The usual steps of a record, by the fewest and the most days that each can have.
_STEPS = {
    "an hour or so": (0, 0.6),
    "a day": (0.9, 1.1),
    "every five days": (4.9, 6.1),
    "a week": (6.9, 7.1),
    "every ten days or so": (7.9, 11.1),
    "every half month": (12.9, 16.1),
    "a month": (27.9, 31.1),
    "every two months": (58.9, 62.1),
    "a quarter": (88.9, 92.1),
    "every half year": (180.9, 184.1),
}
# Annual maxima may fall twice in one calendar year, but not this often on average.
_MOST_A_YEAR = 1.5
# Two or three dates can be evenly spaced by chance.
_FEWEST_STEPS = 4
MOST_SEASONS = 500  # no station has run for longer, so more values are probably days


class Finer(NamedTuple):
    """How a record is finer than seasons: at a regular ``step`` such as "a month", or otherwise."""

    words: str
    step: str | None = None
    remedy: str = ""

    def warning(self, count: int) -> str:
        """A sentence, to follow the record's name, on taking its ``count`` rows as seasons."""
        unless = "" if self.step else "unless they are of several sites, "
        return (
            f"has {self.words}, but each of its {count:,} rows is taken as one season. So {unless}"
            "the figures are not those of a year."
        )


def finer(times: Times) -> Finer | None:
    """What these times are, if there are several in a year."""
    distinct = np.unique(times)
    steps = np.diff(distinct) / np.timedelta64(1, "D")
    if len(steps) < _FEWEST_STEPS:
        return None
    for step, (least, most) in _STEPS.items():
        # Half of the steps are enough, since a record may hold just two months of each year.
        if 2 * np.sum((steps >= least) & (steps <= most)) >= len(steps):
            return Finer(f"a row {step}", step)
    years = len(np.unique(distinct.astype("datetime64[Y]")))
    if len(distinct) > _FEWEST_STEPS + _MOST_A_YEAR * years:
        return Finer(f"{len(distinct):,} dates in {counted(years, 'year')}")
    return None


def season_notes(values: Floats, years: Floats | None) -> list[str]:
    """Notes on values that are each taken as a season: repeated years, too many, or wild ones."""
    named, counts = np.unique([] if years is None else np.round(years), return_counts=True)
    repeats = [f"{year:.0f}" for year in named[counts > 1]]
    if not repeats and len(values) <= MOST_SEASONS:
        return wild_values(values)
    twice = f", but these repeat: {listed(repeats)}" * bool(repeats)
    return [
        f"Each of the {len(values):,} rows is taken as one season{twice}. For daily readings give "
        "a statistic, and to choose rows give where."
    ]
