"""The errors that arraywatch raises on purpose. Each message names the cause and the remedy."""

__all__ = ["ArraywatchError", "ArraywatchWarning", "BeamTableError", "FormatError", "ParameterError"]


class ArraywatchError(Exception):
    """A failure that the user can understand and mend from its message alone."""


class ArraywatchWarning(UserWarning):
    """The work was done, but part of the input could not be used as it was."""


class FormatError(ArraywatchError):
    """A file cannot be read."""


class BeamTableError(ArraywatchError):
    """A beam, or a table of beams, makes no sense."""


class ParameterError(ArraywatchError):
    """A parameter is unknown, or its value is out of range."""
