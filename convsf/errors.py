"""The two ways in which a call refuses to give a number."""


class InputError(ValueError):
    """An argument or a file is not usable. The message names it, and says what is allowed."""


class AccuracyError(ArithmeticError):
    """There is no solution, or it could not be computed to the accuracy that was asked for."""
