"""The error for input that a user can mend, and the warning of a doubtful result."""

import math
import numbers


class InputError(ValueError):
    """Bad input. The message names the cause, and the command line prints it with no traceback."""


class PhysicsWarning(UserWarning):
    """A result may be wrong, for the reason given."""


def is_number(value: object) -> bool:
    """Whether `value` is a finite real number, and no truth value."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
