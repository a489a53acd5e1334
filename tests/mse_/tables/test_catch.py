import pytest

CLEAN = "year,catch\n1998,372\n1999,1973.5\n2000,0\n"

SAME_AS_CLEAN = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": "Année;Captures (t)\r1998;372\r1999;1\xa0973,5\r2000;0".encode("cp1252"),
    "declared separator": "sep=;\nyear;catch\n1998;372\n1999;1.973,5\n2000;0\n",
    "spaces": "year   catch\n 1998    372\n 1999 1973.5\n 2000      0\n",
    "thousands": 'year,catch\n1998,372\n1999,"1,973.5"\n2000,0\n',
    "apostrophes": "year;catch\n1998;372\n1999;1'973.5\n2000;0\n",
    "titles": "Hake\nYear,2024\nPeriod,1998,2000\n\n" + CLEAN,
    "notes": CLEAN + "\n2000 was closed\nSource: Smith, 2007\n* provisional\n# 2001,5\n",
    "totals": CLEAN + "Total,2345.5\nMean 1998-2000,781.8\n",
    "units row": "Year,Catch\n,(t)\n1998,372\n1999,1973.5\n2000,0\n",
    "seasons": "Season,Catch\n1998/9,372\n1999/00,1973.5\n2000\u201301,0\n",
    "year and season": "Year,Season,Catch\n1998,1998/99,372\n1999,1999/00,1973.5\n2000,2000/1,0\n",
    "out of order": "catch,year\n0,2000\n372,1998\n1973.5,1999\n",
    "exponents": "year,catch\n1.998E+03,3.72e2\n1.999E+03,1.9735E+03\n2E+03,0E+00\n",
    "no header": "1998,372\n1999,1973.5\n2000,0\n",
    "odd header": "Vuosi,Saalis\n1998,372\n1999,1973.5\n2000,0\n",
    "commented header": "# " + CLEAN,
    "row numbers": '"","year","catch"\n"1",1998,372\n"2",1999,1973.5\n"3",2000,0\n',
    "remarks": "year,catch,notes,,\n1998,372,3,,\n1999,1973.5,revised,,\n2000,0,,,see above\n",
    "across": "Hake\nYear,1998,1999,2000,Total\nCatch,372,1973.5,0,2345.5\nSource: logbooks\n",
    "across with no labels": "1998,1999,2000\n372,1973.5,0\n",
    "fleets and total": "year,a,b,Total\n1998,300,72,372\n1999,1973.5,0,1973.5\n2000,0,0,0\n",
}


@pytest.mark.parametrize("way", SAME_AS_CLEAN)
def test_each_way_of_saving_gives_the_same_catches(read, way):
    table = read(SAME_AS_CLEAN[way])
    assert table.years.tolist() == [1998, 1999, 2000]
    assert table.columns == ("catch",)
    assert table.values.tolist() == [[372], [1973.5], [0]]


@pytest.mark.parametrize(
    ("way", "note"),
    [
        ("code page", "Windows-1252"),
        ("code page", "semicolons"),
        ("code page", "decimal mark is a comma"),
        ("titles", "row 1 ('Hake')"),
        ("totals", "row 5 ('Total, 2345.5')"),
        ("seasons", "1998/9 is 1998"),
        ("out of order", "put in order"),
        ("fleets and total", "not used: 'a', 'b'"),
    ],
)
def test_notes_say_what_was_interpreted(read, way, note):
    assert note in " ".join(read(SAME_AS_CLEAN[way]).notes)


def test_a_clean_file_needs_no_notes(read):
    assert read(CLEAN).notes == ()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1999,5", "1999 is repeated; it is also at row 3"),
        ("2003,5", "no catch for 2001 to 2002"),
        ("2001,-5", "negative"),
        ("2001,", "catch for 2001 is missing"),
        ("2001,NaN", "catch for 2001 is missing"),
        ("2001,inf", "not a number"),
        ("2001,1e999", "too large"),
        ("2001,1_0", "not a number"),
        ("2001,5 t", "'5 t' is not a number"),
        ("2001,5\u00b2", "not a number"),
        ("2001,5%", "percentage"),
        ('2001,"5,5"', "decimal point"),
        ("2001,1,234", "'234' has no heading"),
        ("2OO1,5", "'2OO1' is not a year"),
        ("201,5", "'201' is not a year"),
        ("2001*,5", "is not a year"),
        ("2001 (provisional),5", "is not a year"),
        ("2001 first half of the year,5", "is not a year"),
        ("2001: provisional,5", "is not a year"),
        ("2001;5", "is not a year"),
        ("2001 5", "is not a year"),
        ("2001.5,5", "is not a year"),
        ("2001/03,5", "not one season"),
        ("2001-02-01,5", "is a date"),
        ("Feb-01,5", "is a date"),
        (",2345.5", "no year"),
        ("Year,Effort\n2001,5", "second table"),
        ("Period,Effort\n2001,5", "second table"),
        ('2001,5,"late\n2002,6\n2003,7', "quotation mark"),
    ],
)
def test_a_wrong_last_row_is_named_with_its_cause(refusal, row, cause):
    message = refusal(CLEAN + row + "\n")
    assert "row 5" in message
    assert cause in message


@pytest.mark.parametrize("header", ["year,catch", "vuosi,saalis"])
@pytest.mark.parametrize("year", ["l997", "197", "1997?", ""])
def test_a_wrong_first_year_is_not_taken_for_a_title(refusal, header, year):
    assert "row 2" in refusal(f"{header}\n{year},5\n1998,1\n1999,2\n2000,3\n2001,4\n")


def test_a_comma_that_pushes_digits_into_the_notes_is_caught(refusal):
    assert "row 3: has 4 cells" in refusal("year,catch,notes\n1998,5,\n1999,1,234,\n2000,7,\n")


def test_tables_side_by_side_are_refused(refusal):
    assert "second column of years" in refusal("year,catch,,year,cpue\n1998,5,,2003,1\n")


def test_all_problems_come_at_once_up_to_a_cap(refusal):
    assert len(refusal("year,catch\n1998,x\n1999,-1\n1999,2\n2002,3\n").splitlines()) == 4
    many = refusal("year,catch\n" + "".join(f"{1900 + n},-1\n" for n in range(50)))
    assert many.endswith("and 30 more.")


def test_catches_that_look_like_years_are_catches(read):
    assert read("1990,1991\n1991,2005\n1992,1800\n").values[:, 0].tolist() == [1991, 2005, 1800]


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("year;catch\n1998;372\n1999;1,234\n", 1234, 1.234),
        ('year,catch\n1998,48\n1999,"43,457"\n', 43457, 43.457),
        ("year;catch\n1998;372\n1999;1.234\n", 1.234, 1234),
        ("year\tcatch\n1998\t372\n1999\t1.234\n", 1.234, 1234),
        ('year,catch\n1998,2\n1999,"1,234"\n', 1234, 1.234),
    ],
)
def test_a_doubtful_mark_is_left_to_the_user(read, refusal, text, point, comma):
    assert "Set `decimal`" in refusal(text)
    assert read(text, decimal=".").values[1, 0] == point
    assert read(text, decimal=",").values[1, 0] == comma


@pytest.mark.parametrize(
    ("text", "catch"),
    [
        ("year;catch\n1998;0,372\n1999;1,234\n", 1.234),
        ("year;catch\n1998;372,5\n1999;1.234\n", 1234),
        ("year;catch;cpue\n1998;372;0,5\n1999;1,234;2\n", 1.234),
        ('year,catch\n1998,372\n1999,"1,234"\n', 1234),
    ],
)
def test_the_rest_of_the_file_can_settle_a_doubtful_mark(read, text, catch):
    assert read(text).values[1, 0] == catch


FLEETS = "year,Trawl (t),Line (t)\n1998,10,\n1999,20,1\n2000,30,2\n"
LONG_FLEETS = (
    "year,fleet,catch\n1998,trawl,10\n1999,trawl,20\n1999,line,1\n2000,trawl,30\n2000,line,2"
)


@pytest.mark.parametrize("text", [FLEETS, LONG_FLEETS])
def test_fleets_are_summed_only_on_request(read, refusal, text):
    assert "`columns`" in refusal(text)
    total = read(text, columns=["TRAWL", "line (t)"])
    assert total.values[:, 0].tolist() == [10, 21, 32]
    assert "sum of" in " ".join(total.notes)
    assert read(text, column="line", first_year=1999).values[:, 0].tolist() == [1, 2]


def test_sums_that_would_be_wrong_are_refused(refusal):
    both = {"columns": ["trawl", "line"]}
    assert "1999 is missing" in refusal(FLEETS.replace("20,1", ",1"), **both)
    assert "different units" in refusal(FLEETS.replace("Line (t)", "Line (kg)"), **both)
    assert "named twice" in refusal(FLEETS, columns=["trawl", "Trawl"])
    assert "Did you mean 'trawl'?" in refusal(FLEETS, column="trawls")


def test_an_index_is_not_taken_for_the_catch(refusal):
    assert "plainly the catch" in refusal("year,cpue\n1998,1\n1999,2\n")


def test_years_left_out_are_not_checked(read, refusal):
    assert read(CLEAN + "2001,pending\n", last_year=2000).years[-1] == 2000
    assert "nothing to read" in refusal(CLEAN, first_year=2010)


ADVICE_SHEET = "year,advice,landings,discards,catch\n1998,,10,,10\n1999,30,20,2,22\n2000,25,,,\n"


def test_the_whole_catch_is_preferred_to_its_parts_and_is_not_counted_twice(read, refusal):
    table = read(ADVICE_SHEET)
    assert (table.years.tolist(), table.values[:, 0].tolist()) == ([1998, 1999], [10, 22])
    assert "no catch yet for 2000" in " ".join(table.notes)
    assert read(ADVICE_SHEET, columns=["landings", "discards"]).values[:, 0].tolist() == [10, 22]
    assert "sum of the others" in refusal(ADVICE_SHEET, columns=["landings", "discards", "catch"])


def test_a_catch_that_cannot_be_the_whole_is_left_to_the_user(refusal):
    assert "plainly the catch" in refusal(ADVICE_SHEET.replace("2,22", "2,12"))
    assert "catch for 2000 is missing" in refusal(ADVICE_SHEET.replace("25,,,", "25,9,,"))


def test_discards_that_are_left_out_are_told(read):
    table = read("year,landings,discards\n1998,10,1\n")
    assert table.values.tolist() == [[10]]
    assert 'columns = ["landings", "discards"]' in " ".join(table.notes)
