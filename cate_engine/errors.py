"""The errors that a user can cause."""


class CateError(ValueError):
    """A problem with the data or the settings. The message says what was found and what to do."""


class NotACovariateError(CateError):
    """An effect was asked for over a column that the fit did not adjust for."""

    def __init__(self, message: str, column: str = "") -> None:
        super().__init__(message)
        self.column = column
