"""What the simulator asks of each kind of block."""

from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Hazard(Protocol):
    def index(self, scores: Floats) -> Floats:
        """The index at these standard normal scores; it rises with them."""


class GivenIndex(Protocol):
    """A damage curve or an exposure. Either may be random, and either may depend on the index."""

    def draw(self, rng: Generator, index: Floats) -> Floats:
        """Its value in a season with each index."""


class Design(Protocol):
    @property
    def on(self) -> str:
        """The field of the seasons that it reads."""

    def pay(self, reading: Floats) -> Floats:
        """The payout at each reading."""
