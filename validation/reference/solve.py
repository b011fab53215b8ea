"""Chooses the scale and the figures of a contract, and computes each figure twice."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import pairwise

from mpmath import mp

from .exposures import exposure
from .figures import Figures
from .records import Case, Question, Real, is_richer
from .states import Scheme

ROUGH = Scheme(digits=30, step=1.0, rtol=1e-2, drops=(8, 50))
# The two schemes of a pair share no node and no precision. The second pair is a fallback.
PAIRS = (
    (Scheme(36, 1.0, 1e-17, (8, 50)), Scheme(42, 0.875, 1e-17, (11, 60))),
    (Scheme(50, 0.75, 1e-21, (3, 14, 45, 120)), Scheme(60, 0.625, 1e-21, (5, 20, 70, 150))),
)
AGREEMENT = 1e-15
# A figure that is not 0 but below this, in units of the mean exposure, is not asked for. It lies
# fifteen orders past the rarest probability that the package promises.
SMALLEST = 1e-30

# Nested integrals cost a hundred times as much, so they get fewer digits and no deep tails. A
# figure is from the finer of the first two neighbours here that agree.
NESTED_ROUGH = Scheme(26, 2.0, 1e-4, (8,))
NESTED = (Scheme(26, 1.25, 1e-11, (8,)), Scheme(27, 1.0, 1e-13, (9,)), Scheme(28, 0.7, 1e-14, (7,)))
NESTED_AGREEMENT, NESTED_SMALLEST = 2e-13, 1e-6
LEAST_FALL = 0.4

TAILED = ("indemnity", "payout", "shortfall", "overpayment")
DEEP_TAILS = (1e-15, 1e-9, 1e-15, 1e-12)
SCALE_FACTORS = (1.013, 0.971, 1.047)
_MONEY_POWER = {"var": 2, "covariance": 2, "mean": 1, "stop_loss": 1, "return_level": 1, "tvar": 1}


def solve(case: Case, turn: int) -> Case:
    """The case with a scale and figures. ``turn`` varies what is asked from case to case."""
    rough = NESTED_ROUGH if is_richer(case) else ROUGH
    neutral = Figures(_scaled(case, 1.0), rough)("contract", "neutral_scale")
    case = _scaled(case, _rounded(neutral * SCALE_FACTORS[turn % 3], 5))
    return _solve_nested(case) if is_richer(case) else _solve_plain(case, turn)


def _solve_plain(case: Case, turn: int) -> Case:
    pairs = [(Figures(case, first), Figures(case, second)) for first, second in PAIRS[:1]]
    unit = exposure(case["exposure"]).moments[1]
    figures = []
    for question in dict.fromkeys(_questions(pairs[0][0], Figures(case, ROUGH), turn)):
        value = pairs[0][0](*question)
        if 0 < abs(value) < SMALLEST * unit ** _MONEY_POWER.get(question.measure, 0):
            continue
        if not confirmed(question, *pairs[0]):
            if len(pairs) == 1:
                pairs.append((Figures(case, PAIRS[1][0]), Figures(case, PAIRS[1][1])))
            if not confirmed(question, *pairs[1]):
                raise ArithmeticError(f"{case['name']}: the two schemes disagree on {question}")
            value = pairs[1][0](*question)
        figures.append((question, float(value)))
    return case | {"figures": figures}


def _solve_nested(case: Case) -> Case:
    at_scheme = cache(partial(Figures, case))
    usual, rough = at_scheme(NESTED[1]), at_scheme(NESTED_ROUGH)
    unit = case["exposure"].get("mean") or case["exposure"]["value"]
    figures, worst = [], AGREEMENT
    for question in _nested_questions(case, usual):
        if (
            0
            < abs(usual(*question))
            < NESTED_SMALLEST * unit ** _MONEY_POWER.get(question.measure, 0)
        ):
            continue
        for coarse, fine in pairwise(NESTED):
            value, other = at_scheme(fine)(*question), at_scheme(coarse)(*question)
            gap = 0.0 if value == other else float(abs(value - other) / max(abs(value), abs(other)))
            if gap <= NESTED_AGREEMENT:
                break
        else:
            raise ArithmeticError(f"{case['name']}: the schemes differ by {gap:.0e} on {question}")
        figures.append((question, float(value)))
        # Where the curve falls, a point of it is also a return level, which needs no search.
        amount, measure, at = question
        if amount in TAILED[2:] and measure == "sf" and at and _falls(rough, amount, at):
            figures.append((Question(amount, "return_level", float(1 / value)), at))
            gap /= LEAST_FALL
        worst = max(worst, gap)
    return case | {"accuracy": _rounded(worst, 2), "figures": figures}


def _falls(rough: Figures, amount: str, at: float) -> bool:
    """Whether the survival function's elasticity is at least `LEAST_FALL` on both sides."""
    before, here, after = (rough(amount, "sf", at * (1 + side * 0.002)) for side in (-1, 0, 1))
    return bool(min(before - here, here - after) > LEAST_FALL * 0.002 * here)


def confirmed(question: Question, first: Figures, second: Figures) -> bool:
    """Whether the second scheme bears out the first one's answer to within ``AGREEMENT``."""
    amount, measure, at = question
    value = first(*question)
    with mp.workdps(60):
        if measure == "return_level":
            # The definition is checked directly, which holds at a point mass too.
            step, tail = value * AGREEMENT, 1 / mp.mpf(at)
            reached = second(amount, "sf", value + step) <= tail
            return bool(reached and (not value or second(amount, "sf", value - step) > tail))
        if measure == "tvar":
            tail = 1 - mp.mpf(at)
            level = first(amount, "return_level", float(mp.nint(1 / tail)))
            other = level + second(amount, "stop_loss", level) / tail
        else:
            other = second(*question)
        return bool(value == other or abs(value - other) <= AGREEMENT * abs(value) < mp.inf)


def _usual_questions() -> Iterator[Question]:
    for amount in TAILED:
        yield Question(amount, "mean")
        yield Question(amount, "sf", 0.0)
    for amount in ("indemnity", "payout", "basis"):
        yield Question(amount, "var")
    for measure in ("covariance", "neutral_scale", "hit_rate", "false_alarm_ratio"):
        yield Question("contract", measure)


def _nested_questions(case: Case, exact: Figures) -> Iterator[Question]:
    yield from _usual_questions()
    for amount in TAILED:
        if exact(amount, "sf", 0) > NESTED_SMALLEST:
            yield Question(amount, "sf", _usual_threshold(exact, amount))
    # A search for a level takes a dozen integrals, which must then be single ones.
    steps = case["design"]["kind"] in ("Binary", "Tiered")
    if "sd" not in case["vulnerability"] and (steps or "index" not in case):
        for amount in TAILED[2:]:
            yield Question(amount, "return_level", 200.0)
            yield Question(amount, "tvar", 0.995)


def _questions(exact: Figures, rough: Figures, turn: int) -> Iterator[Question]:
    yield from _usual_questions()
    live = [amount for amount in TAILED if exact(amount, "sf", 0) > SMALLEST]
    usual = {amount: _usual_threshold(exact, amount) for amount in live}
    for amount in live:
        yield Question(amount, "sf", usual[amount])
    first, second, third = (live[(turn + k) % len(live)] for k in range(3))
    yield Question(first, "cdf", usual[first])
    yield Question(second, "stop_loss", usual[second])
    for amount in dict.fromkeys(("shortfall" if "shortfall" in live else first, third)):
        deep = _deep_threshold(rough, amount, usual[amount], DEEP_TAILS[turn // 4 % 4])
        yield Question(amount, "sf", deep)
        if amount == third:
            yield Question(amount, "stop_loss", deep)

    if turn % 5 < 2:
        chance = exact(first, "sf", 0)
        # Powers of two make 1 − 1/T exact in a double.
        halvings = int(-mp.log(chance, 2)) + (3 if turn % 5 == 0 else 9)
        years = 200.0 if chance > 0.01 and turn % 5 == 0 else 2.0 ** min(halvings, 50)
        yield Question(first, "return_level", years)
        yield Question(first, "tvar", 1 - 1 / years)


def _usual_threshold(exact: Figures, amount: str) -> float:
    """A threshold within the body of the amount's positive values."""
    mean = exact(amount, "mean")
    if amount in ("indemnity", "payout"):
        sd = mp.sqrt(exact(amount, "var"))
        if mean * 1e-7 < sd < mean / 10:
            return _rounded(mean + sd / 3, 10)
    return _unround(0.8 * mean / exact(amount, "sf", 0))


def _deep_threshold(rough: Figures, amount: str, start: float, tail: float) -> float:
    """A threshold with a survival just above ``tail``, or near the top of a bounded amount."""
    low, ratio = start, 2.0
    while (chance := rough(amount, "sf", low * ratio)) > tail:
        low, ratio = low * ratio, ratio * ratio
    while ratio > 1.03 and not tail < chance < 5 * tail:
        ratio = float(mp.sqrt(ratio))
        if (chance := rough(amount, "sf", low * ratio)) > tail:
            low *= ratio
    return _unround(low) if low > start else start


def _scaled(case: Case, scale: float) -> Case:
    return case | {"design": case["design"] | {"scale": scale}}


def _rounded(value: Real, digits: int) -> float:
    return float(f"{float(value):.{digits - 1}e}")


def _unround(value: Real) -> float:
    """Nearly the value, with last digits that no limit, scale or tier shares."""
    mantissa, exponent = f"{float(value):.3e}".split("e")
    return float(f"{mantissa}137e{exponent}")
