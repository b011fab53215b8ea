"""What a cover pays, on average, once the index is known."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
from scipy import special, stats

from natpar_analytic._engine.engines import engine_for
from natpar_analytic._engine.expectation import State
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._model.design import Design
from natpar_analytic._model.exposure import Lognormal
from natpar_analytic._model.hazard import ContinuousHazard, DiscreteHazard, HazardLaw
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._model.terms import Layer
from natpar_analytic._numerics.arrays import Floats

# A trend can leave a past value outside today's law. It then counts as this many sd out.
_FURTHEST_SCORE = 4.0

# A layer this thin, as a share of the mean exposure, pays in full whenever it pays at all. The
# chances that come of it are only compared with counts, and need few digits.
_THIN, _CHANCE_RTOL = 1e-6, 1e-4


def paid(risk: RiskEngine, design: Design, readings: Floats) -> Floats:
    """The payout at each reading. Behind a frost gate, which no record shows, it is the mean.

    So it is if the design is capped at the loss, for which the readings must be the site's own.
    """
    observed = risk if design.capped_at_loss else risk.observed
    return np.array([engine_for(_at(observed, x), design).payout.mean() for x in readings])


def owed(risk: RiskEngine, readings: Floats, site: Floats) -> Floats:
    """The expected indemnity given the site's hazard, or where that is nan, the reading alone."""
    if risk.proxy is None and risk.indices is None:
        site = readings
    result, known = np.empty(len(site)), ~np.isnan(site)
    result[known] = [_at(risk, x).indemnity.mean() for x in site[known]]
    if not known.all():
        x, observed = readings[~known], risk.observed
        states = State(observed.vulnerability(x), np.zeros(1), _scores(observed.hazard, x))
        result[~known] = risk.loss_given_reading.mean_given(states, risk.rtol)[0]
    return result


def owed_given(risk: RiskEngine, readings: Mapping[str, Floats]) -> Floats:
    """The expected indemnity given the readings of one or several proxies, by name."""
    return _given_scores(risk, risk.terms, risk.rtol, readings)


def chance_owed(risk: RiskEngine, site: Floats) -> Floats:
    """The chance of any indemnity, given each value of the site's hazard."""
    return np.array([_at(risk, x).indemnity.sf(0) for x in site])


def chance_owed_given(risk: RiskEngine, readings: Mapping[str, Floats]) -> Floats:
    """The same given the readings of proxies alone."""
    width = _THIN * risk.exposure.mean_value
    layer = Layer(risk.terms.attachment, width)
    return np.clip(_given_scores(risk, layer, _CHANCE_RTOL, readings) / width, 0.0, 1.0)


def _given_scores(
    risk: RiskEngine, terms: Layer, rtol: float, readings: Mapping[str, Floats]
) -> Floats:
    """The mean under these terms. The readings tell of the site only through its mean score."""
    if risk.indices is None:
        assert risk.proxy is not None
        (x,), rho = readings.values(), abs(risk.proxy.rho)
        mean = risk.proxy.rho * _scores(risk.proxy.law, x)
    else:
        loadings = risk.indices.loadings(list(readings))
        scores = [_scores(risk.indices.proxies[name].law, x) for name, x in readings.items()]
        mean = loadings[-1, :-1] @ np.linalg.pinv(loadings[:-1, :-1]) @ np.array(scores)
        rho = min(float(np.linalg.norm(loadings[-1, :-1])), 1.0)
    blocks = risk.hazard, risk.vulnerability, risk.exposure, terms
    blended = RiskEngine(*blocks, rtol, Proxy(stats.norm(), rho))
    return owed(blended, mean / (rho or 1.0), np.full(len(mean), np.nan))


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
