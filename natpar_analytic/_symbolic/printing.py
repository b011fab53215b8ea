"""A formula and the definitions that it rests on, as text or LaTeX."""

from collections.abc import Iterator

import sympy as sp

from natpar_analytic._symbolic.named import Expr, Named, definitions

# A sum that is longer than this gets a line for each term.
_WIDTH = 88


def equations(expression: Expr) -> Iterator[tuple[Expr, Expr, bool]]:
    """The left and right side of each equation, and whether the left is a root of the right.

    The first is the formula itself, which has no left side.
    """
    while isinstance(expression, Named) and expression.definition.root is None:
        expression = expression.filled(expression.definition.body)
    yield None, expression, False
    shown = set()
    for definition in definitions(expression):
        if (name := str(definition())) not in shown:
            shown.add(name)
            yield definition(), definition.body, definition.root is not None


def text(label: str, expression: Expr) -> str:
    """The equations as plain text, with ``label`` on the left of the first."""
    lines = []
    for left, right, root in equations(expression):
        start = f"{label} = " if left is None else f"  {left} = "
        if root:
            lines.append(f"{start}the x at which {right} = 0")
        elif len(whole := f"{start}{right}") <= _WIDTH or not right.is_Add:
            lines.append(whole)
        else:
            first, *rest = map(str, right.as_ordered_terms())
            lines += [start + first, *(f"      {_signed(term)}" for term in rest)]
        if left is None and expression.has(Named):
            lines.append("where")
    return "\n".join(lines).removesuffix("\nwhere")


def latex(label: str, expression: Expr) -> str:
    """The equations as a LaTeX ``aligned`` environment, with ``label`` on the left of the first."""
    rows = []
    for left, right, root in equations(expression):
        start = label if left is None else sp.latex(left)
        if root:
            rows.append(rf"{start} &= \text{{the }} x \text{{ at which }} {sp.latex(right)} = 0")
        elif len(str(right)) <= _WIDTH:
            rows.append(f"{start} &= {sp.latex(right)}")
        else:
            first, *rest = map(sp.latex, right.as_ordered_terms())
            rows += [f"{start} &= {first}", *(rf"&\quad {_signed(term)}" for term in rest)]
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def _signed(term: str) -> str:
    return f"- {term[1:].lstrip()}" if term.startswith("-") else f"+ {term}"
