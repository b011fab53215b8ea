"""Sweep models with terms on the year: ``python -m validation.aggregates.annual``.

It exits with 1 on a silent miss, a rising curve or a crash, or if reported errors cover fewer than
99.9% of the values.
"""

import argparse
import sys
import time
from collections import Counter

import numpy as np

from validation.aggregates.__main__ import seeds
from validation.aggregates.annual.models import model
from validation.aggregates.annual.sweep import FAULTS, Verdict, examine
from validation.aggregates.oracle.years import enumerated

_MOST_UNCOVERED = 0.001
_SEEDS = "0:54,118,122,124"  # the last three are the first with a copula


def main() -> int:
    """Print a line for each model and for each figure at fault, and then the totals."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", default=_SEEDS, help="ranges and seeds, such as 0:20,37")
    parser.add_argument("--listed", action="store_true", help="only models with an exact oracle")
    options = parser.parse_args()
    totals: Counter[str] = Counter()
    for seed in seeds(options.seeds):
        drawn, start = model(seed), time.process_time()
        if options.listed and not enumerated(drawn.twin):
            continue
        try:
            found, is_exact = examine(drawn.build(), drawn.twin)
        except Exception as error:  # one model's crash should not end the sweep
            totals["crashes"] += 1
            print(f"{seed:3} crash {error!r} | {drawn.description}", flush=True)
            continue
        own = Counter({k: sum(int(getattr(x, k).sum()) for x in found) for k in (*FAULTS, "sharp")})
        own["values"] = sum(len(each.x) for each in found)
        warned = [each.figure for each in found if each.warned]
        totals += own + Counter(models=1, exact=is_exact, calls=len(found), warned=len(warned))
        totals["models that warn"] += bool(warned)
        counts = ", ".join(f"{count} {name}" for name, count in (+own).items())
        print(f"{seed:3} {time.process_time() - start:4.1f} s, {counts} | {drawn.description}")
        lines = [_warning(each) for each in found if each.warned]
        lines += [_first(x, fault) for x in found for fault in FAULTS if getattr(x, fault).any()]
        print(*(f"      {line}\n" for line in lines), sep="", end="", flush=True)
    print(
        "\n" + "\n".join(f"{name}: {totals[name]:,}" for name in dict.fromkeys([*totals, *FAULTS]))
    )
    is_wrong = any(totals[name] for name in ("silent", "rising", "crashes"))
    return int(is_wrong or totals["uncovered"] > _MOST_UNCOVERED * totals["values"])


def _warning(each: Verdict) -> str:
    i = np.argmax(each.error / np.maximum(abs(each.value), 1e-5))
    return f"warns: {each.figure} at {each.x[i]:.9g} is {each.value[i]:.6g} ± {each.error[i]:.1e}"


def _first(each: Verdict, fault: str) -> str:
    i = np.argmax(getattr(each, fault))
    low, high = each.oracle[:, i]
    return (
        f"{getattr(each, fault).sum()} {fault}: {each.figure} at {float(each.x[i])!r} is "
        f"{each.value[i]:.10g} ± {each.error[i]:.1e}; the oracle has {low:.10g} to {high:.10g}"
    )


if __name__ == "__main__":
    sys.exit(main())
