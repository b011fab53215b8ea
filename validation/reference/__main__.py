"""Regenerates the stored values: ``python -m validation.reference``."""

import argparse
import sys
import time

from . import store
from .cases import cases, unsolved
from .richer import richer_cases
from .solve import solve


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.reference")
    parser.add_argument(
        "--resume", action="store_true", help="keep stored cases whose contract has not changed"
    )
    resume = parser.parse_args().resume and store.VALUES.exists()
    wanted = [*cases(), *richer_cases()]
    done = {c["name"]: c for c in (store.load() if resume else []) if unsolved(c) in wanted}
    failures = 0
    for turn, case in enumerate(wanted):
        name, start = case["name"], time.process_time()
        if name not in done:
            try:
                done[name] = solve(case, turn)
            except ArithmeticError as error:
                failures += 1
                print(f"{name}: FAILED: {error!r}", flush=True)
                continue
            seconds = time.process_time() - start
            print(f"{name}: {len(done[name]['figures'])} figures, {seconds:.1f} s", flush=True)
        store.save(done[c["name"]] for c in wanted if c["name"] in done)
    print(f"{len(done)} contracts, {failures} failed, {time.process_time():.0f} s of CPU")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
