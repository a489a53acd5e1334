"""The yardstick is the best that can be done, and gains are those of a study with better data."""

import pandas as pd
import pytest

import mse

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


def test_the_best_long_run_catch_is_the_production_at_the_biomass_required(schaefer_stock):
    """Over 150 years, holding B at 0.7 K or more allows 4 x 0.7 x 0.3 of MSY, and a windfall."""
    study = mse.load_study(schaefer_stock()).with_changes(
        years=150,
        objectives={"final_depletion": {"min": 0.7}},
        management={"max_tac": 60, "data_lag": 3},
    )
    msy = mse.fit(study, jobs=1).set_index("quantity").estimate["msy"]
    row = mse.yardstick(study, deterministic=True, evaluations=60, jobs=1)[0].iloc[0]
    assert row.best_catch == pytest.approx(0.84 * msy, rel=0.025)
    assert (row.share, row.meets_objectives) == (pytest.approx(50 / row.best_catch), True)


def test_gains_are_those_of_the_study_retuned_with_better_data(schaefer_stock, cli, tmp_path):
    file = schaefer_stock(sd=0.2, uncertainty="mode")
    file.write_text(
        file.read_text().replace("years = 3", "years = 12")
        + """
        [management]
        data_lag = 2
        [objectives]
        risk_at_least_once = { max = 0.1 }
        [procedures.follow]
        rule = "index_plateau"
        plateau_start = 20
        tune = { parameter = "plateau", bounds = [50, 900] }
        [tuning]
        statistic = "lowest_depletion"
        target = 0.4
        """
    )
    study = mse.load_study(file)

    def catch(**keys):
        found = mse.performance(mse.run(study.with_changes(**keys), procedure="follow", jobs=1))
        return found.query("om == 'base' and statistic == 'mean_catch'").value.item()

    status, printed, error = cli(
        "yardstick", file, "--out", tmp_path, "--evaluations", 20, "--jobs", 1
    )
    assert status == 0, error
    gains = pd.read_csv(tmp_path / "yardstick_gains.csv", index_col=["procedure", "change"]).gain
    quieter = catch(future={"index_noise": 0.5}) - catch()
    assert gains["follow", "half the noise"] == pytest.approx(quieter)
    assert quieter > 0
    assert (gains["steady"] == 0).all()
    assert gains["follow", "a year less lag"] != 0
    assert "half the noise" in printed
    assert "What better data would add" in (tmp_path / "report.html").read_text(encoding="utf-8")
