"""The benchmark's methods do the same work. Their times are never tested."""

import tomllib
import warnings
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from validation.benchmarks import (
    annual,
    catalogue,
    clusters,
    curves,
    engine,
    events,
    harder_prices,
    hazards,
    peers,
    portfolio,
    priced_site,
    pricing,
    ramp_curves,
    ramp_prices,
    sensitivities,
    sizes,
    startup,
    tables,
)
from validation.benchmarks.__main__ import PARTS, main
from validation.benchmarks.agreement import agrees, standard_errors
from validation.benchmarks.contest import Sampled, contest, unwarned, warnings_of
from validation.benchmarks.results import Table, at_least, at_most


@pytest.fixture(scope="module")
def both_curves():
    return engine.library()


def test_the_reference_gives_the_same_curves(both_curves):
    assert_allclose(engine.exact(every=230), both_curves[::230], rtol=1e-10)


@pytest.mark.parametrize(
    ("method", "rtol", "atol"),
    [
        (curves.quad_loop, 1e-9, 0),
        (curves.bare_gauss, 1e-10, 0),
        (lambda: curves.sobol_integrals(0), 1e-3, 0),
        (lambda: curves.monte_carlo(0, 200_000), 0, 4e-3),
        (lambda: curves.sobol_seasons(0, 16), 0, 1e-3),
    ],
)
def test_the_rivals_give_the_same_curves(both_curves, method, rtol, atol):
    assert_allclose(method(), both_curves, rtol=rtol, atol=atol)


def test_an_event_set_by_series_lattice_and_simulation():
    exact = events.exact()
    assert_allclose(events.library(), exact, rtol=1e-4)
    assert_allclose(events.monte_carlo(0, 100_000), exact, rtol=0.04)


# Whatever a third party warns of is not ours to mend.
@pytest.mark.filterwarnings("ignore")
def test_the_peers_agree_if_they_are_installed(both_curves):
    pytest.importorskip("openturns")
    pytest.importorskip("aggregate")
    assert_allclose(peers.openturns_curves(), both_curves, rtol=1e-10)
    assert_allclose(peers.aggregate_tail(events.PROGRAM, events.LEVELS), events.exact(), rtol=1e-4)


def test_a_price_by_both_methods():
    case, optimum = next(iter(pricing.OPTIMA.items()))
    assert_allclose(pricing.library(*case), optimum, rtol=1e-6)
    assert pricing.simulated(*case, seed=0)[0] == pytest.approx(optimum[0], abs=0.06)


@pytest.mark.parametrize("job", ramp_curves.JOBS.values(), ids=ramp_curves.JOBS)
def test_a_ramps_curves_by_both_methods(job):
    few = job._replace(shortfalls=job.shortfalls[::40], overpayments=job.overpayments[::40])
    assert standard_errors(few.library(), few.monte_carlo, 400_000, counted=True).max() < 4


def test_a_wrong_figure_disagrees_with_its_simulation():
    def simulation(rng, count):
        draws = rng.exponential(size=count)
        return draws.mean(), np.mean(draws > 40), min(draws.max(), 2)

    assert agrees("Job", [1, 4e-18, 2], simulation, counted=True).holds
    for wrong in ([1.01, 0, 2], [1, 1e-5, 2], [1, 0, 2.001], [1, np.nan, 2]):
        assert not agrees("Job", wrong, simulation, counted=True).holds


@pytest.mark.parametrize("job", ramp_prices.JOBS.values(), ids=ramp_prices.JOBS)
def test_the_papers_ramp_is_a_local_optimum_of_the_packages_objective(job):
    strike, end = job.simulated(seed=0)
    found, span = job.objective(strike, end), end - strike
    assert found < job.objective(strike - span / 2, end)
    assert found < job.objective(strike + span / 2, end + span / 2)


def test_the_harder_prices_bind_and_have_the_simulated_objective():
    job = harder_prices.JOBS["R1"]
    for variant in (harder_prices.Variant(2), harder_prices.Variant(limit=job.limits[0])):
        best = job.price(variant)
        assert standard_errors(best.objective, partial(job.simulated, variant, best.contract)) < 4
    assert variant.limited(best.contract) == pytest.approx(job.limits[0][2])


def test_the_stand_ins_have_the_hazards_mean_and_spread():
    for job in hazards.JOBS.values():
        law, normal = job.hazard(), job.normal()
        variance = law.variance() if hasattr(law, "variance") else law.var()
        assert_allclose([law.mean(), variance], normal.stats())


@pytest.mark.parametrize("make", [sizes.empirical, sizes.tabulated])
def test_a_sized_report_has_the_direct_sums_shortfall(make):
    assert sizes.measured(make(12), budget=0)[1] < sizes.MOST_DIFFERENCE


def test_a_site_of_a_batch_has_the_references_figures():
    *_, error, problems = priced_site.run(sites=2, budget=0)
    assert error.holds
    assert problems.holds


def test_the_drought_example_gets_its_proxy():
    assert "rho" in tomllib.loads(startup.drought_with_proxy())["risks"]["district"]["index"]


@pytest.mark.parametrize(("dependence", "exact"), portfolio.BOOKS.values())
def test_a_book_by_each_method(dependence, exact):
    ours, random, sobol = portfolio.methods(dependence).values()
    assert_allclose(ours(), exact, rtol=1e-4)
    assert_allclose(random.method(0, 100_000), exact, rtol=0.08)
    assert_allclose(sobol.method(0, 16), exact, rtol=0.03)


@pytest.mark.parametrize("uncertain", [False, True])
def test_a_catalogue_by_both_methods(uncertain):
    ours, _ = warnings_of(lambda: catalogue.library(uncertain, 40))
    assert_allclose(catalogue.monte_carlo(uncertain, 40, count=300_000), ours, rtol=0.05)


def test_a_clustered_job_takes_any_count():
    assert clusters.record_level(stats.poisson(0.5)) == []


def test_a_warning_fails_a_target():
    _, warned = warnings_of(lambda: warnings.warn("too coarse", stacklevel=1))
    told, target = unwarned("Job", warned)
    assert "too coarse" in told
    assert not target.holds
    assert [each.holds for each in unwarned("Job", [])] == [True]


def test_a_gradient_beside_bumping(monkeypatch):
    monkeypatch.setattr(sensitivities, "SEASONS", 200_000)
    design = sensitivities.DESIGNS[0]
    slopes = sensitivities.gradient(design)["derivative"].xs("exposure.cv", level=1)
    bumped = sensitivities.bumped(sensitivities.contract_of(design), "exposure.cv", seed=0)
    assert_allclose(bumped, slopes, rtol=0.1)


def test_the_large_table_is_drawn_from_its_model():
    table, total = tables.frame(100_000), tables.subject().aggregate
    for name in ("indemnity", "payout"):
        simulated = table[name].sum() / (len(table) / tables.RATE)
        assert simulated == pytest.approx(getattr(total, name).mean(), rel=0.03)


def test_a_contest_takes_the_median_over_seeds():
    methods = {
        "right": lambda: np.ones(3),
        "noisy": Sampled(lambda s: np.array([1, 1, 1 + s / 10])),
    }
    table, _ = contest(methods, np.ones(3), "right", budget=0)
    assert [row[-1] for row in table.rows] == ["0.0e+0", "2.0e-1"]


def test_the_output_is_markdown_and_ends_with_the_verdicts(monkeypatch, capsys):
    found = [at_least("Speed", 14.96, 20), Table(["a"], [["b"]]), at_most("Size", 3, 2000, " MB")]
    monkeypatch.setitem(PARTS, "engine", ("Title", lambda: found))
    main(["engine", "--quick"])
    printed = capsys.readouterr().out
    assert "## Title\n\n| a |\n| --- |\n| b |\n" in printed
    assert printed.endswith(
        "| Speed | at least 20 | 15 | **no** |\n| Size | at most 2,000 MB | 3 MB | yes |\n"
    )


def test_an_unknown_part_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["engine", "speed"])
    assert "there is no part 'speed'" in capsys.readouterr().err


def test_an_absent_rival_is_named():
    assert peers.absence("numpy") is None
    assert "`no_such_rival`" in peers.absence("no_such_rival")


def test_a_heavy_import_is_seen(tmp_path):
    (tmp_path / "sympy.py").touch()
    (tmp_path / "script.py").write_text("import sympy")
    assert startup.heavy_imports(str(tmp_path / "script.py")) == ["sympy"]


@pytest.mark.parametrize("job", annual.JOBS.values(), ids=annual.JOBS)
def test_levels_under_annual_terms_by_both_methods(job):
    assert standard_errors(job.library(), job.monte_carlo, 400_000).max() < 4
