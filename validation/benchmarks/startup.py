"""Whole commands, each in a new interpreter."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.resources import files
from pathlib import Path

from validation.benchmarks.results import Result, Table, Target, at_most, duration
from validation.benchmarks.timing import BUDGET, best_times

NATPAR = ("-m", "natpar_analytic")
HEAVY = ("pandas", "matplotlib", "sympy")
IMPORTS = "`import numpy, scipy.stats`, for comparison"
FROST = "`natpar report --example frost --out DIR`"
DROUGHT, WITH_PROXY = "`natpar report --example drought --out DIR`", "The same, with its proxy"
STARTS = {
    IMPORTS: ("-c", "import numpy, scipy.stats"),
    "`from natpar_analytic import Risk`": ("-c", "from natpar_analytic import Risk"),
    "`natpar --help`": (*NATPAR, "--help"),
}


def python(*words: str) -> str:
    """Run an interpreter to its end, and return what it wrote to the error stream."""
    command = [sys.executable, *words]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise SystemExit(f"python {' '.join(words)} failed:\n{done.stderr}")
    return done.stderr


def heavy_imports(*words: str) -> list[str]:
    """Which of the slow packages a command loads."""
    lines = python("-X", "importtime", *words).splitlines()
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}
    return [name for name in HEAVY if name in loaded]


def drought_with_proxy() -> str:
    """The drought example, with the line for its rain gauge switched on."""
    text = (files("natpar_analytic") / "examples" / "drought.toml").read_text(encoding="utf-8")
    before, after = text.split("\n# index = ")
    return f"{before}\nindex = {after}"


def run() -> Iterator[Result]:
    """The time to start, and the time of the examples' reports."""
    with tempfile.TemporaryDirectory() as folder:
        gauged = Path(folder, "gauged.toml")
        gauged.write_text(drought_with_proxy(), encoding="utf-8")
        report = (*NATPAR, "report", "--out", str(Path(folder, "report")))
        commands = STARTS | {
            FROST: (*report, "--example", "frost"),
            DROUGHT: (*report, "--example", "drought"),
            WITH_PROXY: (*report, str(gauged)),
        }
        times = best_times({name: partial(python, *w) for name, w in commands.items()}, 10 * BUDGET)
    yield Table(["Command", "Time"], [[name, duration(seconds)] for name, seconds in times.items()])
    measure = "The frost example's report: time over that of `import numpy, scipy.stats`"
    yield at_most(measure, times[FROST] / times[IMPORTS], 8)
    measure = "The drought example's report with a proxy: time over that without"
    yield at_most(measure, times[WITH_PROXY] / times[DROUGHT], 2)
    loaded = heavy_imports(*NATPAR, "--help")
    measure = "`natpar --help`: which of pandas, Matplotlib and SymPy it loads"
    yield Target(measure, "none", ", ".join(loaded) or "none", not loaded)
