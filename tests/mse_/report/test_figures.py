"""What the figures draw, against sums done here on the stored trajectories."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import mse
from mse._report.svg import Painter
from mse.figures import _run
from mse.figures._chart import Axis, Band, Chart, Frame, Line, Panel, axis
from mse.figures._kobe import Kobe
from mse.figures._quantiles import LEVELS, quantiles
from mse.figures._rules import BINS, rules_chart
from mse.figures._run import open_run
from mse.figures._trajectories import trajectories_chart


def pooled_quantiles(variable):
    """The models' weights are 3 to 1, so the first one's replicates are simply repeated."""
    values = variable.sel(om=["calm"] * 3 + ["harsh"]).values
    return np.quantile(values, LEVELS, axis=(0, 1), method="inverted_cdf")


@pytest.fixture(scope="module")
def run(results):
    with open_run(results) as opened:
        yield opened


def test_quantiles_follow_the_weights_and_skip_gaps():
    values = np.array([[3, 1, 2, 4], [np.nan, 1, 2, np.nan], [np.nan] * 4])
    found = quantiles(values, np.array([0.6, 0.1, 0.2, 0.1]), [0.1, 0.5, 0.95])
    np.testing.assert_array_equal(found.T, [[1, 3, 4], [1, 2, 2], [np.nan] * 3])


def test_a_fan_is_the_weighted_range_joined_to_the_past(run):
    (panel,) = trajectories_chart(run, run.main, ["slope"], ["depletion"]).panels
    outer, inner, median, *singles = panel.marks
    future = run.future.depletion.sel(procedure="slope")
    today = run.past.depletion.sel(year=[2006])
    expected = np.hstack([pooled_quantiles(today), pooled_quantiles(future)])
    np.testing.assert_allclose([outer.low, inner.low, median.y, inner.high, outer.high], expected)
    assert list(median.x) == list(range(2006, 2017))
    whole = np.concatenate([today.values, future.values], axis=-1).reshape(-1, 11)
    assert len(singles) == 3
    assert all((whole == single.y).all(axis=1).any() for single in singles)


def test_the_public_figure_draws_the_same_numbers(results, run):
    figure = mse.figures.trajectories(results, procedure="slope", variable="tac", om="harsh")
    tac = run.future.tac.sel(om="harsh", procedure="slope").values
    median = np.quantile(tac, 0.5, axis=0, method="inverted_cdf")
    assert any(np.array_equal(line.get_ydata()[1:], median) for line in figure.axes[0].lines)


def test_the_page_puts_a_value_where_its_axis_says():
    frame = Frame(Axis("x", 0, 10, {}), Axis("y", 0, 4, {}), 279, 100)
    marks = [Line([0, 5, np.nan, 10], [1, 4, 0, 9], "red"), Band([0, 10], [0, 1], [2, 2], "red")]
    drawn = Painter({}).chart(Chart("", [Panel(frame, marks)]))
    assert frame.inner_width == 200
    assert 'd="M0.0 75.0 100.0 0.0M200.0 0.0h0"' in drawn
    assert 'd="M0.0 100.0 200.0 75.0 200.0 50.0 0.0 50.0"' in drawn


def test_kobe_chances_agree_with_the_statistic(results, run):
    chances = Kobe(run, run.main, run.procedures).chances
    table = mse.performance(results).query("om == 'reference_set' and statistic == 'kobe_green'")
    np.testing.assert_allclose(chances[0].mean(axis=-1), table.value)
    np.testing.assert_allclose(chances.sum(axis=0), 1)
    last = run.future.sel(om="harsh", year=2016)
    past = run.past.sel(om="harsh")
    low, high = last.spawning_biomass < past.biomass_at_msy, last.harvest_rate > past.harvest_at_msy
    expected = [each.mean("replicate") for each in (low & ~high, ~low & high, low & high)]
    found = Kobe(run, run.view("harsh"), run.procedures).chances[1:, :, -1]
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_figure_reads_a_capped_sample_and_keeps_the_weights(run, monkeypatch):
    monkeypatch.setattr(_run, "FROM_ALL", 100)
    monkeypatch.setattr(_run, "FROM_EACH", 50)
    assert run.main.sample(run.future.tac).shape == (4, 10, 50 + 25)
    assert run.main.shares(run.kept)[:50].sum() == pytest.approx(0.75)
    assert "75 of the 400 replicates" in trajectories_chart(run, run.main, ["low"], ["tac"]).caption


def test_an_installed_rules_shape_is_its_equation(run):
    asked, tac = rules_chart(run, ["slope"], "trend").panels[0].marks
    expected = 2 * np.log1p(tac.x)
    np.testing.assert_allclose(tac.y, expected.clip(-0.2, 0.1), atol=1e-12)
    np.testing.assert_allclose(asked.y[20:40], expected[20:40], atol=1e-12)


def test_a_users_rule_is_drawn_from_its_decisions(run):
    *_, median = rules_chart(run, ["own"], "level").panels[0].marks
    recent = run.past.observed_index.sel(om="calm", year=slice(2002, 2006)).mean().item()
    known = ~np.isnan(median.y)
    assert known.sum() >= 4
    np.testing.assert_allclose(median.y[known] / 2500 / recent, median.x[known], atol=2.5 / BINS)


@pytest.mark.parametrize(
    "name",
    "trade_offs kobe kobe_over_time distributions robustness rule_shapes fits".split(),  # noqa: SIM905
)
def test_each_figure_is_public_and_labelled(results, name):
    chosen = {} if name == "fits" else {"procedure": "own, slope"}
    figure = getattr(mse.figures, name)(results, **chosen)
    assert isinstance(figure, Figure)
    assert figure.axes
    for axes in figure.axes:
        assert axes.get_xlabel()
        assert axes.get_ylabel() or axes.get_yticklabels()[0].get_text() == "own"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("kobe", {"om": "no_msy"}, "needs MSY"),
        ("kobe", {"om": "clam"}, "Did you mean 'calm'"),
        ("trade_offs", {"procedure": "slop"}, "Did you mean 'slope'"),
        ("trade_offs", {"y": "kobe_green", "om": "no_msy"}, "does not apply"),
        ("trajectories", {"variable": "cpue"}, "index:cpue"),
        ("trajectories", {"variable": "depletion", "om": "no_msy"}, "does not apply"),
        ("distributions", {"statistic": "risk_worst_year"}, "no value for each replicate"),
        ("robustness", {"statistic": "catch"}, "no statistic 'catch'"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(results, name, options, message):
    with pytest.raises(mse.InputError, match=message):
        getattr(mse.figures, name)(results, **options)


def test_a_procedure_keeps_its_style_whichever_are_run(run_study, run):
    with open_run(run_study(om="calm", procedure="slope", replicates=2, report=False)) as alone:
        assert alone.styles["slope"] == run.styles["slope"]
    assert len(set(run.styles.values())) == 4


@pytest.mark.parametrize("values", [[0, 0], [3e-9, 4e-9], [-5, 1e12], [7, 7], [np.nan], [330, 331]])
def test_an_axis_holds_its_values_and_has_distinct_ticks(values):
    found = axis("", values)
    assert all(found.low < value < found.high for value in values if value == value)
    assert len(set(found.ticks.values())) == len(found.ticks) >= 2
