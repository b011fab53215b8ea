"""Each test names the private part of SciPy that it needs, so a failure says what has moved."""

import numpy as np
import pytest
from scipy import stats

from natpar_analytic._model import scipy_adapter as adapter

Gamma = stats.make_distribution(stats.gamma)


def test_shapes_still_name_the_arguments_of_every_family():
    for name, family in vars(stats).items():
        if adapter.is_family(family):
            shapes = [key for key, v in adapter.argument_defaults(family).items() if v is None]
            assert len(shapes) == family.numargs, f"scipy.stats.{name}.shapes has changed"
    assert adapter.arguments_of(stats.gamma(2, scale=3)) == {"a": 2, "loc": 0, "scale": 3}
    assert adapter.arguments_of(stats.binom(9, p=0.5, loc=1)) == {"n": 9, "p": 0.5, "loc": 1}


def test_rv_histogram_keeps_its_edges_in_hbins():
    family = stats.rv_histogram(([1, 2], [0, 1, 2]))
    assert list(adapter.histogram_edges(family().dist)) == [0, 1, 2], "_hbins has moved"


def test_families_with_formulas_override_ppf_and_cdf():
    class DensityOnly(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * x

    assert adapter.lacks_formulas(DensityOnly(a=0, b=1)), "rv_continuous._ppf or _cdf has moved"
    assert not adapter.lacks_formulas(stats.gamma), "gamma no longer overrides _ppf and _cdf"


def test_shape_info_marks_whole_numbers():
    assert adapter.whole_shapes(stats.binom(9, 0.5)) == {"n"}, "_shape_info has moved"
    assert adapter.whole_shapes(stats.gamma(2)) == set()


def test_make_distribution_binds_its_pdf_formula_to_the_family():
    law = 2 * stats.make_distribution(stats.irwinhall)(n=3) + 1
    assert adapter.whole_shapes(law) == {"n"}, "_pdf_formula or _dist has moved"


def test_new_style_laws_keep_their_original_parameters():
    assert adapter.new_style_parameters(Gamma(a=2)) == {"a": 2}, "_original_parameters has moved"


def test_a_shifted_scaled_distribution_keeps_its_name_and_its_dist():
    law, moved = 3 * Gamma(a=2) + 1, "ShiftedScaledDistribution or its _dist has moved"
    assert adapter.new_style_parameters(law) == {"a": 2, "loc": 1, "scale": 3}, moved
    assert adapter.remade(law, {"a": 5, "loc": 2, "scale": 4}).mean() == pytest.approx(22), moved
    assert adapter.new_style_parameters(stats.exp(Gamma(a=2))) == {}, moved


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy 1.15 has no new discrete laws")
def test_discrete_distribution_keeps_its_name():
    law = stats.Binomial(n=9, p=0.5)
    assert adapter.is_new_discrete(law), "DiscreteDistribution has been renamed"
    assert not adapter.is_new_discrete(Gamma(a=2))
    assert adapter.as_frozen(law).args == (9, 0.5)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.2])
@pytest.mark.parametrize(
    ("mirrored", "original", "sign"),
    [(adapter.gev_minima, stats.genextreme, -1), (adapter.gpd_minima, stats.genpareto, 1)],
)
def test_the_hooks_of_the_extreme_value_families_match_their_public_methods(
    mirrored, original, sign, shape
):
    low, high, x = mirrored(shape), original(sign * shape), np.array([0.1, 0.5, 0.9])
    pairs = {
        "_get_support": (low.support(), -np.array(high.support())[::-1]),
        "_pdf": (low.pdf(-x), high.pdf(x)),
        "_logpdf": (low.logpdf(-x), high.logpdf(x)),
        "_sf": (low.cdf(-x), high.sf(x)),
        "_cdf": (low.sf(-x), high.cdf(x)),
        "_isf": (low.ppf(x), -high.isf(x)),
        "_ppf": (low.isf(x), -high.ppf(x)),
    }
    for hook, (ours, theirs) in pairs.items():
        assert ours == pytest.approx(theirs), f"{original.name}.{hook} has changed"
