"""The open parameters of a combined design, as the coordinates of a search."""

import math
from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from natpar_analytic._contracts.readings import as_only_index
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._model.design import Design
from natpar_analytic._model.payout import SLOPE
from natpar_analytic._numerics.arrays import Floats, Indices, clip
from natpar_analytic._pricing.design_family import DesignFamily
from natpar_analytic._pricing.knot_levels import KnotLevels

# A knot's share is mapped through about so many quantiles of its reading.
_LEVELS = 24

# An open scale runs from nothing to this multiple of its usual size.
_LARGEST_SCALE = 1e4

# Two open knots are kept this far apart, as a share of their usual range.
_KNOT_GAP = 1e-9


class Coordinates:
    """A design on a risk, with its parameters as a vector.

    Each open parameter has a *share* from 0 to 1, on which it is spread evenly over the values that
    are worth trying. Methods take ``vectors`` of shape (designs, parameters).

    Attributes
    ----------
    names, given : list of str, and array of shape (parameters,)
        The parameters, and their values. An open one is nan.
    open : array of int
        The positions of the open ones.
    low, high : arrays of shape (parameters,)
        The range of each open one.
    scales : list of int
        The open scales that are not within another. The mean payout rises with a factor on them.
    steps : dict of int to array
        For each open knot on a discrete reading, values beside each of the readings.
    """

    def __init__(self, risk: Risk, design: Design) -> None:
        self.risk, self.design, parameters = risk, design, design.parameters()
        self.names = list(parameters)
        self.given = np.array([math.nan if v is None else v for v in parameters.values()])
        self.open = np.flatnonzero(np.isnan(self.given))
        self._values = {int(i): np.array([0.0, 1.0]) for i in self.open}  # as for a fraction
        self.low, self.high = (np.nan_to_num(self.given, nan=end) for end in (0.0, 1.0))
        self._runs: list[tuple[list[int], int, float]] = []
        self._stepped: list[tuple[int, KnotLevels]] = []
        self.steps: dict[int, Floats] = {}
        prefixes = [n.removesuffix("scale") for n in design.open if n.endswith("scale")]
        outermost = [p for p in prefixes if not any(p != q and p.startswith(q) for q in prefixes)]
        self.scales = [self.names.index(f"{prefix}scale") for prefix in outermost]

        knots, gains = iter(design.knot_levels()), {}
        for prefix, part in design.simple_parts().items():
            own = [self.names.index(next(knots)) for _ in part.knot_levels()]
            gains[prefix] = self._add_knots(DesignFamily(*as_only_index(risk, part)), own)
        shares = np.linspace(0, 1, _LEVELS)[:-1]
        sizes = np.append((shares / (1 - shares)) ** 1.5, _LARGEST_SCALE)
        for prefix in prefixes:
            usual = self._usual_scale(prefix, gains)
            self._values[self.names.index(f"{prefix}scale")] = usual * sizes
            self.high[self.names.index(f"{prefix}scale")] = math.inf

    def vectors(self, shares: Floats) -> Floats:
        """The designs at these shares, of shape (designs, open parameters)."""
        vectors = np.tile(self.given, (len(shares), 1))
        for share, (i, values) in zip(shares.T, self._values.items(), strict=True):
            vectors[:, i] = np.interp(share, np.linspace(0, 1, len(values)), values)
        for run, direction, _ in self._runs:
            vectors[:, run] = direction * np.sort(direction * vectors[:, run], axis=1)
        return self.tidy(vectors)

    def shares(self, vector: Floats) -> Floats:
        """The inverse of `vectors`, for one design."""
        each = self._values.items()
        return np.array([np.interp(vector[i], v, np.linspace(0, 1, len(v))) for i, v in each])

    def lengths(self, vector: Floats) -> Floats:
        """For each open parameter, a change that matters to the design."""
        around = np.clip(self.shares(vector), 0.15, 0.85) + np.array([[-0.05], [0.05]])
        each = zip(around.T, self._values.values(), strict=True)
        lengths = np.array([np.ptp(np.interp(s, np.linspace(0, 1, len(v)), v)) for s, v in each])
        return np.maximum(lengths, np.isinf(self.high[self.open]) * vector[self.open] / 5) + 1e-300

    def tidy(self, vectors: Floats) -> Floats:
        """Within their ranges, and with open knots in order."""
        vectors = clip(vectors, self.low, self.high)
        for run, direction, gap in self._runs:
            signed, steps = direction * vectors[:, run], gap * np.arange(len(run))
            last = max(direction * self.low[run[0]], direction * self.high[run[0]]) - steps[-1]
            signed = np.minimum(np.maximum.accumulate(signed - steps, axis=1), last)
            vectors[:, run] = direction * (signed + steps)
        return vectors

    @property
    def parts(self) -> list[Indices]:
        """The open parameters of each leg, or of a design with no legs, each alone."""
        owners = [self.names[i].rpartition(".")[0] or self.names[i] for i in self.open]
        return [self.open[np.array(owners) == owner] for owner in dict.fromkeys(owners)]

    @property
    def stepped(self) -> list[int]:
        """The open knots between whose steps nothing changes."""
        return [position for position, _ in self._stepped]

    def orders(self) -> Iterator[tuple[int, int, int]]:
        """Each two neighbouring open knots, and whether the second is above (1) or below (−1)."""
        for run, direction, _ in self._runs:
            yield from ((a, b, direction) for a, b in pairwise(run))

    def settled(self, vector: Floats) -> Floats:
        """The same payout, with each trigger on a discrete reading in the middle of its step."""
        settled = vector.copy()
        for i, levels in self._stepped:
            settled[i] = levels.snap(vector[i, None])[0]
        return self.tidy(settled[None])[0]

    def design_at(self, vector: Floats) -> Design:
        """The design with these parameters."""
        return self.design.with_parameters({self.names[i]: float(vector[i]) for i in self.open})

    def _add_knots(self, family: DesignFamily, positions: list[int]) -> float:
        """Note the values of a part's open knots. It returns its usual payout at a scale of 1."""
        levels = KnotLevels(family)
        grid = levels.grid(_LEVELS)
        is_bounded = levels.stepped or family.design.on == "damage" or len(grid) < 8
        near = grid[[0, -1] if is_bounded else [2, -3]]
        usual = float(np.subtract(*np.quantile(grid, [0.75, 0.25]))) or 1.0
        for is_open, group in groupby(enumerate(positions), lambda k: k[1] in self._values):
            knots = dict(group)
            for knot, position in knots.items() if is_open else ():
                low, high = np.clip(levels.bounds, *family.room(knot))
                inside = grid[(grid > low) & (grid < high)]
                ends = np.linspace(low, high, 7 if len(inside) < 7 else 2)
                values = np.union1d(inside, ends)
                self.low[position], self.high[position] = low, high
                # Far outside the readings, a slope can be had at any scale, and a search is lost.
                is_near = (values >= near[0]) & (values <= near[1])
                is_near |= family.design.scale is not None or np.count_nonzero(is_near) < 4
                self._values[position] = values[is_near]
                if levels.discrete:
                    x = family.readings
                    between = np.concatenate([[low, high], (x[:-1] + x[1:]) / 2])
                    self.steps[position] = np.union1d(between, [] if levels.stepped else x)
                self._stepped += [(position, levels)] * levels.stepped
            if is_open and len(knots) > 1:
                gap = _KNOT_GAP * (usual + np.abs(np.median(grid)))
                self._runs.append((list(knots.values()), family.direction, gap))
        return usual / 2 if family.lines[SLOPE, -1] else 1.0

    def _usual_scale(self, prefix: str, gains: dict[str, float]) -> float:
        """The size of an open scale at which the whole design pays about the usual indemnity.

        Within another open scale, only its size beside its neighbours matters.
        """
        given = zip(self.names, self.given.tolist(), strict=True)
        scales = {name.removesuffix("scale"): x for name, x in given if name.endswith("scale")}
        outer = [x for p, x in scales.items() if prefix.startswith(p) and p != prefix and x]
        known = {p: x * gains[p] for p, x in scales.items() if p in gains and x > 0}
        within = [x for p, x in known.items() if p.startswith(prefix)]
        gain = max(within, default=gains.get(prefix, 1.0))
        if np.isnan(outer).any():
            return max(known.values(), default=1.0) / gain
        return _usual_indemnity(self.risk) / (math.prod(outer) * gain)


def _usual_indemnity(risk: Risk) -> float:
    """The mean indemnity of the seasons that have any."""
    owed = risk.indemnity._engine
    chance = float(owed.distribution.probability(np.zeros(1), 1e-3).value[0])
    return owed.mean.value / chance if chance else risk.exposure.mean_value
