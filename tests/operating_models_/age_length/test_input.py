"""Settings and data that would fit or project something other than what was meant."""

import pytest

from mse import InputError
from mse.modelling._built import BuiltModel

KNIFE = {"form": "knife_edge", "length": 72}


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"old_age": 15}, "old_age is above max_age"),
        ({"relative_mortality": [1, 2]}, "one value for each age 0 to 14"),
        ({"maturity": {"length": 57}}, "either age or length"),
        ({"maturity": {"age": 30}}, "no female reaches it"),
        ({"growth": {"male": {"pivot": {"l_infinity": 80}}}}, "pivot.length must be below"),
        ({"selectivity": {"changes": [2010]}}, "2010 is not a later year"),
        ({"selectivity": {"changes": [2000, 1995]}}, "ascending"),
        ({"size_limits": {"2008": 700}}, "above the largest lobster"),
        ({"size_limits": {"2000": 80}}, "bin 'male 0-' has lobsters in 2000"),
        ({"size_limits": {"1990": 0}}, "has discards in 1990"),
        ({"selectivity": KNIFE}, "has discards in 1990"),
        ({"discard_mortality": 0, "discards": {"counts": "dead"}}, "none die"),
        ({"harvest_pin": {"year": 2009, "rate": 0.2}}, "no catch in 2009"),
        ({"harvest_pin": {"year": 2005, "rate": 0.95}}, "below max_harvest"),
        ({"surveys": {"leg1": "sprnig"}}, "no column 'sprnig'.*spring"),
        ({"surveys": {"leg1": "autumn"}}, "different indices"),
        ({"surveys": {"selectivity": {"form": "domed", "changes": [2000]}}}, "cannot have changes"),
        ({"surveys": {"selectivity": KNIFE}}, "first_leg: bin 'male 0-'"),
        ({"surveys": False}, "needs a surveys table"),
        ({"lengths": {"observers": {}}}, "observers: there is no such file"),
        ({"lengths": {"discards": {}}}, "has another use"),
        ({"lengths": {"landed": {"minus_group": 110}}}, "two bins or more"),
    ],
)
def test_bad_settings_are_named(simulated, model, message):
    with pytest.raises(InputError, match=message):
        simulated.study.with_changes(model=model)


@pytest.mark.parametrize(
    ("key", "columns", "message"),
    [
        ("landed", {"80": 1, "large": 2}, "'large' is not an age or a size"),
        ("landed", {"80": 1, "90": 1, "male 80": 2, "male 90": 2}, "a sex for every column"),
        ("landed", {"70-79": 1, "90-99": 2}, "overlap or leave a gap"),
        ("discards", {"percent": 120}, "1995 is not a percentage"),
        ("discards", {"trap": 10, "hoop": 20}, "need one column"),
    ],
)
def test_bad_data_are_named(simulated, key, columns, message):
    with pytest.raises(InputError, match=f"bad.csv.*{message}"):
        simulated.study.with_changes(data={key: simulated.write("bad", columns, [1995])})


@pytest.mark.parametrize(
    ("die_off", "message"),
    [
        ({"year": 2005, "ages": [1, 3]}, "2005 is not a projected year"),
        ({"year": 2007, "ages": [3, 1]}, "the first and then the last"),
        ({"year": 2007, "ages": [1, 15]}, "15 is above max_age"),
    ],
)
def test_a_die_off_that_cannot_happen_is_refused(simulated, die_off, message):
    with pytest.raises(InputError, match=message):
        simulated.study.with_changes(future={"die_off": die_off | {"share": 0.5}})


def test_lengths_that_only_a_wider_spread_reaches_need_it_to_be_estimated(simulated):
    """The oldest females average 92 mm, so with a spread of a tenth none is above 120 mm."""
    bins = {f"{sex} {size}": 1 for sex in ("male", "female") for size in (80, 125)}
    data = {"landed": simulated.write("large", bins, [1995])}
    with pytest.raises(InputError, match=r"bin 'female 125\+'"):
        simulated.at({"length_cv": 0.1}, data=data)
    family = simulated.at({"length_cv": {"start": 0.1, "fixed": False}}, data=data)[0]
    assert "length_cv" in BuiltModel.of(family).parameters.names
