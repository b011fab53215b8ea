"""The library's messages name its arguments. On the command line they must name the flags.

A message marks each argument as an `Option`, and each command words those in its own way.
"""

import shlex
from collections.abc import Collection

from natpar_analytic._errors import Option, ScenarioKey, as_toml, parts_of, reworded

# The arguments that have a flag of their own in `natpar verify` or `natpar batch`.
_TABLE_FLAGS = (
    *("periods", "samples", "summary", "columns", "rounding", "decimal", "sheet", "encoding"),
    *("restart", "risk", "workers", "scheduler"),
)
# The keys of a fitted hazard that have one in `natpar fit`. It takes the others with --key.
_FIT_FLAGS = (
    *("column", "minima", "target_year", "threshold", "record_years"),
    *("statistic", "season", "below", "above", "days", "complete"),
)


def with_flags(message: str) -> str:
    """A message or a note as `natpar verify` and `natpar batch` say it.

    One about a key of the scenario stays as it is, since no flag can change that key.

    >>> with_flags('"as periods" is over ' + Option("periods", 1000))
    '"as periods" is over --periods 1000'
    """
    if any(isinstance(part, ScenarioKey) for part in parts_of(message)):
        return message
    return reworded(message, _table_flag)


def _table_flag(option: Option) -> str:
    """What a user of `natpar verify` or `natpar batch` types for an option."""
    if option.name not in _TABLE_FLAGS:
        return option
    flag, value = "--column" if option.name == "columns" else f"--{option.name}", option.value
    if value is None or value is True:
        return flag if option else f" with {flag}"  # the sentence has described it in words
    if isinstance(value, dict):
        value = ",".join(f"{role}={name}" for role, name in value.items())
    # A bare decimal mark would be lost among the sentence's own.
    return f"{flag} {repr(value) if value in ('.', ',') else shlex.quote(str(value))}"


def with_fit_flags(message: str, keys: Collection[str]) -> str:
    """A message about these keys of a fitted hazard, as `natpar fit` says it.

    >>> with_fit_flags(Option("days") + " needs " + Option("unit", "0.1 C"), ["days", "unit"])
    "--days needs --key 'unit=0.1 C'"
    """
    return reworded(message, lambda option: fit_flag(option) if option.name in keys else option)


def fit_flag(option: Option) -> str:
    """What a user of `natpar fit` types for a key, or for a key and its value."""
    name, value = option.name, option.value
    own = f"--{name.replace('_', '-')}" if name in _FIT_FLAGS else None
    if value is None:
        return own or f"--key {name}"
    text = value if isinstance(value, str) else as_toml(value)
    return f"{own} {shlex.quote(text)}" if own else f"--key {shlex.quote(f'{name}={text}')}"
