import pytest

import natpar_analytic as npa
from validation import optimiser

# A quick problem for each design and kind of hazard. `python -m validation.optimiser` runs 60.
SEEDS = [1, 3, 7, 8, 9, 11, 16, 24, 34, 61]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_rival_finds_a_better_design(seed):
    case = optimiser.problem(seed)
    found = npa.price(*case).objective
    assert optimiser.shortfall_of_search(case, found, seed) < optimiser.TOLERANCE


def test_the_rivals_would_notice_a_poor_answer():
    case = optimiser.problem(SEEDS[0])
    poor = npa.price(*case).objective * (1 + 1e-7)
    assert optimiser.shortfall_of_search(case, poor, SEEDS[0]) > optimiser.TOLERANCE
