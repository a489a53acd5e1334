import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import mse
from mse.modelling import Noise
from mse.testing import check_family
from operating_models.surplus_production.equations import Production


@pytest.fixture
def study_of(tmp_path, root):
    def study_of(model="", catch=None, indices=None):
        catch = catch or root / "data/south_coast/catch.csv"
        indices = indices or root / "data/south_coast/cpue.csv"
        path = tmp_path / "study.toml"
        path.write_text(
            f"[data]\ncatch = '{catch}'\nindices = '{indices}'\n"
            f"[model]\nfamily = 'surplus_production'\n{model}"
        )
        return mse.load_study(path)

    return study_of


@pytest.mark.filterwarnings("ignore:.*added_sd")
@pytest.mark.parametrize(
    ("file", "model", "published"),
    [
        ("dataspm_fishery", "estimate_initial_biomass = true", [0.2424, 5173, 2846, 313.5]),
        (
            "dataspm_fishery",
            "estimate_initial_biomass = true\nshape = 'fox'",
            [0.1382, 6130, 2757, 311.7],
        ),
        ("polacheck_hake", "", [0.3701, 2823, 2823, 261.2]),
    ],
)
def test_fits_match_other_software_with_no_starting_values(
    study_of, outside, file, model, published
):
    """The first two are in the vignette of Haddon's datalowSA. The third is an independent fit."""
    data = outside / "production" / f"{file}.csv"
    found = mse.fit(study_of(model, data, data), jobs=1).set_index("quantity").estimate
    assert found[["r", "K", "initial_biomass", "msy"]].tolist() == pytest.approx(published, 0.005)


def test_the_family_obeys_the_laws(study_of):
    study = study_of("shape = 1.4\nestimate_initial_biomass = true")
    assert check_family(study, examples=4)["fishing_at_f_msy_gives_msy"] == "passed"


@pytest.mark.parametrize(
    ("n", "production"),
    [
        (2, lambda b: 0.4 * b * (1 - b / 900)),
        (1, lambda b: 0.4 * b * np.log(900 / b)),
        (3.5, lambda b: 0.4 / 2.5 * b * (1 - (b / 900) ** 2.5)),
        (0.5, lambda b: -0.4 / 0.5 * b * (1 - (b / 900) ** -0.5)),
    ],
)
def test_production_and_msy_follow_the_textbook_curves(n, production):
    curve, biomass = Production(np.array([0.4]), np.array([900.0]), n), np.linspace(20, 900, 9)
    assert curve.production(biomass) == pytest.approx(production(biomass))
    peak = minimize_scalar(lambda b: -production(b), bounds=(1, 900), method="bounded")
    _, msy, biomass_at_msy, harvest = curve.reference_points(0.9)
    expected = [-peak.fun, peak.x, -peak.fun / peak.x]
    assert np.ravel([msy, biomass_at_msy, harvest]) == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_starting_values_come_from_the_data_in_any_units(study_of, tmp_path, scale):
    """Simulated without error from r = 0.35 and K = 1000."""
    catch, biomass = np.interp(range(30), [0, 12, 20, 29], [20, 130, 40, 70]), [1000.0]
    for taken in catch[:-1]:
        biomass.append(biomass[-1] + 0.35 * biomass[-1] * (1 - biomass[-1] / 1000) - taken)
    rows = np.column_stack([1980 + np.arange(30), catch * scale, np.divide(biomass, scale)])
    data = tmp_path / "simulated.csv"
    np.savetxt(data, rows, ["%d", "%e", "%e"], ",", header="year,catch,cpue", comments="")
    r, size, first = study_of("", data, data)._record.models[0].model.parameters()
    assert (r.start, size.start / scale) == pytest.approx((0.35, 1000), rel=0.15)
    assert first.fixed
    assert first.start == 1
    assert r.prior is size.prior is None


def test_process_error_has_the_stated_spread_and_no_bias(study_of):
    model, count = study_of()._record.models[0].model, 40_000
    values = {
        "r": np.full(count, 0.3),
        "K": np.full(count, 9e3),
        "initial_depletion": np.ones(count),
    }
    future, years = model.future_type(process_sd=0.3), np.arange(2007, 2009)
    advance = model.project(values, None, future, Noise((1,), 0, count), years)
    after, _ = advance(np.full(count, 3000.0), 0, np.full(count, 200.0))
    assert after.mean() == pytest.approx(3000 + 0.3 * 3000 * 2 / 3 - 200, rel=0.005)
    assert np.log(after).std() == pytest.approx(0.3, rel=0.015)


@pytest.mark.parametrize("shape", ["'logistic'", "0", "true", "11"])
def test_a_shape_that_means_nothing_is_refused(study_of, shape):
    with pytest.raises(mse.InputError, match=r'model\.shape: give "schaefer", "fox" or a Pella'):
        study_of(f"shape = {shape}")


def test_parameter_draws_keep_to_the_data_in_a_depleted_stock(study_of, tmp_path):
    """Simulated. The reference is the posterior of today's depletion, summed over a fine grid."""
    random, stock, rows = np.random.default_rng(3), 1000.0, []
    for year, harvest in enumerate(np.interp(range(35), [0, 15, 34], [0.02, 0.2, 0.3]), 1980):
        rows.append([year, harvest * stock, stock * np.exp(0.15 * random.normal())])
        stock += 0.3 * stock * (1 - stock / 1000) - harvest * stock
    data = tmp_path / "simulated.csv"
    np.savetxt(data, rows, ["%d", "%e", "%e"], ",", header="year,catch,cpue", comments="")
    prior = "parameters.r.prior = { distribution = 'lognormal', median = 0.3, sd = 0.4 }"
    study = study_of(prior, data, data).with_procedure("none", "constant_catch", catch=0)
    with mse.run(study, jobs=1) as results, mse.open_results(results, "history") as history:
        drawn = history.depletion.sel(year=2014).quantile([0.05, 0.5, 0.95]).values

    r, size = map(np.ravel, np.meshgrid(np.geomspace(0.04, 1, 60), np.geomspace(350, 4000, 3000)))
    _, catch, index = np.transpose(rows)
    path = [size]
    for taken in catch[:-1]:
        path.append(np.maximum(path[-1] * (1 + r * (1 - path[-1] / size)) - taken, 1e-9))
    variance = np.log(index[:, None] / path).var(axis=0)
    weights = np.exp(-35 / 2 * np.log(variance) - (np.log(r / 0.3) / 0.4) ** 2 / 2)
    exact = np.quantile(path[-1] / size, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
    assert drawn == pytest.approx(exact, abs=0.02)
