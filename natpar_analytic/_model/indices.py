"""Named indices, and the Gaussian copula that ties them to a site and to each other."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any, cast

import numpy as np
from scipy import stats

from natpar_analytic._errors import InputError
from natpar_analytic._model import checks
from natpar_analytic._model.hazard import ContinuousHazard
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._numerics.arrays import Floats, clip

Correlations = Mapping[tuple[str, str], float]

# A variance or an eigenvalue this small is a rounded zero.
_ROUNDED_ZERO = 1e-13


def require_names(label: str, names: Iterable[object]) -> None:
    """Refuse names that a design's ``on`` could not tell from its other readings, or none."""
    names = list(names)
    if not names:
        raise checks.refusal(label, "must have at least one index")
    for name in names:
        if not (isinstance(name, str) and name) or name in ("index", "damage"):
            problem = f"must be named by text other than 'index' and 'damage', not {name!r}"
            raise checks.refusal(label, problem)
        if names.count(name) > 1:
            raise checks.refusal(label, f"has the name {name!r} more than once")


def name_read(on: str, names: Sequence[str], owner: str) -> str | None:
    """The index that a design's ``on`` stands for, or None on a risk that has no ``names``.

    If there is only one, "index" and "damage" read it too.
    """
    if on in names:
        return on
    if on in ("index", "damage") and len(names) < 2:
        return names[0] if names else None
    choices = " or ".join(map(repr, names or ("damage", "index")))
    why = "the risk has named indices" if names else "the risk has no named index"
    raise checks.refusal(f"{owner}: on", f"must be {choices}, not {on!r}: {why}")


class NamedIndices:
    """A risk's ``proxies`` by name, with the correlations that were ``given`` between them.

    Attributes
    ----------
    correlation
        Those correlations, checked.
    """

    def __init__(self, proxies: Mapping[str, Proxy], given: Any) -> None:
        require_names("Risk: index", proxies)
        for name, proxy in proxies.items():
            checks.instance(f"Risk: index[{name!r}]", proxy, Proxy, "a Proxy(distribution, rho)")
        self.proxies, self._names = dict(proxies), list(proxies)
        self.correlation = self._checked({} if given is None else given)
        rho = np.array([*(proxy.rho for proxy in proxies.values()), 1.0])
        self._matrix = np.outer(rho, rho)  # the site comes last
        np.fill_diagonal(self._matrix, 1.0)
        implied = self._matrix.copy()
        for pair, value in self.correlation.items():
            i, j = map(self._names.index, pair)
            self._matrix[i, j] = self._matrix[j, i] = value
        if np.linalg.eigvalsh(self._matrix)[0] < -_ROUNDED_ZERO:
            raise self._impossible(implied)

    def loadings(self, names: Sequence[str]) -> Floats:
        """The scores of these indices and then the site's, in terms of independent normal ones.

        It is the Cholesky factor of their correlations. A score that those before it decide has a
        column of zeros.
        """
        places = [*map(self._names.index, names), -1]
        rest = self._matrix[np.ix_(places, places)]
        factor = np.zeros(rest.shape)
        for j in range(len(places)):
            if rest[j, j] > _ROUNDED_ZERO:
                factor[j:, j] = rest[j:, j] / math.sqrt(rest[j, j])
                rest = rest - np.outer(factor[:, j], factor[:, j])
        return factor

    def _checked(self, given: Any) -> dict[tuple[str, str], float]:
        example = "a mapping such as {('a', 'b'): 0.3}"
        checks.instance("Risk: correlation", given, Mapping, example)
        pairs = set(combinations(self._names, 2))
        checked: dict[tuple[str, str], float] = {}
        for pair, value in given.items():
            if not (isinstance(pair, tuple) and {pair, pair[::-1]} & pairs):
                names = ", ".join(map(repr, self._names))
                problem = f"must be by pairs of different indices, of {names}, not by {pair!r}"
                raise checks.refusal("Risk: correlation", problem)
            label = f"Risk: correlation of {pair[0]!r} and {pair[1]!r}"
            if pair[::-1] in checked:
                raise checks.refusal(label, "is given twice")
            checked[pair] = checks.number(label, value, at_least=-1, at_most=1)
        return checked

    def _impossible(self, implied: Floats) -> InputError:
        """The error that blames the given pair which does most to make a variance negative."""
        direction = np.linalg.eigh(self._matrix)[1][:, 0]
        harm = (self._matrix - implied) * np.outer(direction, direction)
        i, j = sorted(np.unravel_index(harm.argmin(), harm.shape))
        others = np.delete(np.arange(len(harm)), [i, j])
        ties = self._matrix[np.ix_(others, [i, j])]
        explained = ties.T @ np.linalg.pinv(self._matrix[np.ix_(others, others)]) @ ties
        room = math.sqrt(max(1 - explained[0, 0], 0.0) * max(1 - explained[1, 1], 0.0))
        mended = self._matrix.copy()
        mended[i, j] = mended[j, i] = explained[0, 1]
        remedy = "Others must change too"
        if np.linalg.eigvalsh(mended)[0] >= -_ROUNDED_ZERO:
            low, high = explained[0, 1] - room, explained[0, 1] + room
            remedy = f"With the others as they are, it must be from {low:.4g} to {high:.4g}"
        return checks.refusal(
            f"Risk: correlation of {self._names[i]!r} and {self._names[j]!r}",
            f"cannot be {self._matrix[i, j]:g}: no variables have that together with each index's "
            f"rho and the other correlations. {remedy}",
        )


class BlendedIndex:
    """The one standard normal index that tells as much about a site as several continuous ones.

    It is the mean of the site's normal score given theirs, divided by its standard deviation.
    """

    def __init__(self, indices: NamedIndices, names: Sequence[str]) -> None:
        self._laws = {name: cast(ContinuousHazard, indices.proxies[name].law) for name in names}
        loadings = indices.loadings(names)
        rho = min(float(np.linalg.norm(loadings[-1, :-1])), 1.0)
        self.proxy = Proxy(stats.norm(), rho)
        self._weights = loadings[-1, :-1] @ np.linalg.pinv(loadings[:-1, :-1]) / (rho or 1.0)

    def at(self, readings: Any) -> Floats:
        """Its value at readings of the indices, which are given by name."""
        total = np.zeros(())
        for weight, (name, law) in zip(self._weights, self._laws.items(), strict=True):
            if not (hasattr(readings, "keys") and name in readings):
                raise InputError(f"give the readings of {' and '.join(self._laws)} by name")
            x = checks.numbers(f"reading[{name!r}]", readings[name])
            score = law.score(x.ravel()).reshape(x.shape)
            total = total + weight * clip(score, law.scores[0], law.scores[-1])
        return total
