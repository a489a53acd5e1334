"""Studies given as dicts, with DataFrames and Series as their data."""

import copy
import json
import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest

import mse
from mse._analyses.common.study import record_of

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")

YEARS = range(2011, 2021)
CATCH = pd.DataFrame({"year": YEARS, "catch": np.pi * np.arange(30, 40)})
INDEX = pd.DataFrame({"year": YEARS, "survey": [1.234, np.nan, 1e-5 / 3, *np.sqrt(range(2, 9))]})


def study_of(catch=CATCH, indices=INDEX, **keys):
    return {"data": {"catch": catch, "indices": indices}, **keys}


def tables(study):
    return record_of(study).data.tables


@pytest.mark.parametrize(
    "shape",
    [
        lambda table: table,
        lambda table: table.set_index("year"),
        lambda table: table.set_index("year").rename_axis(None),
        lambda table: table.set_index("year").iloc[:, 0],
        lambda table: table.set_index("year").T,
        lambda table: table.set_index("year", drop=False),
        lambda table: table.set_axis(range(1990, 2000))[::-1],
        lambda table: table.astype({"year": float}),
        lambda table: table.convert_dtypes(),
        lambda table: table.iloc[:, 1].set_axis(pd.period_range("2011", "2020", freq="Y")),
        lambda table: {"file": table.assign(other=7.5), "columns": table.columns[1]},
    ],
)
def test_any_shape_of_table_gives_its_numbers_exactly(shape):
    read = tables(study_of(shape(CATCH), shape(INDEX)))
    assert read["catch"].years.tolist() == list(YEARS)
    assert read["catch"].column("catch").tolist() == CATCH.catch.tolist()
    assert read["indices"].columns == ("survey",)
    np.testing.assert_array_equal(
        read["indices"].values_in("survey", np.array(YEARS)), INDEX.survey
    )


def test_long_tables_single_precision_and_nameless_series_are_read_as_their_files_are(tmp_path):
    long = pd.concat({"trawl": INDEX, "line": INDEX}, names=["series", None]).droplevel(1)
    long = long.rename(columns={"survey": "value"}).astype({"value": np.float32})
    long.to_csv(tmp_path / "long.csv")
    given, saved = (tables(study_of(indices=i))["indices"] for i in (long, tmp_path / "long.csv"))
    assert given.columns == ("trawl", "line")
    assert given.digest() == saved.digest()
    nameless = pd.Series(np.linspace(3.5, 2.5, 10), YEARS)
    read = tables({"data": dict.fromkeys(["catch", "indices", "index_cv"], nameless / 10)})
    assert read["indices"].columns == read["index_cv"].columns == ("index",)


@pytest.mark.parametrize(
    ("catch", "cause"),
    [
        (CATCH.assign(catch=[*range(9), -1.5]), r"DataFrame \w+, row 11, column B: .*negative"),
        (CATCH.assign(catch=[*range(9), "lost"]), "'lost' is not a number"),
        (CATCH.assign(catch=[*range(9), np.inf]), "'inf' is not a number"),
        (CATCH.assign(catch=[*range(9), True]), "'True' is not a number"),
        (CATCH.drop(index=4), "2015"),
        (CATCH.catch, r"Series \w+: has no years"),
        (pd.DataFrame(), "is empty"),
        (CATCH.catch.set_axis(pd.date_range("2011", periods=10, freq="YS")), "index holds dates"),
        ({"file": CATCH, "sheet": 1}, "has no sheets"),
    ],
)
def test_a_table_meets_the_checks_of_a_file(catch, cause):
    with pytest.raises(mse.InputError, match=rf"data\.catch.*{cause}"):
        mse.load_study(study_of(catch))


def test_what_cannot_be_a_table_or_a_study_is_refused():
    with pytest.raises(mse.InputError, match=r"data\.assessment: .* read from its files"):
        mse.load_study({"data": {"assessment": CATCH}})
    with pytest.raises(mse.InputError, match="a path, a dict or a Study, not a DataFrame"):
        mse.check(CATCH)


def test_the_study_and_the_callers_objects_leave_each_other_alone():
    catch = CATCH.copy()
    given = study_of({"file": catch, "columns": ["catch"]})
    study = mse.load_study(given)
    assert given["data"]["catch"]["file"] is catch
    assert catch.equals(CATCH)
    catch.loc[0, "catch"] = 1.0
    given["data"]["catch"]["columns"][0] = "other"
    for later in (study, copy.deepcopy(study), pickle.loads(pickle.dumps(study))):
        assert tables(later.with_changes(seed=3))["catch"].values[0, 0] == CATCH.catch[0]
    assert tables(study.with_changes(data={"catch": catch}))["catch"].values[0, 0] == 1.0


def test_models_trials_and_changes_take_tables_of_their_own():
    own = {key: {"data": {"catch": CATCH.assign(catch=key * CATCH.catch)}} for key in (2, 3, 4)}
    factors = pd.Series([0.5, 0.25], [2021, 2022])
    study = study_of(
        years=2,
        model={"family": "surplus_production"},
        future={"changes": {"drift": {"of": "catchability", "file": factors}}},
        operating_models={"plain": {}, "double": own[2]},
        trials={"triple": own[3]},
    )
    models = record_of(study).models
    assert [om.data.catch[0] / CATCH.catch[0] for om in models] == pytest.approx([1, 2, 3])
    assert models[0].future().changes["drift"].factors == {2021: 0.5, 2022: 0.25}
    grid = study_of(model=study["model"], grid={"catches": {"low": own[2], "high": own[4]}})
    assert [om.data.catch[0] / CATCH.catch[0] for om in record_of(grid).models] == [2, 4]


def test_paths_start_from_the_folder_in_which_the_study_was_loaded(tmp_path, monkeypatch):
    (tmp_path / "shared").mkdir()
    CATCH.to_csv(tmp_path / "shared" / "catch.csv", index=False)
    INDEX.to_csv(tmp_path / "index.csv", index=False)
    (tmp_path / "shared" / "base.toml").write_text('name = "Base"\ndata.catch = "catch.csv"')
    monkeypatch.chdir(tmp_path)
    given = {"extends": "shared/base.toml", "data": {"indices": "index.csv"}}
    study = mse.load_study(given)
    assert "extends" in given
    monkeypatch.chdir(tmp_path / "shared")
    assert study.name == "Base"
    assert tables(study.with_changes(seed=2))["indices"].columns == ("survey",)


def test_a_run_on_workers_equals_that_from_files_and_stores_only_names(schaefer_stock):
    path = schaefer_stock(uncertainty="hessian")
    given = tomllib.loads(path.read_text())
    for key, file in given["data"].items():
        given["data"][key] = pd.read_csv(path.parent / file)
        given["data"][key].to_csv(path.parent / file, index=False)
    ours, theirs = mse.run(given, jobs=2), mse.run(path, jobs=1)
    assert ours.equals(theirs)
    assert ours.attrs["data_hashes"] == theirs.attrs["data_hashes"]
    for name in json.loads(ours.attrs["study"])["data"].values():
        assert name.startswith("DataFrame ")
        assert len(name) < 30
