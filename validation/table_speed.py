"""Time and peak memory to read ten million rows: python -m validation.table_speed FOLDER.

Each reading runs in a process of its own. The folder receives about 1.2 GB of files.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from natpar_analytic._io.losses import read_years

ROWS, PERIODS = 10_000_000, 2_000_000
FORMS = ("DataFrame", "table.parquet", "cents.csv", "full.csv", "quoted.csv")


def frame() -> pd.DataFrame:
    """A year-event table in no order, with five rows a year on average."""
    rng = np.random.default_rng(1)
    loss = rng.lognormal(4, 1, ROWS)
    columns = {
        "year": rng.integers(1, PERIODS + 1, ROWS),
        "event": np.arange(ROWS),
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


def measure(folder: Path, form: str) -> None:
    """Read one form, and print what it took."""
    table = frame() if form == "DataFrame" else folder / form
    start = time.process_time()
    years = read_years(table, periods=PERIODS)
    seconds = time.process_time() - start
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    mean = years.totals["loss"].sum() / PERIODS
    print(f"{form:<14}{seconds:6.1f} s CPU {peak:6.0f} MB   mean loss {mean:.6f}")


def main(folder: str, step: str | None = None) -> None:
    """Run one step, or each in turn."""
    if step is None:
        for name in ("write", *FORMS):
            subprocess.run([sys.executable, "-m", __spec__.name, folder, name], check=True)
    elif step == "write":
        write(Path(folder))
    else:
        measure(Path(folder), step)


if __name__ == "__main__":
    main(*sys.argv[1:])
