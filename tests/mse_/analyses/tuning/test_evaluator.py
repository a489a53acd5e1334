from dataclasses import replace

import pytest

import mse
from mse._base.workers import Workers
from mse._simulation import evaluator
from mse._simulation.driver import Situation
from mse._simulation.evaluator import Evaluator

NAMES = ["mean_catch", "median_biomass_ratio", "risk_worst_year", "last_catch"]


def evaluate(study, cases, jobs=1):
    return Evaluator.of(study._record.pooled(), NAMES, Workers(jobs))(cases)


def test_the_numbers_are_exactly_those_of_a_run(weighted):
    """10,300 replicates fill every pool of worlds, and reuse part of the first."""
    study = weighted.with_changes(replicates=10_300, years=4, statistics={"limit": 0.35})
    study = study.with_changes(operating_models={"rough": {"uncertainty": "hessian"}})
    future = {"catchability_creep": 0.05}
    found = evaluate(
        study,
        [Situation(study._record.procedures[1]), Situation(study._record.procedures[1], future)],
    )
    assert found[0] != found[1]
    for result, changed in zip(found, [study, study.with_changes(future=future)], strict=True):
        with mse.run(changed, procedure="slope", trajectories=0, jobs=1) as results:
            table = mse.performance(results).query("om == 'reference_set'").set_index("statistic")
        for name in NAMES:
            assert result[name] == tuple(table.loc[name, ["value", "mc_se"]])


def test_neither_workers_nor_memory_limits_change_a_number(weighted, monkeypatch):
    cases = [Situation(procedure) for procedure in weighted._record.procedures]
    alone = evaluate(weighted, cases)
    assert evaluate(weighted, cases, jobs=2) == alone
    monkeypatch.setattr(evaluator, "KEPT_WORLDS", 0)
    monkeypatch.setattr(evaluator, "SCORED_AT_ONCE", 1)
    assert evaluate(weighted, cases) == alone


def test_worlds_are_conditioned_once(weighted, monkeypatch):
    calls, worlds = [], evaluator.Conditioned.worlds

    def counted(model, *arguments):
        calls.append(model.om.name)
        return worlds(model, *arguments)

    evaluate = Evaluator.of(weighted._record.pooled(), NAMES, Workers(1))
    monkeypatch.setattr(evaluator.Conditioned, "worlds", counted)
    for future in ({}, {"unreported_catch": 0.1}, {}):
        evaluate([Situation(weighted._record.procedures[0], future)])
    assert calls == ["calm", "rough"]


def test_a_trial_stands_alone_and_is_never_pooled(weighted):
    assert weighted._record.pooled().weights == {"calm": 0.75, "rough": 0.25}
    assert weighted._record.pooled("poached").weights == {"poached": 1.0}
    with pytest.raises(mse.InputError, match="'poached' has no weight"):
        weighted._record.pooled("calm,poached")


def test_many_rejected_draws_are_told_of_once(study, monkeypatch):
    worlds = evaluator.Conditioned.worlds
    monkeypatch.setattr(
        evaluator.Conditioned, "worlds", lambda *given: replace(worlds(*given), rejected=50)
    )
    goal = {"parameter": "catch", "bounds": (0, 200), "statistic": "mean_catch", "target": 100}
    with pytest.warns(mse.StudyWarning, match="base: 20% of parameter draws") as told:
        mse.tune(study, procedure="fixed", jobs=1, **goal)
    assert len(told) == 1
