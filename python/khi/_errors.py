"""The exceptions. Each derives from `Error`, and from the built-in that a caller would catch."""

import errno


class Error(Exception):
    """The base of khi's exceptions."""


class InputError(Error, ValueError):
    """A row, a query or an option is not acceptable."""


class FilterError(InputError):
    """A filter does not parse, or does not fit the columns."""


class UnknownIdError(Error, KeyError):
    """No row has the id."""

    def __str__(self) -> str:
        return Exception.__str__(self)  # A KeyError would put its message in quotes.


class BudgetError(Error, MemoryError):
    """The memory budget is too small. The message names the smallest that would do."""


class FileError(Error, OSError):
    """The system refused an operation. As its errno says, it is also a FileNotFoundError or the like."""

    def __str__(self) -> str:
        return self.strerror or super().__str__()  # The message already names the file and the cause.


class CorruptError(FileError):
    """The file is no index, or it is damaged."""


class UnsupportedError(FileError):
    """The file needs a newer release of khi."""


class LockedError(FileError, BlockingIOError):
    """Another writer is at work on the path."""


class WorkerError(Error, RuntimeError):
    """A Ray worker or actor was lost, and did not come back."""


class InputWarning(UserWarning):
    """The input was read in a way that the caller should know of, such as without one of its columns."""


class MissingFileError(FileError, FileNotFoundError):
    """There is no such file or folder."""


class ForbiddenFileError(FileError, PermissionError):
    """The process may not use the file or folder."""


def file_error(number: int | None, message: str, path: str | None) -> FileError:
    """The exception for an error number of the system."""
    if number == errno.ENOENT:
        return MissingFileError(number, message, path)
    if number in (errno.EACCES, errno.EPERM):
        return ForbiddenFileError(number, message, path)
    return FileError(number, message, path)
