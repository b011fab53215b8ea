"""The figures of a contract on several indices, from the definitions and the simulator's blocks.

It imports nothing from the package, and integrates in the opposite order: over the site's normal
score outermost, and then over each index given the site. Given the site, the loss and the payout
are independent.
"""

from validation.several.oracle.figures import Oracle
from validation.several.oracle.states import Nested, Sampled

__all__ = ["Nested", "Oracle", "Sampled"]
