"""Blocks and results as a notebook shows them: as one would type them, and short enough to read.

It is plain text, so a name needs no escaping, and it computes no figure.
"""

import inspect
import itertools
import textwrap
from collections.abc import Mapping
from dataclasses import fields
from numbers import Real
from typing import Any

from scipy import stats

from natpar_analytic._model.distributions import describe
from natpar_analytic._model.scipy_adapter import is_family

_WIDTH = 88
_INDENT = "    "
_LONGEST, _SAMPLE = 12, 3  # a longer collection is summed up, or cut to its first few entries


class Printed:
    """A dataclass that a notebook shows by its arguments."""

    def __init_subclass__(cls) -> None:
        # IPython prefers a class's own `__repr__` to a `_repr_pretty_` that it inherits.
        super().__init_subclass__()
        cls._repr_pretty_ = show  # type: ignore[attr-defined]

    def _arguments(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.init}  # type: ignore[arg-type]


def show(value: Any, printer: Any, _cycle: bool = False) -> None:
    """Write to IPython's printer. Only the outermost block shows the defaults that it took."""
    for number, line in enumerate(_text(value, _WIDTH, defaults=True).split("\n")):
        if number:
            printer.break_()
        printer.text(line)


def _text(value: Any, room: int, lead: str = "", *, defaults: bool = False) -> str:
    """On one line if it fits the room, and otherwise with a line for each part."""
    if isinstance(value, Printed) or hasattr(value, "_asdict"):
        opening, closing = f"{type(value).__name__}(", ")"
        parts = [(f"{name}=", each) for name, each in _given(value, defaults).items()]
    elif isinstance(value, Mapping):
        opening, closing = "{", "}"
        parts = [(f"{key!r}: ", each) for key, each in value.items()]
    elif isinstance(value, tuple | list):
        if len(value) > _LONGEST and all(isinstance(each, Real) for each in value):
            return f"{lead}<{len(value):,} numbers from {min(value):.6g} to {max(value):.6g}>"
        opening, closing = "[", "]"
        parts = list(zip(itertools.repeat(""), value))
    else:
        text = _plain(value)
        is_table = hasattr(value, "columns")  # whose heading must stay over its rows
        return f"{lead}\n{textwrap.indent(text, _INDENT)}" if is_table else lead + text

    shown = parts[:_SAMPLE] if len(parts) > _LONGEST else parts
    texts = [_text(each, room - len(_INDENT), name) for name, each in shown]
    texts += [f"<{len(parts) - len(shown):,} more>"] * (len(shown) < len(parts))
    line = f"{lead}{opening}{', '.join(texts)}{closing}"
    if "\n" not in line and len(line) < room:
        return line
    body = textwrap.indent("".join(f"{text},\n" for text in texts), _INDENT)
    return f"{lead}{opening}\n{body}{closing}"


def _given(block: Any, defaults: bool) -> dict[str, Any]:
    """The arguments to show: none that is None, nor without ``defaults`` any at its default."""
    # `_arguments` is this module's hook, which public classes hide from their users.
    arguments = block._arguments() if isinstance(block, Printed) else block._asdict()  # noqa: SLF001
    usual = {name: each.default for name, each in inspect.signature(type(block)).parameters.items()}

    def is_usual(name: str, value: Any) -> bool:
        return type(value) is type(usual.get(name)) and value == usual[name]

    return {
        name: value
        for name, value in arguments.items()
        if value is not None
        and not name.startswith("_")
        and (defaults or not is_usual(name, value))
    }


def _plain(value: Any) -> str:
    """Anything that has no parts, without the address that Python would give for some."""
    family = getattr(value, "dist", value)
    if isinstance(family, stats.rv_histogram):
        return "<rv_histogram from {:.6g} to {:.6g}>".format(*value.support())
    if isinstance(family, stats.rv_discrete) and hasattr(family, "xk"):
        return f"<rv_discrete of {len(family.xk):,} values>"
    if is_family(family):
        return family.name if family is value else describe(value)
    if callable(value) and hasattr(value, "__name__"):
        return value.__name__
    return repr(value) if isinstance(value, str) else str(value)
