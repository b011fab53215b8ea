"""How a report's time grows with the values of an empirical hazard, and with a curve's points.

The report is the whole of ``natpar report --out`` for one ramp on frost, run in this process so
that start-up hides no growth.
"""

import contextlib
import io
import math
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from natpar_analytic._cli import main
from validation.benchmarks.contest import MOST_GROWTH
from validation.benchmarks.region import EXPOSURE, MEAN, MU, SD, SIGMA
from validation.benchmarks.results import Result, Table, at_most, duration, within
from validation.benchmarks.timing import BUDGET, best_times
from validation.simulator import Floats

_ATTACHMENT, _STRIKE, _EXIT = 40, 24, 20
_SCENARIO = f"""format = 1
[designs.ramp]
kind = "ramp"
on = "index"
strike = {_STRIKE}
exit = {_EXIT}
[risks.orchard]
exposure = {{ kind = "lognormal", mean = 100, cv = 0.6 }}
terms = {{ attachment = {_ATTACHMENT} }}
"""
# So many equally likely nights stand for the normal hazard, to well within the difference below.
_NIGHTS = 1_000_000
MOST_DIFFERENCE = 1e-7


class Input(NamedTuple):
    """A scenario's last lines, and the table that they read.

    `nights` are equally likely temperatures, and `damage` is that of each.
    """

    lines: str
    table: pd.DataFrame
    nights: Floats
    damage: Floats

    def mean_shortfall(self) -> float:
        """That of the neutral ramp, from the lognormal's closed form on each night."""
        d = np.maximum(self.damage, math.ulp(1))

        def mean_excess(level: Floats | float) -> float:
            z = (MU - np.log(level / d)) / SIGMA
            return float(np.mean(d * EXPOSURE * special.ndtr(z + SIGMA) - level * special.ndtr(z)))

        share = np.clip((self.nights - _STRIKE) / (_EXIT - _STRIKE), 0, 1)
        return mean_excess(_ATTACHMENT + mean_excess(_ATTACHMENT) / share.mean() * share)


def _power(nights: Floats) -> Floats:
    return np.clip((28 - nights) / 8, 0, 1) ** 1.5


def empirical(size: int) -> Input:
    """So many distinct simulated nights as the hazard."""
    nights = np.random.default_rng(0).normal(MEAN, SD, size)
    lines = """hazard = { kind = "empirical", file = "data.csv", column = "tmin" }
vulnerability = { kind = "power", onset = 28, total = 20, exponent = 1.5 }"""
    return Input(lines, pd.DataFrame({"tmin": nights}), nights, _power(nights))


def tabulated(size: int) -> Input:
    """The power curve as a table of so many points."""
    points = np.linspace(20, 28, size)
    nights = MEAN + SD * special.ndtri((np.arange(_NIGHTS) + 0.5) / _NIGHTS)
    lines = f"""hazard = {{ kind = "normal", mean = {MEAN}, sd = {SD} }}
vulnerability = {{ kind = "tabulated", file = "data.csv", index = "tmin", damage = "loss" }}"""
    table = pd.DataFrame({"tmin": points, "loss": _power(points)})
    return Input(lines, table, nights, np.interp(nights, points, _power(points)))


JOBS: dict[str, tuple[Callable[[int], Input], int]] = {
    "empirical values": (empirical, 10_000),
    "points of a damage curve": (tabulated, 200),
}


def _report(folder: Path) -> None:
    told = io.StringIO()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(told):
        try:
            main(["report", str(folder / "frost.toml"), "--out", str(folder / "report")])
        except SystemExit as ended:
            if ended.code:
                raise SystemExit(f"The report failed:\n{told.getvalue()}") from None


def measured(given: Input, budget: float) -> tuple[float, float]:
    """The report's time, and the relative error of its mean shortfall."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "frost.toml").write_text(_SCENARIO + given.lines)
        given.table.to_csv(folder / "data.csv", index=False)
        (seconds,) = best_times({name: partial(_report, folder)}, budget).values()
        figures = pd.read_csv(folder / "report" / "figures.csv")
    (found,) = figures.query("amount == 'shortfall' and measure == 'mean'")["value"]
    return seconds, abs(found / given.mean_shortfall() - 1)


def run() -> Iterator[Result]:
    """Each report's time at a size, and at ten times that."""
    measured(empirical(10), budget=0)  # pays for the imports
    rows = []
    for unit, (make, size) in JOBS.items():
        runs = {each: measured(make(each), 2 * BUDGET) for each in (size, 10 * size)}
        rows += [[f"{n:,} {unit}", duration(took)] for n, (took, _) in runs.items()]
        (few, off), (many, further) = runs.values()
        measure = f"A report of {10 * size:,} {unit}: time over that of {size:,}"
        yield at_most(measure, many / few, MOST_GROWTH)
        measure = f"Reports of many {unit}: relative difference from a direct sum"
        yield within(measure, np.max([off, further]), MOST_DIFFERENCE)
    yield Table(["Report", "Time"], rows)
