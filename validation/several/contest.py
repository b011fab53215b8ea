"""Prices of two or three legs, against differential evolution.

python -m validation.several.contest --seeds 0:30
"""

import argparse
import json
import math
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import natpar_analytic as npa
from validation.several.problems import COUNT, Problem, problem
from validation.several.rival import rival_for

WINNERS = Path(__file__).with_name("winners.json")


def exact(case: Problem, parameters: dict[str, float]) -> float:
    """The package's objective of a rival's design, made exactly neutral if it must be or gains."""
    design = case.design.with_parameters(parameters)
    found: list[Any] = []
    with warnings.catch_warnings(action="ignore", category=npa.DataWarning):
        if case.objective.budget < math.inf:
            found.append(design)
        if case.objective.budget and design.terms.limit == math.inf:
            found.append(npa.calibrate(case.risk, replace(design, scale=None)).design)
        return min(npa.price(case.risk, each, case.objective).objective for each in found)


def allowed_gain(case: Problem) -> float:
    """The share of the objective that the rival may gain: for three modelled indices, the rtol."""
    is_rough = len(case.design.legs) > 2 and not isinstance(case.risk, npa.SeasonTable)
    return 1e-4 if is_rough else 1e-6


def main(arguments: list[str] | None = None) -> int:
    """Print a row for each problem. Give 1 if the rival gains too much in any."""
    parser = argparse.ArgumentParser(prog="python -m validation.several.contest")
    parser.add_argument("--seeds", default=f"0:{COUNT}", metavar="FIRST:END")
    parser.add_argument("--search", action="store_true", help="only renew the rival's winners")
    parser.add_argument("--details", action="store_true", help="print both designs after a loss")
    options = parser.parse_args(arguments)
    seeds, lost = range(*map(int, options.seeds.split(":"))), []
    winners = json.loads(WINNERS.read_text(encoding="utf-8")) if WINNERS.exists() else {}
    for seed in (seed for seed in seeds if options.search or str(seed) not in winners):
        winners[str(seed)] = rival_for(problem(seed)).search(seed)
        lines = (f'"{k}": {json.dumps(winners[k])}' for k in sorted(winners, key=int))
        WINNERS.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    if options.search:
        return 0
    print(f"| Seed | Problem | Objective | Seconds | Rival's gain |\n|{' --- |' * 5}")
    for seed in seeds:
        case, start = problem(seed), time.process_time()
        ours = npa.price(case.risk, case.design, case.objective)
        seconds = time.process_time() - start
        gain = 1 - exact(case, winners[str(seed)]) / ours.objective
        print(
            f"| {seed} | {case} | {ours.objective:.9g} | {seconds:.1f} | {gain:.1e} |", flush=True
        )
        if not gain <= allowed_gain(case):
            lost.append(seed)
            if options.details:
                print(
                    ours.contract.design, case.design.with_parameters(winners[str(seed)]), sep="\n"
                )
    print(f"\nThe rival gains too much in {len(lost)} of {len(seeds)}: {lost}")
    return int(bool(lost))


if __name__ == "__main__":
    raise SystemExit(main())
