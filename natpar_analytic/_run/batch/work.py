"""The work on each site. It runs in any process, and needs only what is sent to it."""

import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from natpar_analytic._errors import REFUSALS
from natpar_analytic._io.scenario.entry import caching_files
from natpar_analytic._io.scenario.overrides import Keys, changed
from natpar_analytic._io.sites import Site
from natpar_analytic._run.builder import Builder
from natpar_analytic._run.loading import LoadedScenario, load_scenario
from natpar_analytic._run.results import Results
from natpar_analytic._run.risk import record_contract, record_headlines, record_risk

# The kinds of problem, as checkpoints store them. The last is a warning about the data or the
# model, and the problems file lists it as any other warning.
ERROR, WARNING, DATA_WARNING = "error", "warning", "doubt"

# Warnings are caught for the whole process, so the threads of a Dask worker must take turns. They
# would for Python's own lock anyway.
_ONE_AT_A_TIME = threading.Lock()


class BatchJob(NamedTuple):
    """A scenario of one `risk` as its file has it, and the keys that each site changes."""

    file: Path
    values: Mapping[str, Any]
    risk: str
    keys: Sequence[Keys]
    full: bool
    files: str  # a digest of the data files, under which what is read from them may be kept

    def scenario(self, changes: Mapping[Keys, Any]) -> LoadedScenario:
        """The scenario with these changes."""
        with caching_files(self.files):
            return load_scenario(self.file, changed(self.values, changes))


class SiteOutcome(NamedTuple):
    """A site's rows of the long table, less its name; and its problems: design, kind and cause."""

    site: str
    figures: Sequence[Sequence[Any]]
    problems: Sequence[Sequence[str]]


class FinishedSites(NamedTuple):
    """The outcome of each of some rows, and the seconds that they took."""

    outcomes: list[tuple[int, SiteOutcome]]
    seconds: float


def work_on(job: BatchJob, sites: Sequence[Site]) -> FinishedSites:
    """Calibrate or price each site. No failure of one reaches another."""
    with _ONE_AT_A_TIME:
        start = time.perf_counter()
        outcomes = [(site.row, _outcome(job, site)) for site in sites]
        return FinishedSites(outcomes, time.perf_counter() - start)


def _outcome(job: BatchJob, site: Site) -> SiteOutcome:
    """One site's figures and problems. A design that fails loses only its own rows."""
    if site.fault:
        return SiteOutcome(site.name, [], [("", ERROR, site.fault)])
    results, errors = None, list[tuple[str, str, str]]()
    try:
        results = Results(job.scenario(dict(zip(job.keys, site.values, strict=True))))
        builder = Builder(results)
        (record_risk if job.full else record_headlines)(builder, job.risk)
    except Exception as error:  # a fault of ours must not cost the other sites either
        errors.append(("", ERROR, _cause(error, job, "")))
    else:
        for design in results.scenario.designs:
            try:
                (record_contract if job.full else record_headlines)(builder, job.risk, design)
            except Exception as error:
                errors.append((design, ERROR, _cause(error, job, design)))
    figures, warnings = (list(results.figures), results.warnings) if results else ([], {})
    failed = {design for design, _, _ in errors}
    rows = [row[1:] for row in figures if row.design not in failed]
    warned = [
        (note.design, DATA_WARNING if of_data else WARNING, note.message)
        for note, of_data in warnings.items()
    ]
    if errors and not any(design for design, *_ in rows):
        # With no design left to warn of, a warning about the model can only explain the failure.
        design, _, cause = errors[0]
        reasons = [message for _, kind, message in warned if kind == DATA_WARNING]
        errors[0] = design, ERROR, " ".join([f"{cause}." if reasons else cause, *reasons])
        warned = [problem for problem in warned if problem[1] != DATA_WARNING]
    return SiteOutcome(site.name, rows, errors + warned)


def _cause(error: Exception, job: BatchJob, design: str) -> str:
    """The message without the scenario's name and the risk's, which are those of every site."""
    if not isinstance(error, REFUSALS):
        return f"an unexpected {type(error).__name__}: {error}"
    message = str(error).removeprefix(f"{job.file}: ")
    subject = f'risk "{job.risk}"' + f', design "{design}"' * bool(design)
    for start in (f"{subject}: ", f"risks.{job.risk}.", f'risks."{job.risk}".'):
        message = message.removeprefix(start)
    return message
