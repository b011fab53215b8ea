"""The sweep with its options: ``python -m validation.benchmarks.sweep``."""

import argparse
import math
import sys

from validation.benchmarks.results import Target, verdicts
from validation.benchmarks.sweep import run
from validation.benchmarks.sweep.figures import FULL, HEADLINES


def seeds(text: str) -> list[int]:
    """The seeds of a list such as ``0:50,73``."""
    found: list[int] = []
    for item in text.split(","):
        first, colon, end = item.partition(":")
        found += range(int(first), int(end) if colon else int(first) + 1)
    if not found or min(found) < 0:
        raise ValueError(text)
    return found


def main(arguments: list[str] | None = None) -> None:
    """Print each model to the error stream as it ends, and then the tables."""
    parser = argparse.ArgumentParser(
        prog="python -m validation.benchmarks.sweep",
        description="Calibration and a report's figures for seeded models, beside 1e6 seasons.",
    )
    parser.add_argument(
        "--seeds", type=seeds, default=run.SEEDS, help="such as 0:50,73 (default: 0:200)"
    )
    parser.add_argument(
        "--cap",
        type=float,
        default=run.CAP,
        help="seconds by the clock for one model (default: %(default)g)",
    )
    parser.add_argument(
        "--full", action="store_true", help="ask for a report's tables, and not only its headlines"
    )
    options = parser.parse_args(arguments)
    if not 0 < options.cap < math.inf:
        parser.error("--cap must be a number of seconds above 0")

    found = []
    for timing in run.timings(options.seeds, FULL if options.full else HEADLINES, options.cap):
        print(*timing.row(), sep=" | ", file=sys.stderr, flush=True)
        found.append(timing)
    results = list(run.results(found))
    targets = verdicts([each for each in results if isinstance(each, Target)])
    print(*(each for each in results if not isinstance(each, Target)), targets, sep="\n\n")


if __name__ == "__main__":
    main()
