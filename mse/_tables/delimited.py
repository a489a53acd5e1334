"""From the bytes of a CSV, TSV or similar text file to a grid."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from mse._base.limits import MAX_COLUMNS
from mse._tables.grid import Cell, Grid, Row, grid_of, tidy
from mse._tables.log import Log
from mse._tables.numbers import is_number
from mse._tables.years import calendar_year

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
BYTE_ORDER_MARKS = {  # UTF-32 comes first, as one of its marks begins with UTF-16's.
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
SAMPLE_CHARACTERS = 20_000
SWALLOWED_ROW = re.compile(r"\n[^\n]*\d[,;\t|] ?\d")


def read_delimited(content: bytes, encoding: str | None, log: Log) -> Grid:
    """Decode `content`, and split it at the separator that makes most sense of it."""
    encoding = encoding or _evident_encoding(content)
    text = _decode(content, encoding, log).removeprefix("\ufeff")
    if "\0" in text:
        log.stop("is not a text file or an xlsx workbook. Save it as CSV.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if declared := re.match(r'"?sep=([,;\t|])"?(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _likeliest_separator(text[:SAMPLE_CHARACTERS])
    if separator != ",":
        log.note(f"Columns are separated by {SEPARATORS[separator]}.")
    grid = grid_of(_rows(text, separator, log), separator, log)
    return replace(grid, encoding_is_guessed=encoding is None)


def _decode(content: bytes, name: str | None, log: Log) -> str:
    try:
        text = content.decode(name or "cp1252")
    except LookupError:
        log.stop(f"the encoding '{name}' is not known. Examples are cp1250 and shift_jis.")
    except UnicodeError:
        log.stop(
            f"is not text in {name or 'UTF-8 or Windows-1252'}. Save it as CSV in UTF-8, or set "
            '`encoding` for this file, such as encoding = "shift_jis".'
        )
    if name is None:
        log.note(
            "The text is not UTF-8, so it was read as Windows-1252. If names look wrong, set "
            "`encoding` for this file."
        )
    elif name != "UTF-8":
        log.note(f"The text was read as {name}.")
    return text


def _evident_encoding(content: bytes) -> str | None:
    for mark, name in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return name
    for name, high_bytes in (("UTF-16-LE", content[1::2]), ("UTF-16-BE", content[::2])):
        if high_bytes.count(0) > len(content) / 3:
            return name
    with suppress(UnicodeDecodeError):
        content.decode()
        return "UTF-8"
    return None


def _likeliest_separator(sample: str) -> str:
    """The one that frees most years, then most numbers. Spaces also group digits, so come last."""
    scores = {}
    for separator in SEPARATORS:
        cells: list[str] = []
        for _, fields in _records(sample, separator):
            cells += map(tidy, fields if len(fields) > 1 else [])
        years = sum(calendar_year(cell) is not None for cell in cells)
        scores[separator] = (years, sum(map(is_number, cells)))
    years_by_spaces, numbers_by_spaces = scores.pop(" ")
    best = max(scores, key=lambda separator: scores[separator])
    years, numbers = scores[best]
    return " " if years_by_spaces > 2 * years and numbers_by_spaces > max(numbers, 3) else best


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each record, with the line on which it starts."""
    if separator == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    for fields in reader:
        if any(fields):
            yield line, fields
        line = reader.line_num + 1


def _rows(text: str, separator: str, log: Log) -> Iterator[Row]:
    line = 0
    try:
        for line, fields in _records(text, separator):
            if any("\n" in field and SWALLOWED_ROW.search(field) for field in fields):
                log.stop("a quotation mark is not closed, and hides the rows below.", f"row {line}")
            if any(fields[MAX_COLUMNS:]):
                log.stop(f"has more than {MAX_COLUMNS:,} columns, which is the limit.")
            texts = map(tidy, fields[:MAX_COLUMNS])
            yield [Cell(text, line, column) for column, text in enumerate(texts, 1)]
    except csv.Error:
        log.stop("a cell is far too long. Is a quotation mark not closed?", f"row {line + 1}")
