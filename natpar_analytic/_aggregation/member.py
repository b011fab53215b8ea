"""One contract of a book, with its states kept in the order of the index."""

from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from natpar_analytic._aggregation.random_payout import TabulatedPayout, random_payout
from natpar_analytic._engine.capped.given_damage import CappedGivenDamage
from natpar_analytic._engine.capped.nested import CappedGivenHazard, capped_given_damage
from natpar_analytic._engine.conditional.fixed_exposure import NO_LOSS
from natpar_analytic._engine.conditional.loss import ConditionalLoss, LossGivenDamage
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.distribution import Distribution, Negated
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.partition import MASS, D, Partition, X, Z
from natpar_analytic._engine.several.contract import SeveralIndicesEngine
from natpar_analytic._engine.states import scored_states
from natpar_analytic._errors import InputError
from natpar_analytic._model.hazard import DiscreteHazard, score_edges
from natpar_analytic._numerics.arrays import Floats, Indices, Mask
from natpar_analytic._numerics.atoms import SAME, Atoms
from natpar_analytic._numerics.quadrature import long_total
from natpar_analytic._numerics.special import SCORES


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
    """A contract and its loading on the common factor.

    Attributes
    ----------
    random_payout
        The payout given the site's score, if that leaves it to chance.
    """

    def __init__(self, contract: ContractEngine, loading: float = 0.0) -> None:
        self.contract, self.loading = contract, loading
        self.random_payout = random_payout(contract.uncapped)
        self._states: dict[tuple[bool, bool, int], Partition] = {}

    @cached_property
    def uncapped(self) -> "Member":
        """The member with the same states, in each of which the payout is the design's amount."""
        return Member(self.contract.uncapped, self.loading) if self.contract.is_capped else self

    def is_capped(self, view: View) -> bool:
        """Whether the amount has a payout that is capped at a loss which `Bins` do not hold."""
        return view.paid and self.contract.is_capped

    def require_known_payout(self, view: View) -> None:
        """Refuse to put an amount that `is_capped` in bins, each of which has one payout."""
        if self.is_capped(view):
            raise InputError(
                "this number needs the payout in each state, as any basis under terms on the year "
                "does. capped_at_loss leaves that to chance unless the losses are listed. Write "
                "the contract on an EventTable without sd, or on a SeasonTable, of simulated rows"
            )

    def capped_loss(self, view: View) -> CappedGivenDamage | CappedGivenHazard:
        """The `site_loss` of an amount that `is_capped`."""
        risk = self.contract.risk

        def make() -> CappedGivenDamage | CappedGivenHazard:
            inner = capped_given_damage(risk, owed=view.owed)
            return CappedGivenHazard(inner, risk) if self.is_nested else inner

        return risk.kept((Member, view.owed, self.is_nested), make)

    def amount(self, view: View) -> Distribution:
        """The distribution of the amount on its own."""
        own = self.law(view)._engine.distribution
        return Negated(own) if view == EXCESS else own

    def law(self, view: View) -> Law:
        """The law of the indemnity, the payout or the basis."""
        if view.owed:
            return self.contract.basis if view.paid else self.contract.indemnity
        return self.contract.payout

    def loss(self, view: View) -> LossGivenDamage:
        """The loss given the damage, whose basis is the amount but for its sign and any cap."""
        return self.contract.risk.loss_given_damage if view.owed else NO_LOSS

    def site_loss(self, view: View) -> ConditionalLoss:
        """The same given the `states`, which may leave the damage ratio to chance."""
        if self.is_capped(view):
            return self.capped_loss(view)
        if view.owed and self.is_nested:
            return self.contract.risk.loss_given_hazard
        return self.loss(view)

    @property
    def proxied(self) -> bool:
        """Whether the payout is on other indices, and so is no part of the `states`."""
        return self.random_payout is not None

    @property
    def is_nested(self) -> bool:
        """Whether the `states` leave the damage ratio or the payout to chance."""
        return self.proxied or self.contract.risk.is_nested

    def tabulated(self, view: View) -> TabulatedPayout | None:
        """The `random_payout`, if it is on several indices and is a part of this amount."""
        payout = self.random_payout
        return payout if view.paid and isinstance(payout, TabulatedPayout) else None

    def tolerance(self, view: View, *, tied: bool) -> float:
        """The relative tolerance of a cubature behind the amount, or if ``tied``, of its table."""
        payout = self.tabulated(view)
        return 0.0 if payout is None else payout.tolerance if tied else self.contract.rtol

    def states(self, view: View, mesh: Floats | None = None) -> Partition:
        """The states, not merged where damage is flat, and cut at the normal scores in ``mesh``."""
        key = (view.owed, view.paid, 0 if mesh is None else len(mesh))
        if key not in self._states:
            contract, risk = self.contract, self.contract.risk
            if self.proxied:
                states = scored_states(risk.hazard, risk.vulnerability, mesh)
            else:
                states = risk.ordered_states(mesh)
            states = states._replace(axis=D if contract.on == "damage" else X)
            if view.paid and not self.proxied:
                states = contract.paying(states)
            self._states[key] = self.site_loss(view).prepare(states)
        return self._states[key]

    @cached_property
    def breaks(self) -> Floats:
        """The normal scores at which the basis may kink or jump."""
        return self.steps.edges if self.steps else np.unique(self.states(BASIS).at(Z))

    @cached_property
    def steps(self) -> Steps | None:
        """Where the states lie in the copula, if they are a list: a discrete hazard, or events."""
        states = self.contract.risk.index_states
        if self.is_nested or not isinstance(states.hazard, DiscreteHazard):
            return None
        values, place = np.unique(states.ends[X, 0], return_inverse=True)
        masses = long_total(place, states.masses.values[MASS], len(values))
        return Steps(score_edges(masses), masses, place)

    def usual_amount(self, view: View, side: int) -> float:
        """The order of size of the amount above zero, or for a ``side`` of −1, below it."""
        if view.owed and side > 0:
            loss = self.loss(view)
            size = min(loss.share * loss.typical * self.states(view).at(D).max(), loss.cap)
            return float(size) if size > 1e-200 else 1.0
        if payout := self.tabulated(PAYOUT):
            return payout.usual
        paid = self.contract.paid_levels
        return float(paid[paid > 0][(paid > 0).sum() // 3]) if paid.any() else 1.0

    def breakpoints(self, view: View, *, flat: bool = False) -> Floats:
        """Amounts at which the density may jump or be infinite, or if ``flat``, have a point mass.

        They are the corners of the layer less each payout at which the design or the curve breaks,
        or that is paid over a range. With a nearly fixed exposure, so is the basis of those states.
        """
        if self.is_capped(view):
            found = self._breaks_under_cap(view, flat)
        elif self.tabulated(view):
            kinks = cast(SeveralIndicesEngine, self.contract).site.loss.kinks if view.owed else [0]
            found = np.subtract.outer(kinks, self.contract.paid_levels).ravel()
        else:
            found = self._breaks_of_states(view, flat)
        found = np.append(view.sign * found[np.isfinite(found)], 0.0)
        scale = min(self.usual_amount(view, 1), self.usual_amount(view, -1))
        return Atoms(found, np.empty((0, len(found)))).merged(10 * SAME * scale).values

    def _breaks_under_cap(self, view: View, flat: bool) -> Floats:
        """Those with no cap, and Y − L at each amount or loss at which something breaks."""
        plain, loss = self.uncapped, self.capped_loss(view)
        losses = [*plain.breakpoints(PAYOUT, flat=flat), *loss.ground.kinks]
        if loss.sharp:
            states = self.states(view)
            ends = loss.typical * states.at(D)
            is_break = ~np.isin(states.at(Z), SCORES[1:-1]) & (not flat)
            losses += ends[is_break | (ends[0] == ends[1])].tolist()
        return np.append(view.sign * plain.breakpoints(view, flat=flat), loss.levels_of(losses))

    def _breaks_of_states(self, view: View, flat: bool) -> Floats:
        apart = self.proxied and view.paid
        states = self.contract.partition if apart else self.states(view)
        loss = (
            self.contract.risk.loss_given_reading if apart and view.owed else self.site_loss(view)
        )

        def marked(ends: Floats) -> Floats:
            is_break: Mask = ~np.isin(states.at(Z), SCORES[1:-1]) & (not flat)
            return ends[is_break | (np.abs(ends[1] - ends[0]) <= SAME * np.abs(ends[0]))]

        found = np.subtract.outer(loss.kinks, np.unique(marked(states.paid()[0]))).ravel()
        if loss.sharp and not apart:
            found = np.append(found, marked(loss.typical_basis(states)[0]))
        return found
