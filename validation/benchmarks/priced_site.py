"""The time of one site of a batch, priced and with its figures, beside the paper's one price.

It is the whole of `batch` on one core, from the table to the written file, over the number of
sites. It runs in this process, so start-up is left out.
"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import natpar_analytic as npa
from natpar_analytic._run.batch.run import Batch
from validation.benchmarks import batch, pricing, region
from validation.benchmarks.contest import OURS
from validation.benchmarks.results import Result, Table, at_least, at_most, digits, duration, within
from validation.benchmarks.timing import BUDGET
from validation.reference.records import Question
from validation.reference.solve import TAILED

SITES = 500
_LEAST_SPEED, _MOST_ERROR = 10, 1e-9


def largest_error(folder: Path, out: Path) -> float:
    """That of the last site's figures, against mpmath's for the terms that the batch chose."""
    site = pd.read_csv(folder / "sites.csv").iloc[-1]
    rows = pd.read_csv(out).query(f"scope == {site['site']}")
    found = rows.set_index(["amount", "measure"])["value"]
    terms = {name: float(found["design", name]) for name in ("trigger", "scale")}
    case = region.case({"kind": "Continuous", **terms})
    case["hazard"] |= {"loc": site["hazard.mean"], "scale": site["hazard.sd"]}
    case["exposure"] |= {"cv": site["exposure.cv"]}
    case["terms"] = {"attachment": float(found["terms", "attachment"])}
    exact = region.reference(case)
    asked = [Question(amount, "mean") for amount in TAILED]
    asked.append(Question("shortfall", "return_level", 200))
    return max(abs(found[each[:2]] / float(exact(*each)) - 1) for each in asked)


def run(sites: int = SITES, budget: float = 3 * BUDGET) -> Iterator[Result]:
    """The two times."""
    with tempfile.TemporaryDirectory() as name:
        folder, done = Path(name), list[Batch]()
        batch.write_inputs(folder, sites)
        files = [folder / file for file in ("frost.toml", "sites.csv", "out.csv")]

        def work() -> None:
            done.append(npa.batch(files[0], files[1], files[2], workers=1))

        rival = partial(pricing.simulated, 0.5, 1, 1)
        whole, theirs = pricing.beside_the_paper(work, rival, budget)
        error = largest_error(folder, done[-1].out)
    ours, job = whole / sites, "A priced site of a batch, with its figures"
    row = [job, duration(ours), duration(theirs), digits(theirs / ours)]
    yield Table(["Job", OURS, f"{pricing.PAPER}, one price", "Speed"], [row])
    yield at_least(f"{job}: speed over the paper's method", theirs / ours, _LEAST_SPEED)
    yield within(f"{job}: relative error", error, _MOST_ERROR)
    yield at_most(
        f"{sites:,} sites: failures and warnings", len(done[-1].failed) + done[-1].warned, 0
    )
