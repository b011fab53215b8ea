import math
import pickle
import statistics

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import natpar_analytic as npa
from natpar_analytic import InputError, fit_hazard
from natpar_analytic._model.scipy_adapter import arguments_of

YEARS = np.arange(1981, 2021)
LAWS = {
    "normal": stats.norm(25, 3),
    "lognormal": stats.lognorm(0.4, scale=20),
    "gamma": stats.gamma(3, scale=5),
    "weibull": stats.weibull_min(2, scale=30),
    "gumbel": stats.gumbel_r(50, 10),
    "gev": stats.genextreme(-0.2, 50, 10),
    "gpd": stats.genpareto(0.2, 0, 8),
}


def sample(family):
    return LAWS[family].rvs(len(YEARS), random_state=np.random.default_rng(4))


def fitted(values, family, **options):
    return fit_hazard(values, family, **({"threshold": 0} if family == "gpd" else {}) | options)


def t_reach(count, parameters):
    free = count - parameters
    return count * math.log1p(stats.t.isf(0.025, free) ** 2 / free)


def test_port_pirie_is_as_coles_published_it(data):
    levels = pd.read_csv(data / "extremes/portpirie.csv")["SeaLevel"]
    fit = fit_hazard(levels, "gev")
    assert list(fit.parameters.values()) == pytest.approx([3.87, 0.198, -0.050], rel=3e-3)
    assert list(fit.standard_errors.values()) == pytest.approx([0.028, 0.020, 0.098], abs=5e-4)
    assert (fit.log_likelihood, fit.return_level(100)) == pytest.approx((4.34, 4.69), abs=5e-3)
    # His interval is read off a plot, at the χ² quantile.
    assert fit.interval(lambda law: law.isf(0.01))[1:] == pytest.approx((4.50, 5.27), abs=0.025)


def test_rain_is_as_coles_published_it(data):
    rain = pd.read_csv(data / "extremes/rain.csv", index_col=0, parse_dates=True)["Rainfall"]
    fit = fit_hazard(rain, "gpd", threshold=30)
    assert fit.parameters == pytest.approx({"scale": 7.44, "shape": 0.184}, abs=6e-4)
    assert fit.frequency.mean() == pytest.approx(152 / (48 - 1 / 365))  # it ends a day early
    assert "counted as separate" in fit.notes[-1]


def test_merced(data):
    winters = pd.read_csv(data / "weather/merced_winter_minimum.csv")["tmin_f"]
    law = fit_hazard(winters, "normal").distribution
    assert (law.mean(), law.std()) == pytest.approx((24.44783, 3.25366), abs=5e-6)


@pytest.mark.parametrize("family", LAWS)
def test_the_maximum_is_scipys_when_it_starts_from_the_truth(family):
    values, truth = sample(family), LAWS[family]
    *shapes, location, scale = arguments_of(truth).values()
    place = {"loc": location} if location else {"floc": 0}

    def finely(f, x0, args=(), disp=0):
        return optimize.fmin(f, x0, args, xtol=1e-9, ftol=1e-13, disp=False)

    peer = truth.dist(*truth.dist.fit(values, *shapes, scale=scale, optimizer=finely, **place))
    fit = fitted(values, family)
    chances = [0.01, 0.5, 0.999]
    assert fit.distribution.ppf(chances) == pytest.approx(peer.ppf(chances), rel=1e-6)
    log_likelihood = peer.logpdf(values).sum()
    assert fit.aic == pytest.approx(2 * (3 if family == "gev" else 2) - 2 * log_likelihood)


@pytest.mark.parametrize("family", LAWS)
@pytest.mark.parametrize("unit", [1e-9, 1e3, 1e12])
def test_fits_do_not_depend_on_units_or_offset(family, unit):
    offset = 1e4 * unit * (family in ("normal", "gumbel", "gev"))
    options = {"years": YEARS, "target_year": 2025}
    plain, other = (
        fitted(x, family, **options) for x in (sample(family), sample(family) * unit + offset)
    )
    levels = (other.distribution.ppf([0.01, 0.999]) - offset) / unit
    assert levels == pytest.approx(plain.distribution.ppf([0.01, 0.999]), rel=1e-8)
    assert other.log_likelihood == pytest.approx(plain.log_likelihood - 40 * math.log(unit))


def test_standard_errors_match_closed_forms():
    values = sample("normal")
    fit, sd = fit_hazard(values, "normal"), statistics.pstdev(values.tolist())
    assert fit.parameters == {"mean": statistics.mean(values.tolist()), "sd": sd}
    assert fit.covariance == pytest.approx(np.diag([sd**2 / 40, sd**2 / 80]), abs=1e-6)
    fit = fit_hazard(sample("gamma"), "gamma")
    a, scale = fit.parameters.values()
    from scipy.special import polygamma

    information = 40 * np.array([[polygamma(1, a), 1 / scale], [1 / scale, a / scale**2]])
    assert fit.covariance == pytest.approx(np.linalg.inv(information), rel=1e-5)


def test_a_gamma_law_with_hardly_any_spread_is_nearly_normal():
    values = 1e7 + sample("normal")
    assert fit_hazard(values, "gamma").distribution.std() == pytest.approx(values.std(), rel=1e-5)


@pytest.mark.parametrize("family", ["gumbel", "gev", "gpd"])
def test_minima_mirror_maxima_through_the_engine(family):
    high, low = fitted(sample(family), family), fitted(-sample(family), family, minima=True)
    assert low.parameters.get("shape") == high.parameters.get("shape")
    law = pickle.loads(pickle.dumps(low.distribution))
    assert law.mean() == pytest.approx(-high.distribution.mean())
    assert law.logpdf(-sample(family)).sum() == pytest.approx(low.log_likelihood)
    losses = [
        npa.Risk(hazard, npa.PowerDamage(sign * 20, sign * 120, 2), npa.Fixed(1)).loss.tvar(0.99)
        for hazard, sign in ((high.distribution, 1), (law, -1))
    ]
    assert losses[0] == pytest.approx(losses[1], rel=1e-9)


def test_trends_are_least_squares_lines_where_they_should_be():
    series = pd.Series(sample("normal") + 0.3 * (YEARS - 2000), YEARS)
    line = np.polynomial.Polynomial.fit(YEARS, series, 1).convert()
    fit = fit_hazard(series, "normal", target_year=2040)
    rest = series - line(YEARS)
    assert list(fit.parameters.values()) == pytest.approx([line(2040), np.std(rest), line.coef[1]])
    assert "20 years outside" in fit.notes[0]
    burn = fit_hazard(series, "empirical", target_year=2040).distribution
    assert burn.values == pytest.approx(rest + line(2040))
    logs = fit_hazard(np.exp(series), "lognormal", target_year=2040)
    assert list(logs.parameters.values()) == pytest.approx(list(fit.parameters.values()))
    assert "rise over the years" in fit_hazard(series, "normal").notes[0]
    dated = series.set_axis(pd.to_datetime([f"{year}-07-01" for year in YEARS]))
    by_date = fit_hazard(dated, "normal", target_year=2040).parameters
    assert by_date == pytest.approx(fit.parameters, rel=1e-3)


@pytest.mark.parametrize("family", ["gumbel", "gev"])
def test_a_slope_added_to_minima_is_added_to_their_trend(family):
    flat, steep = (
        fit_hazard(
            slope * (YEARS - 2020) - sample("gev"),
            family,
            minima=True,
            years=YEARS,
            target_year=2030,
        ).parameters
        for slope in (0, 0.5)
    )
    moved = {"location": flat["location"] + 5, "trend": flat["trend"] + 0.5}
    assert steep == pytest.approx(flat | moved)


def test_the_rate_counts_quiet_years_and_not_missing_ones():
    events, years = sample("gpd"), np.repeat([2001, 2002, 2009, 2010], 10)
    assert fitted(events, "gpd", years=years).rate == 4
    assert fitted([*events, 0], "gpd", years=[*years, 2010]).rate == 10
    fit = fitted(events, "gpd", record_years=80)
    year = npa.Compound(
        npa.Risk(fit.distribution, npa.PowerDamage(0, 1e3, 1), npa.Fixed(1e3)), fit.frequency
    )
    assert fit.return_level(50) == pytest.approx(year.occurrence.indemnity.return_level(50))
    assert math.isnan(fit.return_level(2))  # most years have no event
    with pytest.raises(InputError, match="record_years"):
        fitted(events, "gpd").return_level(50)


def test_the_empirical_law_does_not_reach_beyond_its_record():
    fit = fit_hazard(range(1, 21), "empirical")
    assert fit.return_level([10, 20, 21]) == pytest.approx([18, 19, math.nan], nan_ok=True)
    assert fit_hazard(range(1, 21), "empirical", minima=True).return_level(10) == 3
    with pytest.raises(InputError, match="no confidence intervals"):
        fit.interval(lambda law: max(law.values))


def test_an_irregular_shape_has_no_errors_and_says_so():
    fit = fit_hazard(stats.genextreme(0.7).ppf((np.arange(200) + 0.5) / 200), "gev")
    assert fit.parameters["shape"] == pytest.approx(-0.7, abs=0.03)
    assert np.isnan(fit.covariance).all()
    assert "irregular" in repr(fit)
    assert "no chance to a value above 1.4" in fit.notes[1]
    with pytest.raises(InputError, match="irregular"):
        fit.interval(lambda law: law.mean())


def test_a_wild_value_on_the_short_side_does_not_overflow():
    values = np.append(stats.gumbel_r.ppf((np.arange(3000) + 0.5) / 3000), -9999)
    assert list(fit_hazard(values, "gumbel", accept=[-9999]).parameters.values()) == pytest.approx(
        stats.gumbel_r.fit(values)
    )


@pytest.mark.parametrize(
    ("values", "family", "options", "message"),
    [
        ([1, 2, 3], "pareto", {}, "must be 'normal' or"),
        ([], "normal", {}, "at least 1 entry"),
        (range(9), "gev", {}, "at least 10 values, not 9"),
        ([0.1 * 3, 0.3, 0.3], "gumbel", {}, "all 3 are 0.3"),
        ([1, None, 3], "normal", {}, r"1 of the 3 values are missing, starting with values\[1\]"),
        (pd.Series([1, None, 3], [2001, 2002, 2003]), "gamma", {}, "the value of 2002"),
        ([1, math.inf, 3], "normal", {}, r"values\[1\] must be a finite"),
        (["1", "2", "3"], "normal", {}, "must be numbers"),
        ([[1, 2], [3, 4]], "normal", {}, "flat list"),
        ([5, 0, 3, 0], "gamma", {}, r"2 of the 4 are not: values\[1\] is 0"),
        ([1e200, 2e200], "normal", {}, "change the unit"),
        (range(30), "gpd", {}, "needs a threshold"),
        (range(30), "gpd", {"threshold": 25}, "10 values beyond the threshold 25, not 4"),
        (range(30), "gpd", {"threshold": 0}, "shape falls to -1"),
        ([0] * 20 + [1, 2, 5, 9], "gev", {}, "20 of them are tied at 0"),
        (range(30), "gev", {"threshold": 5}, "threshold is for the family 'gpd'"),
        (pd.Series([1.0, 4, 2]), "normal", {"target_year": 2030}, "needs the year of each"),
        ([1, 4, 2], "normal", {"years": [2001, 2002]}, "of one length"),
        ([1, 4, 2], "normal", {"years": YEARS[:3], "target_year": 30}, "too far"),
        (0.1 * YEARS, "normal", {"years": YEARS, "target_year": 2030}, "lie on the trend"),
    ],
)
def test_bad_records_are_refused(values, family, options, message):
    with pytest.raises(InputError, match=message):
        fit_hazard(values, family, **options)


def test_the_qq_plot_sets_sorted_values_against_the_medians_of_their_ranks():
    fit = fit_hazard(sample("weibull"), "weibull")
    x, y = fit.plot(Figure().add_subplot()).lines[-1].get_data()
    assert list(y) == sorted(sample("weibull"))
    assert fit.distribution.cdf(x[-1]) ** 40 == pytest.approx(0.5)


def test_the_interval_of_a_normal_mean_is_students():
    values = sample("normal")
    half = values.std() * stats.t.isf(0.05, 38) / math.sqrt(38)
    interval = fit_hazard(values, "normal").interval(lambda law: [law.mean(), -law.mean()], 0.9)
    assert interval.high - interval.value == pytest.approx([half, half], rel=1e-3)
    assert interval.value - interval.low == pytest.approx([half, half], rel=1e-3)


def test_the_ends_of_a_tail_interval_are_on_the_profile_likelihood():
    values, calls = sample("gev"), []
    fit = fit_hazard(values, "gev")
    _, *ends = fit.interval(lambda law: calls.append(law) or law.isf(0.005))
    assert len(calls) < 60

    def deviance(point, level):
        scale, shape = math.exp(point[0]), point[1]
        location = level - scale * ((-math.log(0.995)) ** -shape - 1) / shape
        t = 1 + shape * (values - location) / scale
        if t.min() <= 0:
            return 1e9 - t.min()
        terms = point[0] + (1 + 1 / shape) * np.log(t) + t ** (-1 / shape)
        return 2 * (terms.sum() + fit.log_likelihood)

    for level in ends:
        least = optimize.minimize(deviance, [2.3, 0.2], (level,), method="Nelder-Mead").fun
        assert least == pytest.approx(t_reach(40, 3), rel=5e-3)


def test_the_interval_of_a_rate_is_poissons():
    fit = fitted(sample("gpd"), "gpd", record_years=10)
    _, *ends = fit.interval(lambda law, count: count.mean(), frequency=True)
    drops = stats.poisson.logpmf(40, 40) - stats.poisson.logpmf(40, 10 * np.array(ends))
    assert 2 * drops == pytest.approx([t_reach(40, 2)] * 2, rel=2e-3)


def test_intervals_leave_plateaus_and_reach_infinite_or_undefined_figures():
    fit = fit_hazard(sample("normal"), "normal")
    mean, low, high = fit.interval(lambda law: law.mean())
    edge = (mean + high) / 2
    assert fit.interval(lambda law: max(law.mean() - edge, 0)) == pytest.approx(
        (0, 0, high - edge), abs=2e-3
    )
    for beyond in math.inf, math.nan:
        found = fit.interval(lambda law, b=beyond: law.mean() if law.mean() < edge else b)
        assert found == pytest.approx((mean, low, beyond), nan_ok=True)


@pytest.mark.parametrize("start", [1999, 2000, 2001, 2002])
def test_water_years_are_counted_alike_wherever_the_leap_days_fall(start):
    days = pd.date_range(f"{start}-10-01", f"{start + 3}-09-30")
    rain = pd.Series(np.random.default_rng(0).exponential(size=len(days)), days)
    assert npa.fit_hazard(rain, "gpd", threshold=2).record_years == 3


def test_a_daily_record_counts_the_days_observed():
    days = pd.date_range("2001-01-01", "2011-01-05")
    rain = pd.Series(np.random.default_rng(0).exponential(size=len(days)), days)

    def years(series):
        return npa.fit_hazard(series, "gpd", threshold=2).record_years

    assert years(rain) == pytest.approx(10 + 5 / 365)
    assert years(rain.drop(days[100:173])) == pytest.approx(9.8 + 5 / 365)
    assert years(rain[days.month == 6]) == 10
    assert years(rain[days.month == 6].iloc[15:]) == 9.5
    assert years(rain[rain > 0.3][:"2010"]) == 10  # the dry days were observed too
