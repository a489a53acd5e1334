import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mse._tables import TableFile, read_table

LONG = "year,length,n\n1998,26,2\n1998,27,3\n1998,28,5\n2000,27,10\n2000,28,30\n"
BY_FLEET = "1998,a,26,2\n1998,a,27,1\n1998,b,27,2\n1998,b,28,5\n2000,a,27,10\n2000,a,28,30\n"
ROWS = "\n1998,2,3,5\n2000,0,10,30"
LAYOUTS = {
    "wide": "year,26,27,28" + ROWS,
    "prefixed": "year,L26,L27,L28+" + ROWS,
    "as R names them": "year,X26,X27,X28." + ROWS,
    "ranges, as R names them": "year,X26.27,X27.28,X28.29" + ROWS,
    "named": "year,len_26,len_27,len_28plus" + ROWS,
    "ranges": "year,26-27 cm,27\u201328 cm,28 cm and over" + ROWS,
    "intervals": 'year,"[26,27)","[27,28)","[28,Inf)"' + ROWS,
    "open at both ends": "year,<27,27,>=28" + ROWS,
    "descending": "year,28,27,26,N,Total\n2000,30,10,,4,40\n1998,5,3,2,1,10",
    "unsampled": "year,26,27,28\n1997,0,0,0\n1999,NA,NA,NA" + ROWS,
    "sexes in headings": "year,M26,M27,F27,F28\n1998,2,1,2,5\n2000,0,4,6,30",
    "a row for each fleet": "year,fleet,26,27,28\n1998,1,2,1,0\n1998,2,0,2,5\n2000,1,0,10,30",
    "across": "Length (cm),1998,2000\n26,2,0\n27,3,10\n28+,5,30\nTotal,10,40",
    "across, by sex": "sex,length,1998,2000\nmale,26,2,0\n,27,1,4\nfemale,27,2,6\n,28,5,30",
    "long": LONG,
    "long, with a repeat": LONG.replace("27,3", "27,1\n1998,27.0,2"),
    "long, with an unsampled year": LONG + "1999,NA,NA\n",
    "long, with both edges": "year,length_from,length_to,total\n1998,26,27,2\n1998,27,28,3\n"
    "1998,28,29,5\n2000,27,28,10\n2000,28,29,30",
    "long, as InterCatch has it": "Year,CatchCategory,AgeOrLength,CANUM\n" + BY_FLEET,
    "long, with totals": LONG + "1998,Total,10\n",
    "long, by midpoints": "year,mid length,n\n1998,26.5,2\n1998,27.5,3\n1998,28.5,5\n"
    "2000,27.5,10\n2000,28.5,30",
    "long, by fleet": "Year,Fleet,Length_cm,Numbers\n" + BY_FLEET,
    "long, by quarter": "year,quarter,LngtClass,fish\n" + BY_FLEET.translate({97: "1", 98: "2"}),
    "long, with all fleets": "year,fleet,length,n\n1998,All,26,2\n1998,All,27,3\n1998,All,28,5\n"
    + BY_FLEET,
    "long, with unsexed fish": "year,sex,size,n\n" + BY_FLEET.replace("b", "combined"),
    "long, with weights": "year,length,mean weight,number\n1998,26,.1,2\n1998,27,.2,3\n"
    "1998,28,.3,5\n2000,27,.2,10\n2000,28,.3,30",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_numbers(read, layout):
    table = read(LAYOUTS[layout], "lengths")
    assert table.years.tolist() == [1998, 2000]
    assert table.columns == ("26", "27", "28")
    assert table.values.tolist() == [[2, 3, 5], [0, 10, 30]]


def test_sums_and_units_are_told(read):
    table = read(LAYOUTS["long, by fleet"], "lengths")
    assert "summed, over 'a', 'b'" in " ".join(table.notes)
    assert table.units == ("cm",) * 3
    assert "look like midpoints" in read("year,26.5,27.5\n1998,1,2", "lengths").notes[0]
    assert "summed" not in " ".join(read(LONG, "lengths").notes)


def test_a_long_table_gains_the_classes_that_it_skips(read):
    table = read("year;length;n\n1998;9,5;1\n1998;10;2\n1998;10,5;3\n1998;11,5;4,5", "lengths")
    assert table.columns == ("9.5", "10", "10.5", "11", "11.5")
    assert table.values.tolist() == [[1, 2, 3, 0, 4.5]]
    uneven = read(
        "year,length,n\n1998,10-15,1\n1998,15-20,1\n1998,20-25,1\n1998,25-35,1\n1998,35+,1",
        "lengths",
    )
    assert uneven.columns == ("10", "15", "20", "25", "35")


def test_lengths_that_look_like_years_are_lengths(read):
    table = read("year,1900,1950,2000" + ROWS, "lengths")
    assert (table.years.tolist(), table.columns) == ([1998, 2000], ("1900", "1950", "2000"))


def test_the_user_chooses_among_columns_of_numbers(read, refusal):
    text = "year,length,males,females\n1998,26,1,2\n1998,27,3,4"
    assert "`columns`" in refusal(text, "lengths")
    assert read(text, "lengths", columns=["males", "females"]).values.tolist() == [[3, 7]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG + "2000,29,-1", "row 7, column C: '-1' in 'n' is negative"),
        (LONG + "2000,,1", "row 7, column B: '' is not a length"),
        (LONG + "2000,-9,1", "'-9' is not a length"),
        (LONG + "2000,2O,1", "'2O' is not a length"),
        (LONG + "2000,10-Nov,1", "is a date, not a class"),
        ("year,26,27,depth\n1998,1,1,50", "'depth' is not a length"),
        ("year,26,27,area 7\n1998,1,1,50", "'area 7' is not a length"),
        ("year,age 1,age 2\n1998,1,1", "'age 1' is not a length"),
        ("year,26,L26\n1998,1,1", "also the class at row 1, column B"),
        ("year,26 cm,270 mm\n1998,1,1", "different units"),
        ("year,age,n\n1998,1,1\n1998,2,1", "has no lengths"),
        ("year,26,27\n1998,1,1\n1998,1,2", "the year 1998 is repeated"),
        ("year,26,27\n1998,0,0", "has no data"),
        ("year,species,length,n\n" + BY_FLEET, "'species' differs among rows"),
        ("year,type,length,n\n" + BY_FLEET.replace("b", "Catch"), "comes to 7 and the other rows"),
    ],
)
def test_wrong_lengths_are_refused(refusal, text, message):
    assert message in refusal(text, "lengths")


def test_the_plaice_files_are_read_unedited(outside):
    folder = outside / "plaice"
    catch, index, lengths = (
        read_table(TableFile(file=f"ple7e_{stem}.csv"), kind, folder)
        for stem, kind in [("catch", "catch"), ("idx", "index"), ("length", "lengths")]
    )
    assert (catch.years[[0, -1]].tolist(), index.years[-1]) == ([1987, 2021], 2021)
    assert catch.values[[0, -1], 0].tolist() == [2272, 1615]
    rows = pd.read_csv(folder / "ple7e_length.csv")
    assert_allclose(lengths.values.sum(axis=1), rows.groupby("year").numbers.sum())
    edges = np.array(lengths.columns, dtype=float)
    assert set(np.diff(edges)) == {10}
    mean_length = np.average(edges[edges >= 260], weights=lengths.values[-1, edges >= 260])
    assert mean_length == pytest.approx(319.197, abs=1e-3)  # As in ICES's worked example.


FISH = [(year, 20 + 2 * at) for year in (1998, 1999) for at in range(6) for _ in range(1 + at % 3)]


def test_with_no_column_of_numbers_each_row_is_one_fish(read):
    table = read("year,length\n" + "".join(f"{y},{x}\n" for y, x in FISH), "lengths")
    assert table.values.tolist() == [[1, 2, 3, 1, 2, 3]] * 2


@pytest.mark.parametrize("heading", ["weight", "peso"])
@pytest.mark.parametrize("fish", [FISH, sorted(set(FISH))])
def test_a_measure_of_single_fish_is_not_a_count(refusal, heading, fish):
    rows = "".join(f"{year},{length},{length**3 // 100}\n" for year, length in fish)
    assert "each row is one fish" in refusal(f"year,length,{heading}\n{rows}", "lengths")


def test_a_year_in_other_units_is_refused(refusal):
    rows = "".join(f"{y},{x * (10 if y == 1999 else 1)},4\n" for y, x in sorted(set(FISH)))
    assert "25 in 1998 and 250 in 1999" in refusal(f"year,length,n\n{rows}", "lengths")


def test_a_fleet_in_other_units_is_doubted(read):
    fleets = {"a": 1, "b": 10}
    rows = "".join(f"{y},{f},{x * k},4\n" for y, x in sorted(set(FISH)) for f, k in fleets.items())
    assert "between 30 and 200" in read(f"year,fleet,length,n\n{rows}", "lengths").doubts[0]
