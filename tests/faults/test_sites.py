"""A batch names a total among its sites, and refuses a cluster that differs from its caller."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import natpar_analytic as npa
from natpar_analytic._cli import main
from natpar_analytic._run.batch import work
from natpar_analytic._run.batch.plan import plan

ROOT = Path(npa.__file__).parents[1]
SCENARIO = """format = 1
[risks.R]
hazard = { kind = "uniform", loc = 0, scale = 1 }
vulnerability = { kind = "tabulated", file = "damage.csv", index = "x", damage = "d" }
exposure = { kind = "lognormal", mean = 100, cv = 0.5 }
"""
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")


@pytest.fixture(autouse=True)
def _inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.toml").write_text(SCENARIO)
    Path("damage.csv").write_text("x,d\n0,0\n0.5,0\n1,1\n")  # a mean damage of a quarter
    Path("sites.csv").write_text(
        "site,exposure.mean\n" + "".join(f"s{i},{100 + i}\n" for i in range(12))
    )


def run(names, means, cvs=None):
    sites = {"site": names, "exposure.mean": means, "exposure.cv": cvs or [0.5] * len(names)}
    return npa.batch("s.toml", sites, "r.csv", workers=1)


def command(*more):
    with pytest.raises(SystemExit) as ended:
        main(["batch", "s.toml", "sites.csv", "--out", "o/r.csv", *more])
    return ended.value.code


def means(path):
    rows = pd.read_csv(path).query("amount == 'indemnity' and measure == 'mean'")
    return rows["value"].tolist()


@pytest.mark.parametrize(
    "name",
    [
        *("Total", "TOTALS:", "Sum", "Average", "Mean", "Grand total", "Subtotal", "Sub-total"),
        *("Total (all)", "North total", "north_total", "Sum of sites", "All sites", "Gesamt"),
    ],
)
def test_a_total_is_computed_and_named(name):
    with pytest.warns(npa.DataWarning, match="Row 3, .* a total or an average"):
        done = run(["a", "b", name], [100, 120, 400])
    assert means(done.out) == pytest.approx([25, 30, 100])
    assert (done.warned, list(done.warnings), done.failed) == (1, [3], {})


@pytest.mark.parametrize(
    ("amounts", "cvs", "row"),
    [
        ([110, 250, 75, 435], [0.2, 0.4, 0.6, 0.4], 4),
        ([360, 110, 250], [0.7, 0.3, 0.4], 1),
    ],
)
def test_a_row_of_sums_is_named(amounts, cvs, row):
    with pytest.warns(npa.DataWarning, match=f"Row {row}, .* the sums of the other"):
        assert list(run(list("abcd")[: len(cvs)], amounts, cvs).warnings) == [row]


def test_a_long_table_is_checked_whole_and_held_small():
    count = 20_000  # a file of this many is long enough for pandas, and has many blocks
    rows = [f"s{i},{100 + i / 7!r},{'a remark ' * 4}" for i in range(count)]
    rows[15_000], rows[-1] = "s3,100,", "last,-999,"
    Path("sites.csv").write_text("\n".join(["site,exposure.mean,remarks", *rows]))
    read = partial(plan, Path("s.toml"), risk=None, full=False, decimal=None)
    read({"site": ["a"], "exposure.mean": [1]})  # this pays for the imports
    tracemalloc.start()
    try:
        sites = read("sites.csv").sites
        held, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held < 30 * count
    assert peak < 6e6  # some blocks of the file, and not all its cells
    assert {site.row: site.fault for site in sites if site.fault} == {
        15_001: "row 4 has this site's name already",
        count: 'column "exposure.mean": "-999" is a common code for a missing value',
    }
    assert all(site.values == (100 + (site.row - 1) / 7,) for site in sites if not site.fault)


def test_honest_sites_are_quiet():
    names = ["Totnes", "Meanwood", "Summit", "Mean Creek", "All Saints", "Sumatra", "Totalán"]
    assert not run(names, [100] * 7).warnings
    assert not run(list("abc"), [100, 200, 300]).warnings
    assert not run(list("abcd"), [100, 200, 300, 600], [0.2, 0.3, 0.4, 2]).warnings
    assert not run(["North total", "South total"], [100, 200]).warnings


def test_the_total_heads_the_summary_and_the_problems(monkeypatch, capsys):
    record = work.record_headlines

    def warning(builder, scope, design=""):
        record(builder, scope, design)
        if not design:
            builder.results.warn("This looks odd.")

    monkeypatch.setattr(work, "record_headlines", warning)
    with Path("sites.csv").open("a") as sites:
        sites.write("Total,1266\n")
    assert command("--workers", "1") == 0
    said = capsys.readouterr().err.splitlines()
    assert said[0].startswith('Warning: row 13, site "Total": Its name is that of a total')
    assert said[2:6] == [f'Warning: row {i + 1}, site "s{i}": This looks odd.' for i in range(4)]
    assert said[-1].startswith("13 warned")
    assert pd.read_csv("o/r.csv.problems.csv")["row"].tolist() == [13, *range(1, 14)]
    assert run(["a"], [100]).warnings == {1: ('site "a": This looks odd.',)}


@pytest.fixture
def dask(tmp_path):
    """Start a scheduler or a worker on loopback, in a folder that comes first on its path."""
    distributed = pytest.importorskip("distributed")
    address = tmp_path / "scheduler.json"
    with contextlib.ExitStack() as stack:

        def start(role, folder, preload=""):
            words = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1"]
            words += ["--scheduler-file", address, "--no-dashboard"]
            words += ["--dashboard-address", "127.0.0.1:0", *["--preload", preload] * bool(preload)]
            words += ["--port", "0"] if role == "scheduler" else ["--no-nanny", "--nthreads", "1"]
            paths = {**os.environ, "PYTHONPATH": str(ROOT)}
            process = subprocess.Popen(words, cwd=folder, env=paths, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            if role == "worker":
                return process
            client = distributed.Client(
                scheduler_file=str(address), set_as_default=False, timeout=90
            )
            return stack.enter_context(client)

        yield start


@linux
def test_a_worker_with_another_copy_of_a_file_is_refused(dask, tmp_path, capsys):
    """One path leads each process to the file in its own folder, as on two machines."""
    Path("s.toml").write_text(SCENARIO.replace("damage.csv", "/proc/self/cwd/damage.csv"))
    (there := tmp_path / "there").mkdir()
    address = dask("scheduler", tmp_path).scheduler.address
    dask("worker", there)
    assert command("--scheduler", address) == 2
    assert "cannot read the data file" in capsys.readouterr().err
    (there / "damage.csv").write_text("x,d\n0,0\n0.6,0\n1,1\n")
    assert command("--scheduler", address) == 2
    assert "has a different copy of the data file" in capsys.readouterr().err
    assert not Path("o").exists()
    shutil.copy("damage.csv", there)
    assert command("--scheduler", address) == 0
    assert means("o/r.csv") == pytest.approx([(100 + i) / 4 for i in range(12)])


@pytest.mark.parametrize("words", ["has version 0.0.1", "other code under that version number"])
def test_an_older_worker_that_joins_late_is_refused(dask, tmp_path, monkeypatch, capsys, words):
    (there := tmp_path / "there").mkdir()
    if "0.0.1" in words:
        (record := there / "natpar_analytic-0.0.1.dist-info").mkdir()
        (record / "METADATA").write_text("Name: natpar-analytic\nVersion: 0.0.1\n")
    else:
        copy = shutil.copytree(ROOT / "natpar_analytic", there / "natpar_analytic")
        (copy / "_run/batch/cluster.py").unlink()
    client = dask("scheduler", tmp_path)
    run_on_workers = type(client).run

    def then_join(*arguments):
        answers = run_on_workers(*arguments)
        dask("worker", there)
        return answers

    monkeypatch.setattr(type(client), "run", then_join)
    assert command("--scheduler", client.scheduler.address) == 2
    assert words in capsys.readouterr().err
    assert not Path("o").exists()


def test_a_scheduler_without_the_package_is_refused(dask, tmp_path, capsys):
    client = dask("scheduler", tmp_path, "import sys; sys.modules['natpar_analytic'] = None")
    assert command("--scheduler", client.scheduler.address) == 2
    assert "the Dask scheduler needs natpar-analytic" in capsys.readouterr().err
    assert not Path("o").exists()


@linux
def test_ctrl_c_while_workers_start_prints_no_traceback(tmp_path):
    slow_start = """import pathlib, sys, time
if any("popen_loky" in word for word in sys.orig_argv):
    pathlib.Path("starting").touch()
    time.sleep(60)
"""
    Path("sitecustomize.py").write_text(slow_start)
    words = [sys.executable, "-m", "natpar_analytic", "batch", "s.toml", "sites.csv"]
    with subprocess.Popen(
        [*words, "--out", "r.csv", "--workers", "2"],
        env={**os.environ, "PYTHONPATH": f"{tmp_path}:{ROOT}"},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as batch:
        while not Path("starting").exists() and batch.poll() is None:
            time.sleep(0.05)
        os.killpg(batch.pid, signal.SIGINT)
        said = batch.communicate(timeout=120)[1]
    assert (batch.returncode, said.startswith("Stopped."), said.count("\n")) == (130, True, 1), said
