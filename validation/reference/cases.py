"""The contracts of the catalogue: every site, crossed with the other blocks."""

import hashlib
from collections.abc import Sequence
from typing import TypeVar

from mpmath import mp

from . import curves, sites
from .records import BLOCKS, Block, Case
from .sites import Site

T = TypeVar("T")

DESIGNS = ("Continuous", "Binary", "Ramp", "Tiered", "Schedule")
EXPONENTS = (0.5, 0.75, 1, 1.5, 2, 2.6, 4)
MONEY = (1.0, 100.0, 3.7e4, 2.5e9)
LAYERS = ("none", "attachment", "limit", "layer", "thin", "share", "franchise", "capped franchise")
EXPOSURES: list[Block] = [
    *({"kind": "Lognormal", "cv": cv} for cv in (0.01, 0.1, 0.3, 0.6, 1.2, 3)),
    *({"kind": "Gamma", "cv": cv} for cv in (0.01, 0.35, 1, 3)),
    *({"kind": "Pareto", "shape": shape} for shape in (1.5, 2, 2.5, 6)),
    *({"kind": "Fixed"} for _ in range(3)),
]


def cases() -> list[Case]:
    """Every plain contract of the catalogue, without its scale."""
    chosen = [*sites.ORDINARY, *sites.HEAVY, *sites.RARE, *sites.NARROW, sites.POINTLIKE[0]]
    found = [crossed(site, kind, EXPOSURES) for site in chosen for kind in DESIGNS]
    # A double tells apart too few values of these indices to carry a variance that comes from the
    # index alone, so the payout is a step and the exposure is random.
    random = [block for block in EXPOSURES if block["kind"] != "Fixed"]
    found += [
        crossed(s, kind, random) for s in sites.POINTLIKE[1:] for kind in ("Binary", "Tiered")
    ]
    return [*_singled_out(), *found]


def unsolved(case: Case) -> Case:
    """A stored case as ``cases`` lists it."""
    design = {key: value for key, value in case["design"].items() if key != "scale"}
    return {key: case[key] for key in ("name", *BLOCKS, "index") if key in case} | {
        "design": design
    }


def pick(name: str, what: str, options: Sequence[T]) -> T:
    """A choice that depends on the case's name alone, so that adding a case changes no other."""
    digest = hashlib.sha256(f"{name} {what}".encode()).digest()
    return options[int.from_bytes(digest, "big") % len(options)]


def rounded(value: float, digits: int = 8) -> float:
    return float(f"{value:.{digits}g}")


def _case(name: str, *blocks: Block) -> Case:
    return {"name": name, **dict(zip(BLOCKS, blocks, strict=True))}


def crossed(site: Site, kind: str, exposures: Sequence[Block], shapes: Sequence[str] = ()) -> Case:
    """The site with this kind of design, one of these exposures, and one of any `shapes` given."""
    name = f"{site.name}/{kind.lower()}"
    vulnerability = _vulnerability(name, site, shapes)
    # Read a little short of the levels, so that no damage trigger ties with an atom by rounding.
    lag = 0.137 * (site.levels[1] - site.levels[0])
    with mp.workdps(30):
        curve = curves.vulnerability(vulnerability).damage
        damages = sorted(rounded(float(curve(mp.mpf(x) - lag))) for x in site.levels)
    mean = pick(name, "money", MONEY)
    exposure = pick(name, "exposure", exposures)
    exposure = exposure | {"value" if exposure["kind"] == "Fixed" else "mean": mean}
    terms = _terms(pick(name, "layer", LAYERS), mean * damages[0], mean * damages[1])
    if pick(name, "on", ("damage", "index")) == "index":
        design = _design(name, kind, site.levels) | {"on": "index"}
    else:
        design = _design(name, kind, damages[:: pick(name, "direction", (1, 1, 1, 1, 1, -1))])
    return _case(name, site.hazard, vulnerability, exposure, terms, design)


def _vulnerability(name: str, site: Site, shapes: Sequence[str]) -> Block:
    onset, span = site.onset, site.total - site.onset
    power = {"onset": onset, "total": site.total, "exponent": pick(name, "exponent", EXPONENTS)}
    special = ("wind", "wind") if span > 0 else ("total", "none", "total", "none")
    kind = pick(
        name, "curve", shapes or ("power", "power", "power", "table", "humped", "floor", *special)
    )
    if kind == "power":
        return {"kind": "PowerDamage", **power}
    if kind == "wind":
        return {"kind": "WindDamage", "threshold": onset, "half": rounded(onset + 0.55 * span)}
    if kind in special:
        # The gate keeps the place in the damaging range that it has for citrus.
        gate = {"drop_mean": rounded(-9.41 * span / 8), "drop_sd": rounded(-1.41 * span / 8)}
        hours = pick(name, "hours", ({}, {"resistance_hours": 2.5, "night_hours": 11}))
        return {"kind": "FrostDamage", **power, **gate, **hours, "below_total": kind}
    damage = {
        "table": [0, 0.07, 0.38, 0.83, 1],
        "humped": [0, 0.31, 0.92, 0.44, 0.67],
        "floor": [0.04, 0.13, 0.29, 0.71, 0.9],
    }[kind]
    index = [rounded(onset + part * span) for part in (0, 0.21, 0.46, 0.77, 1)]
    order = 1 if span > 0 else -1
    return {"kind": "TabulatedDamage", "index": index[::order], "damage": damage[::order]}


def _terms(kind: str, small_loss: float, large_loss: float) -> Block:
    attachment, limit = rounded(0.8317 * small_loss, 5), rounded(1.1731 * large_loss, 5)
    layers: dict[str, Block] = {
        "none": {},
        "attachment": {"attachment": attachment},
        "limit": {"limit": limit},
        "layer": {"attachment": attachment, "limit": limit},
        "thin": {"attachment": attachment, "limit": rounded(1e-4 * large_loss, 3)},
        "share": {"attachment": attachment, "limit": rounded(3 * limit), "share": 0.35},
        "franchise": {"attachment": attachment, "franchise": True},
        "capped franchise": {
            "attachment": attachment,
            "limit": limit,
            "share": 0.8,
            "franchise": True,
        },
    }
    return layers[kind]


def _design(name: str, kind: str, levels: Sequence[float]) -> Block:
    """A design that pays more as what it reads moves from the first level to the last."""
    falling = levels[0] > levels[-1]
    below = {"below": True} if falling else {}
    inclusive = pick(name, "inclusive", ({}, {"inclusive": True}))
    order = -1 if falling else 1
    fractions = pick(name, "fractions", ([0, 0.35, 1], [0, 1, 0.6], [0.1, 0.45, 0.9]))
    designs: dict[str, Block] = {
        "Continuous": {"trigger": levels[0], **below},
        "Binary": {
            "trigger": levels[1] if "point" not in name else levels[0],
            **below,
            **inclusive,
        },
        "Ramp": {"strike": levels[0], "exit": levels[2]},
        "Tiered": {"triggers": list(levels), "fractions": [0.25, 0.6, 1], **below, **inclusive},
        "Schedule": {"knots": list(levels)[::order], "fractions": fractions[::order]},
    }
    return {"kind": kind, **designs[kind]}


def _singled_out() -> list[Case]:
    """Contracts that a crossing would not meet: the paper's, exact ties, and unbounded payouts."""
    site = {s.name: s for s in (*sites.ORDINARY, *sites.HEAVY, *sites.RARE)}
    normal = site["normal"].hazard
    paper = {"kind": "FrostDamage", "below_total": "none"}
    frost: Block = {"kind": "FrostDamage"}
    power = {"kind": "PowerDamage", "onset": 28, "total": 20, "exponent": 1.5}
    root = power | {"exponent": 0.5}
    ratio = {"kind": "PowerDamage", "onset": 0, "total": 1, "exponent": 1}
    shelf = {"kind": "TabulatedDamage", "index": [20, 23, 25, 28], "damage": [1, 0.5, 0.5, 0]}
    grove = {"kind": "Lognormal", "mean": 100, "cv": 0.6}
    fixed = {"kind": "Fixed", "value": 100}
    excess = {"attachment": 82}
    graded = {"kind": "Continuous", "trigger": 0.6}
    cold = {"kind": "Continuous", "trigger": 27.3, "on": "index", "below": True}

    def binary(trigger: float, **options: object) -> Block:
        return {"kind": "Binary", "trigger": trigger, **options}

    found = [
        _case("paper/continuous", normal, paper, grove, excess, graded),
        _case("paper/binary", normal, paper, grove, excess, binary(0.7)),
        _case("paper/total", normal, frost, grove, excess, graded),
        _case("tie/any-damage", normal, frost, grove, excess, binary(0)),
        _case("tie/total-loss", normal, frost, grove, excess, binary(1, inclusive=True)),
        _case("tie/no-damage", normal, paper, grove, {}, binary(0, below=True, inclusive=True)),
        _case("tie/shelf", normal, shelf, grove, excess, binary(0.5)),
        _case("tie/shelf-inclusive", normal, shelf, fixed, {}, binary(0.5, inclusive=True)),
        _case("tie/franchise", normal, shelf, fixed, {"attachment": 50, "franchise": True}, graded),
        _case("edge/proportional", normal, power, fixed, {}, graded | {"trigger": 0}),
        _case("edge/two-crossings", normal, root, fixed, {"attachment": 11}, cold),
        _case("edge/gated-index", normal, paper, fixed, {"limit": 63}, cold),
        _case("edge/damage-beta", site["beta-top"].hazard, ratio, fixed, {}, binary(0.9)),
        _case("edge/remote-layer", normal, frost, grove, {"attachment": 4000}, graded),
        _case("edge/remote-trigger", normal, power, grove, excess, cold | {"trigger": 5}),
        _case(
            "edge/small-franchise",
            normal,
            power,
            grove,
            excess | {"limit": 30, "franchise": True},
            graded,
        ),
    ]
    for s in (*sites.HEAVY, site["rare-gpd"], site["rare-normal"]):
        name = f"unbounded/{s.name}"
        curve = {"kind": "PowerDamage", "onset": s.onset, "total": s.total, "exponent": 1.5}
        design = _design(name, "Continuous", s.levels) | {"on": "index"}
        exposure = pick(
            name, "exposure", (grove, fixed, {"kind": "Pareto", "mean": 100, "shape": 3})
        )
        found.append(_case(name, s.hazard, curve, exposure, {}, design))
    return found
