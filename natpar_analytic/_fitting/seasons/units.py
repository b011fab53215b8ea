"""Units of readings: those that a text states, and exact conversion between them."""

import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._model.checks import refusal
from natpar_analytic._numerics.arrays import Floats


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

    @property
    def quantity(self) -> str | None:
        """What it measures, such as "temperature" or "depth", if it is a unit that is known."""
        return _SCALES[self.name].quantity if self.name in _SCALES else None

    def __str__(self) -> str:
        return self.name if self.factor == 1 else f"{float(self.factor):g} {self.name}".strip()


def parse_unit(text: object, label: str = "unit") -> Unit:
    """A unit such as "F" or "0.1 mm". One that is not known is kept as a label."""
    if not isinstance(text, str) or not text.strip():
        raise refusal(label, f'must be text such as "F", "mm" or "0.1 C", not {text!r}')
    match = re.fullmatch(rf"(?:({_FACTOR})(?![\d.,/]) ?)?(.*)", " ".join(text.split()))
    factor, name = match.groups() if match else (None, text)
    if re.match(r"[\d.,]|tenth", name, re.IGNORECASE):
        raise InputError(f'{label} may start with 0.1 or 0.01, as in "0.1 mm", but not {text!r}')
    return _unit(factor or "1", name)


def _unit(factor: str, name: str) -> Unit:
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


def convert(values: Floats, unit: Unit, to: Unit, *, differences: bool = False) -> Floats:
    """Readings in another unit, each rounded once, so that 21.92 °F is exactly −5.6 °C.

    `differences` are converted without the scales' zeros: a range of 10 °C is one of 18 °F.

    The arithmetic is in fractions, once for each different reading.
    """
    if unit == to:
        return values
    source = target = _Scale("", "")
    if unit.name != to.name:
        source, target = (_SCALES.get(u.name, _Scale(u.name, "")) for u in (unit, to))
    if source.quantity != target.quantity:
        alike = [name for name, scale in _SCALES.items() if scale.quantity == source.quantity]
        raise InputError(
            f"{unit} cannot be converted to {to}; the units that can be converted are "
            f"{', '.join(alike or _SCALES)}"
        )
    if differences:
        source, target = (scale._replace(zero=Fraction(0)) for scale in (source, target))

    def exact(value: float) -> float:
        base = (Fraction(repr(value)) * unit.factor - source.zero) * source.size
        return float((base / target.size + target.zero) / to.factor)

    distinct, positions = np.unique(values, return_inverse=True)
    return np.array([x if np.isnan(x) else exact(x) for x in distinct.tolist()])[positions]
