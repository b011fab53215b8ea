"""A contract on several modelled indices, as the engine sees it."""

import math
from functools import cached_property

import numpy as np

from natpar_analytic._engine.basis_measures import UNDEFINED
from natpar_analytic._engine.conditional import formulas
from natpar_analytic._engine.conditional.loss import ClipBounds
from natpar_analytic._engine.contract import LEAST_COVARIANCE, ContractEngine
from natpar_analytic._engine.distribution import Negated
from natpar_analytic._engine.law import Law
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._engine.several.basis import LEAST_PROBABILITY, SeveralBasis
from natpar_analytic._engine.several.cubature import Cubature, Question
from natpar_analytic._engine.several.site import SiteGivenIndices
from natpar_analytic._errors import InputError
from natpar_analytic._model.design import Design
from natpar_analytic._model.penalty import Shape
from natpar_analytic._model.sections import Sections
from natpar_analytic._numerics.arrays import Floats, Indices
from natpar_analytic._numerics.estimate import Result
from natpar_analytic._numerics.quadrature import Values

# The finest tolerance for each number of indices. Each one more is some fifty times the work.
_FINEST = {2: 1e-8, 3: 1e-4, 4: 1e-4}

# A figure would take more than a minute with more nodes than this. Where cells are many, each has
# about so many in each direction.
_MOST_NODES, _NODES_ACROSS = 4e8, {2: 13, 3: 9, 4: 11}

_USE_A_TABLE = "A SeasonTable of observed or simulated seasons takes any number, as exact sums"


def tolerance_for(risk: RiskEngine, design: Design) -> float:
    """The relative tolerance of a design's figures. It refuses one that reads too many indices."""
    count = len(design.readings)
    if count == 1 or risk.indices is None:
        return risk.rtol
    if count not in _FINEST:
        raise InputError(
            f"{type(design).__name__} reads {count} indices, and a modelled risk can integrate "
            f"over at most {max(_FINEST)}. {_USE_A_TABLE}"
        )
    return max(risk.rtol, _FINEST[count])


def site_given(risk: RiskEngine, sd: float, rtol: float) -> SiteGivenIndices:
    """The risk's site with this spread left, which the designs on the same indices share."""
    return risk.kept((sd, rtol), lambda: SiteGivenIndices(risk, sd, rtol))


def ordered(risk: RiskEngine, design: Design) -> list[str]:
    """The design's indices, the closest to the site first, whatever the order of its legs."""
    assert risk.indices is not None
    proxies = risk.indices.proxies
    return sorted(design.readings, key=lambda name: (-abs(proxies[name].rho), name))


class SeveralIndicesEngine(ContractEngine):
    """The work behind a `Contract` whose design reads two or more of a risk's named indices.

    It has no `partition` and no `payouts`, which belong to one reading.
    """

    reads_several = True

    def __init__(self, risk: RiskEngine, design: Design) -> None:
        super().__init__(risk, design)
        assert risk.indices is not None
        self.rtol, names = tolerance_for(risk, design), ordered(risk, design)
        loadings = risk.indices.loadings(names)
        self.site = site_given(risk, float(loadings[-1, -1]), self.rtol)
        laws = {name: risk.indices.proxies[name].law for name in names}
        self.cubature = Cubature(
            Sections(design, design.vector()),
            laws,
            loadings,
            self.site.breaks,
            has_hidden_kinks=self.site.loss.sharp and not self.site.is_tabulated,
        )
        cells = self.cubature.cells(len(self.site.loss.kinks))
        if cells * _NODES_ACROSS[len(names)] ** len(names) > _MOST_NODES:
            raise InputError(
                f"{type(design).__name__} cuts the states of {' and '.join(names)} into about "
                f"{cells:,} cells, which is too many to integrate. Fit smooth distributions to "
                f"long records, or use fewer knots. {_USE_A_TABLE}"
            )

    @cached_property
    def basis(self) -> Law:
        return Law(self._basis, "basis", signed=True)

    @cached_property
    def payout(self) -> Law:
        return Law(Negated(SeveralBasis(self.cubature, None, self.rtol)), "payout")

    @property
    def paid_levels(self) -> Floats:
        return self.cubature.levels

    def mean_of(self, shape: Shape, bounds: ClipBounds, known: float = 0.0) -> Result:
        return self._basis.mean_of(shape, bounds, self.rtol, known)

    @cached_property
    def covariance(self) -> Result:
        y, p = self.indemnity._engine.mean, self.payout._engine.mean
        if math.isinf(p.value):
            return UNDEFINED
        aal = self.site.moment(1, None, None)

        def covariance_given_indices(mean: Floats, paid: Floats, row: Indices) -> Values:
            return formulas.covariance(aal(mean, np.zeros((1, 1))), paid, y.value, p.value)

        least = LEAST_COVARIANCE * y.value * p.value
        question = Question(covariance_given_indices, np.empty((1, 0)))
        value, error, size = self.cubature.average(question, self.rtol, least).item()
        return Result(value, error + y.error * p.error, size + least)

    @cached_property
    def _basis(self) -> SeveralBasis:
        return SeveralBasis(self.cubature, self.site, self.rtol, self._mean_basis)

    def _mean_basis(self) -> Result:
        paid = self.payout._engine.mean
        return self.indemnity._engine.mean.plus(paid._replace(value=-paid.value))

    def _chance_of(self, paid: bool, owed: bool) -> Result:
        chance = self.site.probability(closed=False, complement=not owed)

        def chance_given_indices(mean: Floats, payout: Floats, row: Indices) -> Values:
            value, error = chance(mean, np.zeros((1, 1)))
            counts = (payout > 0) == paid
            return value * counts, error * counts

        question = Question(chance_given_indices, np.empty((1, 0)))
        return self.cubature.average(question, self.rtol, LEAST_PROBABILITY**2).item()
