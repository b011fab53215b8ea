"""The paper's first region, R1: for the package, for the mpmath reference, and as plain numbers."""

import math

import numpy as np
from scipy import special, stats
from scipy.stats import qmc

import natpar_analytic as npa
from validation.reference.figures import Figures
from validation.reference.records import Block, Case
from validation.reference.states import Scheme
from validation.simulator import Floats

RTOL = 1e-10
MEAN, SD, ONSET, TOTAL, EXPONENT = 25.5, 2.6, 28.0, 20.0, 1.5
EXPOSURE, CV, ATTACHMENT, TRIGGER = 100.0, 0.6, 82.0, 0.6
SIGMA = math.sqrt(math.log1p(CV**2))
MU = math.log(EXPOSURE) - SIGMA**2 / 2
LATE_COOLING, DROP_MEAN, DROP_SD = 1 - math.sqrt(10 / 14), 9.41, 1.41
HAZARD = stats.norm(MEAN, SD)

# Enough for every digit of a double, and for a difference quotient to twelve.
_SCHEME = Scheme(digits=30, step=1.0, rtol=1e-14, drops=(8, 50))


def risk() -> npa.Risk:
    """R1, built from nothing so that nothing is cached."""
    curve, exposure = npa.FrostDamage(below_total="none"), npa.Lognormal(EXPOSURE, CV)
    return npa.Risk(HAZARD, curve, exposure, npa.Layer(ATTACHMENT), rtol=RTOL)


def case(design: Block) -> Case:
    """R1 with a design, as the reference describes a contract."""
    return {
        "hazard": {"kind": "norm", "loc": MEAN, "scale": SD},
        "vulnerability": {"kind": "FrostDamage", "below_total": "none"},
        "exposure": {"kind": "Lognormal", "mean": EXPOSURE, "cv": CV},
        "terms": {"attachment": ATTACHMENT},
        "design": design,
    }


def reference(contract: Case) -> Figures:
    """A contract's figures by mpmath, with no code of the package."""
    return Figures(contract, _SCHEME)


def frost(temperature: Floats, drop_scores: Floats) -> Floats:
    """Each season's damage, from its lowest temperature and the night's drop as a normal score."""
    chill, band = ONSET - temperature, ONSET - TOTAL
    damaging = ((DROP_MEAN + DROP_SD * drop_scores) * LATE_COOLING <= chill) & (chill <= band)
    share = np.maximum(chill, 0) / band
    return share * np.sqrt(share) * damaging  # NumPy's general power is several times as slow


def seasons(scores: Floats) -> tuple[Floats, Floats]:
    """R1's damage and indemnity, from three rows of normal scores."""
    damage = frost(MEAN + SD * scores[0], scores[1])
    return damage, np.maximum(np.exp(MU + SIGMA * scores[2]) * damage - ATTACHMENT, 0)


def sobol_points(dimensions: int, log2: int, seed: int) -> Floats:
    """A row for each dimension: scrambled, and a power of two long, as SciPy's manual asks."""
    sampler = qmc.Sobol(dimensions, rng=seed)
    # Half the last bit keeps a point off 0, whose normal score is infinite.
    return np.add(sampler.random_base2(log2).T, 0.5 ** (sampler.bits + 1), order="C")


def sobol_scores(dimensions: int, log2: int, seed: int) -> Floats:
    """Those points as normal scores."""
    return special.ndtri(sobol_points(dimensions, log2, seed))
