"""Assessments as tables at age, against a simulated stock whose every number is known."""

import runpy

import numpy as np
import pandas as pd
import pytest

import mse
from mse.testing import check_family

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


def spawners(slots):
    alive = slots["stock.n"] * np.exp(-(slots["harvest"] + slots["m"]) / 4)
    return (alive * slots["stock.wt"] * slots["mat"]).sum(axis=1)


def mass(slots, part):
    return (slots[f"{part}.n"] * slots[f"{part}.wt"]).sum(axis=1)


@pytest.mark.parametrize("plus_group", [True, False])
def test_the_past_is_the_tables_and_the_first_year_follows_from_it(stock, project, plus_group):
    slots = stock.slots(plus_group)
    future, past, fit = project(stock(slots), deterministic=True)
    assert np.allclose(past.spawning_biomass, spawners(slots))
    assert np.allclose(past.catch, mass(slots, "landings"))
    assert np.allclose(past.harvest_rate, slots["harvest"][:, 3:7].mean(axis=1))
    assert abs(fit.miss_history) < 1e-6
    left = (slots["stock.n"] * np.exp(-slots["harvest"] - 0.2))[-1]
    numbers = np.r_[0, left[:-2], left[-2] + plus_group * left[-1]]
    expected = numbers * np.exp(-0.05) @ (slots["stock.wt"] * slots["mat"])[-1]
    assert future.spawning_biomass[0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("plus_group", [True, False])
def test_the_laws_hold(stock, plus_group):
    verdicts = check_family(stock(stock.slots(plus_group, discarded=0.5)), examples=3)
    assert (
        verdicts["fishing_at_f_msy_gives_msy"] == verdicts["unfished_stock_stays_at_k"] == "passed"
    )


def test_the_fitted_curve_is_the_least_squares_line_and_the_median(stock, project):
    slots = stock.slots()
    parents, recruits = spawners(slots)[:-1], slots["stock.n"][1:, 0]
    line = np.polynomial.Polynomial.fit(parents, np.log(recruits / parents), 1)
    sd = np.std(np.log(recruits / parents) - line(parents))
    future, past, fit = project(stock(), deterministic=True)
    last = past.spawning_biomass.values[-1]
    assert fit.recruitment_sd == pytest.approx(sd, rel=1e-3)
    assert future.recruitment[0] == pytest.approx(last * np.exp(line(last) + sd**2 / 2), rel=2e-3)


def test_a_tac_counts_discards_unless_the_study_says_not(stock, project):
    slots, found = stock.slots(discarded=0.6), {}
    for counts, discards in (("dead_catch", 1), ("landings", 0)):
        study = stock(slots, data={"assessment": {"tac_counts": counts}})
        found[counts], past, _ = project(
            study, {"rule": "constant_f", "f": 0.3}, deterministic=True
        )
        assert np.allclose(past.catch, mass(slots, "landings") + discards * mass(slots, "discards"))
    dead, landed = found.values()
    assert np.allclose(dead.spawning_biomass, landed.spawning_biomass)
    assert (landed.catch < 0.95 * dead.catch).all()


def test_a_year_with_no_catch_among_the_selectivity_years_changes_no_selectivity(stock, project):
    effort = np.where(stock.years == 2018, 0, 0.45 + 0.35 * np.sin(np.arange(30) / 5))
    slots = stock.slots(effort=effort)
    future, _, _ = project(stock(slots), {"rule": "constant_f", "f": 0.3})
    assert np.allclose(future.harvest_rate, 0.3)
    mean, _, _ = project(stock(slots), {"rule": "constant_f", "f": 0.3}, deterministic=True)
    left = (slots["stock.n"] * np.exp(-slots["harvest"] - 0.2))[-1]
    numbers = np.r_[mean.recruitment[0], left[:-2], left[-2:].sum()]
    f = 0.3 * slots["harvest"][0] / slots["harvest"][0, 3:7].mean()
    caught = numbers * f / (f + 0.2) * (1 - np.exp(-f - 0.2))
    assert mean.catch[0] == pytest.approx(caught @ slots["catch.wt"][0], rel=1e-5)


@pytest.mark.parametrize("ended", [[], ["early"], ["late"]])
def test_a_survey_counts_those_alive_at_its_time_of_year(stock, project, tmp_path, ended):
    slots, timings = stock.slots(), {"early": 0.25, "middle": 0.5, "late": 0.75}
    z = slots["harvest"] + slots["m"]
    counts = {n: (slots["stock.n"] * np.exp(-t * z))[:, 3:6].sum(1) for n, t in timings.items()}
    pd.DataFrame({"year": stock.years, **counts}).to_csv(tmp_path / "surveys.csv", index=False)
    surveys = {n: {"follows": "numbers", "ages": [4, 6], "timing": t} for n, t in timings.items()}
    study = stock(
        data={"indices": str(tmp_path / "surveys.csv")},
        model={"surveys": surveys},
        future={"discontinued": ended},
    )
    future, _, _ = project(study, {"rule": "constant_f", "f": 0.3}, deterministic=True)
    numbers, shape = (slots["stock.n"] * np.exp(-z))[-1, 2:5], slots["harvest"][-1, 3:7]
    z = 0.2 + 0.3 * shape[:3] / shape.mean()
    expected = {name: numbers @ np.exp(-timing * z) for name, timing in timings.items()}
    seen = future.observed_index.isel(year=0).to_series().to_dict()
    assert seen == pytest.approx(expected | dict.fromkeys(ended, np.nan), rel=1e-6, nan_ok=True)
    going_on = study.with_changes(future={"discontinued": []})
    scored = (
        mse.run(each.with_procedure("p", "constant_f", f=0.3), jobs=1) for each in (study, going_on)
    )
    pd.testing.assert_frame_equal(*map(mse.performance, scored))


def test_iterations_are_the_replicates(stock, project):
    iterations = [stock.slots(scale=scale) for scale in (0.8, 1.0, 1.5)]
    _, past, _ = project(stock(*iterations, replicates=600))
    ratios = (past.spawning_biomass / spawners(iterations[1])).values.round(4)
    found, counts = np.unique(ratios[:, -1], return_counts=True)
    assert np.allclose(found, [0.8, 1.0, 1.5])
    assert counts.min() > 140  # 200 less five standard errors.
    assert np.allclose(ratios, ratios[:, -1:])


@pytest.mark.parametrize("rule", ["hockey_stick", "constant_f"])
def test_with_no_errors_f_msy_settles_at_b_msy_and_msy(stock, project, rule):
    future, _, fit = project(stock(years=150), {"rule": rule}, deterministic=True)
    assert future.catch[-1] == pytest.approx(fit.msy, rel=1e-3)
    assert future.spawning_biomass[-1] == pytest.approx(fit.b_msy, rel=1e-3)


@pytest.mark.parametrize("layout", ["folder", "workbook", "wide"])
def test_a_table_for_each_quantity_reads_as_the_long_one(stock, tmp_path, layout):
    tables = {
        slot: pd.DataFrame(values, pd.Index(stock.years, name="year"), stock.ages)
        for slot, values in stock.slots().items()
    }
    if layout == "folder":
        for slot, table in tables.items():
            table.to_csv((path := tmp_path) / f"{slot}.csv")
    elif layout == "workbook":
        with pd.ExcelWriter(path := tmp_path / "stock.xlsx") as book:
            for slot, table in tables.items():
                table.to_excel(book, sheet_name=slot)
    else:
        pd.concat(tables, names=["slot"]).to_csv(path := tmp_path / "wide.csv")
    other = stock(data={"assessment": {"file": str(path)}})
    assert np.allclose(mse.fit(other).estimate, mse.fit(stock()).estimate, atol=1e-9)


def wide(stock, path, last_age):
    years, ages = pd.Index(stock.years, name="year"), [*stock.ages[:-1], last_age]
    tables = {slot: pd.DataFrame(values, years, ages) for slot, values in stock.slots().items()}
    pd.concat(tables, names=["slot"]).to_csv(path)
    return stock(data={"assessment": {"file": str(path)}})


@pytest.mark.parametrize("heading", ["+gp", "8 plus", "8 +", "X8.", "plusgroup", "Age 8+"])
def test_a_plus_group_is_read_under_any_heading(stock, tmp_path, heading):
    other = wide(stock, tmp_path / "wide.csv", heading)
    assert np.allclose(mse.fit(other).estimate, mse.fit(stock()).estimate, atol=1e-9)


def test_numbers_under_a_heading_that_is_no_age_are_refused(stock, tmp_path):
    with pytest.raises(mse.InputError, match="'mayores' is not an age"):
        wide(stock, tmp_path / "wide.csv", "mayores")


@pytest.mark.parametrize("extra", ["total", "samlet", "TAC"])
def test_a_total_or_a_tac_is_not_summed_with_the_landings(stock, project, tmp_path, extra):
    years, landed = pd.Index(stock.years, name="year"), mass(stock.slots(), "landings")
    for slot, values in stock.slots().items():
        pd.DataFrame(values, years, stock.ages).to_csv(tmp_path / f"{slot}.csv")
    columns = {"north": landed / 4, "south": 3 * landed / 4, extra: landed + 50 * (extra == "TAC")}
    pd.DataFrame(columns, years).to_csv(tmp_path / "landings.csv")
    _, past, _ = project(stock(data={"assessment": {"file": str(tmp_path)}}), deterministic=True)
    assert np.allclose(past.catch, landed)


def test_labels_may_be_typed_in_any_case_and_ages_as_any_number(stock, tmp_path):
    table = stock.long()
    unit = np.where(table.year == 2000, "Unique", "unique")
    table.assign(unit=unit, age=table.age.map("{:.0e}".format)).to_csv(tmp_path / "stock.csv")
    other = stock(data={"assessment": {"file": str(tmp_path / "stock.csv")}})
    assert np.allclose(mse.fit(other).estimate, mse.fit(stock()).estimate, atol=1e-9)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t: t[t.slot != "mat"], "lacks mat"),
        (lambda t: t[(t.slot != "harvest") | (t.year != 2000)], "harvest has no value .* 2000"),
        (lambda t: t.assign(data=t.data.where(t.slot != "mat", 80)), "not between 0 and 1"),
        (lambda t: pd.concat([t, t[:1].assign(data=5.0)]), "two values of stock.n"),
        (lambda t: t.drop(columns="slot"), "neither a Stock Synthesis report nor a table"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(stock, tmp_path, spoil, cause):
    spoil(stock.long()).to_csv(tmp_path / "stock.csv", index=False)
    with pytest.raises(mse.InputError, match=cause):
        mse.init(tmp_path / "study", assessment=tmp_path / "stock.csv")


def test_several_files_make_a_weighted_grid_on_which_every_verb_works(stock, tmp_path):
    for name, scale in (("small", 1), ("large", 2)):
        stock.long(stock.slots(scale=scale)).to_csv(tmp_path / f"{name}.csv")
    path = mse.init(tmp_path / "grid", assessment=[tmp_path / "small.csv", tmp_path / "large.csv"])
    study = mse.load_study(path).with_changes(replicates=40, years=8, trials=False)
    assert study.operating_models == {"small": 0.5, "large": 0.5}
    msy = mse.fit(study).query("quantity == 'msy'").estimate.values
    assert msy[1] == pytest.approx(2 * msy[0])
    goal = {"statistic": "mean_catch", "target": msy[0], "jobs": 1, "procedure": "hockey_stick"}
    tuned = mse.tune(study, parameter="f", bounds=(0.05, 1.2), **goal)
    assert tuned.achieved.item() == pytest.approx(msy[0], rel=1e-2)
    broken = mse.stress(study, procedure="hockey_stick", threats="recruitment_failure", jobs=1)
    assert broken.outcome.item() == "breaks"
    assert (mse.advise(study, procedure="hockey_stick").tac > 0).all()


def test_the_south_coast_tables_are_its_fit(root, south_coast, project, tmp_path):
    folder = root / "data/south_coast/assessment"
    made = runpy.run_path(str(root / "experiments/south_coast_assessment.py"))["tables"]()
    for name, table in made.items():
        assert np.allclose(pd.read_csv(folder / f"{name}.csv", index_col=0), table, 1e-3, 1e-6)
    study = mse.load_study(mse.init(tmp_path, assessment=folder))
    _, past, fit = project(study.with_changes(trials=False, procedures=False), deterministic=True)
    catch = pd.read_csv(root / "data/south_coast/catch.csv").iloc[:, 1]
    assert np.allclose(past.catch, catch, rtol=1e-4)
    assert abs(fit.miss_history) < 1e-4
    assert fit.replacement_yield == pytest.approx(330, rel=0.01)  # The paper's Table 4a.


def test_gaps_at_unfished_and_immature_ages_are_zeros_and_zero_weights_are_gaps(stock):
    clean = stock.slots()
    clean["harvest"][:, 0] = 0
    spoilt = {name: values.copy() for name, values in clean.items()}
    spoilt["harvest"][:, 0], spoilt["mat"][:, :2], spoilt["stock.wt"][-3:, -1] = np.nan, np.nan, 0
    assert np.allclose(mse.fit(stock(spoilt)).estimate, mse.fit(stock(clean)).estimate, atol=1e-9)


@pytest.mark.parametrize("forecast", [False, True])
def test_years_past_the_last_catch_give_only_the_numbers_to_start_from(stock, project, forecast):
    slots = stock.slots()
    slots["stock.n"][-1] *= 0.5
    for name in ("landings.n", "discards.n") + ("harvest",) * (not forecast):
        slots[name][-1] = np.nan
    future, past, _ = project(stock(slots), deterministic=True)
    assert past.year[-1] == 2019
    assert future.recruitment[0] == pytest.approx(slots["stock.n"][-1, 0])
    output = slots["stock.n"] * slots["stock.wt"] * slots["mat"] * np.exp(-0.05)
    assert future.spawning_biomass[0] == pytest.approx(output[-1].sum())


@pytest.mark.parametrize("ages", [[0, 1, 2], [1, 2], [1]])
def test_short_lived_stocks_spawn_at_every_age(project, stock, tmp_path, ages):
    """R = 1000 B / (50 + B), all are mature and weigh one, and none outlives the last age."""
    rows, numbers, spawners = [], np.full(len(ages), 300.0), 400.0
    for year, f in zip(range(2001, 2016), np.linspace(0.1, 0.9, 15), strict=True):
        for _ in range(1 if ages[0] else 50):
            numbers[0] = 1000 * spawners / (50 + spawners)
            spawners = numbers.sum() * np.exp(-(1 + f) / 2)
        known = {"harvest": f, "m": 1, "mat": 1, "stock.wt": 1, "m.spwn": 0.5, "harvest.spwn": 0.5}
        for slot, values in ({"stock.n": numbers} | known).items():
            rows.append([slot, year, *np.broadcast_to(values, len(ages))])
        numbers = np.roll(numbers * np.exp(-1 - f), 1)
    pd.DataFrame(rows, columns=["slot", "year", *ages]).to_csv(tmp_path / "a.csv", index=False)
    model = {"recruitment": "beverton_holt", "f_ages": False}
    study = stock(data={"assessment": {"file": str(tmp_path / "a.csv")}}, model=model, years=40)
    future, _, fit = project(study, deterministic=True)
    unfished = 1000 * np.exp(-0.5 - np.arange(len(ages))).sum() - 50
    assert (fit.K, future.spawning_biomass[-1]) == pytest.approx((unfished, unfished), rel=2e-3)


def test_flrs_harvest_rate_is_turned_into_f(stock, project):
    slots = stock.slots()
    as_rate = slots | {
        "catch.n": slots["landings.n"],
        "harvest": slots["landings.n"] / slots["stock.n"],
    }
    _, past, _ = project(stock(as_rate), deterministic=True)
    assert np.allclose(past.harvest_rate, slots["harvest"][:, 3:7].mean(axis=1))


def test_results_say_what_f_and_spawning_biomass_are(stock, project):
    future, _, _ = project(stock(), deterministic=True)
    assert future.harvest_rate.long_name == "Mean F over ages 4 to 7"
    assert future.spawning_biomass.long_name == "Spawning biomass at spawning"


@pytest.fixture
def kept(stock, tmp_path):
    """The stock as ICES would keep it: estimates as CSV, and inputs in the Lowestoft format."""
    slots, folder = stock.slots(), tmp_path / "stock"
    (folder / "output").mkdir(parents=True)
    for name, slot in {"natage": "stock.n", "fatage": "harvest"}.items():
        table = pd.DataFrame(slots[slot], pd.Index(stock.years, name="Year"), [*range(1, 8), "8+"])
        table.to_csv(folder / f"output/{name}.csv")

    def rows(values):
        return "".join(" ".join(map(str, row)) + "\n" for row in values)

    for name, slot in {"cn": "landings.n", "cw": "catch.wt", "sw": "stock.wt", "mo": "mat"}.items():
        values = np.column_stack([slots[slot], slots[slot][:, -1]])
        values[:, -2:] *= [0.25, 0.75] if name == "cn" else 1
        (folder / f"{name}.dat").write_text(f"title\n1 2\n1991 2020\n1 9\n1\n{rows(values)}")
    for name, value in {"pf": 0.25, "pm": 0.25}.items():
        (folder / f"{name}.dat").write_text(f"title\n1 7\n1991 2020\n1 9\n3\n{value}\n")
    counts = 6 * (slots["stock.n"] * np.exp(-0.3 * (slots["harvest"] + 0.2)))[:, :3]
    head = "title\n101\nSpring\n1991 2020\n1 1 0.2 0.4\n1 3\n"
    (folder / "survey.dat").write_text(head + rows(np.column_stack([np.full(30, 2), counts])))
    return folder


def test_an_ices_folder_gives_the_same_stock_and_its_survey(stock, project, kept, tmp_path):
    study = mse.load_study(mse.init(tmp_path / "study", assessment=kept))
    _, past, fit = project(study.with_changes(trials=False, procedures=False), deterministic=True)
    assert np.allclose(past.spawning_biomass, spawners(stock.slots()))
    assert np.allclose(past.catch, mass(stock.slots(), "landings"))
    assert fit.q_spring == pytest.approx(3)
    assert "The numbers and F imply 0.2" in " ".join(mse.check(study).detail)


@pytest.mark.parametrize(
    ("file", "spoil", "cause"),
    [
        ("sw.dat", None, "lacks stock.wt.*'wstock'"),
        ("output/natage.csv", None, "no table of numbers at age"),
        ("cn.dat", lambda text: text[: text.rindex("\n", 0, -1)], "ends before the row for 2020"),
        ("cn.dat", lambda text: text[:-60], "the row for 2020 needs 9 numbers"),
        ("cw.dat", lambda text: text.replace("1991 2020", "1992 2020"), "more rows than its"),
        ("survey.dat", lambda text: text.replace("\n101\n", "\n102\n"), "name of a survey"),
    ],
)
def test_a_faulty_ices_folder_is_refused_with_the_cause(kept, tmp_path, file, spoil, cause):
    if spoil:
        (kept / file).write_text(spoil((kept / file).read_text()))
    else:
        (kept / file).unlink()
    with pytest.raises(mse.InputError, match=cause):
        mse.init(tmp_path / "study", assessment=kept)
