"""Accepted assessments, against each one's own figures."""

import gzip
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

import mse
from mse._tables.assessments import reader
from mse.testing import check_family
from operating_models.assessment import Assessment

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")

SYNTHESIS = {  # The last year's spawning biomass, and MSY if the file's is a true maximum.
    "simple_small": (9_553, 4_962.0),
    "simple_324": (5_621, 3_255.5),
    "herring": (779_999, 134_161),
    "lingcod": (21_258, 3_408.9),
    "vendace": (8_128, 3_617.2),
    "baltic_cod": (41_255, 31_442),
    "skipjack": (1_069_390, 562_208),
    "mako": (581.3, 870.91),  # By Stock Synthesis's corrected formula.
    "northern_anchovy": (1_723_270, 143_904),
    "cadiz_anchovy": (475.597, None),
    "red_snapper": (8.66629e11, 6_923.24),
    "two_morph": (11_218.2, 6_859.87),
    "movement": (25_993.6, 7_901.51),
    "three_area": (129_910, 6_770.92),
    "platoons": (19_210.2, 5_090.24),
    "hermaphrodite": (31_097.3, 4_044.22),
    "predator": (8_256.75, 2_782.9),
    "bycatch": (12_007.2, 2_671.5),
    "fleet_shares": (5_704.83, 4_272.76),
    "size_limit": (13_811.3, 3_790.64),
    "chilean_hake": (913_339, 181_753),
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
def test_the_history_k_msy_and_forecast_are_the_files(real, name):
    (biomass, msy), fit = SYNTHESIS[name], mse.fit(real(name)).set_index("quantity").estimate
    assert fit.spawning_biomass == pytest.approx(biomass, rel=2e-4)
    assert msy is None or fit.msy == pytest.approx(msy, rel=2e-3)
    assert fit.filter(regex="miss_(history|K|forecast)").abs().max() < 2e-3


@pytest.mark.parametrize(("name", "error"), [("simple_small", 1_815), ("skipjack", 133_515)])
def test_todays_stock_has_the_files_standard_error(real, project, name, error):
    _, past, fit = project(real(name, years=1, replicates=2000))
    spread = np.log(past.spawning_biomass.isel(year=-1)).std()
    assert spread == pytest.approx(error / fit.spawning_biomass, rel=0.08)  # Five standard errors.


def test_f_is_in_the_files_units_or_a_warning_converts_it(real):
    fit = mse.fit(real("skipjack")).set_index("quantity").estimate
    assert fit.f_msy == pytest.approx(0.758, rel=0.02)
    with pytest.warns(mse.StudyWarning, match='F_MSY of 0.187 is .* set f_units = "biomass"'):
        mse.fit(real("lingcod", model={"f_units": "mean"}))


@pytest.mark.parametrize("inputs", ["data", "lowestoft"])
def test_cod_is_read_as_ices_keeps_it(outside, project, tmp_path, inputs):
    for folder in (inputs, "output"):
        shutil.copytree(outside / "assessments/ices/cod" / folder, tmp_path / "cod" / folder)
    study = mse.load_study(mse.init(tmp_path / "study", assessment=tmp_path / "cod"))
    future, past, fit = project(
        study.with_changes(trials=False, procedures=False), deterministic=True
    )
    assert past.catch[-1] == pytest.approx(49_977, rel=0.05)
    assert (fit.f_first_age, fit.f_last_age, past.series.size) == (2, 4, 2)
    if inputs == "data":  # The Lowestoft maturities are those before smoothing.
        biomass = past.spawning_biomass[-1], future.spawning_biomass[0]
        assert biomass == pytest.approx((151_146, 161_135), rel=1e-3)


def test_haddocks_past_ends_with_its_catches(outside, project, tmp_path):
    study = mse.load_study(mse.init(tmp_path, assessment=outside / "assessments/ices/haddock"))
    future, past, _ = project(
        study.with_changes(trials=False, procedures=False), deterministic=True
    )
    assert past.year[-1] == 2014
    biomass = past.spawning_biomass[-1], future.spawning_biomass[0]
    assert biomass == pytest.approx((72_366, 78_319), rel=1e-3)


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
        ("cadiz_anchovy", "is not a maximum: our yield agrees"),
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
    past = assessment.past
    fishing, apical, dead = (
        past.at_age.fishing.copy(),
        past.at_age.apical.copy(),
        past.dead_catch.copy(),
    )
    fishing[-3:, :, 0] = apical[-3:, :, 0] = dead[-3:, :, 0] = 0
    past = past._replace(
        at_age=past.at_age._replace(fishing=fishing, apical=apical), dead_catch=dead
    )
    data = replace(om.data, assessment=replace(assessment, past=past))

    def fleets(**keys):
        model = Assessment(settings.model_copy(update=keys), data)
        assert model.checks.points.msy[0] > 0
        return model.outlook.at_age.apical.any(axis=(0, 2)).tolist(), model.remarks()

    assert fleets(biology_years=(2010, 2016))[0] == [False, True, True, True]
    shares = dict.fromkeys(assessment.structure.fleets[:2], 1)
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
