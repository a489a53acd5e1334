"""The small stocks here are made up. Their catches end in 2011."""

import math
import re
import tomllib

import numpy as np
import pytest

import mse
from mse._analyses.init.draft import Draft

CATCH = dict(zip(range(2000, 2012), [10, 30, 50, 80, 90, 95, 70, 50, 40, 45, 50, 55], strict=True))
YEARLY = range(2000, 2012)


def level(year):
    """An index that falls by 4% a year, on the log scale."""
    return math.exp(-0.04 * (year - 2000))


@pytest.fixture
def files(tmp_path):
    def files(**years_of):
        catch, indices = tmp_path / "catch.csv", tmp_path / "indices.csv"
        catch.write_text("year,catch\n" + "".join(f"{y},{c}\n" for y, c in CATCH.items()))
        rows = [f"{y},{name},{level(y)}\n" for name, years in years_of.items() for y in years]
        indices.write_text("year,series,value\n" + "".join(rows))
        return {"catch": catch, "indices": indices}

    return files


def settings(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def advice(path):
    return mse.advise(path, procedure=["slope", "ratio"]).set_index("procedure")[["year", "tac"]]


@pytest.mark.parametrize(
    ("years_of", "every", "lag"),
    [
        ({"survey": range(2001, 2012, 2)}, {"survey": 2}, 1),
        ({"survey": range(2000, 2011, 2)}, {"survey": 2}, 1),
        ({"survey": range(2000, 2010, 3)}, {"survey": 3}, 1),
        ({"survey": range(2001, 2010, 2)}, {"survey": 2}, 2),
        ({"survey": [2000, 2001, 2003, 2011]}, {}, 1),
        ({"cpue": YEARLY[:-2]}, {}, 3),
        ({"cpue": YEARLY, "survey": YEARLY[:-1]}, {}, {"cpue": 1, "survey": 2}),
        ({"cpue": YEARLY, "deep sea": range(2000, 2011, 2)}, {"deep sea": 2}, 1),
        ({"cpue": YEARLY, "old": range(2000, 2005, 2)}, {}, 1),
    ],
)
def test_the_calendar_is_that_of_the_data_and_the_rules_work_on_it(
    files, tmp_path, years_of, every, lag
):
    path = mse.init(tmp_path / "a", **files(**years_of))
    study = settings(path)
    assert {name: own["every"] for name, own in study["future"].get("indices", {}).items()} == every
    assert study["management"]["data_lag"] == lag
    tacs = advice(path).tac
    assert tacs["slope"] == pytest.approx(55 * (1 - 0.04))
    assert 55 * 0.85 - 1e-9 <= tacs["ratio"] < 54


def test_an_index_ahead_of_the_catch_needs_only_the_agreed_tac(cli, files, tmp_path):
    given = files(cpue=YEARLY, survey=range(2000, 2013))
    _, told, _ = cli("init", tmp_path, "--catch", given["catch"], "--indices", given["indices"])
    assert "--agreed-tac 2012=TAC" in told
    path = tmp_path / "study.toml"
    assert settings(path)["data"]["indices"]["columns"] == ["cpue", "survey"]
    assert advice(path).year.tolist() == [2012, 2012]
    path.write_text(
        path.read_text().replace("# agreed_tacs = { 2012 = 55.0", "agreed_tacs = { 2012 = 60")
    )
    flagged = mse.init(tmp_path / "b", **given, agreed_tacs={2012: 60})
    assert settings(path)["management"] == settings(flagged)["management"]
    assert settings(path)["management"]["data_lag"] == {"cpue": 2, "survey": 1}
    recent, previous = (
        np.mean([level(y) for y in ys]) for ys in ([2011, 2012], [2008, 2009, 2010])
    )
    assert advice(path).loc["ratio"].tolist() == [2013, pytest.approx(60 * recent / previous)]


def test_agreed_tacs_move_the_first_decision(cli, files, tmp_path):
    given = files(cpue=YEARLY)
    tacs = [word for tac in ("2013=70", "2011=58", "2012=60.5") for word in ("--agreed-tac", tac)]
    cli("init", tmp_path, "--catch", given["catch"], "--indices", given["indices"], *tacs)
    management = settings(tmp_path / "study.toml")["management"]
    assert management["agreed_tacs"] == {"2012": 60.5, "2013": 70}
    assert (management["last_tac"], management["data_lag"]) == (58, 3)
    assert advice(tmp_path / "study.toml").loc["slope"].tolist() == [2014, pytest.approx(70 * 0.96)]


def test_every_commented_key_works_when_uncommented(files, tmp_path):
    path = mse.init(tmp_path, **files(cpue=YEARLY))
    path.write_text(re.sub(r"(?m)^# (?=\w+ = |\[)", "", path.read_text()))
    study = settings(path)
    assert {"agreed_tacs", "reopening_tac", "last_tac"} <= study["management"].keys()
    assert {"tac_uptake", "implementation_autocorrelation", "indices"} <= study["future"].keys()
    assert study["statistics"].keys() == {"limit", "periods"}
    assert "uncertainty" not in study["model"]
    assert mse.load_study(path).name == tmp_path.name


@pytest.mark.parametrize(
    ("resilience", "low", "high"),
    [("high", 0.6, 1.5), ("medium", 0.2, 0.8), ("low", 0.05, 0.5), ("Very low", 0.015, 0.1)],
)
def test_resilience_gives_froeses_range_of_r(files, tmp_path, resilience, low, high):
    path = mse.init(tmp_path, **files(cpue=YEARLY), resilience=resilience)
    prior = settings(path)["model"]["parameters"]["r"]["prior"]
    assert prior["distribution"] == "lognormal"
    ends = prior["median"] * np.exp(prior["sd"] * np.array([-2, 2]))
    assert ends == pytest.approx([low, high], rel=1e-3)


def test_the_plaice_files_start_a_study(cli, outside, tmp_path):
    flags = {"--catch": "catch", "--indices": "idx", "--catch-at-length": "length"}
    words = [
        w for flag, stem in flags.items() for w in (flag, outside / f"plaice/ple7e_{stem}.csv")
    ]
    assert "--agreed-tac 2022=1742" in cli("init", tmp_path / "a", *words)[1]
    assert cli("init", tmp_path / "b", *words, "--agreed-tac", "2022=1742")[0] == 0
    study = settings(tmp_path / "b/study.toml")
    assert study["data"]["catch_at_length"] == "ple7e_length.csv"
    assert study["management"]["data_lag"] == 2
    path = tmp_path / "b/study.toml"
    head, rule = path.read_text().split("# [procedures.rfb]")
    rule = re.sub(r"linf = .*", "reference_length = 344.25", rule.replace("# ", ""))
    path.write_text(f"{head}[procedures.rfb]{rule}")
    rfb = mse.advise(path, procedure="rfb").iloc[0]
    assert (rfb.year, rfb.tac) == (2023, pytest.approx(1219.4))  # As in ICES's worked example.


def test_copies_have_names_that_work_on_windows(tmp_path, monkeypatch):
    contents = {"aux.csv": b"1", 'a?b:"c".csv': b"2", "Catch.csv": b"3", "CATCH.csv": b"3"}
    contents |= {"catch.csv": b"4", "Study.toml": b"5"}
    monkeypatch.setattr(type(tmp_path), "read_bytes", lambda path: contents[path.name])
    draft = Draft()
    names = [draft.copy(tmp_path / "old" / name) for name in contents]
    assert names == [
        "old_aux.csv",
        "a_b__c_.csv",
        "Catch.csv",
        "Catch.csv",
        "old_catch.csv",
        "old_Study.toml",
    ]
    assert list(draft.files.values()) == [b"1", b"2", b"3", b"4", b"5"]
