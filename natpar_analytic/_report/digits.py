"""Numbers as text, with no more digits than their errors support."""

import math
from decimal import ROUND_CEILING, Decimal

from natpar_analytic._run.rows import ResultRow

_TABLE_DIGITS = 6  # more would crowd the tables; the exports carry every digit
_PROSE_DIGITS = 3  # as many as a reader takes in from a sentence
_PLAIN_EXPONENTS = range(-4, 13)  # from 0.0001 to trillions, no power of ten is written


def value_text(value: float, error: float, digits: int = _TABLE_DIGITS) -> str:
    """The value, rounded so that the error is at most half a unit in the last place shown.

    >>> value_text(70.88367268, 3e-9), value_text(70.88367268, 0.02), value_text(1e-17, 2e-12)
    ('70.8837', '70.9', '0')
    """
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinite" if value > 0 else "-infinite"
    if not math.isfinite(error):
        return "unknown"
    if abs(value) <= error:
        return "0"
    exact = Decimal(repr(value))
    place = exact.adjusted() - digits + 1
    if exact.adjusted() in _PLAIN_EXPONENTS:
        place = min(place, 0)  # padding an amount with zeros would look like precision
    if error > 0:
        place = max(place, math.ceil(math.log10(2 * error)))
    rounded = exact.quantize(Decimal(1).scaleb(min(place, exact.adjusted())))
    if rounded == exact and error == 0 and place < 0:
        rounded = rounded.normalize()
    if place <= 0 and rounded.adjusted() in _PLAIN_EXPONENTS:
        return f"{rounded:,f}"
    return f"{rounded:e}".replace("e+", "e")


def error_text(value: float, error: float) -> str:
    """The error rounded up to one digit; empty beside a value that is not finite.

    >>> error_text(70.9, 2.1e-9), error_text(70.9, 0.021), error_text(0.0, 0.0)
    ('±3e-9', '±0.03', '±0')
    """
    if not (math.isfinite(value) and math.isfinite(error)):
        return ""
    if error == 0:
        return "±0"
    exact = Decimal(repr(error))
    rounded = exact.quantize(Decimal(1).scaleb(exact.adjusted()), ROUND_CEILING).normalize()
    return f"±{rounded:f}" if abs(rounded.adjusted()) < 3 else f"±{rounded:e}".replace("e+", "e")


def prose(figure: ResultRow) -> str:
    """A figure as a sentence would quote it."""
    return quoted(figure.value, figure.error)


def quoted(value: float, error: float) -> str:
    """A value as a sentence would quote it."""
    return value_text(value, error, _PROSE_DIGITS)


def typed(value: float) -> str:
    """An input as the user would write it, less the rounding of any arithmetic on it.

    >>> typed(1 - 0.8), typed(2500000.0), percent(0.995)
    ('0.2', '2,500,000', '99.5%')
    """
    return f"{value:,.12g}"


def percent(share: float) -> str:
    """An input share as a percentage."""
    return f"{typed(100 * share)}%"
