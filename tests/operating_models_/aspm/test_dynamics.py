"""The `aspm` family's equations, on South Coast and on a very different simulated stock."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from scipy.stats import truncnorm

import mse
from mse.modelling._noise import silence
from mse.testing import check_family

AGES = np.arange(9)
YEARS = np.arange(1990, 2020)
CATCH = np.interp(YEARS, [1990, 2000, 2008, 2019], [20, 190, 40, 90])
TRUTH = {"K": 1500.0, "h": 0.7, "M": 0.35, "a50": 2.5, "selectivity_width": 1.0}
Plain = namedtuple("Plain", "spawning exploitable total caught")


def plain_model(catches):
    """The paper's appendix, one age at a time: three biomasses, and the numbers caught."""
    K, h, M, a50, width = TRUTH.values()

    def mass(age):
        return 0.01 * (40 * (1 - np.exp(-0.4 * (age + 0.5)))) ** 3

    selected = 1 / (1 + np.exp(-np.log(19) * (AGES - a50) / width))
    spawning_mass = np.where(AGES >= 3, mass(AGES), 0)
    per_recruit = np.exp(-M * AGES) / np.where(AGES == 8, 1 - np.exp(-M), 1)
    unfished_recruits = K / (per_recruit @ spawning_mass)
    alpha, beta = 4 * h * unfished_recruits / (5 * h - 1), K * (1 - h) / (5 * h - 1)
    numbers, years = unfished_recruits * per_recruit, []
    for catch in catches:
        at_midyear = numbers * np.exp(-M / 2)
        rate = catch / (mass(AGES + 0.5) * selected * at_midyear).sum()
        caught = at_midyear * selected * rate
        exploitable = (mass(AGES + 0.5) * selected * (at_midyear - caught / 2)).sum()
        years.append((numbers @ spawning_mass, exploitable, numbers @ mass(AGES), caught))
        survivors = (at_midyear - caught) * np.exp(-M / 2)
        numbers = np.array([0, *survivors[:-2], survivors[-2] + survivors[-1]])
        numbers[0] = alpha * (numbers @ spawning_mass) / (beta + numbers @ spawning_mass)
    return Plain(*map(np.array, zip(*years, strict=True)))


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """A short-lived fish with two exact indices and no age data."""
    folder = tmp_path_factory.mktemp("simulated")
    exploitable = plain_model(CATCH)[1]
    indices = {"fleet": 0.002 * exploitable, "survey": np.where(YEARS % 3, np.nan, 7 * exploitable)}
    pd.DataFrame({"year": YEARS, "catch": CATCH}).to_csv(folder / "catch.csv", index=False)
    pd.DataFrame({"year": YEARS, **indices}).to_csv(folder / "indices.csv", index=False)
    (folder / "study.toml").write_text("""
        simulated = true
        data = { catch = "catch.csv", indices = "indices.csv" }
        procedures.constant = { rule = "constant_catch", catch = 110 }
        [model]
        family = "aspm"
        max_age = 8
        growth = { l_infinity = 40, kappa = 0.4, t0 = -0.5 }
        mass = { a = 0.01, b = 3 }
        maturity = { age = 3 }
        parameters = { M = 0.35, a50 = 2.5, selectivity_width = 1.0 }
    """)
    return mse.load_study(folder / "study.toml")


def test_a_fit_recovers_the_stock_and_projects_it_as_the_plain_equations_do(simulated):
    with pytest.warns(mse.StudyWarning, match="on its floor"):
        results = mse.run(simulated, deterministic=True, jobs=1)
    fits = mse.open_results(results, "fits").to_dataframe().set_index("quantity").estimate
    assert fits[["K", "h", "q_fleet", "q_survey"]].tolist() == pytest.approx(
        [1500, 0.7, 0.002, 7], rel=1e-4
    )
    spawning, exploitable, *_ = plain_model([*CATCH, *[110] * 20])
    past = mse.open_results(results, "history").spawning_biomass
    assert [*past.values.ravel(), *results.spawning_biomass.values.ravel()] == pytest.approx(
        spawning, rel=1e-4
    )
    assert results.observed_index.sel(series="survey").values.ravel() == pytest.approx(
        7 * exploitable[30:], rel=1e-4
    )
    restored = plain_model([*CATCH, *[fits["replacement_yield"]] * 10])[0]
    assert restored[-1] == pytest.approx(restored[29], rel=1e-4)
    sustained, too_much = (plain_model([fits["msy"] * share] * 600)[0] for share in (0.995, 1.005))
    assert fits["b_msy"] < sustained.min() < 1.2 * fits["b_msy"]
    assert too_much.min() < 0.1 * fits["b_msy"]


@pytest.mark.parametrize(
    "om", ["reference", "effort_saturation", "selectivity_maram", "selectivity_olrac"]
)
def test_the_laws_hold(south_coast, om):
    verdicts = check_family(south_coast, om, examples=12 if om == "reference" else 3)
    del verdicts["identical_parts_behave_as_the_whole"]
    assert set(verdicts.values()) == {"passed"}


def at_truth(study, **model):
    """The family, and its values and history at the truth."""
    (om,) = study.with_changes(model=model | {"parameters": TRUTH})._record.models
    values = om.built.parameters.values(om.built.parameters.start[:, None])
    return om.model, values, om.model.reconstruct(values, None)


def test_the_catch_at_each_age_spreads_over_lengths(simulated):
    model, values, history = at_truth(simulated, length_cv=0.15)
    dynamics = model.project(values, history, model.future_type(), silence(), YEARS[-1:] + 1)
    landed = dynamics.catch_lengths(history.state, 0, np.array([110.0]))[:, 0]
    caught, mean = plain_model([*CATCH, 110]).caught[-1], 40 * (1 - np.exp(-0.4 * (AGES + 1)))
    edges = model.length_classes()
    below = truncnorm.cdf(edges[:, None], -3, 3, mean, 0.15 * mean) @ caught
    assert edges[[0, 1, -1]].tolist() == [0, 0.5, 56.5]
    np.testing.assert_allclose(landed, np.diff(below), atol=1e-12)
    assert landed.sum() == pytest.approx(caught.sum())


@pytest.mark.parametrize("kind", ["exploitable", "spawning", "total"])
def test_an_index_follows_the_biomass_that_is_named(simulated, kind):
    model, values, history = at_truth(simulated, index_biomass={"survey": kind})
    dynamics = model.project(values, history, model.future_type(), silence(), YEARS[-1:] + 1)
    later, expected = dynamics(history.state, 0, np.array([110.0]))[1], plain_model([*CATCH, 110])
    for name, follows in {"fleet": expected.exploitable, "survey": getattr(expected, kind)}.items():
        np.testing.assert_allclose(
            np.append(history.years.indices[name], later.indices[name]), follows
        )


def test_only_an_index_can_be_named(simulated):
    with pytest.raises(mse.InputError, match="survey"):
        simulated.with_changes(model={"index_biomass": {"survy": "total"}})
