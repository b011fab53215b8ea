"""The ways in which a calculation can fail."""


class InputError(ValueError):
    """An argument or a file is not valid. The message names it, its value and what is allowed."""


class InfeasibleError(ValueError):
    """No design meets the budget or the constraints. The message gives what is attainable."""


class DivergenceError(ArithmeticError):
    """The quantity to match or minimise is infinite. The message gives the cause and a remedy."""


class AccuracyWarning(UserWarning):
    """A figure did not reach its tolerance. The message gives the error that it did reach."""


class DataWarning(UserWarning):
    """Part of a record was set aside or is suspect, or a model can hardly be what was meant."""


# The errors that come of what was asked, and not of a fault in the package.
REFUSALS = (InputError, InfeasibleError, DivergenceError)
