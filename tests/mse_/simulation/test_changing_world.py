"""Changes, reserves, size limits and moving baselines on South Coast, against plain sums."""

import re

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import truncnorm

import mse
from mse._base.workers import Workers
from mse._conditioning.fitting.stage import fit_all
from mse._study.calendar import Schedule
from mse._study.management import Management

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")

AGES = np.arange(21)
RESERVE = {"shares": {"open": 0.8, "reserve": 0.2}}
EXACT = {"deterministic": True}


def constant(catch, **keys):
    return {"p": {"rule": "constant_catch", "catch": catch, **keys}}


def change(of, **keys):
    return {"changes": {"it": {"of": of, **keys}}}


def line(future, name):
    return future[name].squeeze().values


class Plain:
    """The South Coast model from today's numbers, as its paper writes it."""

    def __init__(self, study):
        fit = mse.fit(study).set_index("quantity").estimate
        om = study._record.models[0]
        vector = fit_all([om], Workers(1))
        values = om.built.parameters.values(vector[om.name].mode[:, None])
        self.start = om.model.reconstruct(values, None).state[0, 0, :, 0]
        self.m, self.k, self.h = fit.M, fit.K, fit.h
        self.length = 111.9 * (1 - np.exp(-0.08 * (AGES + 0.5)))
        self.mass = 0.0007 * self.length**2.846
        self.spawning = 0.0007 * (111.9 * (1 - np.exp(-0.08 * AGES))) ** 2.846 * (AGES >= 10)
        selected = 1 / (1 + np.exp(-np.log(19) * (AGES - fit.a50) / (fit.a95 - fit.a50)))
        self.selected = selected / selected.max()

    def per_recruit(self, rate):
        survival = np.exp(-self.m) * (1 - rate * self.selected)
        numbers = np.append(1, np.cumprod(survival[:-1]))
        numbers[-1] /= 1 - survival[-1]
        return numbers @ self.spawning

    def recruits(self, biomass):
        r0, x = self.k / self.per_recruit(0), biomass / self.k
        return 4 * self.h * r0 * x / (1 - self.h + (5 * self.h - 1) * x)

    def run(self, catch, years, m=lambda t: 1, w=lambda t: 1, dying=1, landed=1):
        numbers, found = self.start.copy(), []
        for t in range(years):
            found.append(numbers @ (self.spawning * w(t)))
            numbers[0] = self.recruits(found[-1])
            half = np.exp(-self.m * m(t) / 2)
            rate = catch / (numbers * half * self.selected * landed @ (self.mass * w(t)))
            left = numbers * half**2 * (1 - rate * self.selected * dying)
            numbers = np.r_[0, left[:-2], left[-2:].sum()]
        return found


@pytest.fixture(scope="module")
def plain(reference):
    return Plain(reference)


def test_a_ramp_of_mortality_on_some_ages_starts_and_ends_when_it_says(project, plain):
    keys = change("mortality", factor=1.6, start=2009, ramp=3, end=2013, ages=[5, 12])
    future, _ = project(constant(300), EXACT, future=keys, years=10)
    factors = [1, 1, 1.2, 1.4, 1.6, 1.6, 1.6, 1, 1, 1]
    expected = plain.run(300, 10, m=lambda t: np.where((AGES >= 5) & (AGES <= 12), factors[t], 1))
    assert np.allclose(line(future, "spawning_biomass"), expected)


def test_weights_from_a_file_change_the_spawners_and_the_catch(project, plain, tmp_path):
    factors = [1.0, 0.9, 0.7, 1.2]
    rows = "".join(f"{2007 + t},{factor}\n" for t, factor in enumerate(factors))
    (file := tmp_path / "factors.csv").write_text(f"year,factor\n{rows}")
    keys = change("weight", file=str(file), ages=[12, 20])
    future, _ = project(constant(300), EXACT, future=keys, years=4)
    expected = plain.run(300, 4, w=lambda t: np.where(AGES >= 12, factors[t], 1))
    assert np.allclose(line(future, "spawning_biomass"), expected)
    with pytest.raises(mse.InputError, match=r"factors\.csv has no factor for 2011"):
        project(constant(300), future=keys, years=5)


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ({"mortality_increase": 0.3}, change("mortality", factor=1.3)),
        ({"recruitment_failure": 0.4}, change("recruitment", factor=0.6, end=2011)),
        ({"catchability_creep": 0.03}, change("catchability", yearly=0.03, series="cpue")),
    ],
)
def test_threats_are_short_names_and_none_moves_the_past(project, short, long):
    (first, past), (second, _), (usual, real) = (
        project(future=f, replicates=20) for f in (short, long, {})
    )
    assert np.allclose(first.catch, second.catch, rtol=1e-12)
    assert not np.allclose(first.catch, usual.catch)
    assert past.equals(real)


def test_changes_multiply(project):
    both = {n: {"of": "catchability", "factor": f} for n, f in (("a", 2), ("b", 1.5))}
    changed, usual = (project(constant(300), EXACT, future={"changes": c})[0] for c in (both, {}))
    assert np.allclose(changed.observed_index, 3 * usual.observed_index)


def test_a_manager_foresees_a_size_limit_but_no_change(project, plain):
    rule = {"p": {"rule": "hockey_stick", "f": 0.1, "assessment_sd": 0}}
    usual, warm = (project(rule, EXACT, future=f)[0] for f in ({}, change("weight", factor=0.5)))
    assert line(warm, "tac")[0] == line(usual, "tac")[0]
    limited = project(rule, EXACT, future={"size_limit": 70})[0]
    assert line(limited, "tac")[0] < 0.9 * line(usual, "tac")[0]
    assert line(limited, "harvest_rate")[0] == pytest.approx(0.1)


def test_a_size_limit_lands_the_large_and_kills_some_of_the_small(project, plain):
    lengths = np.linspace(0.7, 1.3, 4001)[:, None] * plain.length
    density = truncnorm.pdf(lengths, -3, 3, plain.length, 0.1 * plain.length)
    legal = np.average(lengths >= 70, 0, density)
    landed = np.average(lengths >= 70, 0, density * lengths**2.846)
    measures = {"size_limit": 70, "release_mortality": 0.3}
    future, _ = project(constant(250, measures=measures), EXACT, years=12)
    expected = plain.run(250, 12, dying=legal + 0.3 * (1 - legal), landed=landed)
    assert np.allclose(line(future, "spawning_biomass"), expected, rtol=3e-4)
    assert not np.allclose(plain.run(250, 12), expected, rtol=3e-3)


def test_samples_hold_no_animal_below_the_limit(project):
    @mse.rule(sees="catch_at_length")
    def smallest(obs):
        lengths = obs.catch_at_length
        return lengths.classes[(lengths.numbers() > 0).argmax(axis=-1)] if obs.year > 2009 else 99

    measures = {"size_limit": 70}
    future, _ = project({"p": {"rule": smallest, "measures": measures}}, replicates=5, years=5)
    assert np.allclose(future.tac[..., 3:], 70, atol=1.5)


def test_a_size_limit_with_no_release_mortality_is_warned_of(reference):
    with pytest.warns(mse.StudyWarning, match="taken to live"):
        reference.with_changes(procedures=constant(1, measures={"size_limit": 70}))


def test_a_reserve_raises_f_outside_and_does_not_make_cpue_jump(project, tmp_path):
    whole, _ = project(constant(300), EXACT)
    keys = {"areas": RESERVE, "closed_areas": ["reserve"]}
    split, _ = project(constant(300), EXACT, future=keys)
    assert line(split, "harvest_rate")[0] == pytest.approx(line(whole, "harvest_rate")[0] / 0.8)
    assert line(split, "observed_index")[0] == pytest.approx(line(whole, "observed_index")[0], 0.02)
    assert line(split, "observed_index")[-1] < 0.9 * line(whole, "observed_index")[-1]


def test_full_mixing_keeps_the_areas_in_their_shares(reference):
    keys = {"areas": RESERVE | {"mixing": 1}, "closed_areas": ["reserve"]}
    results = mse.run(reference.with_changes(procedures=constant(300), future=keys), replicates=5)
    for group, whole in (("areas", None), ("history_areas", "history")):
        reserve = mse.open_results(results, group).spawning_biomass.sel(area="reserve")
        assert np.allclose(reserve, 0.2 * mse.open_results(results, whole).spawning_biomass)


def test_recruits_keep_the_mean_deviation_of_the_years_named(project, plain):
    future, past = project(constant(300), EXACT, future={"recruitment_like": [1990, 1997]})
    regime = past.sel(year=slice(1990, 1997))
    level = np.mean(line(regime, "recruitment") / plain.recruits(line(regime, "spawning_biomass")))
    expected = level * plain.recruits(line(future, "spawning_biomass"))
    assert abs(level - 1) > 0.05
    assert np.allclose(line(future, "recruitment"), expected)


def test_dynamic_unfished_biomass_has_the_same_luck_and_changes_and_no_fishing(project, plain):
    keys = {"future": change("mortality", factor=1.5), "statistics": {"dynamic": True}}
    future, past = project(constant(300), replicates=1, model={"uncertainty": "mode"}, **keys)
    biomass, recruits, ours = (
        np.append(line(past, name), line(future, name))
        for name in ("spawning_biomass", "recruitment", "dynamic_unfished_biomass")
    )
    numbers = (
        plain.recruits(plain.k) * np.exp(-plain.m * AGES) / np.r_[[1] * 20, -np.expm1(-plain.m)]
    )
    for t, luck in enumerate(recruits / plain.recruits(biomass)):
        assert ours[t] == pytest.approx(numbers @ plain.spawning)
        numbers[0] = luck * plain.recruits(ours[t])
        left = numbers * np.exp(-plain.m * (1.5 if t >= past.year.size else 1))
        numbers = np.r_[0, left[:-2], left[-2:].sum()]
    assert np.allclose(line(future, "dynamic_depletion"), (biomass / ours)[past.year.size :])


def test_risk_and_overfishing_can_be_measured_against_the_new_points(reference, plain, tmp_path):
    statistics = {
        "limit": {"dynamic_K": 0.3},
        "f_limit": {"spr": 0.3},
        "periods": {"late": [2020, 2026]},
    }
    study = reference.with_changes(
        procedures=constant(382), statistics=statistics, model={"uncertainty": "mode"}
    )
    results = mse.run(study, tmp_path, jobs=1)
    scores = mse.performance(results).query("om == 'base'").set_index("statistic").value
    below, limit = (
        results.dynamic_depletion < 0.3,
        brentq(lambda r: plain.per_recruit(r) / plain.per_recruit(0) - 0.3, 0, 1),
    )
    assert (
        0 < scores.risk_mean_annual_late == pytest.approx(below.sel(year=slice(2020, None)).mean())
    )
    assert 0 < scores.overfishing == pytest.approx((results.harvest_rate > limit).mean())
    assert "had no one ever fished" in (tmp_path / "report.html").read_text()


def test_a_rule_can_aim_at_an_spr_and_follow_dynamic_k_as_advice_does(reference, plain):
    rule = {"rule": "hockey_stick", "f": {"spr": 0.4}, "trigger": {"dynamic_K": 0.8}, "data_lag": 1}
    study = reference.with_changes(procedures={"p": rule, "told": rule | {"assessment_sd": 0}})
    future = mse.run(study, deterministic=True, jobs=1).load()
    f = brentq(lambda rate: plain.per_recruit(rate) / plain.per_recruit(0) - 0.4, 0, 1)
    told = future.sel(procedure="told")
    assert np.allclose(told.harvest_rate, f * told.dynamic_depletion / 0.8)
    first = mse.run(study, procedure="p", replicates=3, jobs=1).tac[..., 0]
    assert np.allclose(first, mse.advise(study, procedure="p").tac[0])


def test_stress_varies_a_change_as_it_does_the_threat_that_is_short_for_it(reference):
    study = reference.with_changes(
        procedures=constant(280), objectives={"risk_at_least_once": {"max": 0.3}}
    )
    short = mse.stress(study, threats={"mortality_increase": (0, 1)}, jobs=1).severity[0]
    changed = study.with_changes(future=change("mortality", factor=1.0))
    long = mse.stress(changed, threats={"it": (1, 2)}, jobs=1)
    assert (long.threat[0], long.severity[0]) == (
        "changes.it.factor",
        pytest.approx(1 + short, abs=0.01),
    )


def test_a_trial_of_the_reference_set_is_pooled_by_weight(reference, tmp_path):
    models = {"a": {"weight": 3}, "b": {"future": {"mortality_increase": 0.2}}}
    poor = {"future": {"recruitment_failure": 0.9}}
    keys = {"operating_models": models, "procedures": constant(330) | {"q": constant(300)["p"]}}
    study = reference.with_changes(trials={"poor": poor | {"base": "reference_set"}}, **keys)
    results = mse.run(study, tmp_path, jobs=1)
    apart = mse.run(reference.with_changes(**poor, **keys), jobs=1)
    found, expected = (mse.performance(each).set_index("om") for each in (results, apart))
    for row, same in (("poor", "reference_set"), ("poor.b", "b")):
        assert np.allclose(
            found.loc[row, ["value", "mc_se"]], expected.loc[same, ["value", "mc_se"]]
        )
    assert np.allclose(mse.compare(results, om="poor").mc_se, mse.compare(apart).mc_se)
    assert mse.run(study, om="poor", replicates=2).om.values.tolist() == ["poor.a", "poor.b"]
    assert "poor (trial of 2 models, weighted)" in (tmp_path / "report.html").read_text()


def test_a_list_of_targets_makes_a_tuned_procedure_for_each(reference, tmp_path):
    tune = {
        "parameter": "catch",
        "bounds": [50, 400],
        "statistic": "mean_catch",
        "target": [100, 200],
    }
    study = reference.with_changes(procedures={"p": {"rule": "constant_catch", "tune": tune}})
    results = mse.run(study, tmp_path, procedure="p", jobs=1)
    assert results.procedure.values.tolist() == ["p_100", "p_200"]
    assert np.allclose(mse.advise(study, results=tmp_path).tac, [100, 200], rtol=0.01)


def test_unused_quota_is_banked_up_to_its_share_and_lost_in_a_closure(project):
    def rule(obs):
        return 0 if obs.year == 2011 else 100

    future, _ = project(
        {"p": {"rule": rule, "banking": 0.22}}, EXACT, future={"tac_uptake": 0.8}, years=6
    )
    assert np.allclose(line(future, "catch"), [80, 96, 97.6, 97.6, 0, 80])
    assert np.allclose(line(future, "tac"), [100, 100, 100, 100, 0, 100])


def test_decisions_fall_in_the_years_listed(toy):
    study = toy({"p": {"rule": lambda obs: obs.year - 2000, "decision_years": [2025, 2022]}})
    assert toy.run(study).tac[0, 0, 0].values.tolist() == [95, 22, 22, 22, 25]
    assert mse.advise(study).constraint[0] == "not_due"
    assert Schedule.after(Management(decision_years=[2010]), 2020).next_due() is None


def test_a_survey_in_season_sets_its_own_years_tac(toy):
    def rule(obs):
        assert obs.index_years[-1] == obs.year
        assert np.isnan(obs.indices["cpue"][:, -1]).all()
        return obs.indices["survey"][:, -1]

    lags = {"data_lag": {"survey": 0, "cpue": 1}}
    results = toy.run(toy({"p": {"rule": rule, **lags}}))
    assert np.array_equal(results.tac, results.observed_index.sel(series="survey"))
    assert results.tac[..., 0].std() > 0
    study = toy({"p": {"rule": rule, **lags}}, last_catch=2019)
    assert np.allclose(toy.run(study).tac[..., 0], toy.index[-1])
    assert mse.advise(study).tac[0] == pytest.approx(toy.index[-1])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (change("mortality"), "give factor, yearly or file"),
        (
            change("mortality", factor=2, start=2000),
            "changes.it: start: 2000 is not a projected year",
        ),
        (change("mortality", factor=2, end=2000), "is before its start"),
        (change("mortality", factor=2, ages=[30, 40]), "above max_age"),
        (change("mortality", factor=2, series="cpue"), "series narrows only"),
        (change("catchability", factor=2, series="cpu"), "no index 'cpu'"),
        (change("weight", file="none.csv"), "none.csv"),
        ({"recruitment_like": [1995, 2005]}, "only from 1974 to 1997"),
        ({"size_limit": 700}, "Check its units"),
        ({"closed_areas": ["reserve"]}, "Split it with [future.areas]"),
        ({"areas": {"shares": {"a": 0.8, "b": 0.3}}}, "add up to one"),
        ({"fleets": {"sport": {"catch": 5}}}, "has one fleet"),
    ],
)
def test_what_cannot_be_meant_is_refused(reference, keys, cause):
    with pytest.raises(mse.InputError, match=re.escape(cause)):
        reference.with_changes(future=keys)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"future": {"size_limit": 5}}, "surplus_production family cannot apply it; age_length"),
        ({"future": change("mortality", factor=2)}, "no mortality to change"),
        ({"statistics": {"limit": {"dynamic_K": 0.2}}}, "has no dynamic unfished biomass"),
        ({"procedures": {"q": {"rule": "constant_f", "f": {"spr": 0.4}}}}, "no F at an SPR"),
        ({"procedures": {"q": {"rule": "hockey_stick", "limit": {"dynamic_K": 0}}}}, "no dynamic"),
        (
            {"procedures": {"q": {"quotas": {"a": {"fleets": "x", **constant(1)["p"]}}}}},
            "one fleet",
        ),
    ],
)
def test_a_family_with_no_ages_says_what_it_cannot_do(toy, keys, cause):
    with pytest.raises(mse.InputError, match=cause):
        toy(constant(1)).with_changes(**keys)
