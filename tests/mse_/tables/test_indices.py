import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse._base.errors import InputError

NAN = np.nan
VALUES = [[1.5, NAN], [1.25, 900], [NAN, 800]]
CVS = [[0.2, NAN], [0.3, 0.1], [NAN, 0.15]]

WITH_CVS = {
    "named": "year,trap,dive,cv dive,Trap_CV\n1998,1.5,NA,,.2\n1999,1.25,900,.1,.3\n"
    "2000,-,800,.15,",
    "beside": "year,trap,CV,dive,CV\n1998,1.5,.2,,\n1999,1.25,.3,900,.1\n2000,,,800,.15",
    "bracketed": "year,trap,trap (SE),dive,dive (SE)\n1998,1.5,.2\n1999,1.25,.3,900,.1\n"
    "2000,,,800,.15",
    "percent": "year,trap,CV (%),dive,CV\n1998,1.5,20,,\n1999,1.25,30,900,10%\n2000,,,800,15%",
    "two rows": ",trap,,dive,\nyear,index,cv,index,cv\n1998,1.5,.2,,\n1999,1.25,.3,900,.1\n"
    "2000,,,800,.15",
    "long": "series,year,value,cv,n\nTrap,1998,1.5,.2,9\ntrap,1999,1.25,.3,9\n"
    "dive,1999,900,.1,9\ndive,2000,800,.15,9",
    "long, by any name": "year,what,cpue,cv\n1998,trap,1.5,.2\n1999,trap,1.25,.3\n"
    "1999,dive,900,.1\n2000,dive,800,.15",
    "across": ",1998,1999,2000\ntrap,1.5,1.25,\ncv,.2,.3,\ndive,,900,800\ncv,,.1,.15",
}


@pytest.mark.parametrize("layout", WITH_CVS)
def test_each_layout_gives_the_same_indices_and_cvs(read, layout):
    table = read(WITH_CVS[layout], "index")
    assert table.years.tolist() == [1998, 1999, 2000]
    assert [name.removesuffix(" index") for name in table.columns] == ["trap", "dive"]
    assert_array_equal(table.values, VALUES)
    assert_array_equal(table.cv, CVS)


@pytest.mark.parametrize("layout", ["named", "beside", "long"])
def test_chosen_columns_keep_their_cvs(read, layout):
    table = read(WITH_CVS[layout], "index", columns=["Dive", "trap"])
    assert_array_equal(table.cv, np.fliplr(CVS))


@pytest.mark.parametrize("layout", ["named", "beside", "long"])
def test_an_index_file_can_serve_as_its_own_cv_file(read, layout):
    table = read(WITH_CVS[layout], "cv", columns=["trap", "dive"])
    assert_array_equal(table.values, CVS)


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("CPUE (kg/trap)", "kg/trap"), (" cpue ", ""), ("Cpue [t/(100 h)]", "t/(100 h)")],
)
def test_case_spaces_and_units_are_no_part_of_a_name(read, heading, unit):
    table = read(f"year,{heading}\n1998,1\n", "index")
    assert (table.columns, table.units, table.cv) == (("cpue",), (unit,), None)


def test_names_that_collide_are_kept_apart_or_refused(read, refusal):
    text = "year,CPUE (North),CPUE (South)\n1998,1,2\n"
    assert read(text, "index").columns == ("cpue (north)", "cpue (south)")
    assert read(text, "index", column="CPUE (south)").values.tolist() == [[2]]
    assert "could be any of" in refusal(text, "index", column="cpue")
    assert "its own name" in refusal("year,CPUE,cpue\n1998,1,2\n", "index")


@pytest.mark.parametrize(
    ("header", "indices"),
    [
        ("catch,cpue,geom", ("cpue",)),
        ("landings,effort,trawl", ("trawl",)),
        ("catch rate,catch per unit effort,catch", ("catch rate", "catch per unit effort")),
        ("cpue,acoustic,n", ("cpue", "acoustic")),
        ("cpue,lower,upper", ("cpue",)),
        ("NE,SE,SW", ("ne", "se", "sw")),
    ],
)
def test_only_indices_become_indices(read, header, indices):
    assert read(f"year,{header}\n1998,1,2,3\n", "index").columns == indices


@pytest.mark.parametrize("header", ["catch,trawl,line", "catch,effort,se"])
def test_a_file_with_no_plain_index_asks_for_columns(refusal, header):
    assert "`columns`" in refusal(f"year,{header}\n1998,1,2,3\n", "index")


@pytest.mark.parametrize("key", ["fleet", "index", "series"])
def test_long_series_that_do_not_overlap_stay_apart(read, key):
    rows = "1998,a,1\n1999,a,2\n2000,b,3\n2001,b,4"
    assert read(f"year,{key},cpue\n{rows}", "index").columns == ("a", "b")


def test_the_name_of_each_years_cruise_is_not_a_series(read):
    assert read("year,survey,index\n1998,AF12,1\n1999,AF19,2", "index").columns == ("index",)


def test_long_series_may_be_numbered(read):
    table = read("year,index,obs\n1998,1,5\n1999,1,6\n1998,2,7\n1999,2,8\n", "index")
    assert table.values.tolist() == [[5, 7], [6, 8]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,cpue\n1998,1\n1999,-999\n", "row 3, column B: '-999' in 'cpue' is negative"),
        ("year,a,b\n1998,1,2\n1999,#DIV/0!,3\n", "row 3, column B: '#DIV/0!' is not a number"),
        ("year,a,b\n1998,1,2 kg\n1999,2,3 kg\n", "row 2, column C: '2 kg' is not a number"),
        ("year,a\n1998,1\n199x,2\n2000,3\n", "row 3, column A: '199x' is not a year"),
        ("year,cpue,cv\n1998,1,20\n", "put (%) in the heading"),
        ("year,cpue,cv\n1998,1,0\n", "is not above zero"),
        ("year,fleet,cpue\n1998,a,1\n1998,b,2\n1998,a,3\n", "row 4: 1998 is repeated for 'a'"),
        ("year,fleet,cpue\n1998,a,1\n1998,b,2\n1999,,3\n", "row 4, column B: is blank"),
        ("year,1998,1999\na,1,2\n\nyear,2000,2001\nb,1,2\n", "row 4: a second table"),
        ("year a b\n1998 1 2\n1999 3\n", "row 3: has too few cells"),
        ("1998,1,2\n1999,3,4\n", "no headings"),
    ],
)
def test_wrong_indices_are_refused(refusal, text, message):
    assert message in refusal(text, "index")


def test_a_standard_error_in_the_units_of_the_index_is_divided_by_it(read, refusal):
    text = "year,survey,se\n1998,400,40\n1999,250,50\n"
    assert 'se_scale = "index"' in refusal(text, "index")
    assert_allclose(read(text, "index", se_scale="index").cv, [[0.1], [0.2]])


def test_over_and_digest_carry_the_cvs(read):
    table = read(WITH_CVS["named"], "index")
    spread = table.over(np.arange(1997, 2001), fill=0)
    assert_array_equal(spread.cv, [[NAN, NAN], *CVS])
    assert spread.values[0].tolist() == [0, 0]
    assert table.digest() == read(WITH_CVS["long"], "index").digest()
    assert table.digest() != read(WITH_CVS["long"].replace(".15", ".16"), "index").digest()
    with pytest.raises(InputError, match="has data for 2000"):
        table.over(np.arange(1997, 2000))


def test_a_series_holds_any_finite_numbers(read, refusal):
    table = read("year,growth,catch,females\n1998,-1.5,0,45%\n1999,,3,50%\n", "series")
    assert_array_equal(table.values, [[-1.5, 0, 45], [NAN, 3, 50]])
    assert table.units == ("", "", "%")
    assert "is a percentage" in refusal("year,females\n1998,45%\n1999,0.5\n", "series")
