"""The site's part of a figure, given the indices: a function of two numbers.

One is the mean m of the site's normal score. The other is an amount u, such as the payout plus a
threshold. The function is the average over the site's states of one of the single-risk formulas,
such as P(Y > u | state). It does not depend on the design, so a risk keeps it as a `SiteTable`.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np
from scipy import stats

from natpar_analytic._engine.conditional.given_proxy import LossGivenProxy
from natpar_analytic._engine.conditional.loss import ClipBounds, ConditionalLoss
from natpar_analytic._engine.conditional.nested import damage_inside, in_chunks, inner_rtol
from natpar_analytic._engine.conditional.normal import ConditionalNormal
from natpar_analytic._engine.expectation import Kernel, State, average
from natpar_analytic._engine.partition import D, Partition, Z
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._engine.several.cubature import REACH
from natpar_analytic._engine.several.site_table import SiteQuestion, SiteTable
from natpar_analytic._engine.states import scored_states
from natpar_analytic._model.penalty import Shape
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values
from natpar_analytic._numerics.special import SCORES

# With less spread than this left to the site's score, a table would need too many panels.
_LEAST_SD = 0.004

# A span of the site's states is at most this many of those standard deviations wide.
_WIDEST_SPAN = 3.0

# `function(mean, amount)`: values, and their errors. The arguments broadcast together.
SiteFunction = Callable[[Floats, Floats], tuple[Floats, Floats]]

_STANDARD = stats.norm()


class SiteGivenIndices:
    """A risk's site, when indices leave its score with the standard deviation ``sd``.

    Attributes
    ----------
    loss
        The indemnity given one proxy that is as good as all the indices. It knows the indemnity's
        kinks, its range and its tail.
    breaks
        The normal scores at which the damage jumps or bends.
    """

    def __init__(
        self, risk: RiskEngine, sd: float, rtol: float, inner: ConditionalLoss | None = None
    ) -> None:
        self.risk, self.sd, self.rtol = risk, sd, rtol
        self._inner = inner or (
            risk.loss_given_hazard if risk.is_uncertain else risk.loss_given_damage
        )
        self._proxy = Proxy(_STANDARD, math.sqrt(max(1 - sd * sd, 0.0)))
        self.loss = LossGivenProxy(self._inner, risk.site_states, self._proxy, rtol)
        states = risk.site_states
        if self.is_tabulated:
            mesh = np.linspace(-9, 9, 6 * math.ceil(3 / _WIDEST_SPAN / sd) + 1)
            states = scored_states(risk.hazard, risk.vulnerability, mesh)
        states = self._inner.prepare(states)
        self._states = states.take(np.flatnonzero(states.panel >= states.masses.count))
        own = self._inner.prepare(risk.site_states).at(Z)
        self.breaks = np.unique(own[~np.isin(own, SCORES)])
        self._functions: dict[Hashable, SiteFunction] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_functions": {}}  # they are closures, and are soon made again

    @property
    def is_tabulated(self) -> bool:
        """Whether functions are interpolated, and not integrated at each point."""
        return self.sd >= _LEAST_SD

    def probability(self, *, closed: bool, complement: bool) -> SiteFunction:
        """P(Y > u), with the options of `Distribution.probability`."""
        inner = self._inner.to_tolerance(inner_rtol(self.rtol))
        question = partial(inner.exceedance, closed=closed, complement=complement)
        return self.function((closed, complement), question, self.loss.kinks)

    def moment(self, shape: Shape, floor: float | None, ceiling: float | None) -> SiteFunction:
        """E[shape(Y − u)], with Y − u first held between ``floor`` and ``ceiling``."""
        inner, rtol = self._inner, inner_rtol(self.rtol)

        def question(states: Partition, amount: Floats) -> tuple[Partition, Kernel]:
            bounds = ClipBounds(amount, *(b if b is None else amount + b for b in (floor, ceiling)))
            for level in bounds.levels if inner.sharp else ():
                states = inner.cut_typical(states, level)
            inside = damage_inside(states)

            def moment_given_site(state: State, cell: Indices) -> Values:
                damage = inside(state.damage, cell)
                own = bounds.take(states.row[cell])
                return inner.moment_given(state._replace(damage=damage), shape, own, rtol)

            return states, moment_given_site

        return self.function((shape, floor, ceiling), question, self.kinks(floor, ceiling))

    def kinks(self, *bounds: float | None) -> list[float]:
        """The amounts at which a `moment` with these bounds may bend."""
        return sorted({k - b for b in bounds if b is not None for k in self.loss.kinks})

    def function(
        self, key: Hashable, question: SiteQuestion, kinks: Sequence[float]
    ) -> SiteFunction:
        """The average of any question about the site's states. It is kept under any ``key``."""
        if key not in self._functions:
            if self.is_tabulated:
                unit = self.loss.share * self.loss.typical * self._states.at(D).max() or 1.0
                reach = REACH * self._proxy.rho
                self._functions[key] = SiteTable(
                    self._states, question, kinks, self.sd, reach, unit, self.rtol
                )
            else:
                self._functions[key] = partial(self._integrated, question)
        return self._functions.pop(key) if key is None else self._functions[key]

    def _integrated(
        self, question: SiteQuestion, mean: Floats, amount: Floats
    ) -> tuple[Floats, Floats]:
        """The function by an integral of its own at each point."""
        given = ConditionalNormal(self._proxy)

        def of_chunk(state: State, mean: Floats) -> Result:
            states = given.partition(self._states, mean / given.rho)
            return average(*question(states, state.payout), inner_rtol(self.rtol))

        cells = 2 + len(self._states.panel) // 20
        return in_chunks(of_chunk, State(np.ones(1), amount), mean, cells=cells)
