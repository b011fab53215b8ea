"""How deep and how large a scenario may be, so that a runaway file gets a clear refusal."""

import sys
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from natpar_analytic._errors import InputError
from natpar_analytic._io.scenario.entry import Entry

# A scenario needs about six levels, and Python's stack gives out at a few hundred.
_DEEPEST = 50
_TOO_DEEP = f"tables and lists are nested more than {_DEEPEST} deep, which is the limit"
_TOO_LONG = "must be a number no further from 0 than 1.8e308, which is the limit"

# Each of these is far beyond any real portfolio, and is many hours of work or more. A star stands
# for any key, and the count is that of the table or list that the keys lead to.
_MOST = {
    "risks": (100_000, "risks"),
    "designs": (10_000, "designs"),
    "designs.*.*": (100_000, "knots"),
    "risks.*.vulnerability.*": (1_000_000, "knots"),
    "risks.*.vulnerability.points.*": (1_000_000, "knots"),
    "constraints": (10_000, "constraints"),
    "trade_off.*": (10_000, "sweep points"),
    "portfolio.sweep.*": (10_000, "sweep points"),
    "stress.scenarios": (100_000, "stress cases"),
    "stress.years": (100_000, "stress cases"),
}


@contextmanager
def parsing(source: object) -> Iterator[None]:
    """Name the limit where the TOML parser gives out on text that is valid."""
    try:
        yield
    except (InputError, tomllib.TOMLDecodeError):
        raise
    except RecursionError:
        raise InputError(f"{source}: {_TOO_DEEP}") from None
    except ValueError:  # Python reads no whole number of over 4,300 digits
        raise InputError(f"{source}: a value is too long; it {_TOO_LONG}") from None


def parse_toml(text: str, source: object) -> dict[str, Any]:
    """The keys of some TOML, which are safe to walk through and to compute with."""
    with parsing(source):
        values = tomllib.loads(text)

    def check(value: Any, keys: tuple[str, ...], depth: int) -> None:
        if isinstance(value, int) and abs(value) > sys.float_info.max:
            raise InputError(f"{source}: {'.'.join(keys)}: {_TOO_LONG}")
        if isinstance(value, dict | list) and depth > _DEEPEST:
            raise InputError(f"{source}: {_TOO_DEEP}")
        for key, item in value.items() if isinstance(value, dict) else ():
            check(item, (*keys, key), depth + 1)
        for item in value if isinstance(value, list) else ():
            check(item, keys, depth + 1)

    check(values, (), 0)
    return values


def require_counts(top: Entry, values: Mapping[str, Any]) -> None:
    """Refuse a scenario that has too many of anything."""
    for pattern, (most, things) in _MOST.items():
        for keys, found in _matches(values, pattern.split(".")):
            if isinstance(found, dict | list) and len(found) > most:
                message = f"there are {len(found):,} {things}, and the limit is {most:,}"
                raise top.error(message, *keys)


def _matches(value: Any, pattern: list[str], *keys: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    if not pattern:
        yield keys, value
    elif isinstance(value, Mapping):
        for key in value if pattern[0] == "*" else value.keys() & pattern[:1]:
            yield from _matches(value[key], pattern[1:], *keys, key)
