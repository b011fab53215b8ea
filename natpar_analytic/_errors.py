"""The ways in which a calculation can fail, and the parts of a message that are kept as data.

One fault is told in several languages. Python and scenario files say ``periods = 300``, where
`natpar verify` says ``--periods 300``. So a message marks each option that it names:

>>> error = InputError("there are too few years; give " + Option("periods", 300), place="t.csv")
>>> str(error)
't.csv: there are too few years; give periods = 300'
>>> reworded(error.message, lambda option: f"--{option.name} {option.value}")
't.csv: there are too few years; give --periods 300'

Notes and warnings mark theirs in the same way. Nothing else in a message is ever interpreted.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self


class Message(str):
    """Text that remembers its `parts`, of which some are an `Option`.

    Joining with ``+`` keeps the parts. An f-string, like any other operation, gives plain text.
    """

    parts: tuple[str, ...]

    def __new__(cls, *texts: str) -> Self:
        message = super().__new__(cls, "".join(texts))
        message.parts = tuple(part for text in texts for part in parts_of(text))
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)


class Option(Message):
    """An argument that a message names, with the `value` that it advises or quotes, if any.

    As text it is ``name`` or ``name = value``, unless it is `said` in some other way.
    """

    name: str
    value: Any

    def __new__(cls, name: str, value: Any = None, *, said: str | None = None) -> Self:
        usual = name if value is None else f"{name} = {as_toml(value)}"
        option = str.__new__(cls, usual if said is None else said)
        option.name, option.value = name, value
        return option


class ScenarioKey(Option):
    """The key of a scenario file at which a fault lies. As text it is the whole dotted path."""


def parts_of(text: str) -> tuple[str, ...]:
    """The pieces of any text, each of which is an `Option` or else plain."""
    return text.parts if type(text) is Message else (text,)


def reworded(text: str, word: Callable[[Option], str]) -> str:
    """Plain text, in which each option is as `word` says it."""
    return "".join(word(part) if isinstance(part, Option) else part for part in parts_of(text))


def as_toml(value: object) -> str:
    """A value as a message shows it, which is as a scenario file would have it."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {as_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, str):
        return f'"{value}"'
    return f"{value:.15g}" if isinstance(value, float) else str(value).lower()


class InputError(ValueError):
    """An argument or a file is not valid. The message names it, its value and what is allowed.

    Attributes
    ----------
    places : tuple of str
        Where the fault lies, from the outside in: a file, a key in it, a class or a function.
        The message starts with them. It is empty if the message alone tells the place.
    problem : str
        The rest of the message.
    field : str or None
        The argument or the key that is at fault, if it is a single one.
    options : list
        Each argument that the problem names, with its ``name`` and any advised ``value``.

    Examples
    --------
    >>> from natpar_analytic import Fixed
    >>> try:
    ...     Fixed("much")
    ... except InputError as error:
    ...     print(error.places, error.field)
    ('Fixed',) value
    """

    def __init__(self, *args: object, place: str | tuple[str, ...] = ()) -> None:
        self.places = tuple(filter(None, [place] if isinstance(place, str) else place))
        first = args[0] if len(args) == 1 else None
        self.problem = first if isinstance(first, str) else str(ValueError(*args))
        marked = self.places or isinstance(self.problem, Message)
        super().__init__(*([reworded(self.message, str)] if marked else args))

    def __str__(self) -> str:
        return self.message if self.options or self.places else super().__str__()

    @property
    def message(self) -> Message:
        """The whole text, with its options as data."""
        return Message(*(place + ": " for place in self.places), self.problem)

    @property
    def field(self) -> str | None:
        """The option with which the problem starts, or else the innermost key among the places."""
        named = (parts_of(self.problem)[0], *reversed(self.places))
        return next((each.name for each in named if isinstance(each, Option)), None)

    @property
    def options(self) -> list[Option]:
        """The options that the problem names."""
        return [part for part in parts_of(self.problem) if isinstance(part, Option)]

    def within(self, *places: str) -> "InputError":
        """The same error, said to lie within these places.

        Parameters
        ----------
        *places : str
            From the outside in.

        Returns
        -------
        InputError

        Examples
        --------
        >>> print(InputError("rate is wrong", place="EventTable").within("e.csv"))
        e.csv: EventTable: rate is wrong
        """
        return InputError(self.problem, place=(*places, *self.places))

    def without(self, place: str) -> "InputError":
        """The same error without its outermost place, if that is the one given.

        Parameters
        ----------
        place : str
            The place to leave out.

        Returns
        -------
        InputError

        Examples
        --------
        >>> print(InputError("rate is wrong", place="EventTable").without("EventTable"))
        rate is wrong
        """
        return InputError(self.problem, place=self.places[self.places[:1] == (place,) :])


class InfeasibleError(ValueError):
    """No design meets the budget or the constraints. The message gives what is attainable.

    Examples
    --------
    It is a `ValueError`, but no `InputError`, since each argument is valid by itself.

    >>> issubclass(InfeasibleError, ValueError), issubclass(InfeasibleError, InputError)
    (True, False)
    """


class DivergenceError(ArithmeticError):
    """The quantity to match or minimise is infinite. The message gives the cause and a remedy.

    An example is a squared basis on an exposure that has no finite variance.

    Examples
    --------
    >>> issubclass(DivergenceError, ArithmeticError)
    True
    """


class AccuracyWarning(UserWarning):
    """A figure did not reach its tolerance. The message gives the error that it did reach.

    Examples
    --------
    To stop at any such figure, turn the warning into an error:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", AccuracyWarning)
    """


class DataWarning(UserWarning):
    """Part of a record was set aside or is suspect, or a model can hardly be what was meant.

    Examples
    --------
    >>> import warnings
    >>> from natpar_analytic import read_weather
    >>> days = {"date": ["2020-01-01", "2020-01-01", "2020-01-02"], "rain": [3.5, 3.5, 0.0]}
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", DataWarning)
    ...     rain = read_weather(days, "rain")
    >>> print(caught[0].message)
    Dates repeated with no other reading: 2020-01-01. Each counts once.
    """


# The errors that come of what was asked, and not of a fault in the package.
REFUSALS = (InputError, InfeasibleError, DivergenceError)


@contextmanager
def located(*places: str, instead_of: str = "", keep: Collection[str] = ()) -> Iterator[None]:
    """Say of any `InputError` in this block that it lies within these places.

    `instead_of` is a class or a function that starts the message, and that the user did not call.
    Its arguments are not the user's either, so they lose their marks, but for those in `keep`.
    """
    try:
        yield
    except InputError as error:
        parts = parts_of(error.without(instead_of).message)
        kept = (p if isinstance(p, Option) and p.name in keep else str(p) for p in parts)
        inner = InputError(Message(*kept)) if instead_of else error
        raise inner.within(*places) from None
