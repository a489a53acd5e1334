"""Bad settings and data are refused, with their cause."""

import numpy as np
import pytest
from pydantic import ValidationError

from mse import InputError
from mse._study.document import merge


@pytest.mark.parametrize(
    ("key", "year", "column", "value", "message"),
    [
        ("fleet_catch", 1980, "trap", 9999, "reported fleets took .* in 1980"),
        ("fleet_catch", 1980, "poaching", -1, "'poaching' in 1980 is negative"),
        ("fleet_catch", 1980, "poaching", np.nan, "'poaching' in 1980 is missing"),
        ("fleet_catch", 2008, "poaching", np.nan, "'poaching' in 2008 is missing"),
        ("fleet_catch", 1980, "traps", 1, "'traps' is not a fleet. Did you mean 'trap'"),
        ("fleet_catch", 1980, "trap part 13", 1, "must name a part from 1 to 12"),
        ("growth", 1980, "male", 0, "must be above zero"),
        ("growth", 2020, "male", 3, "has data for 2020, outside the years"),
        ("indices", 1990, "divers", 1, "'divers' is neither a fleet nor defined"),
        ("percent_females", 1980, "trap", 120, "'trap' in 1980 is not a percentage"),
        ("percent_females", 1991, "trap", 5, "in 1991 must be blank"),
        ("sizes_trap", 1980, "male 75", 5, "animals in 'male 75' in 1980"),
        ("sizes_trap", 1991, "female 90", 5, "animals in 'female 90' in 1991"),
        ("sizes_fims", 1995, "75", 5, "'75' is not a sex and a size"),
        ("sizes_fims", 1995, "male 250", 5, "whole number of the model's classes"),
        ("sizes_fims", 1995, "male 72.5", 5, "whole number of the model's classes"),
        ("sizes_fims", 1995, "male 102+", 5, "overlap or leave a gap"),
        ("sizes_fims", 1995, "male 20-29", 5, "overlap or leave a gap"),
    ],
)
def test_bad_data(script, frames, key, year, column, value, message):
    frames[key].loc[year, column] = value
    with pytest.raises(InputError, match=f"^{key}: .*{message}"):
        script.build(frames)


def test_proportions_given_for_percentages_are_refused(script, frames):
    frames["percent_females"] /= 100
    with pytest.raises(InputError, match="looks like proportions"):
        script.build(frames)


@pytest.mark.parametrize(
    ("key", "message"), [("growth", "needs growth"), ("fleet_catch", "needs fleet_catch")]
)
def test_missing_tables(script, frames, key, message):
    del frames[key]
    with pytest.raises(InputError, match=message):
        script.build(frames)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sizes": {"width": 7}}, "whole number of widths"),
        ({"sizes": {"last": 199, "width": 3}}, "too wide for growth"),
        ({"biomass": {"from_size": 750}}, "above the last class"),
        ({"fleets": {"trap": {"gear": "trapp"}}}, "Did you mean 'trap'"),
        ({"fleets": {"trap": {"limits": [{"year": 2015, "size": 80}]}}}, "after the last catch"),
        ({"fleets": {"divers": {"gear": "hoop"}}}, "no column for the fleet 'divers'"),
        ({"gears": {"trap": {"male": {"knots": [70, 60]}}}}, "must ascend"),
        ({"gears": {"diving": {"male": {"reference_size": 80}}}}, "gears.diving: no fleet"),
        ({"recruitment": {"knots": [1900, 1990]}}, "within the years of the catches"),
        ({"recruitment": {"settled_from": [1996, 1999]}}, "no knot in settled_from"),
        ({"growth": {"juvenile": {"reference_year": 1873}}}, "reference_year: must lie within"),
        ({"growth": {"male": {"juvenile_to": 70}}}, "below adult_size"),
        ({"msy": {"fleet": "poaching"}}, "msy.fleet"),
    ],
)
def test_bad_settings(script, frames, changes, message):
    with pytest.raises((InputError, ValidationError), match=message):
        script.build(frames, **merge(script.MODEL, changes))


@pytest.mark.parametrize(
    ("future", "message"),
    [
        ({"fleet_shares": {"trap": 0.5}}, "add up to one"),
        ({"fleet_shares": {"poaching": 1}}, "no such fleet under the TAC"),
        ({"size_limit": {"trapp": 80}}, "Did you mean 'trap'"),
        ({"size_limit": 800}, "above the last class"),
        ({"growth_change_years": 5}, "needs a growth_target"),
        ({"growth_target": (2010, 2015)}, "growth_target: must lie within"),
        ({"recruitment_level_years": (2001, 2004)}, "none of the knots"),
        ({"die_off": {"year": 2050, "share": 0.5}}, "not a projected year"),
        ({"die_off": {"year": 2010, "share": 0.5, "from_size": 500}}, "above the last class"),
    ],
)
def test_bad_futures(project, future, message):
    with pytest.raises((InputError, ValidationError), match=message):
        project(**future)
