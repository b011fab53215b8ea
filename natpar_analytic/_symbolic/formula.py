"""A formula as the user sees it, and the checks on what is asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from typing import Any

import sympy as sp
from scipy import stats

from natpar_analytic._analysis.parameters import changed, parameters_of, unknown
from natpar_analytic._analysis.recalibration import Hold, recalibrated
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.design import Binary, Continuous
from natpar_analytic._model.exposure import Gamma, Lognormal, Pareto
from natpar_analytic._model.terms import Layer
from natpar_analytic._model.vulnerability import FrostDamage
from natpar_analytic._pricing.calibration import calibrate
from natpar_analytic._symbolic import listing, printing
from natpar_analytic._symbolic.derivation import Derivation, require_formulas, risk_of, symbols_of
from natpar_analytic._symbolic.named import Expr, written_out
from natpar_analytic._symbolic.quadrature import NotConvergedError

_EXPOSURES = {"lognormal": Lognormal(100, 0.6), "gamma": Gamma(100, 0.6), "pareto": Pareto(100, 3)}
_DESIGNS = {"continuous": Continuous(0.6), "binary": Binary(0.7)}

# Each argument's bounds, and the value whose case is printed if none is given.
_ARGUMENTS: dict[str, tuple[dict[str, Any], float]] = {
    "a": ({"at_least": 0}, 1),
    "x": ({}, 10),
    "years": ({"above": 1}, 200),
    "p": ({"above": 0, "below": 1}, 0.995),
}


@dataclass(frozen=True, eq=False, repr=False)
class Formula:
    """A figure or one of its derivatives, as made by `formula`. It is derived when first used.

    Printing it shows the formula, its abbreviations and the values of its symbols.

    Attributes
    ----------
    name : str
        The name under which it was asked for.

    Examples
    --------
    >>> formula("pareto.survival", values={"a": 200}).evaluate(3)
    0.125
    """

    name: str
    _derivation: Derivation
    _symbols: Mapping[str, sp.Symbol]
    _values: Mapping[str, Expr]
    # An argument that was not given, and parameters at whose value of 0 the integrals are singular.
    _missing: str | None
    _singular: frozenset[str]
    _by: tuple[str, ...] = ()

    @property
    def symbols(self) -> dict[str, sp.Symbol]:
        """The SymPy symbol of each parameter, by the name that `diff` takes.

        Examples
        --------
        >>> formula("pareto.survival").symbols
        {'exposure.mean': Abar, 'exposure.shape': alpha, 'a': a}
        """
        return dict(self._symbols)

    @property
    def expression(self) -> Expr:
        """The formula as one SymPy expression, with every abbreviation written out.

        Examples
        --------
        >>> survival = formula("pareto.survival")
        >>> survival.expression.subs(dict(zip(survival.symbols.values(), [100, 3, 200])))
        1/8
        """
        return written_out(self._short)

    def diff(self, *parameters: str) -> "Formula":
        """The derivative by each of these parameters in turn. At a kink it is that from above.

        Parameters
        ----------
        *parameters : str
            Names from `symbols`. Repeat one for a higher derivative.

        Returns
        -------
        Formula
            The derivative.

        Raises
        ------
        InputError
            If the formula has no such parameter.

        Examples
        --------
        >>> formula("pareto.call", values={"a": 200}).diff("a").evaluate(3)
        -0.125
        """
        for name in parameters:
            if not isinstance(name, str) or name not in self._symbols:
                raise unknown(str(name), self._symbols)
        return replace(self, _by=(*self._by, *parameters))

    def evaluate(self, digits: int = 15) -> sp.Float:
        """The value, computed with mpmath at rising precision until two results agree.

        Parameters
        ----------
        digits : int, default 15
            The number of significant digits.

        Returns
        -------
        sympy.Float
            The value to that many digits.

        Raises
        ------
        InputError
            If the figure's argument was not given, or the value does not converge.
        DivergenceError
            If it rests on a moment that is infinite.

        Examples
        --------
        >>> formula("pareto.survival", values={"a": 100}).evaluate(20)
        0.29629629629629629630
        """
        digits = _whole("evaluate: digits", digits, least=1)
        if self._missing:
            raise InputError(f"{self.name} needs a value for {self._missing}")
        if singular := self._singular.intersection(self._by):
            raise InputError(
                f"{self.name}: the formula for the derivative by {min(singular)} does not hold "
                "at 0; give a small value above 0"
            )
        try:
            return sp.Float(self._derivation.value(self._by_symbols, digits), digits)
        except (NotConvergedError, ZeroDivisionError):
            raise InputError(
                f"{self._label} does not settle to {digits} digits at these values: "
                "it may be infinite or undefined there"
            ) from None

    def latex(self) -> str:
        """The formula and its abbreviations in LaTeX.

        Returns
        -------
        str
            An ``aligned`` environment, with a row for each equation.

        Examples
        --------
        >>> formula("pareto.survival").latex().endswith("end{aligned}")
        True
        """
        by = "".join(rf"\partial_{{{sp.latex(symbol)}}} " for symbol in self._by_symbols)
        name = self.name.replace("_", r"\_")
        return printing.latex(rf"{by}\mathrm{{{name}}}", self._short)

    def __str__(self) -> str:
        title, place = listing.ENTRIES[self.name]
        head = f"{self.name}: {title}" + (place and f" (the paper's {place})")
        body = printing.text(self._label, self._short)
        used = {name: s for name, s in self._symbols.items() if self._short.has(s)}
        legend = [
            f"  {symbol} = {float(self._values[name]):.10g}" + f"  ({name})" * (name != symbol.name)
            for name, symbol in used.items()
        ]
        notes = ["A subscript in braces is a partial derivative."] * ("_{" in body)
        if self.name not in listing.FUNCTIONALS:
            notes.append("The limits of the integrals are in the order they have at these values.")
        return "\n".join([head, "", body, *["at"] * bool(legend), *legend, *notes])

    def __repr__(self) -> str:
        return f"<Formula {self._label}>"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    @property
    def _label(self) -> str:
        return self.name + (f"_{{{','.join(map(str, self._by_symbols))}}}" if self._by else "")

    @property
    def _by_symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(self._symbols[name] for name in self._by)

    @property
    def _short(self) -> Expr:
        return self._derivation.expression(self._by_symbols)


def formula(
    name: str,
    subject: Risk | Contract | None = None,
    values: Mapping[str, Any] | None = None,
    *,
    hold: Hold = "design",
) -> Formula:
    """The closed form of a figure, to print, differentiate or evaluate to any precision.

    Parameters
    ----------
    name : str
        One of `names`, such as ``"lognormal.call"`` or ``"shortfall.return_level"``.
    subject : Risk or Contract, optional
        The default is the paper's region R1, with a neutral ``Continuous(0.6)``, or ``Binary(0.7)``
        for a name that starts with ``binary``.
    values : mapping, optional
        The figure's argument (``a``, ``order``, ``x``, ``years`` or ``p``), and any parameters to
        change, named as by `sensitivities`. A float counts as the decimal that it prints as; for
        more digits give a ``Fraction`` or ``Decimal``.
    hold : {"design", "neutral"}, default "design"
        With "neutral", the scale is not a parameter but solves E[P] = E[Y].

    Returns
    -------
    Formula
        The formula, at the subject's values.

    Raises
    ------
    InputError
        If the name or a parameter is unknown, or the subject has a block with no formulas.

    Examples
    --------
    >>> call = formula("lognormal.call", values={"a": 82})
    >>> call.diff("a").evaluate(20) == -formula("lognormal.survival", values={"a": 82}).evaluate(20)
    True
    """
    if not isinstance(name, str) or name not in listing.ENTRIES:
        close = ", ".join(get_close_matches(str(name), listing.ENTRIES, 4, 0.0))
        raise InputError(f"there is no formula {name!r}; the nearest are {close}")
    checks.choice("formula: hold", hold, "design", "neutral")
    checks.instance("formula: values", values, Mapping | None, "a dict of numbers by name")
    kind, _, rest = name.partition(".")
    figure = rest if kind in _EXPOSURES or kind in _DESIGNS else name
    subject, given = _subject(name, kind, subject), dict(values or {})
    order = 0
    if figure == "partial_moment":
        order = _whole("order", given.pop("order", 1), least=0)

    _, of_measure = listing.MEASURES.get(figure.partition(".")[2], ("", None))
    argument = "a" if kind in _EXPOSURES else of_measure
    paths = {key: each.path for key, each in parameters_of(subject).items()}
    free = [key for key in paths if kind not in _EXPOSURES or key.startswith("exposure")]
    free = [key for key in free if hold == "design" or key != "design.scale"]
    free += [argument] if argument else []
    for key, value in given.items():
        if key not in free:
            raise unknown(str(key), free)
        checks.number(key, value, **_ARGUMENTS.get(key, ({}, 0))[0])
    if changes := {paths[key]: float(value) for key, value in given.items() if key in paths}:
        subject = changed(subject, changes)
    require_formulas(risk_of(subject))
    symbols = symbols_of(subject)
    subject = recalibrated(subject, hold)

    numbers = {key: each.value for key, each in parameters_of(subject).items()}
    numbers |= {argument: _ARGUMENTS[argument][1]} if argument else {}
    exact = {key: sp.Rational(str(value)) for key, value in (numbers | given).items()}
    by_symbol = {symbols[key]: value for key, value in exact.items()}
    return Formula(
        name,
        Derivation(figure, subject, by_symbol, neutral=hold == "neutral", order=order),
        {key: symbols[key] for key in free},
        exact,
        None if argument in given else argument,
        _singular(subject, exact),
    )


def _subject(name: str, kind: str, subject: Any) -> Any:
    """The subject that was given, if it suits the name, or else the paper's."""
    if subject is None:
        return _region(kind) if kind in _EXPOSURES else _contract(kind == "binary")
    needed = Risk | Contract if kind in (*_EXPOSURES, "indemnity") else Contract
    allowed = "a Contract" if needed is Contract else "a Risk or a Contract"
    checks.instance(f"formula: the subject of {name}", subject, needed, allowed)
    if kind in _DESIGNS:
        block = type(_DESIGNS[kind])
        checks.instance(f"formula: the design of {name}", subject.design, block, block.__name__)
    if kind in _EXPOSURES:
        family, exposure = type(_EXPOSURES[kind]), risk_of(subject).exposure
        checks.instance(f"formula: the exposure of {name}", exposure, family, family.__name__)
        return replace(_region(kind), exposure=exposure)
    require_formulas(risk_of(subject))
    return subject


@cache
def _region(family: str) -> Risk:
    frost = FrostDamage(below_total="none")
    return Risk(stats.norm(25.5, 2.6), frost, _EXPOSURES[family], Layer(82))


@cache
def _contract(binary: bool) -> Contract:
    return calibrate(_region("lognormal"), _DESIGNS["binary" if binary else "continuous"])


def _singular(subject: Risk | Contract, values: Mapping[str, Expr]) -> frozenset[str]:
    """Amounts that are divided by the damage, and levels of it, if they are 0.

    Part of a derivative by these lies at a damage of exactly 0, where no integral sees it.
    """
    names = ["terms.attachment"] + ["x"] * (values["terms.attachment"] == 0)
    if isinstance(subject, Contract) and subject.design.on == "damage":
        names += [f"design.{name}" for name in subject.design.knot_levels()]
    return frozenset(name for name in names if values.get(name) == 0)


def _whole(label: str, value: Any, *, least: int) -> int:
    number = checks.number(label, value, at_least=least)
    if not number.is_integer():
        raise InputError(f"{label} must be a whole number, not {value}")
    return int(number)
