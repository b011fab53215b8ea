"""Counts that cluster, beside a Poisson count of the same mean."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from scipy import stats

import natpar_analytic as npa
from validation.aggregates import report
from validation.benchmarks.contest import unwarned, warnings_of
from validation.benchmarks.results import Result, Table, at_most, duration
from validation.benchmarks.timing import BUDGET, best_times

_SLOWEST = 5  # times as long as with the Poisson count


def storm_report(count: Any) -> list[str]:
    """The report's figures of a layered storm under a neutral ramp. Returns those that warn."""
    wind = stats.genextreme(-0.1, 30, 6), npa.WindDamage(35, 70)
    risk = npa.Risk(*wind, npa.Gamma(100, 0.4), npa.Layer(5, 50))
    return report.warned(npa.Compound(npa.calibrate(risk, npa.Ramp(45, 70, on="index")), count))


def record_level(count: Any) -> list[str]:
    """The 200-year indemnity of a record with a fixed exposure. Returns any warning."""
    record = npa.Empirical([30, 29, 28, 27, 27, 26, 25, 24, 22, 20])
    year = npa.Compound(npa.Risk(record, npa.PowerDamage(28, 20, 1.5), npa.Fixed(100)), count)
    return warnings_of(partial(year.aggregate.indemnity.return_level, 200))[1]


JOBS: dict[str, tuple[Callable[[Any], list[str]], Any]] = {
    "A report, mean 1 and variance 100": (storm_report, stats.nbinom(1 / 99, 0.01)),
    "A level of a record, nbinom(3, 0.057)": (record_level, stats.nbinom(3, 0.057)),
}


def run() -> Iterator[Result]:
    """Each job's time under both counts."""
    rows = []
    for name, (job, count) in JOBS.items():
        counts = {"Clustered": count, "Poisson": stats.poisson(count.mean())}
        times = best_times({kind: partial(job, each) for kind, each in counts.items()}, 3 * BUDGET)
        rows.append([name, *map(duration, times.values())])
        ratio = times["Clustered"] / times["Poisson"]
        yield at_most(f"{name}: time over that with a Poisson count", ratio, _SLOWEST)
        yield from unwarned(name, job(count))
    yield Table(["Job", "Clustered", "Poisson"], rows)
