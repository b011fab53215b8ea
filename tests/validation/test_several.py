"""The oracle, the sweep and the contest for several indices, and their parts of the benchmark."""

import json

import numpy as np
import pytest

import natpar_analytic as npa
from tests.cases import close, odd_models
from tests.contracts.test_several_reference import BOTH, LIMITED, SITE, STATIONS
from validation.benchmarks import several
from validation.benchmarks.agreement import MOST_ERRORS, standard_errors
from validation.several import contest, sweep
from validation.several.oracle import Nested, Oracle, Sampled
from validation.several.problems import COUNT, problem
from validation.several.rival import rival_for
from validation.simulator import mirror

APART = npa.Contract(npa.Risk(*SITE, index=STATIONS, correlation={("a", "b"): 0.3}), LIMITED)


def four_figures(states):
    oracle = Oracle(states)
    means = oracle.mean("payout"), oracle.mean("shortfall")
    return [*means, oracle.sf("shortfall", 10), oracle.sf("overpayment", 10)]


def test_the_oracle_gives_the_reference_values():
    twin, expected = mirror(APART), [5.2843365717, 4.7554640867, 0.10399545189, 0.11003983913]
    assert four_figures(Nested(twin.risk, twin.design, *sweep.RUNGS[0])) == close(expected, 1e-10)
    assert four_figures(Sampled(twin.risk, twin.design, 0, 16)) == close(expected, 3e-3)
    twin = mirror(npa.Contract(npa.Risk(*SITE, index=STATIONS), BOTH))
    expected = [1.0057773985, 6.597822441, 0.14025491329, 0.011797425654]
    assert four_figures(Nested(twin.risk, twin.design, *sweep.RUNGS[0])) == close(expected, 1e-9)


@pytest.mark.parametrize(
    "question",
    [sweep.Question("payout", "mean"), sweep.Question("overpayment", "return_level", (50,))],
    ids=str,
)
def test_the_sweep_tells_each_kind_of_miss(question):
    judge = sweep.Judge(APART)
    right = judge.finding(question)

    def verdict(miss, claimed, warned=False):
        value = right.answer.value
        answer = npa.Estimate(value * (1 + miss), value * claimed)
        return judge.judged(question, answer, warned).verdict

    assert right.verdict == verdict(1e-4, 2e-4) == "covered"
    assert verdict(1e-4, 1e-9) == verdict(-1e-4, 1e-9) == "silent"
    assert verdict(1e-4, 1e-9, warned=True) == "uncovered"


@pytest.mark.parametrize("seed", [0, 4, 5, 12])
def test_the_errors_of_random_contracts_are_covered(seed):
    found = list(sweep.findings(seed))
    assert len(found) > 12
    assert [each for each in found if each.verdict != "covered" or each.warned] == []


@odd_models
@pytest.mark.parametrize(
    ("seed", "rtol"), [(0, 1e-9), (2, 1e-9), (3, 1e-9), (17, 2e-3), (20, 2e-3)]
)
def test_the_rival_has_the_objective_of_the_package(seed, rtol):
    case = problem(seed)
    rival = rival_for(case)
    genes = np.random.default_rng(seed).uniform(0.3, 0.8, len(case.design.open))
    design = case.design.with_parameters(rival.parameters(genes))
    if case.objective.budget < np.inf:
        exact = npa.price(case.risk, design, case.objective).objective
    else:
        exact = contest.exact(case, rival.parameters(genes))
    assert rival.costs(genes[None])[0].item() == close(exact, rtol)


def test_the_stored_winners_are_those_of_these_problems():
    winners = json.loads(contest.WINNERS.read_text(encoding="utf-8"))
    for seed in range(COUNT):
        assert set(winners[str(seed)]) == set(problem(seed).design.open)


def test_the_rival_gains_nothing_on_two_tables(capsys):
    assert contest.main(["--seeds", "0:2"]) == 0
    assert "in 0 of 2" in capsys.readouterr().out


@pytest.mark.parametrize("name", several.COVERS)
def test_the_benchmark_simulates_the_same_cover(name):
    cover = several.COVERS[name]
    assert standard_errors(cover.library(), cover.simulation(), 400_000).max() < MOST_ERRORS
