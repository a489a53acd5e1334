"""The error for a user's mistake, and the warning for a result that needs a second look."""

import difflib
import warnings
from collections.abc import Iterable, Mapping


class InputError(ValueError):
    """A study, data file or option is wrong. `problems` holds one plain message for each cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class StudyWarning(UserWarning):
    """The work went ahead, but something bears on how far its numbers can be trusted."""


class MajorRemark(str):
    """The text of a warning that changes the answer. It comes before the others."""


class MinorRemark(str):
    """The text of a warning that leaves the answer as it is. It is folded away."""


HARMS: dict[str, type[str]] = {"major": MajorRemark, "usual": str, "minor": MinorRemark}
"""The kinds of remark, worst first."""


def harm(remark: str) -> str:
    return next((name for name, kind in HARMS.items() if type(remark) is kind), "usual")


def worst_first(remarks: Iterable[str]) -> list[str]:
    """Each remark once. Those of one kind keep their order."""
    return sorted(dict.fromkeys(remarks), key=lambda remark: list(HARMS).index(harm(remark)))


def by_remark(remarks_by_name: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    """The names that each remark applies to."""
    concerned: dict[str, list[str]] = {}
    for name, made in remarks_by_name.items():
        for remark in made:
            concerned.setdefault(remark, []).append(name)
    return concerned


def about(subject: str, remark: str) -> str:
    """The remark, of the same kind, with what it is about."""
    return HARMS[harm(remark)](f"{subject}: {remark}")


def warn(remarks: Iterable[str]) -> None:
    for remark in worst_first(remarks):
        warnings.warn(remark, StudyWarning, stacklevel=3)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the known word nearest to `word`, or lists them all."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}." if by_lower_case else ""
