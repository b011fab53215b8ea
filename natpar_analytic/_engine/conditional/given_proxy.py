"""The indemnity given an index that is measured away from the site."""

import math

import numpy as np

from natpar_analytic._engine.conditional.given_score import AROUND_THE_CENTRE, NARROW, conditional
from natpar_analytic._engine.conditional.loss import ConditionalLoss
from natpar_analytic._engine.conditional.nested import OFFSET, NestedLoss
from natpar_analytic._engine.panels import D, Z
from natpar_analytic._engine.partition import Partition
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._numerics.arrays import Floats, Mask
from natpar_analytic._numerics.special import SCORES


class LossGivenProxy(NestedLoss):
    """A state is the proxy's normal score, and the inner cells are the ``site``'s."""

    def __init__(self, inner: ConditionalLoss, site: Partition, proxy: Proxy, rtol: float) -> None:
        super().__init__(inner, rtol)
        self._site, self._proxy = inner.prepare(site), proxy
        site = self._site
        low, high = inner.reach(site)
        self._least, self._most = float(low.min()), float(high.max())
        if not site.damaged().any():
            self.tail_index = math.inf
        self._breaks = ~np.isin(site.at(Z), SCORES)
        self.kinks = inner.kinks if isinstance(inner, NestedLoss) else np.array(self.corners)
        if self.sharp:
            first, last = site.at(D)
            owed, _ = inner.typical_basis(site)
            self.kinks = np.union1d(self.kinks, owed[self._breaks | (first == last)])
        self.marks = np.union1d(self.kinks, inner.breakpoints(site))

    @property
    def mesh(self) -> Floats:
        """The proxy's scores at which a close tie makes the site's breaks felt."""
        rho, spread = self._proxy.rho, self._proxy.residual_sd
        if spread >= NARROW:
            return np.empty(0)
        breaks = np.unique(self._site.at(Z)[self._breaks])
        return np.add.outer(breaks, spread * AROUND_THE_CENTRE[::2]).ravel() / rho

    def cells_given(self, state: Floats) -> Partition:
        return conditional(self._site, self._proxy.rho, state - OFFSET)

    def damaged(self, cells: Partition) -> Mask:
        """Whatever the proxy reads, the site may be damaged."""
        return np.ones(len(cells.panel), dtype=bool)

    def reach(self, cells: Partition) -> tuple[Floats, Floats]:
        shape = 2, len(cells.panel)
        return np.full(shape, self._least), np.full(shape, self._most)
