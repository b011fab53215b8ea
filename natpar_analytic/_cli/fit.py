"""`natpar fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from natpar_analytic._cli.options import Example, Json, scenario_file
from natpar_analytic._errors import InputError


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="A data file")


def _daily(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Daily readings")


def fit(
    file: Annotated[
        Path | None,
        typer.Argument(help="A table of seasonal values, a daily weather file or a scenario file."),
    ] = None,
    example: Example = None,
    risk: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this one of a scenario's risks.")
    ] = None,
    family: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Only this one of normal, lognormal, gamma, weibull, gumbel, gev, gpd and "
            "empirical. Repeat for each.",
        ),
    ] = None,
    column: Annotated[str | None, _option("NAME", "The column of values.")] = None,
    minima: Annotated[
        bool | None,
        typer.Option(
            "--minima/--maxima",
            help="Which values are the extreme ones: the high, unless the statistic is min.",
            rich_help_panel="A data file",
        ),
    ] = None,
    target_year: Annotated[
        float | None, _option("YEAR", "Fit a linear trend, and give the laws of this year.")
    ] = None,
    threshold: Annotated[float | None, _option("X", "Fit a GPD to the values beyond this.")] = None,
    record_years: Annotated[
        float | None, _option("N", "The years that a list of events covers, for their rate.")
    ] = None,
    key: Annotated[
        list[str] | None,
        _option(
            "KEY=VALUE",
            "Any other key of a scenario's fitted hazard, such as decimal=, or 'missing=[-99]'. "
            "Repeat for each.",
        ),
    ] = None,
    statistic: Annotated[
        str | None, _daily("NAME", "min, max, sum, mean, days, degree_days, spell or max_total.")
    ] = None,
    season: Annotated[
        tuple[str, str] | None, _daily("FIRST LAST", "Such as 12-01 02-29, or Jun Sep.")
    ] = None,
    below: Annotated[float | None, _daily("X", "Count the days below this.")] = None,
    above: Annotated[float | None, _daily("X", "Count the days above this.")] = None,
    days: Annotated[int | None, _daily("N", "The days in a max_total.")] = None,
    complete: Annotated[float | None, _daily("SHARE", "The days that a season needs.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write a page with QQ plots, and a CSV file."),
    ] = None,
    json: Json = False,
) -> None:
    """Compare the laws that can be fitted to a record."""
    from natpar_analytic._cli.records import (
        check_families,
        from_data,
        from_scenario,
        more_keys,
        require_no_keys,
    )
    from natpar_analytic._report.fitted.comparison import fit_document
    from natpar_analytic._report.layouts import FIT
    from natpar_analytic._report.output import destination, publish
    from natpar_analytic._run.loading import data_warnings, load_scenario
    from natpar_analytic._run.rows import Note

    if file is None and example is None:
        raise InputError("give a data file, a scenario file or --example NAME")
    path, families = scenario_file(file, example), check_families(family or [])
    flags = {
        **{"column": column, "minima": minima, "target_year": target_year, "threshold": threshold},
        **{"record_years": record_years, "statistic": statistic, "season": season and list(season)},
        **{"below": below, "above": above, "days": days, "complete": complete},
    }
    keys = more_keys({name: v for name, v in flags.items() if v is not None}, key or [])
    if path.suffix.lower() == ".toml":
        require_no_keys(path, keys)
        scenario = load_scenario(path)
        folder = destination(out, FIT, scenario.files)
        title, inputs, found = from_scenario(scenario, risk, families)
        warnings = {
            scope: each for scope, each in scenario.warnings.items() if risk in (None, scope)
        }
    elif risk is not None:
        raise InputError(f"--risk is for a scenario file, whose name ends in .toml, not for {path}")
    else:
        folder = destination(out, FIT, [path])
        with data_warnings() as raised:
            title, inputs, found = from_data(path, families, keys)
        warnings = {path.name: raised}
    notes = [Note(scope, "", message) for scope, each in warnings.items() for message in each]
    publish(fit_document(title, inputs, found, notes), folder, json=json)
