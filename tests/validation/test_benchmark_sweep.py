"""The sweep's models are sound, and its simulation is of the same model. No time is tested."""

import math
import sys
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from validation.benchmarks.sweep import model, run
from validation.benchmarks.sweep.__main__ import main, seeds
from validation.benchmarks.sweep.figures import FULL, HEADLINES
from validation.benchmarks.sweep.models import SHARES
from validation.benchmarks.sweep.simulation import Simulation, index_of

timer = pytest.mark.skipif(sys.platform == "win32", reason="the cap needs an interval timer")


@pytest.fixture(scope="module")
def models():
    return [model(seed) for seed in run.SEEDS]


def test_every_model_has_claims_and_payouts(models):
    for each in models:
        owed, share = Simulation(each).seasons(np.random.default_rng(0), 5000)
        assert min(np.mean(owed > 0), np.mean(share > 0)) > 0.002, each.seed


def test_the_blocks_come_in_their_stated_shares(models):
    for block, shares in SHARES.items():
        counts = Counter(each.kinds[block] for each in models)
        if block == "curve":
            assert min(counts.values()) >= 8
            assert set(counts) == {"power", "frost", "wind", "table", "table with sd"}
            continue
        for kind, share in shares.items():
            expected = len(models) * share / 100
            assert 0 < counts[kind] < expected + 3 * math.sqrt(expected)


def test_the_simulations_index_has_the_hazards_quantiles(models):
    scores = np.linspace(-4, 4, 37)
    for law in {each.kinds["hazard"]: each.hazard for each in models}.values():
        if isinstance(law, np.ndarray):
            exact = np.quantile(law, special.ndtr(scores + 1e-9), method="inverted_cdf")
        else:
            exact = (law.ppf if hasattr(law, "ppf") else law.icdf)(special.ndtr(scores + 1e-9))
        assert_allclose(index_of(law)(scores + 1e-9), exact, rtol=2e-4)


@pytest.mark.parametrize(("seed", "asked"), [(2, FULL), (5, FULL), (6, HEADLINES), (8, HEADLINES)])
def test_the_package_and_the_simulation_agree_and_a_wrong_figure_shows(seed, asked):
    rival, found = Simulation(model(seed)), model(seed).figures(asked)
    assert run.disagreements(rival, asked, found, seasons=200_000) == []
    found[1] *= 1.1
    (told,) = run.disagreements(rival, asked, found, seasons=200_000)
    assert "indemnity.mean()" in told


@timer
def test_the_cap_stops_work_that_catches_errors():
    def endless():
        while True:
            try:
                sum(range(1000))
            except Exception:
                continue

    assert run.timed(endless, 0.01) == (None, math.inf)
    assert run.timed(lambda: 3, 60)[0] == 3


def test_a_model_over_the_cap_counts_as_slower():
    found = [run.Timing(model(0), 0.5, 1), run.Timing(model(1), math.inf, 1)]
    _, slowest, faster, capped, *_ = run.results(found)
    assert [row[0] for row in slowest.rows] == ["1", "0"]
    assert (faster.found, faster.holds, capped.holds) == ("50.0%", False, False)


def test_seeds_are_ranges_and_single_ones():
    assert seeds("0:3,73") == [0, 1, 2, 73]


@pytest.mark.parametrize("words", ["--seeds 5:2", "--seeds a", "--cap 0"])
def test_a_bad_option_is_refused(words, capsys):
    with pytest.raises(SystemExit):
        main(words.split())
    assert words.split()[0] in capsys.readouterr().err.splitlines()[-1]
