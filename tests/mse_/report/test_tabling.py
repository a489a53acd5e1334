"""What makes the report fit to table: its front matter, numbers, workbook and headline."""

import re
import shutil

import numpy as np
import openpyxl
import pytest

import mse

WORDS = {
    "authors": ["Working <b>group</b>", "Secretariat"],
    "document_number": 'WG/12"}</style>',
    "introduction": "# Aims\nWe tried **four** rules. <script>x()</script> ![a](http://a.test/a.png)",
    "conclusions": "[Go](javascript:x()) with `low`.",
}
CLOSED = {"rule": "constant_catch", "catch": 0}


@pytest.fixture(scope="module")
def tabled(run_study):
    formula = {"rule": "constant_catch", "catch": 200, "description": "=1+1"}
    return run_study({"report": WORDS, "procedures": {"2030": formula, "shut": CLOSED}})


def page_of(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def headline(folder):
    first = re.search(r'<p class="finding">(.*?)</p>', page_of(folder), re.S)[1]
    return " ".join(re.sub(r"<[^>]*>", "", first).split())


def test_the_authors_words_are_markdown_and_stay_text(tabled, open_report):
    page = open_report(tabled)
    assert page.locator("#introduction strong").inner_text() == "four"
    assert page.locator("#introduction h3").inner_text() == "Aims"
    assert "<script>x()</script>" in page.locator("#introduction").inner_text()
    assert page.locator("#introduction img, #conclusions a").count() == 0
    assert "Working <b>group</b>; Secretariat" in page.locator("header").inner_text()
    assert page.locator("style").count() == 2


def test_what_is_shown_is_numbered_from_one_without_a_gap(tabled, open_report):
    page = open_report(tabled)
    for kind, tag, caption in (("Table", "table", "caption"), ("Figure", "figure", "figcaption")):
        labels = page.locator(f"{caption}:visible > strong").all_inner_texts()
        count = page.locator(f"{tag}:visible").count()
        assert labels == [f"{kind} {number + 1}." for number in range(count)]


def test_conclusions_can_be_added_after_the_run(results, tmp_path, text_of):
    folder, study = shutil.copytree(results, tmp_path / "out"), tmp_path / "later.toml"
    study.write_text('[report]\ndate = 2030-05-17\nconclusions = "Adopt *low*."')
    mse.report(folder, study=study)
    assert "17 May 2030" in text_of(folder)
    assert "Conclusions Adopt low." in text_of(folder)


def test_the_workbook_has_every_table_with_numbers_as_numbers_and_text_as_text(tabled):
    book = openpyxl.load_workbook(tabled / "report.xlsx")
    assert book.sheetnames[1:] == list(dict.fromkeys(re.findall(r"Table \d+", page_of(tabled))))
    assert not [c for sheet in book for row in sheet for c in row if c.data_type == "f"]
    heading, *rows = list(book["Table 1"].values)[3:10]
    pooled = mse.performance(tabled).query("om == 'reference_set' and statistic == 'mean_catch'")
    catches = {row[0]: row[heading.index("Mean catch (t)")] for row in rows}
    assert catches == pytest.approx(dict(zip(pooled.procedure, pooled.value, strict=True)), abs=0.5)
    assert ("2030", "=1+1") in [row[:2] for row in rows]


def test_an_edited_workbook_is_not_replaced_unasked(tabled, tmp_path):
    folder = shutil.copytree(tabled, tmp_path / "out")
    mse.report(folder)
    openpyxl.load_workbook(folder / "report.xlsx").save(folder / "report.xlsx")
    with pytest.raises(mse.InputError, match=r"report\.xlsx: .* edited"):
        mse.report(folder)


def test_medians_and_ranges_are_those_of_the_replicates(tabled):
    with mse.open_results(tabled, "scores") as scores:
        own = scores.mean_catch.sel(om="calm", procedure="slope").values
    book = openpyxl.load_workbook(tabled / "report.xlsx")
    rows = next(list(s.values) for s in book if "Medians, with" in s["A1"].value)
    heading, catch = rows[[row[0] for row in rows].index("calm") + 1 :][:2]
    median, span = catch[heading.index("slope") :][:2]
    low, high = map(float, re.findall(r"\d+", span))
    assert [low, median, high] == pytest.approx(np.percentile(own, [5, 50, 95]), abs=3)


def test_a_closure_is_neither_a_candidate_nor_dominated(tabled):
    assert "of the 5 procedures" in headline(tabled)
    assert "shut closes the fishery" in headline(tabled)
    rows = list(openpyxl.load_workbook(tabled / "report.xlsx")["Table 1"].values)
    assert next(row[-1] for row in rows if row[0] == "shut") == "not compared"


def test_no_procedure_is_named_when_every_risk_is_certain(run_study):
    folder = run_study({"objectives": False, "statistics": {"limit": 0.99}}, om="harsh")
    assert "None is safe" in headline(folder)
    assert not re.search("low|high|slope|own", headline(folder))


def test_a_value_that_was_tuned_to_its_limit_is_in_no_doubt(run_study, text_of):
    tuned = {"catch": False, "tune": {"parameter": "catch", "bounds": [50, 600]}}
    changes = {
        "tuning": {"statistic": "median_biomass_ratio", "target": 1.0},
        "objectives": {"risk_at_least_once": False},
        "procedures": {"low": tuned, "high": tuned | {"max_decrease": 0.2}},
    }
    folder = run_study(changes, procedure="low,high")
    assert headline(folder).startswith("2 of the 2 procedures meet every objective")
    assert "question mark" not in headline(folder)
    assert "1.00 ✓ tuned" in text_of(folder)


def test_a_rule_of_ones_own_has_its_real_shape_and_its_defaults(results, text_of):
    with mse.open_results(results, "rules") as stored:
        shape = stored.to_dataframe().query("procedure == 'own' and driver == 'level'")
    assert np.ptp(shape.asked / shape.value) < 1e-6 < shape.asked.min()
    assert "by default, scale = 2500" in text_of(results)
