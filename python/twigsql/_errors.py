"""Exceptions and warnings."""

import inspect
import warnings


class Error(Exception):
    """A failure. Its text has the place, the cause and, where there is one, the way out."""


class XMLError(Error):
    """An input is missing, unreadable or not well-formed.

    `line` and `column` count from 1, and are None for a fault of the whole file.
    """

    def __init__(self, message: str, file: str = "", line: int | None = None, column: int | None = None) -> None:
        super().__init__(message)
        self.file = file
        self.line = line
        self.column = column


class XPathError(Error):
    """An XPath cannot be compiled."""


class DataError(Error):
    """A value does not fit its column's type, or an XPath failed as it ran."""


class UsageError(Error, ValueError):
    """An argument has a value that cannot be used, or does not go with another."""


class TwigsqlWarning(UserWarning):
    """A note on the answer, or on a slip in the XML that was read past."""


class BadDocumentWarning(TwigsqlWarning):
    """`keep_going=True` has left a document out. `error` tells why."""

    def __init__(self, error: Error) -> None:
        super().__init__(error)
        self.error = error


def warn(warning: TwigsqlWarning) -> None:
    """Warns at the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
