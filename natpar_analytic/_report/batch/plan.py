"""From the inputs of a batch to its job, and to the digests that tell if they have changed."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from natpar_analytic._errors import InputError
from natpar_analytic._io.entry import Entry, UnknownKeyError
from natpar_analytic._io.scenario import read_tables, scenario_from
from natpar_analytic._io.sites import SITE, Sites, read_sites
from natpar_analytic._io.table import DecimalMark, read_table
from natpar_analytic._report.batch.work import Job

# The parts of a scenario that a batch has no use for.
_LEFT_OUT = ("portfolio", "stress", "trade_off")


class Plan(NamedTuple):
    """What is to be done, the files that it reads, and what the user should know of it."""

    job: Job
    sites: Sites
    digests: dict[str, str]
    inputs: list[Path]
    data: list[Path]
    notes: list[str]


def plan(
    file: Path,
    table: Any,
    *,
    risk: str | None,
    full: bool,
    decimal: DecimalMark | None,
    sheet: str | None,
    encoding: str | None,
) -> Plan:
    """Read and check both inputs."""
    values = read_tables(file)
    scenario = scenario_from(file, values)
    if risk is None and len(scenario.risks) == 1:
        (risk,) = scenario.risks
    if risk is None or risk not in scenario.risks:
        names = ", ".join(f'"{name}"' for name in scenario.risks)
        fault = "there are several risks" if risk is None else f'there is no risk "{risk}"'
        raise InputError(f"{file}: {fault}; give risk, the one that the sites change: {names}")
    opened = read_table(table, SITE, sheet=sheet, encoding=encoding, named_rows=True)
    sites = read_sites(opened, scenario.inputs, risk, decimal)
    notes = [f"A batch leaves out the scenario's {key}." for key in _LEFT_OUT if key in values]

    values = {key: part for key, part in values.items() if key not in (*_LEFT_OUT, "title")}
    values["risks"] = {risk: values["risks"][risk]}
    entry = Entry(file.absolute(), (), values)
    reads = sorted({entry.beside(name) for name in _file_names(values, sites)})
    digests = {
        "the scenario": _digest(json.dumps(values, sort_keys=True, default=str).encode()),
        "the sites": sites.digest(),
        "the data files": files_digest(reads),
        "the choice of figures": str(full),
    }
    job = Job(entry.file, values, risk, sites.keys, full, digests["the data files"])
    _require_known_keys(job, sites, opened.source)
    return Plan(job, sites, digests, [file, opened.path], reads, [*notes, *sites.notes])


def _file_names(values: Any, sites: Sites | None = None) -> Iterator[str]:
    for key, value in values.items() if isinstance(values, Mapping) else ():
        yield from [value] if key == "file" and isinstance(value, str) else _file_names(value)
    for position, keys in enumerate(sites.keys if sites else ()):
        if sites and keys[-1] == "file":
            yield from (str(site.values[position]) for site in sites if not site.fault)


def files_digest(paths: list[Path]) -> str:
    """Changes with the contents of any of these files."""
    return _digest("".join(map(_contents, paths)).encode())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _contents(path: Path) -> str:
    """A file that cannot be read is the fault of the sites that name it."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
    return "unreadable"


def _require_known_keys(job: Job, sites: Sites, source: str) -> None:
    """Refuse a misspelt column now, since it would fail every site."""
    site = next((site for site in sites if not site.fault), None)
    changes = dict(zip(job.keys, site.values, strict=True)) if site else {}
    kinds = {keys: value for keys, value in changes.items() if keys[-1] == "kind"}
    for column, (keys, value) in zip(sites.columns, changes.items(), strict=False):
        # Where the sites differ in a block's kind, a key may be right for only some of them.
        if (kind := (*keys[:-1], "kind")) in kinds:
            position = list(job.keys).index(kind)
            if len({each.values[position] for each in sites}) > 1:
                continue
        try:
            job.scenario({keys: value} | ({kind: kinds[kind]} if kind in kinds else {}))
        except UnknownKeyError as error:
            cause = str(error).partition(f".{keys[-1]}: ")[2] or str(error)
            raise InputError(f'{source}: column "{column}": {cause}') from None
        except InputError:
            continue  # the value may be that site's own fault, or need the other columns
