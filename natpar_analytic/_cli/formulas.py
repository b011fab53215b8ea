"""`natpar formulas`."""

from contextlib import suppress
from decimal import Decimal, InvalidOperation

import typer

from natpar_analytic._cli.options import argument, option, switch
from natpar_analytic._errors import InputError
from natpar_analytic._symbolic import listing

_OTHERS = """
Also LAW.MEASURE, covariance and scale, alone or after "continuous." or "binary.":
  LAW      indemnity, payout, basis, shortfall, overpayment
  MEASURE  mean, var, sf, stop_loss, return_level, tvar"""

_NO_CLOSED_FORM = ("multi_trigger", "payout_grid", "seasons", "buyer", "welfare_gain")


def formulas(
    names: list[str] | None = argument("The formulas to print.", "NAME"),
    by: list[str] | None = option(
        "PARAMETER",
        "Differentiate by this, such as exposure.cv. Repeat it for a higher derivative.",
    ),
    latex: bool = switch("--latex", "Print LaTeX instead of text."),
    at: list[str] | None = option(
        "NAME=VALUE", "Set an argument or a parameter, such as x=25. The rest are the paper's R1."
    ),
    neutral: bool = switch("--neutral", "Let the scale follow the mean indemnity."),
    digits: int | None = typer.Option(
        None, min=1, metavar="N", help="Also print the value, to this many digits."
    ),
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

    for name in names or ():
        if (kind := name.partition(".")[0]) in _NO_CLOSED_FORM:
            raise InputError(
                f"there is no closed form for {kind}: the formulas are those of one index, with a "
                "continuous or a binary design. For its numbers, run natpar report or natpar "
                "sensitivities on a scenario"
            )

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
    """The name and the exact value that one `--at` gives."""
    name, _, value = text.partition("=")
    with suppress(InvalidOperation):
        if (number := Decimal(value)).is_finite():
            return name.strip(), number
    raise InputError(f"--at must be a name and a finite number, as in x=25, not {text!r}")
