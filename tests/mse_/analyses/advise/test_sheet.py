"""The protocol in [circumstances], the advice sheet, and the report's chances of an alarm.

The newer data here are made up.
"""

import re

import numpy as np
import pytest

import mse
from mse._study.circumstances import Protocol
from mse.figures._circumstances import alarms
from mse.figures._run import open_run

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")

CATCH = {2007: 305.0, 2008: 250.0}
TWO_RUNNING = {"series": ["cpue"], "level": 0.9, "years_in_a_row": 2}


@pytest.fixture
def advise(evaluated, newer, tmp_path):
    def advise(cpue, catch=CATCH, **changes):
        study = mse.load_study(evaluated / "study.toml").with_changes(**changes)
        options = {"procedure": "constant_catch", "last_tac": 400, "results": evaluated}
        table = mse.advise(study, tmp_path, **newer(catch, cpue), **options)
        return table, (tmp_path / "advice.html").read_text(encoding="utf-8")

    return advise


@pytest.mark.parametrize(
    ("cpue", "verdict"),
    [
        ({2006: 0.11, 2007: 0.115}, "No exceptional circumstances"),
        ({2006: 0.04, 2007: 0.115}, "No exceptional circumstances"),
        ({2006: 0.11, 2007: 0.04}, "Not yet exceptional"),
        ({2006: 0.04, 2007: 0.04}, "Exceptional circumstances"),
        ({2007: 0.04}, "Exceptional circumstances"),
    ],
)
def test_a_series_must_stray_for_the_stated_years_in_a_row(advise, cpue, verdict):
    table, page = advise(cpue, CATCH | {2008: 900}, circumstances=TWO_RUNNING)
    assert f"<strong>{verdict}.</strong>" in page
    assert table.exceptional.item() is verdict.startswith("Exceptional")


def test_the_sheet_has_the_tac_and_its_working_and_text_stays_text(advise):
    _, page = advise({2006: 0.11, 2007: 0.115}, name="<script>x</script>")
    words = " ".join(re.sub(r"<[^>]*>", " ", page).split())
    assert "TAC for 2009 320 t Last TAC 400 Change -20.0% Set by max_decrease" in words
    assert "The rule gives 250" in words
    assert "<script>" not in page


def test_an_unknown_series_is_refused(advise):
    with pytest.raises(mse.InputError, match="Did you mean 'cpue'"):
        advise({}, circumstances={"series": ["cpu"]})


def test_the_chances_of_an_alarm_are_counts_of_the_stored_futures(evaluated):
    with mse.open_results(evaluated) as future, mse.open_results(evaluated, "history") as past:
        later = future.observed_index.sel(series="cpue", procedure="constant_catch")
        first = past.observed_index.sel(series="cpue", year=[2006])
        index = dict(zip(future.om.values, np.concatenate([first, later], axis=2), strict=True))
    low, high = np.sort(index["base"], axis=0)[[9, 189]]  # The central 90% of 200.
    with open_run(evaluated) as run:
        found = alarms(run, Protocol(**TWO_RUNNING))
    for om, chances in (("base", found.false[0]), ("gaps", found.trials["gaps"][0])):
        strays = ~((low <= index[om]) & (index[om] <= high))
        ever = np.maximum.accumulate(strays[:, 1:] & strays[:, :-1], axis=1)
        assert chances == pytest.approx(ever.mean(axis=0), abs=0.03)
    assert found.trials["gaps"][0][-1] > 0.9 > 0.5 > found.false[0][-1]
