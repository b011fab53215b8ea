"""The figures of one contract, each as an average over its states."""

from collections.abc import Callable
from itertools import pairwise

from mpmath import mp

from .hazards import Density
from .indemnity import Certain, Indemnity
from .nested import NestedStates
from .records import Case, Question, Real, is_richer
from .roots import find_root
from .states import Scheme, States

_AMOUNTS: dict[str, Callable[[Real, Real], Real]] = {
    "indemnity": lambda y, p: y,
    "payout": lambda y, p: p,
    "shortfall": lambda y, p: y - p,
    "overpayment": lambda y, p: p - y,
}
# The method of the conditional law that answers each measure. An overpayment rises as Y falls.
_RISING = {"sf": "above", "cdf": "at_most", "stop_loss": "call"}
_FALLING = {"sf": "below", "cdf": "at_least", "stop_loss": "put"}

# A relative step that clears the rounding of a point mass's position and is lost in a double.
NUDGE = 1e-19


class Figures:
    """Answers questions about a contract, at the precision and subdivision of one scheme."""

    def __init__(self, case: Case, scheme: Scheme) -> None:
        self._case = case
        self._scheme = scheme
        self._known: dict[tuple[str, str, Real], Real] = {}
        with mp.workdps(scheme.digits):
            self._states = NestedStates(case, scheme) if is_richer(case) else States(case, scheme)

    def __call__(self, amount: str, measure: str, at: Real = None) -> Real:
        key = (amount, measure, at)
        if key not in self._known:
            with mp.workdps(self._scheme.digits):
                self._known[key] = mp.mpf(self._compute(amount, measure, at))
        return self._known[key]

    def _compute(self, amount: str, measure: str, at: Real) -> Real:
        expect = self._states.expect
        match measure:
            case "sf" | "cdf" | "stop_loss":
                return self._at_threshold(amount, measure, mp.mpf(at))
            case "mean":
                return self._mean(amount)
            case "var":
                return self._variance(amount)
            case "return_level":
                return self._level(amount, 1 / mp.mpf(at))
            case "tvar":
                tail = 1 - mp.mpf(at)
                # The sum is stationary in the level, so that of the nearest return period serves.
                level = self(amount, "return_level", float(mp.nint(1 / tail)))
                if abs(mp.nint(1 / tail) * tail - 1) > 1e-12:
                    level = self._level(amount, tail)
                return level + self(amount, "stop_loss", level) / tail
            case "covariance":
                mean_y, mean_p = self("indemnity", "mean"), self("payout", "mean")
                return expect(lambda y, p: y.moment(1, mean_y) * (p - mean_p))
            case "neutral_scale":
                return self._states.scale * self("indemnity", "mean") / self("payout", "mean")
            case "hit_rate":
                both = expect(lambda y, p: y.above(mp.zero) if p else 0)
                return both / self("indemnity", "sf", 0)
            case "false_alarm_ratio":
                wasted = expect(lambda y, p: y.at_most(mp.zero) if p else 0)
                return wasted / self("payout", "sf", 0)
        raise ValueError(f"unknown figure {Question(amount, measure, at)}")

    def _at_threshold(self, amount: str, measure: str, t: Real) -> Real:
        """The sf, cdf or stop loss at t ≥ 0."""
        method = (_FALLING if amount == "overpayment" else _RISING)[measure]
        if amount == "payout":
            return self._states.expect(lambda y, p: getattr(Certain(p), method)(t), lambda p: p - t)
        levels: dict[str, Callable[[Real], Real]] = {
            "indemnity": lambda p: t,
            "shortfall": lambda p: p + t,
            "overpayment": lambda p: p - t,
        }
        level = levels[amount]
        return self._states.expect(lambda y, p: getattr(y, method)(level(p)), level)

    def _mean(self, amount: str) -> Real:
        if amount in ("payout", "overpayment") and self._payout_diverges(1):
            return mp.inf
        if amount in ("shortfall", "overpayment"):
            return self(amount, "stop_loss", 0)

        def offset(y: Indemnity, p: Real, centre: Real) -> Real:
            return p - centre if amount == "payout" else y.moment(1, centre)

        # Variances are taken about the mean, so the mean of a nearly constant amount is found from
        # its departures, and that of a constant comes out exactly.
        mean = self._states.expect(lambda y, p: offset(y, p, mp.zero))
        likeliest = self._states.likeliest()
        usual = offset(likeliest.indemnity, likeliest.payout, mp.zero)
        if abs(mean - usual) < usual / 1000:
            return usual + self._states.expect(lambda y, p: offset(y, p, usual))
        return mean

    def _variance(self, amount: str) -> Real:
        states = self._states
        # Y is at most the exposure, which is independent of the payout: neither tail can cancel
        # the other in the basis.
        if amount != "indemnity" and self._payout_diverges(2):
            return mp.inf
        mean_p = self("payout", "mean")
        if amount == "payout":
            return states.expect(lambda y, p: (p - mean_p) ** 2)
        if mp.isinf(states.exposure.moments[2]) and mp.isinf(states.layer.cap):
            return mp.inf
        mean_y = self("indemnity", "mean")
        if amount == "indemnity":
            return states.expect(lambda y, p: y.moment(2, mean_y))
        if amount == "basis":
            return states.expect(lambda y, p: y.moment(2, mean_y + (p - mean_p)))
        raise ValueError(f"no variance for {amount}")

    def _payout_diverges(self, order: int) -> bool:
        design, hazard = self._case["design"], self._states.hazard
        unbounded = design["kind"] == "Continuous" and design.get("on") == "index"
        if not unbounded or not isinstance(hazard, Density):
            return False
        return bool(order >= (hazard.heavy_below if design.get("below") else hazard.heavy_above))

    def _level(self, amount: str, tail: Real) -> Real:
        """inf{x : sf(x) ≤ tail}: a point mass if one spans the tail, and otherwise a root."""

        def excess(x: Real) -> Real:
            return mp.log(self(amount, "sf", x) / tail)

        if excess(mp.zero) <= 0:
            return mp.zero
        masses = sorted(v for v in self._states.point_masses(_AMOUNTS[amount]) if v > 0)
        low, high = mp.zero, None
        while masses:
            middle = len(masses) // 2
            after = masses[middle] + masses[middle] * NUDGE
            if excess(after) > 0:
                low, masses = after, masses[middle + 1 :]
            else:
                high, masses = masses[middle], masses[:middle]
        if high is not None:
            if excess(high - high * NUDGE) > 0:
                return high
            high -= high * NUDGE
        else:
            size = self(amount, "mean") / self(amount, "sf", 0)
            steps = (low + size * (2**k - 1) for k in range(200))
            low, high = next((a, b) for a, b in pairwise(steps) if excess(b) <= 0)
        return find_root(excess, low, high, 1e-17)
