"""Subjects, and the one protocol through which they are analysed.

A subject is a model that can be stressed, differentiated or verified: a risk, a contract, a
portfolio or a compound year. Those analyses never ask which kind they have. They ask
`structure_of` for the subject's `Structure`, which says what it is made of, how to make it again
with a part changed, and where its distributions are.

To add a kind, derive it from `Subject`, and let ``_structure`` give a `Structure`. The defaults
suit a dataclass that holds other subjects, alone or in a dict. Override only what differs.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from functools import cached_property, singledispatch
from typing import Any, Generic, TypeVar

from natpar_analytic._engine.basis_measures import BasisMeasures
from natpar_analytic._numerics.estimate import Result

# The views of a year: its total, and its largest single amount.
AGGREGATE, OCCURRENCE = "aggregate", "occurrence"

# The fields and keys that lead to a part, such as ("contracts", "north", "risk").
PartPath = tuple[Any, ...]

S = TypeVar("S")
T = TypeVar("T")


class Subject:
    """A model that `sensitivities`, `stress` and `verify` accept."""

    @cached_property
    def _structure(self) -> "Structure[Any]":
        return Structure(self)


class Structure(Generic[S]):
    """What the analyses need to know of one ``subject``.

    Its *parts* are the arguments that hold parameters. Its *members* are those of its parts that
    are subjects themselves: a contract's risk, or a portfolio's contracts.
    """

    def __init__(self, subject: S) -> None:
        self.subject = subject
        self._derived: dict[object, Any] = {}

    def parts(self) -> dict[str, Any]:
        """The parts by name. Every float within them is a parameter."""
        block: Any = self.subject
        names = [each.name for each in fields(block) if each.init] if is_dataclass(block) else []
        return {name: getattr(block, name) for name in names if name != "rtol"}

    def replaced(self, **parts: Any) -> Any:
        """A new subject with these parts in place of its own."""
        block: Any = self.subject
        return replace(block, **parts)

    def members(self) -> Iterator[tuple[PartPath, Subject]]:
        """Each member with its path, which is a field, or a field and a key of its dict."""
        for name, part in self.parts().items():
            if isinstance(part, Subject):
                yield (name,), part
            elif isinstance(part, Mapping):
                yield from (((name, k), v) for k, v in part.items() if isinstance(v, Subject))

    def find(self, kind: type[T], path: PartPath = ()) -> Iterator[tuple[PartPath, T]]:
        """The subjects of one kind at any depth, such as all the risks, each with its path."""
        if isinstance(self.subject, kind):
            yield path, self.subject
        else:
            for step, member in self.members():
                yield from structure_of(member).find(kind, path + step)

    def unsettable(self) -> dict[PartPath, str]:
        """The parameters that a stress may not set, each with the reason."""
        return {
            step + path: reason
            for step, member in self.members()
            for path, reason in structure_of(member).unsettable().items()
        }

    def solved(self) -> Any:
        """The subject with anything chosen that is still open, as in a pricing problem."""
        return self.subject

    @property
    def reported(self) -> Any:
        """The subject whose figures stand for this one's. For a price it is the contract."""
        return self.subject

    def views(self) -> dict[str, Any]:
        """By view, the object that has the distributions ``indemnity``, ``payout`` and so on.

        With one amount in a year there is only the aggregate view, which is the subject itself.
        """
        return {AGGREGATE: self.subject}

    @property
    def has_payout(self) -> bool:
        """Whether it has a distribution of the payout, even one that is always zero."""
        return isinstance(self.views()[AGGREGATE], BasisMeasures)

    @property
    def has_design(self) -> bool:
        """Whether the user gave it a design."""
        return self.has_payout

    @property
    def is_yearly(self) -> bool:
        """Whether its distributions are those of a year, and not of one event."""
        return all(structure_of(member).is_yearly for _, member in self.members())

    @property
    def most_amounts(self) -> float:
        """How many amounts, each perhaps rounded in a file, can make up a year's total."""
        return sum(structure_of(member).most_amounts for _, member in self.members()) or 1

    def chance_of_both(self) -> Result | None:
        """P(Y > 0 and P > 0) in a year, or None if that is not computed for this kind."""
        return None

    def derived(self, make: Callable[[S], T]) -> T:
        """``make(subject)``, which is computed once and kept for as long as the subject is."""
        if make not in self._derived:
            self._derived[make] = make(self.subject)
        made: T = self._derived[make]
        return made


@singledispatch
def structure_of(block: object) -> Structure[Any]:
    """The structure of a subject, or of any dataclass within one.

    A class that is not a `Subject`, such as a price, may register a structure of its own here.
    """
    # This function is the one way in to `_structure`, which is hidden from users alone.
    return block._structure if isinstance(block, Subject) else Structure(block)  # noqa: SLF001
