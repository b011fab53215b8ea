"""The paper's three regions."""

from validation.simulator.blocks import FrostDamage, Layer, Lognormal, Normal
from validation.simulator.risks import Risk

_CITRUS = FrostDamage(below_total="none")

# The attachments are round numbers near the paper's for β = 0.95.
REGIONS = {
    "R1": Risk(Normal(25.5, 2.6), _CITRUS, Lognormal(100, 0.6), Layer(82)),
    "R2": Risk(Normal(26.5, 2.5), _CITRUS, Lognormal(100, 0.45), Layer(60)),
    "R3": Risk(Normal(27.5, 2.4), _CITRUS, Lognormal(100, 0.5), Layer(43)),
}
