"""The one error that bad input raises."""


class InputError(ValueError):
    """A file, message or option is wrong. The text names the place and the cause."""
