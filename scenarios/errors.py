"""The two failures that users are told about in a sentence, never with a traceback."""


class InputError(ValueError):
    """Something that the user gave is wrong. The message names the place and the cause."""

    exit_code = 2


class IncompleteError(RuntimeError):
    """The outside world failed: a broker, a port, a disk or a cluster."""

    exit_code = 3
