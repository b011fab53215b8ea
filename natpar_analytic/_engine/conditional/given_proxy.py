"""The indemnity given a proxy: an index that is measured away from the site."""

import math

import numpy as np

from natpar_analytic._engine.conditional.given_interval import StatesGivenInterval
from natpar_analytic._engine.conditional.loss import ConditionalLoss
from natpar_analytic._engine.conditional.nested import NestedLoss, score_of
from natpar_analytic._engine.conditional.normal import ConditionalNormal
from natpar_analytic._engine.expectation import State
from natpar_analytic._engine.partition import D, Partition, Z
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._numerics.arrays import Floats, Mask
from natpar_analytic._numerics.special import SCORES

# The usual number of nodes on those spans of the site that have to be integrated.
_NODES_OF_THE_SPANS = 50


class LossGivenProxy(NestedLoss):
    """Given the proxy's normal score, ``inner`` is averaged over the states of the ``site``.

    Attributes
    ----------
    mesh
        The proxy's scores at which a close tie makes the site's breaks felt. The proxy's states
        should be cut there.
    """

    def __init__(self, inner: ConditionalLoss, site: Partition, proxy: Proxy, rtol: float) -> None:
        super().__init__(inner, rtol)
        site = inner.prepare(site)
        self._site = inner.condense(site) if proxy.residual_sd else site
        within_reach = min(max(2 * proxy.residual_sd, 0.02), 0.5)
        self.inner_cells = int(within_reach * len(self._site.panel)) + 2
        self.effort = inner.effort * (self.inner_cells + _NODES_OF_THE_SPANS)
        self._site_score = ConditionalNormal(proxy)
        self._site_given_interval = StatesGivenInterval(self._site, self._site_score)
        low, high = inner.reach(site)
        self._least, self._most = float(low.min()), float(high.max())
        if not site.damaged().any():
            self.tail_index = math.inf
        is_break = ~np.isin(site.at(Z), SCORES)
        self.mesh = self._site_score.mesh(site.at(Z)[is_break])
        self.kinks = inner.kinks
        if self.sharp:
            first, last = site.at(D)
            owed, _ = inner.typical_basis(site)
            self.kinks = np.union1d(self.kinks, owed[is_break | (first == last)]).tolist()
        self.indemnity_breakpoints = np.union1d(self.kinks, inner.breakpoints(site))

    def partition_given(self, state: State) -> Partition:
        if state.first is None or state.last is None or not self._site_score.sd:
            return self._site_score.partition(self._site, score_of(state))
        return self._site_given_interval(state.first, state.last)

    def conditions(self, partition: Partition) -> list[Floats]:
        """Where the payout is flat, it is enough to know between which scores the proxy lies."""
        return [] if self._site_score.sd else [partition.at(Z)]

    def damaged(self, partition: Partition) -> Mask:
        """Whatever the proxy reads, the site may be damaged."""
        return np.ones(len(partition.panel), dtype=bool)

    def reach(self, partition: Partition) -> tuple[Floats, Floats]:
        shape = 2, len(partition.panel)
        return np.full(shape, self._least), np.full(shape, self._most)
