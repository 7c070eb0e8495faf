"""The one exception for errors that a user can mend, in the server and in the CLI alike."""


class GraphiteError(Exception):
    """`message` names the cause and `hint` the remedy. The default SQLSTATE is a bad argument."""

    def __init__(self, message: str, hint: str | None = None, sqlstate: str = "22023") -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint
        self.sqlstate = sqlstate

    def report(self) -> str:
        """The error as a terminal shows it."""
        return f"error: {self.message}" + (f"\nhint: {self.hint}" if self.hint else "")
