"""Foreseeable failures. Each carries one line that names its cause, and is shown without a traceback."""


class HarvesterError(Exception):
    """Something outside the program went wrong: storage, a database, a dataset."""

    exit_status = 1


class UsageError(HarvesterError):
    """A wrong call or configuration."""

    exit_status = 2


class MissingExtraError(UsageError):
    """An optional dependency is needed and not installed."""

    def __init__(self, extra: str, purpose: str) -> None:
        super().__init__(f"{purpose} needs the '{extra}' extra: install harvester[{extra}]")


class BrokenExtraError(UsageError):
    """An optional dependency is installed, and importing it fails."""

    def __init__(self, extra: str, purpose: str, cause: Exception) -> None:
        first_line = f"{type(cause).__name__}: {cause}".partition("\n")[0]
        super().__init__(f"{purpose} needs the '{extra}' extra, which fails to import ({first_line})")


class DatasetError(HarvesterError):
    """A dataset cannot be described. `code` is one of the failure codes in `harvester.notes`."""

    def __init__(self, message: str, code: str = "damaged") -> None:
        super().__init__(message)
        self.code = code
