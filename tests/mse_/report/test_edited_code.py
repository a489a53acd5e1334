"""Results know the code that made them, and a report never mixes two versions of it."""

import json

import pytest

import mse
from mse._report.stored import open_stored
from mse._results.parts import Part, save_part
from mse._results.provenance import is_evaluated_rule, provenance

RULES = "def rule(obs):\n    from knobs import LEVEL\n    return LEVEL\n"
SCORES = "import mse\n@mse.statistic('Mine')\ndef mine(outcome): return 1 * outcome.tac[:, 0]\n"


@pytest.fixture
def study(reference_file, tmp_path):
    for name, text in {"rules.py": RULES, "knobs.py": "LEVEL = 50", "scores.py": SCORES}.items():
        (tmp_path / name).write_text(text)
    procedures = {"own": {"rule": "rules.py:rule"}, "flat": {"rule": "constant_catch", "catch": 9}}
    keys = {"statistics": {"extra": ["scores.py:mine"]}, "years": 2, "replicates": 3}
    return reference_file(tmp_path, procedures=procedures, **keys)


def run(study, **options):
    out = study.parent / "out"
    with mse.run(study, out, jobs=1, report=False, overwrite=True, **options) as results:
        return dict(results.attrs)


def store(study, name, statistics=("mine",), drop=()):
    attributes = provenance(mse.load_study(study)._record)
    attributes["statistics"] = json.dumps(dict.fromkeys(statistics))
    kept = {key: value for key, value in attributes.items() if key not in drop}
    save_part(study.parent / "out", name, Part(kept, {}))


def stored(study):
    with open_stored(study.parent / "out") as found:
        return set(found.parts), " ".join(found.code_notices)


def test_a_part_and_a_run_of_different_code_are_never_shown_together(study):
    run(study)
    store(study, "stress")
    store(study, "diagnostics", statistics=())
    assert stored(study) == ({"stress", "diagnostics"}, "")
    (study.parent / "knobs.py").write_text("LEVEL = 60")
    store(study, "search")
    parts, notice = stored(study)
    assert "search" not in parts
    assert "This run is out of date: the code or data of the rule of 'own'" in notice
    run(study)
    parts, notice = stored(study)
    assert parts == {"search", "diagnostics"}
    assert "After the stress results were made" in notice


def test_of_two_parts_that_differ_the_newer_stays(study):
    run(study, procedure="flat")
    store(study, "stress")
    (study.parent / "knobs.py").write_text("LEVEL = 60")
    store(study, "search")
    assert stored(study)[0] == {"search"}


def test_an_edited_statistic_outdates_the_parts_that_used_it(study):
    store(study, "stress")
    store(study, "search", statistics=["mean_catch"])
    (study.parent / "scores.py").write_text(SCORES.replace("1 *", "2 *"))
    run(study)
    assert stored(study)[0] == {"search"}


def test_an_older_part_that_does_not_record_its_code_is_not_trusted(study):
    store(study, "stress", drop=["code"])
    store(study, "diagnostics", statistics=(), drop=["code"])
    run(study)
    parts, notice = stored(study)
    assert (parts, "may have been edited" in notice) == ({"diagnostics"}, True)


def test_settings_that_old_results_lack_are_no_disagreement(study):
    now = provenance(mse.load_study(study)._record.select(procedure="flat"))
    then = json.loads(now["study"])
    del then["resolved"]["procedures"]["flat"]["management"]["min_change"]
    lacking = now | {"study": json.dumps(then)}
    old = {key: value for key, value in lacking.items() if key != "code"}
    assert Part(now, {}).agrees_with(old)
    assert Part(old, {}).agrees_with(now)
    assert not Part(now, {}).agrees_with(lacking)


def test_results_say_whether_a_rule_is_the_one_that_they_evaluated(study):
    def verdicts(attributes):
        procedures = mse.load_study(study)._record.procedures
        return [is_evaluated_rule(procedure, attributes) for procedure in procedures]

    attributes = run(study)
    assert verdicts(attributes) == [True, True]
    (study.parent / "knobs.py").write_text("LEVEL = 60")
    assert verdicts(attributes) == [False, True]
    with pytest.raises(mse.InputError, match="the code of a rule"):
        mse.run(study, study.parent / "out", resume=True, jobs=1)
    del attributes["code"]
    assert verdicts(attributes) == [None, True]
