"""What a study may say but can hardly mean, and names that a user may well choose."""

import json
import subprocess
import sys

import pytest

import mse

STEADY = {"rule": "constant_catch", "catch": 50}
RISK = "risk_at_least_once"


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"management": {"first_decision": 20050}}, "after the last projected year, 2025"),
        ({"management": {"first_decision": 2026}}, "never acts"),
        ({"management": {"first_decision": 3}}, "not a count of years"),
        ({"objectives": {RISK: {"max": 10}}}, "for 10%, give 0.1"),
        ({"objectives": {"kobe_green": {"min": 60}}}, "for 60%, give 0.6"),
        ({"objectives": {"final_depletion": {"min": 40}}}, "for 40%, give 0.4"),
    ],
)
def test_a_year_or_a_share_that_cannot_be_meant_is_warned_of_and_kept(toy, keys, said):
    with pytest.warns(mse.StudyWarning, match=said):
        study = toy({"steady": STEADY}, **keys)
    assert said in json.loads(toy.run(study).attrs["study_remarks"])[0]


def test_the_last_year_and_the_whole_range_can_be_meant(toy):
    keys = {"management": {"first_decision": 2025}, "objectives": {RISK: {"max": 1}}}
    assert toy.run(toy({"steady": STEADY}, **keys)).attrs["study_remarks"] == "[]"


@pytest.mark.parametrize("file", ["{}.py", "{}/__init__.py"])
def test_a_users_modules_hide_no_built_in_family_or_rule(toy, file):
    folder = toy.folder(toy({}))
    for name in ("operating_models", "procedures"):
        (folder / file.format(name)).parent.mkdir(exist_ok=True)
        (folder / file.format(name)).write_text("CATCH = 25\n")
    (folder / "script.py").write_text(
        "import mse, procedures\n"
        "rule = {'rule': 'constant_catch', 'catch': procedures.CATCH}\n"
        "study = mse.load_study('study.toml').with_changes(procedures={'p': rule})\n"
        "tac = mse.run(study, jobs=1).tac.mean().item()\n"
        "import operating_models\n"
        "print(tac + operating_models.CATCH)\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True)
    assert done.stdout.strip() == "50.0", done.stderr
