"""Small runs of a production model on the South Coast data, and a browser to read them in."""

import os
import shutil
import warnings
from html.parser import HTMLParser

import pytest
import tomli_w

import mse
from mse._study.document import merge

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

RULES = """
import numpy as np
from pathlib import Path

Path(__file__).with_name("imported").touch()

def proportional(obs, scale=2500):
    return scale * obs.recent_mean(5)

def fragile(obs):
    return np.where(obs.year == 2009, np.nan, obs.last_tac * 0.98)
"""

# The reference set is unevenly weighted, and its two models differ widely. `no_msy` has neither K
# nor MSY.
STUDY = {
    "name": "Test stock",
    "seed": 5,
    "replicates": 200,
    "years": 10,
    "model": {"family": "surplus_production"},
    "operating_models": {
        "calm": {"weight": 3, "future": {"process_sd": 0.05}},
        "harsh": {"weight": 1, "future": {"extra_mortality": 0.1, "unreported_catch": 0.2}},
    },
    "trials": {"no_msy": {"family": "replacement_yield", "initial_harvest": 0.1}},
    "management": {"last_tac": 400},
    "objectives": {"median_biomass_ratio": {"min": 1.0}, "risk_at_least_once": {"max": 0.3}},
    "procedures": {
        "low": {"rule": "constant_catch", "catch": 150},
        "high": {"rule": "constant_catch", "catch": 600},
        "slope": {"rule": "index_slope", "gain": 2, "max_increase": 0.1, "max_decrease": 0.2},
        "own": {"rule": "rules.py:proportional"},
    },
}


@pytest.fixture(scope="session")
def run_study(root, tmp_path_factory):
    """Run that study with some keys changed, and give the folder of results."""

    def run(changes=None, **options):
        folder, data = tmp_path_factory.mktemp("study"), root / "data" / "south_coast"
        files = {"catch": str(data / "catch.csv"), "indices": str(data / "cpue.csv")}
        document = merge(STUDY | {"data": files}, changes or {})
        (folder / "rules.py").write_text(RULES)
        (folder / "study.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mse.StudyWarning)
            mse.run(folder / "study.toml", folder / "out", jobs=1, **options).close()
        return folder / "out"

    return run


@pytest.fixture(scope="session")
def results(run_study):
    return run_study()


@pytest.fixture(scope="session")
def text_of():
    """The words of a folder's report, without its markup."""

    class Words(HTMLParser):
        def handle_data(self, data):
            self.found.append(data)

    def read(folder):
        parser = Words()
        parser.found = []
        parser.feed((folder / "report.html").read_text(encoding="utf-8"))
        return " ".join("".join(parser.found).split())

    return read


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if (path := next(filter(None, map(shutil.which, names)), None)) is None:
        pytest.skip("no chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(
            executable_path=path, args=FLAGS, chromium_sandbox=not is_root
        )
        yield launched
        launched.close()


@pytest.fixture
def open_report(browser):
    """Open a folder's report. The test then fails on any console message, error or request."""
    pages, incidents = [], []

    def open_(folder, **options):
        address = (folder / "report.html").as_uri()
        page = browser.new_page(offline=True, viewport={"width": 1100, "height": 800}, **options)
        page.on("console", lambda message: incidents.append(message.text))
        page.on("pageerror", incidents.append)
        page.on("dialog", lambda dialog: (incidents.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == address or incidents.append(request.url))
        page.goto(address)
        pages.append(page)
        return page

    yield open_
    for page in pages:
        page.close()
    assert incidents == []
