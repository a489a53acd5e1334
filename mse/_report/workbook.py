"""The report's numbered tables as a workbook, read from the page so that the two cannot differ."""

import io
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from html import unescape
from typing import TYPE_CHECKING, NamedTuple

from mse._results.seal import seal

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

# The page is our own, and users' text in it is escaped, so every "<" opens a tag of ours.
TABLE = re.compile(
    r'<caption data-of="(.*?)"><strong>(.*?)\.</strong>(.*?)</caption>(.*?)</table>', re.S
)
ROW = re.compile(r"<tr\b.*?</tr>", re.S)
CELL = re.compile(r"<(t[hd])\b([^>]*)>(.*?)</\1>", re.S)
NUMBER = re.compile(r"([-+]?\d[\d,]*(?:\.(\d+))?(?:e[-+]\d+)?)(%?)(?: ([✓✗±].*))?")
WIDEST, LONGEST_TEXT = 48, 32_767


class SheetCell(NamedTuple):
    """A number has the `format` that prints it as the page does. `remark` is what follows it."""

    value: str | float
    remark: str = ""
    format: str = "@"


def workbook(page: str, heading: Sequence[str]) -> bytes:
    """A sheet for each table, with each of the choices that the page offers, one below another."""
    from openpyxl import Workbook

    book = Workbook()
    contents = book.worksheets[0]
    contents.title = "Contents"
    _write(contents, [[SheetCell(line)] for line in heading])
    for of, label, title, body in TABLE.findall(page):
        if label not in book:
            _write(contents, [[SheetCell(label), SheetCell(_words(title))]])
            _write(book.create_sheet(label), [[SheetCell(f"{label}. {_words(title)}")]])
        _write(book[label], [[], *[[SheetCell(unescape(of))]] * bool(of), *_grid(body)])
    for sheet in book:
        for column in sheet.iter_cols(min_row=2):
            widest = max(len(str(cell.value)) for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = min(widest + 2, WIDEST)
    book.save(file := io.BytesIO())
    # An archive ends with the length of its comment.
    content = file.getvalue()[:-2] + len(seal(b"")).to_bytes(2, "little")
    return content + seal(content)


def _grid(body: str) -> Iterator[list[SheetCell]]:
    """A column with remarks, such as marks, errors and ranges, has another beside it for them."""
    rows = [[_cell(*found) for found in CELL.findall(row)] for row in ROW.findall(body)]
    rows = [[SheetCell("")] * (len(rows[0]) - len(row)) + row for row in rows]  # Below a tall cell.
    remarked = [any(cell.remark for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        pairs = zip(row, remarked, strict=True)
        yield [each for cell, has in pairs for each in (cell, SheetCell(cell.remark))[: 1 + has]]


def _cell(tag: str, attributes: str, content: str) -> SheetCell:
    main, _, small = content.partition("<small")
    text, remark = _words(main), _words(f"<small{small}") if small else ""
    if tag == "th" or "text" in attributes or not (found := NUMBER.fullmatch(text)):
        return SheetCell(text, remark)
    figures, decimals, percent, marks = found.groups("")
    value = float(Decimal(figures.replace(",", "")) / (100 if percent else 1))
    form = "#,##0" * ("," in figures) or "0"
    form = "0.00E+00" if "e" in figures else f"{form}.{'0' * len(decimals)}".rstrip(".") + percent
    return SheetCell(value, f"{marks} {remark}".strip(), form)


def _words(markup: str) -> str:
    apart = re.sub(r"<br>|</div>\s*(?=<div)|</small>\s*(?=<small)", "; ", markup)
    return " ".join(unescape(re.sub(r"<[^>]*>", "", apart)).split())


def _write(sheet: "Worksheet", rows: Sequence[Sequence[SheetCell]]) -> None:
    """Text is stored as text, even if it looks like a formula."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    for row in rows:
        cells = [WriteOnlyCell(sheet) for _ in row]
        for cell, (value, _, form) in zip(cells, row, strict=True):
            if isinstance(value, float):
                cell.value, cell.number_format = value, form
            elif value:
                cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)[:LONGEST_TEXT]
                cell.data_type = "s"
        sheet.append(cells)
