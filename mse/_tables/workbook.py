"""From the bytes of an xlsx workbook to the grid of one sheet."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import openpyxl

from mse._base.errors import InputError, suggestion
from mse._base.limits import MAX_CELLS, MAX_UNPACKED_BYTES
from mse._tables.grid import Cell, Grid, Row, filled, grid_of, tidy
from mse._tables.log import Log, listed, quoted
from mse._tables.numbers import is_number

NOT_CALCULATED = (
    "is a formula with no saved result. Open the workbook in a spreadsheet and save it."
)


def read_workbook(content: bytes, wanted: str | int | None, log: Log) -> Grid:
    """The sheet that is `wanted`, or else the only one that holds numbers."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and other things not read here.
            return _read(content, wanted, log)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        log.stop(f"is damaged, or is not an xlsx workbook ({quoted(str(error))}).")


def _read(content: bytes, wanted: str | int | None, log: Log) -> Grid:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            log.stop(f"unpacks to more than {MAX_UNPACKED_BYTES / 1e6:g} MB, which is the limit.")
        # Programs that cannot calculate store zero for each formula, and ask for a recalculation.
        uncalculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    results, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )
    sheets = results.worksheets
    title = _only_table(sheets, log) if wanted is None else _named(sheets, wanted, log)
    if len(sheets) > 1:
        others = listed(quoted(sheet.title) for sheet in sheets if sheet.title != title)
        log.note(f"Read the sheet {quoted(title)}, and not {others}.")
        log.file += f", sheet {quoted(title)}"
    return grid_of(_rows(results[title], formulas[title], uncalculated, log), "", log)


def _named(sheets: list[Any], wanted: str | int, log: Log) -> str:
    titles = {tidy(sheet.title).lower(): sheet.title for sheet in sheets}
    if (name := tidy(str(wanted)).lower()) in titles:
        return titles[name]
    if isinstance(wanted, int) and 1 <= wanted <= len(sheets):
        return sheets[wanted - 1].title
    log.stop(f"has no sheet {quoted(str(wanted))}. {suggestion(name, titles.values())}")


def _only_table(sheets: list[Any], log: Log) -> str:
    titles = [sheet.title for sheet in sheets if len(sheets) > 1 and _holds_numbers(sheet)]
    if len(titles) > 1:
        log.stop(
            f"has numbers on several sheets: {listed(map(quoted, titles))}. Choose one with "
            f'`sheet` for this file, such as sheet = "{titles[0]}".'
        )
    return titles[0] if titles else sheets[0].title


def _holds_numbers(sheet: Any) -> bool:
    """Whether the top of a sheet has more numbers than a cover page with a date or two."""
    sheet.reset_dimensions()
    rows = sheet.iter_rows(max_row=200, max_col=200, values_only=True)
    return sum(is_number(str(value)) for row in rows for value in row if value is not None) > 3


def _rows(results: Any, formulas: Any, uncalculated: bool, log: Log) -> Iterator[Row]:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # The size that a file states is often wrong.
    seen = 0
    for number, pair in enumerate(zip(results.iter_rows(), formulas.iter_rows(), strict=True), 1):
        seen += 1 + len(pair[0])
        if seen > 3 * MAX_CELLS:
            log.stop("has millions of formatted cells. Copy the table to a new workbook.")
        row = [
            _cell(result, formula, uncalculated, number, column)
            for column, (result, formula) in enumerate(zip(*pair, strict=True), 1)
        ]
        if filled(row):
            yield row


def _cell(result: Any, formula: Any, uncalculated: bool, row: int, column: int) -> Cell:
    value = result.value
    unsaved = (value is None and result.data_type == "n") or (uncalculated and value == 0)
    if formula.data_type == "f" and unsaved:
        text = formula.value if isinstance(formula.value, str) else "="
        return Cell(text, row, column, fault=NOT_CALCULATED)
    if isinstance(value, datetime.date):
        return Cell(f"{value:%Y-%m-%d}", row, column, fault="is a date, not a number.")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return Cell("" if value is None else tidy(str(value)), row, column)
    if "%" in re.sub(r'"[^"]*"|\\.', "", result.number_format):
        return Cell(f"{Decimal(repr(value)).scaleb(2):f}%", row, column, exact=True)
    return Cell(repr(value).removesuffix(".0"), row, column, exact=True)
