"""The benchmark's methods do the same work. Their times are never tested."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from validation.benchmarks import (
    catalogue,
    clusters,
    curves,
    engine,
    events,
    peers,
    portfolio,
    pricing,
    sensitivities,
    startup,
    tables,
)
from validation.benchmarks.__main__ import PARTS, main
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
    table, _ = contest(methods, np.ones(3), "right", rounds=1)
    assert [row[-1] for row in table.rows] == ["0.0e+0", "2.0e-1"]


def test_the_output_is_markdown_and_ends_with_the_verdicts(monkeypatch, capsys):
    found = [at_least("Speed", 14.96, 20), Table(["a"], [["b"]]), at_most("Size", 3, 2000, " MB")]
    monkeypatch.setitem(PARTS, "engine", ("Title", lambda: found))
    main(["engine"])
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
