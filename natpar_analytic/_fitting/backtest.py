"""What a cover pays, on average, once the index is known."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
from scipy import special

from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.expectation import State
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._model.design import Design
from natpar_analytic._model.exposure import Lognormal
from natpar_analytic._model.hazard import ContinuousHazard, DiscreteHazard, HazardLaw
from natpar_analytic._numerics.arrays import Floats

# A trend can leave a past value outside today's law. It then counts as this many sd out.
_FURTHEST_SCORE = 4.0


def paid(risk: RiskEngine, design: Design, readings: Floats) -> Floats:
    """The payout at each reading. Behind a frost gate, which no record shows, it is the mean."""
    observed = risk.observed
    return np.array([ContractEngine(_at(observed, x), design).payout.mean() for x in readings])


def owed(risk: RiskEngine, readings: Floats, site: Floats) -> Floats:
    """The expected indemnity given the site's hazard, or where that is nan, the reading alone."""
    if risk.proxy is None:
        site = readings
    result, known = np.empty(len(site)), ~np.isnan(site)
    result[known] = [_at(risk, x).indemnity.mean() for x in site[known]]
    if not known.all():
        x, observed = readings[~known], risk.observed
        states = State(observed.vulnerability(x), np.zeros(1), _scores(observed.hazard, x))
        result[~known] = risk.loss_given_reading.mean_given(states, risk.rtol)[0]
    return result


def _at(risk: RiskEngine, x: float) -> RiskEngine:
    """The risk in a season whose hazard is known."""
    exposure: Any = risk.exposure
    if isinstance(exposure, Lognormal) and exposure.is_tied:
        tilt = exposure.tilt(_scores(risk.hazard, np.array([x])))[0]
        exposure = replace(exposure.given_hazard, mean=exposure.mean * tilt)
    known = DiscreteHazard([x], [1.0])
    return RiskEngine(known, risk.vulnerability, exposure, risk.terms, risk.rtol)


def _scores(law: HazardLaw, x: Floats) -> Floats:
    """The normal scores of these values; at a point mass, that of its middle."""
    if isinstance(law, DiscreteHazard):
        below = np.append(0, np.cumsum(law.masses))
        left, right = law.values.searchsorted(x), law.values.searchsorted(x, "right")
        scores = special.ndtri(np.minimum((below[left] + below[right]) / 2, 1))
    else:
        scores = cast(ContinuousHazard, law).score(x)
    return np.clip(scores, -_FURTHEST_SCORE, _FURTHEST_SCORE)
