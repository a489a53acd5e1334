"""Eleven accepted assessments, against each one's own figures."""

import gzip
import re
from dataclasses import replace

import numpy as np
import pytest

import mse
from mse._tables.assessments import reader
from mse.testing import check_family
from operating_models.assessment import Assessment

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")

SYNTHESIS = {  # The last year, its spawning biomass and standard error; MSY, and how near to be.
    "simple_small": (2022, 9_553, 1_815, 4_962.0, 1e-4),
    "simple_324": (2001, 5_621, 1_246, 3_255.5, 1e-4),
    "herring": (2018, 779_999, 95_126, 134_161, 1e-4),
    "lingcod": (2016, 21_258, 4_647, 3_408.9, 1e-4),
    "vendace": (2019, 8_128, 1_064, 3_617.2, 1e-3),
    "baltic_cod": (2020, 41_255, 8_959, 31_442, 0.01),
    "skipjack": (2019, 1_069_390, 133_515, 562_208, 0.06),
    "mako": (2015, 581.3, 55.2, None, None),
}
FLR = {
    "saiNS": {1967: 194_228, 2013: 186_306},
    "codIS": {1968: 15_805, 2012: 2_581},
    "saiIC": {1980: 121.65, 2012: 117.45},
}


@pytest.fixture(scope="module")
def report(outside):
    file = outside / "assessments/stock_synthesis/simple_small.Report.sso.gz"
    return gzip.decompress(file.read_bytes())


@pytest.mark.parametrize("name", SYNTHESIS)
def test_todays_stock_its_spread_and_msy_are_the_files(real, project, name):
    year, biomass, error, msy, tolerance = SYNTHESIS[name]
    _, past, fit = project(real(name, years=1, replicates=1000))
    assert fit.spawning_biomass == pytest.approx(biomass, rel=2e-4)
    assert past.spawning_biomass.sel(year=year).std() == pytest.approx(error, rel=0.15)
    assert msy is None or fit.msy == pytest.approx(msy, rel=tolerance)
    assert abs(fit.miss_history) < {"vendace": 0.01, "skipjack": 0.02, "baltic_cod": 0.05}.get(
        name, 1e-4
    )


@pytest.mark.parametrize("name", FLR)
def test_the_history_of_an_flr_stock_is_its_tables(real, project, name):
    _, past, _ = project(real(name, years=1), deterministic=True)
    expected = FLR[name]
    assert np.allclose(past.spawning_biomass.sel(year=list(expected)), [*expected.values()], 2e-4)


def test_the_files_forecast_is_followed_from_its_catches(real, project):
    catches = dict(
        zip(map(str, range(2023, 2028)), [776.524, 1007.02, 1233.54, 1454.51, 1667.91], strict=True)
    )
    study = real("simple_small", years=6, management={"agreed_tacs": catches})
    future, _, _ = project(study, deterministic=True)
    expected = [9827.27, 11179.8, 12521.9, 13843.0, 15135.7, 16379.3]
    assert np.allclose(future.spawning_biomass, expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("baltic_cod", "has not converged: its final gradient is 9.4"),
        ("baltic_cod", "2 areas are folded into one yearly stock"),
        ("codIS", "10% of them in 2012"),
        ("codIS", "gives no standard errors or iterations"),
        ("codIS", "simulated_survey is simulated, and so is an assumption"),
        ("mako", r"MSY is 16\.\d% below the file's.*right only if beta is one"),
    ],
)
def test_what_is_amiss_is_said(real, name, said):
    with pytest.warns(mse.StudyWarning) as caught:
        mse.fit(real(name))
    assert any(re.search(said, str(warning.message)) for warning in caught)


def test_makos_own_curve_cannot_sustain_the_files_msy(real):
    """Survival to recruit rises at most exp(z_fraction z0)-fold, and SPR_MSY is 0.7314."""
    curve = real("mako")._record.models[0].data.assessment.curve
    assert curve.slope == 0.171
    assert 0.7314 * (curve.spawners / curve.recruits * curve.entering) ** 0.171 < 0.98


@pytest.mark.parametrize("name", ["lingcod", "mako"])
def test_the_laws_hold_with_sexes_fleets_discards_and_few_young(real, name):
    assert check_family(real(name), examples=1)["fishing_at_f_msy_gives_msy"] == "passed"


def test_a_fleet_that_has_stopped_fishes_again_only_if_it_is_given_a_share(real):
    om = real("lingcod")._record.models[0]
    assessment, settings = om.data.assessment, om.model.settings
    fishing, dead = assessment.conditions.fishing.copy(), assessment.dead_catch.copy()
    fishing[-3:, 0] = dead[-3:, 0] = 0
    conditions = assessment.conditions._replace(fishing=fishing)
    data = replace(om.data, assessment=replace(assessment, conditions=conditions, dead_catch=dead))

    def fleets(**keys):
        model = Assessment(settings.model_copy(update=keys), data)
        assert model.checks.points.msy[0] > 0
        return model.outlook.conditions.fishing.any(axis=(1, 2, 3)).tolist(), model.remarks()

    assert fleets(biology_years=(2010, 2016))[0] == [False, True, True, True]
    shares = {assessment.fleets[0]: 1, assessment.fleets[1]: 1}
    assert fleets(biology_years=(2014, 2016), fleet_shares=shares)[0][0]
    assert any("have stopped, but fish on as in the file's" in said for said in fleets()[1])


def test_constant_f_on_north_sea_saithe_is_eqsims(real):
    """EqSim's error in ln F has a mean of zero, and 0.24 is the SD of its yearly innovation."""
    sd, targets = 0.24 / np.sqrt(1 - 0.42**2), np.arange(0.30, 0.55, 0.04)
    rules = {f"f{i}": {"rule": "constant_f", "f": f} for i, f in enumerate(targets)}
    model = {
        "recruitment": ["ricker", "segmented"],
        "biology_years": [2004, 2013],
        "f_ages": [3, 6],
    }
    error = {"implementation_sd": sd, "implementation_autocorrelation": 0.42}
    future = error | {"tac_uptake": np.exp(sd**2 / 2)}
    study = real("saiNS", years=200, replicates=1500, model=model, future=future, procedures=rules)
    with mse.run(study, jobs=1) as results:
        late = results[["spawning_biomass", "catch"]].isel(om=0, year=slice(-50, None)).load()
    risk = (late.spawning_biomass < 106_000).mean(["replicate", "year"])
    found = np.interp(np.log([0.05, 0.1, 0.5]), np.log(risk), targets)
    assert np.allclose(found, [0.375, 0.403, 0.504], atol=0.02)
    assert late.catch.median(["replicate", "year"]).max() == pytest.approx(129_109, rel=0.03)


def test_init_and_run_give_a_report_that_sets_the_import_beside_the_file(report, cli, tmp_path):
    (tmp_path / "Report.sso").write_bytes(report.replace(b"\n", b"\r\n").rstrip())
    assert cli("init", tmp_path / "mine", "--assessment", tmp_path)[0] == 0
    options = "--out", tmp_path / "out", "--replicates", 20, "--jobs", 1
    assert cli("run", tmp_path / "mine/study.toml", *options)[0] == 0
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "MSY of the dead catch" in page
    assert "4,962" in page


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: text[: text.index(b"\nNUMBERS_AT_AGE r", 20_000) + 1], "lacks the table"),
        (lambda text: text.replace(b"CATCH_AT_AGE", b"other"), "lacks the table CATCH_AT_AGE"),
        (lambda text: gzip.compress(text, 1)[:-500], "gzip file that is cut short"),
        (lambda text: text.replace(b"V3.30", b"V3.11"), "from 3.24 on"),
        (lambda text: b"year,catch\n2000,1\n", "neither a Stock Synthesis report nor"),
        (lambda text: gzip.compress(text * 4, 1), "unpacks to more than"),
        (lambda text: b"", "is empty"),
    ],
)
def test_a_faulty_report_is_refused_with_the_cause(report, tmp_path, monkeypatch, spoil, cause):
    monkeypatch.setattr(reader, "MAX_ASSESSMENT_BYTES", 3 * len(report))
    (tmp_path / "Report.sso").write_bytes(spoil(report))
    with pytest.raises(mse.InputError, match=cause):
        mse.init(tmp_path / "study", assessment=tmp_path / "Report.sso")
    assert not (tmp_path / "study").exists()
