import math
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from natpar_analytic._report.digits import error_text, value_text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.8690693631723, 1e-12, "1.86907"),
        (1.8690693631723, 0.004, "1.87"),
        (1869069363.1723, 0.01, "1,869,069,363"),
        (1869069363.1723, 4e5, "1.869e9"),
        (2.5141556148e-08, 1e-20, "2.51416e-8"),
        (-0.05, 1e-12, "-0.0500000"),
        (82.0, 0, "82"),
        (100.0, 0, "100"),
        (0.6, 0, "0.6"),
        (-3e-16, 1e-12, "0"),
        (math.inf, 0, "infinite"),
        (math.nan, math.nan, "undefined"),
        (5.0, math.inf, "unknown"),
    ],
)
def test_examples(value, error, text):
    assert value_text(value, error) == text


@settings(derandomize=True)
@given(st.floats(1e-200, 1e200), st.floats(1e-17, 0.05))
def test_the_last_digit_is_supported_and_the_error_is_not_understated(value, relative):
    error = value * relative
    shown = Decimal(value_text(value, error).replace(",", ""))
    unit = 10.0 ** shown.as_tuple().exponent
    assert error <= 0.5001 * unit
    assert abs(float(shown) - value) <= 0.5001 * unit
    assert error <= float(error_text(value, error)[1:]) <= 2 * error
