"""Each printed cell against the library, and against repeats of the paper's procedure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from validation.paper.case import measure
from validation.paper.printed import Cell
from validation.paper.procedure import Repeat
from validation.simulator import Floats

# A cell outside the spread is repeated alone, on new seeds, up to this many times. One that is
# never reached is too rare, among 732 cells, to be put down to chance.
FURTHER = 3000


@dataclass(frozen=True)
class Comparison:
    """The spread is the range of n repeats. One more falls outside with chance 2/(n + 1)."""

    cell: Cell
    library: float
    repeats: Floats
    reached: int = 0  # how many further repeats were as far out as the printed cell
    further: int = 0

    @property
    def low(self) -> float:
        return float(self.repeats.min())

    @property
    def high(self) -> float:
        return float(self.repeats.max())

    @property
    def inside(self) -> bool:
        return self._covers(self.cell.value, self.low, self.high)

    @property
    def central(self) -> bool:
        """Whether the printed cell is in the middle 95% of the repeats."""
        low, high = np.quantile(self.repeats, [0.025, 0.975], method="closest_observation")
        return self._covers(self.cell.value, low, high)

    @property
    def caveat(self) -> str:
        """Why the library's value is not what the repeats estimate, if it is not."""
        if dict(self.cell.labels).get("penalty") == "exponential":
            return "The objective is infinite: the library evaluates the printed design."
        if self.cell.column == "crossover":
            return "The library takes the last crossing, and the repeats the first."
        return ""

    @property
    def library_agrees(self) -> bool:
        return bool(self.caveat) or self._covers(self.library, self.low, self.high)

    @property
    def verdict(self) -> str:
        if not self.library_agrees:
            return "library outside"
        return "inside" if self.inside else "chance" if self.reached else "unexplained"

    @property
    def passed(self) -> bool:
        return self.verdict in ("inside", "chance")

    @property
    def explanation(self) -> str:
        if not self.library_agrees:
            return "The library's value is outside the spread."
        if self.inside:
            return ""
        side = "low" if self.cell.value < self.low else "high"
        if not self.reached:
            return f"No cause found: none of {self.further:,} further repeats was as {side}."
        return f"Sampling noise: {self.reached} of {self.further:,} further repeats as {side}."

    def _covers(self, value: float, low: float, high: float) -> bool:
        return low - self.cell.rounding <= value <= high + self.cell.rounding


def follow_up(comparisons: Sequence[Comparison], enough: int) -> list[Comparison]:
    """Repeat the cells outside their spread until `enough` repeats have been as far out."""
    done = list(comparisons)
    waiting = [i for i, each in enumerate(done) if not each.inside]
    for count in range(1, FURTHER + 1):
        if not waiting:
            break
        repeat = Repeat(seed=len(done[0].repeats) + count)
        for i in waiting:
            each, cell = done[i], done[i].cell
            outwards = -1 if cell.value < each.low else 1
            hit = outwards * (measure(repeat, cell) - cell.value) >= -cell.rounding
            done[i] = Comparison(cell, each.library, each.repeats, each.reached + hit, count)
        waiting = [i for i in waiting if done[i].reached < enough]
    return done


def outside_by_chance(comparisons: Sequence[Comparison]) -> NDArray[np.int64]:
    """For each repeat, printed like the paper, how many cells leave the range of the others.

    The cells share one sample, so they leave together, and the count is far from binomial.
    """
    counts = np.zeros(len(comparisons[0].repeats), np.int64)
    for each in comparisons:
        printed, ranked = each.repeats.round(each.cell.decimals), np.sort(each.repeats)
        counts += printed < ranked[1] - each.cell.rounding
        counts += printed > ranked[-2] + each.cell.rounding
    return counts
