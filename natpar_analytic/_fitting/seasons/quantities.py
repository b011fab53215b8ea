"""What a daily record measures: its unit, and the numbers that cannot be readings in that unit.

Units are read from text, and converted exactly. Every daily record passes through `screen`, whether
it comes as a file, a DataFrame or a Series, to set aside codes, fill values and impossible weather.
"""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._errors import InputError
from natpar_analytic._fitting.seasons.daily import MOST_CODES, is_amount
from natpar_analytic._fitting.seasons.window import Days
from natpar_analytic._model.checks import number, refusal
from natpar_analytic._model.codes import is_code, is_fill, sort_codes
from natpar_analytic._numerics.arrays import Floats, as_written
from natpar_analytic._words import listed

# Words that a name may hold, as patterns.
_DIFFERENCE = (
    r"(?<!valid )(t|tas|temp)?(range|anom\w*|diff|difference)|v?dtr|etr|amplitude|departure|delta"
    r"|change|deviation|std|spread|bias|depression|deficit|[hcg]dd|deg(ree)? days?"
)
_NOT_WEATHER = r"level|line|stage|tide|surge|balance|net|minus|spe?i|score|evap\w*|e[tv]\w?\d*"
_RUNNING = r"cum\w*|accum\w*|running|ytd|to date|season\w*|annual|temp\w* sum|heat sum"
_SIGNED = r"[uv](as|wnd|wind|\d+m?)?|(east|north)ward|zonal|meridional|component|net|flux|tendency"
_RAIN = r"rain\w*|pr[eé]c(ip\w*|tot\w*)?|prcp|pr|ppt|rr|tp|neerslag|niederschlag\w*|pluie|lluvia"
_SNOW = r"snow\w*|snwd|sndp|neige"
_HARSHER = r"soil|skin|surface|ground|road|globe|panel|chill|heat|humidex|ts|lst|s[nx]\d\d"
_OF_100 = r"humid\w*|rh\w*|hu|hurs|cloud\w*|sun\w*|psun|ac[ms][ch]"

_NEAR_ZERO = -0.005  # packing a model's output leaves zeros this far below zero, in mm or in m/s


class _Scale(NamedTuple):
    """A reading x is (x − zero) · size in the first unit of its quantity."""

    quantity: str
    spellings: str
    size: Fraction = Fraction(1)
    zero: Fraction = Fraction(0)


_SCALES = {
    "°C": _Scale("temperature", "c|celsius|centigrade"),
    "°F": _Scale("temperature", "f|fahrenheit", Fraction(5, 9), Fraction(32)),
    "K": _Scale("temperature", "k|kelvin", zero=Fraction("273.15")),
    "mm": _Scale("depth", "mm|millimet(er|re)s?"),
    "cm": _Scale("depth", "cm|centimet(er|re)s?", Fraction(10)),
    "m": _Scale("depth", "m|met(er|re)s?", Fraction(1000)),
    "in": _Scale("depth", "in|inch(es)?", Fraction("25.4")),
    "ft": _Scale("depth", "ft|feet", Fraction("304.8")),
    "km": _Scale("depth", "km|kilomet(er|re)s?", Fraction(1_000_000)),
    "miles": _Scale("depth", "miles?", Fraction(1_609_344)),
    "m/s": _Scale("speed", "m/s|ms-1"),
    "km/h": _Scale("speed", "km/hr?|kph|kmh", Fraction(1000, 3600)),
    "mph": _Scale("speed", "mph|mi/h|mp/h", Fraction("0.44704")),
    "knots": _Scale("speed", "knots?|kn|kts?", Fraction(1852, 3600)),
    "hPa": _Scale("pressure", "hpa|mb|mbar|millibars?"),
    "kPa": _Scale("pressure", "kpa", Fraction(10)),
    "Pa": _Scale("pressure", "pa", Fraction(1, 100)),
    "hours": _Scale("duration", "h|hrs?|hours?|uur"),
    "minutes": _Scale("duration", "minutes?", Fraction(1, 60)),
    "days": _Scale("duration", "days", Fraction(24)),
    "%": _Scale("share", "%|percents?|procenten"),
    "oktas": _Scale("cloud", "o[ck]tas?|octants|achtsten"),
    "degrees": _Scale("angle", "°|deg(rees?)?"),
    "W/m²": _Scale("flux", "w/m2|wm-2"),
    "MJ/m²": _Scale("energy", "mj/m2"),
    "J/cm²": _Scale("energy", "j/cm2", Fraction(1, 100)),
    "kWh/m²": _Scale("energy", "kw-?hr?/m2", Fraction("3.6")),
    "g/kg": _Scale("moisture", "g/kg"),
}
# What stands before C or F: a word, or the degree sign as any code page may have spelt it.
_TRIMMINGS = re.compile(r"^(deg(rees?)?|[^\x00-\x7f]+|\?)(?!(rees?|e|s)?$)|/d(ay)?$|[ _.^]")
_SIGNS = str.maketrans("℃℉²", "cf2")
_FACTOR = r"0[.,]0{0,5}1|1"
_SCALED = re.compile(r"(ten|hundred)ths|(?<![a-z])[x×*/] ?100?\b", re.IGNORECASE)
_STATEMENT = re.compile(rf"(?:\bin |[(\[](?!in ))(?:({_FACTOR}) ?)?([^\d\s.,()\[\];][^()\[\];,]*)")


class Unit(NamedTuple):
    """A unit, and how many of it a written 1 stands for: a tenth, in "0.1 mm"."""

    name: str
    factor: Fraction = Fraction(1)

    @staticmethod
    def parse(text: object, label: str = "unit") -> "Unit":
        """A unit such as "F" or "0.1 mm". One that is not known is kept as a label."""
        if not isinstance(text, str) or not text.strip():
            raise refusal(label, f'must be text such as "F", "mm" or "0.1 C", not {text!r}')
        match = re.fullmatch(rf"(?:({_FACTOR})(?![\d.,/]) ?)?(.*)", " ".join(text.split()))
        factor, name = match.groups() if match else (None, text)
        if re.match(r"[\d.,]|tenth", name, re.IGNORECASE):
            raise InputError(
                f'{label} may start with 0.1 or 0.01, as in "0.1 mm", but not {text!r}'
            )
        return _unit(factor or "1", name)

    @property
    def quantity(self) -> str | None:
        """What it measures, such as "temperature" or "depth", if it is a unit that is known."""
        return _SCALES[self.name].quantity if self.name in _SCALES else None

    def __str__(self) -> str:
        return self.name if self.factor == 1 else f"{float(self.factor):g} {self.name}".strip()

    def convert(self, values: Floats, to: "Unit", *, differences: bool = False) -> Floats:
        """Readings in another unit, each rounded once, so that 21.92 °F is exactly −5.6 °C.

        `differences` are converted without the scales' zeros: a range of 10 °C is one of 18 °F.

        The arithmetic is in fractions, once for each different reading.
        """
        if self == to:
            return values
        source = target = _Scale("", "")
        if self.name != to.name:
            source, target = (_SCALES.get(u.name, _Scale(u.name, "")) for u in (self, to))
        if source.quantity != target.quantity:
            alike = [name for name, scale in _SCALES.items() if scale.quantity == source.quantity]
            raise InputError(
                f"{self} cannot be converted to {to}; the units that can be converted are "
                f"{', '.join(alike or _SCALES)}"
            )
        if differences:
            source, target = (scale._replace(zero=Fraction(0)) for scale in (source, target))

        def exact(value: float) -> float:
            base = (Fraction(repr(value)) * self.factor - source.zero) * source.size
            return float((base / target.size + target.zero) / to.factor)

        distinct, positions = np.unique(values, return_inverse=True)
        return np.array([x if np.isnan(x) else exact(x) for x in distinct.tolist()])[positions]


def _unit(factor: str, name: str) -> Unit:
    """The unit of this spelling, or one that keeps it as a label."""
    plain = _TRIMMINGS.sub("", name.casefold().translate(_SIGNS))
    known = (key for key, scale in _SCALES.items() if re.fullmatch(scale.spellings, plain))
    return Unit(next(known, name), Fraction(factor.replace(",", ".")))


def unit_in(text: str) -> Unit | None:
    """The unit that a name or a description gives in brackets, or after the word "in"."""
    for factor, rest in reversed(_STATEMENT.findall(text)):
        if unit := _stated(factor or "1", rest.split()):
            # In "rain x10 (mm)" the brackets tell only half.
            return None if unit.factor == 1 and _SCALED.search(text) else unit
    return None


def _stated(factor: str, words: list[str]) -> Unit | None:
    """The unit that these words name, if they do. Brackets hold many other things."""
    whole, first = (_unit(factor, " ".join(words[:count])) for count in (2, 1))
    unit = whole if whole.name in _SCALES else first
    if unit.factor != 1:
        # After a fraction any word is a unit, but "(0.1 m)" is the depth of a sensor.
        return None if unit.name in ("m", "ft") else unit
    return whole if whole.name in _SCALES else None


class _Limits(NamedTuple):
    """The range of a day's reading, for names that hold one of the `words`."""

    words: str
    unit: str
    low: float
    high: float


# The first that fits is used. Each leaves a margin beyond the world's record, which is given.
_LIMITS = (
    _Limits(_HARSHER, "°C", -125, 100),  # the ground reaches −98 and about 80
    _Limits("", "°C", -95, 70),  # the air, −89.2 and 56.7
    _Limits(_RAIN, "mm", _NEAR_ZERO, 2500),  # 1,825 in a day
    _Limits(_SNOW, "mm", _NEAR_ZERO, 20_000),  # 11,820 on the ground
    _Limits("", "m/s", _NEAR_ZERO, 150),  # a gust of 113
    _Limits(r"sea level|m?slp|aslp|pp", "hPa", 800, 1150),  # 870 and 1,084
    _Limits("", "hPa", _NEAR_ZERO, 1150),
    _Limits(_OF_100, "%", _NEAR_ZERO, 100.5),  # what rounds to 100
    _Limits("", "oktas", 0, 8),  # 9 is the code for a sky that cannot be seen
    _Limits(r"sun\w*|tsun|ss|duration", "hours", 0, 24),
    _Limits(r"dir\w*|dd|wd\w*", "degrees", 0, 360),
    _Limits("", "W/m²", _NEAR_ZERO, 2000),  # the sun gives 1,361 above the air
    _Limits("", "MJ/m²", _NEAR_ZERO, 120),  # that, for 24 hours
)
# With more distinct negative readings than codes would explain, and in this share, the quantity
# has a sign, as the eastward wind has.
_SIGNED_SHARE = 0.1
# A fill value may have been scaled to thousandths, as in -32.768.
_FINEST_SCALE = 1000
_BEYOND_WEATHER = 999  # in whole units or in tenths, only a pressure gets this far from 0


class Quantity(NamedTuple):
    """What a record holds, as far as its name or description and its unit tell."""

    name: str
    unit: Unit | None

    def has(self, words: str) -> bool:
        """Whether the name holds one of these words, however it joins them."""
        spaced = re.sub(r"[\W_]+|(?<=[a-z]{2})(?=[A-Z])", " ", self.name).casefold()
        return not words or re.search(rf"\b({words})\b", spaced) is not None

    @property
    def is_difference(self) -> bool:
        """Whether it is a range, an anomaly or the like, which has no fixed zero."""
        return self.has(_DIFFERENCE)


UNKNOWN = Quantity("", None)


def series_quantity(name: object, label: str | None) -> Quantity:
    """What a Series holds, by its unit, or else by a unit in its name."""
    name = name if isinstance(name, str) else ""
    with suppress(InputError):  # a label need not be a unit
        return Quantity(name, Unit.parse(label))
    return Quantity(name, unit_in(name))


class Screened(NamedTuple):
    """Readings with NaN for each number that is not one.

    `codes` are the runs of nines that were among those. `ambiguous` ones are still in place.
    """

    values: Floats
    codes: list[float]
    ambiguous: list[float]
    alerts: list[str]


def screen(
    dates: Days, values: Floats, quantity: Quantity, accept: Sequence[float], *, coded: bool = False
) -> Screened:
    """Set aside the numbers that cannot be readings, except those that `accept` lists.

    A record is `coded` if its file states the code for a missing reading.
    """
    accepted = np.isin(values, [number("accept", value) for value in accept])
    sure, ambiguous = sort_codes(values)
    codes = [code for code in sure if is_code(code) and code not in accept]
    if coded or (quantity.unit and quantity.unit.factor != 1):
        # Here a run of nines is a code only if no weather could reach it. 999.9 hPa is common.
        pressure = coded and quantity.unit and quantity.unit.quantity == "pressure"
        reach = 1000 / quantity.unit.factor if quantity.unit and pressure else _BEYOND_WEATHER
        codes, ambiguous = [code for code in codes if not -_BEYOND_WEATHER < code <= reach], []
    values = np.where(np.isin(values, codes), np.nan, values)

    filled = _fill_values(values) & ~accepted
    beyond, alerts = _beyond_limits(np.where(filled | accepted, np.nan, values), quantity)
    if (false := filled | beyond).any():
        found = (f"{x:.10g} on {day}" for day, x in zip(dates[false], values[false], strict=True))
        alerts.append(
            f"Fill values and impossible readings are counted as missing: {listed(found)}. If one "
            "is real, list it under accept."
        )
    values = np.where(false, np.nan, values)
    ambiguous = [code for code in ambiguous if code in values and code not in accept]
    return Screened(values, codes, ambiguous, alerts)


def lookalikes(dates: Days, values: Floats) -> list[float]:
    """Those of a record's real readings that would be taken for codes or fill values."""
    screened = screen(dates, values, UNKNOWN, ())
    aside = values[np.isnan(screened.values) & ~np.isnan(values)]
    return sorted({*aside.tolist(), *screened.ambiguous})


def _fill_values(values: Floats) -> NDArray[np.bool_]:
    """Where a record has the fill value of a binary format, far from its readings."""
    distinct, positions = np.unique(values, return_inverse=True)
    with np.errstate(over="ignore"):
        single = distinct.astype(np.float32)
    # In single precision, -3276.8 is -3276.800048828125.
    widened = (single == distinct) & (distinct % 1 != 0)
    distinct = np.where(widened, as_written(single), distinct)
    found = np.zeros(len(distinct), bool)
    for scale in 1, _FINEST_SCALE:
        scaled = np.where(found, np.nan, distinct * scale)
        found |= np.isin(scaled, list(filter(is_fill, sort_codes(scaled)[0])))
    # A grid's cell in the sea holds nothing but the fill value.
    if len(present := distinct[~np.isnan(distinct)]) == 1 and is_fill(present[0]):
        found = distinct == present[0]
    return found[positions]


def _beyond_limits(values: Floats, quantity: Quantity) -> tuple[NDArray[np.bool_], list[str]]:
    """Where the readings are outside what their quantity can be, and any alert on their sign."""
    present = values[~np.isnan(values)]
    low, high = _limits(present, quantity) if len(present) else (-math.inf, math.inf)
    alerts, negative = [], present[present < low]
    unsigned = low <= 0 and not (quantity.unit and quantity.unit.quantity == "temperature")
    never = quantity.has(f"{_RAIN}|{_SNOW}|{_OF_100}|speed|gusts?")
    many = len(np.unique(negative)) > MOST_CODES and len(negative) > _SIGNED_SHARE * len(present)
    if unsigned and (many or (quantity.has(_SIGNED) and not never)):
        low = -high
        if never:
            alerts.append(
                f"{len(negative):,} of the {len(present):,} readings are negative, so they are "
                "taken as departures from some level, and kept."
            )
    beyond = (values < low) | (values > high)
    if len(np.unique(values[beyond])) > MOST_CODES and 2 * beyond.sum() > len(present):
        raise InputError(
            f"{beyond.sum():,} of the {len(present):,} readings, such as {values[beyond][0]:g}, "
            f"are impossible in {quantity.unit}; give the unit in which they are written, or if "
            'they are differences put "anomaly" or "range" in their name'
        )
    return beyond, alerts


def _limits(present: Floats, quantity: Quantity) -> tuple[float, float]:
    """The lowest and highest possible readings, as they would be written."""
    unit = quantity.unit
    kind = unit.quantity if unit else None
    if quantity.is_difference or (kind in (None, "depth") and quantity.has(_NOT_WEATHER)):
        return -math.inf, math.inf
    for limits in _LIMITS if unit else ():
        if unit and Unit(limits.unit).quantity == kind and quantity.has(limits.words):
            low, high = Unit(limits.unit).convert(np.array([limits.low, limits.high], float), unit)
            return low, math.inf if quantity.has(_RUNNING) else high
    if kind is None and quantity.has(f"{_RAIN}|{_SNOW}") and not quantity.has(r"temp\w*"):
        return _NEAR_ZERO, math.inf
    if unit and unit.name in ("mm", "in") and is_amount(present):
        return _limits(present, quantity._replace(name=f"rain {quantity.name}"))
    return -math.inf, math.inf
