"""Units of readings: those that a file states, and exact conversion between them."""

import html
import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from natpar_analytic._errors import InputError
from natpar_analytic._io.table import Table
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
    "m/s": _Scale("speed", "m/s|ms-1"),
    "km/h": _Scale("speed", "km/h|kph|kmh", Fraction(1000, 3600)),
    "mph": _Scale("speed", "mph|mi/h", Fraction("0.44704")),
    "knots": _Scale("speed", "knots?|kn|kts?", Fraction(1852, 3600)),
}
# What stands before C or F: a word, or the degree sign as any code page may have spelt it.
_TRIMMINGS = re.compile(r"^(deg(rees?)?|[^\x00-\x7f]+|\?)|/d(ay)?$|[ _.]")
_FACTOR = r"0[.,]0{0,5}1|1"
_SCALED = re.compile(r"(ten|hundred)ths|(?<![a-z])[x×*/] ?100?\b", re.IGNORECASE)
_STATEMENT = re.compile(rf"(?:\bin |[(\[](?!in ))(?:({_FACTOR}) ?)?([^\d\s.,()\[\];][^()\[\];,]*)")


class Unit(NamedTuple):
    """A unit, and how many of it a written 1 stands for: a tenth, in "0.1 mm"."""

    name: str
    factor: Fraction = Fraction(1)

    def __str__(self) -> str:
        return self.name if self.factor == 1 else f"{float(self.factor):g} {self.name}".strip()


def parse_unit(text: object, label: str = "unit") -> Unit:
    """A unit such as "F" or "0.1 mm". One that is not known is kept as a label."""
    if not isinstance(text, str) or not text.strip():
        raise InputError(f'{label} must be text such as "F", "mm" or "0.1 C", not {text!r}')
    match = re.fullmatch(rf"(?:({_FACTOR})(?![\d.,/]) ?)?(.*)", " ".join(text.split()))
    factor, name = match.groups() if match else (None, text)
    if re.match(r"[\d.,]|tenth", name, re.IGNORECASE):
        raise InputError(f'{label} may start with 0.1 or 0.01, as in "0.1 mm", but not {text!r}')
    return _unit(factor or "1", name)


def _unit(factor: str, name: str) -> Unit:
    plain = _TRIMMINGS.sub("", name.casefold().replace("℃", "c").replace("℉", "f"))
    known = (key for key, scale in _SCALES.items() if re.fullmatch(scale.spellings, plain))
    return Unit(next(known, name), Fraction(factor.replace(",", ".")))


def stated_unit(table: Table, column: str) -> Unit | None:
    """The unit in brackets in the column's name, or in a line about it above the header."""
    lead = rf"[\W\d]*{re.escape(column.strip())}[ \t:=]"
    # A spreadsheet that saves these lines pads them, and may split them at their own marks.
    lines = [html.unescape(line).rstrip(' \t,;|"') for line in table.above]
    about = [line for line in lines if re.match(lead, line, re.IGNORECASE)]
    for text in (column.strip(), *about):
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


def convert(values: Floats, unit: Unit, to: Unit) -> Floats:
    """Readings in another unit, each rounded once, so that 21.92 °F is exactly −5.6 °C."""
    if unit == to:
        return values
    source = target = _Scale("", "")
    if unit.name != to.name:
        source, target = (_SCALES.get(u.name, _Scale(u.name, "")) for u in (unit, to))
    if source.quantity != target.quantity:
        raise InputError(
            f"{unit} cannot be converted to {to}; the units that can be converted are "
            f"{', '.join(_SCALES)}"
        )

    def exact(value: float) -> float:
        base = (Fraction(repr(value)) * unit.factor - source.zero) * source.size
        return float((base / target.size + target.zero) / to.factor)

    distinct, positions = np.unique(values, return_inverse=True)
    return np.array([x if np.isnan(x) else exact(x) for x in distinct.tolist()])[positions]
