from pathlib import Path

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from scipy import stats

import natpar_analytic as npa
from natpar_analytic._run.batch.run import Batch

NAME = "<b>=1+1 $x$ [red]"
MANY = np.linspace(0, 1, 500)[1:]
CURVE, VALUE = npa.PowerDamage(0, 1, 1), npa.Fixed(100)
RISK = npa.Risk(stats.uniform(), CURVE, VALUE, npa.Layer(60))
CONTRACT = npa.Contract(RISK, npa.Binary(0.6, 20))
EVENTS = npa.EventTable(MANY, 100 * MANY, index=MANY)

# Each makes a model or a result, beside something that its text must show.
CASES = {
    "rho=0.8": lambda: npa.Risk(stats.norm(), CURVE, VALUE, index=npa.Proxy(stats.gamma(2), 0.8)),
    "hazard=Normal(mu=1.0, sigma=2.0)": lambda: npa.Risk(stats.Normal(mu=1, sigma=2), CURVE, VALUE),
    "histogram from 0 to 2": lambda: npa.Risk(
        stats.rv_histogram(([1, 2], [0, 1, 2])), CURVE, VALUE
    ),
    "of 2 values": lambda: npa.Risk(stats.rv_discrete(values=([0, 1], [0.5, 0.5])), CURVE, VALUE),
    "<499 numbers>": lambda: npa.Risk(npa.Empirical(MANY), CURVE, VALUE),
    "damage=<499 numbers": lambda: npa.TabulatedDamage(MANY, MANY),
    "knots=<499 numbers": lambda: npa.Schedule(MANY, MANY),
    "triggers=<499 numbers": lambda: npa.Tiered(MANY, MANY),
    "night_hours=14.0": npa.FrostDamage,
    "shortfall=square": lambda: npa.Objective(shortfall=np.square),
    "figure=<lambda>": lambda: npa.Constraint(lambda c: c.payout.mean(), at_most=3),
    "to 100>": lambda: EVENTS,
    "contract=EventTable(": lambda: npa.Compound(EVENTS),
    "frequency=poisson(2)": lambda: npa.Compound(CONTRACT, stats.poisson(2)),
    f"'{NAME}': Contract(": lambda: npa.Portfolio({NAME: CONTRACT}),
    "<496 more>": lambda: npa.Portfolio([CONTRACT] * 499, npa.GaussianCopula(loadings=MANY)),
    "shortfall": lambda: CONTRACT.shortfall,
    "Optimum(": lambda: npa.price(RISK, npa.Binary(0.6)),
    "on='damage'": lambda: npa.ideal_payout(RISK),
    "standard error": lambda: npa.fit_hazard(MANY, "normal"),
    "MeanLoss": lambda: npa.ord_tables(RISK, return_periods=[10]),
    "<997 more>": lambda: Batch(
        Path("a.csv"), 1000, 0, dict.fromkeys(range(1000), NAME), 0, None, ()
    ),
}


def shown(value):
    forms, _ = DisplayFormatter().format(value)
    assert list(forms) == ["text/plain"]  # so that a name is never markup
    return forms["text/plain"]


@pytest.mark.parametrize("expected", CASES)
def test_it_fits_a_screen(expected):
    text = shown(CASES[expected]())
    assert expected in text
    assert " at 0x" not in text
    assert len(text.splitlines()) <= 45
    assert max(map(len, text.splitlines())) <= 88


def test_it_can_be_typed_back():
    hazard, terms = stats.norm(25.5, 2.6), npa.Layer(82, 150, franchise=True)
    risk = npa.Risk(hazard, npa.FrostDamage(night_hours=12), npa.Lognormal(100, 0.6), terms)
    contract = npa.Contract(risk, npa.Tiered([0.3, 0.6], [0.5, 1], 100 / 3))
    names = {name: getattr(npa, name) for name in npa.__all__} | {"norm": stats.norm}
    (copy,) = eval(shown([contract]), names)
    assert copy.design == contract.design
    assert copy.shortfall.mean() == contract.shortfall.mean()
