"""The docstrings of the public functions: their sections, and their examples."""

import doctest
import inspect
import re
import tomllib

import pytest
import tomli_w

import mse

FUNCTIONS = [
    *("load_study", "run", "fit", "check", "init", "tune", "search", "stress", "diagnose"),
    *("yardstick", "compare", "open_results", "performance", "rule", "per_replicate"),
]


@pytest.fixture(scope="module")
def folder(schaefer_stock):
    """A tiny `study.toml`, with the names that the study from `mse init` has."""
    path = schaefer_stock(uncertainty="hessian")
    study = tomllib.loads(path.read_text())
    study["objectives"] = {"risk_worst_year": {"max": 0.1}}
    study["procedures"] = {
        "no_catch": {"rule": "constant_catch", "catch": 0},
        "recent_catch": {"rule": "constant_catch", "catch": 90},
        "slope": {"rule": "index_slope"},
    }
    path.write_text(tomli_w.dumps(study))
    return path.parent


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_described_in_order(name):
    function = getattr(mse, name)
    sections = r"\nParameters\n-{10}\n(.*?)\n\nReturns\n-{7}\n.*\nExamples\n-{8}\n"
    section = re.search(sections, inspect.getdoc(function), re.DOTALL)[1]
    described = ", ".join(re.findall(r"^\**(\w[\w, ]*?)(?: : .*)?$", section, re.MULTILINE))
    assert described.split(", ") == list(inspect.signature(function).parameters)


@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
@pytest.mark.parametrize("name", [*FUNCTIONS, "Study"])
def test_the_examples_give_what_they_show(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    runner = doctest.DocTestRunner(verbose=False)
    for examples in doctest.DocTestFinder().find(getattr(mse, name), name, globs={"mse": mse}):
        runner.run(examples)
    assert runner.tries
    assert not runner.failures
