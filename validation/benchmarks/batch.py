"""A batch of priced sites: how it grows, how it shares out, and that the figures are the same.

``python -m validation.benchmarks.batch [SITES]`` prices 100,000 sites, or so many, in three ways.
It needs the Dask extra and Linux or macOS.
"""

import filecmp
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

SCENARIO = """format = 1
[risks.orchard]
hazard = { kind = "normal", mean = 25.5, sd = 2.6 }
vulnerability = { kind = "frost", below_total = "none" }
exposure = { kind = "lognormal", mean = 100, cv = 0.6 }
terms = { attachment = { quantile = 0.95 } }
[designs.graded]
kind = "continuous"
"""

# A command inherits the peak memory of the process that starts it, so a small one does that.
_MEASURED = """import resource, subprocess, sys
subprocess.check_call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_inputs(folder: Path, count: int) -> None:
    """Write the scenario as frost.toml, and so many sites as sites.csv."""
    draws = np.random.default_rng(0).uniform([24, 2, 0.3], [28, 3, 0.8], (count, 3))
    sites = pd.DataFrame(draws, columns=["hazard.mean", "hazard.sd", "exposure.cv"])
    sites.to_csv(folder / "sites.csv", index_label="site")
    (folder / "frost.toml").write_text(SCENARIO)


def run(folder: Path, name: str, count: int, *options: str) -> tuple[float, Path]:
    """Time the whole command on so many sites, and print its peak memory."""
    write_inputs(folder, count)
    out = folder / f"{name} {count}.csv"
    words = ["batch", "frost.toml", "sites.csv", "--out", str(out), *options]
    command = [sys.executable, "-c", _MEASURED, sys.executable, "-m", "natpar_analytic", *words]
    start = time.perf_counter()
    peak = int(subprocess.check_output(command, cwd=folder))
    seconds = time.perf_counter() - start
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    print(f"{name}, {count:,} sites: {seconds:.1f} s, {megabytes:.0f} MB", flush=True)
    return seconds, out


def main(count: int) -> None:
    """Print each run, and the ratios."""
    import distributed  # an extra, which the scenario's other users can do without

    dask: Any = distributed
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tenth, _ = run(folder, "Two cores", count // 10, "--workers", "2")
        both, shared = run(folder, "Two cores", count, "--workers", "2")
        one, serial = run(folder, "One core", count, "--workers", "1")
        with dask.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
            _, spread = run(folder, "Dask", count, "--scheduler", cluster.scheduler_address)
        same = all(filecmp.cmp(serial, other, shallow=False) for other in (shared, spread))
    print(f"Ten times the sites take {both / tenth:.1f} times as long.")
    print(f"Two cores give {one / both:.2f} times the speed of one.")
    print("The three files are", "identical." if same else "NOT the same.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
