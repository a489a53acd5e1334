"""Futures of an imported stock that are easily got wrong."""

import re

import numpy as np
import pytest

import mse


def test_fishing_at_f_msy_is_green(stock):
    """Lightly fished, the stock is above B_MSY, and at F_MSY it never falls below."""
    rules = {"effort": {"rule": "constant_f"}, "sure": {"rule": "hockey_stick", "assessment_sd": 0}}
    for scale in (1.0, 1.37, 2.9):
        slots = stock.slots(effort=np.full(30, 0.1), scale=scale)
        study = stock(slots, procedures=rules, model={"recruitment": "segmented"}, years=3)
        results = mse.run(study, deterministic=True, jobs=1)
        assert mse.performance(results).query("statistic == 'kobe_green'").value.min() == 1


def test_a_scaled_curve_warns_that_k_has_moved(stock, project):
    with pytest.warns(mse.StudyWarning, match="moves K from .* recruitment_failure = 0.5"):
        project(stock(model={"parameters": {"recruitment_scale": 0.5}}), deterministic=True)


def test_recruits_that_have_lately_been_few_are_noticed(stock, project, recwarn):
    slots = stock.slots()
    born = stock.years[:, None] - stock.ages
    slots["stock.n"] = slots["stock.n"] * np.where(born >= 2009, 0.2, 1.0)
    model = {"recruitment_years": [1992, 2009]}
    with pytest.warns(mse.StudyWarning, match=r"recruits in the next .*_like = \[2011, 2020"):
        project(stock(slots, model=model))
    project(stock(slots, model=model, future={"recruitment_failure": 0.8}))
    project(stock(slots, model=model, future={"recruitment_like": [2011, 2020]}))
    assert not [warning for warning in recwarn if "recruits in the next" in str(warning.message)]


def test_baltic_cod_leads_with_its_recruits(real, project):
    with pytest.warns(mse.StudyWarning) as said:
        project(real("baltic_cod", replicates=5))
    assert re.search(r"recruits in the next 10 years average (2\.[5-9]|3)", str(said[0].message))
