"""The indemnity given a proxy, from a table, for a search that tries many designs."""

import numpy as np

from natpar_analytic._engine.conditional.given_proxy import LossGivenProxy
from natpar_analytic._engine.conditional.loss import ClipBounds, ConditionalLoss
from natpar_analytic._engine.conditional.nested import score_of
from natpar_analytic._engine.expectation import State
from natpar_analytic._engine.partition import Partition, Z
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._engine.several.contract import site_given
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._model.penalty import Shape
from natpar_analytic._numerics.arrays import Floats

# With more kinks than this, as a record has under a fixed exposure, a table would take too long.
_MOST_KINKS = 12

# The site must be left with at least this much spread, for the same reason.
_LEAST_SD = 0.1

# Beyond this score there is a probability of 1e-19.
_REACH = 9.0

# From this tolerance on, a table with few terms will do.
_ROUGH = 1e-4


class TabulatedProxyLoss(LossGivenProxy):
    """Its moments are read from a `SiteTable`. Every row must have like bounds about its centre."""

    def __init__(self, risk: RiskEngine) -> None:
        assert risk.proxy is not None
        vars(self).update(vars(risk.loss_given_reading))
        self._risk, self._proxy = risk, risk.proxy

    def condense(self, partition: Partition) -> Partition:
        """Without the proxy's furthest scores where the payout is flat, which weigh nothing."""
        is_far = (np.abs(partition.at(Z)).min(axis=0) >= _REACH) & (partition.line[SLOPE] == 0)
        return partition.take(np.flatnonzero(~is_far))

    def moment_given(
        self, state: State, shape: Shape, bounds: ClipBounds, rtol: float
    ) -> tuple[Floats, Floats]:
        floor, ceiling = (b if b is None else (b - bounds.centre).flat[0] for b in bounds[1:])
        site = site_given(
            self._risk, self._proxy.residual_sd, _ROUGH if rtol >= _ROUGH else self.rtol
        )
        mean = self._proxy.rho * score_of(state)
        return site.moment(shape, floor, ceiling)(mean, state.payout + bounds.centre)


def for_a_search(risk: RiskEngine) -> ConditionalLoss:
    """The indemnity given what a design reads, from a table where one serves.

    That pays where each of the site's states needs an integral of its own. A table cannot hold a
    barrier's infinities, nor a loss that lies far out in the site's tail.
    """
    loss = risk.loss_given_reading
    if risk.proxy is None or risk.proxy.residual_sd < _LEAST_SD:
        return loss
    if len(loss.kinks) > _MOST_KINKS:
        return loss
    aal = site_given(risk, risk.proxy.residual_sd, risk.rtol).moment(1, None, None)
    _, error = aal(np.zeros(1), np.zeros(1))
    is_within = error[0] <= risk.rtol / 10 * risk.indemnity._engine.mean.value
    return TabulatedProxyLoss(risk) if is_within else loss
