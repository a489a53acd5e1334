"""Fleets, quotas and closures, against a plain simulation and against real files' forecasts."""

import gzip
import re

import numpy as np
import pytest
from scipy.optimize import fsolve

import mse
from tests.operating_models_.assessment.synthesis import YEARS, Simulated, study_of

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")

A, B, C = (f"gear_{fleet}" for fleet in range(3))


def constant(catch, **keys):
    return {"rule": "constant_catch", "catch": catch, **keys}


def run(study, procedure, *, noisy=False, **keys):
    """The future, with the catch by fleet as `fleets`."""
    study = study.with_changes(procedures={"p": procedure}, **keys)
    with mse.run(study, deterministic=not noisy, jobs=1) as results:
        future = results.load()
        by_fleet = mse.open_results(results, "fleets").catch.load()
    return future.assign(fleets=by_fleet).squeeze(["om", "procedure"] + ["replicate"] * (not noisy))


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    """Three fleets in one season and two areas, of which the second has only gear_1."""
    stock = Simulated(3, seasons=1, areas=2, fleets=3)
    return stock, study_of(stock, tmp_path_factory.mktemp("three"))


@pytest.fixture(scope="module")
def seasonal(tmp_path_factory):
    stock = Simulated(5, seasons=3, areas=1, fleets=2)
    return stock, study_of(stock, tmp_path_factory.mktemp("seasonal"))


def next_biomass(stock, catches=(0, 0, 0), efforts=(0, 0, 0)):
    """By the plain simulation: the catches of 2013, and the spawning biomass of 2014."""
    numbers, is_fixed, found = stock.seen[2013]["numbers"][0], np.array(efforts) > 0, []

    def year(free):
        return stock.year(numbers, np.where(is_fixed, efforts, free)[None], 0, stock.curve)

    def gaps(free):
        return np.where(is_fixed, free, year(free)[1]["catch"][0] - catches)

    for _ in range(2):
        numbers, seen = year(fsolve(gaps, np.zeros(3), xtol=1e-12))
        found.append(seen)
    return found[0]["catch"][0], found[1]["spawners"].sum()


def test_shares_as_a_measure_take_each_fleets_catch_and_leave_msy_alone(three):
    stock, study = three
    shares = {A: 0.5, B: 0.1, C: 0.4}
    future = run(study, constant(100, measures={"fleet_shares": shares}))
    assert np.allclose(future.fleets, [50, 10, 40])
    assert future.spawning_biomass[1] == pytest.approx(next_biomass(stock, (50, 10, 40))[1])
    fits = [mse.fit(study.with_changes(future=f)) for f in ({}, {"fleet_shares": shares})]
    assert fits[0].equals(fits[1])


def test_measures_wait_for_their_year_and_a_procedures_shares_replace_the_studys(three):
    _, study = three
    measures = {"fleet_shares": {C: 1.0}, "measures_start": 2014}
    future = run(study, constant(60, measures=measures), future={"fleet_shares": {A: 0.5, B: 0.5}})
    assert np.allclose(future.fleets[0], run(study, constant(60)).fleets[0])
    assert np.allclose(future.fleets[1:], [0, 0, 60])


def test_each_fleet_has_its_own_uptake_and_unreported_catch(three):
    fleets = {A: {"tac_uptake": 0.5}, B: {"unreported_catch": 0.25}}
    keys = {"fleet_shares": {A: 0.2, B: 0.4, C: 0.4}, "tac_uptake": 0.9, "fleets": fleets}
    future = run(three[1], constant(100), future=keys)
    assert np.allclose(future.fleets, [10, 45, 36])
    assert np.allclose([future.unreported_catch, future.tac, future.shortfall], [[9], [100], [0]])


def test_fleets_apart_that_differ_in_nothing_fish_as_they_did_together(three):
    apart = run(three[1], constant(100), future={"fleets": {A: {"tac_uptake": 1.0}}})
    assert np.allclose(apart.fleets, run(three[1], constant(100)).fleets, rtol=1e-6)


def test_a_fleets_own_error_is_its_alone(three):
    keys = {"fleet_shares": {A: 0.5, B: 0.5}, "implementation_sd": 0}
    keys["fleets"] = {A: {"implementation_sd": 0.3}}
    future = run(three[1], constant(10), noisy=True, future=keys, replicates=1000)
    assert np.log(future.fleets.sel(fleet=A)).std() == pytest.approx(0.3, abs=0.02)
    assert np.allclose(future.fleets.sel(fleet=B), 5)


def test_fleets_outside_the_tac_take_their_catch_or_their_f_and_are_reported(three):
    stock, study = three
    keys = {"fleets": {B: {"catch": 12}, C: {"f": 0.2}}, "tac_uptake": 0.5}
    future = run(study, constant(40), future=keys, model={"f_units": "z_less_m"})
    effort = 0.2 / stock.selectivity[2].max()
    catches, biomass = next_biomass(stock, (20, 12, 0), (0, 0, effort))
    assert np.allclose(future.fleets[0], catches, rtol=1e-6)
    assert future.spawning_biomass[1] == pytest.approx(biomass, rel=1e-6)
    assert np.allclose([future.tac, future.unreported_catch], [[40], [0]])


def test_a_stated_f_is_in_the_units_of_a_mean_f_and_counts_in_the_harvest_rate(three):
    future = run(three[1], constant(0), future={"fleets": {C: {"f": 0.07}}})
    assert np.allclose(future.harvest_rate, 0.07)


def test_effort_control_allows_for_what_is_taken_outside_the_tac(three):
    fleets = {"fleets": {B: {"catch": 12}}}
    future = run(three[1], {"rule": "constant_f", "f": 0.3}, future=fleets)
    assert np.allclose(future.harvest_rate, 0.3, rtol=1e-5)


def test_a_closed_area_moves_a_pooled_catch_but_costs_a_fleet_its_own_share(three):
    closed = {"closed_areas": ["area_2"]}
    pooled = run(three[1], constant(60, measures=closed))
    assert np.allclose(
        [pooled.catch, pooled.fleets.sel(fleet=B), pooled.shortfall], [[60], [0], [0]]
    )
    shared = run(three[1], constant(60, measures=closed | {"fleet_shares": {A: 0.75, B: 0.25}}))
    assert np.allclose([shared.catch, shared.shortfall], [[45], [15]])
    alone = run(three[1], constant(45, measures={"fleet_shares": {A: 1}}))
    assert np.allclose(shared.harvest_rate, alone.harvest_rate)


def test_a_closed_season_leaves_its_catch_to_the_open_one(seasonal):
    stock, study = seasonal
    measures = {"closed_seasons": [1, 2], "fleet_shares": {A: 1}}
    future, start = run(study, constant(30, measures=measures)), stock.seen[2013]["numbers"][0]

    def year(numbers, effort, born):
        return stock.year(numbers, np.array([[0, 0], [0, 0], [effort, 0]]), born, stock.curve)

    born = stock.seen[2012]["spawned"]
    (effort,) = fsolve(lambda e: year(start, e[0], born)[1]["catch"].sum() - 30, [0.1])
    after, seen = year(start, effort, born)
    expected = year(after, 0, seen["spawned"])[1]["spawners"].sum()
    assert np.allclose(future.catch, 30)
    assert future.spawning_biomass[1] == pytest.approx(
        expected, rel=1e-3 * bool(stock.timing) + 1e-6
    )


def test_a_season_can_be_closed_to_one_fleet(seasonal):
    future = run(seasonal[1], constant(30, measures={"closed_seasons": {B: [1, 2, 3]}}))
    assert np.allclose(future.fleets, [30, 0])


QUOTAS = {
    "max_increase": 0.1,
    "quotas": {
        "north": {"fleets": [A, C], "last_tac": 20, **constant(50)},
        "south": {"fleets": B, "last_tac": 10, "max_increase": 0.5, **constant(50)},
    },
}


def test_each_quota_has_its_own_rule_and_limits_in_the_loop_and_in_advice(three, tmp_path):
    future = run(three[1], QUOTAS)
    assert np.allclose(future.fleets.sel(fleet=[A, C]).sum("fleet"), [22, 24.2, 26.62])
    assert np.allclose(future.fleets.sel(fleet=B), [15, 22.5, 33.75])
    assert np.allclose(future.tac, future.catch)
    advice = mse.advise(three[1].with_changes(procedures={"p": QUOTAS}), tmp_path)
    rows = advice[["quota", "tac", "last_tac", "constraint"]].round(9).to_numpy().tolist()
    assert rows == [["north", 22, 20, "max_increase"], ["south", 15, 10, "max_increase"]]
    assert "north: limits,after_max_increase" in (tmp_path / "advice_working.csv").read_text()


def test_the_procedures_own_rule_takes_the_rest_from_their_last_catch_and_bounds_hold_the_sum(
    three,
):
    stock, study = three
    last = stock.seen[2012]["catch"][0]
    keep = {"rule": lambda obs: obs.last_tac, "quotas": {"own": {"fleets": [B], **constant(5)}}}
    caught = run(study, keep).fleets
    assert np.allclose(caught.sel(fleet=[A, C]).sum("fleet"), last[0] + last[2])
    bounded = run(study, keep | {"max_tac": 20}).fleets[0]
    assert bounded.sel(fleet=B) == pytest.approx(20 * 5 / (5 + last[0] + last[2]))


def test_a_quota_that_fails_keeps_its_own_last_tac(three):
    quotas = {**QUOTAS["quotas"], "south": {"fleets": B, "last_tac": 10, "rule": lambda obs: 1 / 0}}
    future = run(three[1], {"quotas": quotas, "first_decision": 2014})
    assert np.allclose(future.fleets.sel(fleet=B)[1:], 10)
    assert np.allclose(future.tac, [30, 60, 60])
    assert future.rule_failed.values.tolist() == [0, 1, 1]


def test_two_quotas_can_use_one_file_and_each_keeps_its_own_memory(three, tmp_path):
    (tmp_path / "rules.py").write_text(
        "def count(obs, step):\n"
        "    obs.state['n'] = obs.state.get('n', 0) + step\n"
        "    return obs.state['n']\n"
    )
    rule = f"{tmp_path / 'rules.py'}:count"
    quotas = {"a": {"fleets": [A, C], "step": 3}, "b": {"fleets": [B], "step": 2}}
    future = run(three[1], {"quotas": {n: q | {"rule": rule} for n, q in quotas.items()}})
    assert np.allclose([future.fleets.sel(fleet=B), future.tac], [[2, 4, 6], [5, 10, 15]])


@pytest.mark.parametrize("adapt", [lambda rule: rule, mse.per_replicate])
def test_a_rule_may_map_fleets_to_tacs_and_efforts(three, adapt):
    stock, study = three
    rule = {"rule": adapt(lambda obs: {A: 25, C: mse.Effort(0.2)})}
    future = run(study, rule, model={"f_units": "z_less_m"})
    catches, _ = next_biomass(stock, (25, 0, 0), (0, 0, 0.2 / stock.selectivity[2].max()))
    assert np.allclose(future.fleets[0], catches, rtol=1e-6)
    advice = mse.advise(study.with_changes(procedures={"p": rule})).set_index("quota")
    assert (advice.tac[A], advice.constraint[C]) == (25, "effort")


def test_limits_hold_the_sum_of_a_mapping_and_a_failure_keeps_its_split(three):
    def rule(obs):
        return {(A, B): 30, C: 10 if obs.year < 2015 else np.nan}

    future = run(three[1], {"rule": rule, "max_tac": 20})
    assert np.allclose([future.fleets.sel(fleet=C), future.tac], [[5], [20]])
    assert future.rule_failed.values.tolist() == [0, 0, 1]


def test_a_mapping_that_names_no_fleet_is_a_failure_that_says_so(three):
    with pytest.warns(mse.StudyWarning, match="not scored.*'gear0', which is no fleet.*gear_0"):
        run(three[1], {"rule": lambda obs: {"gear0": 1}})


def test_rules_see_the_reported_catch_by_fleet(three):
    stock, study = three

    @mse.rule(sees="fleet_catch")
    def halve(obs):
        assert np.allclose(sum(obs.fleet_catch.values()), obs.catch)
        return {name: catch[:, -1] / 2 for name, catch in obs.fleet_catch.items()}

    last = stock.seen[2012]["catch"][0]
    future = run(study, {"rule": halve}, future={"unreported_catch": 0.2})
    assert np.allclose(future.fleets, 1.2 * np.outer([1 / 2, 1 / 4, 1 / 8], last))
    assert np.allclose(
        mse.advise(study.with_changes(procedures={"p": {"rule": halve}})).tac, last / 2
    )


def test_each_fleet_banks_what_it_leaves(three):
    keys = {"fleet_shares": {A: 0.5, B: 0.5}, "fleets": {A: {"tac_uptake": 0.8}}}
    future = run(three[1], constant(20, banking=0.3), future=keys)
    assert np.allclose(future.fleets, [[8, 10, 0], [0.8 * 12, 10, 0], [0.8 * 12.4, 10, 0]])


def test_a_share_and_a_quotas_control_value_can_be_tuned(three):
    study = three[1].with_changes(
        future={"fleets": {A: {"tac_uptake": 0.5}}},
        procedures={
            "share": constant(40, measures={"fleet_shares": {A: 0.2, B: 0.6, C: 0.2}}),
            "quota": {"quotas": {n: q | {"max_increase": 9} for n, q in QUOTAS["quotas"].items()}},
        },
    )
    options = {"statistic": "mean_catch", "deterministic": True, "jobs": 1}
    share = {"parameter": f"measures.fleet_shares.{A}", "bounds": (0, 1), "target": 28}
    assert mse.tune(study, procedure="share", **share, **options).value[0] == pytest.approx(
        0.6, 0.01
    )
    whole = mse.performance(mse.run(study, deterministic=True)).set_index(
        ["procedure", "statistic"]
    )
    target = whole.value["quota", "mean_catch"].iloc[0] - 30
    south = {"parameter": "quotas.south.catch", "bounds": (1, 40), "target": target}
    assert mse.tune(study, procedure="quota", **south, **options).value[0] == pytest.approx(
        20, 0.02
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"future": {"fleet_shares": {A: 0.5, B: 0.4}}}, "add up to one, and these make 0.9"),
        ({"future": {"fleet_shares": {"gear0": 1}}}, "no such fleet under the TAC. Did you mean"),
        ({"future": {"fleets": {"gear9": {"catch": 1}}}}, "there is no fleet 'gear9'"),
        ({"future": {"fleets": {A: {"catch": 1, "f": 1}}}}, "catch or f, not both"),
        ({"future": {"fleets": {n: {"f": 0.1} for n in (A, B, C)}}}, "none is left to take it"),
        ({"future": {"fleets": {A: {"f": 1}}, "fleet_shares": {A: 1}}}, "puts it outside the TAC"),
        ({"future": {"closed_areas": ["area_3"]}}, "there is no such area"),
        ({"future": {"closed_areas": ["area_1", "area_2"]}}, "nowhere to fish"),
        ({"future": {"closed_areas": "area_2", "fleet_shares": {B: 1}}}, "nowhere to fish"),
        ({"future": {"closed_seasons": [1]}}, "nowhere to fish"),
        ({"future": {"closed_seasons": [2]}}, "no season 2; this stock has 1"),
        ({"future": {"measures_start": 2030}}, "2030 is not a projected year"),
        ({"future": {"measures_start": 2}}, "2 is not a projected year"),
        ({"future": {"size_limit": 30}}, "does not know its animals' lengths"),
        ({"future": {"areas": {"shares": {"a": 0.5, "b": 0.5}}}}, "has its own already"),
        ({"model": {"parameters": {"M": 0.3}}}, 'of = "mortality"'),
        ({"procedures": {"p": {"quotas": {"n": {"fleets": A, **constant(1)}}}}}, "no quota is for"),
        ({"procedures": {"p": {"quotas": {"n": {"fleets": "x", **constant(1)}}}}}, "no fleet 'x'"),
        ({"procedures": {"p": constant(1, **QUOTAS)}}, "none is left for the procedure's own rule"),
        ({"procedures": {"p": QUOTAS | {"last_tac": 7}}}, "last TACs add up to 30"),
        ({"procedures": {"p": QUOTAS | {"gain": 7}}}, "gain: unknown key"),
    ],
)
def test_what_cannot_be_done_is_refused_before_the_run(three, keys, cause):
    with pytest.raises(mse.InputError, match=re.escape(cause)):
        three[1].with_changes(**keys)


def test_dynamic_unfished_biomass_is_the_plain_simulations_with_no_effort(tmp_path):
    stock = Simulated(9, fleets=3, bycatch=True)
    study = study_of(stock, tmp_path).with_changes(statistics={"dynamic": True})
    results = mse.run(study.with_changes(procedures={"p": constant(9)}), deterministic=True, jobs=1)
    numbers, expected = stock.steady(0 * stock.effort[0])[0] * 1000, []
    born, first = 1000, stock.seen[YEARS[0]]
    for luck in [*stock.luck[: len(YEARS) - 1], 1, 1, 1, 1]:
        numbers, seen = stock.year(
            numbers, 0 * first["effort"], born, lambda b, u=luck: stock.curve(b) * u
        )
        born = seen["spawned"]
        expected.append(seen["spawners"].sum())
    past = mse.open_results(results, "history").dynamic_unfished_biomass
    assert np.allclose(np.append(past, results.dynamic_unfished_biomass), expected, rtol=2e-3)


def test_f_at_an_spr_leaves_that_share_in_the_plain_simulation(three):
    stock, study = three
    future = run(study, {"rule": "constant_f", "f": {"spr": 0.6}})
    usual = stock.effort[len(YEARS) - 1]
    (scale,) = fsolve(
        lambda x: stock.steady(x * usual)[1]["spawners"].sum() / stock.per_recruit - 0.6, 1
    )
    expected = stock.year(stock.seen[2013]["numbers"][0], scale * usual, 0, stock.curve)[1]["catch"]
    assert np.allclose(future.fleets[0], expected[0], rtol=1e-3)


def test_a_grid_of_m_says_that_the_past_was_not_refitted(three, tmp_path):
    levels = {
        n: {"future": {"changes": {"m": {"of": "mortality", "factor": f}}}}
        for n, f in [("low", 0.8), ("high", 1.2)]
    }
    study = three[1].with_changes(grid={"m": levels}, procedures={"p": constant(50)})
    results = mse.run(study, tmp_path, jobs=1)
    past = mse.open_results(results, "history").unfished_biomass
    assert (past.sel(om="low") == past.sel(om="high")).all()
    page = (tmp_path / "report.html").read_text()
    assert all(said in page for said in ("was not refitted", "Catch by fleet", "biomass by area"))


def test_the_commented_lines_of_init_all_work(seasonal, three):
    for _, study in (seasonal, three):
        text, opened = study._record.path.read_text(), study._record.path.with_name("opened.toml")
        tables = re.findall(r"^# \[.*\n(?:# .*\n)+", text, re.M)
        lines = re.findall(r"^# (?:measures\.|areas =|recruitment_like).*\n", text, re.M)
        assert len(tables) == 3
        assert len(lines) >= 3
        for commented in (*tables, *lines):
            opened.write_text(text.replace(commented, re.sub(r"^# ", "", commented, flags=re.M)))
            assert mse.run(opened, om="base", replicates=2, jobs=1).catch.notnull().all()


def test_shares_as_measures_give_the_forecast_of_the_real_file(real):
    shares = {"fleet_shares": {"FISHERY": 0.2, "INSHORE": 0.8}}
    future = run(real("fleet_shares", years=10), constant(2500, measures=shares))
    stated = [
        5780.52,
        6222.65,
        6472.42,
        6560.7,
        6553.13,
        6507.64,
        6457.46,
        6415.95,
        6386.57,
        6369.03,
    ]
    assert np.allclose(future.spawning_biomass, stated, rtol=0.005)


def test_a_size_limit_gives_the_forecast_of_the_real_file_from_its_landings(real):
    study = real(
        "size_limit",
        years=10,
        data={"assessment": {"file": "size_limit.Report.sso.gz", "tac_counts": "landings"}},
    )
    quotas = {n: {"fleets": n, **constant(c)} for n, c in [("FISHERY", 2000), ("INSHORE", 450)]}
    measures = {"size_limit": {"FISHERY": 64}, "measures_start": 2004}
    future = run(study, {"quotas": quotas, "measures": measures})
    stated = [14185.1, 14831.3, 15370.2, 15411.5, 15365.4, 15296, 15255.2, 15266.8, 15332.4, 15443]
    assert np.allclose(future.spawning_biomass, stated, rtol=0.02)


@pytest.mark.parametrize("name", ["simple_small", "lingcod", "platoons", "northern_anchovy"])
def test_dynamic_unfished_biomass_is_the_real_files_own(real, outside, name):
    (file,) = outside.glob(f"assessments/*/{name}.*")
    table = gzip.decompress(file.read_bytes()).decode("latin-1").rpartition("Dynamic_Bzero")[2]
    rows = re.findall(r"^\d+ TIME (.*)", table.partition("NUMBERS_AT_AGE")[0], re.M)
    study = real(name, statistics={"dynamic": True}, procedures={"p": constant(0)})
    past = mse.open_results(mse.run(study, deterministic=True, jobs=1), "history")
    stated = [sum(map(float, row.split())) for row in rows]
    assert np.allclose(past.dynamic_unfished_biomass.squeeze()[-10:], stated[-10:], rtol=0.01)
