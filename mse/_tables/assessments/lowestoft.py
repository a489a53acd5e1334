"""The Lowestoft format, in which SAM and XSA take their inputs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mse._base.limits import MAX_AGE, MAX_FILE_BYTES, MAX_YEARS
from mse._tables.assessments.record import Floats
from mse._tables.assessments.report_text import number
from mse._tables.log import Log, quoted
from mse._tables.table import Table

MATRIX, ROW, ONE_NUMBER, COLUMN = 1, 2, 3, 5
"""What follows the heading. A row holds for every year, and a column has one value a year."""


class Lines:
    """The lines after a file's title. A negative value is a gap."""

    def __init__(self, path: Path, name: str) -> None:
        self.log = Log(name)
        try:
            with path.open("rb") as file:
                content = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            self.log.stop(f"cannot be opened: {error.strerror}.")
        if len(content) > MAX_FILE_BYTES:
            self.log.stop(f"is larger than {MAX_FILE_BYTES / 1e6:g} MB, which is the limit.")
        is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        lines = content.decode("utf-16" if is_wide else "cp1252", errors="replace").splitlines()
        self.left = [(at, line.strip()) for at, line in enumerate(lines, 1) if line.strip()][:0:-1]

    def text(self, what: str) -> tuple[str, str]:
        """The next line, and where it is."""
        if not self.left:
            self.log.stop(f"is cut short: it ends before {what}.")
        at, line = self.left.pop()
        return line, f"line {at}"

    def numbers(self, count: int, what: str) -> Floats:
        """The first `count` of the next line. Anything after them is not read."""
        line, place = self.text(what)
        words = line.replace(",", " ").split()[:count]
        values = np.array([-1.0 if word == "NA" else number(word) for word in words])
        if values.size < count or np.isnan(values).any():
            self.log.stop(f"{what} needs {count} numbers, but is {quoted(line)}.", place)
        return np.where(values < 0, np.nan, values)

    def span(self, what: str, most: int) -> list[int]:
        first, last = self.numbers(2, f"the first and last {what}")
        if not 0 <= last - first <= most or first % 1 or last % 1:
            self.log.stop(f"its {what}s cannot run from {first:g} to {last:g}.")
        return list(range(int(first), int(last) + 1))

    def table(self, years: list[int], columns: tuple[str, ...], values: Floats) -> Table:
        full = np.broadcast_to(values, (len(years), len(columns))).copy()
        return Table(self.log.file, np.array(years), columns, full)


def read_quantity(path: Path, name: str) -> Table:
    """By year and age, or by year alone with the one column "all"."""
    lines = Lines(path, name)
    lines.text("its codes")
    years, ages = lines.span("year", MAX_YEARS), tuple(map(str, lines.span("age", MAX_AGE)))
    layout = lines.numbers(1, "the code for its layout")[0]
    if layout not in (MATRIX, ROW, ONE_NUMBER, COLUMN):
        lines.log.stop(f"the code for its layout is {layout:g}, and must be 1, 2, 3 or 5.")
    width = len(ages) if layout in (MATRIX, ROW) else 1
    dated = [f"the row for {year}" for year in years] if layout in (MATRIX, COLUMN) else ["its row"]
    values = np.array([lines.numbers(width, what) for what in dated])
    if lines.left and number(lines.left[-1][1].split()[0]) >= 0:
        lines.log.stop(f"has more rows than its heading says, from line {lines.left[-1][0]}.")
    return lines.table(years, ("all",) if layout == COLUMN else ages, values)


def read_surveys(path: Path, name: str) -> Iterator[tuple[str, float, Table]]:
    """Each one's name, the share of the year that has passed, and its catch for each effort."""
    lines = Lines(path, name)
    count = lines.numbers(1, "the count of surveys")[0] - 100
    if not 1 <= count < 100:
        lines.log.stop("its second line must be 100 plus the count of surveys.")
    for _ in range(int(count)):
        title = lines.text("the name of a survey")[0]
        years = lines.span("year", MAX_YEARS)
        timing = float(lines.numbers(4, f"the timing of {title}")[2:].mean())
        ages = tuple(map(str, lines.span("age", MAX_AGE)))
        rows = np.array([lines.numbers(1 + len(ages), f"{title} in {year}") for year in years])
        effort = np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
        yield title, timing, lines.table(years, ages, rows[:, 1:] / effort)
