"""Study files: what they make, and what is said of their mistakes."""

import numpy as np
import pytest

import mse
from mse._conditioning.fitting import stage

SLOPE = {"rule": "index_slope"}


def test_grid_factors_cross_with_the_models_and_trials_have_no_weight(reference):
    study = reference.with_changes(
        operating_models={"a": {}, "b": {"weight": 3, "catch_at_age": {"weight": 0.1}}},
        grid={
            "deaths": {"low": {"weight": 0.2, "parameters": {"M": 0.08}}, "free": {"weight": 0.8}}
        },
        trials={"creep": {"base": "b.low", "future": {"catchability_creep": 0.02}}},
    )
    expected = {"a.low": 0.05, "a.free": 0.2, "b.low": 0.15, "b.free": 0.6, "creep": 0}
    assert study.operating_models == pytest.approx(expected)
    chosen = study._record.select("creep,a.low,b.low")
    assert chosen.weights == pytest.approx({"creep": 0, "a.low": 0.25, "b.low": 0.75})
    trial, other, base = chosen.models
    assert trial.fit_key == base.fit_key != other.fit_key
    assert (
        trial.model.settings.catch_at_age.weight,
        trial.model.settings.catch_at_age.minus_group,
    ) == (0.1, 8)


def test_a_study_may_extend_one_in_another_folder(root, tmp_path):
    parent = (root / "experiments" / "south_coast.toml").as_posix()
    (tmp_path / "mine.toml").write_text(
        f"extends = '{parent}'\ntrials = false\nprocedures.ratio = false"
    )
    study = mse.load_study(tmp_path / "mine.toml")
    assert list(study.operating_models.values()) == [0.2] * 5
    assert "ratio" not in study.procedures
    assert "slope" in study.procedures


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"replicate": 5}, "replicate: unknown key. Did you mean 'replicates'?"),
        ({"replicates": 0}, "replicates: should be greater than or equal to 1, not 0"),
        ({"years": 2.5}, "years: should be a valid integer"),
        ({"format": 2}, "format: this study is in format 2"),
        ({"data": {"catch": "nowhere.csv"}}, "data.catch: nowhere.csv"),
        ({"data": {"catch_at_ages": "x.csv"}}, "Did you mean 'catch_at_age'?"),
        ({"model": {"family": "asmp"}}, "model.family: 'asmp' is not known. Did you mean 'aspm'?"),
        (
            {"model": {"growth": {"kapa": 1}}},
            "model.growth.kapa: unknown key. Did you mean 'kappa'?",
        ),
        ({"model": {"parameters": {"m": 0.1}}}, "parameters.m: this model has no such parameter"),
        ({"model": {"parameters": {"h": 1.5}}}, "parameters.h: 1.5 is outside its bounds"),
        ({"trials": {"t": {"future": {"hyperstable": 1}}}}, "trials.t.future.hyperstable: unknown"),
        ({"trials": {"t": {"base": "bas"}}}, "trials.t.base: no operating model 'bas'"),
        ({"trials": {"t": {"weight": 1}}}, "trials.t.weight: a trial is never pooled"),
        ({"trials": {"base": {}}}, "the name 'base' is taken"),
        ({"future": {"missing_years": [1999]}}, "1999 is not a projected year"),
        ({"future": {"recruitment_failure_start": 1999}}, "1999 is not a projected year"),
        ({"operating_models": {"a": {"weight": 0}}}, "a weight above zero"),
        ({"grid": {f: {"a": {}, "b": {}} for f in "abcdefghijk"}}, "makes 2,048 operating models"),
        ({"management": {"min_tac": 5, "max_tac": 4}}, "management: min_tac is above max_tac"),
        ({"procedures": {"p": {"rule": "index_slop"}}}, "Did you mean 'index_slope'?"),
        (
            {"procedures": {"p": SLOPE | {"gian": 1}}},
            "procedures.p.gian: unknown key. Did you mean 'gain'?",
        ),
        ({"procedures": {"p": SLOPE | {"window": 1}}}, "procedures.p.window: should be greater"),
        ({"procedures": {"p": SLOPE | {"series": "cpu"}}}, "there is no index 'cpu'"),
        ({"procedures": {"p": SLOPE | {"measures": {"mesh_size": 1}}}}, "has no such measure"),
        ({"procedures": {"p": {"rule": "constant_catch"}}}, "procedures.p.catch: is required"),
        ({"procedures": {"p": {"rule": "mine.py:rule"}}}, "procedures.p.rule: cannot read mine.py"),
        ({"objectives": {"mean_catches": {"min": 1}}}, "Did you mean 'mean_catch'?"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(reference_file, keys, message):
    path = reference_file(**keys)
    with pytest.raises(mse.InputError) as raised:
        mse.load_study(path)
    assert str(raised.value).startswith(f"{path}: ")
    assert message in str(raised.value)


def test_every_mistake_is_listed_at_once_before_any_fitting(reference_file, cli, monkeypatch):
    monkeypatch.delattr(stage, "fit_model")
    path = reference_file(sed=1, model={"max_age": 1}, procedures={"p": SLOPE | {"gian": 1}})
    status, _, error = cli("run", path, "--out", path.parent / "out")
    assert status == 2
    assert [line.split(": ")[2] for line in error.splitlines()] == [
        "sed",
        "model.max_age",
        "procedures.p.gian",
    ]
    assert not (path.parent / "out").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"seed = = 1", "not valid TOML.*line 1"),
        (b"name = '\xe9'", "not UTF-8"),
        (b"extends = 's.toml'", "itself"),
    ],
)
def test_a_file_that_is_no_study(tmp_path, content, message):
    (tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(mse.InputError, match=message):
        mse.load_study(tmp_path / "s.toml")


def test_check_says_what_was_read_and_debug_shows_the_traceback(reference_file, cli):
    status, output, _ = cli("check", reference_file(simulated=True))
    assert status == 0
    assert "29 parameters estimated" in output
    assert "The data are simulated" in output
    assert "34 years from 1973 to 2006" in mse.check(reference_file()).detail[1]
    with pytest.raises(mse.InputError):
        cli("check", "nowhere.toml", "--debug")


def test_trying_another_rule_does_not_refit_but_other_data_or_settings_do(
    reference, monkeypatch, root
):
    mse.fit(reference, jobs=1)

    def refuse(*model):
        raise RuntimeError("refitting")

    monkeypatch.setattr(stage, "fit_model", refuse)
    mse.run(
        reference.with_procedure("p", **SLOPE).with_changes(seed=5, future={"index_noise": 2}),
        jobs=1,
    )
    fewer = {"file": str(root / "data/south_coast/cpue.csv"), "first_year": 1978}
    for keys in ({"data": {"indices": fewer}}, {"model": {"recruitment": {"sd": 0.41}}}):
        with pytest.raises(RuntimeError, match="refitting"):
            mse.fit(reference.with_changes(**keys), jobs=1)


def test_false_drops_a_limit_and_is_never_zero(reference):
    study = reference.with_changes(management={"max_decrease": 0.1})
    free = study.with_procedure("p", **SLOPE, max_decrease=False, max_tac=False)._record.procedures[
        0
    ]
    assert (free.management.max_decrease, free.management.max_tac) == (None, None)
    for keys in (
        {"management": {"max_tac": False}},
        {"future": {"recruitment_sd": False}},
        {"procedures": {"p": SLOPE | {"gain": True}}},
    ):
        with pytest.raises(mse.InputError, match="should be a number, not true or false"):
            reference.with_changes(**keys)


def test_a_change_of_family_keeps_the_other_factors_and_the_shared_future(reference):
    grid = {
        "creep": {"yes": {"future": {"catchability_creep": 0.05}}},
        "kind": {"ages": {}, "pool": {"family": "surplus_production"}},
    }
    study = reference.with_changes(
        grid=grid, future={"implementation_sd": 0.2, "recruitment_sd": 1}
    )
    futures = [om.future() for om in study._record.models]
    assert [(f.catchability_creep, f.implementation_sd) for f in futures] == [(0.05, 0.2)] * 2


def test_settings_that_would_be_ignored_are_refused(reference):
    fixing = {"parameters": {"M": 0.08}}
    with pytest.raises(mse.InputError, match=r"grid.m.high.parameters.M: operating_models.a sets"):
        reference.with_changes(
            operating_models={"a": fixing}, grid={"m": {"high": {"parameters": {"M": 0.2}}}}
        )
    with pytest.raises(mse.InputError, match="it is fixed, so its prior would do nothing"):
        reference.with_changes(model={"parameters": {"h": {"start": 0.7, "fixed": True}}})
    with pytest.warns(mse.StudyWarning, match="a rise of 1,000%"):
        reference.with_procedure("p", **SLOPE, max_increase=10)


def test_numpy_numbers_and_paths_are_taken(reference, root):
    data = {"catch": root / "data/south_coast/catch.csv"}
    study = reference.with_changes(years=np.int64(2), data=data)
    study = study.with_procedure("p", **SLOPE, data_lag=np.int64(3)).with_procedure("q", **SLOPE)
    results = mse.run(study, procedure=np.array(["q", "p"]), replicates=np.int64(2), jobs=1)
    assert results.tac.shape == (1, 2, 2, 2)
    assert mse.open_results(results, "scores").mean_catch_short_term.long_name.endswith("2 years")


def test_files_of_a_factor_named_data_are_found_from_another_folder(reference_file, tmp_path):
    (tmp_path / "other.csv").write_text("year,survey\n2000,1\n2001,2\n")
    reference_file(tmp_path, grid={"data": {"b": {"data": {"indices": "other.csv"}}}})
    (tmp_path / "child").mkdir()
    (tmp_path / "child" / "s.toml").write_text("extends = '../study.toml'")
    assert list(mse.load_study(tmp_path / "child" / "s.toml")._record.models[0].data.indices) == [
        "survey"
    ]
