"""Properties of a pulse of fishing, and of split seasons."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from operating_models.population import cells
from operating_models.population.catch import Pulse, Quotas
from operating_models.size_structured.fleets import Fleet
from operating_models.size_structured.gears import Gears, Rules, fates

CELLS, REPLICATES, CAP = 12, 30, 0.9
POACHERS = np.array([0.0, 0.0, 1.0])


def pulse(seed, discard_mortality, poachers, only=None):
    """Three fleets with two gears, asked for anything from a trace to many times the stock."""
    random = np.random.default_rng(seed)
    numbers, mass = random.uniform(0, 100, (CELLS, REPLICATES)), random.uniform(0.1, 2, CELLS)
    selectivity = {gear: random.uniform(0, 3, numbers.shape) for gear in "ab"}
    fleets = {
        name: Fleet(gear=gear, discard_mortality=discard_mortality)
        for name, gear in {"one": "a", "two": "b", "three": "b"}.items()
    }
    legal = 1.0 * (np.arange(CELLS) >= random.integers(0, CELLS, (3, 1)))
    asked = 10 ** (random.uniform(-1, 3.5, REPLICATES) + random.uniform(-1, 0, (3, REPLICATES)))
    asked = asked if only is None else asked * only[:, None]
    gears = Gears(selectivity, Rules(*fates(fleets, legal, mass), {}))
    fishery = Pulse(
        gears, None, 1.0, CAP, Quotas(np.eye(3), POACHERS == 0), None, poachers is not None
    )
    harvest = fishery.take(numbers.reshape(1, 2, -1, REPLICATES), asked)
    harvest = replace(harvest, survivors=harvest.survivors.reshape(numbers.shape))
    return numbers, asked, harvest, mass @ (numbers - harvest.survivors)


seeds, turns = st.integers(0, 10_000), st.sampled_from([None, POACHERS])


@settings(max_examples=40)
@given(seeds, turns)
def test_each_fleet_takes_its_catch_below_the_cap(seed, poachers):
    _, asked, harvest, removed = pulse(seed, 0.0, poachers)
    below = harvest.cap_usage <= 1
    assert 0 < below.sum() < REPLICATES
    np.testing.assert_allclose(harvest.catch[:, below], asked[:, below], rtol=1e-14)
    np.testing.assert_allclose(removed, harvest.catch.sum(axis=0), rtol=1e-9)


@settings(max_examples=40)
@given(seeds, st.floats(0, 1), turns)
def test_fleets_together_never_take_more_than_is_there(seed, discard_mortality, poachers):
    numbers, asked, harvest, removed = pulse(seed, discard_mortality, poachers)
    killed = 1 - harvest.survivors / numbers
    assert killed.min() >= 0
    np.testing.assert_allclose(killed.max(axis=0), np.minimum(harvest.cap_usage, 1) * CAP, 1e-9)
    assert (harvest.catch <= asked * (1 + 1e-14)).all()
    assert (harvest.catch.sum(axis=0) <= removed * (1 + 1e-9)).all()


@settings(max_examples=20)
@given(seeds)
def test_no_tac_crowds_the_poachers_out(seed):
    together, alone = (pulse(seed, 0.1, POACHERS, only)[2] for only in (None, POACHERS))
    np.testing.assert_allclose(together.catch[2], alone.catch[2])


@settings(max_examples=6)
@given(year=st.integers(1911, 1990), catch_is_late=st.booleans())
def test_a_split_season_with_equal_limits_and_an_empty_part_is_a_plain_one(
    script, west, year, catch_is_late
):
    frames, fleets = script.history(), dict(script.MODEL["fleets"])
    frames["indices"] = frames["catch"].rename(columns={"catch": "trap"})
    first, *later = fleets["trap"]["limits"]
    fleets["trap"] = fleets["trap"] | {"limits": [first, first | {"year": year, "part": 2}, *later]}
    catch = frames["fleet_catch"]
    for fleet in fleets if catch_is_late else ():
        catch.loc[year, f"{fleet} part 2"], catch.loc[year, fleet] = catch.loc[year, fleet], 0
    model = script.build(frames, fleets=fleets)
    assert model.seasons.row.size == west.model.seasons.row.size + 1
    split, plain = model.reconstruct(west.values, None), west.history
    np.testing.assert_allclose(split.state, plain.state, rtol=1e-10)
    np.testing.assert_allclose(split.years[:5], plain.years[:5], rtol=1e-10)
    np.testing.assert_allclose(split.years.indices["trap"], plain.years.indices["trap"], rtol=1e-10)


def test_history_reports_the_reported_fleets_and_keeps_poaching_apart(west, frames):
    years = west.history.years
    assert years.catch[:, 0] == pytest.approx(frames["catch"]["catch"].to_numpy())
    assert years.other_catch[:, 0] == pytest.approx(frames["fleet_catch"]["poaching"].to_numpy())


def test_tiles_change_no_number(west, project, monkeypatch):
    values = {name: v * np.linspace(1, 1.02, 7) for name, v in west.values.items()}

    def run():
        history = west.model.reconstruct(values, None)
        future = project(replicates=7, growth_sd=0.3, poaching_sd=0.3)
        return history.detail, history.years.indices["fims"], future.state, future.other_catch

    whole = run()
    monkeypatch.setattr(cells, "TILE", 3 * 400)
    for tiled, expected in zip(run(), whole, strict=True):
        np.testing.assert_allclose(tiled, expected, rtol=1e-10)
