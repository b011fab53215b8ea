"""A table of a scenario file as the arguments of a class or function.

The signature is the schema: it gives the keys, their types and their defaults. A block that comes
from a data file is `cached`, so that the many scenarios of a batch read it once.
"""

import datetime
import inspect
import json
import re
import types
import typing
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, lru_cache, wraps
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import TypeAdapter, ValidationError

from natpar_analytic._errors import InputError, ScenarioKey, located
from natpar_analytic._io.text import choices, suggestion
from natpar_analytic._model.checks import LONGEST_ECHO, number
from natpar_analytic._model.quantile import Quantile, ReturnPeriod

T = TypeVar("T")

REQUIRED = inspect.Parameter.empty  # the default of a key that has none

_TYPE_WORDS = {
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "text in quotation marks",
    dict: "a table",
    datetime.date: "a date",
    Quantile: "a quantile such as { quantile = 0.95 }",
    ReturnPeriod: "a return period such as { return_period = 20 }",
}

_MOST_CACHED = 16  # blocks kept; a site uses a few, and each may hold a long record
_MOST_SIGNATURES = 64  # more than a scenario uses; some are of functions made for one table

_FILES: ContextVar[str | None] = ContextVar("files", default=None)
_KNOWN: dict[tuple[Any, ...], tuple[Any, dict[str, Any]]] = {}


class UnknownKeyError(InputError):
    """A table has a key that its block does not take."""


@dataclass(frozen=True)
class Entry:
    """A TOML table that knows where it stands, so that each error can say so.

    Reading a key records it in `resolved`, as does taking a default.
    """

    file: Path
    keys: tuple[str, ...]
    values: Mapping[str, Any]
    resolved: dict[str, Any] = field(default_factory=dict)

    def error(self, message: str, *keys: str) -> InputError:
        """An error about this table, or about one of its keys."""
        return InputError(message, place=self.places(*keys))

    def places(self, *keys: str) -> tuple[str, ...]:
        """The file and the dotted path of this table, or of one of its keys, for an error."""
        keys = (*self.keys, *keys)
        path = ".".join(k if re.fullmatch(r"[\w-]+(\[\d+\])*", k) else _echo(k) for k in keys)
        return (str(self.file), ScenarioKey(keys[-1], said=path)) if keys else (str(self.file),)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Say that a bad argument in this block came from this table."""
        try:
            yield
        except InputError:
            with located(*self.places()):  # worded only now, as a batch reads many good tables
                raise

    def forbid(self, keys: Iterable[str], cause: str) -> None:
        """Refuse the first of these keys that the table has."""
        if key := next((key for key in keys if key in self.values), None):
            raise self.error(cause, key)

    def allow(self, known: Iterable[str]) -> None:
        """Refuse any key that is neither in `known` nor read already."""
        known = list(dict.fromkeys([*self.resolved, *known]))
        for key in self.values:
            if key not in known:
                problem = f"unknown key.{choices(key, known, 'keys')}"
                raise UnknownKeyError(problem, place=self.places(key))

    def get(self, key: str, hint: Any, default: Any = REQUIRED) -> Any:
        """The value of a key, checked against a type hint."""
        if key not in self.values:
            if default is REQUIRED:
                raise self.error(f"is missing; it must be {_describe(hint)}", key)
            self.resolved[key] = default
            return default
        value = self.resolved[key] = self.values[key]
        argument = self._argument(key, value) if _holds_quantile(hint) else value
        try:
            return _adapter(hint).validate_python(argument, strict=True)
        except ValidationError:
            raise self.error(f"must be {_describe(hint)}, not {_echo(value)}", key) from None

    def child(self, key: str, *, required: bool = True) -> "Entry":
        """The table under a key. An optional one that is absent is empty."""
        values = self.get(key, dict) if required else self.get(key, dict, {})
        child = Entry(self.file, (*self.keys, key), values)
        self.resolved[key] = child.resolved
        return child

    def children(self, key: str) -> dict[str, "Entry"]:
        """The tables under a key, by the names that the user gave them."""
        group = self.child(key, required=False)
        for name in group.values:
            if not name.strip() or has_control_characters(name):
                raise group.error("a name must be one line of visible text", name)
        return {name: group.child(name) for name in group.values}

    def array(self, key: str) -> list["Entry"]:
        """The tables that are each headed [[key]]. Errors count them from 1."""
        tables = self.values.get(key, [])
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise self.error(f"must be tables that are each headed [[{key}]]", key)
        entries = [
            Entry(self.file, (*self.keys, key, str(position)), table)
            for position, table in enumerate(tables, 1)
        ]
        self.resolved[key] = [entry.resolved for entry in entries]
        return entries

    def choice(self, key: str, names: Collection[str]) -> str:
        """The value of a key that must be one of `names`."""
        known = f"The {key}s are {', '.join(names)}."
        if key not in self.values:
            raise self.error(f"is missing. {known}", key)
        name: str = self.get(key, str)
        if name not in names:
            raise self.error(f"unknown {key} {_echo(name)}.{suggestion(name, names)} {known}", key)
        return name

    def kind(self, kinds: Mapping[str, T]) -> T:
        """The member of `kinds` that the key `kind` names."""
        return kinds[self.choice("kind", kinds)]

    def block(self, kinds: Mapping[str, Callable[..., T]]) -> T:
        """Build the member of `kinds` that the key `kind` names."""
        return self.build(self.kind(kinds))

    def beside(self, name: str) -> Path:
        """A file that the scenario names. Backslashes separate folders on every system."""
        return self.file.parent / Path(name.replace("\\", "/"))

    def build(self, factory: Callable[..., T]) -> T:
        """Call a class or function with this table's unread keys as its arguments."""
        self.allow(keys_of(factory))
        return self.part(factory)

    def part(self, factory: Callable[..., T]) -> T:
        """Call a class or function with those of this table's keys that it takes."""
        parameters = keys_of(factory)
        arguments = {key: self.get(key, p.annotation, p.default) for key, p in parameters.items()}
        with self.blamed():
            return factory(**arguments)

    def _argument(self, key: str, value: object) -> object:
        """The value, with each table in it read as a quantile or a return period."""
        if isinstance(value, list):
            return [self._argument(key, item) for item in value]
        if isinstance(value, dict):
            return Entry(self.file, (*self.keys, key), value).build(_level)
        return value


def has_control_characters(text: str) -> bool:
    """Whether printing the text could move a terminal's cursor or break a line."""
    return re.search(r"[\x00-\x1f\x7f-\x9f]", text) is not None


@lru_cache(_MOST_SIGNATURES)
def keys_of(factory: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """The arguments of a class or function, which are slow to look up."""
    return inspect.signature(factory, eval_str=True).parameters


@cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    """The validator of a type hint, which is slow to build."""
    return TypeAdapter(hint)


def _level(
    quantile: float | None = None, return_period: float | None = None
) -> Quantile | ReturnPeriod:
    """The form of a table such as { quantile = 0.95 } or { return_period = 20 }."""
    if (quantile is None) == (return_period is None):
        raise InputError("give either quantile or return_period")
    if return_period is not None:
        return ReturnPeriod(number("return_period", return_period, above=1, at_most=1e12))
    return Quantile(number("quantile", quantile, above=0, below=1))


@cache
def _holds_quantile(hint: Any) -> bool:
    return hint is Quantile or any(map(_holds_quantile, typing.get_args(hint)))


def _describe(hint: Any) -> str:
    """A type hint in the words of a scenario file."""
    origin, members = typing.get_origin(hint), typing.get_args(hint)
    if origin is Literal:
        return " or ".join(map(_echo, members))
    if origin is Mapping:
        return f"a table of which each value is {_describe(members[1])}"
    if origin in (typing.Union, types.UnionType):
        return " or ".join(_describe(member) for member in members if member is not type(None))
    return f"a list of which each item is {_describe(members[0])}" if origin else _TYPE_WORDS[hint]


def _echo(value: object) -> str:
    """A bad value as a message quotes it."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= LONGEST_ECHO else f"{text[:LONGEST_ECHO]}..."


@contextmanager
def caching_files(digest: str) -> Iterator[None]:
    """Within this, the data files are known to be those with this digest."""
    token = _FILES.set(digest)
    try:
        yield
    finally:
        _FILES.reset(token)


def cached(read: Callable[[Entry], T]) -> Callable[[Entry], T]:
    """Let a reader of a block reuse its last results while `caching_files`."""

    @wraps(read)
    def reader(entry: Entry) -> T:
        if (digest := _FILES.get()) is None or "file" not in entry.values:
            return read(entry)
        try:
            changed = entry.beside(entry.values["file"]).stat().st_mtime_ns
        except (OSError, ValueError, AttributeError):
            return read(entry)  # it says what is wrong with the name
        keys = json.dumps(entry.values, sort_keys=True, default=str)
        key = read, digest, changed, entry.file, keys
        block, resolved = _KNOWN[key] = (
            _KNOWN.pop(key) if key in _KNOWN else (read(entry), entry.resolved)
        )
        if len(_KNOWN) > _MOST_CACHED:
            del _KNOWN[next(iter(_KNOWN))]
        entry.resolved.update(resolved)
        return block

    return reader
