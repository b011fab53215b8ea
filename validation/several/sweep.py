"""Random contracts on several indices against the oracle.

python -m validation.several.sweep --seeds 0:40
"""

import argparse
import signal
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

import natpar_analytic as npa
from validation.several import models
from validation.several.oracle import Nested, Oracle, Sampled
from validation.several.oracle.corners import knots
from validation.simulator import mirror

# The oracle's tolerance and Hermite nodes, in the order in which they are tried. Its true error is
# mostly far below such a tolerance.
RUNGS = ((1e-6, 24), (1e-8, 40), (1e-10, 64), (1e-12, 96))

# No gap is counted below this share of a figure plus its unit, which the oracle cannot resolve.
RESOLUTION = 2e-11

# For three and four indices: the scramblings, their points as a power of 2, and how many standard
# errors Student's t passes once in 2,000.
_SCRAMBLINGS, _BITS, _MOST_ERRORS = 8, 16, 6.1

VERDICTS = ("covered", "unresolved", "uncovered", "silent", "slow")


class Question(NamedTuple):
    """A method of an amount's distribution, or with no amount, of the contract."""

    amount: str | None
    method: str
    arguments: tuple[float, ...] = ()

    def __str__(self) -> str:
        path = f"{self.amount}.{self.method}" if self.amount else self.method
        return f"{path}({', '.join(map(repr, self.arguments))})"


class Finding(NamedTuple):
    """The package's answer, its ``excess`` over its reported error, and the oracle's ``doubt``.

    For a level, those two are probabilities.
    """

    question: Question
    answer: npa.Estimate
    warned: bool
    verdict: str
    excess: float
    doubt: float


def questions(contract: npa.Contract, seed: int) -> Iterator[Question]:
    """The usual figures, and `sf` at and beside the heaviest jump on each side."""
    rng = np.random.default_rng(seed)
    seasons = mirror(contract).draw(rng, 4000)
    for amount in ("payout", "shortfall", "overpayment"):
        drawn = getattr(seasons, amount)
        values, counts = np.unique(drawn[drawn > 1e-9].round(12), return_counts=True)
        points = [] if amount == "payout" else [0.0, round(rng.uniform(1, 25), 2)]
        if counts.max(initial=0) > 1:
            jump = float(drawn[drawn.round(12) == values[counts.argmax()]][0])
            points += (
                [jump] if amount == "payout" else [jump, jump + rng.choice([-1e-5, 1e-5]).item()]
            )
        yield Question(amount, "mean")
        yield from (Question(amount, "sf", (x,)) for x in points)
    yield Question(["shortfall", "overpayment"][rng.integers(2)], "return_level", (200,))
    yield Question(None, "covariance")
    yield Question(None, "downside_effectiveness")
    if seasons.indemnity.any():
        yield Question(None, "hit_rate")
    if (seasons.loss >= 40).any() and seasons.payout.any():
        yield Question(None, "catastrophic_performance", (40, 0.2))
    buyer = (260, [1, 2, 3.5][rng.integers(3)], 0.02)
    yield Question(None, "welfare_gain", buyer)
    if seasons.indemnity.any() and not getattr(contract.risk.vulnerability, "sd", None):
        yield Question(None, "relative_benefit", buyer)


class Judge:
    """The oracles of one contract. ``patience`` is the seconds for one answer, or 0 for any."""

    def __init__(self, contract: npa.Contract, patience: float = 0) -> None:
        self._patience = patience
        twin = mirror(contract)
        self._contract, self._is_nested = contract, len(knots(twin.design)) == 2
        self._rtol = 1e-8 if self._is_nested else 1e-4
        parts = twin.risk, twin.design
        if self._is_nested:
            self._oracles = [Oracle(Nested(*parts, *rung)) for rung in RUNGS]
        else:
            self._oracles = [Oracle(Sampled(*parts, k, _BITS)) for k in range(_SCRAMBLINGS)]

    def finding(self, question: Question) -> Finding:
        """Judge the package's answer, if it comes in time."""
        subject = getattr(self._contract, question.amount) if question.amount else self._contract
        try:
            with (
                _within(self._patience),
                warnings.catch_warnings(record=True, action="always") as caught,
            ):
                answer = getattr(subject, question.method)(*question.arguments, error=True)
        except TimeoutError:
            return Finding(question, npa.Estimate(np.nan, np.nan), False, "slow", np.nan, np.nan)
        warned = any(issubclass(each.category, npa.AccuracyWarning) for each in caught)
        return self.judged(question, answer, warned)

    def judged(self, question: Question, answer: npa.Estimate, warned: bool) -> Finding:
        """A miss is silent if it is beyond the tolerance too, and came with no warning."""

        @cache
        def asked(oracle: Oracle, method: str, *arguments: float) -> float:
            return getattr(oracle, method)(*filter(None, [question.amount]), *arguments)

        def excesses(allowed: float, oracle: Oracle) -> list[float]:
            """How far the truth lies above the allowed range, and how far below it."""
            low, high = answer.value - allowed, answer.value + allowed
            if question.method != "return_level":
                exact = asked(oracle, question.method, *question.arguments)
                return [exact - high, low - exact]
            chance, beside = 1 / question.arguments[0], RESOLUTION * (1 + answer.value)
            before = asked(oracle, "sf", low - beside) if low > beside else 1.0
            return [asked(oracle, "sf", high + beside) - chance, chance - before]

        unit = {"sf": 0.1, "covariance": 100, "welfare_gain": 10}.get(question.method, 1)
        floor = RESOLUTION * (
            0.005 if question.method == "return_level" else unit + abs(answer.value)
        )
        excess, doubt = self._excess(partial(excesses, answer.error), floor)
        verdict = "covered" if excess <= floor else "unresolved"
        if np.isnan(excess) or excess - doubt > floor:
            allowed = max(answer.error, self._rtol * abs(answer.value))
            beyond, unsure = self._excess(partial(excesses, allowed), floor)
            verdict = "uncovered" if warned or beyond <= floor + unsure else "silent"
        return Finding(question, answer, warned, verdict, excess, doubt)

    def _excess(self, excesses: Callable[[Oracle], Any], floor: float) -> tuple[float, float]:
        """The nested oracle is refined until it agrees, settles on another value, or is spent."""
        if not self._is_nested:
            found = np.array([excesses(oracle) for oracle in self._oracles])
            side = found[:, found.mean(axis=0).argmax()]
            return side.mean(), _MOST_ERRORS * side.std(ddof=1) / np.sqrt(len(side))
        excess, doubt = np.inf, np.inf
        for (tolerance, _), oracle in zip(RUNGS, self._oracles, strict=True):
            try:
                with _within(self._patience):
                    before, excess = excess, np.max(excesses(oracle))
            except TimeoutError:
                break
            doubt = abs(excess - before) + 10 * tolerance * floor / RESOLUTION
            if excess <= floor or doubt < excess / 10:
                break
        return excess, doubt


@contextmanager
def _within(seconds: float) -> Iterator[None]:
    """Raise TimeoutError after so much processor time, unless it is 0. Not on Windows."""

    def expire(*_: object) -> None:
        raise TimeoutError

    if not seconds:
        yield
        return
    signal.signal(signal.SIGVTALRM, expire)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def findings(seed: int, patience: float = 0) -> Iterator[Finding]:
    """Every figure of one seed's contract, as far as the second that is too slow."""
    contract = models.contract(seed)
    judge, slow = Judge(contract, patience), 0
    for question in questions(contract, seed):
        yield (found := judge.finding(question))
        slow += found.verdict == "slow"
        if slow == 2:
            return


def main(arguments: list[str] | None = None) -> int:
    """Print each fault and warning as it is found, then the counts. Give 1 on a silent miss."""
    parser = argparse.ArgumentParser(prog="python -m validation.several.sweep")
    parser.add_argument("--seeds", default="0:40", metavar="FIRST:END")
    parser.add_argument("--patience", type=float, default=3, help="seconds for an answer")
    options = parser.parse_args(arguments)
    counts: Counter[tuple[bool, str]] = Counter()
    for seed in range(*map(int, options.seeds.split(":"))):
        try:
            many, start = len(models.contract(seed).design.readings) > 2, time.process_time()
        except npa.InputError as refusal:
            print(f"Seed {seed} is refused: {refusal}")
            continue
        for found in findings(seed, options.patience):
            counts.update([(many, found.verdict), *[(many, "warned")] * found.warned])
            if found.warned or found.verdict not in VERDICTS[: 1 + many]:
                print(
                    f"  {found.question} = {found.answer.value:.12g} ± {found.answer.error:.1e}: "
                    f"{found.verdict}{', warned' * found.warned}; "
                    f"excess {found.excess:.1e} ± {found.doubt:.1e}"
                )
        print(f"Seed {seed} took {time.process_time() - start:.1f} s", flush=True)
    columns = (*VERDICTS, "warned")
    print(f"\n| Indices | {' | '.join(columns)} |\n|{' --- |' * (1 + len(columns))}")
    for many, name in ((False, "Two"), (True, "Three or four")):
        print(f"| {name} | {' | '.join(str(counts[many, k]) for k in columns)} |")
    return int(counts[False, "silent"] + counts[True, "silent"] > 0)


if __name__ == "__main__":
    raise SystemExit(main())
