"""Tables of the kinds of block, by the names that scenario files give them.

Each base class has one beside it: `DESIGNS`, `EXPOSURES`, `VULNERABILITIES`, `PENALTIES` and
`FAMILIES`. A class that is registered there can be written as ``kind = "its name"``.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

Base = TypeVar("Base")
Class = TypeVar("Class", bound=type[Any])


class Kinds(dict[str, type[Base]]):
    """The subclasses of one base class by name, in the order in which messages list them."""

    def register(self, name: str) -> Callable[[Class], Class]:
        """A class decorator that enters the class under this name.

        A name that is taken, or a class that lacks an abstract member, is a `TypeError` at once.
        """

        def enter(kind: Class) -> Class:
            if name in self:
                raise TypeError(f"the kind {name!r} is {self[name].__name__} already")
            if inspect.isabstract(kind):
                missing = ", ".join(sorted(kind.__abstractmethods__))
                raise TypeError(f"{kind.__name__} must define {missing}")
            self[name] = kind
            return kind

        return enter
