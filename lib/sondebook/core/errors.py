"""The errors that a user can mend."""

from os import PathLike


class InputError(ValueError):
    """Input or options that cannot be used; the message names file, line and cause.

    >>> str(InputError("no date", "breaks.csv", 3))
    'breaks.csv, line 3: no date'
    """

    def __init__(
        self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        if self.file is None:
            return self.cause
        where = f"{self.file}" if self.line is None else f"{self.file}, line {self.line}"
        return f"{where}: {self.cause}"
