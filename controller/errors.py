"""The two ways in which a request ends badly. Both carry a message meant for the user."""


class BadInputError(Exception):
    """A file, option or value is wrong. Each problem names its place and the cure. Exit code 2."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class CannotError(Exception):
    """The request is sound but cannot be met: infeasible, unreachable or refused. Exit code 1."""
