"""Damage curves and payout designs, as functions with their kinks and jumps listed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from mpmath import mp

from .records import Block, Real
from .special import normal_tails

FROST_DEFAULTS = {
    "onset": 28,
    "total": 20,
    "exponent": 1.5,
    "resistance_hours": 4,
    "night_hours": 14,
    "drop_mean": 9.41,
    "drop_sd": 1.41,
    "below_total": "total",
}


@dataclass(frozen=True)
class Vulnerability:
    """``gate(x)`` gives the probabilities that ``damage(x)`` is suffered and that it is not.

    With ``sd(x)``, the damage is a beta variable with that mean and standard deviation.
    """

    damage: Callable[[Real], Real]
    knots: Sequence[Real]
    gate: Callable[[Real], tuple[Real, Real]] | None = None
    sd: Callable[[Real], Real] | None = None


@dataclass(frozen=True)
class Design:
    """The payout per unit of scale, as a function of what the design reads."""

    shape: Callable[[Real], Real]
    knots: Sequence[Real]


def vulnerability(block: Block) -> Vulnerability:
    """The vulnerability that a stored block describes."""
    match block["kind"]:
        case "PowerDamage":
            return _power(block)
        case "FrostDamage":
            return _frost(FROST_DEFAULTS | block)
        case "WindDamage":
            threshold, half = mp.mpf(block["threshold"]), mp.mpf(block["half"])

            def damage(x: Real) -> Real:
                cube = (max(x - threshold, mp.zero) / (half - threshold)) ** 3
                # The curve never reaches 1, so a trigger there must not be met by rounding.
                return min(cube / (1 + cube), 1 - mp.eps)

            return Vulnerability(damage, [threshold, half])
        case "TabulatedDamage":
            sd = _polyline(block["index"], block["sd"]) if "sd" in block else None
            return Vulnerability(_polyline(block["index"], block["damage"]), block["index"], sd=sd)
    raise ValueError(f"unknown vulnerability {block['kind']}")


def design(block: Block) -> Design:
    """The design that a stored block describes, whatever its scale."""
    sign = -1 if block.get("below") else 1
    match block["kind"]:
        case "Continuous":
            trigger = mp.mpf(block["trigger"])
            return Design(lambda r: max(sign * (r - trigger), mp.zero), [trigger])
        case "Binary":
            return _steps([block["trigger"]], [1], sign, block.get("inclusive", False))
        case "Tiered":
            return _steps(
                block["triggers"], block["fractions"], sign, block.get("inclusive", False)
            )
        case "Ramp":
            ends = [block["strike"], block["exit"]]
            return Design(_ramp(*ends), ends)
        case "Schedule":
            return Design(_polyline(block["knots"], block["fractions"]), block["knots"])
    raise ValueError(f"unknown design {block['kind']}")


def _ramp(start: float, end: float) -> Callable[[Real], Real]:
    origin, span = mp.mpf(start), mp.mpf(end) - start
    return lambda x: min(max((x - origin) / span, mp.zero), mp.one)


def _polyline(xs: Sequence[float], ys: Sequence[float]) -> Callable[[Real], Real]:
    points = [(mp.mpf(x), mp.mpf(y)) for x, y in zip(xs, ys, strict=True)]

    def interpolate(x: Real) -> Real:
        if x <= points[0][0]:
            return points[0][1]
        for (x0, y0), (x1, y1) in pairwise(points):
            if x < x1:
                return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
        return points[-1][1]

    return interpolate


def _steps(
    triggers: Sequence[float], fractions: Sequence[float], sign: int, inclusive: bool
) -> Design:
    tiers = [(mp.mpf(t), mp.mpf(f)) for t, f in zip(triggers, fractions, strict=True)]

    def shape(reading: Real) -> Real:
        for trigger, fraction in reversed(tiers):
            beyond = reading > trigger if sign > 0 else reading < trigger
            if beyond or (inclusive and reading == trigger):
                return fraction
        return mp.zero

    return Design(shape, triggers)


def _power(block: Block) -> Vulnerability:
    ends, exponent = [block["onset"], block["total"]], mp.mpf(block["exponent"])
    ramp = _ramp(*ends)
    return Vulnerability(lambda x: ramp(x) ** exponent, ends)


def _frost(block: Block) -> Vulnerability:
    curve = _power(block)
    onset, total, night, resistance, drop_mean, drop_sd = (
        mp.mpf(block[key])
        for key in ("onset", "total", "night_hours", "resistance_hours", "drop_mean", "drop_sd")
    )
    exposed = 1 - mp.sqrt((night - resistance) / night)
    spared = block["below_total"] == "none"
    return Vulnerability(
        lambda x: mp.zero if spared and x < total else curve.damage(x),
        # The gate is smooth, but opens over a short stretch that the quadrature should be shown.
        [*curve.knots, onset - exposed * drop_mean],
        lambda x: normal_tails(((onset - x) / exposed - drop_mean) / drop_sd),
    )
