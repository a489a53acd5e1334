"""The check that the future continues the past, on families of the user's own; and the order of
warnings."""

import re
import warnings

import pytest

import mse

FAMILY = '''
from mse.modelling import MajorRemark, MinorRemark
from operating_models.surplus_production.model import SurplusProduction, SurplusProductionSettings


class OddSettings(SurplusProductionSettings):
    level: float = 1.0
    swing: float = 1.0
    recruits: float = 1.0


class Odd(SurplusProduction):
    """Its future indices are `level` times too high, and zigzag by `swing`. Its recruits were 1."""

    settings_type = OddSettings

    def reconstruct(self, values, noise):
        history = super().reconstruct(values, noise)
        recruits = 1 + 0 * history.years.catch
        return history._replace(years=history.years._replace(recruitment=recruits))

    def project(self, *given):
        advance, settings = super().project(*given), self.settings

        def odd(state, step, catch):
            state, year = advance(state, step, catch)
            factor = settings.level * settings.swing ** (step % 2)
            indices = {name: factor * index for name, index in year.indices.items()}
            return state, year._replace(indices=indices, recruitment=settings.recruits + 0 * catch)

        return odd

    def remarks(self):
        return [MinorRemark("A trifle."), "A doubt.", MajorRemark("A fault.")]
'''


@pytest.fixture(scope="module")
def odd(schaefer_stock):
    def write(**model):
        path = schaefer_stock(family="odd.py:Odd", uncertainty="mode", **model)
        path.with_name("odd.py").write_text(FAMILY)
        return path

    return write


def breaks(study):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        mse.run(study, jobs=1, deterministic=True)
    return [str(w.message) for w in said if "continue the past" in str(w.message)]


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ({"level": 0.4}, "index 'survey' goes from its last real value"),
        ({"swing": 2.0}, r"SD of 0\.6\d .* index_noise = .* \[future.indices.survey\]"),
        ({"recruits": 3.0}, "average 3 times those of the last 10, so risks may be far too low"),
        ({"recruits": 0.4}, "average 0.4 times .* far too high"),
    ],
)
def test_each_kind_of_break_is_named(odd, model, expected):
    """Nine steps of ln(2) and one of none, with errors of 0.11, have an SD of 0.67."""
    (message,) = breaks(odd(**model))
    assert re.search(expected, message)


def test_a_future_like_the_past_passes_and_so_does_a_stated_change(odd):
    assert not breaks(odd(level=1.1, recruits=1.5))
    assert not breaks(mse.load_study(odd()).with_changes(future={"index_noise": 8}))


def test_warnings_come_worst_first_and_the_least_are_folded(odd, cli, tmp_path):
    status, _, errors = cli("run", odd(), "--out", tmp_path, "--jobs", 1)
    assert status == 0
    assert re.findall(r"base: (A \w+)", errors) == ["A fault", "A doubt"]
    assert "leave the answer as it is: 1. To see them, add --all-warnings" in errors
    page = (tmp_path / "report.html").read_text()
    places = [page.index(text) for text in ("A fault", "A doubt", 'id="minor-notices"', "A trifle")]
    assert places == sorted(places)
    assert re.findall(
        r"base: (A \w+)", cli("fit", odd(), "--all-warnings", "--out", tmp_path / "f")[2]
    ) == [
        "A fault",
        "A doubt",
        "A trifle",
    ]
