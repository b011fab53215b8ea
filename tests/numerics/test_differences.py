import math

import pytest

from natpar_analytic._numerics.differences import Differences
from natpar_analytic._numerics.estimate import Estimate


def differences(function, x=0.0, low=-math.inf, noise=2e-14):
    size = abs(function(x))
    return Differences(
        lambda t: Estimate(function(t), noise * size) if t >= low else None, x, 1.0, size
    )


def covers(estimate, exact, most):
    return abs(estimate.value - exact) <= estimate.error <= most


@pytest.mark.parametrize("rate", [1, 30, 1e4])
def test_a_smooth_function_however_fast_it_moves(rate):
    found = differences(lambda t: math.exp(min(rate * t, 50)))
    assert covers(found.first().both, rate, 1e-7 * rate)
    assert covers(found.second().both, rate**2, 1e-5 * rate**2)


@pytest.mark.parametrize("distance", [1e-2, 1e-4, 3e-5, 1e-6, 1e-8])
@pytest.mark.parametrize("jump", [1, 1e-4, 0])
def test_a_jump_or_a_kink_close_by_is_left_out(distance, jump):
    slopes = differences(
        lambda t: math.exp(t) + (t > distance) * (jump + 3 * (t - distance))
    ).first()
    assert covers(slopes.both, 1, 1e-7)


@pytest.mark.parametrize("bend", [1, 1e-3, 1e-6])
def test_a_kink_has_two_sides(bend):
    slopes = differences(lambda t: math.exp(t) + bend * abs(t)).first()
    assert slopes.both is None
    assert covers(slopes.below, 1 - bend, 1e-7)
    assert covers(slopes.above, 1 + bend, 1e-7)


@pytest.mark.parametrize("rise", [lambda t: t > 0, lambda t: math.sqrt(max(t, 0))])
def test_a_jump_or_an_upright_side_is_infinite(rise):
    slopes = differences(lambda t: math.exp(t) + rise(t)).first()
    assert (slopes.both, slopes.above.value) == (None, math.inf)
    assert covers(slopes.below, 1, 1e-7)


@pytest.mark.parametrize("power", [1.3, 1.5, 5 / 3, 2])
def test_a_bound_with_a_fractional_power(power):
    slopes = differences(lambda t: math.exp(t) + t**power, low=0).first()
    assert (slopes.below, slopes.both) == (None, None)
    assert covers(slopes.above, 1, 1e-5)


def test_noise_lengthens_the_step_and_is_counted():
    slopes = differences(lambda t: math.exp(t) + 1e-6 * math.sin(1e7 * t), noise=1e-6).first()
    assert covers(slopes.both, 1, 1e-3)
