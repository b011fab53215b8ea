"""`natpar formulas`."""

from decimal import Decimal, InvalidOperation
from typing import Annotated

import typer

from natpar_analytic._errors import InputError
from natpar_analytic._symbolic import listing

_OTHERS = """
Also LAW.MEASURE, covariance and scale, alone or after "continuous." or "binary.":
  LAW      indemnity, payout, basis, shortfall, overpayment
  MEASURE  mean, var, sf, stop_loss, return_level, tvar"""


def formulas(
    names: Annotated[
        list[str] | None, typer.Argument(help="The formulas to print.", metavar="NAME")
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PARAMETER",
            help="Differentiate by this, such as exposure.cv. Repeat it for a higher derivative.",
        ),
    ] = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX instead of text.")] = False,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="Set an argument or a parameter, such as x=25. The rest are the paper's R1.",
        ),
    ] = None,
    neutral: Annotated[
        bool, typer.Option("--neutral", help="Let the scale follow the mean indemnity.")
    ] = False,
    digits: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Also print the value, to this many digits."),
    ] = None,
) -> None:
    """List the closed forms, or print them and their derivatives."""
    if not names and (by or at or neutral or digits):
        raise InputError("name a formula; `natpar formulas` lists them")
    if not names and not latex:
        for name, (title, place) in (listing.FUNCTIONALS | listing.PAPER).items():
            print(f"{name:<27}{title:<32}{place}".rstrip())
        print(_OTHERS)
        return
    from natpar_analytic.symbolic import formula

    values, blocks = dict(map(_setting, at or [])), []
    lognormal = [name for name in listing.FUNCTIONALS if name.startswith("lognormal")]
    for name in names or [*lognormal, *listing.PAPER]:
        found = formula(name, values=values, hold="neutral" if neutral else "design")
        found = found.diff(*by or [])
        title, place = listing.ENTRIES[name]
        block = f"% {name}: {place or title}\n\\[\n{found.latex()}\n\\]" if latex else str(found)
        if digits:
            block += f"\n{'% ' * latex}Value: {found.evaluate(digits)}"
        blocks.append(block)
    print("\n\n".join(blocks))


def _setting(text: str) -> tuple[str, Decimal]:
    name, _, value = text.partition("=")
    try:
        number = Decimal(value)
        if number.is_finite():
            return name.strip(), number
    except InvalidOperation:
        pass
    raise InputError(f"--at must be a name and a finite number, as in x=25, not {text!r}")
