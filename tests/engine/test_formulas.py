"""The paper's formulas given the state: they are right, and they are the code that runs."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import natpar_analytic as npa
from natpar_analytic._engine.conditional import formulas
from tests.cases import IDENTITY, close, odd_models

FIGURES = {
    "ep": lambda contract: contract.indemnity.sf(5),
    "aal": lambda contract: contract.indemnity.mean(),
    "mean_shortfall": lambda contract: contract.shortfall.mean(),
    "covariance": lambda contract: contract.covariance(),
    "bep_plus": lambda contract: contract.shortfall.sf(5),
    "bep_minus": lambda contract: contract.overpayment.sf(5),
}

LAYERS = {
    "plain": (npa.Layer(20), lambda loss: max(loss - 20, 0)),
    "limit and share": (
        npa.Layer(20, limit=50, share=0.5),
        lambda loss: 0.5 * min(max(loss - 20, 0), 50),
    ),
    "franchise": (
        npa.Layer(20, limit=70, franchise=True),
        lambda loss: min(loss, 70) * (loss > 20),
    ),
}


def build(kind):
    hazard, exposure = stats.uniform(), npa.Lognormal(100, 0.6)
    if kind == "events":
        risk = npa.EventTable([1, 2], [10, 40], sd=[5, 20], exposure=[50, 100], index=[0.2, 0.8])
    else:
        index = npa.Proxy(hazard, 0.8) if kind == "proxy" else None
        risk = npa.Risk(hazard, IDENTITY, exposure, npa.Layer(20, limit=90), index=index, rtol=1e-7)
    return npa.Contract(risk, npa.Binary(0.5, 30, on="index"))


@pytest.mark.parametrize("kind", ["plain", "proxy", "events"])
@pytest.mark.parametrize("name", FIGURES)
@odd_models
def test_halving_a_formula_halves_its_figure(name, kind, monkeypatch):
    right, formula = FIGURES[name](build(kind)), getattr(formulas, name)

    def halved(*arguments):
        value, error = formula(*arguments)
        return value / 2, error

    monkeypatch.setattr(formulas, name, halved)
    assert right > 0
    assert FIGURES[name](build(kind)) == close(right / 2, 1e-6)


@pytest.mark.parametrize("layer", LAYERS)
@odd_models
def test_the_figures_of_two_states_are_integrals_over_the_exposure(layer):
    terms, indemnity = LAYERS[layer]
    risk = npa.Risk(npa.Empirical([0.3, 0.8]), IDENTITY, npa.Gamma(100, 0.5), terms)
    contract = npa.Contract(risk, npa.Binary(0.5, 12, on="index"))
    density = stats.gamma(4, scale=25).pdf

    def mean(function):
        """E[function(Y, P)], on pieces between the losses at which anything jumps or kinks."""
        losses = np.array([0, 20, 25, 27, 30, 32, 34, 37, 44, 54, 70, math.inf])
        total = 0.0
        for d, p in (0.3, 0), (0.8, 12):
            edges = losses / d
            for piece in pairwise(edges):
                total += integrate.quad(
                    lambda a, d=d, p=p: function(indemnity(a * d), p) * density(a), *piece
                )[0]
        return total / 2

    expected = {
        "ep": mean(lambda y, p: y > 5),
        "aal": mean(lambda y, p: y),
        "mean_shortfall": mean(lambda y, p: max(y - p, 0)),
        "covariance": mean(lambda y, p: y * (p - 6)),
        "bep_plus": mean(lambda y, p: y - p > 5),
        "bep_minus": mean(lambda y, p: p - y > 5),
    }
    assert {name: figure(contract) for name, figure in FIGURES.items()} == close(expected, 1e-8)


def test_events_with_one_mean_loss_keep_their_own_spreads():
    table = npa.EventTable(
        [1, 1, 1, 1], [20, 20, 20, 0], sd=[5, 12, 0, 0], exposure=[60, 99, 20, 0]
    )

    def tail(sd, exposure):
        total = 20 * (exposure - 20) / sd**2 - 1
        share = 20 / exposure
        return stats.beta.sf(18 / exposure, total * share, total * (1 - share))

    assert table.loss.sf(18) == close((tail(5, 60) + tail(12, 99) + 1) / 4)
