"""`score` gives a new run's numbers from stored results, or says why it cannot."""

import shutil

import pandas as pd
import pytest

import mse

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")

LOW = {"of": "depletion", "each": "min", "pooled": 0.25}
WEIGHTS = {"grid": {"shape": {"fox": {"weight": 9}}}}
NEW = {"statistics": {"limit": {"b_msy": 0.9}, "define": {"low": LOW}}}


@pytest.fixture(scope="module")
def stored(root, tmp_path_factory):
    return shutil.copytree(root / "tests/stored", tmp_path_factory.mktemp("score") / "stored")


@pytest.fixture(scope="module")
def study(stored):
    study = mse.load_study(stored / "format_1/study.toml")
    trials = {"hidden": {"base": "schaefer"}}  # Or it would follow the heaviest model.
    return study.with_changes(replicates=30, model={"uncertainty": "hessian"}, trials=trials)


@pytest.fixture(scope="module")
def results(study):
    return mse.run(study, jobs=1)


def assert_as_a_new_run(study, results, rtol=0, **options):
    scored, fresh = mse.score(study, results=results, **options), mse.run(study, jobs=1, **options)
    tables = map(mse.performance, (scored, fresh))
    pd.testing.assert_frame_equal(*tables, check_exact=not rtol, **({"rtol": rtol} if rtol else {}))
    return scored, fresh


def test_other_statistics_periods_and_weights(study, results):
    periods = {"periods": {"late": [2009, 2010]}}
    changed = study.with_changes(**NEW).with_changes(statistics=periods, **WEIGHTS)
    scored, fresh = assert_as_a_new_run(changed, results)
    assert scored.equals(fresh)
    pd.testing.assert_frame_equal(mse.compare(scored), mse.compare(fresh))


def test_fewer_models_procedures_and_replicates(study, results, tmp_path):
    options = {"om": "fox", "procedure": "slope", "replicates": 12}
    assert_as_a_new_run(study.with_changes(**NEW), results, **options)
    mse.score(study, tmp_path, results=results, **options)
    assert "Decision table" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_runs_own_options_need_not_be_repeated(study):
    options = {"om": "fox", "replicates": 5, "seed": 9}
    results = mse.run(study, jobs=1, **options)
    assert mse.performance(mse.score(study, results=results)).equals(mse.performance(results))


@pytest.mark.parametrize("version", [1, 2, 3])
def test_results_of_every_format(stored, version, cli, tmp_path):
    folder = stored / f"format_{version}"
    given = folder / "study.toml", "--results", folder / "results", "--out", tmp_path
    assert cli("score", *given)[0] == 0
    before = pd.read_csv(folder / "results/performance.csv")
    pd.testing.assert_series_equal(pd.read_csv(tmp_path / "performance.csv").value, before.value)

    study = mse.load_study(folder / "study.toml").with_changes(statistics={"limit": 0.2})
    study = study.with_changes(**NEW)
    scored = mse.performance(mse.score(study, results=folder / "results"))
    with mse.open_results(folder / "results") as old:
        lowest = old.depletion.isel(om=0, procedure=0).min("year")
        expected = lowest.quantile(0.25, method="averaged_inverted_cdf").item()
    assert scored.query("statistic == 'low'").value.iloc[0] == expected
    if version != 2:  # Its posterior sample depends on the processor.
        study = study.with_changes(model={"uncertainty": "hessian"} if version == 1 else {})
        assert_as_a_new_run(study, folder / "results", rtol=1e-4)


def test_what_an_old_format_lacks_is_left_blank_and_named(stored):
    study = mse.load_study(stored / "format_1/study.toml")
    study = study.with_changes(statistics={"periods": {"early": [2007, 2008]}})
    with pytest.warns(mse.StudyWarning, match="^cpue_ratio_early: left blank"):
        table = mse.performance(mse.score(study, results=stored / "format_1/results"))
    assert set(table.statistic[table.value.isna()]) == {"cpue_ratio_early"}


def test_fleets_and_areas(stored):
    with mse.open_results(stored / "format_3/results", "fleets") as fleets:
        name, expected = fleets.fleet.values[1], fleets.catch[..., 1].mean().item()
    define = {"own": {"of": "catch", "fleet": str(name)}}
    study = mse.load_study(stored / "format_3/study.toml").with_changes(
        statistics={"define": define}
    )
    table = mse.performance(assert_as_a_new_run(study, stored / "format_3/results", 1e-6)[0])
    assert table.value.iloc[-1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"seed": 99}, "seed: is 99"),
        ({"replicates": 31}, "have only 30"),
        ({"years": 3}, "years: is 3, and was 4"),
        ({"future": {"index_noise": 2}}, "fox.future.index_noise: is 2.0"),
        ({"management": {"interval": 2}}, "management.interval"),
        ({"procedures": {"constant": {"catch": 1}}}, "constant.parameters.catch"),
        ({"procedures": {"new": {"rule": "index_ratio"}}}, "new: not in the results"),
        ({"model": {"sampler": {"draws": 50}}}, "model.sampler"),
        ({"data": {"indices": {"file": "cpue.csv", "first_year": 1985}}}, "data.indices"),
    ],
)
def test_another_projection_is_refused(study, results, keys, cause):
    with pytest.raises(mse.InputError, match=cause):
        mse.score(study.with_changes(**keys), results=results)


def test_a_tuned_value_stands_unless_what_it_was_tuned_on_changes(study):
    tune = {"parameter": "catch", "bounds": [0, 900], "statistic": "mean_catch", "target": 250}
    study = study.with_procedure("constant", "constant_catch", tune=tune)
    results = mse.run(study, jobs=1)
    assert_as_a_new_run(study.with_changes(**NEW), results)
    with pytest.raises(mse.InputError, match="tuned to another value, under the new weights"):
        mse.score(study.with_changes(**WEIGHTS), results=results)


def test_too_few_trajectories(study):
    results = mse.run(study, jobs=1, trajectories=10)
    with pytest.raises(mse.InputError, match=r"10 of its 30.*too few.*low.*--replicates 10"):
        mse.score(study.with_changes(**NEW), results=results)
    assert_as_a_new_run(study.with_changes(**NEW), results, replicates=10)
    assert_as_a_new_run(study.with_changes(**WEIGHTS), results)


def test_the_stored_results_are_never_written_over(stored):
    folder = stored / "format_1"
    with pytest.raises(mse.InputError, match="Choose another"):
        mse.score(folder / "study.toml", *[folder / "results"], results=folder / "results")
