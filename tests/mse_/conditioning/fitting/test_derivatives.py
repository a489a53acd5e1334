"""Gradients by complex steps and by JAX, the Hessian from either, and the cache of programs."""

import warnings

import numpy as np
import pytest

import mse
from mse._conditioning.fitting.choice import derivatives_of
from mse._conditioning.fitting.derivatives import ComplexStep
from mse._conditioning.fitting.fit import fit_model
from mse._conditioning.fitting.objective import total_loss
from mse.modelling import namespace


@pytest.fixture
def built(schaefer_stock):
    return mse.load_study(schaefer_stock(shape="fox"))._record.models[0].built


@pytest.fixture
def compiled(monkeypatch, tmp_path):
    from mse._conditioning.fitting.compiled import CompiledLoss

    monkeypatch.setenv("MSE_CACHE_DIR", str(tmp_path))
    return CompiledLoss


def test_both_ways_give_jaxs_own_gradient_and_hessian(built, compiled):
    import jax

    stepping, vector = derivatives_of(built), built.parameters.start
    assert isinstance(stepping, ComplexStep)

    def loss(vector):
        return total_loss(built, vector[:, None], stepping.real)[0]

    with jax.enable_x64():
        both = jax.jit(lambda x: (jax.grad(loss)(x), jax.hessian(loss)(x)))(vector)
        gradient, hessian = map(np.array, both)
    for way in (stepping, compiled(built, 3)):
        assert way.value_and_gradient(vector, way.real)[1] == pytest.approx(gradient, rel=1e-9)
        assert way.hessian(vector, way.real) == pytest.approx(hessian, rel=1e-6)


@pytest.mark.parametrize(
    "penalty",
    [
        lambda r: namespace(r).abs(r - 9),
        lambda r: namespace(r).logaddexp(r, 0.0),
        lambda r: namespace(r).real(r),
    ],
    ids=["silently real", "refused", "cast"],
)
def test_equations_that_mistreat_complex_numbers_go_to_jax(built, monkeypatch, penalty):
    monkeypatch.setattr(built.model, "penalties", lambda values, _: {"odd": penalty(values["r"])})
    assert not isinstance(derivatives_of(built), ComplexStep)


def test_a_flat_direction_is_seen_beside_a_very_steep_one(awkward_stock, monkeypatch):
    """Only x + y is determined. Differences along the axes alone give it a false curvature."""
    built = mse.load_study(awkward_stock(parameters={"K": 1000, "r": 0.4}))._record.models[0].built

    def penalties(values, history):
        return {"ridge": np.cosh(1000 * (values["x"] + values["y"] - 0.002))}

    monkeypatch.setattr(built.model, "penalties", penalties)
    assert "not positive definite" in fit_model(built).problem


def test_a_program_that_was_cut_short_is_replaced_and_jax_is_left_alone(built, compiled, tmp_path):
    import jax

    def gradient():
        objective = compiled(built)
        return objective.value_and_gradient(built.parameters.start, objective.real)[1].tolist()

    before, first = dict(jax.config.values), gradient()
    (file,) = (path for path in tmp_path.rglob("*-cache") if path.is_file())
    size = file.stat().st_size
    file.write_bytes(file.read_bytes()[: size // 2])
    jax.clear_caches()
    with warnings.catch_warnings(action="error"):
        assert gradient() == first
    assert file.stat().st_size > 0.9 * size
    jax.jit(lambda x: x + 1)(1.0)  # The host's own programs are not kept in our folder.
    assert [path for path in tmp_path.rglob("*-cache") if path.is_file()] == [file]
    assert dict(jax.config.values) == before
