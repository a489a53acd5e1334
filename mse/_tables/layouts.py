"""The tables of indices that Stock Synthesis, sdmTMB and VAST write, known by their headings.

Each has one column of values and one of standard errors of ln(index). The rest are not indices.
"""

import re
from dataclasses import replace
from typing import NamedTuple

from mse._tables.frame import Column, YearTable, is_asked_for
from mse._tables.grid import Grid, Row, filled
from mse._tables.headings import names_group, words
from mse._tables.log import Log, listed, quoted


class HeadingPatterns(NamedTuple):
    """Patterns for headings. A table must have a `value`, an `error` and each of `marks`.

    `keys` tell one series from another.
    """

    program: str
    value: str
    error: str
    marks: tuple[str, ...]
    keys: str

    def fits(self, headings: list[str]) -> bool:
        needed = self.value, self.error, *self.marks
        return all(any(_is(pattern, heading) for heading in headings) for pattern in needed)


FLEET = "fleet|flt|index"
SYNTHESIS = HeadingPatterns(
    "Stock Synthesis",
    "obs|observation",
    "se|se log|log se|stderr|std err|err|cv",
    ("yr|year", "seas|season|month", FLEET),
    f"{FLEET}|fleet name|name",
)
SDMTMB = HeadingPatterns("sdmTMB", "est", "se", ("log est",), "")
VAST = HeadingPatterns(
    "VAST",
    "estimate|estimate metric tons",
    "sd log|std error for ln estimate",
    ("sd mt|std error for estimate",),
    "category|stratum|fleet",
)
END_OF_LIST = "-9999"


def rows_in_use(grid: Grid, log: Log) -> Grid:
    """Without what Stock Synthesis itself passes over, if the grid holds its list of indices.

    That is a row with a negative year, fleet or `Use`, a comment, and the rest of a data file.
    """
    heads = (at for at, row in enumerate(grid.rows) if SYNTHESIS.fits([c.text for c in row]))
    if (top := next(heads, None)) is None:
        return grid
    above, header, body = grid.rows[:top], grid.rows[top], grid.rows[top + 1 :]
    ends = (at for at, row in enumerate(body) if filled(row)[0].text[:5] == END_OF_LIST)
    if (end := next(ends, None)) is not None:
        log.note(f"The list of indices is rows {header[0].row} to {body[end][0].row}.")
        above, body = [], body[:end]
    signed = [at for at, cell in enumerate(header) if _is(f"yr|year|use|{FLEET}", cell.text)]
    unused = [row[0].row for row in body if any(re.match(r"-\d", row[at].text) for at in signed)]
    if unused:
        log.note(f"Rows with a negative year, fleet or Use are left out: {listed(unused)}.")
    width = filled(header)[-1].column
    body = [_uncommented(row, width) for row in body if row[0].row not in unused]
    lengths = {row[0].row: width for row in body if row[width:] and not filled(row[width:])}
    lengths = {row: min(length, lengths.get(row, length)) for row, length in grid.lengths.items()}
    return replace(grid, rows=[*above, header, *body], lengths=lengths)


def laid_out(frame: YearTable, wanted: list[str] | None, log: Log) -> tuple[YearTable, list[str]]:
    """The frame without its layout's other numbers, and the names of the columns that key it."""
    headings = ["year", *(column.heading for column in frame.columns)]
    layout = next((each for each in (SYNTHESIS, SDMTMB, VAST) if each.fits(headings)), None)
    if layout is None or (layout is SYNTHESIS and not _has_fleets(frame)):
        return frame, []
    value, error = (
        next(column for column in frame.columns if _is(pattern, column.heading))
        for pattern in (layout.value, layout.error)
    )
    log.note(
        f"The layout is that of {layout.program}: the index is {quoted(value.heading)}, and "
        f"{quoted(error.heading)} is its log SE."
    )
    varying = [c for c in frame.columns if len({cell.text for cell in c.cells}) > 1]
    keys = [column for column in varying if _is(layout.keys, column.heading)]
    names_series = [c for c in varying if names_group(c.name)] + keys
    names_series += [c for c in frame.columns if layout is SYNTHESIS and c.name == "fleet"]
    others = [
        column
        for column in frame.columns
        if column.holds_numbers
        and column not in (value, error, *names_series)
        and not is_asked_for(column, wanted)
    ]
    changed = {
        value: _without_unsampled(value, frame.years, log) if layout is VAST else value,
        error: replace(error, heading="log SE", name="log se", unit=""),
    }
    if others:
        log.note(f"Columns not used: {', '.join(quoted(column.heading) for column in others)}.")
    columns = [changed.get(column, column) for column in frame.columns if column not in others]
    return replace(frame, columns=columns), [key.name for key in keys]


def _is(pattern: str, heading: str) -> bool:
    return bool(heading) and re.fullmatch(pattern, words(heading)) is not None


def _uncommented(row: Row, width: int) -> Row:
    if not (row[width:] and row[width].text.startswith("#")):
        return row
    return row[:width] + [cell._replace(text="") for cell in row[width:]]


def _has_fleets(frame: YearTable) -> bool:
    """Whether the column that should hold fleets does. "Index" may also head an index."""
    fleets = next(column for column in frame.columns if _is(FLEET, column.heading))
    return fleets.name != "index" or all(
        re.fullmatch(r"\d\d?(\.0+)?|.*[^\W\d].*", cell.text) for cell in fleets.cells
    )


def _without_unsampled(estimate: Column, years: list[int], log: Log) -> Column:
    """VAST's estimates are above zero, except where it makes none."""
    zero = [re.fullmatch(r"0([.,]0*)?", cell.text) is not None for cell in estimate.cells]
    if any(zero):
        shown = listed(sorted({year for year, none in zip(years, zero, strict=True) if none}))
        log.note(f"An estimate of 0 from VAST is taken as a year with no survey: {shown}.")
    pairs = zip(estimate.cells, zero, strict=True)
    return replace(estimate, cells=[c._replace(text="") if none else c for c, none in pairs])
