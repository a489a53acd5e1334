"""Random structures, read from their reports and held to the simulation that wrote them."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.testing import LAWS, check_family
from operating_models.assessment import Assessment
from tests.operating_models_.assessment.synthesis import R0, YEARS, Simulated, study_of

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


STRUCTURES = [
    *((seed, {}) for seed in range(8)),
    (8, {"sexes": 2, "changes_sex": True}),
    (9, {"fleets": 3, "bycatch": True}),
]


@pytest.mark.parametrize(("seed", "fixed"), STRUCTURES)
def test_a_random_structure_is_matched_and_obeys_the_laws(tmp_path, seed, fixed):
    study = study_of(stock := Simulated(seed, **fixed), tmp_path)
    fit = mse.fit(study).set_index("quantity").estimate
    assert fit.filter(regex="miss_(history|forecast)").abs().max() < 1e-6
    assert pytest.approx(R0 * stock.per_recruit, rel=1e-6) == fit.K
    assert fit.msy == pytest.approx(stock.msy, rel=2e-3)
    assert fit[f"q_{stock.names[0]}"] == pytest.approx(2, rel=1e-3)
    verdicts = check_family(study, examples=1, skip=["units_change_no_decision"] * (seed % 4 > 0))
    assert verdicts["identical_parts_behave_as_the_whole"] == "passed"


def test_fleets_and_areas_follow_the_forecast_and_are_stored(tmp_path):
    stock = Simulated(3, seasons=1, areas=2, fleets=2)
    study, seen = study_of(stock, tmp_path), stock.seen
    catch = seen[2013]["catch"][0]
    shares = {"fleet_shares": dict(zip(stock.names, catch, strict=True))}
    rule = {"p": {"rule": "constant_catch", "catch": catch.sum()}}
    results = mse.run(study.with_changes(model=shares, procedures=rule), deterministic=True, jobs=1)
    groups = "fleets", "areas", "history_fleets", "history_areas"
    fleets, areas, past_fleets, past_areas = (
        mse.open_results(results, g).load().squeeze() for g in groups
    )
    assert np.allclose(fleets.catch.sel(fleet=stock.names), catch)
    assert np.allclose(areas.spawning_biomass.sel(year=2013), seen[2013]["spawners"])
    assert np.allclose(past_fleets.catch, [seen[year]["catch"][0] for year in YEARS])
    assert np.allclose(past_areas.spawning_biomass, [seen[year]["spawners"] for year in YEARS])
    assert np.allclose(areas.spawning_biomass.sum("area"), results.spawning_biomass.squeeze())


def test_bycatch_goes_on_when_the_fishery_is_closed(tmp_path, project):
    stock = Simulated(9, fleets=2, bycatch=True)
    future, _, _ = project(study_of(stock, tmp_path), deterministic=True)
    numbers = stock.year(
        stock.seen[2012]["numbers"][0],
        stock.effort[11],
        stock.seen[2011]["spawned"],
        lambda _: stock.seen[2012]["spawned"],
    )[0]
    closed = stock.year(
        numbers, stock.effort[0] * stock.is_fixed, stock.seen[2012]["spawned"], stock.curve
    )[1]
    assert future.catch[0] == pytest.approx(closed["catch"].sum(), rel=1e-6)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_names_may_hold_spaces_accents_and_digits(tmp_path, encoding):
    names = ["Campaña 2 sur", "1_Fishermen"]
    study = study_of(Simulated(0, fleets=2, names=names), tmp_path, encoding)
    said = " ".join(mse.check(study).detail)
    assert "fleets Campaña 2 sur, 1_Fishermen" in said
    assert "change of sex" not in said
    assert "q_Campaña 2 sur" in set(mse.fit(study).quantity)


def test_seasons_that_stand_for_years_are_warned_of(tmp_path):
    with pytest.warns(mse.StudyWarning, match="lasts 0.25 of a year"):
        mse.fit(study_of(Simulated(0, seasons=1, length=0.25), tmp_path))


def test_a_structure_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("mse._tables.assessments.record.MAX_AGE", 3)
    with pytest.raises(mse.InputError, match="has 5 ages; the limit is 4"):
        study_of(Simulated(0), tmp_path)


def test_a_family_that_minds_how_it_is_cut_breaks_the_law(tmp_path):
    class Crowded(Assessment):
        def project(self, *arguments):
            dynamics, parts = super().project(*arguments), len(self.areas())
            return replace(
                dynamics, advance=lambda state, step, catch: dynamics(state, step, catch / parts)
            )

    study = study_of(Simulated(0), tmp_path).with_changes(model={"family": Crowded})
    with pytest.raises(AssertionError, match="identical_parts"):
        check_family(study, examples=1, skip=set(LAWS) - {"identical_parts_behave_as_the_whole"})
