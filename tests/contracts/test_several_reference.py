"""Reference values for several indices, observed seasons and the buyer's view."""

import pandas as pd
import pytest
from scipy import stats

import natpar_analytic as npa
from tests.cases import close, digits

STATIONS = {"a": npa.Proxy(stats.norm(27, 2.4), 0.8), "b": npa.Proxy(stats.norm(26, 3), 0.7)}
SITE = stats.norm(25.5, 2.6), npa.PowerDamage(28, 20, 1.5), npa.Lognormal(100, 0.6), npa.Layer(40)
LEGS = [npa.Ramp(25, 21, 40, on="a"), npa.Ramp(24, 19, 30, on="b")]
LIMITED = npa.MultiTrigger(LEGS, terms=npa.Layer(limit=50))
EITHER, BOTH = npa.MultiTrigger(LEGS, "max"), npa.MultiTrigger(LEGS, "min")


def four_figures(contract):
    means = contract.payout.mean(), contract.shortfall.mean()
    return [*means, contract.shortfall.sf(10), contract.overpayment.sf(10)]


@pytest.mark.parametrize(
    ("correlation", "design", "expected"),
    [
        (None, LIMITED, [5.2269304387, 4.8706353697, 0.10612419952, 0.10808598822]),
        (0.56, LIMITED, [5.2269304387, 4.8706353697, 0.10612419952, 0.10808598822]),
        (None, EITHER, [4.3258441473, 5.2543337773, 0.1129710463, 0.094068948978]),
        (None, BOTH, [1.0057773985, 6.597822441, 0.14025491329, 0.011797425654]),
        (0.3, LIMITED, [5.2843365717, 4.7554640867, 0.10399545189, 0.11003983913]),
    ],
)
def test_two_stations(correlation, design, expected):
    risk = npa.Risk(*SITE, index=STATIONS, correlation=correlation and {("a", "b"): correlation})
    assert four_figures(npa.Contract(risk, design)) == close(expected, 1e-8)


def test_three_phases_of_rain():
    def rain(mean, cv):
        return stats.gamma(cv**-2, scale=mean * cv**2)

    phases = {"a": (120, 0.5, 0.35), "b": (260, 0.4, 0.65), "c": (180, 0.45, 0.45)}
    risk = npa.Risk(
        rain(600, 0.25),
        npa.PowerDamage(550, 250, 1),
        npa.Lognormal(100, 0.25),
        npa.Layer(15),
        index={name: npa.Proxy(rain(mean, cv), rho) for name, (mean, cv, rho) in phases.items()},
        correlation={("a", "b"): 0, ("a", "c"): 0, ("b", "c"): 0},
    )
    ramps = {"a": (70, 20, 30), "b": (180, 80, 60), "c": (110, 40, 40)}
    legs = [npa.Ramp(*ramp, on=name) for name, ramp in ramps.items()]
    contract = npa.Contract(risk, npa.MultiTrigger(legs, terms=npa.Layer(limit=80)))
    assert four_figures(contract) == close([10.98762, 2.398245, 0.0837647, 0.243469], 1e-4)


def test_a_grid_of_wind_and_pressure(data):
    storms = pd.read_csv(data / "events/us_hurricanes_1950_2012.csv")
    names = "LF.WindsMPH", "LF.PressureMB"
    events = npa.EventTable(
        [1 / 63] * len(storms),
        storms["NDAM2014"],
        index=storms[list(names)],
        terms=npa.Layer(5000, 40000),
    )
    fractions = [[0.1, 0.25], [0.4, 1]]
    grid = npa.PayoutGrid(
        [111, 130], [960, 935], fractions, 40000, on=names, below=(False, True), inclusive=True
    )
    year = npa.Compound(npa.Contract(events, grid)).aggregate
    assert year.payout.mean() == digits("5873.015873")
    assert year.indemnity.mean() == digits("7212.142857")


@pytest.fixture
def marsabit(data):
    rows = pd.read_csv(data / "paired/marsabit_ndvi_mortality.csv")
    seasons = npa.SeasonTable(rows["mortality"], rows[["zndvi"]], terms=npa.Layer(0.2))
    return npa.Contract(seasons, npa.Ramp(-0.842, -2.326, 0.5, on="zndvi"))


def test_marsabit(marsabit):
    assert marsabit.indemnity.mean() == digits("0.021790848")
    assert marsabit.payout.mean() == digits("0.045297651")
    assert marsabit.shortfall.mean() == digits("0.005890894")
    assert marsabit.hit_rate() == digits("0.709677419")
    assert marsabit.false_alarm_ratio() == digits("0.541666667")
    assert marsabit.hedge_effectiveness() == digits("-0.199092866")
    assert marsabit.downside_effectiveness() == digits("0.552593068")


@pytest.mark.parametrize(
    ("markup", "gain", "benefit", "performance"),
    [
        (0, "0.014029086", "0.717982151", "6.145345360"),
        (0.25, "0.002521687", "0.179386923", "4.916276288"),
    ],
)
def test_a_herder_in_marsabit(marsabit, markup, gain, benefit, performance):
    assert marsabit.welfare_gain(1, 2, markup) == digits(gain)
    assert marsabit.relative_benefit(1, 2, markup) == digits(benefit)
    assert marsabit.catastrophic_performance(0.4, markup) == digits(performance)


def test_klimalez(data):
    rows = pd.read_csv(data / "paired/klimalez_index_revenue.csv")
    seasons = npa.SeasonTable(162 - rows["revenue"], rows["index"], terms=npa.Layer(76))
    contract = npa.Contract(seasons, npa.Continuous(1.014, 84.0707965, on="index", below=True))
    assert contract.payout.mean() == digits("6.29522")
    assert (contract.hit_rate(), contract.false_alarm_ratio()) == close((0.75, 0.25))
    assert contract.downside_effectiveness() == digits("0.5609766")


def test_the_tutorial_of_reagro():
    losses = range(0, 1000, 100)
    contract = npa.Contract(npa.SeasonTable(losses, losses), npa.Continuous(550, 1, on="index"))
    assert contract.welfare_gain(1000, 1.5, 0.25) == digits("84.592849")
