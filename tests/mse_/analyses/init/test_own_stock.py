"""The small stocks here are made up."""

import tomllib

import numpy as np
import openpyxl
import pytest

import mse

YEARS = range(2000, 2012)
CATCH = [10, 30, 50, 80, 90, 95, 70, 50, 40, 45, 50, 55]
CPUE = [2.0, 1.9, 1.9, 1.6, 1.4, 1.1, 0.9, 1.0, 1.1, 1.2, 1.2, 1.3]


def table(path, heading, *columns, years=YEARS):
    rows = (",".join(map(str, row)) for row in zip(years, *columns, strict=True))
    path.write_text("\n".join([heading, *rows]), encoding="utf-8")
    return path


def settings(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


@pytest.fixture
def both(tmp_path):
    return table(tmp_path / "my stock.csv", "Year,Catch (kg),CPUE", CATCH, CPUE)


def test_with_no_option_there_is_a_study_to_edit(cli, tmp_path):
    assert cli("init", tmp_path / "new")[0] == 0
    study = mse.load_study(tmp_path / "new/study.toml")
    assert study.operating_models == {"base": 1, "creep": 0, "poor_years": 0}
    assert "Johnston and Butterworth" in (tmp_path / "new/README.md").read_text(encoding="utf-8")


def test_settings_come_from_the_data_and_the_file_is_copied_as_it_is(both, tmp_path):
    path = mse.init(tmp_path / "hake", catch=both, indices=both)
    study = settings(path)
    assert (study["name"], study["units"]) == ("hake", "kg")
    assert study["model"]["family"] == "surplus_production"
    assert study["model"]["parameters"] == {}
    assert study["management"]["data_lag"] == 1
    assert study["procedures"]["recent_catch"]["catch"] == 50
    assert {file.name for file in path.parent.iterdir()} == {"study.toml", both.name}
    assert (path.parent / both.name).read_bytes() == both.read_bytes()


def test_the_commented_settings_work_when_uncommented(both, tmp_path):
    path = mse.init(tmp_path, catch=both, indices=both, name='A "name"\n[model]')
    text = path.read_text()
    for key in ("r", "K", "last_tac"):
        text = text.replace(f"\n# {key} = ", f"\n{key} = ")
    path.write_text(text)
    study = mse.load_study(path)
    assert study.name == 'A "name"\n[model]'
    assert study._record.models[0].built.parameters.by_name["K"].prior.median == 950
    assert study._record.procedures[0].management.last_tac == 55


def test_indices_that_cannot_be_used_are_left_out_aloud(cli, both, tmp_path):
    old, new, once = [3, 3, *CPUE[:5], *[""] * 8], [*[""] * 6, *CPUE[4:], 1], [*[""] * 13, 4, ""]
    years, heading = range(1998, 2013), "year,old,new,once"
    indices = table(tmp_path / "cpue.csv", heading, old, new, once, years=years)
    errors = table(tmp_path / "se.csv", heading, *[[0.2] * 15] * 3, years=years)
    arguments = ["init", tmp_path / "a", "--catch", both, "--indices", indices]
    assert "se.csv was not used" in cli(*arguments)[1]
    _, output, _ = cli(*arguments, "--index-cv", errors, "--overwrite")
    study = settings(tmp_path / "a/study.toml")
    options = {"columns": ["old", "new"]}
    assert study["data"]["indices"] == {"file": "cpue.csv", **options}
    assert study["future"]["discontinued"] == ["old"]
    assert study["procedures"]["slope"]["series"] == "new"
    for note in ("before 2000", "after 2011", "left out: once", "future: old", "follow new"):
        assert note in output


def test_a_workbook_says_which_option_it_needs(cli, tmp_path):
    book = openpyxl.Workbook()
    for title, heading, values in [("Landings", "catch", CATCH), ("Effort", "cpue", CPUE)]:
        sheet = book.create_sheet(title)
        for row in [("year", heading), *zip(YEARS, values, strict=True)]:
            sheet.append(row)
    book.save(file := tmp_path / "stock.xlsx")
    arguments = ["init", tmp_path / "a", "--catch", file, "--indices", file]
    status, _, error = cli(*arguments)
    assert status == 2
    assert "--option catch.NAME=VALUE" in error
    assert not (tmp_path / "a").exists()
    assert (
        cli(*arguments, "--option", "catch.sheet=Landings", "--option", "indices.sheet=3")[0] == 0
    )
    assert mse.load_study(tmp_path / "a/study.toml")._record.data.indices["cpue"].tolist() == CPUE


def test_nothing_is_overwritten_unasked(both, tmp_path):
    path = mse.init(tmp_path / "a", catch=both, indices=both)
    mse.init(tmp_path / "a", catch=both, indices=both)
    path.write_text("my edits")
    (path.parent / both.name).unlink()
    with pytest.raises(mse.InputError, match=r"already holds study\.toml"):
        mse.init(tmp_path / "a", catch=both, indices=both)
    assert [file.read_text() for file in path.parent.iterdir()] == ["my edits"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--catch FILE", "Give both --catch and --indices"),
        ("--catch FILE --example south_coast", "Give --example by itself"),
        ("--from FILE --catch FILE", "Give --from by itself"),
        ("--from FILE", "has no values in a row named 'Catch'"),
        ("--catch FILE --indices nowhere.csv", "nowhere.csv: no such file"),
        ("--catch FILE --indices FILE --option sheet=1", "write it as in catch.sheet="),
        ("--catch FILE --indices FILE --option index.sheet=1", "Did you mean 'index-cv'"),
        ("--catch FILE --indices FILE --option catch.shet=1", "Did you mean 'sheet'"),
        ("--catch FILE --indices FILE --option indices.first_year=2011", "two or more values"),
        ("--catch FILE --indices FILE --resilience middling", "high, medium, low, very-low"),
        ("--example south_coast --resilience low", "Give --example by itself"),
        ("--catch FILE --indices FILE --agreed-tac 130", "as in 2021=130"),
        ("--catch FILE --indices FILE --agreed-tac 2012=-1", "zero or more"),
        ("--catch FILE --indices FILE --agreed-tac 2013=5", "must start in 2012"),
        ("--agreed-tac 2012=5 --agreed-tac 2012=6", "Two different TACs"),
        ("--assessment FILE --catch FILE", "without --catch"),
        ("--assessment FILE --example south_coast", "Give --example by itself"),
        ("--assessment FILE --option assessment.shet=1", "Did you mean 'sheet'"),
        ("--option catch.sheet=1", "no file was given with --catch"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(cli, both, tmp_path, arguments, message):
    words = [both if word == "FILE" else word for word in arguments.split()]
    status, _, error = cli("init", tmp_path / "a", *words)
    assert (status, message in error, (tmp_path / "a").exists()) == (2, True, False)


BIOLOGY = {
    "M": 0.2,
    "CV M": 0.3,
    "Von Bertalanffy Linf parameter": 100,
    "Von Bertalanffy K parameter": 0.25,
    "Von Bertalanffy t0 parameter": -0.5,
    "Length at 50% maturity": 50,
    "Length at 95% maturity": 75,
    "Length at first capture": 20,
    "Length at full selection": 60,
    "Steepness": 0.8,
    "MPrec": 60,
}


def from_openmse(folder, rows, **choices):
    series = {"Year": YEARS, "Catch": CATCH, "Abundance index": CPUE, "CV Abundance index": [0.2]}
    lines = [",".join(map(str, [name, *values])) for name, values in series.items()]
    (folder / "data.csv").write_text("\n".join([*lines, *(f"{k},{v}" for k, v in rows.items())]))
    return mse.init(folder / "new", openmse=folder / "data.csv", **choices)


def test_biology_by_length_becomes_a_model_by_age(tmp_path):
    path = from_openmse(tmp_path, BIOLOGY)
    model = settings(path)["model"]
    parameters = model["parameters"]

    def length(age):
        return 100 * (1 - np.exp(-0.25 * (age + 0.5)))

    def selected(age):
        return 0.05 ** ((60 - length(age)) / 40) ** 2

    mature, caught = model["maturity"], parameters["a50"]
    assert length(np.cumsum([mature["age"], mature["width"]])) == pytest.approx([50, 75], 1e-3)
    ages = np.cumsum([caught, parameters["selectivity_width"]])
    assert selected(ages) == pytest.approx([0.5, 0.95], 1e-3)
    assert np.sqrt(np.expm1(parameters["M"]["prior"]["sd"] ** 2)) == pytest.approx(0.3, 1e-3)
    assert (parameters["h"], model["max_age"]) == (0.8, 24)
    assert "ASSUMED under [model]: max_age, mass, recruitment." in path.read_text()
    study = mse.load_study(path)
    assert study._record.procedures[0].management.last_tac == 60
    assert study._record.data.catch.tolist() == CATCH
    assert study._record.data.index_cv("abundance_index").tolist() == [0.2] * 12


def test_openmses_indices_follow_their_own_biomass(tmp_path):
    rows = {"Spawning Abundance index": ",".join(map(str, CPUE)), "Index 1": "4"}
    path = from_openmse(tmp_path, BIOLOGY | rows)
    follows = {"abundance_index": "total", "spawning_index": "spawning"}
    assert settings(path)["model"]["index_biomass"] == follows
    assert "abundance_index to total biomass" in path.read_text()


@pytest.mark.parametrize(("vulnerability", "is_domed"), [(0, True), (0.5, True), (1, False)])
def test_a_dome_is_told(tmp_path, vulnerability, is_domed):
    path = from_openmse(tmp_path, BIOLOGY | {"Vulnerability at asymptotic length": vulnerability})
    assert ("is domed" in path.read_text()) == is_domed


def test_resilience_is_refused_for_a_model_with_no_r(tmp_path):
    with pytest.raises(mse.InputError, match="no growth rate r"):
        from_openmse(tmp_path, BIOLOGY, resilience="low")


@pytest.mark.parametrize("rows", [BIOLOGY, {"MPrec": 60}])
@pytest.mark.parametrize("flags", [["--catch"], ["--catch", "--indices"]])
def test_an_openmse_file_given_as_a_table_is_pointed_to_from(cli, tmp_path, rows, flags):
    from_openmse(tmp_path, rows)
    words = [word for flag in flags for word in (flag, tmp_path / "data.csv")]
    status, _, error = cli("init", tmp_path / "a", *words)
    assert (status, error.count("--from FILE")) == (2, 1)


@pytest.mark.parametrize("change", [{"M": "NA"}, {"Length at 50% maturity": 500}])
def test_scant_or_impossible_biology_gives_a_production_model(tmp_path, change):
    path = from_openmse(tmp_path, BIOLOGY | change)
    assert settings(path)["model"]["family"] == "surplus_production"
    for note in ("uses a production model", "has only one biomass"):
        assert note in path.read_text().replace("\n#  ", "")


@pytest.mark.parametrize("cv", [0.3, "NA"])
def test_an_extreme_m_is_kept_and_an_impossible_steepness_is_not(tmp_path, cv):
    path = from_openmse(
        tmp_path, BIOLOGY | {"M": 2.5, "CV M": cv, "Steepness": 1.4, "Maximum age": 6}
    )
    parameters = mse.load_study(path)._record.models[0].built.parameters.by_name
    assert (parameters["M"].start, parameters["h"].start) == (2.5, 0.7)
    assert "the file's 1.4 is outside" in path.read_text()


def test_a_closed_fishery_is_told_that_its_tac_would_stay_at_zero(tmp_path):
    data = table(tmp_path / "closed.csv", "year,catch,cpue", [*CATCH[:-1], 0], CPUE)
    assert "The last TAC is zero" in mse.init(tmp_path, catch=data, indices=data).read_text()


JABBA = "--catch jabba/CatchSWO_SA.csv --indices jabba/cpueSWO_SA.csv --se jabba/seSWO_SA.csv"


@pytest.mark.parametrize(
    ("files", "told"),
    [
        (JABBA, "Poor fit to index 'bra_ll1'"),
        ("--from openmse/Cobia.csv", "The data cannot determine K"),
    ],
)
def test_other_peoples_files_run_unedited(cli, outside, tmp_path, monkeypatch, files, told):
    monkeypatch.chdir(outside / "formats")
    status, notes, _ = cli("init", tmp_path, *files.split())
    assert status == 0
    options = ["--jobs", 1, "--deterministic", "--procedure", "no_catch,slope", "--no-report"]
    status, _, warnings = cli("run", tmp_path / "study.toml", "--out", tmp_path / "out", *options)
    assert status == 0
    assert told in notes + warnings
    catch = mse.performance(tmp_path / "out").query("statistic == 'mean_catch' and om == 'base'")
    assert (catch.value > 0).tolist() == [False, True]
    if "jabba" in files:
        with mse.open_results(tmp_path / "out") as results:
            lacking = results.observed_index.isnull().all(["om", "procedure", "replicate", "year"])
        assert lacking.series[lacking].values.tolist() == ["bra_ll1", "spa_ll1", "jpn_ll1"]


def test_the_mackerel_file_gives_an_age_model_and_a_caution(outside, tmp_path):
    path = mse.init(tmp_path, openmse=outside / "formats/openmse/Atlantic_mackerel.csv")
    assert mse.load_study(path)._record.models[0].built.parameters.names[:3] == ["K", "h", "M"]
    assert "The model starts unfished in 1998" in path.read_text()


def test_several_assessments_and_an_agreed_tac_reach_the_study(cli, outside, tmp_path):
    first = outside / "assessments/flr/saiNS.csv"
    (second := tmp_path / "other.csv").write_bytes(first.read_bytes())
    flags = ["--assessment", first, "--assessment", second, "--agreed-tac", "2014=77000"]
    assert cli("init", tmp_path / "a", *flags)[0] == 0
    path = mse.init(tmp_path / "b", assessment=[first, second], agreed_tacs={2014: 77000})
    assert settings(path)["management"] == settings(tmp_path / "a/study.toml")["management"]
    assert settings(path)["management"]["agreed_tacs"] == {"2014": 77000}
    assert [w for w in mse.load_study(path).operating_models.values() if w] == [0.5, 0.5]
