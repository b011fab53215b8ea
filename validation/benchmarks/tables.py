"""Time and peak memory to read ten million rows, and to verify them; and a CSV beside pandas.

Each step runs in a process of its own. The temporary folder receives about 1.2 GB of files.
"""

import math
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import natpar_analytic as npa
from natpar_analytic._io.losses import read_years
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.scenario.events import read_events
from natpar_analytic._io.tables import read_table
from validation.benchmarks.results import Result, Table, at_most, digits, duration
from validation.benchmarks.timing import alone

ROWS, RATE = 10_000_000, 5
PERIODS = ROWS // RATE
CSV_ROWS = 1_000_000
ROUNDS = 7  # of which the quickest counts, since other work on the machine only ever adds time

FORMS = {
    "DataFrame": None,
    "Parquet": "table.parquet",
    "CSV in cents": "cents.csv",
    "CSV in cents with every cell quoted": "quoted.csv",
    "CSV at full precision": "full.csv",
}
VERIFIED = ("DataFrame", "Parquet", "CSV at full precision")


def frame(rows: int = ROWS) -> pd.DataFrame:
    """A year-event table in no order, with five rows a year on average."""
    rng = np.random.default_rng(1)
    loss = rng.lognormal(4, 1, rows)
    columns = {
        "year": rng.integers(1, rows // RATE + 1, rows),
        "event": np.arange(rows),
        "loss": loss,
        "indemnity": np.maximum(loss - 50, 0),
        "payout": 30.0 * (loss > 100),
    }
    return pd.DataFrame(columns, copy=False)


def write(folder: Path) -> None:
    """Save the table in each form."""
    from pyarrow import Table, csv

    table = frame()
    table.to_parquet(folder / "table.parquet")
    csv.write_csv(Table.from_pandas(table), folder / "full.csv")
    table = table.round(2)
    csv.write_csv(Table.from_pandas(table), folder / "cents.csv")
    quoted = csv.WriteOptions(quoting_style="all_valid")
    csv.write_csv(Table.from_pandas(table), folder / "quoted.csv", quoted)


def subject() -> npa.Compound:
    """The model that the table is drawn from, with the loss as its index."""
    most = 1e6  # one event in 1e22 is larger
    hazard, curve = stats.lognorm(1, scale=math.exp(4)), npa.PowerDamage(0, most, 1)
    risk = npa.Risk(hazard, curve, npa.Fixed(most), npa.Layer(50))
    return npa.Compound(npa.Contract(risk, npa.Binary(100, 30, on="index")), stats.poisson(RATE))


def read(file: Path | None) -> tuple[float, str]:
    """The seconds to read a file, or else the DataFrame, and the mean loss in it."""
    table = file or frame()
    start = time.perf_counter()
    years = read_years(table, periods=PERIODS)
    return time.perf_counter() - start, f"mean loss {years.totals['loss'].sum() / PERIODS:.4f}"


def verify(file: Path | None) -> tuple[float, str]:
    """The seconds to read and verify it, and the verdict."""
    table = file or frame()
    start = time.perf_counter()
    result = npa.verify(subject(), table, periods=PERIODS)
    verdict = "passed" if result.passed else "**failed**"
    return time.perf_counter() - start, f"{verdict}, on {len(result.checks)} checks"


def run() -> Iterator[Result]:
    """Each step's time and peak memory."""
    rows, peaks = [], []
    with tempfile.TemporaryDirectory() as folder:
        alone(write, Path(folder))
        for step, forms in [(read, FORMS), (verify, VERIFIED)]:
            for form in forms:
                name = FORMS[form]
                (seconds, outcome), cost = alone(step, Path(folder, name) if name else None)
                memory = f"{cost.megabytes:,.0f} MB"
                rows.append([step.__name__.title(), form, duration(seconds), memory, outcome])
                peaks += [cost.megabytes] * (step is verify)
    yield Table(["Step", "Form", "Time", "Peak memory", "Outcome"], rows)
    yield at_most("Ten million rows verified: peak memory", max(peaks), 2000, " MB")


def csv_forms(folder: Path) -> Iterator[tuple[str, Path]]:
    """A million rows in each of the usual spellings, one file at a time."""
    full, file = frame(CSV_ROWS), folder / "table.csv"
    cents = full.round(2)
    perils = np.random.default_rng(2).choice(["wind", "flood", "winter storm"], CSV_ROWS)
    for name, table, ending in [
        ("Whole numbers", full.round().astype(int), "\n"),
        ("Cents", cents, "\n"),
        ("17 digits", full, "\n"),
        ("Cents, with CRLF", cents, "\r\n"),
        ("Cents, with a column of text", cents.assign(peril=perils), "\n"),
    ]:
        table.to_csv(file, index=False, lineterminator=ending)
        yield name, file


def columns(file: Path) -> object:
    """Every column of numbers, with all the checks of the table reader."""
    names = ("year", "event", "loss", "indemnity", "payout")
    return read_table(file, "loss").arrays({name: name for name in names})


def years(file: Path) -> object:
    """The same, then checked as a loss table and summed by year, as `verify` reads it."""
    return read_years(file, periods=CSV_ROWS // RATE)


def events(file: Path) -> object:
    """An event loss table, as a scenario's `events` reads and checks it."""
    keys = {name: name for name in ("event", "rate", "loss", "sd", "exposure")}
    return read_events(Entry(file.with_name("s.toml"), ("events",), {"file": file.name, **keys}))


def event_forms(folder: Path) -> Iterator[tuple[str, Path, Callable[[Path], object]]]:
    """A million rows whose events have rates, or names, and the reader of each."""
    cents, file = frame(CSV_ROWS).round(2), folder / "table.csv"
    names, loss = "EQ" + cents["event"].astype(str), cents["loss"]
    rates = np.char.mod("%.3e", np.random.default_rng(3).uniform(1e-7, 1e-6, CSV_ROWS))
    rated = cents[["event", "loss"]].assign(rate=rates, sd=(loss / 3).round(2), exposure=1e6)
    for name, table, reader in [
        ("Event loss table, with numbered events", rated, events),
        ("Event loss table, with named events", rated.assign(event=names), events),
        ("Year-event table, with named events", cents.assign(event=names), years),
    ]:
        table.to_csv(file, index=False)
        yield name, file, reader


def least_times(readers: Sequence[Callable[[Path], object]], file: Path) -> list[float]:
    """The least processor time of each reader, over several rounds."""
    rounds = [[processor_time(reader, file) for reader in readers] for _ in range(ROUNDS)]
    return np.min(rounds, axis=0).tolist()


def processor_time(reader: Callable[[Path], object], file: Path) -> float:
    """The seconds of processor time that one reading takes."""
    start = time.process_time()
    reader(file)
    return time.process_time() - start


def run_csv() -> Iterator[Result]:
    """The time to read a million rows, as a multiple of the time that pandas takes."""
    rows, ratios, of_events = [], [], {}
    with tempfile.TemporaryDirectory() as folder:
        for name, file in csv_forms(Path(folder)):
            pandas, *ours = least_times([pd.read_csv, columns, years], file)
            ratios.append(np.divide(ours, pandas))
            rows.append([name, duration(pandas), *(digits(ratio, 3) for ratio in ratios[-1])])
        for name, file, reader in event_forms(Path(folder)):
            pandas, own = least_times([pd.read_csv, reader], file)
            of_events[name] = own / pandas
    yield Table(["Form", "pandas.read_csv", "Read, as a multiple", "Read and summed by year"], rows)
    read_only, summed = np.max(ratios, axis=0)
    yield at_most("A million rows of CSV read: time over pandas's", read_only, 2)
    yield at_most("The same, and summed by year", summed, 2)
    for name, ratio in of_events.items():
        yield at_most(f"{name}: time over pandas's", ratio, 2)
