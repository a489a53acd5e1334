"""From the bytes of an xlsx workbook to the grid of one sheet.

openpyxl gives the values. Reading row by row, it tells nothing of merged cells, or of whether a
formula has a saved result, so those two facts are taken from the sheet's XML.
"""

import datetime
import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import IO, Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
from openpyxl.xml.functions import iterparse

from mse._base.errors import InputError, suggestion
from mse._base.limits import MAX_CELLS, MAX_UNPACKED_BYTES
from mse._tables.grid import Cell, Grid, Row, grid_of, tidy
from mse._tables.log import Log, listed, quoted
from mse._tables.numbers import is_number

NOT_CALCULATED = (
    "is a formula with no saved result. Open the workbook in a spreadsheet and save it."
)
STRICT_NAMESPACE = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


def read_workbook(content: bytes, wanted: str | int | None, log: Log) -> Grid:
    """The sheet that is `wanted`, or else the only one that holds numbers."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and other things not read here.
            return _read(_transitional(content, log), wanted, log)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        log.stop(f"is damaged, or is not an xlsx workbook ({quoted(str(error))}).")


def _transitional(content: bytes, log: Log) -> IO[bytes]:
    """The usual form of xlsx, from which Strict Open XML differs here only in its namespaces."""
    with zipfile.ZipFile(io.BytesIO(content)) as old:
        if sum(member.file_size for member in old.infolist()) > MAX_UNPACKED_BYTES:
            log.stop(f"unpacks to more than {MAX_UNPACKED_BYTES / 1e6:g} MB, which is the limit.")
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
            usual = rb"http://schemas.openxmlformats.org/\1/2006/"
            for name in old.namelist():
                new.writestr(name, STRICT_NAMESPACE.sub(usual, old.read(name)))
    return stream


def _read(stream: IO[bytes], wanted: str | int | None, log: Log) -> Grid:
    book = ExcelReader(stream, read_only=True, data_only=True)
    book.read()
    sheets = book.wb.worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # The size that a file states is often wrong.
    sheet = _only_table(sheets, log) if wanted is None else _named(sheets, wanted, log)
    if len(sheets) > 1:
        others = listed(quoted(other.title) for other in sheets if other is not sheet)
        hidden = "hidden " * (sheet.sheet_state != "visible")
        log.note(f"Read the {hidden}sheet {quoted(sheet.title)}, and not {others}.")
        log.file += f", sheet {quoted(sheet.title)}"
    # Programs that cannot calculate store zero or "" for each formula, and ask for a calculation.
    stale = re.search(rb'fullCalcOnLoad="(1|true)"', book.archive.read("xl/workbook.xml"))
    part = next(link.target for it, link in book.parser.find_sheets() if it.name == sheet.title)
    unsaved, merged = _formulas_and_merges(book.archive.open(part), bool(stale), log)
    grid = grid_of(_rows(sheet, unsaved, log), "", log)
    return replace(grid, rows=_unmerged(grid.rows, merged))


def _shown(sheets: list[Any]) -> list[Any]:
    return [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets


def _named(sheets: list[Any], wanted: str | int, log: Log) -> Any:
    by_title = {tidy(sheet.title).lower(): sheet for sheet in sheets}
    if (name := tidy(str(wanted)).lower()) in by_title:
        return by_title[name]
    if isinstance(wanted, int) and 1 <= wanted <= len(sheets):
        return sheets[wanted - 1]
    hint = suggestion(name, [sheet.title for sheet in _shown(sheets)])
    log.stop(f"has no sheet {quoted(str(wanted))}. {hint}")


def _only_table(sheets: list[Any], log: Log) -> Any:
    found = _shown([sheet for sheet in sheets if len(sheets) > 1 and _holds_numbers(sheet)])
    if len(found) > 1:
        log.stop(
            f"has numbers on several sheets: {listed(quoted(sheet.title) for sheet in found)}. "
            f'Choose one with `sheet` for this file, such as sheet = "{found[0].title}".'
        )
    return (found or _shown(sheets))[0]


def _holds_numbers(sheet: Any) -> bool:
    """Whether the top of a sheet has more numbers than a cover page with a date or two."""
    rows = sheet.iter_rows(max_row=200, max_col=200, values_only=True)
    return sum(is_number(str(value)) for row in rows for value in row if value is not None) > 3


def _formulas_and_merges(
    xml: IO[bytes], stale: bool, log: Log
) -> tuple[dict[tuple[int, int], str], list[str]]:
    """The formulas that have no saved result, by row and column, and the merged ranges."""
    unsaved, merged, row = {}, [], 0
    for _, element in iterparse(xml):
        if element.tag.endswith("}mergeCell"):
            merged.append(element.get("ref"))
        elif element.tag.endswith("}row"):
            row, column = int(float(element.get("r", row + 1))), 0
            for cell in element.iterfind("{*}c"):
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                if (formula := cell.findtext("{*}f")) is None or cell.find("{*}is") is not None:
                    continue
                result = cell.findtext("{*}v")
                if result == "" and cell.get("t") == "str" and not stale:
                    log.note("Formulas whose saved result is empty text were read as blanks.")
                elif not result or (stale and not result.strip("0.")):
                    unsaved[row, column] = f"={formula}"
            element.clear()
    return unsaved, merged


def _rows(sheet: Any, unsaved: dict[tuple[int, int], str], log: Log) -> Iterator[Row]:
    seen = 0
    for row, cells in enumerate(sheet.iter_rows(), 1):
        if (seen := seen + 1 + len(cells)) > 3 * MAX_CELLS:
            log.stop("has millions of formatted cells. Copy the table to a new workbook.")
        yield [
            Cell(unsaved[row, column], row, column, fault=NOT_CALCULATED)
            if (row, column) in unsaved
            else _cell(cell, row, column)
            for column, cell in enumerate(cells, 1)
        ]


def _cell(cell: Any, row: int, column: int) -> Cell:
    value = cell.value
    if isinstance(value, datetime.date):
        return Cell(f"{value:%Y-%m-%d}", row, column, fault="is a date, not a number.")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return Cell("" if value is None else tidy(str(value)), row, column)
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return Cell(f"{Decimal(repr(value)).scaleb(2):f}%", row, column, exact=True)
    return Cell(repr(value).removesuffix(".0"), row, column, exact=True)


def _unmerged(rows: list[Row], merged: list[str]) -> list[Row]:
    """A merged year or label holds for each row of data that it covers. A merged value is a fault.

    It could be one observation or several, and one year's catch or the sum of all.
    """
    if not merged:
        return rows
    numbers = [row[0].row for row in rows]
    in_use = {cell.column for row in rows for cell in row if is_number(cell.text)}
    for name in merged:
        left, top, right, bottom = range_boundaries(name)
        covered = rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        covered = [row for row in covered if any(is_number(cell.text) for cell in row)]
        if not covered or covered[0][0].row != top or left > len(covered[0]):
            continue
        cell = covered[0][left - 1]
        is_shared = len(covered) > 1 or in_use.intersection(range(left + 1, right + 1))
        if is_shared and is_number(cell.text):
            fix = "Unmerge them, and give each its own value or leave it blank."
            cell = cell._replace(fault=f"is merged over the cells {name}. {fix}")
        for row in covered:
            row[left - 1] = cell._replace(row=row[0].row)
    return rows
