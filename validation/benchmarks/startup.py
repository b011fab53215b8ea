"""Whole commands, each in a new interpreter."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from validation.benchmarks.results import Result, Table, Target, duration
from validation.benchmarks.timing import best_times

NATPAR = ("-m", "natpar_analytic")
HEAVY = ("pandas", "matplotlib", "sympy")
STARTS = {
    "`import numpy, scipy.stats`, for comparison": ("-c", "import numpy, scipy.stats"),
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


def run() -> Iterator[Result]:
    """The time to start, and the time of the example's report."""
    times = best_times({name: partial(python, *words) for name, words in STARTS.items()}, rounds=3)
    with tempfile.TemporaryDirectory() as folder:
        report = partial(python, *NATPAR, "report", "--example", "frost", "--out", folder)
        times |= best_times({"`natpar report --example frost --out DIR`": report}, rounds=1)
    yield Table(["Command", "Time"], [[name, duration(seconds)] for name, seconds in times.items()])
    loaded = heavy_imports(*NATPAR, "--help")
    measure = "`natpar --help`: which of pandas, Matplotlib and SymPy it loads"
    yield Target(measure, "none", ", ".join(loaded) or "none", not loaded)
