"""Whether a risk or a contract can be what its author meant.

Every model here can be computed, and its figures are exact. But a curve in °F on a record in °C
gives a confident report of nonsense. These checks look for the marks that such slips leave, and
name the likely one. Their thresholds lie far beyond any real contract: a rare event alone is never
a slip.

They run whenever a user builds a model, so they go in two stages. Most models are cleared by a few
readings of the index (`IndexRange`). Only the rest need probabilities, from `RoughStates`.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._errors import InputError
from natpar_analytic._model.hazard import ContinuousHazard, DiscreteHazard
from natpar_analytic._model.hazard_parameters import centre_and_spread
from natpar_analytic._model.units import disagreement, unit_of
from natpar_analytic._model.vulnerability import FrostDamage, Vulnerability
from natpar_analytic._numerics.arrays import Floats, Mask
from natpar_analytic._warn import warn_of_data

T = TypeVar("T")

# Points in each span of `RoughStates`. Eight give a probability to a few per cent.
_POINTS = 8

# The normal scores of the readings that count as usual, and the chance of a lower one.
_USUAL_SCORES = np.arange(-3.0, 4.0)
_USUAL_CHANCES = special.ndtr(_USUAL_SCORES)

# A mean damage ratio of this much at a usual reading is real damage, and not the tail of a gate.
_REAL_DAMAGE = 1e-3

# No one insures an event with this chance: it would not have happened in the age of the universe.
_NEVER = 1e-12

# A level is far from the index at this many standard deviations, where a normal tail is `_NEVER`.
_FAR = 7

# A positive index, such as rain, cannot be many deviations above zero. So a level is far below it
# too at this share of its centre, which catches inches for millimetres.
_SLIVER = 1 / 8

# A skewed index does reach such a sliver now and then. Below this chance it is taken for a slip.
_SELDOM = 1e-8

# A level that has the look of another unit is suspect sooner: at this many deviations, if it would
# lie within the second number once converted.
_ODD, _ORDINARY = 4, 3

# To lose half of everything nine times in ten is not an insurable risk.
_HEAVY_DAMAGE, _NEARLY_ALWAYS = 0.5, 0.9

# An index whose spread is under this share of the curve's width was put at one point on purpose.
_PINNED = 0.05

# A neutral step at a 1-in-200 trigger can pay some tens of times the exposure, but not this many.
_MOST_PAID = 100

_SAME_UNIT = "Check that the two are in the same unit (°C or °F, mm or inches, m/s or km/h)"
_WHICH_WAY = (
    "Check which way the design runs; to pay on low readings it needs below = true, or levels "
    "that fall."
)

_MILDEST_FROST = 5  # °C; a crop that is hurt at a lower number is not measured in °F
_DROP_IN_FAHRENHEIT = (
    "The frost curve seems to be in °C, but its drop_mean is the default of 9.41 °F. In °C that "
    "is drop_mean = 5.23, with drop_sd = 0.783."
)


class IndexRange:
    """Where an index mostly lies, which is cheap to find.

    Attributes
    ----------
    centre, spread : float
        The mean and the standard deviation, or for a continuous index their robust equivalents.
    usual : array of shape (7,)
        The index at the normal scores `_USUAL_SCORES`: readings that do occur.
    """

    def __init__(self, risk: RiskEngine) -> None:
        hazard = risk.hazard
        self.centre, self.spread = centre_and_spread(hazard)
        if isinstance(hazard, DiscreteHazard):
            # A lumped tail may hold some of these chances, and has the last listed value.
            self.usual = hazard.values[hazard.masses[:-1].cumsum().searchsorted(_USUAL_CHANCES)]
        else:
            self.usual = cast(ContinuousHazard, hazard).index(_USUAL_SCORES)

    def nearest(self, levels: Sequence[float] | Floats) -> float:
        """The one of these levels that is nearest to the centre."""
        return float(min(levels, key=lambda level: abs(level - self.centre)))

    def deviations(self, level: float) -> float:
        """How far a level is from the centre."""
        return abs(level - self.centre) / self.spread

    def is_far(self, level: float) -> bool:
        """Whether a level seems to be on another scale than the index."""
        return self.deviations(level) > _FAR or 0 < level < _SLIVER * self.centre

    def never_reaches(self, level: float, chance: float) -> bool:
        """Whether it is absurd that the index passes this level with only this chance.

        A chance of exactly 0 is not: a record, or a bounded law, may well stop just short.
        """
        least = _SELDOM if 0 < level < _SLIVER * self.centre else _NEVER
        return chance < least and (chance > 0 or self.is_far(level))

    def takes_for_celsius(self, levels: Sequence[float] | Floats) -> bool:
        """Whether levels of frost lie far below the index, and would suit it if turned into °F."""
        level = max(levels)
        return (
            min(levels) < 0
            and level < self.centre
            and self.deviations(level) > _ODD
            and self.deviations(32 + 1.8 * level) < _ORDINARY
        )

    def takes_for_ratios(self, levels: Floats) -> bool:
        """Whether levels lie between 0 and 1, on an index that is nowhere near."""
        like_ratios = 0 < levels.min() < 1 and levels.max() <= 1
        elsewhere = not -1 <= self.centre <= 1 / _SLIVER  # an anomaly may centre just below 0
        return like_ratios and elsewhere and self.deviations(self.nearest(levels)) > _ODD

    def __str__(self) -> str:
        return f"the index is about {self.centre:.4g} ± {self.spread:.2g}"


class RoughStates:
    """A coarse midpoint rule over a risk's states, on its own hazard and not on its proxy.

    ``hazard``, ``damage`` and ``mass`` have an entry for each state: its index, its damage ratio,
    and its rough probability.
    """

    def __init__(self, risk: RiskEngine) -> None:
        self.hazard, self.damage, mass = risk.index_states.sample(_POINTS)
        self.mass = mass / mass.sum()

    def chance(self, event: Mask) -> float:
        """The probability of the states that are marked."""
        return float(self.mass @ event)

    def covariance(self, first: Floats, second: Floats) -> float:
        """The covariance of two amounts that are given in each state."""
        return float(self.mass @ ((first - self.mass @ first) * (second - self.mass @ second)))


_KNOWN: WeakKeyDictionary[RiskEngine, dict[object, Any]] = WeakKeyDictionary()


def _once(make: Callable[[RiskEngine], T], risk: RiskEngine) -> T:
    """``make(risk)``, which is computed once for a risk and all of its contracts."""
    known = _KNOWN.setdefault(risk, {})
    if make not in known:
        known[make] = make(risk)
    return cast(T, known[make])


def check_risk(risk: RiskEngine, *, trust_labels: bool = False) -> None:
    """Give a `DataWarning` for each sign that the risk is not what was meant.

    A hazard and a curve that are declared in different units are an error. But pandas keeps a
    Series' label through arithmetic, so without ``trust_labels`` the numbers must show it too.
    """
    misplaced = list(_once(_misplaced_curve, risk))
    conflict = disagreement("hazard", risk.hazard, risk.vulnerability)
    _settle_conflict(conflict, certain=trust_labels or bool(misplaced))
    curve = risk.vulnerability
    if isinstance(curve, FrostDamage) and _has_drop_in_fahrenheit(curve):
        misplaced.append(_DROP_IN_FAHRENHEIT)
    proxies = risk.indices.proxies.values() if risk.indices else filter(None, [risk.proxy])
    laws = [risk.hazard, *(proxy.law for proxy in proxies)]
    warn_of_data([*(each for law in laws for each in law.warnings), *misplaced])


def check_contract(contract: ContractEngine, *, trust_labels: bool = False) -> None:
    """The same for a design on its risk. One with legs is checked leg by leg.

    Legs on the same index may rightly run against each other, as for too little rain and too much.
    """
    is_capped, contract = contract.design.capped_at_loss, contract.uncapped
    risk, parts = contract.risk, contract.design.simple_parts()
    if list(parts) == [""] and not risk.names:
        _check_simple(contract, trust_labels, alone=True, is_capped=is_capped)
        return
    readings = [part.on for part in parts.values()]
    for name, part in parts.items() if contract.design.scale else ():
        leg = ContractEngine(risk.reading(part.on) if risk.names else risk, part)
        where = f"In {name.removesuffix('.')}: " * bool(name)
        _check_simple(
            leg, trust_labels, alone=readings.count(part.on) == 1, where=where, is_capped=is_capped
        )


def _check_simple(
    contract: ContractEngine, trust_labels: bool, *, alone: bool, is_capped: bool, where: str = ""
) -> None:
    risk, design = contract.risk, contract.design
    if not design.scale or not _once(IndexRange, risk.observed).spread or _is_plain_hedge(contract):
        return
    states = _once(RoughStates, risk.observed)
    paid = contract.payouts.at(states.hazard if contract.on == "index" else states.damage)
    found = []
    if contract.on == "index":
        found = list(_misplaced_trigger(contract, states, paid))
    elif risk.proxy is not None and not _once(_misplaced_curve, risk):
        found = [f"At the proxy: {warning}" for warning in _misplaced_curve(risk.observed)]
        curve = risk.vulnerability if unit_of(risk.vulnerability) else risk.hazard
        conflict = disagreement("proxy", risk.proxy.law, curve)
        _settle_conflict(conflict, certain=trust_labels or bool(found))
    if not (found or where or is_capped):  # a leg, or an amount before a cap, is not the payout
        found = list(_oversized(contract, states, paid))
    wrong_way = _wrong_way(contract, states, paid) if alone else ()
    warn_of_data([where + warning for warning in (*wrong_way, *found)])


def _is_plain_risk(curve: Vulnerability, index: IndexRange) -> bool:
    """Whether a few readings show that no check of this curve can fail.

    That is so if it is not in °C, does damage at some usual reading, and is often light. A curve is
    monotone between its breakpoints. So if it is light at the median, at a usual reading next to
    that, and at each breakpoint between the two, it is light in a third of all years.
    """
    breaks, usual = curve.breakpoints(), index.usual.tolist()
    if min(breaks) < 0 and index.deviations(min(breaks)) > _ODD:
        return False
    below, median, above = usual[2:5]  # at the scores −1, 0 and 1
    points = np.array([*usual, *(level for level in breaks if below < level < above)])
    damage = curve.curve(points)
    heavy = points[damage >= _HEAVY_DAMAGE].tolist()
    if any(below <= x <= median for x in heavy) and any(median <= x <= above for x in heavy):
        return False
    return max((damage * _chance_of_damage(curve, points)).tolist()) >= _REAL_DAMAGE


def _is_plain_hedge(contract: ContractEngine) -> bool:
    """Whether a few readings show that no check of this contract can fail.

    That is so if payout and damage rise together, the largest payout is not outsized, and a design
    on the index pays at some usual readings but not at others. Both are monotone between knots and
    breakpoints, so those and two readings in each stretch between them are enough.
    """
    risk, payouts, curve = contract.risk, contract.payouts, contract.risk.vulnerability
    if risk.is_nested or not risk.has_curve:
        return False
    knots = payouts.knots[0].tolist()
    if contract.on == "damage":
        damage = _thirds([0.0, *(knot for knot in knots if 0 < knot < 1), 1.0])
        paid = payouts.at(np.array(damage)).tolist()
    else:
        index = _once(IndexRange, risk)
        readings = np.array([-np.inf, *_thirds([*knots, *curve.breakpoints()]), np.inf])
        everywhere = payouts.at(np.concatenate([readings, index.usual])).tolist()
        paid, usual = everywhere[: len(readings)], everywhere[len(readings) :]
        if all(usual) or not any(usual) or index.deviations(index.nearest(knots)) > _ODD:
            return False
        damage = (curve.curve(readings) * _chance_of_damage(curve, readings)).tolist()
    together = any(
        paid == sorted(paid, reverse=falls) and damage == sorted(damage, reverse=falls)
        for falls in (False, True)
    )
    return together and max(paid) <= _MOST_PAID * risk.exposure.mean_value


def _thirds(levels: Sequence[float]) -> list[float]:
    """These levels in ascending order, with two more between each and the next."""
    edges = sorted(levels)
    return [a + (b - a) * i / 3 for a, b in pairwise(edges) for i in range(3)] + edges[-1:]


def _chance_of_damage(curve: Vulnerability, index: Floats) -> Floats:
    """The probability that the curve applies at these readings, which a gate may put below 1."""
    passed = special.ndtr(curve.gate_score(index)) if curve.is_gated else 1.0
    return np.asarray(curve.can_damage(index) * passed)


def _has_drop_in_fahrenheit(curve: FrostDamage) -> bool:
    """Whether a curve in °C has a gate that still uses the default drop, which is in °F."""
    in_celsius = curve.total < 0 and curve.onset <= _MILDEST_FROST
    return in_celsius and curve.resistance_hours > 0 and curve.drop_mean == FrostDamage.drop_mean


def _settle_conflict(conflict: str | None, *, certain: bool) -> None:
    """Refuse units whose labels disagree if that is `certain` to be a slip, and else warn."""
    if conflict and certain:
        raise InputError(conflict)
    if conflict:
        warn_of_data([f'By its label, {conflict}. If you converted it, set its attrs["unit"].'])


def _misplaced_curve(risk: RiskEngine) -> list[str]:
    """A warning if the hazard lies wholly to one side of the damage curve."""
    curve, index = risk.vulnerability, _once(IndexRange, risk)
    # A constant has no scale.
    if not risk.has_curve or not index.spread or _is_plain_risk(curve, index):
        return []
    breaks = np.unique(curve.breakpoints())
    levels = curve.curve(breaks)
    sloped = np.flatnonzero(np.diff(levels))
    if not len(sloped):
        return []
    ends = breaks[[sloped[0], sloped[-1] + 1]]
    where = f"the damage curve changes between {ends[0]:.4g} and {ends[1]:.4g}, but {index}"

    states = _once(RoughStates, risk)
    low, high = risk.hazard.support
    fitted_to_it = not isinstance(risk.hazard, DiscreteHazard) and ends[0] <= low < high <= ends[1]
    heavy = states.chance(curve.curve(states.hazard) >= _HEAVY_DAMAGE)
    # A curve with a hump has no worst end.
    has_worst_end = levels.min() < _HEAVY_DAMAGE <= max(levels[0], levels[-1])
    pinned = ends[0] < index.centre < ends[1] and index.spread < _PINNED * np.ptp(ends)
    if heavy >= _NEARLY_ALWAYS and has_worst_end and not (fitted_to_it or pinned):
        return [f"The index is nearly always at the curve's worst end: {where}. {_SAME_UNIT}."]
    chance = states.chance(states.damage > 0)
    if levels[0] > levels[-1] == 0 and index.takes_for_celsius(ends):
        slip = "The curve may be in °C, and the index in °F"
        return [f"There is hardly ever any damage: {where}. {slip}."]
    if index.never_reaches(index.nearest(ends), chance):
        return [f"There is next to no chance of any damage: {where}. {_SAME_UNIT}."]
    return []


def _misplaced_trigger(
    contract: ContractEngine, states: RoughStates, paid: Floats
) -> Iterator[str]:
    """Levels that the index never reaches, or has always passed."""
    knots, index = contract.payouts.knots[0], _once(IndexRange, contract.risk.observed)
    level = index.nearest(knots)
    pays, rests = states.chance(paid > 0), states.chance(paid == 0)
    where = f"its nearest level is {level:.4g}, but {index}"
    # A payout may rightly be a straight line in the index, if there is always some damage.
    if rests < _NEVER and np.ptp(paid) and states.chance(states.damage > 0) > _NEARLY_ALWAYS:
        return
    start = f"The design {'hardly ever' if pays < rests else 'all but always'} pays: {where}."
    if index.takes_for_ratios(knots):
        yield f'{start} If that level is a damage ratio, the design needs on = "damage".'
    elif pays < rests and index.takes_for_celsius(knots):
        yield f"{start} The design may be in °C, and the index in °F."
    elif index.never_reaches(level, pays) or (rests < _NEVER and index.is_far(level)):
        yield f"{start} {_SAME_UNIT}."


def _oversized(contract: ContractEngine, states: RoughStates, paid: Floats) -> Iterator[str]:
    """A payout that dwarfs all that could be lost."""
    pays, exposed = paid > 0, contract.risk.exposure.mean_value
    if not (states.chance(pays) and exposed):
        return
    # The geometric mean, which the far tail of an uncapped payout hardly moves.
    usual = np.exp(np.average(np.log(paid[pays]), weights=states.mass[pays]))
    if usual > _MOST_PAID * exposed:
        yield (
            f"When the design pays, it pays about {usual:.2g}, where only about {exposed:.2g} is "
            "exposed. Check that its trigger is within reach, and that its scale is in the money "
            "of the exposure."
        )


def _wrong_way(contract: ContractEngine, states: RoughStates, paid: Floats) -> Iterator[str]:
    """A payout that falls as the loss rises. The rough states only raise the suspicion."""
    risk, payouts = contract.risk, contract.payouts
    # Under a proxy, each reading is paired with the site's damage at the same normal score.
    loss = states.damage
    if risk.proxy is not None:
        site = _once(RoughStates, risk)
        loss = np.sign(risk.proxy.rho * site.covariance(site.hazard, site.damage)) * states.hazard
    reading = states.hazard if contract.on == "index" else states.damage
    first, last = payouts.at(np.array([-np.inf, np.inf]))
    opposed = np.sign(last - first) * states.covariance(reading, loss) < 0
    if not (opposed or states.covariance(paid, loss) < 0 or risk.exposure.is_tied):
        return
    covariance, error, _ = contract.covariance
    if covariance < -error:
        yield (
            "The payout is negatively correlated with the indemnity: it tends to pay when the "
            f"buyer loses least, so it adds to the risk that it should hedge. {_WHICH_WAY}"
        )
    elif opposed and covariance <= error and risk.indemnity._engine.mean.value > 0:
        yield f"The design pays towards the readings at which the buyer loses least. {_WHICH_WAY}"
