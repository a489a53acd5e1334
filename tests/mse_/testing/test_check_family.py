"""Each law fails for a family that breaks it."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.modelling import namespace
from mse.testing import LAWS, check_family
from operating_models.aspm import Aspm


def stepping(change):
    """A family whose every projected year is changed by `change(before, after, year)`."""

    class Faulty(Aspm):
        def project(self, *arguments):
            advance = super().project(*arguments)
            return lambda state, step, catch: change(state, *advance(state, step, catch))

    return Faulty


def in_place(before, after, year):
    before *= 0.999
    return after, year


class WrongSteepness(Aspm):
    def _today(self, values):
        return super()._today({**values, "h": 0.99 * values["h"]})


class LosesAFleet(Aspm):
    def fleets(self):
        return "one", "two"


class RewritesThePast(Aspm):
    def project(self, values, history, future, *rest):
        history.years.spawning_biomass[-1] *= 1 - future.recruitment_failure
        return super().project(values, history, future, *rest)


class LeakyAreas(Aspm):
    """Its areas lose animals, closed or not."""

    def project(self, values, history, future, *rest):
        dynamics = super().project(values, history, future, *rest)

        def advance(*given):
            after, year = dynamics(*given)
            return after * (0.99 if future.areas else 1), year

        return replace(dynamics, advance=advance)


class LuckierUnfished(Aspm):
    def never_fished(self, values, history):
        years = history.years._replace(recruitment=1.01 * history.years.recruitment)
        return super().never_fished(values, history._replace(years=years))


class WrongMsy(Aspm):
    def reference_points(self, values):
        points = super().reference_points(values)
        return points._replace(msy=1.01 * points.msy)


class WrongEffort(Aspm):
    def project(self, *arguments):
        dynamics = super().project(*arguments)
        return replace(dynamics, catch_at=lambda *asked: 0.99 * dynamics.catch_at(*asked))


class KnowsTonnes(Aspm):
    def predict(self, values, history):
        predicted = super().predict(values, history)
        return {**predicted, "cpue": predicted["cpue"] + 100}


class DiffersUnderJax(Aspm):
    def penalties(self, values, history):
        return {"extra": values["h"] * (namespace(values["h"]) is np)}


FAULTS = {
    "unfished_stock_stays_at_k": stepping(lambda _, after, year: (0.9999 * after, year)),
    "nothing_is_negative": stepping(lambda _, after, year: (after - 1e-3 * year.catch, year)),
    "numbers_are_conserved": stepping(lambda _, after, year: (0.9999 * after, year)),
    "catch_asked_is_taken": stepping(
        lambda _, after, y: (after, y._replace(catch=0.999 * y.catch))
    ),
    "more_catch_leaves_no_more_biomass": stepping(
        lambda _, a, y: (a * (1 + 2 * y.harvest_rate), y)
    ),
    "steepness_is_recruitment_at_a_fifth_of_k": WrongSteepness,
    "fishing_at_f_msy_gives_msy": WrongMsy,
    "catch_at_gives_the_harvest_rate": WrongEffort,
    "advancing_changes_no_argument": stepping(in_place),
    "replicates_are_independent": stepping(lambda _, a, y: (a * (1 - y.harvest_rate.mean()), y)),
    "parts_add_up": LosesAFleet,
    "open_areas_behave_as_the_whole": LeakyAreas,
    "an_unmixed_reserve_is_unfished": LeakyAreas,
    "dynamic_depletion_is_one_with_no_fishing": LuckierUnfished,
    "threats_leave_the_past_alone": RewritesThePast,
    "units_change_no_decision": KnowsTonnes,
    "numpy_and_jax_agree": DiffersUnderJax,
    "gradients_match_finite_differences": DiffersUnderJax,
}


@pytest.mark.parametrize("law", sorted(set(LAWS) - {"identical_parts_behave_as_the_whole"}))
def test_a_broken_law_is_named_with_the_parameters_that_break_it(reference, law):
    model = reference._record.document["model"] | {"family": FAULTS[law]}
    study = reference.with_changes(model=model)
    with pytest.raises(AssertionError, match=f"^{law}: It should be that .* but not with K = "):
        check_family(study, examples=3, skip=LAWS.keys() - {law})


def test_laws_that_do_not_apply_are_said_not_to(reference):
    model = {"family": "replacement_yield", "initial_harvest": 0.1}
    study = reference.with_changes(model=model, data={"catch_at_age": False})
    verdicts = check_family(study, examples=2, skip=["numpy_and_jax_agree"])
    assert verdicts["fishing_at_f_msy_gives_msy"] == "not applicable: the family has no MSY"
    assert verdicts["numpy_and_jax_agree"] == "skipped"
    assert verdicts["catch_asked_is_taken"] == "passed"
    with pytest.raises(mse.InputError, match="Did you mean 'nothing_is_negative'"):
        check_family(study, skip=["nothing_negative"])
