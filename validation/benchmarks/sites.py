"""`validation.benchmarks.batch` as a part of the benchmark."""

import re
import subprocess
import sys
from collections.abc import Iterator

from validation.benchmarks import peers
from validation.benchmarks.results import Result, Table, Target, at_least, at_most

_RUN = re.compile(r"^(.+), ([\d,]+) sites: ([\d.]+ s), (\d+ MB)$", re.MULTILINE)
_RATIOS = re.compile(r"take ([\d.]+) times as long.*give ([\d.]+) times.*files are (.+)\.", re.S)

# Memory that stays flat may still differ by this much from run to run.
_FLAT = 1.1


def results(printed: str) -> Iterator[Result]:
    """The table and the targets, from what the batch benchmark printed."""
    runs, ratios = _RUN.findall(printed), _RATIOS.search(printed)
    if not (runs and ratios):
        raise SystemExit(f"The batch benchmark printed something unexpected:\n{printed}")
    yield Table(["Run", "Sites", "Time", "Peak memory of the largest process"], runs)
    growth, gain, files = ratios.groups()
    few, many = (float(memory.split()[0]) for *_, memory in runs[:2])
    yield at_most(f"{runs[1][1]} priced sites: time over that of {runs[0][1]}", float(growth), 11)
    yield at_most(f"{runs[1][1]} priced sites: memory over that of {runs[0][1]}", many / few, _FLAT)
    yield at_least("Sites on two cores: speed over one", float(gain), 1.6)
    measure = "Sites on one core, on two and on Dask: the files"
    yield Target(measure, "identical", files, files == "identical")


def run() -> Iterator[Result]:
    """Run it in a new interpreter, which alone need load Dask."""
    if absent := peers.absence("distributed"):
        yield absent
        return
    command = [sys.executable, "-m", "validation.benchmarks.batch"]
    yield from results(subprocess.check_output(command, text=True))
