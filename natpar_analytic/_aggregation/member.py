"""One contract of a book, with its states kept in the order of the index."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from natpar_analytic._contracts.contract import Contract
from natpar_analytic._engine.conditional.fixed_exposure import NO_COVER
from natpar_analytic._engine.conditional.loss import Cover
from natpar_analytic._engine.distribution import Amount, Negated
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.panels import MASS, D, X, Z
from natpar_analytic._engine.partition import Cells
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

    def __init__(self, contract: Contract, loading: float = 0.0) -> None:
        self.contract, self.loading = contract, loading
        self._cells: dict[tuple[bool, bool, int], Cells] = {}

    def amount(self, view: View) -> Amount:
        """The amount on its own."""
        if view.owed and view.paid:
            return self.contract._basis if view.sign > 0 else Negated(self.contract._basis)
        return self.law(view)._amount

    def law(self, view: View) -> Law:
        """The law of the indemnity, the payout or the basis."""
        if view.owed:
            return self.contract.basis if view.paid else self.contract.indemnity
        return self.contract.payout

    def cover(self, view: View) -> Cover:
        """The cover whose basis is the amount, but for its sign, given the damage ratio."""
        return self.contract.risk._plain_cover if view.owed else NO_COVER

    def site_cover(self, view: View) -> Cover:
        """The same for `cells`, in which the damage ratio or the exposure's law may be unknown."""
        return self.contract.risk._site_cover if view.owed else NO_COVER

    @property
    def proxied(self) -> bool:
        """Whether the payout is on a proxy, and so is no part of `cells`."""
        return self.contract.risk._proxy is not None

    def cells(self, view: View, mesh: Floats | None = None) -> Cells:
        """The states, not merged where damage is flat, and cut at the normal scores in ``mesh``."""
        key = (view.owed, view.paid, 0 if mesh is None else len(mesh))
        if key not in self._cells:
            contract = self.contract
            cells = contract.risk._in_order(mesh)
            cells = cells._replace(axis=D if contract.design.on == "damage" else X)
            if view.paid and not self.proxied:
                cells = cells.cut_at_knots(contract._payouts.knots)
                cells = cells.paying(
                    contract._payouts, contract.risk._unreached(contract.design.on)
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
        cells = self.contract.risk._by_index
        if self.contract.risk._nested or not isinstance(cells.hazard, DiscreteHazard):
            return None
        values, place = np.unique(cells.ends[X, 0], return_inverse=True)
        masses = long_total(place, cells.masses.values[MASS], len(values))
        return Steps(score_edges(masses), masses, place)
