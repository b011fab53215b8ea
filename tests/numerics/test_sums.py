"""The parts of a convolution: piecewise curves, point masses and lattices."""

import numpy as np
import pytest
from scipy import stats

from natpar_analytic._numerics.atoms import Atoms, AtomSums
from natpar_analytic._numerics.lattice import Grid, Lattice, LatticeCurves
from natpar_analytic._numerics.piecewise import fit, truncation_error


def fitted(function, edges, tolerance):
    def shortcoming(low, series):
        return truncation_error(series)[:, 0] / tolerance

    edges = np.array(edges, dtype=float)
    return fit(lambda x, below: function(x)[:, None], edges, edges, np.ones(1), shortcoming, 500)


def random_atoms(seed, count):
    rng = np.random.default_rng(seed)
    return Atoms(np.sort(rng.normal(0, 5, count)), rng.dirichlet(np.ones(count))[None])


@pytest.mark.parametrize("function", [np.cbrt, np.sqrt, np.cos, lambda x: np.abs(x - 0.3)])
def test_a_fit_is_within_its_error_beside_a_singularity(function):
    curve = fitted(function, [0, 4], 1e-6)
    x = np.append(np.geomspace(1e-12, 4, 500), np.linspace(0.29, 0.31, 500))
    panel, place = curve.locate(x)
    miss = np.abs(curve.at(panel, place, 0) - function(x))
    assert miss.max() < 1e-6
    assert np.mean(miss <= curve.error[panel, 0] + 1e-14) > 0.99


def test_sharing_keeps_three_moments():
    atoms, step = random_atoms(0, 20), 3.7
    start, masses = Lattice.of_atoms(atoms, Grid(step, -50, 50))
    points = (start + np.arange(masses.shape[1])) * step
    for order in range(4):
        assert masses @ points**order == pytest.approx(atoms.masses @ atoms.values**order)


def test_a_smooth_sum_converges_at_the_fourth_order_within_its_error():
    tails, x, misses = fitted(stats.gamma(6).sf, [0, 60], 1e-12), np.linspace(2, 30, 50), []
    for step in (0.5, 0.25):
        grid = Grid(step, -10, 500)
        one = Lattice.of_tails(tails, grid).plus(Lattice(0, np.ones((1, 1))))
        curves = LatticeCurves(one.convolved(one, grid, np.array([[1.0], [2.0]])), step, False)
        misses.append(np.abs(curves.tail(x, upper=True)[0] - stats.gamma.sf(x, 12)))
        assert (misses[-1] <= curves.error(x)).all()
    assert misses[0].max() / misses[1].max() > 12


@pytest.mark.parametrize("spread", [1e-3, 10])
def test_unlisted_sums_are_those_that_a_list_has(spread):
    first, second = random_atoms(1, 300), random_atoms(2, 70)
    values = np.add.outer(first.values, second.values).ravel()
    masses, sums = np.outer(first.masses, second.masses).ravel(), AtomSums(first, second)
    x = np.sort(np.random.default_rng(3).normal(2, spread, 40))
    assert sums.tail(x, True) == pytest.approx((values > x[:, None]) @ masses, abs=1e-13)
    assert sums.tail(x, False) == pytest.approx((values <= x[:, None]) @ masses, abs=1e-13)
    assert sums.lower_moment(2.0, 2) == pytest.approx(np.maximum(2 - values, 0) ** 2 @ masses)
