"""The nodes of the common factor for a sum, and each member's amount given them.

The nodes are those of several rules at once, from the finest to the coarsest. Every figure is found
by each rule, and their differences give the error of the average: see `over_the_rules`.

A member's tails are the single-risk engine's, and exact, with two exceptions. A book that changes
sharply with the factor has the factor and the members' states in bins. So at first has a member
with a proxy or secondary uncertainty, whose exact tails are dear. Each rule then has its own bins.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from natpar_analytic._aggregation import given_site
from natpar_analytic._aggregation.bins import (
    Bins,
    bins_of,
    factor_edges,
    listed_bins,
)
from natpar_analytic._aggregation.factor import (
    REACH,
    Nodes,
    bin_masses,
    binned_nodes,
    even_nodes,
    is_close,
    is_sharp,
    joined_rules,
    spreads,
)
from natpar_analytic._aggregation.listed import ListedStates
from natpar_analytic._aggregation.member import BASIS, Member, View
from natpar_analytic._aggregation.meshes import halved
from natpar_analytic._aggregation.profile import Profile, density_series, score_mesh
from natpar_analytic._aggregation.secondary_uncertainty import states_of, with_secondary_uncertainty
from natpar_analytic._errors import InputError
from natpar_analytic._model.copula import Copula
from natpar_analytic._model.hazard import DiscreteHazard
from natpar_analytic._numerics.arrays import EPS, TINY, Floats, Mask, clip

# The factor is followed this far, which leaves out a probability of 1e-12. The first even rules
# stop sooner, which is enough for all but the rarest years.
FACTOR_REACH, _FIRST_REACH = 7.1, 6.2

# The first even rule has this fineness, and each next one is so many times as fine.
_FIRST_FINENESS, _FINER = 0.9, 1.25

# For `_crowding`: the curvature for which those rules are fine enough, and its greatest value.
_USUAL_CURVATURE, _MOST_CROWDING = 3.3, 1.7

# The last stage; and the last at which a member with nested integrals is in bins.
_LAST_STAGE, _LAST_BINNED = 5, 1

# A stage is also the last if it has more nodes than this, or more nodes times bins than this.
_MOST_NODES, _MOST_BINNED = 30_000, 4_000_000

# Bins leave a ripple in a curve, which is not worth following. It is about this share of the tail
# at the first stage, and of the second order in their width. In a sharp book it is more, and one
# node's curve has kinks that are of the first order.
_RIPPLE, _SHARP_RIPPLE, _KINKS = 1e-5, 2e-4, 4e-3

# A curve is held to its tolerance down to this share of the chance of any amount.
HELD_TO = 1e-6

# The curve of a list of more states than this is at first followed so many times less closely, and
# only down to this share. Further out it has a kink for each of its largest states.
_MANY_STATES, _ROUGHER, _ROUGHLY_HELD_TO = 1000, 20, 3e-3

# The engine's tolerance for a tail, and how many levels it is asked at once.
_RTOL, _LEVELS_AT_ONCE = 1e-9, 400

# A tail that is read from a table of the payout needs only this share of that table's tolerance.
_OF_A_TABLE = 0.03


class Conditioning:
    """The rules at one ``stage`` of refinement. With no copula, each has one node.

    There are three rules if any member is in bins, as all are to be if ``in_bins``.

    Attributes
    ----------
    weights
        Shape (rules, nodes). Each rule is zero at the others' nodes.
    lost
        The probability that the nodes leave out.
    is_sharp
        Whether the nodes are bins of the factor.
    """

    def __init__(
        self, members: Sequence[Member], copula: Copula | None, stage: int, *, in_bins: bool = False
    ) -> None:
        loadings = np.array([member.loading for member in members])
        self._stage, self._last_series = stage, (math.nan, None)
        self._has_copula = copula is not None
        self.is_sharp = copula is not None and is_sharp(copula, loadings)
        binned = (
            in_bins or self.is_sharp or any(self._is_binned(member, BASIS) for member in members)
        )
        # How often each rule's bins are halved, and the fineness of its even rule.
        self._levels = stage + np.array([2, 1, 0] if binned else [1, 0] if copula else [0])
        fineness = _FIRST_FINENESS * _FINER ** (stage + (self._levels == self._levels[0]))
        self._rules: Sequence[Nodes | None] = [None] * len(self._levels)
        self._nodes, self.weights, self.lost = None, np.eye(len(self._levels)), 0.0
        self._stuck = stage >= _LAST_BINNED and math.inf in map(self._exact_stage, members)
        self._has_room = binned or any(map(self._is_rough, members))
        if copula is None:
            return
        fineness = fineness * _crowding(loadings)
        reach = FACTOR_REACH if stage or self.is_sharp else _FIRST_REACH
        if self.is_sharp:
            self._edges = list(
                map(partial(halved, factor_edges(members, FACTOR_REACH)), self._levels)
            )
            rules = list(map(partial(binned_nodes, copula, loadings), self._edges, fineness))
        else:
            rules = [even_nodes(copula, loadings, each, reach) for each in fineness]
            self._mesh = score_mesh(copula, spreads(loadings).min(), 0)
        self._rules, (self._nodes, self.weights), self.lost = (
            rules,
            joined_rules(rules),
            math.erfc(reach / math.sqrt(2)) + abs(1 - rules[0].weight.sum()),
        )
        most = _MOST_BINNED / len(self._edges[0]) if self.is_sharp else _MOST_NODES
        self._has_room = stage < _LAST_STAGE and self.weights.shape[1] <= most

    def nodes_of(self, rule: int) -> slice:
        """Where one rule's nodes are among all."""
        counts = [1 if nodes is None else len(nodes.weight) for nodes in self._rules]
        return slice(sum(counts[:rule]), sum(counts[: rule + 1]))

    def can_refine(self, view: View) -> bool:
        """Whether another stage is of use, and would fit in a reasonable time and memory.

        Bins in two directions soon do not fit, but a payout has none unless the book is sharp.
        """
        return self._has_room and not (self._stuck and (view.owed or self.is_sharp))

    def tolerances(self, member: Member, view: View, rtol: float) -> tuple[float, float, float]:
        """How closely to follow a member's curve, over all the nodes and at each; and how far."""
        if self._is_rough(member):
            return rtol * _ROUGHER, rtol * _ROUGHER, _ROUGHLY_HELD_TO
        if member.steps or not self._is_binned(member, view):
            rtol = max(rtol, member.tolerance(view, tied=self._has_copula) / 4)
            return rtol, rtol, HELD_TO
        rtol = max(rtol, (_SHARP_RIPPLE if self.is_sharp else _RIPPLE) / 4**self._stage)
        return rtol, max(rtol, self.is_sharp * _KINKS / 2**self._stage), HELD_TO

    def listed(self, member: Member, view: View) -> ListedStates | None:
        """The member's states, if they are a list or are to be taken in bins."""
        loss = member.loss(view)
        if member.is_capped(view):
            if self.is_sharp:
                raise InputError(
                    "the sum of a book whose risks follow the common factor this closely is found "
                    "in bins, which cannot hold a payout with capped_at_loss. Lower the copula's "
                    "loadings, or write that contract on a SeasonTable of simulated seasons"
                )
            return None
        if member.steps:
            states, most = listed_bins(member, view), loss.reach(member.states(view))[1][0]
            by_bin = np.tile(member.steps.masses, (len(self.weights), 1))
            if self._nodes is not None:
                by_bin = self._nodes.masses(member.loading, states.edges)
            return ListedStates(states, by_bin, loss, view.sign, most, False)
        if not self._is_binned(member, view):
            return None
        each, by_bin = zip(
            *(self.in_bins(member, view, i) for i in range(len(self._levels))), strict=True
        )
        first = np.cumsum([0, *(matrix.shape[1] for matrix in by_bin)])
        bins = np.concatenate([own.bin + start for own, start in zip(each, first, strict=False)])
        share, damage, paid = (
            np.concatenate([own[field] for own in each], axis=-1) for field in (2, 3, 4)
        )
        rigid = is_close(member.loading) and self.is_sharp and not member.is_nested
        along = slice(None, None, -1 if member.loading < 0 else 1)  # as the factor rises
        skew = np.concatenate([np.broadcast_to(own.skew, own.bin.shape) for own in each])
        states = Bins(np.empty(0), bins, share, damage[along], paid[along] * view.paid, None, skew)
        most = np.where(damage[1] > 0, loss.cap, 0.0)
        return ListedStates(
            states, sparse.csr_array(sparse.block_diag(by_bin)), loss, view.sign, most, rigid
        )

    def tails(self, member: Member, view: View, x: Floats, below: Mask, closed: bool) -> Floats:
        """The engine's P(X > x | node), or P(X < x | node) where ``below``: shape (x, nodes).

        If ``closed``, they include X = x.
        """
        result = np.empty((len(x), self.weights.shape[1]))
        for lower in (False, True):
            which = np.flatnonzero(below == lower)
            for start in range(0, len(which), _LEVELS_AT_ONCE):
                part = which[start : start + _LEVELS_AT_ONCE]
                level, place = np.unique(x[part], return_inverse=True)
                result[part] = self._tails(member, view, level, closed != lower, lower)[place]
        return result

    def _is_rough(self, member: Member) -> bool:
        """Whether a member's curve has so many slight kinks that at first they are not followed."""
        return (
            self._stage == 0 and member.steps is not None and len(member.steps.bin) > _MANY_STATES
        )

    def _is_binned(self, member: Member, view: View) -> bool:
        if self.is_sharp:
            return True
        return view.owed and self._stage < self._exact_stage(member)

    def _exact_stage(self, member: Member) -> float:
        """The first stage at which a member's tails are the engine's, by how dear those are."""
        risk = member.contract.risk
        # Bins need a random exposure to smooth them. Without one the engine is quick enough.
        # Nor can they hold a payout that is capped at the loss.
        if not member.is_nested or risk.loss_given_damage.sharp or member.contract.is_capped:
            return 0
        is_tabulated = member.contract.reads_several
        if is_tabulated and not self._has_copula:  # only its bins would need the table
            return 0
        integrals = risk.vulnerability.is_uncertain + member.proxied
        integrals += member.proxied and self._has_copula and not is_tabulated
        # Each value of a discrete hazard is a span, unless nothing depends on the score within it.
        has_score = member.proxied or risk.exposure.is_tied
        integrals += isinstance(risk.hazard, DiscreteHazard) and has_score
        return (0, _LAST_BINNED + 1)[integrals] if integrals < 2 else math.inf

    def in_bins(self, member: Member, view: View, rule: int, finer: int = 0) -> tuple[Bins, Any]:
        """The member's states for one rule, and the chance of each bin at each of its nodes.

        Unless the book is sharp, the bins are halved ``finer`` times more than the rule's.
        """
        level, nodes, loading = self._levels[rule], self._rules[rule], member.loading
        if self.is_sharp and is_close(loading):
            edges = np.union1d(
                math.copysign(1, loading) * self._edges[rule], clip(member.breaks, -REACH, REACH)
            )
            states = with_secondary_uncertainty(bins_of(member, edges), member, view, level)
        else:
            states = states_of(member, view, level + finer * (not self.is_sharp))
        edges, mass = states.edges, bin_masses(states.edges)
        if nodes is None:
            return states, sparse.csr_array(mass[None])
        if not (self.is_sharp and abs(loading) == 1):
            masses = nodes.masses(loading, edges)
            return states, sparse.csr_array(masses * (masses > EPS / 100))
        place = self._edges[rule][1:-1].searchsorted(loading * (edges[:-1] + edges[1:]) / 2)
        share = mass / np.maximum(np.bincount(place, mass)[place], TINY)
        return states, sparse.csr_array((share, (place, np.arange(len(place)))))[nodes.source]

    def _tails(
        self, member: Member, view: View, level: Floats, closed: bool, complement: bool
    ) -> Floats:
        if self._nodes is None:
            amount = member.amount(view)
            return amount.probability(level, _RTOL, closed=closed, complement=complement).value[
                :, None
            ]
        flip = view.sign < 0
        sides = {"closed": closed != flip, "complement": complement != flip}
        question = given_site.exceedance(member, view, self._mesh, view.sign * level, **sides)
        rtol = max(_RTOL, _OF_A_TABLE * member.tolerance(view, tied=True))
        profile = Profile.of(member, *question, len(level), rtol)
        return profile.given(self._nodes, self._mesh, self._series)

    def _series(self, loading: float) -> Any:
        """The `density_series` of a loading. The last is kept, for the next member may share it."""
        assert self._nodes is not None
        if self._last_series[0] != loading:
            self._last_series = loading, density_series(self._nodes, loading, self._mesh)
        return self._last_series[1]


def _crowding(loadings: Floats) -> float:
    """How much finer than usual a rule must be, for a product of so many risks' probabilities.

    Each tied risk adds to the curvature of its logarithm in the factor. `even_nodes` allows for
    that in a large book, but in a small one only as far as for three loosely tied risks.
    """
    curvature = np.minimum(loadings**2 / np.maximum(1 - loadings**2, EPS), 1.0).sum()
    most = max(_MOST_CROWDING - len(loadings) / 100, 1.2)
    return min(max(math.sqrt((2 + curvature) / _USUAL_CURVATURE), 1.0), most)


def over_the_rules(by_rule: Floats) -> tuple[Floats, Floats]:
    """A figure and its error, from a row for each rule.

    An even rule's error falls so fast that the coarser of two has nearly all of their difference.
    Three rules have bins that double in width. Their error is of the second order where all is
    smooth, and Richardson's extrapolation removes it. Two extrapolations may agree by chance, so a
    share of the correction always counts.
    """
    if len(by_rule) < 3:
        return by_rule[0], np.abs(by_rule[0] - by_rule[-1])
    fine, middle, coarse = by_rule
    gap, value = np.abs(fine - middle), fine + (fine - middle) / 3
    return value, np.maximum(np.abs(value - middle - (middle - coarse) / 3), gap / 100)
