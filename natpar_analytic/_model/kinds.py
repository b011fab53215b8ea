"""Tables of the kinds of block, by the names that scenario files give them.

Each base class has one beside it: `DESIGNS`, `EXPOSURES`, `VULNERABILITIES`, `PENALTIES` and
`FAMILIES`. A class that is registered there can be written as ``kind = "its name"``.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

Entry = TypeVar("Entry")
Class = TypeVar("Class", bound=type[Any])


class Kinds(dict[str, Entry]):
    """The subclasses of one base class by name, in the order in which messages list them.

    ``entry`` makes the table's entry from a class. By default that is the class itself.
    """

    def __init__(self, entry: Callable[[Any], Entry] = lambda kind: kind) -> None:
        self._entry = entry

    def register(self, name: str) -> Callable[[Class], Class]:
        """A class decorator that enters the class under this name.

        A name that is taken, or a class that lacks an abstract member, is a `TypeError` at once.
        """

        def enter(kind: Class) -> Class:
            if name in self:
                taken = getattr(self[name], "__name__", type(self[name]).__name__)
                raise TypeError(f"the kind {name!r} is {taken} already")
            if inspect.isabstract(kind):
                missing = ", ".join(sorted(kind.__abstractmethods__))
                raise TypeError(f"{kind.__name__} must define {missing}")
            self[name] = self._entry(kind)
            return kind

        return enter
