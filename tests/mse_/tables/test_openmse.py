import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse._base.errors import InputError
from mse._tables.biology import StatedBiology
from mse._tables.openmse import read_openmse

SIMULATED = """\
Name,Data
Name,Simulated stock
Units,t
MPrec,40
Biology
Maximum age,2
M,0.2
Steepness,NA
Von Bertalanffy t0 parameter,-0.5
Year,1998,1999,2000,2001
Catch,NA,10,20,30
Effort,1,2,3,4
Abundance index,NA,1.5,NA,1.1
CV Abundance index,0.3
Index 1,NA,5,6,7
CV Index 1,NA,0.1,0.2,NA
CAA 2001,1,1,2
CAA 1999,0,1,3
"""


@pytest.fixture
def read_text(tmp_path):
    def read_text(text):
        (tmp_path / "stock.csv").write_text(text)
        return read_openmse(tmp_path / "stock.csv")

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        SIMULATED,
        SIMULATED.replace("MPrec", "Previous TAC"),
        SIMULATED.replace(",", ";").replace(".", ",").upper(),
        SIMULATED.replace("2000,2001", "2000,2001,checked").replace("M,0.2", "M,0.2,,,,a guess"),
    ],
    ids=["old names", "new names", "semicolons and capitals", "remarks"],
)
def test_every_part_is_read(read_text, text):
    data = read_text(text)
    assert (data.name.lower(), data.units.lower(), data.last_tac) == ("simulated stock", "t", 40)
    assert data.biology == StatedBiology(
        maximum_age=2, natural_mortality=0.2, age_at_length_zero=-0.5
    )
    assert data.catch.years.tolist() == [1999, 2000, 2001]
    assert data.catch.values[:, 0].tolist() == [10, 20, 30]
    assert data.indices.columns == ("abundance_index", "index_1")
    assert_array_equal(data.indices.values, [[1.5, 5], [np.nan, 6], [1.1, 7]])
    assert_array_equal(data.indices.cv, [[0.3, 0.1], [np.nan, 0.2], [0.3, np.nan]])
    assert data.catch_at_age.columns == ("0", "1", "2+")
    assert_allclose(data.catch_at_age.values, [[0, 0.25, 0.75], [0.25, 0.25, 0.5]])
    assert "rows not used: 'effort'." in " ".join(data.notes).lower()


def test_the_number_of_ages_tells_the_first_age(read_text):
    assert read_text(SIMULATED.replace("age,2", "age,3")).catch_at_age.columns == ("1", "2", "3+")
    unknown = read_text(SIMULATED.replace("age,2", "age,9"))
    assert unknown.catch_at_age is None
    assert "ages are not known" in " ".join(unknown.notes)


@pytest.mark.parametrize("end", [",NA", ",NA,NA,NA"])
def test_an_oldest_age_of_na_does_not_shift_the_ages(read_text, end):
    text = SIMULATED.replace("age,2", "age,3").replace("1,1,2", f"1,1,2{end}")
    table = read_text(text).catch_at_age
    assert table.columns == ("0", "1", "2", "3+")
    assert_allclose(table.values, [[0, 0.25, 0.75, 0], [0.25, 0.25, 0.5, 0]])


def test_each_index_follows_its_own_biomass(read_text):
    rows = ["Spawning Abundance index", "Vulnerable Abundance index", "Index 2"]
    text = SIMULATED + "".join(f"{row},1,2,3,4\n" for row in rows)
    data = read_text(text + "Vuln Index 1,1,1,1\nVuln Index 2,0,0.5,1\n")
    assert data.index_biomass == {
        "abundance_index": "total",
        "spawning_index": "spawning",
        "vulnerable_index": "exploitable",
        "index_1": "total",
        "index_2": "exploitable",
    }
    assert "'Vuln Index 2' is not modelled" in " ".join(data.notes)


@pytest.mark.parametrize("classes", ["CAL_bins,10,20,30,40", "CAL_mids,15,25,35"])
def test_lengths_are_read_by_their_lower_edges(read_text, classes):
    text = f"{SIMULATED}{classes}\nCAL 2000,1,2,3\nCAL 2001,0,5,NA\n"
    table = read_text(text).catch_at_length
    assert (table.columns, table.values.tolist()) == (("10", "20", "30"), [[1, 2, 3], [0, 5, 0]])
    wrong = read_text(text.replace("0,5,NA", "0,-5,NA"))
    assert wrong.catch_at_length is None
    assert "catch at length was not used" in " ".join(wrong.notes)


def test_a_data_file_named_as_one_table_is_recognised(read, refusal):
    assert refusal(SIMULATED).endswith("use mse init DIR --from FILE.")
    assert "openMSE" in read("MPrec,4\nYear,1998,1999\nCatch,1,2").notes[0]
    plain = read("Year,1998,1999\nCatch,1,2\nAbundance index,3,4")
    assert "openMSE" not in " ".join(plain.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("M,0.2", "M,0,2", "row 7, column C: 'M' takes one value"),
        ("M,0.2", "M,high", "row 7, column B: 'high' is not a number"),
        ("M,0.2", "M,-0.2", "cannot be negative"),
        ("M,0.2", "M,0.2\nM,0.3", "also in row 7"),
        ("age,2", "age,2.5", "whole number"),
        ("10,20,30", "10,NA,30", "catch for 2000 is missing"),
        ("10,20,30", "10,20,30,40", "one value for each year"),
        ("1999,2000", "1999,2OOO", "'2OOO' is not a year"),
        ("5,6,7", "5,-1,7", "row 15, column D: '-1' in 'index_1' is negative"),
    ],
)
def test_mistakes_are_named(read_text, old, new, message):
    with pytest.raises(InputError, match=message):
        read_text(SIMULATED.replace(old, new))


def test_real_files(outside):
    cobia = read_openmse(outside / "formats/openmse/Cobia.csv")
    assert cobia.catch.years.tolist() == list(range(1950, 2012))
    assert cobia.catch.values.mean() == pytest.approx(462.1364316)  # The file's own average.
    assert (cobia.indices.years[0], cobia.indices.values[0, 0]) == (1981, 0.72)
    assert cobia.catch_at_age.column("2")[1] == cobia.catch_at_age.column("7")[1] == 0.5
    assert (cobia.biology.asymptotic_length, cobia.biology.steepness) == (1324.4, None)
    mackerel = read_openmse(outside / "formats/openmse/Atlantic_mackerel.csv")
    assert (mackerel.units, mackerel.biology.length_weight_a) == ("thousand tonnes", 6e-6)
    assert (mackerel.indices.cv == 0.362).all()


def test_the_template_is_refused_until_it_is_filled(outside, tmp_path):
    template = outside / "formats/openmse/template_Data.xlsx"
    with pytest.raises(InputError, match="empty template"):
        read_openmse(template)
    book = openpyxl.load_workbook(template)
    given = {"Year": [1998, 1999], "Catch": [1.234, 5], "sigmaR": [0.6], "Previous TAC": [7]}
    for name, *_ in book.active.iter_rows():
        for column, value in enumerate(given.get(name.value, []), 2):
            book.active.cell(name.row, column, value)
    book.save(tmp_path / "filled.xlsx")
    data = read_openmse(tmp_path / "filled.xlsx")
    assert (data.name, data.last_tac, data.indices) == ("filled", 7, None)
    assert data.catch.values[:, 0].tolist() == [1.234, 5]
    assert data.biology == StatedBiology(recruitment_sigma=0.6)
