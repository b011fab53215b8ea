"""Several event tables as one, whose rows have each event's summed indemnity and payout."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from natpar_analytic._aggregation.compound import CompoundEngine
from natpar_analytic._aggregation.member import View
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.engines import engine_for
from natpar_analytic._engine.events import TableEngine, as_damage, trend
from natpar_analytic._engine.partition import D
from natpar_analytic._model.design import NO_DESIGN, Ramp
from natpar_analytic._model.frequency import Frequency
from natpar_analytic._model.hazard import DiscreteHazard
from natpar_analytic._model.terms import GROUND_UP
from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._numerics.atoms import SAME
from natpar_analytic._numerics.estimate import Result


class Region(NamedTuple):
    """A ``contract`` on a table of known losses, and which of all the ``events`` each row is."""

    contract: ContractEngine
    events: Indices

    def amounts(self, count: int) -> Floats:
        """Its indemnity and its payout in each of so many events: shape (2, events)."""
        risk = self.contract.risk
        states = self.contract.paying(risk.index_states)
        owed = risk.loss_given_damage.indemnity(risk.exposure.mean_value * states.at(D)[0])[0]
        found = np.zeros((2, count))
        found[:, self.events[states.panel]] = owed, states.paid()[0][0]
        return found


class MergedEngine(CompoundEngine):
    """A Poisson year of events with these ``rates``, each of which hits some ``regions``."""

    def __init__(self, regions: Sequence[Region], rates: Floats, rtol: float) -> None:
        self._rates, self._amounts = rates, np.array([own.amounts(len(rates)) for own in regions])
        count = Frequency(stats.poisson(math.fsum(rates)))
        finest = min(region.contract.risk.rtol for region in regions)
        owed, paid = self._amounts.sum(axis=0)
        super().__init__(_contract(rates / count.mean, owed, paid, count, finest), count, rtol)

    def contributions(
        self, view: View, sign: int, level: float, tail: float, tvar: float
    ) -> Result:
        """As `PortfolioEngine.contributions`.

        By Mecke's formula for a Poisson process, a region's mean over the years in which the total
        S passes x is Σ rate · its own amount · P(S + the whole event's amount > x), over events.
        """
        if not tvar:
            return Result(*np.zeros((3, len(self._amounts))))
        own = view.sign * (view.owed * self._amounts[:, 0] - view.paid * self._amounts[:, 1])
        steps, place = np.unique(np.append(own.sum(axis=0), 0.0), return_inverse=True)
        x = sign * level - steps
        x[np.abs(x) <= SAME * level] = 0.0
        total, lower = self.amount("aggregate", view), sign < 0
        passed, reached = (
            np.array(
                total.probability(x, self.rtol / 4, closed=ties != lower, complement=lower)[:2]
            )
            for ties in (False, True)
        )
        # Years exactly at the level make up the share that is missing. At zero they add nothing.
        (chance, doubt), tie = passed[:, place[-1]], (reached - passed)[0, place[-1]]
        share = min(max((tail - chance) / tie, 0.0), 1.0) if level and tie > 0 else 0.0
        found = (passed + share * (reached - passed))[:, place[:-1]]
        weights = sign * own * self._rates / tail
        values = weights @ found[0]
        errors = np.abs(weights) @ found[1] + np.abs(values) * doubt / tail
        errors += abs(values.sum() - tvar) * np.abs(values) / (np.abs(values).sum() or 1.0)
        return Result(values, errors, np.abs(values).sum())


def _contract(
    chances: Floats, owed: Floats, paid: Floats, count: Frequency, rtol: float
) -> ContractEngine:
    """A table whose loss is the indemnity and whose index is the payout, which a ramp passes on."""
    damage, exposure = as_damage({"loss": owed})
    blocks = DiscreteHazard(paid, chances), trend(paid, damage, chances), exposure, GROUND_UP
    rows = np.array([paid, damage, chances])
    table = TableEngine(
        *blocks, rtol, rows=rows, columns={"paid": paid}, has_index=True, count=count
    )
    top = math.ldexp(1.0, math.frexp(paid.max())[1])  # a power of two, which rounds nothing
    return engine_for(table, Ramp(0, top, top, on="paid") if paid.any() else NO_DESIGN)
