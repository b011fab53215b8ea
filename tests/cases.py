"""Risks and helpers that several test modules use."""

import math

import pytest
from scipy import stats

import natpar_analytic as npa

IDENTITY = npa.PowerDamage(0, 1, 1)

# For tests whose models are odd on purpose, such as a payout that runs against the loss.
odd_models = pytest.mark.filterwarnings("ignore::natpar_analytic.DataWarning")


def region(mean=25.5, sd=2.6, cv=0.6, attachment=82, below_total="none", money=1.0):
    """The paper's R1, unless told otherwise."""
    return npa.Risk(
        stats.norm(mean, sd),
        npa.FrostDamage(below_total=below_total),
        npa.Lognormal(100 * money, cv),
        npa.Layer(attachment if isinstance(attachment, npa.Quantile) else attachment * money),
    )


def amounts(values, weights=None):
    """A risk whose loss takes exactly these values."""
    top = max(values)
    return npa.Risk(npa.Empirical(values, weights), npa.PowerDamage(0, top, 1), npa.Fixed(top))


def total_loss(exposure, terms=None):
    """A risk whose loss is the exposure itself."""
    return npa.Risk(npa.Empirical([1]), IDENTITY, exposure, terms or npa.Layer())


def close(expected, rel=1e-9):
    """Within a relative tolerance only, so that tiny values are really compared."""
    return pytest.approx(expected, rel=rel, abs=0)


def digits(printed):
    """Equal to a printed figure, to the digits given or to 1e-9."""
    mantissa, _, exponent = printed.partition("e")
    unit = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    return pytest.approx(float(printed), abs=max(0.51 * unit, 1e-9 * math.fabs(float(printed))))
