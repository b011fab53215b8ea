"""Books whose figures beside a jump in the density were computed from the definitions."""

from math import inf

from scipy import stats

import natpar_analytic as npa


def _low(trigger: float, scale: float) -> npa.Binary:
    return npa.Binary(trigger, scale, on="index", below=True)


def shifted_franchise() -> npa.Portfolio:
    """Its aggregate shortfall exceeds 10 with the chance 0.49615211."""
    record = npa.Empirical([30, 29, 28, 27, 27, 26, 25, 24, 22, 20])
    site = record, npa.PowerDamage(28, 20, 2), npa.Lognormal(100, 0.6)
    first = npa.Contract(npa.Risk(*site, npa.Layer(0)), _low(25, 30))
    second = npa.Contract(npa.Risk(*site, npa.Layer(10, franchise=True)), _low(24, 20))
    return npa.Portfolio([first, second])


def shifted_limit() -> npa.Portfolio:
    """Its aggregate overpayment exceeds 30.1 with the chance 0.00628823."""
    site = stats.norm(25.5, 2.6), npa.PowerDamage(28, 20, 1.5), npa.Lognormal(100, 0.6)
    first = npa.Contract(npa.Risk(*site, npa.Layer(20, franchise=True)), _low(23, 50))
    second = npa.Contract(npa.Risk(*site, npa.Layer(10, 30)), _low(24, 20))
    return npa.Portfolio([first, second])


def three_counts() -> npa.Portfolio:
    """Its aggregate overpayment at 50, 100 and 200 years is 90.31, 114.75 and 127.945, ± 0.01."""
    record = [10, 16, 17, 18, 19, 20, 20, 20, 20, 21, 22, 24, 24, 24, 24, 25, 25, 25, 25, 25]
    record += [26, 28, 28, 29, 29, 31, 32, 34, 35, 35, 35, 36, 37, 38, 38, 38, 39, 40, 40, 41]
    record += [42, 43, 44, 45, 46, 50, 50, 53, 55, 58]
    risks = [
        npa.Risk(
            stats.nbinom(28, 0.528),
            npa.TabulatedDamage([26, 30, 34, 38, 42], [0, 0.3, 0.7, 0.5, 0.6]),
            npa.Pareto(60, 3.3),
            npa.Layer(0, inf, 0.85, franchise=True),
        ),
        npa.Risk(
            npa.Empirical(record),
            npa.TabulatedDamage([35, 40.75, 46.5, 52.25, 58], [0, 0.2, 0.2, 0.6, 1]),
            npa.Gamma(250, 0.38),
            npa.Layer(100, 50, 0.85, franchise=True),
        ),
        npa.Risk(
            stats.poisson(28.1),
            npa.PowerDamage(30, 39, 1),
            npa.Pareto(250, 3.9),
            npa.Layer(12.5, inf, 0.85),
        ),
    ]
    designs = [
        npa.Binary(28, 60, on="index", inclusive=True),
        npa.Ramp(0.2, 0.6, 50),
        npa.Binary(35, 75, on="index"),
    ]
    return npa.Portfolio(list(map(npa.Contract, risks, designs)), npa.GaussianCopula(0.8))


def one_risk_twice() -> npa.Portfolio:
    """Its occurrence covariance is 370.95454."""
    record = npa.Empirical([22, 24, 26, 30])
    risk = npa.Risk(record, npa.PowerDamage(28, 20, 1), npa.Lognormal(100, 0.5))
    designs = _low(25, 5), npa.Continuous(0.2, 100)
    return npa.Portfolio([npa.Contract(risk, design) for design in designs])
