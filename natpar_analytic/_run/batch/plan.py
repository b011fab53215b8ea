"""From the inputs of a batch to its job, and to the digests that tell if they have changed."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from natpar_analytic._errors import InputError, Option
from natpar_analytic._io.scenario.designs import own_keys
from natpar_analytic._io.scenario.entry import Entry, UnknownKeyError
from natpar_analytic._io.scenario.overrides import Keys
from natpar_analytic._io.scenario.read import data_files, read_tables
from natpar_analytic._io.sites import SITE, Site, Sites, read_sites
from natpar_analytic._io.tables import DecimalMark, read_table
from natpar_analytic._run.batch.work import BatchJob
from natpar_analytic._run.loading import load_scenario

# The parts of a scenario that a batch has no use for.
_LEFT_OUT = ("portfolio", "stress", "trade_off")

UNREADABLE = "unreadable"


class BatchPlan(NamedTuple):
    """What is to be done, and what the user should know of it.

    `inputs` are all the files that are named, whether or not this run reads them. `data` has a
    digest of each data file that it does read.
    """

    job: BatchJob
    sites: Sites
    digests: dict[str, str]
    inputs: list[Path]
    data: dict[Path, str]
    notes: list[str]

    def data_of(self, sites: Sequence[Site]) -> dict[Path, str]:
        """The part of `data` that these sites read."""
        usable = [site for site in sites if not site.fault]
        files = _files(self.job.file, self.job.values, self.job.keys, usable)
        return {path: self.data[path] for path in files}

    def data_changed(self) -> bool:
        """Whether any data file is no longer as it was."""
        return any(contents_digest(path) != digest for path, digest in self.data.items())


def plan(
    file: Path,
    table: Any,
    risk: str | None,
    *,
    full: bool,
    decimal: DecimalMark | None,
    **reading: Any,
) -> BatchPlan:
    """Read and check the scenario and the table of sites. `reading` has options of `read_table`.

    The digests leave out all that cannot change a site's figures, such as the title. So an edit to
    that does not keep a run from being resumed.
    """
    values = read_tables(file)
    scenario = load_scenario(file, values)
    if risk is None and len(scenario.risks) == 1:
        (risk,) = scenario.risks
    if risk is None or risk not in scenario.risks:
        names = ", ".join(f'"{name}"' for name in scenario.risks)
        fault = "there are several risks" if risk is None else f'there is no risk "{risk}"'
        remedy = "give " + Option("risk") + f", the one that the sites change: {names}"
        raise InputError(f"{fault}; " + remedy, place=str(file))
    opened = read_table(table, SITE, named_rows=True, compact=True, **reading)
    designs = scenario.inputs["designs"] | scenario.inputs["risks"][risk].get("designs", {})
    sites = read_sites(opened, {**scenario.inputs, "designs": designs}, risk, decimal)
    notes = [f"A batch leaves out the scenario's {key}." for key in _LEFT_OUT if key in values]

    values = {key: part for key, part in values.items() if key not in (*_LEFT_OUT, "title")}
    values["risks"] = {risk: dict(values["risks"][risk])}
    # The risk's own keys for a design are put in it now, so that a site's come after them.
    for name, own in values["risks"][risk].pop("designs", {}).items():
        values["designs"] = values["designs"] | {name: own_keys(values["designs"][name], own)}
    usable = (site for site in sites if not site.fault)
    reads = sorted(set(_files(file.absolute(), values, sites.keys, usable)))
    data = {path: contents_digest(path) for path in reads}
    digests = {
        "the scenario": _digest(json.dumps(values, sort_keys=True, default=str).encode()),
        "the sites": sites.digest(),
        "the data files": _digest("".join(data.values()).encode()),
        "the choice of figures": str(full),
    }
    job = BatchJob(file.absolute(), values, risk, sites.keys, full, digests["the data files"])
    _require_known_keys(job, sites, opened.source)
    named = {*scenario.files, opened.path, *_files(file, {}, sites.keys, sites)}
    return BatchPlan(job, sites, digests, sorted(named), data, [*notes, *sites.notes])


def _files(
    file: Path, values: Mapping[str, Any], keys: Sequence[Keys], sites: Iterable[Site]
) -> Iterator[Path]:
    """The data files that the scenario in `file` names, and those that these sites name."""
    yield from data_files(file, values)
    if columns := [position for position, each in enumerate(keys) if each[-1] == "file"]:
        names = {str(site.values[position]) for site in sites for position in columns}
        yield from map(Entry(file, (), values).beside, names)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def contents_digest(path: Path) -> str:
    """A digest of a file. One that cannot be read is the fault of the sites that name it."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
    return UNREADABLE


def _require_known_keys(job: BatchJob, sites: Sites, source: str) -> None:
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
            cause = error.problem if error.field == keys[-1] else str(error)
            raise InputError(f'{source}: column "{column}": {cause}') from None
        except InputError:
            continue  # the value may be that site's own fault, or need the other columns
