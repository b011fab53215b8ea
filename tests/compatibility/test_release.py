"""The promises to users of release b0ec45c, held against what that release itself recorded.

Names, flags, files, columns, rows and keys may be added. None may go, or change its meaning.
"""

import json
import lzma
import math
import shutil
from functools import cache
from pathlib import Path

import pytest

import natpar_analytic as npa
from tests.compatibility import observe

RELEASE = Path(__file__).with_name("b0ec45c")
NAMES = json.loads((RELEASE / "names.json").read_text())

# Columns that a better method may change: numerical errors, and remarks in words.
FREE = {"error", "mean_error", "ept_error", "note", "message"}

# A figure may move by its two stated errors, and by this share of itself. Those errors take a
# priced trigger as exact, and it is known to about the square root of the objective's precision.
EXACT, PRICED = 1e-9, 1e-5
PRICED_RUNS = {"frost", "climate"}
# The other tables state no error, or are taken at points that are themselves computed. The
# coarsest of them, the ends of intervals, are good to three digits.
UNSTATED = 1e-3


@cache
def recorded_runs():
    return json.loads(lzma.decompress((RELEASE / "runs.json.xz").read_bytes()))


def breaks(old, new):
    """How a call that suited the parameters `old` could fail with `new`."""
    positional = [p for p in old if p[1].startswith("POSITIONAL")]
    found = ["the positional parameters changed"] * (
        [p[:2] for p in new[: len(positional)]] != [p[:2] for p in positional]
    )
    now = {name: default for name, _, default in new}
    for name, _, default in old:
        if name not in now or default not in (None, now[name]):
            found.append(f"{name} is gone, or has another default")
    known = {name for name, *_ in old}
    added = [p for p in new if p[0] not in known and p[2] is None and not p[1].startswith("VAR")]
    return found + [f"{name} is new and required" for name, *_ in added]


def test_a_changed_signature_is_noticed():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert not breaks([a, b], [a, b, ["c", "KEYWORD_ONLY", "None"]])
    for new in ([b, a], [a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY", None]]):
        assert breaks([a, b], new)


def test_every_public_name_takes_the_calls_that_it_took():
    now = observe.python_names()
    assert not NAMES["python"].keys() - now.keys()
    changed = {name: breaks(old, now[name]) for name, old in NAMES["python"].items() if old}
    assert not {name: how for name, how in changed.items() if how}


def test_every_flag_is_given_as_it_was():
    now = observe.command_flags()
    assert {flag: now.get(flag) for flag in NAMES["flags"]} == NAMES["flags"]
    commands = {flag.split()[0] for flag in NAMES["flags"]}
    added = {flag: how for flag, how in now.items() if flag not in NAMES["flags"]}
    assert not [f for f, how in added.items() if how["required"] and f.split()[0] in commands]


def same_row(old, new, rtol):
    allowed = sum(float(row.get("error") or 0) for row in (old, new))
    for column in old.keys() - FREE:
        if old[column] == new[column]:
            continue
        try:
            before, after = float(old[column]), float(new[column])
        except ValueError:
            return False
        stated = allowed if column in ("value", "derivative") and math.isfinite(allowed) else 0
        if not abs(after - before) <= stated + rtol * abs(before) + 1e-12:
            return False
    return True


def lost_row(old, new, rtol):
    """The first row of `old` that `new` does not have in the same order, with the same figures."""
    assert new[0][: len(old[0])] == old[0]
    remaining = (dict(zip(new[0], row, strict=True)) for row in new[1:])
    for row in (dict(zip(old[0], row, strict=True)) for row in old[1:]):
        if not any(same_row(row, other, rtol) for other in remaining):
            return row
    return None


def test_a_changed_row_is_noticed():
    header, row = ["measure", "value", "error"], ["mean", "2.0", "1e-12"]
    assert not lost_row([header, row], [header, ["sd", "1", "0"], ["mean", "2", "0"]], EXACT)
    assert lost_row([header, row], [header, ["mean", "2.0000001", "1e-12"]], EXACT)
    assert lost_row([header, row], [header, ["sd", "2.0", "1e-12"]], EXACT)


@pytest.mark.parametrize("run", observe.RUNS)
def test_a_released_scenario_gives_its_files_keys_and_figures(run, tmp_path):
    old, new = recorded_runs()[run], observe.outputs(run, RELEASE / "inputs", tmp_path)
    assert new["status"] == old["status"]
    assert not set(old["keys"]) - set(new["keys"])
    assert not old["files"].keys() - new["files"].keys()
    for name, rows in old["files"].items():
        rtol = UNSTATED if name != "figures.csv" else PRICED if run in PRICED_RUNS else EXACT
        assert rows is None or lost_row(rows, new["files"][name], rtol) is None, name


def test_a_released_checkpoint_is_resumed(tmp_path):
    shutil.copy(RELEASE / "batch/stopped.csv.checkpoint", tmp_path)
    inputs = RELEASE / "inputs"
    done = npa.batch(
        inputs / "drought.toml", inputs / "sites.csv", tmp_path / "stopped.csv", workers=1
    )
    assert (done.sites, done.resumed, list(done.failed)) == (6, 3, [3])
    assert all(hasattr(done, name.rpartition(".")[2]) for name in NAMES["batch"])
    for ending in ("", ".problems.csv"):
        old = observe.read_rows(RELEASE / f"batch/whole.csv{ending}")
        new = observe.read_rows(tmp_path / f"stopped.csv{ending}")
        assert len(new) == len(old)
        assert lost_row(old, new, EXACT) is None
