"""The records that `natpar fit` compares. A data file is read as a scenario's hazard would be."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from natpar_analytic._cli.choice import check_names
from natpar_analytic._cli.flags import fit_flag, with_fit_flags
from natpar_analytic._errors import InputError, Option
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.scenario.read import parse_toml
from natpar_analytic._io.scenario.records import FILE_KEYS, read_record
from natpar_analytic._io.scenario.risks import ModelBlocks
from natpar_analytic._io.tables import NoColumnError, read_table
from natpar_analytic._io.text import choices
from natpar_analytic._model.families import FAMILIES
from natpar_analytic._report.fitted.comparison import fit_document
from natpar_analytic._report.layouts import FIT
from natpar_analytic._report.output import destination, publish
from natpar_analytic._run.fitted.fits import Comparison, compare, fitted, summarised
from natpar_analytic._run.loading import data_warnings, load_scenario
from natpar_analytic._run.rows import Note
from natpar_analytic._words import LISTED_COLUMNS, listed

Keys = Mapping[str, Any]  # those of a fitted hazard in a scenario file

_LABELS = ("year", "season", "winter", "yr", "date")
_TEXT_KEYS = ("column", "year", "sheet", "encoding", "unit", "to")  # even if they look like numbers


def check_families(families: Sequence[str]) -> None:
    """Require that each name is a family's."""
    for name in families:
        if name not in FAMILIES:
            raise InputError(
                f'--family: there is no "{name}".{choices(name, FAMILIES, "families")}'
            )


def more_keys(flags: Keys, settings: Sequence[str]) -> dict[str, Any]:
    """The keys of the flags, and those of `--key`, each in TOML or else as plain text."""
    keys = {name: value for name, value in flags.items() if value is not None}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--key must be KEY=VALUE, as in unit=mm, not {setting!r}")
        if name in keys or name == "file":
            raise InputError(f"--key: {name} is given twice")
        try:
            value = parse_toml(f"value = {text}", f"--key {name}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        keys[name] = text if name in _TEXT_KEYS and not isinstance(value, str) else value
    return keys


def compare_scenario(
    file: Path,
    risk: str | None,
    families: Sequence[str],
    keys: Keys,
    out: Path | None,
    *,
    json: bool,
) -> None:
    """Report on each fitted record of a scenario, with the options that the scenario gives it."""
    if keys:
        flag = fit_flag(Option(next(iter(keys))))
        raise InputError(f"{file}: {flag} is for a data file; a scenario has its own keys")
    scenario = load_scenario(file)
    folder = destination(out, FIT, scenario.files)
    check_names(scenario, risk, None)
    scopes, found = list(scenario.risks) if risk is None else [risk], []
    for scope in scopes:
        if isinstance(blocks := scenario.risks[scope], ModelBlocks):
            for name, record in blocks.records.items():
                title = f"{scope}, {name} ({record.family} in the scenario)"
                found.append(compare(title, record, families, partial(fitted, scope, blocks, name)))
    if not found:
        whose = "no risk has a" if risk is None else f'risk "{risk}" has no'
        raise InputError(f"{scenario.file}: {whose} hazard or index that is fitted to a file")
    notes = [Note(scope, "", warning) for scope in scopes for warning in scenario.warnings[scope]]
    publish(fit_document(scenario.title, scenario.inputs, found, notes), folder, json=json)


def compare_data(
    file: Path, families: Sequence[str], keys: Keys, out: Path | None, *, json: bool
) -> None:
    """Report on the one record in a table of seasonal values, of events or of daily readings."""
    folder = destination(out, FIT, [file])
    with data_warnings() as raised:
        asked, found = _from_data(file, families, keys)
    notes = [Note(file.name, "", warning) for warning in raised]
    publish(fit_document("Fitted laws", {"record": asked}, [found], notes), folder, json=json)


def _from_data(file: Path, families: Sequence[str], keys: Keys) -> tuple[Keys, Comparison]:
    """The keys with their defaults filled in, and the comparison of the families."""
    events = "threshold" in keys or "gpd" in families
    if events and set(families) - {"gpd"}:
        raise InputError(
            "a gpd is fitted to the values beyond --threshold, so it cannot be compared with "
            "another family; run each by itself"
        )
    try:
        column = keys["column"] if "column" in keys else _only_column(file, keys)
        entry = Entry(file, (), {**keys, "file": file.name, "column": column})
        # Any record has an empirical law, so this reads it whichever families go on to fail.
        record = read_record(entry, "gpd" if events else "empirical")
    except InputError as error:
        # The file stands for the scenario too, and is named once.
        inner = error.without(str(file)).message
        message = inner if inner.startswith(str(file)) else error.message
        raise InputError(with_fit_flags(message, FILE_KEYS)) from None
    summary = partial(summarised, file.name, "hazard", low=record.fit.minima, yearly=True)
    asked = {k: v for k, v in entry.resolved.items() if k in FILE_KEYS}
    return asked, compare(f'"{column}" in {file.name}', record, families, summary)


def _only_column(file: Path, keys: Keys) -> str:
    """The column of values, if there is just one besides those that date the rows."""
    options: dict[str, Any] = {key: keys.get(key) for key in ("sheet", "encoding")}
    try:
        names = read_table(file, _LABELS, **options).names
    except NoColumnError as error:
        names = error.names
    others = [name for name in names if name.strip().casefold() not in ("", *_LABELS)]
    # A file with no header would give a value, or a whole line of them, as the name.
    if len(others) != 1 or not re.fullmatch(r"[^\W\d].{0,60}", others[0].strip()):
        known = f". The columns are {listed(others, LISTED_COLUMNS)}" if len(others) > 1 else ""
        raise InputError(f"{file}: say which column to fit, with --column NAME{known}")
    return others[0].strip()
