"""`batch` and its command. `validation.benchmarks.batch` runs it at full size."""

import contextlib
import os
import signal
import sqlite3
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import natpar_analytic as npa
from natpar_analytic._cli import main
from tests.cases import close, digits, region

SCENARIO = """format = 1
[risks.R1]
hazard = { kind = "normal", mean = 25.5, sd = 2.6 }
vulnerability = { kind = "frost", below_total = "none" }
exposure = { kind = "lognormal", mean = 100, cv = 0.6 }
terms = { attachment = 82 }
[designs.graded]
kind = "continuous"
trigger = 0.6
"""


@pytest.fixture
def scenario(tmp_path):
    (path := tmp_path / "frost.toml").write_text(SCENARIO)
    return path


def many(count):
    return pd.DataFrame({"site": range(count), "hazard.mean": np.linspace(24, 27, count)})


def read(path):
    return (
        pd.read_csv(path, dtype={"scope": str}) if path.suffix == ".csv" else pd.read_parquet(path)
    )


def values(path, amount, measure):
    rows = read(path).query("amount == @amount and measure == @measure")
    return dict(zip(rows["scope"], rows["value"], strict=True))


def command(*words):
    with pytest.raises(SystemExit) as stop:
        main(["batch", *map(str, words)])
    return stop.value.code


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    """The results of 60 sites in this process."""
    folder = tmp_path_factory.mktemp("serial")
    (folder / "frost.toml").write_text(SCENARIO)
    npa.batch(folder / "frost.toml", many(60), folder / "out.csv", workers=1)
    return (folder / "out.csv").read_text()


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_each_row_changes_the_risk(scenario, tmp_path, name):
    sites = tmp_path / "sites.csv"
    sites.write_text(
        "Site; Hazard.Mean ;hazard.sd;exposure.cv;terms.attachment;design.trigger;latitude\n"
        "007;25,5;2,6;0,6;82;0,6;37\nR2;26,5;2,5;0,45;60;0,5;36\n"
    )
    done = npa.batch(scenario, sites, tmp_path / name, workers=1)
    second = npa.calibrate(region(26.5, 2.5, 0.45, 60), npa.Continuous(0.5))
    assert values(done.out, "design", "scale") == {
        "007": digits("136.41942923396"),
        "R2": close(second.design.scale),
    }
    assert values(done.out, "shortfall", "return_level")["007"] == digits("70.88367268")
    assert list(read(done.out)) == ["scope", "design", "amount", "measure", "at", "value", "error"]
    assert (done.failed, done.notes) == ({}, ('Columns that are not used: "latitude".',))
    assert {path.name for path in tmp_path.iterdir()} == {"frost.toml", "sites.csv", name}


def test_open_designs_are_priced_and_full_gives_the_report(scenario, tmp_path):
    scenario.write_text(SCENARIO.replace("trigger = 0.6", ""))
    sites = {"site": ["=A1"], "exposure.kind": ["lognormal"], "terms.limit": [np.inf]}
    out = npa.batch(scenario, sites, tmp_path / "out.csv", full=True).out
    assert values(out, "design", "trigger") == {"'=A1": digits("0.6002148")}
    assert values(out, "objective", "total") == {"'=A1": digits("1.334453760")}
    assert len(values(out, "contract", "crossover")) == 1


def test_sites_may_change_kinds_quantiles_and_files(scenario, tmp_path):
    hazard = '{ kind = "normal", file = "winters.csv", column = "a" }'
    scenario.write_text(SCENARIO.replace('{ kind = "normal", mean = 25.5, sd = 2.6 }', hazard))
    (tmp_path / "winters.csv").write_text("a,b\n" + "22.9,24\n28.1,29\n" * 10)
    sites = {
        "site": list("xyz"),
        "hazard.column": list("aba"),
        "terms.attachment.quantile": [0.9] * 3,
    }
    out = npa.batch(scenario, sites, tmp_path / "out.csv", workers=1).out
    found = values(out, "terms", "attachment")
    assert found["x"] == found["z"] == close(region().loss.ppf(0.9))
    assert found["y"] == close(region(26.5, 2.5).loss.ppf(0.9))
    fixed = {"site": ["x"], "exposure.kind": ["fixed"], "exposure.value": [82]}
    assert values(npa.batch(scenario, fixed, out).out, "indemnity", "mean") == {"x": 0}


def test_a_bad_row_is_reported_and_loses_no_other(scenario, tmp_path, capsys):
    rows = ["a,25.5,0.6", "b,warm,0.6", "c,,0.6", "d,25,-1", "a,26,0.6", ",26,0.6", "e,-9999,0.6"]
    sites, out = tmp_path / "sites.csv", tmp_path / "out.csv"
    sites.write_text("\n".join(["site,hazard.mean,exposure.cv", *rows, "f,200,0.6", "g,26,0.5"]))
    assert command(scenario, sites, "--out", out, "--workers", 1) == 1
    assert list(values(out, "design", "scale")) == ["a", "g"]
    causes = read(tmp_path / "out.csv.problems.csv").set_index("row")["message"]
    expected = [
        "is not a number",
        "is blank",
        "cv must be at least 0",
        "row 1 has this site's name",
    ]
    expected += ["must have a name", "code for a missing value", "never pays"]
    assert [words in cause for words, cause in zip(expected, causes, strict=True)] == [True] * 7
    assert list(causes.index) == list(range(2, 9))
    said = capsys.readouterr().err
    assert 'Row 2, site "b": column "hazard.mean": "warm" is not a number' in said
    assert "2 of 9 sites are done" in said

    sites.write_text("site,hazard.mean\na,25\n")
    assert command(scenario, sites, "--out", out) == 0
    assert not (tmp_path / "out.csv.problems.csv").exists()


@pytest.mark.parametrize(
    ("header", "more", "words"),
    [
        ("site,hazard.maen", [], 'column "hazard.maen": unknown key. Did you mean "mean"?'),
        ("site,hazzard.mean", [], 'Did you mean "hazard.mean"?'),
        ("site,exposure_cv", [], 'Did you mean "exposure.cv"?'),
        ("site,designs.other.scale", [], "name one of the designs"),
        ("site,mean", [], "no column is named for a scenario key"),
        ("name,hazard.mean", [], 'no column is named "site"'),
        ("site,hazard.mean", ["--risk", "R9"], "give --risk"),
        ("site,hazard.mean", ["--out", "sites.csv"], "one of the inputs"),
        ("site,hazard.mean", ["--out", "out.xlsx"], "must end in .csv or .parquet"),
        ("site,hazard.mean", ["--workers", "0"], "--workers must be"),
    ],
)
def test_bad_input_is_refused_before_any_work(scenario, monkeypatch, capsys, header, more, words):
    monkeypatch.chdir(scenario.parent)
    (scenario.parent / "sites.csv").write_text(f"{header}\na,25\n")
    assert command(scenario, "sites.csv", "--out", "out.csv", *more) == 2
    assert words in capsys.readouterr().err
    assert {path.name for path in scenario.parent.iterdir()} == {"frost.toml", "sites.csv"}


def stop_after(count):
    def progress(done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


def test_a_stopped_run_refuses_other_inputs(scenario, tmp_path):
    out = tmp_path / "out.csv"
    with pytest.raises(KeyboardInterrupt):
        npa.batch(scenario, many(6), out, workers=1, progress=stop_after(2))
    with pytest.raises(npa.InputError, match="a change in the sites"):
        npa.batch(scenario, many(7), out)
    with pytest.raises(npa.InputError, match="a change in the choice of figures"):
        npa.batch(scenario, many(6), out, full=True)
    scenario.write_text(SCENARIO.replace("82", "83"))
    with pytest.raises(npa.InputError, match="a change in the scenario"):
        npa.batch(scenario, many(6), out)
    assert not out.exists()
    scenario.write_text(f"# A comment changes nothing.\n{SCENARIO}")
    with pytest.raises(KeyboardInterrupt):
        npa.batch(scenario, many(6), out, progress=stop_after(2))  # at once, as two are done
    assert npa.batch(scenario, many(5), out, workers=1, restart=True).resumed == 0


def test_a_changed_data_file_or_a_second_run_is_refused(scenario, tmp_path):
    scenario.write_text(SCENARIO.replace("mean = 25.5, sd = 2.6", 'file = "t.csv", column = "t"'))
    (data := tmp_path / "t.csv").write_text("t\n" + "22\n28\n" * 10)
    sites, out = {"site": ["a", "b"], "exposure.cv": [0.5, 0.6]}, tmp_path / "out.csv"

    def rival(done, total):
        with pytest.raises(npa.InputError, match="another run is using it"):
            npa.batch(scenario, sites, out)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        npa.batch(scenario, sites, out, workers=1, progress=lambda *n: n[0] and rival(*n))
    data.write_text("t\n" + "22\n29\n" * 10)
    with pytest.raises(npa.InputError, match="a change in the data files"):
        npa.batch(scenario, sites, out)


KILLED_MIDWAY = """
import os, signal, sys
import natpar_analytic as npa
def progress(done, total):
    if done >= 10:
        os.kill(os.getpid(), signal.SIGKILL)
npa.batch(*sys.argv[1:], workers=2, progress=progress)
"""


@pytest.mark.skipif(os.name != "posix", reason="only there can a process see its parent go")
def test_a_worker_that_starts_after_its_parent_has_gone_ends():
    late = "from natpar_analytic._run.batch.pools import _follow; _follow(0); input()"
    with subprocess.Popen([sys.executable, "-c", late], stdin=subprocess.PIPE) as worker:
        assert worker.wait(60) == 1


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
def test_a_run_on_local_cores_is_killed_and_resumed(scenario, tmp_path, serial):
    sites, out = tmp_path / "sites.csv", tmp_path / "out.csv"
    many(60).to_csv(sites, index=False)
    # The pipes close only when the workers have followed their parent.
    words = [sys.executable, "-c", KILLED_MIDWAY, scenario, sites, out]
    assert subprocess.run(words, capture_output=True, timeout=200).returncode == -signal.SIGKILL
    assert not out.exists()
    with contextlib.closing(sqlite3.connect(f"{out}.checkpoint")) as stored:
        (kept,) = stored.execute("SELECT COUNT(*) FROM rows").fetchone()
    assert 10 <= kept == npa.batch(scenario, sites, out, workers=1).resumed < 60
    assert out.read_text() == serial


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
def test_a_run_on_dask_loses_a_worker(scenario, tmp_path, serial):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    settings = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, **loopback}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=2, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def progress(done, total):
            if done >= 10 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        out, address = tmp_path / "out.csv", cluster.scheduler_address
        npa.batch(scenario, many(60), out, scheduler=address, progress=progress)
    assert not victims
    assert out.read_text() == serial


def sites_of(text, folder, **options):
    (path := folder / "sites.csv").write_text(text.replace(" / ", "\n"))
    return npa.batch(folder / "frost.toml", path, folder / "out.csv", workers=1, **options)


def test_odd_rows_stop_no_other(scenario, tmp_path):
    table = "site,hazard.mean,No. of farms / Min,25,Average / b,,2 /  / c,9999,3 / d,26,4"
    done = sites_of(table, tmp_path)
    assert list(values(done.out, "design", "scale")) == ["Min", "d"]
    assert ["blank" in done.failed[2], "missing value" in done.failed[3]] == [True, True]


def test_one_cell_cannot_rescale_another(scenario, tmp_path):
    table = 'site,exposure.mean / a,100.125 / b,"240,5"'
    with pytest.raises(npa.InputError, match=r"could be 100\.125 or 100125"):
        sites_of(table, tmp_path)
    assert list(sites_of(table, tmp_path, decimal=".").failed) == [2]


def test_stations_in_one_file_and_the_parts_of_a_design(scenario, tmp_path):
    hazard = 'file = "t.csv", column = "t", where = { ID = "7" }'
    tiers = 'kind = "tiered"\ntriggers = [0.3, 0.7]\nfractions = [0.5, 1]'
    text = SCENARIO.replace("mean = 25.5, sd = 2.6", hazard)
    scenario.write_text(text.replace('kind = "continuous"\ntrigger = 0.6', tiers))
    (tmp_path / "t.csv").write_text("ID,t\n007,22.9\n007,28.1\n7,24\n7,29\n")
    out = sites_of("site,Hazard.where.id,design.triggers[1] / a,007,0.8 / b,7,0.9", tmp_path).out
    assert values(out, "design", "triggers") == {"a": 0.8, "b": 0.9}
    assert values(out, "indemnity", "mean") == {
        "a": digits("1.8690693631723"),
        "b": close(region(26.5, 2.5).indemnity.mean()),
    }
