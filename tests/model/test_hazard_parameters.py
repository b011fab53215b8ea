"""A distribution that is copied, to save freezing it, must be the one that SciPy would freeze."""

import pickle

import numpy as np
import pytest
from scipy import stats

from natpar_analytic._model.hazard_parameters import freeze, hazard_with
from natpar_analytic._model.scipy_adapter import gev_minima


def described(law):
    levels = law.ppf([0.1, 0.7])
    return [law.a, law.b, *law.support(), law.mean(), *levels, *law.rvs(2, random_state=1)]


@pytest.mark.parametrize(
    ("family", "first", "second"),
    [
        (stats.norm, (0, 1), (25.5, 2.6)),
        (stats.genextreme, (0.2, 0, 1), (-0.1, 30, 6)),
        (gev_minima, (0.2, 0, 1), (-0.1, 30, 6)),
        (stats.binom, (3, 0.5), (9, 0.2)),
    ],
)
def test_each_law_is_scipys_own(family, first, second):
    laws = [freeze(family, *first), freeze(family, *second)]
    for law, arguments in zip(laws, (first, second), strict=True):
        assert described(law) == described(family(*arguments))
        assert described(pickle.loads(pickle.dumps(law))) == described(law)


def test_laws_do_not_share_a_seed():
    seeded, other = freeze(stats.norm, 0, 1), freeze(stats.norm, 0, 1)
    seeded.random_state = 7
    other.rvs()
    assert seeded.rvs() == np.random.RandomState(7).standard_normal()


def test_a_changed_shape_moves_the_support():
    law = stats.genpareto(-0.5, 25, 8)
    assert described(hazard_with(law, {"c": -0.1})) == described(stats.genpareto(-0.1, 25, 8))
    assert law.support() == (25, 41)
