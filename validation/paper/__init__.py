"""The paper's tables and figures, beside the library's values and the noise of its sample."""

from validation.paper.reproduce import run

__all__ = ["run"]
