"""A daily record after `read_weather` has given it: changed, screened again, and fitted."""

import numpy as np
import pandas as pd
import pytest

import natpar_analytic as npa

DAYS = pd.date_range("2001-01-01", "2002-12-31")
LEVELS = 10.0 + np.arange(len(DAYS)) % 7
STORMS = [41, 42, 43.5, 44, 46, 48, 51, 55, 62, 75, 90, 130]


def read(name, values, changes=(), **options):
    table = pd.DataFrame({"date": DAYS, name: pd.Series(values, dtype=object)})
    for row, value in dict(changes).items():
        table.loc[row, name] = value
    return npa.read_weather(table, name, **options)


@pytest.mark.parametrize("code", [-999, -3276.8, 9.96921e36])
def test_a_code_put_in_after_reading_is_missing(code):
    daily = read("rain (mm)", LEVELS)
    daily.iloc[3] = code
    with pytest.warns(npa.DataWarning, match="as missing"):
        assert npa.seasonal_index(daily, "sum").to_dict() == {2002: LEVELS[365:].sum()}


def test_what_was_accepted_on_reading_stays_a_reading():
    with pytest.warns(npa.DataWarning, match="far from"):
        daily = read("flow", LEVELS, {3: 32767, 400: 9999}, accept=[32767, 9999])
    assert npa.seasonal_index(daily, "max").tolist() == [32767, 9999]


def test_a_unit_that_arithmetic_left_stale_sets_no_limits():
    celsius = read("tmin (K)", LEVELS + 273) - 273
    assert npa.seasonal_index(celsius, "min").tolist() == [10, 10]


@pytest.mark.parametrize(
    "name", ["v10 (m/s)", "wind_u (m/s)", "net radiation (W/m2)", "heat flux (MJ/m2)", "snow_temp"]
)
def test_a_signed_quantity_keeps_its_few_negative_readings(name):
    assert read(name, LEVELS - 9, {7: -0.5, 14: -1.5}).nsmallest(2).tolist() == [-1.5, -0.5]


def test_a_temperature_sum_has_no_upper_limit():
    assert read("temperature sum (°C)", LEVELS.cumsum()).max() == LEVELS.sum()


def test_a_total_of_several_days_is_not_an_event():
    table = pd.DataFrame({"LOCAL_DATE": DAYS, "TOTAL_RAIN": LEVELS, "TOTAL_RAIN_FLAG": ""})
    table.loc[50 * np.arange(1, 13), "TOTAL_RAIN"] = STORMS
    table.loc[10:12, ["TOTAL_RAIN", "TOTAL_RAIN_FLAG"]] = [[0, "C"], [0, "C"], [100, "A"]]
    with pytest.warns(npa.DataWarning, match="Totals of several days"):
        daily = npa.read_weather(table, "TOTAL_RAIN")
    for record in daily, daily.dropna():
        with pytest.warns(npa.DataWarning, match="2001-01-11 to 2001-01-13"):
            fit = npa.fit_hazard(record, "gpd", threshold=40)
        assert fit.values.tolist() == STORMS
        assert fit.record_years == pytest.approx(727 / 365)


def test_censored_days_are_observed_days_without_an_event():
    with pytest.warns(npa.DataWarning, match="known only to be below 31"):
        daily = read("gust (km/h)", ["<31"] * 730, zip(range(50, 650, 50), STORMS, strict=True))
    fit = npa.fit_hazard(daily, "gpd", threshold=40)
    assert (fit.values.tolist(), fit.rate) == (STORMS, 6)
    with pytest.raises(npa.InputError, match="cannot tell which days pass 25"):
        npa.fit_hazard(daily, "gpd", threshold=25)
