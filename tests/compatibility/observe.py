"""What a user's program can see of this version: names, flags, and the files of some runs.

`python -m tests.compatibility.observe FOLDER` records it all, from the files in FOLDER/inputs. That
is done once for a release, by that release, and the record is never edited.
"""

import contextlib
import csv
import dataclasses
import inspect
import io
import json
import lzma
import shutil
import sys
import tempfile
from pathlib import Path

import typer
from scipy import stats

import natpar_analytic as npa
from natpar_analytic import symbolic
from natpar_analytic._cli import app, main

RUNS = {
    **{name: f"report {name}.toml" for name in ("frost", "climate", "drought", "storms")},
    "fitted": "report fitted.toml",
    "events": "report events.toml",
    "price": "price drought.toml",
    "fit": "fit winters.csv --column tmin --minima",
    "sensitivities": "sensitivities drought.toml --design ramp",
    "verify": "verify events.toml years.csv --periods 300",
}


def _results():
    """One of each kind of object that users are handed, by the call that gives it."""
    risk = npa.Risk(stats.norm(25.5, 2.6), npa.PowerDamage(28, 20, 1.5), npa.Fixed(100))
    contract = npa.calibrate(risk, npa.Binary(0.5))
    book = npa.Portfolio({"a": contract, "b": contract})
    fit = npa.fit_hazard([24.1, 27.3, 22.8, 26.0, 25.2, 28.6], "normal")
    table = npa.EventTable([0.1, 0.2], [30, 70])
    years = {"loss": [0.0, 10.0, 0.0, 40.0] * 10}
    return {
        "Risk(...)": risk,
        "EventTable(...)": table,
        "Contract(...)": contract,
        "Portfolio(...)": book,
        "Portfolio(...).aggregate": book.aggregate,
        "Portfolio(...).occurrence": book.occurrence,
        "Compound(...)": npa.Compound(table),
        "price(...)": npa.price(risk, npa.Binary(0.5)),
        "ideal_payout(...)": npa.ideal_payout(risk),
        "fit_hazard(...)": fit,
        "fit_hazard(...).interval(...)": fit.interval(lambda law: law.mean()),
        "verify(...)": npa.verify(risk, years),
        "ord_tables(...)": npa.ord_tables(risk),
        "symbolic.formula(...)": symbolic.formula("indemnity.mean"),
    }


def _signature(function):
    """Each parameter's name, kind and default. A default that is a block shows as its class."""

    def default(value):
        if value is inspect.Parameter.empty:
            return None
        return type(value).__name__ if dataclasses.is_dataclass(value) else repr(value)

    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default(p.default)] for p in parameters]


def _members(owner, label):
    """Each public member, with its signature if it is a method."""
    kind = owner if isinstance(owner, type) else type(owner)
    inherited = set(dir(Exception)) | set(dir(tuple))
    names = {*dir(owner), *getattr(kind, "__dataclass_fields__", ()), "__call__"} - inherited
    found = {}
    for name in sorted(name for name in names if name == "__call__" or name[0] != "_"):
        member = inspect.getattr_static(kind, name, None)
        if inspect.isfunction(member):
            found[f"{label}.{name}"] = _signature(member)
        elif name != "__call__":
            found[f"{label}.{name}"] = None
    if issubclass(kind, tuple):
        found[f"{label} unpacks as {', '.join(kind._fields)}"] = None
    return found


def python_names():
    """Every public name and member, with the signature of each that is called."""
    found = {}
    for prefix, module in (("", npa), ("symbolic.", symbolic)):
        for name in module.__all__:
            item, label = getattr(module, name), prefix + name
            if isinstance(item, type) and issubclass(item, Exception):
                found |= {f"{label} is a {base.__name__}": None for base in item.__mro__}
                continue
            # Users are handed a Law or a Formula, and do not make one.
            made = callable(item) and name not in ("Law", "Formula")
            found[label] = _signature(item) if made else None
            found |= _members(item, label) if isinstance(item, type) else {}
    for label, result in _results().items():
        found |= _members(result, label)
    return found | {f"formula {name}": None for name in symbolic.names()}


def command_flags():
    """Every flag and argument of every command, with how it is given."""
    group, found = typer.main.get_command(app), {}
    for name, command in {"natpar": group, **group.commands}.items():
        positions = iter(range(len(command.params)))
        for each in command.params:
            option = each.param_type_name == "option"
            for flag in [*each.opts, *each.secondary_opts] if option else [next(positions)]:
                found[f"{name} {flag}"] = {
                    "values": 0 if getattr(each, "is_flag", False) else each.nargs,
                    "repeats": each.multiple,
                    "required": each.required,
                    "default": str(each.default),
                }
    return found


def _keys(data, path=""):
    """The path of every key of some JSON. The items of a list share one."""
    if isinstance(data, dict):
        return {p for k, v in data.items() for p in {f"{path}.{k}", *_keys(v, f"{path}.{k}")}}
    return set().union(*(_keys(v, f"{path}[]") for v in data)) if isinstance(data, list) else set()


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream))


def outputs(run, inputs, folder):
    """A run's exit status, the keys of its JSON, and its files: each CSV file as rows."""
    shutil.copytree(inputs, folder, dirs_exist_ok=True)
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            main([*RUNS[run].split(), "--out", "out", "--json"])
        except SystemExit as ended:
            status = ended.code
    files = sorted((folder / "out").iterdir())
    return {
        "status": status,
        "keys": sorted(_keys(json.loads(printed.getvalue()))),
        "files": {path.name: read_rows(path) if path.suffix == ".csv" else None for path in files},
    }


def _record_batch(release):
    """A finished batch, and the checkpoint of the same one stopped half way."""
    scenario, sites = release / "inputs/drought.toml", release / "inputs/sites.csv"
    done = npa.batch(scenario, sites, release / "batch/whole.csv", workers=1)

    def stop(finished, total):
        if 2 * finished >= total:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        npa.batch(scenario, sites, release / "batch/stopped.csv", workers=1, progress=stop)
    return _members(done, "batch(...)")


def _record(release):
    names = {"python": python_names(), "batch": _record_batch(release), "flags": command_flags()}
    parts = (
        f'"{part}": {{\n' + ",\n".join(json.dumps({k: v})[1:-1] for k, v in found.items()) + "\n}"
        for part, found in names.items()
    )
    (release / "names.json").write_text("{" + ",\n".join(parts) + "}\n")
    runs = {}
    for run in RUNS:
        with tempfile.TemporaryDirectory() as folder:
            runs[run] = outputs(run, release / "inputs", Path(folder))
    (release / "runs.json.xz").write_bytes(lzma.compress(json.dumps(runs).encode()))


if __name__ == "__main__":
    _record(Path(sys.argv[1]).resolve())
