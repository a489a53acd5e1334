"""The error for a user's mistake, and the warning for a result that needs a second look."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A study, data file or option is wrong. `problems` holds one plain message for each cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class StudyWarning(UserWarning):
    """The work went ahead, but something bears on how far its numbers can be trusted."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the known word nearest to `word`, or lists them all."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}." if by_lower_case else ""
