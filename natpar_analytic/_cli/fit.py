"""`natpar fit`."""

from pathlib import Path

from natpar_analytic._cli import options
from natpar_analytic._cli.options import argument, option, scenario_file, switch
from natpar_analytic._errors import InputError

_DATA, _DAILY = "A data file", "Daily readings"  # headings in the help


def fit(
    file: Path | None = argument(
        "A table of seasonal values, a daily weather file or a scenario file."
    ),
    example: str | None = options.EXAMPLE,
    risk: str | None = option("NAME", "Only this one of a scenario's risks."),
    family: list[str] | None = option(
        "NAME",
        "Only this one of normal, lognormal, gamma, weibull, gumbel, gev, gpd and empirical. "
        "Repeat for each.",
    ),
    column: str | None = option("NAME", "The column of values.", _DATA),
    minima: bool | None = switch(
        "--minima/--maxima",
        "Which values are the extreme ones: the high, unless the statistic is min.",
        _DATA,
        default=None,
    ),
    target_year: float | None = option(
        "YEAR", "Fit a linear trend, and give the laws of this year.", _DATA
    ),
    threshold: float | None = option("X", "Fit a GPD to the values beyond this.", _DATA),
    record_years: float | None = option(
        "N", "The years that a list of events covers, for their rate.", _DATA
    ),
    key: list[str] | None = option(
        "KEY=VALUE",
        "Any other key of a scenario's fitted hazard, such as decimal=, or 'missing=[-99]'. "
        "Repeat for each.",
        _DATA,
    ),
    statistic: str | None = option(
        "NAME", "min, max, sum, mean, days, degree_days, spell or max_total.", _DAILY
    ),
    season: tuple[str, str] | None = option(
        "FIRST LAST", "Such as 12-01 02-29, or Jun Sep.", _DAILY
    ),
    below: float | None = option("X", "Count the days below this.", _DAILY),
    above: float | None = option("X", "Count the days above this.", _DAILY),
    days: int | None = option("N", "The days in a max_total.", _DAILY),
    complete: float | None = option("SHARE", "The days that a season needs.", _DAILY),
    out: Path | None = option("DIR", "Also write a page with QQ plots, and a CSV file."),
    json: bool = options.JSON,
) -> None:
    """Compare the laws that can be fitted to a record."""
    from natpar_analytic._cli import records

    if file is None and example is None:
        raise InputError("give a data file, a scenario file or --example NAME")
    path, families = scenario_file(file, example), family or []
    records.check_families(families)
    flags = {
        **{"column": column, "minima": minima, "target_year": target_year, "threshold": threshold},
        **{"record_years": record_years, "statistic": statistic, "season": season and list(season)},
        **{"below": below, "above": above, "days": days, "complete": complete},
    }
    keys = records.more_keys(flags, key or [])
    if path.suffix.lower() == ".toml":
        records.compare_scenario(path, risk, families, keys, out, json=json)
    elif risk is not None:
        raise InputError(f"--risk is for a scenario file, whose name ends in .toml, not for {path}")
    else:
        records.compare_data(path, families, keys, out, json=json)
