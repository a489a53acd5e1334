"""The one-off mortality in `aspm`. That of `age_length` is tested with its family."""

import numpy as np
import pytest

from mse import InputError
from mse.modelling._noise import silence


def test_it_takes_its_share_of_the_chosen_ages_in_its_year_only(south_coast):
    om, years = south_coast._record.select("reference").models[0], south_coast._record.years
    values = om.built.parameters.values(om.built.parameters.start[:, None])
    history = om.model.reconstruct(values, None)
    struck = om.with_future(die_off={"year": int(years[1]), "ages": [2, 4], "share": 0.8})
    usual, changed = (
        om.model.project(values, history, each.future(), silence(), years) for each in (om, struck)
    )
    for step, left in enumerate([1, 0.2, 1]):
        after, expected = (f(history.state, step, np.zeros(1))[0] for f in (changed, usual))
        expected[:, :, 3:6] *= left
        np.testing.assert_allclose(after, expected)


def test_it_must_fall_in_a_projected_year(south_coast):
    with pytest.raises(InputError, match="1990 is not a projected year"):
        south_coast.with_changes(future={"die_off": {"year": 1990, "ages": [2, 4], "share": 0.8}})
