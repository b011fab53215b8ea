"""Compares the package with the stored mpmath reference: ``python -m validation.catalogue``."""

import argparse
import math
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scipy import stats

import natpar_analytic as npa

from .reference import store
from .reference.records import Block, Case, Question, is_richer

PROMISED = 1e-10  # the default `rtol`: a figure that is further off must warn
TOLERANCE = 1e-9  # no figure may be further off, even with a warning
LEAST_COVERAGE = 0.99


@dataclass(frozen=True)
class Comparison:
    """One figure. ``reported`` is the package's error estimate, where it gives one.

    ``accuracy`` is the reference's own relative error, where a double could show it.
    """

    case: str
    question: Question
    exact: float
    value: float
    reported: float | None
    warned: bool
    accuracy: float = 0.0

    @property
    def error(self) -> float:
        if self.value == self.exact:
            return 0.0
        error = abs(self.value - self.exact)
        return math.inf if math.isnan(error) else error

    @property
    def relative_error(self) -> float:
        """Infinite for any departure from a figure that is exactly 0 or infinite."""
        if not self.error:
            return 0.0
        return self.error / abs(self.exact) if 0 < abs(self.exact) < math.inf else math.inf

    @property
    def missed(self) -> bool:
        return self.relative_error > TOLERANCE

    @property
    def silent(self) -> bool:
        """Whether it breaks the promise to meet the default tolerance or warn."""
        return self.relative_error > PROMISED and not self.warned

    @property
    def covered(self) -> bool:
        doubt = self.accuracy * abs(self.exact) if math.isfinite(self.exact) else 0
        return self.reported is not None and self.error <= self.reported + doubt

    def __str__(self) -> str:
        amount, measure, at = self.question
        return (
            f"{self.case}: {amount}.{measure}({'' if at is None else at}) = {self.value!r}, "
            f"exact {self.exact!r}, relative error {self.relative_error:.1e}, "
            f"reported error {self.reported}{', warned' if self.warned else ''}"
        )


def build(case: Case) -> npa.Contract:
    """The contract that a stored case describes."""
    proxy = case.get("index")
    risk = npa.Risk(
        _block(case["hazard"]),
        _block(case["vulnerability"]),
        _block(case["exposure"]),
        npa.Layer(**case["terms"]),
        index=npa.Proxy(_block(proxy["distribution"]), proxy["rho"]) if proxy else None,
    )
    return npa.Contract(risk, _block(case["design"]))


def compare(case: Case) -> list[Comparison]:
    """Every figure of a stored case, as the package computes it."""
    comparisons = []
    for question, exact in case["figures"]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", npa.AccuracyWarning)
            warnings.simplefilter("ignore", npa.DataWarning)  # many cases are odd on purpose
            # A contract of its own keeps a cached result from hiding the figure's warning.
            value, reported = _ask(case, question)
        warned = any(issubclass(warning.category, npa.AccuracyWarning) for warning in caught)
        comparisons.append(
            Comparison(
                case["name"], question, exact, value, reported, warned, case.get("accuracy", 0)
            )
        )
    return comparisons


def coverage(comparisons: Sequence[Comparison]) -> float:
    """The share of error estimates that are at least the true error."""
    estimated = [c for c in comparisons if c.reported is not None]
    return sum(c.covered for c in estimated) / len(estimated)


def _block(block: Block) -> Any:
    kind = block["kind"]
    maker = getattr(npa if kind[0].isupper() else stats, kind)
    return maker(**{key: value for key, value in block.items() if key != "kind"})


def _ask(case: Case, question: Question) -> tuple[float, float | None]:
    contract = build(case)
    amount, measure, at = question
    if measure == "neutral_scale":
        calibrated: Any = npa.calibrate(contract.risk, _block(case["design"] | {"scale": None}))
        return float(calibrated.design.scale), None
    method = getattr(contract if amount == "contract" else getattr(contract, amount), measure)
    estimate = method(error=True) if at is None else method(at, error=True)
    return float(estimate.value), float(estimate.error)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.catalogue")
    parser.add_argument("name", nargs="?", default="", help="only cases whose name contains this")
    parser.add_argument("--list", action="store_true", help="list warned and uncovered figures too")
    parser.add_argument(
        "--richer", action="store_true", help="only cases with a proxy, sd or a tied exposure"
    )
    options = parser.parse_args()
    cases = [case for case in store.load() if options.name in case["name"]]
    cases = [case for case in cases if is_richer(case) or not options.richer]
    if not cases:
        parser.error(f"no case's name contains {options.name!r}")
    comparisons = [comparison for case in cases for comparison in compare(case)]
    missed = [c for c in comparisons if c.missed]
    silent = [c for c in comparisons if c.silent]
    for c in comparisons:
        doubtful = c.warned or (c.reported is not None and not c.covered)
        if c.missed or c.silent or (options.list and doubtful):
            print(c)
    share = coverage(comparisons)
    print(f"contracts                  {len(cases)}")
    print(f"figures                    {len(comparisons)}")
    print(f"worst relative error       {max(c.relative_error for c in comparisons):.1e}")
    print(f"error estimates that cover {share:.2%}")
    print(f"warnings                   {sum(c.warned for c in comparisons)}")
    print(f"misses beyond {TOLERANCE:.0e}        {len(missed)}")
    print(f"silent misses beyond {PROMISED:.0e} {len(silent)}")
    return 1 if missed or silent or share < LEAST_COVERAGE else 0


if __name__ == "__main__":
    sys.exit(main())
