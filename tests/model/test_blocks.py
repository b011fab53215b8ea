import dataclasses
import inspect
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import natpar_analytic as npa
from tests.cases import IDENTITY, region

BLOCKS = [
    npa.Empirical([1, 2], [3, 1]),
    npa.PowerDamage(1, 2, 3),
    npa.FrostDamage(below_total="none"),
    npa.WindDamage(25, 75),
    npa.TabulatedDamage([0, 1], [0, 1]),
    npa.Lognormal(1, 2),
    npa.Gamma(1, 2),
    npa.Pareto(1, 2),
    npa.Fixed(1),
    npa.Layer(npa.Quantile(0.9), 5, 0.5, franchise=True),
    npa.Continuous(npa.Quantile(0.5), on="index", below=True),
    npa.Binary(1, 2, inclusive=True),
    npa.Ramp(2, 1),
    npa.Tiered([1, None], [0.5, 1]),
    npa.Schedule(fractions=[0, 1]),
]


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: type(block).__name__)
def test_blocks_print_as_typed_and_are_frozen(block):
    assert eval(repr(block), dict(inspect.getmembers(npa), inf=math.inf)) == block
    assert hash(pickle.loads(pickle.dumps(block))) == hash(block)
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(block, dataclasses.fields(block)[0].name, 1)


def test_a_used_contract_survives_pickling():
    contract = npa.calibrate(region(), npa.Continuous(0.6))
    level = contract.shortfall.return_level(200)
    assert pickle.loads(pickle.dumps(contract)).shortfall.return_level(200) == level


def test_blocks_do_not_follow_later_changes_to_their_inputs():
    values = np.array([0.0, 1.0])
    hazard = npa.Empirical(values)
    values[1] = 0.0
    assert npa.Risk(hazard, IDENTITY, npa.Fixed(10)).loss.mean() == 5


@pytest.mark.parametrize(
    ("design", "readings", "paid"),
    [
        (npa.Continuous(2, 10, below=True), [0, 2, 3], [20, 0, 0]),
        (npa.Binary(2, 10), [1, 2, 3], [0, 0, 10]),
        (npa.Binary(2, 10, inclusive=True), [1, 2, 3], [0, 10, 10]),
        (npa.Binary(2, 10, below=True), [1, 2, 3], [10, 0, 0]),
        (npa.Binary(2, 10, below=True, inclusive=True), [1, 2, 3], [10, 10, 0]),
        (npa.Ramp(1, 3, 10), [0, 2, 3, math.inf], [0, 5, 10, 10]),
        (npa.Ramp(3, 1, 10), [-math.inf, 1, 2.5, 3], [10, 10, 2.5, 0]),
        (npa.Tiered([1, 2], [0.5, 1], 10), [1, 2, 2.5], [0, 5, 10]),
        (npa.Tiered([1, 2], [1, 0.5], 10, below=True), [0, 1, 2], [10, 5, 0]),
        (npa.Schedule([0, 1, 3], [0.5, 1, 0], 10), [-1, 0.5, 2, 4], [5, 7.5, 5, 0]),
        (npa.Schedule([3, 1], [0, 1], 10), [0, 2, 4], [10, 5, 0]),
    ],
)
def test_payouts(design, readings, paid):
    assert design(readings).tolist() == paid


def test_damage_curves():
    assert npa.FrostDamage()([29, 26, 20, 10]).tolist() == [0, 0.125, 1, 1]
    assert npa.FrostDamage(below_total="none")([20, 19.9]).tolist() == [1, 0]
    assert npa.WindDamage(10, 20)([5, 30, math.inf]).tolist() == [0, 8 / 9, 1]
    assert npa.TabulatedDamage([3, 1, 0], [0, 1, 0.5])([-1, 0.5, 2, 9]).tolist() == [
        0.5,
        0.75,
        0.5,
        0,
    ]


def risk_with(hazard):
    return npa.Risk(hazard, IDENTITY, npa.Fixed(1))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: npa.Lognormal(100, -1), "cv must be at least 0 and at most 1000, not -1"),
        (lambda: npa.Lognormal("100", 1), "mean must be a number, not '100'"),
        (lambda: npa.Gamma(math.nan, 1), "mean must be a finite number, not nan"),
        (lambda: npa.Fixed(True), "value must be a number"),
        (lambda: npa.Pareto(100, 1), "shape must be above 1, not 1"),
        (lambda: npa.Layer(share=1.5), "share must be above 0 and at most 1, not 1.5"),
        (lambda: npa.Layer(limit=0), "limit must be above 0"),
        (lambda: npa.Layer(franchise="no"), "franchise must be True or False"),
        (lambda: npa.Quantile(95), "p must be above 0 and below 1, not 95"),
        (lambda: npa.PowerDamage(1, 1, 1), "onset and total must differ"),
        (lambda: npa.FrostDamage(20, 28), "total must be colder than onset"),
        (lambda: npa.FrostDamage(resistance_hours=15), "resistance_hours must be .* at most 14"),
        (lambda: npa.FrostDamage(below_total="all"), "must be 'total' or 'none', not 'all'"),
        (lambda: npa.WindDamage(30, 20), "half must be above 30"),
        (lambda: npa.TabulatedDamage([0, 1], [0, 50]), r"damage\[1\] must be .* at most 1, not 50"),
        (lambda: npa.TabulatedDamage([0, 2, 1], [0, 1, 1]), "2 is followed by 1"),
        (lambda: npa.TabulatedDamage([0, 1, 2], [0, 1]), "one length, not 3 and 2"),
        (lambda: npa.Empirical([]), "at least 1 entry"),
        (lambda: npa.Empirical([1, math.nan]), r"values\[1\] must be a finite number"),
        (lambda: npa.Empirical([1, None]), r"values\[1\] must be a number, not None"),
        (lambda: npa.Empirical([[1, 2]]), "flat list"),
        (lambda: npa.Empirical([1], [0]), "must not all be 0"),
        (lambda: npa.Binary(0.5, -1), "scale must be at least 0"),
        (lambda: npa.Binary(0.5, npa.Quantile(0.5)), "scale must be a number"),
        (lambda: npa.Binary(on=3), "on must be 'damage', 'index' or the name of an index"),
        (lambda: npa.Ramp(1, 1), "strike and exit must rise or fall strictly"),
        (lambda: npa.Ramp(1, 2, below=True), "contradicts"),
        (lambda: npa.Tiered([24, 22], [0.5, 1], on="index"), "set below=True"),
        (lambda: npa.Tiered([1, 2], [50, 100]), r"fractions\[0\] must be .* at most 1"),
        (lambda: npa.Schedule(), "give knots or fractions"),
        (lambda: risk_with(stats.norm), "give it its parameters"),
        (lambda: risk_with([1, 2]), "Empirical"),
        (lambda: risk_with(stats.norm(0, -1)), r"norm\(0, -1\) must have"),
        (lambda: risk_with(stats.gamma(-1)), "does not allow"),
        (lambda: risk_with(stats.Normal(mu=0, sigma=-1)), "does not allow"),
        (lambda: risk_with(stats.gamma([1, 2])), "not an array"),
        (lambda: risk_with(stats.vonmises(1)), "does not integrate to 1"),
        (lambda: npa.Risk(stats.norm(), npa.Fixed(1), IDENTITY), "vulnerability must be"),
        (lambda: npa.Risk(stats.norm(), IDENTITY, 100), "exposure must be"),
        (lambda: npa.Risk(stats.norm(), IDENTITY, npa.Fixed(1), rtol=0), "rtol must be"),
        (lambda: npa.Contract(region(), npa.Binary(0.5)), "scale is open"),
        (lambda: npa.Contract(region(), npa.Ramp(24, 20, 50)), "set on='index'"),
        (lambda: npa.Contract(region(), npa.Ramp(2, -2, 50)), "strike must be a damage ratio"),
        (lambda: npa.Contract(region(), npa.Schedule([0, 50, 100], [0, 0.5, 1], 5)), "not 50"),
        (lambda: npa.Fixed(1e160), "value must be .* at most 1e.100"),
        (lambda: risk_with(stats.norm("a")), "must have numbers"),
        (lambda: npa.Contract(npa.Binary(0.5, 1), region()), "risk must be a Risk"),
        (lambda: region().loss.ppf(99.5), "p must be at least 0 and at most 1, not 99.5"),
        (lambda: region().loss.return_level(0.005), "years must be at least 1"),
        (lambda: region().loss.sf([1, math.nan]), r"x\[1\] must be a number"),
        (lambda: region().loss.sf("1"), "must be numbers"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(npa.InputError, match=message):
        build()
