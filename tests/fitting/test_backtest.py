import math

import numpy as np
import pytest
from scipy import special, stats

import natpar_analytic as npa
from natpar_analytic._fitting.backtest import owed, paid

LINEAR = npa.PowerDamage(0, 100, 1)
UNKNOWN = np.full(2, np.nan)


def test_only_a_design_on_damage_is_behind_the_gate_and_a_proxy_has_none():
    frost, x = npa.FrostDamage(), np.array([26.5, 27.0])
    risk = npa.Risk(stats.norm(25, 3), frost, npa.Fixed(1))
    open_gate = owed(risk._engine, x, UNKNOWN) / frost(x)
    assert 0.01 < open_gate.min() < open_gate.max() < 0.99
    assert paid(risk._engine, npa.Binary(0.01, 10), x) == pytest.approx(10 * open_gate)
    assert list(paid(risk._engine, npa.Binary(28, 10, on="index", below=True), x)) == [10, 10]
    apart = npa.Risk(
        stats.norm(25, 3), frost, npa.Fixed(1), index=npa.Proxy(stats.norm(27, 2), 0.8)
    )
    assert list(paid(apart._engine, npa.Binary(0.01, 10), x)) == [10, 10]


def test_a_proxy_alone_gives_the_conditional_mean():
    station = npa.Proxy(stats.norm(10, 2), 0.6)
    risk = npa.Risk(stats.norm(50, 5), LINEAR, npa.Fixed(100), index=station)
    assert owed(risk._engine, np.array([12.0, 6]), UNKNOWN) == pytest.approx([53, 44])
    assert owed(risk._engine, np.array([12.0, 6]), np.array([70, np.nan])) == pytest.approx(
        [70, 44]
    )


def test_an_exposure_that_moves_with_the_hazard_is_taken_at_that_seasons():
    exposure, sigma = npa.Lognormal(100, 0.6, rho=0.5), math.sqrt(math.log(1.36))
    x = np.array([45.0, 60])
    for hazard, z in (
        (stats.norm(50, 5), np.array([-1, 2])),
        (npa.Empirical(x), special.ndtri([0.25, 0.75])),
    ):
        expected = x * np.exp(0.5 * sigma * z - sigma**2 / 8)
        assert owed(npa.Risk(hazard, LINEAR, exposure)._engine, x, UNKNOWN) == pytest.approx(
            expected
        )
