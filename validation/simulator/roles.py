"""What the simulator asks of each kind of block."""

from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Hazard(Protocol):
    def index(self, scores: Floats) -> Floats:
        """The index at these standard normal scores; it rises with them."""


class Vulnerability(Protocol):
    def draw(self, rng: Generator, index: Floats) -> Floats:
        """The damage ratio in a season with each index."""

    def curve(self, index: Floats) -> Floats:
        """The curve alone, with no gate and no scatter."""


class Exposure(Protocol):
    def draw(self, rng: Generator, scores: Floats) -> Floats:
        """Its value in a season whose hazard has each normal score."""


class Design(Protocol):
    @property
    def on(self) -> str:
        """What it reads: the index or the damage."""

    def pay(self, reading: Floats) -> Floats:
        """The payout at each reading."""
