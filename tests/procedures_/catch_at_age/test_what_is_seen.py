"""Samples at age, users' own estimators, and what the report makes of them."""

import numpy as np
import pytest

import mse
from mse._simulation.ages import misreading
from mse.figures._estimates import assessed, errors_of
from mse.figures._run import open_run

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


def last_seen(study, **options):
    seen = []

    @mse.rule(sees=("catch_at_age", "surveys_at_age"))
    def look(obs):
        seen.append(obs)
        return 250

    study = study.with_procedure("look", look)
    mse.run(study, procedure="look", jobs=1, **options)
    return max(seen, key=lambda obs: (obs.year, len(obs.last_tac)))


def test_exact_samples_weigh_to_the_catch_and_the_index(aged):
    obs = last_seen(aged(future={"unreported_catch": 0.3}), deterministic=True)
    caught, survey = obs.catch_at_age, obs.surveys_at_age["survey"]
    assert caught.years.tolist() == survey.years.tolist() == [*range(1991, 2030)]
    assert caught.numbers @ aged.weight == pytest.approx(obs.catch)
    assert survey.numbers @ aged.weight[:5] == pytest.approx(obs.index)


def test_samples_go_on_with_the_real_error_and_their_own_lag(noisy):
    study = noisy.with_changes(management={"data_lag": {"catch_at_age": 3}}, replicates=300)
    exact = last_seen(study.with_changes(future={"age_noise": 0})).catch_at_age
    caught = last_seen(study).catch_at_age
    assert caught.years[-1] == 2027
    assert (caught.numbers[:, :30] == exact.numbers[0, :30]).all()
    assert np.log(caught.numbers / exact.numbers)[:, 30:].std() == pytest.approx(0.2, rel=0.15)


def test_a_sample_size_sets_the_error_and_zero_ends_the_samples(noisy):
    exact, sized, none = (
        last_seen(noisy.with_changes(future=future, replicates=300)).catch_at_age.numbers[:, 30:]
        for future in ({"age_noise": 0}, {"age_sample_size": 400}, {"age_sample_size": 0})
    )
    shares = exact / exact.sum(axis=2, keepdims=True)
    assert ((sized / exact - 1) ** 2 * shares).mean() == pytest.approx(1 / 400, rel=0.1)
    assert np.isnan(none).all()


def test_ageing_error_moves_animals_among_ages_and_loses_none(aged):
    reading = misreading(np.arange(1, 8), 0.1)
    assert reading.sum(axis=0) == pytest.approx(1)
    assert reading[4, 4] == pytest.approx(0.6827, abs=1e-4)  # Within one SD, of half a year.
    exact, misread = (
        last_seen(aged(future={"ageing_error": cv}), deterministic=True).catch_at_age.numbers[0, -1]
        for cv in (0, 0.1)
    )
    assert misread == pytest.approx(reading @ exact)


def from_the_index(obs, *, scale: float = 1.0, fails_above: float = np.inf):
    biomass = scale * obs.index[:, -1]
    if (biomass > fails_above).any():
        raise ValueError("too large")
    return mse.Estimate(biomass, lambda f: f * biomass)


def with_own(study, estimator=from_the_index, **settings):
    return study.with_procedure(
        "refit", "hockey_stick", f=0.3, estimator={"name": estimator, **settings}
    )


def test_an_estimator_that_fails_keeps_the_tac_in_just_those_replicates(noisy):
    limit = 30 * np.median(last_seen(noisy).index[:, -1])
    with pytest.warns(mse.StudyWarning, match="kept the last TAC.*too large"):
        results = mse.run(with_own(noisy, scale=30, fails_above=limit), jobs=1)
    wanted, tac = 30 * results.observed_index.values[0, 0, :, :-1, 0], results.tac.values[0, 0]
    failed = wanted > limit
    assert 0.1 < failed.mean() < 0.9
    assert tac[:, 1:] == pytest.approx(np.where(failed, tac[:, :-1], 0.3 * wanted))
    assert (results.rule_failed.values[0, 0, :, 1:] == failed).all()
    with mse.open_results(results, "assessments") as stored:
        assert (stored.converged.values[0, 0, :, 1:] == ~failed).all()


def test_an_estimator_may_not_mix_replicates(noisy):
    def pooled(obs):
        return mse.Estimate(np.full(len(obs.last_tac), obs.index[:, -1].mean()), lambda f: 99 * f)

    def mixing(obs):
        biomass = pooled(obs).spawning_biomass
        return mse.Estimate(biomass, lambda f: 30 * f * biomass)

    with pytest.raises(mse.InputError, match="depends on the data of the others"):
        mse.run(with_own(noisy, mixing), jobs=1)


def test_the_production_model_gives_its_rules_tac(reference):
    study = reference.with_procedure("rule", "surplus_production", r_prior=0.2).with_procedure(
        "stick",
        "hockey_stick",
        trigger={"K": 0.4},
        limit={"K": 0.1},
        estimator={"name": "surplus_production", "r_prior": 0.2},
    )
    rule, stick = mse.run(study.with_changes(years=6), replicates=10, jobs=1).tac.values[0]
    assert stick == pytest.approx(rule)


def test_the_key_needs_a_rule_that_is_assessed_or_that_takes_it(noisy):
    with pytest.raises(mse.InputError, match="uses no assessment"):
        noisy.with_procedure("slope", "index_slope", estimator="catch_at_age")
    study = noisy.with_procedure("old", lambda obs, estimator: len(estimator), estimator="abc")
    assert mse.advise(study, procedure="old").tac[0] == 3


def test_the_shortcuts_own_errors_are_found_again(noisy):
    stated = {"assessment_bias": 0.2, "assessment_sd": 0.3, "assessment_autocorrelation": 0.6}
    study = noisy.with_changes(years=60, replicates=400, future=stated).with_procedure(
        "refit", "hockey_stick", f=0.2
    )
    with open_run(mse.run(study, jobs=1)) as run:
        found = errors_of(assessed(run, run.main)["refit"])._asdict()
    assert {key: found[key] for key in stated} == pytest.approx(stated, abs=0.04)


def test_the_report_says_what_misleads_it(noisy, tmp_path):
    study = noisy.with_changes(trials={"creep": {"future": {"catchability_creep": 0.06}}})
    results = mse.run(study, tmp_path, jobs=1)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The trial creep misleads it" in page
    with mse.open_results(results, "assessments") as stored, open_run(results) as run:
        own = stored.sel(om="creep", procedure="refit", year=slice(2025, 2029))
        rho = (own.spawning_biomass / own.hindsight - 1).mean("year").median().item()
        found = errors_of(assessed(run, run.view("creep"))["refit"])
    assert found.mohns_rho == pytest.approx(rho, abs=0.005)
    assert len(mse.figures.assessments(results).axes) == 2
