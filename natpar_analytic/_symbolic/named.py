"""Expressions that go by a name, so that a formula stays short when it is differentiated."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import sympy as sp

Expr = Any


@dataclass(frozen=True, eq=False)
class Definition:
    """A name for ``body``. Calling it with values for its ``variables`` gives an expression.

    Its partial derivatives are further definitions, made when they are first needed.
    """

    text: str
    latex: str
    body: Expr
    variables: tuple[sp.Symbol, ...] = ()
    # The symbols by which the original definition was differentiated to give this one.
    by: tuple[sp.Symbol, ...] = ()
    # Whether the first variable cannot be negative, and stands for a limit when it is 0.
    one_sided: bool = False
    # The derivative by the first variable, where the definition gives a shorter one than the body.
    slope: Callable[[], Expr] | None = None
    # mpmath's own function of the variables, where the body is an integral that it knows.
    special: Callable[..., Any] | None = None
    # If given, the name stands for the value of this symbol at which the body is 0.
    root: sp.Symbol | None = None
    # Arguments at which the value is known, and a definition that this one undoes.
    known: dict[Expr, Expr] = field(default_factory=dict)
    undoes: list["Definition"] = field(default_factory=list)

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """The variables, then the parameters, which are arguments too but are not printed."""
        rest = self.body.free_symbols - {*self.variables, self.root}
        return (*self.variables, *sorted(rest, key=str))

    def __call__(self, *values: Expr) -> Expr:
        return self._function(*values, *self.symbols[len(values) :])

    @cached_property
    def partial(self) -> Callable[[sp.Symbol], Expr]:
        """Gives the derivative by one of the `symbols`, in terms of them. Each is made once."""
        return cache(self._derive)

    @cached_property
    def _function(self) -> Any:
        return type(self.text, (Named,), {"definition": self})

    def _derive(self, symbol: sp.Symbol) -> Expr:
        """A partial derivative, under a name of its own. That of a root is implicit."""
        if self.root is not None:
            implicit = -self.body.diff(symbol) / self.body.diff(self.root)
            return implicit.xreplace({self.root: self()})
        if self.slope and symbol == self.variables[0]:
            return self.slope()
        body = self.body.diff(symbol)
        if body.is_Atom:
            return body
        if self.special and not isinstance(body, sp.Integral):
            return body
        slope = self.slope and (lambda: self.partial(self.variables[0]).diff(symbol))
        return replace(self, body=body, by=(*self.by, symbol), slope=slope, known={}, undoes=[])()


class Named(sp.Function):  # type: ignore[misc]
    """A `Definition` at some arguments."""

    definition: Definition

    @classmethod
    def eval(cls, first: Expr, *_: Expr) -> Expr:
        if isinstance(first, Named) and first.definition in cls.definition.undoes:
            return first.args[0]
        return cls.definition.known.get(first)

    def fdiff(self, argindex: int = 1) -> Expr:
        return self.filled(self.definition.partial(self.definition.symbols[argindex - 1]))

    def filled(self, expression: Expr) -> Expr:
        """An expression in the definition's symbols, with these arguments in their place."""
        pairs = zip(self.definition.symbols, self.args, strict=True)
        return expression.xreplace({symbol: value for symbol, value in pairs if symbol != value})

    def _sympystr(self, printer: Any) -> str:
        own = self.definition
        by = "_{" + ",".join(map(printer.doprint, own.by)) + "}" if own.by else ""
        return own.text + by + (f"({self._shown(printer)})" if own.variables else "")

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        own = self.definition
        by = "".join(rf"\partial_{{{printer.doprint(symbol)}}} " for symbol in own.by)
        shown = rf"\left({self._shown(printer)}\right)" if own.variables else ""
        whole = by + own.latex + shown
        return whole if exp is None else rf"\left({whole}\right)^{{{exp}}}"

    def _shown(self, printer: Any) -> str:
        return ", ".join(map(printer.doprint, self.args[: len(self.definition.variables)]))


def definitions(expression: Expr) -> list[Definition]:
    """Every definition that an expression rests on, the nearest first."""
    found: list[Definition] = []
    bodies = [expression]
    for body in bodies:
        for part in sp.preorder_traversal(body):
            if isinstance(part, Named) and part.definition not in found:
                found.append(part.definition)
                bodies.append(part.definition.body)
    return found


def written_out(expression: Expr) -> Expr:
    """The expression with each name replaced by its body. A root becomes a plain function."""

    def body(named: Named) -> Expr:
        if named.definition.root is not None:
            return sp.Function(named.definition.text)(*named.args)
        return named.filled(written_out(named.definition.body))

    return expression.replace(lambda part: isinstance(part, Named), body)
