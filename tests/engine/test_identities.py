"""Identities that hold for every contract, on contracts drawn across all the blocks."""

import dataclasses
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import natpar_analytic as npa
from tests.cases import odd_models

pytestmark = odd_models

EXAMPLES = 60
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=EXAMPLES)


def between(low, high):
    return st.integers(0, 100).map(lambda step: low + (high - low) * step / 100)


hazards = st.one_of(
    st.builds(stats.norm, between(18, 32), between(0.2, 5)),
    st.builds(stats.genextreme, between(-0.3, 0.3), between(20, 28), between(1, 3)),
    st.builds(stats.gamma, between(0.5, 9), between(15, 20), between(1, 3)),
    st.builds(stats.poisson, between(20, 28)),
    st.builds(npa.Empirical, st.lists(between(15, 35), min_size=1, max_size=8)),
)
curves = st.one_of(
    st.builds(npa.PowerDamage, st.sampled_from([20, 28]), between(21, 27), between(0.5, 4)),
    st.builds(npa.FrostDamage, below_total=st.sampled_from(["none", "total"])),
    st.builds(npa.WindDamage, between(18, 24), between(25, 35)),
    st.builds(npa.TabulatedDamage, st.just([18, 22, 25, 30]), st.tuples(*[between(0, 1)] * 4)),
)
exposures = st.one_of(
    st.builds(npa.Lognormal, st.just(100), st.sampled_from([0.01, 0.3, 1, 3])),
    st.builds(npa.Gamma, st.just(100), st.sampled_from([0.01, 0.3, 1, 3])),
    st.builds(npa.Pareto, st.just(100), between(2.2, 6)),
    st.just(npa.Fixed(100)),
)
layers = st.builds(
    npa.Layer,
    between(0, 80),
    st.just(np.inf) | between(1, 100),
    st.sampled_from([1, 0.3]),
    franchise=st.booleans(),
)


@st.composite
def designs(draw):
    on, below, scale = (
        draw(st.sampled_from(["damage", "index"])),
        draw(st.booleans()),
        draw(between(1, 150)),
    )
    level = between(0, 1) if on == "damage" else between(18, 30)
    knots = sorted(draw(st.lists(level, min_size=3, max_size=3, unique=True)), reverse=below)
    fractions = draw(st.tuples(*[between(0, 1)] * 3))
    return draw(
        st.sampled_from(
            [
                npa.Continuous(knots[1], scale, on=on, below=below),
                npa.Binary(knots[1], scale, on=on, below=below, inclusive=draw(st.booleans())),
                npa.Ramp(*knots[:2], scale, on=on),
                npa.Tiered(knots, fractions, scale, on=on, below=below),
                npa.Schedule(knots, fractions, scale, on=on),
            ]
        )
    )


contracts = st.builds(
    npa.Contract, st.builds(npa.Risk, hazards, curves, exposures, layers), designs()
)
laws = st.sampled_from(["indemnity", "payout", "basis", "shortfall", "overpayment"])


@seeded
@given(contracts)
def test_shortfall_less_overpayment_is_the_mean_basis(c):
    size = c.indemnity.mean() + c.payout.mean()
    expected = c.indemnity.mean() - c.payout.mean()
    assert c.shortfall.mean() - c.overpayment.mean() == pytest.approx(expected, abs=1e-10 * size)


@seeded
@given(contracts)
def test_the_variance_of_the_basis(c):
    size = c.indemnity.var() + c.payout.var()
    assert c.basis.var() == pytest.approx(size - 2 * c.covariance(), abs=1e-9 * size + 1e-20)


@seeded
@given(contracts, laws)
def test_curves_never_rise_and_sum_to_one(contract, name):
    law, x = getattr(contract, name), np.linspace(-150, 300, 46)
    sf, error = law.sf(x, error=True)
    assert (np.diff(sf) <= error[1:] + error[:-1]).all()
    assert sf + law.cdf(x) == pytest.approx(1, abs=2e-10)


@seeded
@given(contracts, laws.filter(lambda name: name != "basis"))
def test_the_integral_of_sf_is_the_mean(contract, name):
    """A falling curve lies between its lower and upper sums, on each step and so in all."""
    law = getattr(contract, name)
    x = np.append(0, np.geomspace(1e-6, 1e8, 700))
    sf, mean = law.sf(x), law.mean()
    lower, upper = np.diff(x) * sf[1:], np.diff(x) * sf[:-1]
    assert lower.sum() <= mean * (1 + 1e-9) <= upper.sum() * (1 + 1e-3)
    stop_loss = law.stop_loss(x)
    slack = 1e-9 * stop_loss[:-1] + 1e-290
    assert (lower - slack <= -np.diff(stop_loss)).all()
    assert (-np.diff(stop_loss) <= upper + slack).all()


@seeded
@given(contracts, laws, st.sampled_from([0.01, 0.3, 0.9, 0.995, 1 - 1e-6]))
def test_a_quantile_is_the_least_level_that_reaches_its_probability(contract, name, p):
    law = getattr(contract, name)
    level = law.ppf(p)
    step = 1e-8 * (abs(level) + 1e-3)
    assert law.tvar(p) >= level - step
    with warnings.catch_warnings():  # so close to the end of a law, rounding rightly shows
        warnings.simplefilter("ignore", npa.AccuracyWarning)
        assert law.cdf(level - step) <= p + 1e-10
        assert law.cdf(level + step) >= p - 1e-10


@seeded
@given(contracts, laws, st.sampled_from([1e-6, 1e9]))
def test_scaling_money_scales_results(contract, name, k):
    risk, terms = contract.risk, contract.risk.terms
    first = dataclasses.fields(risk.exposure)[0].name
    scaled = npa.Contract(
        dataclasses.replace(
            risk,
            exposure=dataclasses.replace(risk.exposure, **{first: 100 * k}),
            terms=dataclasses.replace(
                terms, attachment=terms.attachment * k, limit=terms.limit * k
            ),
        ),
        dataclasses.replace(contract.design, scale=contract.design.scale * k),
    )
    law, other = getattr(contract, name), getattr(scaled, name)
    assert other.sf(10 * k) == pytest.approx(law.sf(10), rel=1e-9)
    assert other.std() / k == pytest.approx(law.std(), rel=1e-9)
    assert other.return_level(200) / k == pytest.approx(law.return_level(200), rel=1e-9, abs=1e-9)
    assert scaled.crossover() == pytest.approx(contract.crossover(), rel=1e-7)
