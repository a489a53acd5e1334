import pytest
from numpy.testing import assert_allclose

from mse._tables.classes import class_label

LAYOUTS = {
    "proportions": "year,8-,9,10+\n1998,.2,.3,.5\n2000,0,.25,.75",
    "percentages": "year,8-,9,10+\n1998,20%,30%,50%\n2000,0%,25%,75%",
    "counts": "Year,Age 8-,Age 9,Age 10+,N,Total\n1998,2,3,5,1,10\n2000,-,10,30,4,40",
    "unsampled": "year,8-,9,10+\n1997,0,0,0\n1998,2,3,5\n1999,,,\n2000,0,1,3",
    "spanning heading": "Year,Age,,\n,8-,9,10+\n1998,2,3,5\n2000,0,1,3",
    "title over ages": ",Age,,\nYear,8-,9,10+\n1998,2,3,5\n2000,0,1,3",
    "across": "Age,1998/99,2000/01\n8-,2,0\n9,3,1\n10+,5,3\nTotal,10,4",
    "across, under Year": ",Year,\nAge,1998,2000\n8-,2,0\n9,3,1\n10+,5,3",
    "across, with a corner": "Age\\Year,1998,2000\n8-,2,0\n9,3,1\n10+,5,3",
    "long": "year,age,n\n1998,8-,2\n1998,9,3\n1998,10+,5\n2000,9,1\n2000,10+,3",
    "long, in any order": "year,age,n\n2000,10+,3\n2000,9,1\n1998,8-,2\n1998,9,3\n1998,10+,5",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_proportions(read, layout):
    table = read(LAYOUTS[layout], "composition")
    assert table.years.tolist() == [1998, 2000]
    assert table.columns == ("8-", "9", "10+")
    assert_allclose(table.values, [[0.2, 0.3, 0.5], [0, 0.25, 0.75]])


@pytest.mark.parametrize(
    "text",
    [
        "year,Male 75,Male 80+,Female 75,Female 80+\n1998,1,2,3,4",
        ",Males,,Females,\nyear,75,80+,75,80+\n1998,1,2,3,4",
        "year,sex,75,80+\n1998,M,1,2\n1998,F,3,4",
        "year,length,sex,n\n1998,75,m,1\n1998,80+,m,2\n1998,75,f,3\n1998,80+,f,4",
        "sex,length (mm),1998,1999\nmale,75,1,0\n,80+,2,0\nfemale,75,3,0\n,80+,4,0",
        "class,1998\nmale 75,1\nmale 80+,2\nfemale 75,3\nfemale 80+,4",
    ],
)
def test_sexes_survive_in_every_layout(read, text):
    table = read(text, "composition")
    assert table.columns == ("male 75", "male 80+", "female 75", "female 80+")
    assert_allclose(table.values, [[0.1, 0.2, 0.3, 0.4]])


@pytest.mark.parametrize(
    ("heading", "label"),
    [
        ("9.0", "9"),
        ("X9", "9"),
        ("age_9", "9"),
        ("20 +", "20+"),
        ("Age 20 plus", "20+"),
        ("≥20", "20+"),
        ("<=8", "8-"),
        ("8 and under", "8-"),
        ("75 mm", "75"),
        ("77,5", "77.5"),
        ("75 - 79", "75-79"),
        ("F_80+", "female 80+"),
        ("75 (Male)", "male 75"),
        ("<8", "<8"),
    ],
)
def test_labels_become_plain(heading, label):
    assert class_label(heading) == label


def test_notes_name_missing_years_and_odd_sums(read):
    assert "missing: 1997, 1999" in " ".join(read(LAYOUTS["unsampled"], "composition").notes)
    odd = read("year,1,2\n1998,.5,.5\n1999,.4,.6\n2000,.05,.5", "composition")
    assert "2000 sums to 0.55" in " ".join(odd.notes)


def test_a_blank_class_is_kept(read):
    assert read("year,0,1,2\n1998,,1,3", "composition").values.tolist() == [[0, 0.25, 0.75]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,1,2\n1998,1,-1", "row 2, column C: '-1' in '2' is negative"),
        ("year,1,Age 1\n1998,1,1", "its own name"),
        ("year,1,2,depth\n1998,1,1,50", "'depth' is not an age or a size"),
        ("year,0-4,05-Sep\n1998,1,1", "is a date, not a class"),
        ("year,1,2\n1998,0,0", "has no data"),
        ("year,1,2,3\n1998,1,2,3\n1999,1,3", "row 3: has too few cells"),
        ("year,1,2\n1998,50%,0.5", "row 2, column B: '50%' is a percentage"),
    ],
)
def test_wrong_compositions_are_refused(refusal, text, message):
    assert message in refusal(text, "composition")
