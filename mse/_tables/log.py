"""What was interpreted while reading a file, and what is wrong with it."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NoReturn

from mse._base.errors import InputError

MOST_PROBLEMS = 20
MOST_LISTED = 12


@dataclass
class Log:
    """Problems are collected, so that the user can mend them all at once."""

    file: str
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        """Record something that was interpreted or set aside."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def doubt(self, cause: str, taken: list[str], likelier: list[str]) -> None:
        """Record that the columns `taken` are a guess, and the line that would settle it."""
        line = f"{columns_line(taken)}."
        if likelier and likelier != taken:
            line = f"{columns_line(likelier)} or, if the guess is right, {line}"
        self.doubts.append(f"{cause} Say which columns to read, for this file: {line}")

    def problem(self, cause: str, place: str = "") -> None:
        """Record a mistake, and read on."""
        self.problems.append(f"{self.file}, {place}: {cause}" if place else f"{self.file}: {cause}")

    def stop(self, cause: str, place: str = "") -> NoReturn:
        """Raise a mistake that leaves nothing more to read, with those found before it."""
        self.problem(cause, place)
        raise self._error()

    def stop_if_wrong(self) -> None:
        """Raise the mistakes found so far, if there are any."""
        if self.problems:
            raise self._error()

    def _error(self) -> InputError:
        problems = sorted(dict.fromkeys(self.problems), key=_row_number)
        if (more := len(problems) - MOST_PROBLEMS) > 0:
            problems[MOST_PROBLEMS:] = [f"{self.file}: and {more} more."]
        return InputError(*problems)


def _row_number(problem: str) -> int:
    match = re.search(r", row (\d+)[,:]", problem)
    return int(match[1]) if match else 0


def quoted(text: str) -> str:
    """A user's text, made short and printable for a message."""
    shown = "".join(character if character.isprintable() else "?" for character in text[:60])
    return f"'{shown}...'" if len(text) > 60 else f"'{shown}'"


def columns_line(names: Iterable[str]) -> str:
    """The option that chooses these columns, as a study has it."""
    return f"columns = {json.dumps(list(names), ensure_ascii=False)}"


def listed(items: Iterable[object]) -> str:
    """Items with commas between them, cut short if there are many."""
    words = [str(item) for item in items]
    more = f" and {len(words) - MOST_LISTED} more" if len(words) > MOST_LISTED else ""
    return ", ".join(words[:MOST_LISTED]) + more
