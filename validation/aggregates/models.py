"""Seeded random books and compounds. No number in them comes from the package."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import special, stats

import natpar_analytic as npa
from validation import simulator
from validation.simulator import mirror

T = TypeVar("T")

SHARE_WITH_SD = SHARE_WITH_PROXY = 0.12  # of all models


class Model(NamedTuple):
    """``build`` makes the package's book afresh, and ``twin`` is the simulator's."""

    description: str
    build: Callable[[], npa.Portfolio | npa.Compound]
    twin: simulator.Portfolio | simulator.Compound


class _Hazard(NamedTuple):
    """``level(p)`` is a round index that is exceeded in harm with a chance of about 1 − p."""

    name: str
    distribution: Any
    level: Callable[[float], float]
    harm: int  # 1 if a high index does damage, and −1 if a low one does
    unit: float  # the least gap between two levels

    def levels(self, *chances: float) -> list[float]:
        """Distinct levels, in order of harm."""
        found = [self.level(chances[0])]
        for p in chances[1:]:
            gap = max(self.harm * (self.level(p) - found[-1]), self.unit)
            found.append(round(found[-1] + self.harm * gap, 1))
        return found


def model(seed: int) -> Model:
    """A portfolio in two seeds of three, and else a compound."""
    draw = Draw(seed)
    kind = draw.pick({draw.portfolio: 66, draw.compound: 16, draw.event_table: 18})
    with warnings.catch_warnings(action="ignore", category=npa.DataWarning):
        return kind()


class Draw:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng([2027, seed])

    def pick(self, odds: dict[T, int]) -> T:
        weights = np.array(list(odds.values()))
        return list(odds)[self.rng.choice(len(odds), p=weights / weights.sum())]

    def chance(self, p: float) -> bool:
        return bool(self.rng.random() < p)

    def number(self, low: float, high: float, digits: int = 2) -> float:
        return float(f"{self.rng.uniform(low, high):.{digits}g}")

    def money(self, size: float, low: float, high: float) -> float:
        """A share of the size. Round amounts make jumps coincide, and others keep them apart."""
        return self.number(low * size, high * size, self.pick({1: 3, 2: 3, 7: 4}))

    def portfolio(self) -> Model:
        count = self.pick({2: 36, 3: 32, 4: 20, 5: 4, 6: 4, 8: 4})
        options = ["plain"] * count
        if self.chance(0.75 * SHARE_WITH_SD):  # event tables make up the rest
            options[0] = "sd"
        if self.chance(1.2 * SHARE_WITH_PROXY):  # they have no proxy
            options[1] = "proxy"
        sizes = [self.pick({50: 1, 100: 2, 250: 1}) for _ in options]
        apart = self.chance(0.25)
        if apart:
            large = self.rng.permutation(count) < self.rng.integers(1, count)
            sizes = [10_000 if each else 100 for each in large]
        # In some books every hazard is discrete and every exposure fixed.
        atomic = self.chance(0.08)
        names, contracts = zip(
            *(self.contract(*each, atomic) for each in zip(sizes, options, strict=True)),
            strict=True,
        )
        tie, copula = self.copula(count)

        def build() -> npa.Portfolio:
            return npa.Portfolio(list(contracts), copula)

        description = f"{count} risks, {tie}{', sizes apart' * apart}: {' + '.join(names)}"
        return Model(description, build, mirror(build()))

    def copula(self, count: int) -> tuple[str, Any]:
        # A t copula on many risks has so many nodes that the oracle is slow and blunt.
        kind = self.pick({"independent": 37, "Gaussian": 39, "t": 24 * (count <= 5)})
        if kind == "independent":
            return kind, None
        given: dict[str, Any] = {"rho": self.pick({0.1: 2, 0.3: 4, 0.5: 3, 0.8: 2, 0.95: 2})}
        name = f"{kind} {given['rho']}"
        if self.chance(0.25):
            given = {"loadings": [(-1) ** i * self.number(0.2, 0.9) for i in range(count)]}
            name = f"{kind} ±"
        if kind == "Gaussian":
            return name, npa.GaussianCopula(**given)
        df = self.pick({3: 1, 4: 2, 8: 1})
        return f"{name} df {df}", npa.StudentCopula(df=df, **given)

    def compound(self) -> Model:
        option = "sd" if self.chance(0.75 * SHARE_WITH_SD) else "plain"
        option = "proxy" if self.chance(1.2 * SHARE_WITH_PROXY) else option
        name, contract = self.contract(100, option, self.chance(0.15))
        count, frequency = self.frequency()

        def build() -> npa.Compound:
            return npa.Compound(contract, frequency)

        return Model(f"{count} of {name}", build, mirror(build()))

    def frequency(self) -> tuple[str, Any]:
        mean = self.pick({0.2: 2, 0.7: 3, 2.0: 3, 5.0: 2, 12.0: 1})
        kind = self.pick({"poisson": 4, "nbinom": 4, "binom": 2})
        if kind == "poisson":
            return f"poisson({mean})", stats.poisson(mean)
        if kind == "binom":
            n = math.ceil(mean * self.rng.uniform(1.5, 4)) + 1
            return f"binom({n}, mean {mean})", stats.binom(n, mean / n)
        ratio = self.pick({1.5: 3, 3.0: 3, 10.0: 1})  # of the variance to the mean
        return f"nbinom(mean {mean}, var {mean * ratio:g})", stats.nbinom(
            mean / (ratio - 1), 1 / ratio
        )

    def event_table(self) -> Model:
        rows = self.pick({3: 2, 8: 2, 30: 2, 100: 2, 300: 2, 1000: 1, 2000: 2})
        size, rng = self.pick({100.0: 2, 1e6: 1}), self.rng
        scores = rng.standard_normal(rows)
        loss = size * np.exp(self.number(0.5, 1.5) * (0.9 * scores + 0.4 * rng.normal(size=rows)))
        if self.chance(0.4):
            loss = np.round(loss / size, 1) * size
        rate = np.exp(0.5 * rng.normal(size=rows) - 0.5 * scores)
        rate *= self.pick({0.1: 1, 0.5: 2, 2.0: 3, 6.0: 1}) / rate.sum()
        index = np.round(40 + 8 * scores, 1)
        columns: dict[str, Any] = {"rate": rate, "loss": loss, "index": index}
        scattered = self.chance(2.5 * SHARE_WITH_SD)
        if scattered:
            sd = (
                loss
                * rng.uniform(0.2, 0.9, rows)
                * (rng.random(rows) < self.pick({1.0: 3, 0.8: 1}))
            )
            columns |= {
                "sd": sd,
                "exposure": np.maximum(loss, 0.1 * size) * rng.uniform(4, 12, rows),
            }
        hazard = _Hazard("", None, lambda p: round(float(np.quantile(index, p)), 1), 1, 0.5)
        # Each row's own payout is a bend of its own, and the oracle tabulates only so many.
        paying, design = self.design(hazard, 4 * size, "index", steps=scattered and rows > 300)
        covering, terms = self.terms(4 * size, certain=True)
        count, frequency = (
            self.frequency() if self.chance(0.25) else (f"{rate.sum():.1f} a year", None)
        )

        def build() -> npa.Compound:
            with warnings.catch_warnings(action="ignore", category=npa.DataWarning):
                table = npa.EventTable(**columns, terms=terms)
                return npa.Compound(npa.Contract(table, design), frequency)

        table = simulator.EventTable(**columns, terms=mirror(terms))
        twin = simulator.Compound(simulator.Contract(table, mirror(design)), frequency)
        name = f"table of {rows}{'/sd' * scattered}/{covering}/{paying}, {count}"
        return Model(name, build, twin)

    def contract(self, size: float, option: str, atomic: bool) -> tuple[str, npa.Contract]:
        hazard = self.hazard(discrete=atomic or self.chance(0.33))
        curve = self.curve(hazard, scattered=option == "sd")
        exposure = npa.Fixed(size) if atomic else self.exposure(size)
        covering, terms = self.terms(size, certain=isinstance(exposure, npa.Fixed))
        paying, design = self.design(hazard, size, self.pick({"index": 3, "damage": 2}))
        proxy = None
        if option == "proxy":
            proxy = npa.Proxy(hazard.distribution, self.pick({0.5: 1, 0.8: 2, 0.95: 1}))
        risk = npa.Risk(hazard.distribution, curve, exposure, terms, index=proxy)
        names = [hazard.name, type(exposure).__name__.lower(), covering, paying]
        return "/".join(names + [option] * (option != "plain")), npa.Contract(risk, design)

    def hazard(self, discrete: bool) -> _Hazard:
        harm = self.pick({1: 1, -1: 1})
        if discrete:
            name = self.pick({"record": 3, "poisson": 1, "nbinom": 1})
        else:
            name = self.pick({"frost": 2, "norm": 3, "gamma": 2, "gev": 2, "weibull": 1})
        quantile: Callable[[float], Any]
        if name == "record":
            values = self.rng.normal(30, 4, self.pick({6: 1, 10: 2, 30: 2, 50: 1})).round()
            law, quantile = npa.Empirical(values.tolist()), lambda p: np.quantile(values, p).round()
        else:
            law = {
                "poisson": stats.poisson(self.number(4, 30)),
                "nbinom": stats.nbinom(self.number(8, 30), 0.55),
                "frost": stats.norm(self.number(25, 28, 3), self.number(2.2, 2.8)),
                "norm": stats.norm(self.number(20, 40), self.number(2, 6)),
                "gamma": stats.gamma(self.number(4, 20), scale=self.number(5, 30)),
                "gev": stats.genextreme(self.number(-0.2, 0.1), 30, 6),
                "weibull": stats.weibull_min(self.number(1.5, 3), scale=20),
            }[name]
            quantile = law.ppf
            harm = {"frost": -1, "gev": 1}.get(name, harm)

        def level(p: float) -> float:
            return round(float(quantile(p if harm > 0 else 1 - p)), 1)

        return _Hazard(name, law, level, harm, 1 if discrete else 0.2)

    def curve(self, hazard: _Hazard, scattered: bool) -> Any:
        if hazard.name == "frost" and not scattered:
            return npa.FrostDamage(below_total=self.pick({"total": 1, "none": 1}))
        first, last = self.rng.uniform(0.2, 0.85), self.rng.uniform(0.93, 0.998)
        kind = self.pick({"power": 5, "table": 3, "wind": 2 * (hazard.harm > 0)})
        if kind == "table" or scattered:
            chances = special.ndtr(np.linspace(special.ndtri(first), special.ndtri(last), 4))
            middle = [self.number(0.1, 0.4), self.number(0.4, 0.7)]
            if self.chance(0.2):
                middle[1] = middle[0]
            damage = np.array([0, *middle, self.pick({1.0: 2, 0.8: 1, 0.35: 1})])[:: hazard.harm]
            sd = (self.number(0.2, 0.6) * np.minimum(damage, 1 - damage)).tolist()
            index = hazard.levels(*chances)[:: hazard.harm]
            return npa.TabulatedDamage(index, damage.tolist(), sd if scattered else None)
        onset, total = hazard.levels(first, last)
        if kind == "wind":
            return npa.WindDamage(onset, total)
        return npa.PowerDamage(onset, total, self.pick({0.5: 1, 1.0: 3, 1.5: 3, 2.0: 3}))

    def exposure(self, size: float) -> Any:
        kind = self.pick({"lognormal": 36, "tied": 4, "gamma": 18, "pareto": 14, "fixed": 28})
        if kind == "fixed":
            return npa.Fixed(size)
        if kind == "pareto":
            return npa.Pareto(size, self.number(2.8, 5))
        cv = self.number(0.2, 1)
        if kind == "tied":
            return npa.Lognormal(size, cv, rho=self.number(-0.6, 0.6, 1))
        return npa.Gamma(size, cv) if kind == "gamma" else npa.Lognormal(size, cv)

    def terms(self, size: float, certain: bool) -> tuple[str, npa.Layer]:
        kind = self.pick({"ground-up": 3, "excess": 4, "franchise": 3})
        attachment = 0 if kind == "ground-up" else self.money(size, 0.03, 0.3)
        if kind == "franchise" and certain:  # whether a loss ties with it would hang on rounding
            attachment *= 1.0137
        limit = self.money(size, 0.2, 0.9) if self.chance(0.45) else math.inf
        share = self.pick({1.0: 6, 0.85: 1, 0.5: 1})
        name = kind + "-limit" * math.isfinite(limit)
        return name, npa.Layer(attachment, limit, share, franchise=kind == "franchise")

    def design(self, hazard: _Hazard, size: float, on: Any, steps: bool = False) -> tuple[str, Any]:
        sloping = 0 if steps else 1
        capped = on == "damage"
        kind = self.pick(
            {
                "binary": 7,
                "tiered": 3,
                "ramp": 6 * sloping,
                "schedule": sloping,
                "linear": 4 * capped,
            }
        )
        scale, name = self.money(size, 0.15, 0.8), f"{kind}-{on}"
        if capped:  # as for a franchise, no level ties with a damage ratio
            levels = [
                self.number(*ends) + 0.0013 for ends in ((0.02, 0.2), (0.22, 0.33), (0.5, 0.9))
            ]
        else:
            levels = hazard.levels(self.rng.uniform(0.5, 0.88), 0.92, self.rng.uniform(0.95, 0.995))
        step = {"on": on, "below": not capped and hazard.harm < 0, "inclusive": self.chance(0.5)}
        if kind == "binary":
            trigger = levels[self.pick({0: 2, 1: 1})]
            # A strict trigger at the end of a record would never pay.
            step["inclusive"] |= hazard.name in ("record", "")
            return name, npa.Binary(trigger, scale, **step)
        if kind == "tiered":
            return name, npa.Tiered(levels, [0.25, 0.6, 1], scale, **step)
        if kind == "linear":
            return name, npa.Continuous(levels[0], scale)
        if kind == "schedule":
            way = 1 if capped else hazard.harm
            return name, npa.Schedule(levels[::way], [0, 0.3, 1][::way], scale, on=on)
        return name, npa.Ramp(levels[0], levels[2], scale, on=on)
