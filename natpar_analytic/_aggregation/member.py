"""One contract of a book, with its states kept in the order of the index."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from natpar_analytic._engine.conditional.fixed_exposure import NO_LOSS
from natpar_analytic._engine.conditional.loss import ConditionalLoss, LossGivenDamage
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.distribution import Distribution, Negated
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.partition import MASS, D, Partition, X, Z
from natpar_analytic._model.hazard import DiscreteHazard, score_edges
from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._numerics.quadrature import long_total


class View(NamedTuple):
    """An amount of a contract: sign · (the indemnity if ``owed``, less the payout if ``paid``)."""

    owed: bool
    paid: bool
    sign: int


INDEMNITY, PAYOUT = View(True, False, 1), View(False, True, -1)
BASIS, EXCESS = View(True, True, 1), View(True, True, -1)


class Steps(NamedTuple):
    """The values of a discrete hazard as bins of normal scores, and the bin of each point mass."""

    edges: Floats
    masses: Floats
    bin: Indices


class Member:
    """A contract and its loading on the common factor."""

    def __init__(self, contract: ContractEngine, loading: float = 0.0) -> None:
        self.contract, self.loading = contract, loading
        self._cells: dict[tuple[bool, bool, int], Partition] = {}

    def amount(self, view: View) -> Distribution:
        """The amount on its own."""
        if view.owed and view.paid:
            return (
                self.contract.basis_distribution
                if view.sign > 0
                else Negated(self.contract.basis_distribution)
            )
        return self.law(view)._engine.distribution

    def law(self, view: View) -> Law:
        """The law of the indemnity, the payout or the basis."""
        if view.owed:
            return self.contract.basis if view.paid else self.contract.indemnity
        return self.contract.payout

    def cover(self, view: View) -> LossGivenDamage:
        """The cover whose basis is the amount, but for its sign, given the damage ratio."""
        return self.contract.risk.loss_given_damage if view.owed else NO_LOSS

    def site_cover(self, view: View) -> ConditionalLoss:
        """The same for `cells`, in which the damage ratio or the exposure's law may be unknown."""
        return self.contract.risk.loss_given_site if view.owed else NO_LOSS

    @property
    def proxied(self) -> bool:
        """Whether the payout is on a proxy, and so is no part of `cells`."""
        return self.contract.risk.proxy is not None

    def cells(self, view: View, mesh: Floats | None = None) -> Partition:
        """The states, not merged where damage is flat, and cut at the normal scores in ``mesh``."""
        key = (view.owed, view.paid, 0 if mesh is None else len(mesh))
        if key not in self._cells:
            contract = self.contract
            cells = contract.risk.ordered_states(mesh)
            cells = cells._replace(axis=D if contract.design.on == "damage" else X)
            if view.paid and not self.proxied:
                cells = cells.cut_at_knots(contract.payouts.knots)
                cells = cells.paying(
                    contract.payouts, contract.risk.unreached_readings(contract.design.on)
                )
            self._cells[key] = self.site_cover(view).prepare(cells)
        return self._cells[key]

    @cached_property
    def breaks(self) -> Floats:
        """The normal scores at which the basis may kink or jump."""
        return self.steps.edges if self.steps else np.unique(self.cells(BASIS).at(Z))

    @cached_property
    def steps(self) -> Steps | None:
        """For a discrete hazard, where its point masses lie in the copula."""
        cells = self.contract.risk.index_states
        if self.contract.risk.is_nested or not isinstance(cells.hazard, DiscreteHazard):
            return None
        values, place = np.unique(cells.ends[X, 0], return_inverse=True)
        masses = long_total(place, cells.masses.values[MASS], len(values))
        return Steps(score_edges(masses), masses, place)
