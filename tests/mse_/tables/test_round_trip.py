"""Simulated tables, saved in every way at once, come back as they were."""

import csv
import io
from contextlib import suppress

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mse._base.errors import InputError

QUICK = settings(derandomize=True, deadline=None, database=None, max_examples=150)
HEADINGS = {
    "catch": {"Catch (t)": "catch"},
    "index": {" CPUE (kg/trap)": "cpue", "Légine": "légine", "survey 2": "survey 2"},
    "composition": {"Age 8-": "8-", "9": "9", "10 +": "10+"},
}
YEAR_STYLES = [
    str,
    lambda year: f"{year}.0",
    lambda year: f"{year}/{(year + 1) % 10}",
    lambda year: f"{year}-{(year + 1) % 100:02}",
    lambda year: f"{year}/{year + 1}",
]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]


def laid_out(layout, years, headings, cells):
    wide = [["Year", *headings], *([year, *row] for year, row in zip(years, cells, strict=True))]
    if layout == "across":
        return [list(row) for row in zip(*wide, strict=True)]
    if layout == "down" or len(headings) == 1:
        return wide
    key = "Age" if "9" in headings else "Series"
    return [["YEAR", key, "Value"]] + [
        [row[0], heading, row[at]] for at, heading in enumerate(headings, 1) for row in wide[1:]
    ]


@QUICK
@given(data=st.data())
def test_round_trip(read, workbook, data):
    def any_of(*choices):
        return data.draw(st.sampled_from(choices))

    kind = any_of(*HEADINGS)
    count, width = any_of(2, 3, 6), len(HEADINGS[kind])
    years = any_of(1899, 1996, 2018) + np.arange(count)
    cents = st.lists(st.integers(1, 10**9), min_size=count * width, max_size=count * width)
    values = np.reshape(data.draw(cents), (count, width)) / 100
    if kind == "index":
        values[0, 1] = np.nan
    separator = any_of(",", ";", "\t", "xlsx")
    mark, group = any_of(*MARKS)
    missing, year_style = any_of("", "NA", "-", "n/a"), any_of(*YEAR_STYLES)

    def written(value):
        text = f"{value:,.2f}".translate({ord(","): group, ord("."): mark})
        return missing if np.isnan(value) else value if separator == "xlsx" else text

    order = data.draw(st.permutations(range(count)))
    rows = laid_out(
        any_of("down", "across", "long"),
        [year_style(year) for year in years[order]],
        list(HEADINGS[kind]),
        [[written(value) for value in row] for row in values[order]],
    )
    rows.insert(any_of(1, 2), [])
    above = any_of([], [["Table 3. Simulated data, 1990 to 2020"], []])
    below = any_of([], [[], ["Source: simulated; see the notes"]])
    before, after = any_of([], [""]), any_of([], ["", ""])
    rows = [before + row + after for row in above + rows + below]
    if separator == "xlsx":
        content = workbook(Data=rows)
    else:
        csv.writer(
            text := io.StringIO(),
            delimiter=separator,
            lineterminator=any_of("\n", "\r\n", "\r"),
            quoting=any_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        ).writerows(rows)
        content = text.getvalue().encode(any_of("utf-8", "utf-8-sig", "utf-16", "cp1252"))

    table = read(content, kind)

    assert_array_equal(table.years, years)
    assert table.columns == tuple(HEADINGS[kind].values())
    totals = values.sum(axis=1, keepdims=True) if kind == "composition" else 1
    assert_allclose(table.values, values / totals, rtol=1e-14)


CELLS = ["", "year", "1998", "1999", "2000", "1", "0", "2.5", "1,234", "-", "cv", "sex", "age", "m"]
CELLS += ["fleet", "Total", "catch", "units", "#", '"', "5%", "(t)", "1e308", "length", "<2"]


@QUICK
@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=5),
    kind=st.sampled_from(["catch", "index", "cv", "composition", "lengths", "series"]),
)
def test_any_file_gives_a_sound_table_or_a_message(read, rows, kind):
    with suppress(InputError):
        table = read("\n".join(";".join(row) for row in rows), kind)
        assert table.values.shape == (len(table.years), len(set(table.columns)))
        assert (np.diff(table.years) > 0).all()
        assert not np.isinf(table.values).any()
