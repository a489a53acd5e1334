"""Which columns are read. The numbers are made up."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse._tables import TableFile, read_table
from mse._tables.indices import Known

YEARS = np.arange(2001, 2011)
INDEX = np.array([2.355, 1.532, 1.804, 1.523, 1.373, 1.226, 0.95, 1.01, 0.811, 0.786])
SURVEY = np.array([100.2, 109.7, 92.1, 75.8, 69.9, 65.8, 51.3, 40.6, 44.1, 26.4])
SD = np.array([0.13, 0.14, 0.18, 0.17, 0.13, 0.15, 0.22, 0.2, 0.38, 0.42])
HAULS = np.array([64, 65, 68, 59, 69, 55, 48, 50, 31, 28])
NORTH = np.array([40, 65, 80, 110, 120, 95, 70, 60, 45, 50])
SOUTH = np.array([20, 25, 40, 40, 50, 85, 90, 75, 30, 35])
CATCH, ROWS = NORTH + SOUTH, np.arange(1, 11)
LOW, HIGH = INDEX * np.exp(-1.96 * SD), INDEX * np.exp(1.96 * SD)


def csv(header, *columns):
    frame = pd.DataFrame(dict(enumerate([YEARS, *columns]))).round(4)
    return frame.to_csv(index=False, header=["year", *header.split(",")])


@pytest.mark.parametrize(
    ("header", "columns", "told"),
    [
        ("X,cpue", (ROWS, INDEX), "'X' counts the rows"),
        ("index,cpue", (ROWS - 1, INDEX), "'index' counts the rows"),
        ("alue,runsaus", (4, INDEX), "'alue' is constant"),
        ("ala,arvio,ylä", (LOW, INDEX, HIGH), "'ala' is a lower limit of 'arvio'"),
        ("a,b,c", (INDEX + 3 * SD, INDEX - 3 * SD, INDEX), "'a' is an upper limit of 'c'"),
        ("5%,50%,95%", (INDEX * (1 - SD), INDEX, INDEX * (1 + 4 * SD)), "'95%' is an upper"),
        ("Low_SSB,SSB,High_SSB", (LOW, INDEX, 1.3 * HIGH), "'Low_SSB' is a lower"),
        ("tiheys,l", (INDEX, np.log(INDEX)), "'l' is the logarithm"),
        ("stations,biomass", (HAULS, INDEX), "not used: 'stations'"),
        ("Nhauls,biomass", (HAULS, INDEX), "not used: 'Nhauls'"),
        ("Captura (t),CPUE", (CATCH, INDEX), "'Captura (t)' is a catch"),
    ],
)
def test_what_is_not_an_index_is_set_aside_aloud(read, header, columns, told):
    table = read(csv(header, *columns), "index")
    assert_array_equal(table.values.T, [INDEX])
    assert (told in " ".join(table.notes), table.doubts) == (True, ())


@pytest.mark.parametrize(
    ("header", "columns", "likelier"),
    [
        ("lances,biomasa", (HAULS, INDEX), "biomasa"),
        ("cpue,cpue_n", (INDEX, HAULS), "cpue"),
        ("cpue,lämpötila", (INDEX, 9 + SD), "cpue"),
        ("biomasse,feil", (INDEX, INDEX * np.sqrt(SD) / 2), "biomasse"),
        ("ala,arvio,ylä", (INDEX * (1 - SD), INDEX, INDEX * (1 + 4 * SD)), "arvio"),
        ("biomass_t,biomass_kg", (INDEX, 1000 * INDEX), "biomass_t"),
        ("pohjoinen,etelä,koko", (SURVEY, 50 * INDEX, SURVEY + 50 * INDEX), "koko"),
    ],
)
def test_a_doubtful_column_is_read_with_the_line_that_settles_it(read, header, columns, likelier):
    table = read(text := csv(header, *columns), "index")
    assert table.columns == tuple(header.split(","))
    assert f'columns = ["{likelier}"]' in table.doubts[0]
    assert read(text, "index", columns=list(table.columns)).doubts == ()


@pytest.mark.parametrize("header", ["cpue,survey", "nasas,buceo"])
def test_two_real_indices_leave_no_doubt(read, header):
    table = read(csv(header, INDEX, SURVEY), "index")
    assert (table.values.shape, table.doubts) == ((10, 2), ())


@pytest.mark.parametrize("options", [{}, {"columns": ["arvio"]}])
def test_a_cv_finds_its_index_beyond_the_limits(read, options):
    table = read(csv("arvio,ala,ylä,cv", INDEX, LOW, HIGH, SD), "index", **options)
    assert_array_equal(table.cv.T, [SD])


@pytest.mark.parametrize("chosen", [["yhteensä"], ["troolit", "verkot"]])
def test_the_catch_its_fleets_and_the_effort_are_known_by_their_numbers(tmp_path, chosen):
    text = csv("troolit,verkot,yhteensä,pyynti,cpue", NORTH, SOUTH, CATCH, CATCH / INDEX, INDEX)
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    catch = read_table(TableFile(file="a.csv", columns=chosen), "catch", tmp_path)
    table = read_table(TableFile(file="a.csv"), "index", tmp_path, Known({"catch": catch}))
    assert (table.columns, table.doubts) == (("cpue",), ())


LAYOUTS = {
    "r4ss": ('"","year","seas","index","obs","se_log"', '"{n}7",{year},7,{n},{value},{sd}'),
    "data file": ("#_yr month fleet obs stderr", "{year} 7 {n} {value} {sd} #_ SURVEY {n}"),
    "data file 3.24": ("#_year seas index obs err", "{year} 1 {n} {value} {sd}"),
    "report": (
        "Fleet Fleet_name Area Yr Seas Subseas Month Time Vuln_bio Obs Exp Calc_Q Eff_Q SE "
        "SE_input Dev Like Like+log(s) SuprPer Use",
        "{n} S{n} 1 {year} 1 2 7 {year}.5 {sd}e4 {value} 1{sd} 0.1 0.1 {sd} 0.1 -{sd} 1 -1 _ 1",
    ),
    "sdmTMB": (
        "region,year,est,lwr,upr,log_est,se,se_natural,type",
        "r{n},{year},{value},0.1,9{value},{sd},{sd},7{sd},index",
    ),
    "VAST": (
        "Category,Time,Stratum,Units,Estimate,Std. Error for Estimate,Std. Error for ln(Estimate)",
        "Category_1,{year},Stratum_{n},kg,{value},7{sd},{sd}",
    ),
    "VAST for SS3": (
        "Year,Unit,Fleet,Estimate_metric_tons,SD_log,SD_mt",
        "{year},1,{n},{value},{sd},7{sd}",
    ),
}


def laid_out(name, *series):
    header, row = LAYOUTS[name]
    rows = (
        row.format(n=n, year=year, value=value, sd=sd)
        for n, values in enumerate(series, 2)
        for year, value, sd in zip(YEARS, values, SD, strict=True)
    )
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize("series", [[INDEX], [INDEX, SURVEY]], ids=["one", "two"])
@pytest.mark.parametrize("name", LAYOUTS)
def test_other_programs_layouts_give_their_indices_and_errors(read, name, series):
    table = read(laid_out(name, *series), "index")
    assert_array_equal(table.values.T, series)
    assert_array_equal(table.cv.T, [SD] * len(series))
    assert table.doubts == ()
    again = read(laid_out(name, *series), "index", columns=list(table.chosen))
    assert again.digest() == table.digest()


def test_a_whole_data_file_gives_the_rows_that_stock_synthesis_uses(read):
    before = "#V3.30\n2001 #_StartYr\n#_year season fleet catch catch_se\n2001 1 1 60 0.01\n"
    after = "-2011 7 2 5 0.2\n2012 7 -2 6 0.2\n-9999 1 1 1 1 # terminator\n0 #_N_discard_fleets\n"
    table = read(before + laid_out("data file", INDEX) + after, "index")
    assert_array_equal(table.values.T, [INDEX])
    assert "left out: 16, 17" in " ".join(table.notes)


def test_fleets_that_never_overlap_stay_apart(read):
    text = csv("seas,index,obs,se", 7, np.repeat([2, 3], 5), INDEX, SD)
    assert read(text, "index").columns == ("2", "3")


def test_a_year_that_vast_does_not_estimate_is_missing(read):
    table = read(laid_out("VAST", np.where(YEARS == 2003, 0, INDEX)), "index")
    assert 2003 not in table.years


def test_a_long_tables_series_may_be_named_with_its_column(read):
    table = read(laid_out("sdmTMB", INDEX, SURVEY), "index", columns=["r3 est"])
    assert_allclose([table.column("r3 est"), table.cv[:, 0]], [SURVEY, SD])


@pytest.mark.parametrize(
    ("header", "columns"),
    [("nro,saalis", (ROWS, CATCH)), ("a,b,yhteensä,TAC", (NORTH, SOUTH, CATCH, 200))],
)
def test_the_catch_is_found_by_its_numbers(read, header, columns):
    assert_array_equal(read(csv(header, *columns)).values.T, [CATCH])


@pytest.mark.parametrize(
    ("name", "column", "cause"),
    [("koko", CATCH, "is the sum"), ("nro", ROWS, "counts the rows"), ("tac", 200, "is a limit")],
)
def test_what_is_not_a_fleet_is_never_summed(refusal, name, column, cause):
    text = csv(f"a,b,c,{name}", NORTH, SOUTH, HAULS, column)
    assert f"'{name}' {cause}" in refusal(text, columns=["a", "b", "c", name])


def test_the_fleets_that_are_offered_leave_out_a_constant_and_a_tac(refusal):
    assert 'columns = ["a", "b"]' in refusal(csv("alue,a,b,tac", 4, NORTH, SOUTH, 2 * CATCH))


def test_a_catch_that_is_part_of_a_total_is_doubted(read):
    table = read(csv("landings,vapaa-ajan,koko", NORTH, SOUTH, CATCH))
    assert_array_equal(table.values.T, [NORTH])
    assert 'columns = ["koko"]' in table.doubts[0]


@pytest.mark.parametrize("spare", ["notes", "huomautus"])
@pytest.mark.parametrize(
    ("kind", "name", "written"),
    [
        ("catch", "catch", [f"{1000 + 4 * c:,}" for c in CATCH]),
        ("catch", "catch", [f"{c:,}" if c > 999 else f"{c}," for c in 1100 - 2 * CATCH + 50]),
        ("index", "cpue", [f"{i + 1:.2f}".replace(".", ",") for i in INDEX]),
    ],
    ids=["thousands", "some thousands", "decimals"],
)
def test_an_unquoted_comma_is_refused(refusal, kind, name, written, spare):
    rows = (f"{year},{text}" for year, text in zip(YEARS, written, strict=True))
    message = refusal("\n".join([f"year,{name},{spare}", *rows]), kind)
    assert f"row 2, column B: '{written[0]}' looks like one number, split by a comma" in message


def test_a_comma_that_shifts_a_row_into_its_notes_is_refused(refusal):
    assert "row 3" in refusal("year,catch,cpue,notes\n1998,950,1.5,\n1999,1,240,1.25\n")


@pytest.mark.parametrize(
    ("name", "column"), [("flag", ROWS % 2), ("source", YEARS + 2), ("päivät", 10 * HAULS)]
)
def test_numbers_that_belong_beside_a_catch_are_no_split(read, name, column):
    assert_array_equal(read(csv(f"catch,{name}", CATCH, column)).values.T, [CATCH])


def test_a_lone_limit_is_doubted(read):
    estimates = [2.3, 1.5, 1.8, 1.1, 0.7, 0.9]
    rows = (f"{2001 + at},{(0.7 + at % 2 / 20) * e:.3f},{e}\n" for at, e in enumerate(estimates))
    assert "may be a limit" in read("year,li,cpue\n" + "".join(rows), "index").doubts[0]
