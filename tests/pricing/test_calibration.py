import dataclasses

import pytest
from scipy import stats

import natpar_analytic as npa
from natpar_analytic._pricing.calibration import solve_neutral
from tests.cases import IDENTITY, amounts, close, region

UNIFORM = npa.Risk(stats.uniform(), IDENTITY, npa.Lognormal(100, 1))  # mean indemnity 50
COLD = npa.Risk(stats.uniform(), npa.PowerDamage(1, 0, 1), npa.Fixed(100))


@pytest.mark.parametrize(
    ("risk", "design", "exact"),
    [
        (UNIFORM, npa.Continuous(0.5), 400),
        (UNIFORM, npa.Continuous(scale=400), 0.5),
        (UNIFORM, npa.Binary(scale=5e7), 1 - 1e-6),
        (UNIFORM, npa.Ramp(0.5, None, 125), 0.7),
        (UNIFORM, npa.Ramp(None, 0.7, 125), 0.5),
        (UNIFORM, npa.Ramp(0, None, 1000), 10),
        (UNIFORM, npa.Tiered([0.5, 0.75], [None, 1], 160), 0.25),
        (UNIFORM, npa.Tiered([None, 0.75], [0.25, 1], 160), 0.5),
        (UNIFORM, npa.Schedule([0, None, 1], [0, 0.5, 1], 80), 0.25),
        (UNIFORM, npa.Continuous(scale=10, on="index"), -4.5),
        (COLD, npa.Ramp(0.5, None, 125, on="index"), 0.3),
        (COLD, npa.Binary(scale=200, on="index", below=True), 0.25),
        (region(), npa.Continuous(scale=136.41942923396), 0.6),
        (region(), npa.Binary(scale=34.378439894474), 0.7),
    ],
)
def test_any_one_parameter_can_be_solved(risk, design, exact):
    contract, name, (value, error) = solve_neutral(risk, design)
    assert (name,) == design.open
    assert value == close(exact)
    assert 0 < error < 1e-9 * abs(exact)
    assert contract.design.parameters()[name] == value


def test_a_neutral_stretch_between_point_masses():
    contract = npa.calibrate(amounts([0, 10, 20, 50]), npa.Binary(scale=40, on="index"))
    assert 10 <= contract.design.trigger < 20


def test_nothing_to_insure_needs_no_payout():
    risk = dataclasses.replace(COLD, terms=npa.Layer(100))
    assert npa.calibrate(risk, npa.Binary(0.5)).design.scale == 0


@pytest.mark.parametrize(
    ("risk", "design", "error", "message"),
    [
        (UNIFORM, npa.Binary(), npa.InputError, r"has 2 \(trigger, scale\)"),
        (UNIFORM, npa.Binary(0.5, 1), npa.InputError, "has none"),
        (UNIFORM, npa.Ramp(24, 20), npa.InputError, "set on='index'"),
        (UNIFORM, npa.Ramp(24, scale=100), npa.InputError, "set on='index'"),
        (UNIFORM, npa.Ramp(exit=20, scale=100), npa.InfeasibleError, "runs from 0 to 2.5"),
        (UNIFORM, npa.Binary(24), npa.InfeasibleError, "never pays.*on='index'"),
        (UNIFORM, npa.Binary(scale=40), npa.InfeasibleError, "of 50: .* runs from 0 to 40"),
        (UNIFORM, npa.Continuous(scale=40), npa.InfeasibleError, "runs from 0 to 20"),
        (
            amounts([0, 10, 20, 50]),
            npa.Binary(scale=50, on="index"),
            npa.InfeasibleError,
            "jumps from 12.5 to 25 at 20",
        ),
        (
            npa.Risk(stats.uniform(0, 2), IDENTITY, npa.Fixed(1)),
            npa.Binary(scale=1e6),
            npa.InfeasibleError,
            "jumps from 0 to 500000 at 1",
        ),
        (
            npa.Risk(stats.cauchy(), IDENTITY, npa.Fixed(1)),
            npa.Continuous(0, on="index"),
            npa.DivergenceError,
            "Ramp",
        ),
    ],
)
def test_impossible_calibrations(risk, design, error, message):
    with pytest.raises(error, match=message):
        npa.calibrate(risk, design)
