"""An axis for a total of a few point masses that have no common unit, such as step payouts.

Each amount gets a whole number, its *code*, such that the sum of the codes tells the total. The
codes are then convolved on the lattice, and no point mass is spread.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from natpar_analytic._aggregation.pairs.axis import MOST_MULTIPLES, LatticeAxis
from natpar_analytic._numerics.arrays import Floats, Indices, Mask
from natpar_analytic._numerics.atoms import SAME, distinct


@dataclass(frozen=True, eq=False)
class CodedAxis(LatticeAxis):
    """The ascending ``amounts`` lie on the nodes of their ``codes``. The nodes are ``totals``."""

    amounts: Floats
    codes: Indices
    totals: Floats

    def shares(self, amounts: Floats) -> tuple[Indices, Floats, Mask]:
        codes = self.codes[_nearest(self.amounts, amounts)]
        return codes, np.zeros(len(amounts)), np.ones(len(amounts), dtype=bool)

    @property
    def nodes(self) -> Floats:
        return self.totals


def coded_axis(terms: Sequence[Floats]) -> CodedAxis | None:
    """The axis for a sum of one amount from each term, unless it would need too many nodes."""
    amounts = distinct(np.concatenate([[0.0], *terms]))
    codes, totals = np.where(amounts == 0, 0, -1), np.zeros(1)
    for term in sorted(terms, key=tuple):  # an amount keeps its code if it comes again at once
        own = np.union1d(_nearest(amounts, term), [0])
        new = own[codes[own] < 0]
        codes[new] = len(totals) * np.arange(1, len(new) + 1)
        if len(totals) + codes[own].max() > MOST_MULTIPLES:
            return None
        sums = np.full((len(own), len(totals) + codes[own].max()), np.nan)
        for line, i in zip(sums, own, strict=True):
            line[codes[i] : codes[i] + len(totals)] = totals + amounts[i]
        totals = np.fmax.reduce(sums)
        if (totals - sums > 10 * SAME * totals).any():  # one code would stand for two totals
            return None
    return CodedAxis(1.0, len(totals), amounts, codes, np.nan_to_num(np.append(totals, 0.0)))


def _nearest(ascending: Floats, values: Floats) -> Indices:
    """The place among the ``ascending`` amounts that is nearest to each value."""
    return ((ascending[:-1] + ascending[1:]) / 2).searchsorted(values)
