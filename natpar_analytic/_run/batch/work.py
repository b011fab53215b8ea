"""The work on each site. It runs in any process, and needs only what is sent to it."""

import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from natpar_analytic._contracts.compound import Compound
from natpar_analytic._errors import REFUSALS
from natpar_analytic._io.scenario.cache import caching_files
from natpar_analytic._io.scenario.read import Scenario, scenario_from
from natpar_analytic._io.sites.keys import Keys, changed
from natpar_analytic._io.sites.read import Site
from natpar_analytic._run import figures
from natpar_analytic._run.ledger import Ledger
from natpar_analytic._run.prices import Prices
from natpar_analytic._run.results import AGGREGATE, EVENT
from natpar_analytic._run.risk import RiskStudy

# The kinds of problem. A doubt is about the data or the model, and is listed as a warning.
ERROR, WARNING, DOUBT = "error", "warning", "doubt"

# Warnings are caught for the whole process, so the threads of a Dask worker must take turns. They
# would for Python's own lock anyway.
_ONE_AT_A_TIME = threading.Lock()


class Job(NamedTuple):
    """A scenario of one `risk` as its file has it, and the keys that each site changes."""

    file: Path
    values: Mapping[str, Any]
    risk: str
    keys: Sequence[Keys]
    full: bool
    files: str  # a digest of the data files, under which what is read from them may be kept

    def scenario(self, changes: Mapping[Keys, Any]) -> Scenario:
        """The scenario with these changes."""
        with caching_files(self.files):
            return scenario_from(self.file, changed(self.values, changes))


class Outcome(NamedTuple):
    """A site's rows of the long table, less its name; and its problems: design, kind and cause."""

    site: str
    figures: Sequence[Sequence[Any]]
    problems: Sequence[Sequence[str]]


class Done(NamedTuple):
    """The outcome of each of some rows, and the seconds that they took."""

    outcomes: list[tuple[int, Outcome]]
    seconds: float


def work_on(job: Job, sites: Sequence[Site]) -> Done:
    """Calibrate or price each site. No failure of one reaches another."""
    with _ONE_AT_A_TIME:
        start = time.perf_counter()
        return Done(
            [(site.row, _outcome(job, site)) for site in sites], time.perf_counter() - start
        )


def _outcome(job: Job, site: Site) -> Outcome:
    if site.fault:
        return Outcome(site.name, [], [("", ERROR, site.fault)])
    ledger, errors = Ledger(job.file), list[tuple[str, str, str]]()

    @contextmanager
    def attempt(design: str) -> Iterator[None]:
        kept = len(ledger.figures)
        try:
            yield
        except Exception as error:  # a fault of ours must not cost the other sites either
            del ledger.figures[kept:]
            errors.append((design, ERROR, _cause(error, job, design)))

    with attempt(""):
        scenario = job.scenario(dict(zip(job.keys, site.values, strict=True)))
        study = (
            RiskStudy(scenario, job.risk, ledger, whole=True)
            if job.full
            else _Summary(scenario, job.risk, ledger)
        )
        study.add_risk()
        for design in scenario.designs:
            with attempt(design):
                study.add_contract(design)
    warned = [
        (note.design, DOUBT if note in ledger.doubts else WARNING, note.message)
        for note in dict.fromkeys(ledger.warnings)
    ]
    if errors and not any(row.design for row in ledger.figures):
        # With no design left to warn of, a doubt about the model can only explain the failure.
        design, _, cause = errors[0]
        doubts = [message for _, kind, message in warned if kind == DOUBT]
        errors[0] = design, ERROR, " ".join([f"{cause}." if doubts else cause, *doubts])
        warned = [problem for problem in warned if problem[1] != DOUBT]
    rows = {row[1:5]: row[1:] for row in ledger.figures}
    return Outcome(site.name, list(rows.values()), errors + warned)


def _cause(error: Exception, job: Job, design: str) -> str:
    """The message without the scenario's name and the risk's, which are those of every site."""
    if not isinstance(error, REFUSALS):
        return f"an unexpected {type(error).__name__}: {error}"
    message = str(error).removeprefix(f"{job.file}: ")
    subject = f'risk "{job.risk}"' + f', design "{design}"' * bool(design)
    for start in (f"{subject}: ", f"risks.{job.risk}.", f'risks."{job.risk}".'):
        message = message.removeprefix(start)
    return message


class _Summary:
    """The few figures that set a price and show its basis risk, named as in the report."""

    def __init__(self, scenario: Scenario, scope: str, ledger: Ledger) -> None:
        self._scenario, self._scope, self._ledger = scenario, scope, ledger
        self._blocks = scenario.risks[scope]
        has_events = self._blocks.frequency is not None
        self._each, self._year = (EVENT, AGGREGATE) if has_events else ("", "")

    def add_risk(self) -> None:
        with self._ledger.working_on(self._scope):
            risk = self._risk = self._blocks.build()
            self._prices = Prices(self._scenario, risk)
            self._ledger.record(figures.attachment_figures(risk, self._blocks.terms), self._each)
            self._ledger.record(_headline(self._yearly(risk), "indemnity"), self._year)

    def add_contract(self, name: str) -> None:
        with self._ledger.working_on(self._scope, name):
            settled, record = self._prices.settle(name), self._ledger.record
            record(self._prices.terms(name, settled), self._each)
            year = self._yearly(settled.contract)
            record([("payout", "mean", None, year.payout.mean(error=True))], self._year)
            record(_headline(year, "shortfall", "overpayment"), self._year)
            hedge = year.hedge_effectiveness(error=True)
            record([("contract", "hedge_effectiveness", None, hedge)], self._year)

    def _yearly(self, single: Any) -> Any:
        frequency = self._blocks.frequency
        return single if frequency is None else Compound(single, frequency).aggregate


def _headline(owner: Any, *amounts: str) -> Iterator[figures.Measured]:
    for amount in amounts:
        law, years = getattr(owner, amount), figures.MARGIN_YEARS
        yield amount, "mean", None, law.mean(error=True)
        yield amount, "return_level", years, law.return_level(years, error=True)
