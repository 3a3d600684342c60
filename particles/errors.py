"""The error for input that a user can mend, and the warning of a doubtful result."""


class InputError(ValueError):
    """Bad input. The message names the cause, and the command line prints it with no traceback."""


class PhysicsWarning(UserWarning):
    """A result may be wrong, for the reason given."""
