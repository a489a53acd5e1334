"""Each term against a small case that is worked out directly, and all together by simulation."""

import warnings
from math import log, sqrt

import numpy as np
import pytest

import mse
from mse._conditioning.fitting.objective import losses, real_observations
from mse.modelling._built import BuiltModel


def terms(family):
    found = losses(
        BuiltModel.of(family),
        BuiltModel.of(family).parameters.start[:, None],
        real_observations(BuiltModel.of(family)),
    )
    return {name: float(loss[0]) for name, loss in found.items()}


def length_loss(observed, predicted):
    """Equations 47 and 48."""
    squares = [p * log(p / hat) ** 2 for p, hat in zip(observed, predicted, strict=True)]
    sigma = sqrt(sum(squares) / len(squares))
    return 0.1 * (sum(log(sigma / sqrt(p)) for p in observed) + sum(squares) / (2 * sigma**2))


def test_each_survey_leg_has_a_plain_mean_q_and_they_share_an_added_variance(simulated):
    years, errors, cvs = [1991, 1995, 2004], np.array([0.3, -0.1, 0.1]), np.array([0.1, 0.2, 0.4])
    exact = {name: simulated.exact[name][[1, 5, 14]] for name in ("cpue", "spring", "autumn")}
    noisy = {name: 7 * index * np.exp(errors) for name, index in exact.items()}
    data = {
        "indices": simulated.write("three", noisy, years),
        "index_cv": simulated.write("three_cv", {"spring": cvs, "autumn": 2 * cvs}, years),
    }
    found = terms(simulated.at(simulated.truth | {"added_sd_surveys": 0.25}, data=data)[0])
    residuals = np.array([0.2, -0.2, 0.0])
    for name, cv in (("spring", cvs), ("autumn", 2 * cvs)):
        variance = cv**2 + 0.25**2
        expected = (residuals**2 / (2 * variance) + np.log(variance) / 2).sum()
        assert found[name] == pytest.approx(expected, abs=1e-6)
    assert found["cpue"] == pytest.approx(3 * log(sqrt(0.08 / 3)) + 3 / 2, abs=1e-6)


@pytest.mark.parametrize(("counts", "counted"), [("all", 1.0), ("dead", 0.1)])
def test_discards_are_a_percentage_of_the_haul(simulated, counts, counted):
    data = {"discards": simulated.write("two", {"percent": [12.0, 30.0]}, [1992, 2003])}
    family = simulated.at(data=data, discards={"cv": 0.8, "counts": counts})[0]
    discarded = counted * simulated.exact["discarded"][[2, 13]]
    percent = 100 * discarded / (discarded + simulated.catch[[2, 13]])
    expected = (log(12 / percent[0]) ** 2 + log(30 / percent[1]) ** 2) / (2 * 0.8**2)
    assert terms(family)["discards"] == pytest.approx(expected, rel=1e-6)


def test_simulated_discards_have_the_stated_spread_and_the_real_gaps(simulated):
    source = next(s for s in simulated.at()[0].sources() if s.name == "discards")
    observed, predicted = np.array([[10.0], [np.nan]]), np.full((2, 4000), 5.0)
    drawn = source.simulate(observed, predicted, {}, np.random.default_rng(1))
    scores = source.residuals(drawn, predicted, {})
    assert np.log(drawn[0] / 5).std() == pytest.approx(0.6, rel=0.04)
    assert scores[0].std() == pytest.approx(1, rel=0.04)
    assert np.isnan(scores[1]).all()


@pytest.mark.parametrize(("name", "cut"), [("landed", 2), ("first_leg", 4), ("second_leg", 4)])
def test_lengths_by_sex_are_shares_of_both_sexes_together(simulated, name, cut):
    size = {2: 90, 4: 80}[cut]
    counts = {f"female {size}": 10, "male 0": 40, "female 0": 30, f"male {size}": 20}
    family = simulated.at(data={name: simulated.write("by_sex", counts, [2001])})[0]
    males, females = simulated.exact[name][11].reshape(2, -1)
    predicted = [males[:cut].sum(), males[cut:].sum(), females[:cut].sum(), females[cut:].sum()]
    assert terms(family)[name] == pytest.approx(length_loss([0.4, 0.2, 0.3, 0.1], predicted), 1e-5)


def test_combined_lengths_merge_into_minus_and_plus_groups(simulated):
    counts = {"60": 5, "70": 45, "80": 25, "90": 15, "100": 6, "110": 4}
    family = simulated.at(
        data={"landed": simulated.write("combined", counts, [1990])},
        lengths={"landed": {"minus_group": 70, "plus_group": 90}},
    )[0]
    both = simulated.exact["landed"][0].reshape(2, -1).sum(axis=0)
    expected = length_loss([0.5, 0.25, 0.25], [both[0], both[1], both[2:].sum()])
    assert terms(family)["landed"] == pytest.approx(expected, rel=1e-5)


def test_mean_lengths_put_the_edges_half_way_between_them(simulated):
    """Halfway from 74 to 85 is 79.5, where the class of 80 mm starts; from 85 to 94, 89.5."""
    predicted = simulated.at(
        data={"landed": simulated.write("means", {"74": 1, "85": 1, "94": 1}, [1990])},
        lengths={"landed": {"labels": "mean"}},
    )[3]
    both = simulated.exact["landed"][0].reshape(2, -1).sum(axis=0)
    assert predicted["landed"][0, :, 0] == pytest.approx([both[0], both[1], both[2:].sum()], 1e-6)


def test_a_haul_is_the_landings_if_all_are_legal(simulated):
    changes = {"size_limits": {"2000": 0}, "data": {"discards": False}}
    landings = simulated.at(**changes)[3]["landed"]
    haul = simulated.at(lengths={"landed": {"sample": "haul"}}, **changes)[3]["landed"]
    np.testing.assert_allclose(haul[10:], landings[10:])
    assert (haul[:10, 0] > landings[:10, 0]).all()


def test_the_penalties_and_the_prior(simulated):
    prior = {"distribution": "normal", "mean": 0.95, "sd": 0.2}
    values = {"recruitment_residual": [0.4, -0.2], "h": {"start": 0.8, "prior": prior}}
    family, _, history, _ = simulated.at(
        simulated.truth | values,
        recruitment={"first_residual": 1992, "last_residual": 1993, "sum_weight": 50},
        harvest_pin={"year": 1995, "rate": 0.3, "sd": 0.1},
    )
    found, rate = terms(family), history.years.harvest_rate[5, 0]
    assert found["recruitment"] == pytest.approx((0.16 + 0.04) / 0.32)
    assert found["recruitment_sum"] == pytest.approx(50 * (0.2 / 0.4) ** 2)
    assert found["harvest_pin"] == pytest.approx(log(rate / 0.3) ** 2 / 0.02)
    assert found["prior_h"] == pytest.approx(0.15**2 / 0.08)


@pytest.fixture(scope="module")
def to_fit(simulated):
    """Everything but M and the spread of length is estimated, from the family's default starts."""
    procedures = {
        "usual": {"rule": "constant_catch", "catch": 60},
        "larger": {"rule": "constant_catch", "catch": 60, "measures": {"size_limit": 85}},
        "by_survey": {"rule": "index_ratio", "series": "autumn", "recent": 1, "previous": 1},
    }
    model = {"parameters": {"M_old": 0.3}, "uncertainty": "mode"}
    return simulated.study.with_changes(model=model, procedures=procedures)


@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
def test_known_parameters_are_recovered_from_noise_free_data(simulated, to_fit):
    estimates = mse.fit(to_fit, jobs=1).set_index("quantity")["estimate"]
    assert estimates["converged"] == 1
    for name, true in simulated.truth.items():
        labels = [f"{name}[1990]", f"{name}[1997]"] if isinstance(true, list) else name
        np.testing.assert_allclose(estimates[labels], true, rtol=1e-4, err_msg=name)
    catchability = estimates[["q_cpue", "q_spring", "q_autumn"]]
    np.testing.assert_allclose(catchability, [0.002, 0.05, 0.03], rtol=1e-4)
    assert estimates["added_sd_surveys"] == pytest.approx(0, abs=1e-4)


def test_a_rule_can_follow_a_survey_and_a_procedure_can_change_the_size_limit(simulated, to_fit):
    with warnings.catch_warnings(action="ignore", category=mse.StudyWarning):
        results = mse.run(to_fit, deterministic=True, jobs=1).isel(om=0, replicate=0)
    for procedure, limit in (("usual", 75), ("larger", 85), ("by_survey", 75)):
        run = results.sel(procedure=procedure)
        model = simulated.model | {"size_limits": simulated.model["size_limits"] | {"2006": limit}}
        plain = simulated.plain_sums(model, simulated.truth, np.r_[simulated.catch, run.tac])
        np.testing.assert_allclose(run.harvest_rate, plain["rate"][16:], rtol=1e-3)
        seen = run.observed_index.sel(series="autumn")
        np.testing.assert_allclose(seen, 0.03 * plain["autumn"][16:], rtol=1e-3)
    np.testing.assert_allclose(run.tac, 80 * plain["autumn"][15:-1] / plain["autumn"][14], 1e-3)
