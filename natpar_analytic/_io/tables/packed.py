"""A long sequence in a small share of the memory that a list of it would take."""

import pickle
import zlib
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Generic, TypeVar

_Item = TypeVar("_Item")

_QUICKEST = 1  # of zlib's levels


class Packed(Generic[_Item]):
    """Items that are compressed in groups of `together`, and unpacked anew by each pass.

    >>> squares = Packed((n * n for n in range(5)), together=2)
    >>> len(squares), list(squares)
    (5, [0, 1, 4, 9, 16])
    """

    def __init__(self, items: Iterable[_Item], together: int = 1000) -> None:
        self._groups: list[bytes] = []
        self._count, rest = 0, iter(items)
        while group := list(islice(rest, together)):
            self._groups.append(zlib.compress(pickle.dumps(group), _QUICKEST))
            self._count += len(group)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[_Item]:
        for group in self._groups:
            yield from pickle.loads(zlib.decompress(group))
