"""Identities of combined designs and of tables, on seeded random models."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import natpar_analytic as npa
from tests.cases import odd_models
from validation import simulator

pytestmark = odd_models
SEEDS = range(6)


def leg(rng, on):
    """One of each kind in turn, on an index that is mostly between 0 and 10."""
    low, middle, high = np.sort(rng.choice(np.arange(2, 9, 0.5), 3, replace=False)).tolist()
    scale, inclusive = rng.uniform(10, 50), bool(rng.integers(2))
    return [
        npa.Ramp(low, high, scale, on=on),
        npa.Binary(middle, scale, on=on, inclusive=inclusive),
        npa.Continuous(middle, scale / 5, on=on),
        npa.Tiered([low, high], [0.3, 1], scale, on=on, inclusive=inclusive),
        npa.Schedule(
            [low, middle, middle, high], [0, 0.2, 0.7, 1], scale, on=on, inclusive=inclusive
        ),
    ][rng.integers(5)]


def modelled(rng):
    laws = [stats.norm(5, 2), stats.gamma(5), stats.poisson(5)]
    rho = rng.uniform(0.3, 0.9, 2)
    return npa.Risk(
        stats.norm(5, 2),
        npa.PowerDamage(4, 10, 1.5),
        npa.Lognormal(100, 0.4),
        npa.Layer(10, 80),
        index={k: npa.Proxy(laws[rng.integers(3)], r) for k, r in zip("ab", rho, strict=True)},
        correlation={("a", "b"): rho.prod() + rng.uniform(-0.15, 0.15)},
    )


def columns(rng, rows=30):
    site = rng.normal(5, 2, rows)
    index = {name: np.round(2 * rng.normal(site, 1.2)) / 2 for name in "abc"}
    return np.clip(site - 4, 0, None) * rng.uniform(10, 20, rows), index


def table(rng):
    return npa.SeasonTable(*columns(rng), terms=npa.Layer(10, 80))


def figures(contract):
    means = contract.payout.mean(), contract.shortfall.mean(), contract.covariance()
    return [*means, *contract.basis.sf([-7.3, 0, 11.1]), contract.hit_rate()]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("make", [modelled, table])
def test_one_leg_is_the_plain_design(make, seed):
    rng = np.random.default_rng(seed)
    risk, plain = make(rng), leg(rng, "b")
    expected = pytest.approx(figures(npa.Contract(risk, plain)), rel=1e-8)
    idle = npa.Binary(5, 0, on="a")
    for design in (
        npa.MultiTrigger([plain], "min"),
        npa.MultiTrigger([replace(plain, scale=plain.scale / 2)], scale=2),
        npa.MultiTrigger([plain, plain], "max"),
        npa.MultiTrigger([idle, plain]),
    ):
        assert figures(npa.Contract(risk, design)) == expected


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("make", [modelled, table])
def test_the_max_and_the_min_add_up_to_the_sum(make, seed):
    rng = np.random.default_rng([1, seed])
    risk, legs = make(rng), [leg(rng, "a"), leg(rng, "b")]
    most, least, total, first, second = (
        npa.Contract(risk, design).payout.mean()
        for design in (*(npa.MultiTrigger(legs, how) for how in ("max", "min", "sum")), *legs)
    )
    assert [most + least, first + second] == pytest.approx([total, total], rel=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("make", [modelled, table])
def test_the_order_of_legs_is_irrelevant(make, seed):
    rng = np.random.default_rng([2, seed])
    risk, legs = make(rng), [leg(rng, on) for on in "aab"]
    design = npa.MultiTrigger(legs, ["sum", "max", "min"][seed % 3], npa.Layer(2, 45))
    found = figures(npa.Contract(risk, replace(design, legs=legs[::-1])))
    assert found == pytest.approx(figures(npa.Contract(risk, design)), rel=2e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_table_is_the_empirical_model_of_it(seed):
    rng = np.random.default_rng([3, seed])
    index, weights = rng.integers(0, 21, 25) / 2, rng.uniform(0.2, 2, 25)
    terms, design = npa.Layer(12, 60, 0.8, franchise=seed % 2 == 1), leg(rng, "index")
    loss = 100 * np.clip((index - 4) / 6, 0, 1) ** 1.5
    model = npa.Risk(
        npa.Empirical(index, weights), npa.PowerDamage(4, 10, 1.5), npa.Fixed(100), terms
    )

    def everything(risk):
        contract = npa.Contract(risk, design)
        return [
            *figures(contract),
            contract.shortfall.return_level(9),
            contract.overpayment.tvar(0.8),
            contract.welfare_gain(200, 3, 0.1),
            contract.relative_benefit(200),
            contract.catastrophic_performance(40),
            contract.downside_effectiveness(),
        ]

    seasons = npa.SeasonTable(loss, index, weights=weights, terms=terms)
    assert everything(seasons) == pytest.approx(everything(model), rel=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_table_is_a_sum_over_its_rows(seed):
    rng = np.random.default_rng([4, seed])
    loss, index = columns(rng)
    grid = npa.PayoutGrid([4, 6], [5], [[0.4], [1]], 30, on=("c", "a"), inclusive=seed < 3)
    inner = npa.MultiTrigger([leg(rng, "a"), leg(rng, "b")], "min", scale=1.5)
    terms = npa.Layer(4, 60, 0.9, franchise=seed % 2 == 1)
    design = npa.MultiTrigger([inner, grid, leg(rng, "c")], terms=terms)
    paid = simulator.payout(simulator.mirror(design), index.get)
    assert design(index) == pytest.approx(paid)
    expected = [paid.mean(), np.maximum(loss - paid, 0).mean(), np.cov(loss, paid, ddof=0)[0, 1]]
    expected += [(loss - paid > x).mean() for x in (-7.3, 0, 11.1)] + [(paid[loss > 0] > 0).mean()]
    assert figures(npa.Contract(npa.SeasonTable(loss, index), design)) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_an_added_open_leg_never_worsens_the_price(seed):
    rng = np.random.default_rng([5, seed])
    risk = npa.SeasonTable(*columns(rng, 14))
    objective = [npa.Objective(), npa.Objective(0.7, npa.Power(2), npa.Power(2), budget=0)][
        seed % 2
    ]
    first = npa.Ramp(on="a")
    both = npa.MultiTrigger([first, npa.Binary(on="b")], "sum" if seed < 2 else "max")
    alone = npa.price(risk, first, objective).objective
    assert npa.price(risk, both, objective).objective <= alone * (1 + 1e-9)
