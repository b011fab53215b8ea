"""Sweep seeded models: ``python -m validation.aggregates --seeds 0:300 --report``.

It exits with 1 on a silent miss, a rising curve or a crash, if reported errors cover fewer than
99.9% of the values, or if more than 2% of the models warn on the report.
"""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

from validation.aggregates import report
from validation.aggregates.curves import Curve, curves
from validation.aggregates.models import Model, model
from validation.aggregates.sweep import Comparison, compare

_FAULTS = ("silent", "uncovered", "rising")
_MOST_UNCOVERED, _MOST_WARNING = 0.001, 0.02


def main() -> int:
    """Print a line for each model, and then the totals."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", default="0:300", help="ranges and seeds, such as 0:20,37")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the oracle's curves")
    parser.add_argument("--report", action="store_true", help="ask for the report's figures too")
    parser.add_argument("--details", action="store_true", help="print each fault's worst points")
    parser.add_argument("--oracle-only", action="store_true", help="only fill the cache")
    options = parser.parse_args()
    totals: Counter[str] = Counter()
    for seed in seeds(options.seeds):
        drawn, start = model(seed), time.process_time()
        exact, middle = curves(drawn.twin, options.cache), time.process_time()
        faults: list[str] = []
        details: list[str] = []
        if not options.oracle_only:
            try:
                faults, details = _examine(drawn, exact, totals, options.report)
            except Exception as error:  # one model's crash should not end the sweep
                totals["crashes"] += 1
                faults = [f"crash {error!r}"]
        seconds = f"{time.process_time() - middle:5.1f} s (oracle {middle - start:4.1f})"
        print(f"{seed:3} {seconds} {'; '.join(faults) or 'ok'} | {drawn.description}", flush=True)
        if options.details and details:
            print(*details, sep="\n")
        totals["models"] += 1
    return 0 if options.oracle_only else _summarise(totals, options.report)


def seeds(text: str) -> list[int]:
    ranges = [[int(end) for end in part.split(":")] for part in text.split(",")]
    return [seed for ends in ranges for seed in (range(*ends) if len(ends) > 1 else ends)]


def _examine(
    drawn: Model, exact: dict[str, Curve], totals: Counter[str], with_report: bool
) -> tuple[list[str], list[str]]:
    """Add a model to the totals. Returns its faults in short and in full."""
    found = compare(drawn.build(), exact)
    totals["values"] += sum(len(each.x) for each in found)
    totals["blunt"] += sum(int(each.blunt.sum()) for each in found)
    totals["curves that warn"] += sum(each.warned for each in found)
    faults = []
    for fault in _FAULTS:
        if count := sum(int(getattr(each, fault).sum()) for each in found):
            totals.update({fault: count, f"{fault} models": 1})
            faults.append(f"{count} {fault}")
    details = [line for each in found for fault in _FAULTS for line in _worst(each, fault)]
    if with_report and (names := report.warned(drawn.build())):
        totals["warning models"] += 1
        faults.append(f"warns on {names[0]}" + f" and {len(names) - 1} more" * (len(names) > 1))
        details.append(f"      warns on {', '.join(names)}")
    return faults, details


def _worst(each: Comparison, fault: str) -> list[str]:
    sizes = np.diff(each.value, prepend=0) if fault == "rising" else each.distance
    points = np.flatnonzero(getattr(each, fault))
    low, high = each.oracle.interval
    return [
        f"      {fault}: {each.amount}.sf({float(each.x[i])!r}) = {each.value[i]:.10g} ± "
        f"{each.error[i]:.1e}, by {sizes[i]:.1e}; the oracle has {low[i]:.10g} to {high[i]:.10g}"
        for i in points[np.argsort(-(sizes / each.scale)[points])][:2]
    ]


def _summarise(totals: Counter[str], with_report: bool) -> int:
    values, models = max(totals["values"], 1), totals["models"]
    print(f"\n{models} models, {totals['values']:,} values, {totals['crashes']} crashes")
    for fault in _FAULTS:
        share = f"{totals[fault] / values:.3%}"
        print(f"{fault}: {totals[fault]} values ({share}) in {totals[f'{fault} models']} models")
    print(f"dense curves that warn: {totals['curves that warn']} of {4 * models}")
    print(f"the oracle is within a fifth of the tolerance at {1 - totals['blunt'] / values:.1%}")
    if with_report:
        print(f"models that warn on the report: {totals['warning models']}")
    return int(
        any(totals[name] for name in ("silent", "rising", "crashes"))
        or totals["uncovered"] > _MOST_UNCOVERED * values
        or totals["warning models"] > _MOST_WARNING * models
    )


if __name__ == "__main__":
    sys.exit(main())
