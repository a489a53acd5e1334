import datetime
import io
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pydantic
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse._base import limits as _limits
from mse._base.errors import InputError
from mse._tables import TableFile, read_table

SHEET = "xl/worksheets/sheet1.xml"
CATCH = [["Year", "Catch (t)"], [1998, 1.234], [1999, 5]]


def rezipped(content, name, change):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        for member in old.namelist():
            data = old.read(member)
            new.writestr(member, change(data) if member == name else data, zipfile.ZIP_DEFLATED, 1)
    return out.getvalue()


def test_a_workbook_is_read_wherever_its_table_starts(read, workbook):
    rows = [["Hake"], [], *([None, *row] for row in CATCH), [None, "2000", "7,5"]]
    table = read(workbook(About=[["Made in", 2024]], Data=rows))
    assert table.values[:, 0].tolist() == [1.234, 5, 7.5]
    assert table.units == ("t",)


def test_the_user_chooses_among_sheets(read, refusal, workbook):
    content = workbook(Old=CATCH, New=[*CATCH, [2000, 6]])
    assert "`sheet`" in refusal(content)
    assert len(read(content, sheet="new").years) == len(read(content, sheet=2).years) == 3
    assert "Did you mean 'New'?" in refusal(content, sheet="Newt")
    assert "no sheets" in refusal("year,catch\n1998,1", sheet="New")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([2000, "=B2+B3"], "row 4, column B: '=B2+B3' is a formula with no saved result"),
        (["=A3+1", 5], "row 4, column A: '=A3+1' is a formula with no saved result"),
        ([datetime.date(2000, 1, 1), 5], "row 4, column A: '2000-01-01' is a date"),
        ([2000, datetime.date(2024, 5, 1)], "row 4, column B: '2024-05-01' is a date"),
        ([2000, True], "'True' is not a number"),
    ],
)
def test_cells_of_a_workbook_that_are_not_numbers(refusal, workbook, row, message):
    assert message in refusal(workbook(Data=[*CATCH, row]))


def with_formula(workbook, cell, calculated):
    """A workbook whose last index is the XML `cell`, as saved by a program that may calculate."""
    content = workbook(Data=[["year", "cpue"], [1998, 4], [1999, 5], [2000, 77]])
    xml = b'<c r="B4" ' + cell + b"</c>"
    content = rezipped(content, SHEET, lambda old: re.sub(rb'<c r="B4".*?</c>', xml, old))
    request = b'fullCalcOnLoad="1"'
    return rezipped(content, "xl/workbook.xml", lambda old: old.replace(request * calculated, b""))


@pytest.mark.parametrize(
    ("cell", "calculated"),
    [
        (b't="str"><f>B3*2</f>', True),
        (b't="str"><f>B3*2</f><v></v>', False),
        (b't="e"><f>B3*2</f>', True),
        (b"><f>B3*2</f><v/>", True),
        (b"><f>B3*2</f><v>0</v>", False),
    ],
)
def test_a_formula_with_no_result_is_not_a_blank(refusal, workbook, cell, calculated):
    message = refusal(with_formula(workbook, cell, calculated), "index")
    assert "row 4, column B: '=B3*2' is a formula with no saved result" in message


def test_a_formula_gives_its_saved_result(read, workbook):
    ten = read(with_formula(workbook, b"><f>B3*2</f><v>10</v>", False), "index")
    assert ten.values[:, 0].tolist() == [4, 5, 10]
    blank = read(with_formula(workbook, b't="str"><f>""</f><v></v>', True), "index")
    assert blank.years.tolist() == [1998, 1999]
    assert "saved result is empty" in " ".join(blank.notes)


def changed(content, merge=(), hide=()):
    book = openpyxl.load_workbook(io.BytesIO(content))
    for cells in merge:
        book.active.merge_cells(cells)
    for title in hide:
        book[title].sheet_state = "hidden"
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    ("rows", "cells"),
    [
        ([["year", "cpue"], [1998, 4], [1999, 5], [2000]], "B3:B4"),
        ([["year", 1998, 1999, 2000], ["cpue", 4, 5]], "C2:D2"),
    ],
)
def test_a_value_merged_over_several_years_is_refused(refusal, workbook, rows, cells):
    message = refusal(changed(workbook(Data=rows), [cells]), "index")
    assert f"'5' is merged over the cells {cells}" in message


@pytest.mark.parametrize(
    ("rows", "merge"),
    [
        ([["year", "series", "value"], [1998, "a", 1], [None, "b", 2], [1999, "b", 4]], "A2:A3"),
        ([["year", "series", "value"], [1998, "a", 1], [1998, "b", 2], [1999, None, 4]], "B3:B4"),
        ([["year", "a", "b"], [1998, 1, 2], [], [1999, None, 4]], "A2:A3 B2:B3 C2:C3"),
        ([["year", "a", None, "b"], [1998, 1, None, 2], [1999, None, None, 4]], "B1:C1 B2:C2"),
        ([["Hake"], ["year", "a", "b"], [], [1998, 1, 2], [1999, None, 4]], "A1:C1 A2:A3"),
    ],
)
def test_merged_labels_and_merges_for_looks_are_read(read, workbook, rows, merge):
    table = read(changed(workbook(Data=rows), merge.split()), "index")
    assert table.columns == ("a", "b")
    assert_array_equal(table.values, [[1, 2], [np.nan, 4]])


def test_strict_open_xml_is_read(read, workbook):
    def strict(xml):
        usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
        xml = re.sub(usual, rb"http://purl.oclc.org/ooxml/\1/", xml)
        return xml.replace(b"<workbook ", b'<workbook conformance="strict" ')

    content = workbook(Data=CATCH)
    for name in zipfile.ZipFile(io.BytesIO(content)).namelist():
        content = rezipped(content, name, strict)
    assert b"purl.oclc.org" in zipfile.ZipFile(io.BytesIO(content)).read(SHEET)
    assert read(content).values[:, 0].tolist() == [1.234, 5]


def test_a_hidden_sheet_is_never_offered_and_is_read_only_aloud(read, refusal, workbook):
    content = changed(workbook(Catch=[*CATCH, [2000, 6]], Draft=CATCH), hide=["Draft"])
    assert refusal(content, sheet="Drafts").endswith("Choose from: Catch.")
    assert len(read(content).years) == 3
    assert "Read the hidden sheet 'Draft'" in read(content, sheet=2).notes[0]


def test_points_that_may_group_digits_in_a_workbook_are_not_guessed(read, refusal, workbook):
    rows = [["year", "discards", "catch"], [1998, 820, "2.272"], [1999, "1.133", "2.835"]]
    assert "Set `decimal`" in refusal(workbook(Data=rows))
    alone = read(workbook(Data=[row[::2] for row in rows]))
    assert "taken as a decimal point" in " ".join(alone.notes)


def test_percentages_in_a_workbook_are_read_as_shown(read, workbook):
    content = workbook({"B2": "0%"}, Data=[["year", "females"], [1998, 0.57]])
    assert read(content, "series").values.tolist() == [[57]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"year,catch\n", "has no years"),
        (b"year\n1998\n1999\n", "no other column"),
        (b"\x89PNG\0\0\x01\x02abcdefgh", "not a text file"),
        (b"PK\x03\x04 cut short", "is damaged"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (b"year,catch \x81\n1998,1", "`encoding`"),
    ],
)
def test_files_that_hold_no_table(refusal, content, message):
    assert message in refusal(content)


def test_the_user_can_name_the_encoding(read, refusal):
    content = "год,треска\n1998,1\n1999,2\n".encode("cp1251")
    assert read(content, "index", encoding="cp1251").columns == ("треска",)
    assert "`encoding`" in refusal(content, "index")
    assert "not known" in refusal(content, "index", encoding="cyrilic")


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "catch.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'catch\.csv'"):
        read_table(TableFile(file="cacth.csv"), "catch", tmp_path)


def test_limits(refusal, workbook):
    assert "larger than 10 MB" in refusal(b"1" * (_limits.MAX_FILE_BYTES + 1))
    assert "2,000 columns" in refusal("year" + ",a" * _limits.MAX_COLUMNS + "\n1998,1\n")
    assert "1,000 years" in refusal("year,a\n1500,1\n2500,1\n", "index")
    padding = b" " * _limits.MAX_UNPACKED_BYTES
    swollen = rezipped(workbook(Data=CATCH), "xl/styles.xml", lambda xml: xml + padding)
    assert "unpacks to more than 50 MB" in refusal(swollen)


@pytest.mark.parametrize(
    "options",
    [{"column": "a", "columns": ["b"]}, {"columns": []}, {"first_year": 2, "last_year": 1}],
)
def test_contradictory_entries_are_refused(options):
    with pytest.raises(pydantic.ValidationError):
        TableFile(file="data.csv", **options)


def test_importing_the_reader_loads_no_heavy_library():
    script = "import sys, mse._tables.openmse; print({'pandas', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def plainly(path):
    """Years and numbers, by NumPy's reader, for a file that is clean."""
    numbers = np.genfromtxt(path, delimiter=",", skip_header=1)
    numbers = numbers[~np.isnan(numbers[:, 1:]).all(axis=1)]
    return numbers[:, 0], numbers[:, 1:]


@pytest.mark.parametrize(
    ("file", "kind"),
    [("catch.csv", "catch"), ("cpue.csv", "index"), ("catch_at_age.csv", "composition")],
)
def test_south_coast_files(file, kind):
    folder = Path(__file__).parents[3] / "data" / "south_coast"
    years, values = plainly(folder / file)
    table = read_table(TableFile(file=file), kind, folder)
    assert_array_equal(table.years, years)
    assert_allclose(table.values, values, rtol=2e-3 if kind == "composition" else 0)


@pytest.mark.parametrize(("stem", "kind"), [("Catch", "catch"), ("cpue", "index"), ("se", "cv")])
def test_jabba_files(outside, stem, kind):
    path = outside / "formats" / "jabba" / f"{stem}SWO_SA.csv"
    years, values = plainly(path)
    table = read_table(TableFile(file=path.name), kind, path.parent)
    assert_array_equal(table.years, years)
    assert_array_equal(table.values, values)


@pytest.mark.parametrize("file", ["dataspm_fishery.csv", "polacheck_hake.csv"])
def test_one_file_serves_for_catch_and_index(outside, file):
    _, values = plainly(outside / "production" / file)
    for position, kind in enumerate(["catch", "index"]):
        table = read_table(TableFile(file=file), kind, outside / "production")
        assert_array_equal(table.values, values[:, [position]])
