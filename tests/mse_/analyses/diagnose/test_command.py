import pandas as pd
import pytest

import mse

BRIEF = ("--restarts", 2, "--simulations", 12, "--peels", 3)
NAME = "<b>=$x_1$"
FIGURES = ["restarts", "residuals", "profiles", "retrospective", "hindcasts", "self_test"]


@pytest.fixture(scope="module")
def study(schaefer_stock):
    path = schaefer_stock()
    models = f'[operating_models."{NAME}"]\n[trials.creep]\nfuture.catchability_creep = 0.02\n'
    path.write_text(path.read_text() + models)
    return path


@pytest.fixture(scope="module")
def folder(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("diagnosed")
    mse.diagnose(study, folder, restarts=2, simulations=12, peels=3, jobs=1)
    return folder


def test_two_workers_give_the_same_tables_and_end_with_the_verdicts(study, folder, cli, tmp_path):
    status, output, _ = cli("diagnose", study, *BRIEF, "--jobs", 2, "--out", tmp_path)
    assert status == 0
    assert "pass from -0.15 to 0.2" in output
    verdicts = output.partition("(simulated data): diagnostics")[2].splitlines()[3].split()
    assert verdicts[:3] == [NAME, "(+1)", "pass"]
    tables = list(folder.glob("*.csv"))
    assert len(tables) == 7
    for table in tables:
        assert (tmp_path / table.name).read_text() == table.read_text()


def test_a_trial_has_the_verdicts_of_the_fit_that_it_shares(folder):
    checks = pd.read_csv(folder / "diagnostics.csv")
    assert set(checks.fit) == set(pd.read_csv(folder / "diagnostics_peels.csv").om) == {NAME}
    assert list(checks.verdict[checks.om == "creep"]) == list(checks.verdict[checks.om == NAME])


def test_the_report_needs_no_run_and_keeps_names_as_text(folder):
    page = (folder / "report.html").read_text()
    assert "The checks of &lt;b&gt;" in page
    assert NAME not in page
    assert page.count("<figure>") == len(FIGURES)


def test_nothing_is_replaced_unasked(study, folder, cli, tmp_path):
    status, _, error = cli("diagnose", study, "--out", folder)
    assert (status, "already holds diagnostics.csv" in error) == (2, True)
    (tmp_path / "report.html").write_text("mine")
    assert cli("diagnose", study, "--out", tmp_path)[0] == 2
    assert (tmp_path / "report.html").read_text() == "mine"
    assert not list(tmp_path.glob("*.csv"))


def test_a_later_run_keeps_the_section_even_if_nothing_was_refitted(study, tmp_path):
    mse.diagnose(study, tmp_path, restarts=0, simulations=0, peels=0, profile=[], jobs=1)
    changed = mse.load_study(study).with_procedure("steady", "constant_catch", catch=60)
    mse.run(changed, tmp_path, om=NAME, jobs=1).close()
    page = (tmp_path / "report.html").read_text()
    assert "Decision table" in page
    assert "No years were peeled." in page
    with pytest.raises(mse.InputError, match="No years were peeled"):
        mse.figures.retrospective(tmp_path)


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_is_public(folder, name):
    figure = getattr(mse.figures, name)(folder, om="creep")
    assert "(simulated data): creep" in figure.get_suptitle()
    assert all(axes.lines for axes in figure.axes)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (("--profile", "k"), "profile: no model estimates 'k'. Did you mean 'K'?"),
        (("--peels", -1), "peels: must be a whole number from 0"),
        (("--om", "crep"), "Did you mean 'creep'?"),
    ],
)
def test_a_bad_option_is_explained(study, cli, tmp_path, option, message):
    status, _, error = cli("diagnose", study, *option, "--out", tmp_path)
    assert (status, message in error) == (2, True)
