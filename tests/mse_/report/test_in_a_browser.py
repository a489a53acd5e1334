from pathlib import Path

import pytest

import mse
from mse._base.numbers import number

OVERLAPS = Path(__file__).with_name("overlaps.js").read_text()
HOSTILE = [
    "</script><script>alert(1)</script>",
    '"><img src=x onerror=alert(1)>',
    "=1+1 & {{ 7*7 }} $x^$ 龍蝦",
]


def catches_shown(page):
    rows = page.locator("#decision tbody tr:visible").all()
    return {
        row.get_attribute("data-procedure"): row.locator("td").nth(3).inner_text().split()[0]
        for row in rows
    }


def test_the_menu_shows_each_models_own_numbers_and_figures(results, open_report):
    page, table = open_report(results), mse.performance(results)
    drawings = set()
    for om in ("reference_set", "harsh", "calm"):
        page.select_option("#om", om)
        rows = table[(table.om == om) & (table.statistic == "mean_catch")]
        assert catches_shown(page) == dict(
            zip(rows.procedure, map(number, rows.value), strict=True)
        )
        fans = page.locator("#trajectories .panel:visible")
        assert fans.count() == 4 * 3
        drawings.add(fans.first.inner_html())
        assert page.evaluate(OVERLAPS) == []
    assert len(drawings) == 3


def test_unticking_a_procedure_hides_it_everywhere(results, open_report):
    page = open_report(results)
    marked = page.locator("main [data-procedure=slope]:visible")
    before = marked.count()
    page.uncheck("#controls input[value=slope]")
    assert before > 20
    assert marked.count() == 0
    assert set(catches_shown(page)) == {"low", "high", "own"}
    assert "slope" not in page.inner_text("#distributions") + page.inner_text("#kobe")
    page.click("#none")
    assert catches_shown(page) == {}
    page.click("#all")
    assert marked.count() == before


def test_the_grid_shows_the_chosen_statistic(results, open_report):
    page = open_report(results)
    cell = page.locator("#robustness tr.pooled [data-procedure=low]:visible")
    assert "✓" in cell.inner_text()
    page.select_option("#robustness select", "mean_catch")
    assert cell.inner_text() == "150"


def test_what_does_not_apply_is_said_not_to(results, open_report):
    page = open_report(results)
    page.select_option("#om", "no_msy")
    assert "does not apply" in page.inner_text("#kobe")
    assert "n/a" in page.inner_text("#decision tr[data-procedure=low]:visible")
    assert "Meets all" not in page.inner_text("#decision")
    assert page.locator("#trajectories .panel:visible").count() == 4 * 3
    assert page.evaluate(OVERLAPS) == []


def test_it_reads_without_scripts_and_prints_without_controls(results, open_report):
    page = open_report(results, java_script_enabled=False)
    assert len(catches_shown(page)) == 4
    assert page.locator("#kobe .panel:visible").count() == 2 * 4
    page = open_report(results)
    page.set_viewport_size({"width": 703, "height": 1000})  # A4, less its margins.
    page.emulate_media(media="print")
    assert page.locator("#controls").is_hidden()
    assert page.evaluate(OVERLAPS) == []


@pytest.mark.filterwarnings("ignore:Glyph")
def test_text_from_a_study_stays_text(run_study, open_report):
    everything = " ".join(HOSTILE)
    rule = {"rule": "constant_catch", "description": everything}
    changes = {
        "name": everything,
        "description": everything,
        "units": "<b>t</b>",
        "procedures": {name: rule | {"catch": 200 + n} for n, name in enumerate(HOSTILE)},
        "trials": {name: {"description": everything} for name in HOSTILE},
    }
    folder = run_study(changes, om=["calm", *HOSTILE[1:]], procedure=HOSTILE, replicates=20)
    page = open_report(folder)
    assert page.title() == page.inner_text("h1") == everything
    assert page.locator("script").count() == 1
    assert page.locator("img, b").count() == 0
    page.select_option("#om", HOSTILE[1])
    page.locator("#controls input").nth(1).uncheck()
    assert set(catches_shown(page)) == {HOSTILE[0], HOSTILE[2]}
    assert page.evaluate(OVERLAPS) == []
    assert "'=1+1" in (folder / "performance.csv").read_text(encoding="utf-8")
    mse.figures.trade_offs(folder, y="tac_change").draw_without_rendering()


@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
def test_no_table_of_a_sampled_model_runs_off_the_page(south_coast, tmp_path, open_report):
    mse.run(south_coast, tmp_path, om="reference", replicates=20, jobs=1).close()
    tables = open_report(tmp_path).locator(".scroll")
    assert tables.filter(has_text="Draws rejected").count() == 1
    assert not any(tables.evaluate_all("all => all.map(t => t.scrollWidth > t.clientWidth)"))
