"""ICES's category 3 rules, on made-up data and on the guidelines' own example."""

import pandas as pd
import pytest
import tomli_w

import mse


def advise(folder, data, procedures, **management):
    study = {"data": data, "management": management, "procedures": procedures}
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    advice = mse.advise(folder / "study.toml", folder, overwrite=True).set_index("procedure")
    return advice, pd.read_csv(folder / "advice_working.csv", index_col=[0, 2]).value


@pytest.fixture
def made_up(tmp_path):
    def made_up(index, rule, **management):
        table = pd.DataFrame({"year": range(2001, 2001 + len(index)), "catch": 100, "index": index})
        table.to_csv(tmp_path / "data.csv", index=False)
        data = {"catch": "data.csv", "indices": "data.csv"}
        return advise(tmp_path, data, {"p": rule}, **management)[0].iloc[0]

    return made_up


def test_western_channel_plaice(outside, tmp_path):
    """The figures of the guidelines' example, as cat3advice (Fischer) gives them."""
    files = {"catch": "catch", "indices": "idx", "catch_at_length": "length"}
    data = {key: str(outside / f"plaice/ple7e_{name}.csv") for key, name in files.items()}
    procedures = {
        "rfb": {"rule": "ices_rfb", "reference_length": 344.25},
        "rb": {"rule": "ices_rb"},
        "chr": {"rule": "ices_chr", "harvest_rate": 2212},
    }
    advice, working = advise(tmp_path, data, procedures, data_lag=2, agreed_tacs={"2022": 1742})
    assert (advice.year == 2023).all()
    assert advice.raw_tac.tolist() == pytest.approx([1133.5, 643.4, 1137.4], abs=0.06)
    assert advice.tac.tolist() == pytest.approx([1219.4] * 3)
    terms = {"r": 0.73872, "mean_length": 319.197, "first_capture": 260, "index_trigger": 0.39247}
    assert working["rfb"][list(terms)].astype(float).to_dict() == pytest.approx(terms, rel=2e-5)


def test_the_limits_hold_only_above_the_trigger(made_up):
    index = [2, 4, 4, 4, 3, 3]
    above, below = (made_up(index, {"rule": "ices_rb", "trigger": each}) for each in (2.8, 4))
    assert (above.raw_tac, above.tac, above.constraint) == (37.5, 70, "max_decrease")
    assert below.tac == 100 * 3 / 4 * 3 / 4 * 0.5
    assert made_up(index, {"rule": "ices_rb", "max_decrease": False}).tac == 37.5
    assert made_up(index, {"rule": "ices_rb"}, max_decrease=0.1).tac == 90


def test_the_trigger_is_fixed_at_first_use(made_up):
    index, rule = [5, 5, 5, 5, 2, 3.5], {"rule": "ices_chr", "harvest_rate": 10, "multiplier": 1}
    assert made_up(index, rule, first_decision=2005).raw_tac == pytest.approx(35 * 3.5 / 7)
    assert made_up(index, rule).raw_tac == 35


def test_rb_decides_every_other_year_and_counts_back_from_the_latest_value(made_up):
    assert made_up([1] * 6, {"rule": "ices_rb"}, first_decision=2006).constraint == "not_due"
    with pytest.warns(mse.StudyWarning, match="should reach 2007"):
        late = made_up([1, 2, 3, 4, 5, 7, None], {"rule": "ices_rb"})
    assert late.raw_tac == 100 * 6 / 3 * 0.5


def test_assumed_growth_is_warned_of(tmp_path, recwarn):
    years = range(2001, 2007)
    pd.DataFrame({"year": years, "catch": 100, "cpue": 2}).to_csv(tmp_path / "a.csv", index=False)
    pd.DataFrame({"year": years, "20": 5, "30": 2}).to_csv(tmp_path / "b.csv", index=False)
    data = {"catch": "a.csv", "indices": "a.csv", "catch_at_length": "b.csv"}
    rfb = {"rule": "ices_rfb", "reference_length": 30}
    advise(tmp_path, data, {"assumed": rfb, "stated": rfb | {"growth_k": 0.1}})
    (said,) = (str(it.message) for it in recwarn if "slow growth" in str(it.message))
    assert said.startswith("assumed: ")
    assert "m = 0.90" in said
