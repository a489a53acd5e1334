import numpy as np
import pandas as pd
import pytest

import mse

SLOPE = {"rule": "index_slope", "gain": 1.0, "window": 5}


@pytest.fixture(scope="session")
def project(reference):
    """Run the reference model with these study keys, and give its future and its past."""

    def run(procedures=None, options=None, **keys):
        study = reference.with_changes(procedures=procedures or {"slope": SLOPE}, **keys)
        with mse.run(study, **{"jobs": 1} | (options or {})) as results:
            return results.load(), mse.open_results(results, "history").load()

    return run


class Toy:
    """Studies of a made-up Schaefer stock (r = 0.4, K = 1000), with two equal indices to 2020."""

    years = np.arange(1981, 2021)
    catch = np.interp(years, [1981, 1990, 1997, 2001, 2010, 2020], [20, 135, 125, 45, 50, 95])

    def __init__(self, folders):
        self.folders, biomass = folders, [1000.0]
        for caught in self.catch[:-1]:
            biomass.append(biomass[-1] + 0.4 * biomass[-1] * (1 - biomass[-1] / 1000) - caught)
        self.index = np.array(biomass) / 10 * np.exp(0.07 * np.sin(2.4 * np.arange(40) + 4))

    def __call__(self, procedures, *, survey=years, last_catch=2020, last_index=2020, **keys):
        folder, years = self.folders.mktemp("toy"), self.years
        seen = np.where(np.isin(years, survey), self.index, np.nan)
        indices = pd.DataFrame({"year": years, "cpue": self.index, "survey": seen})
        indices[years <= last_index].to_csv(folder / "indices.csv", index=False)
        catch = pd.DataFrame({"year": years, "catch": self.catch})
        catch[years <= last_catch].to_csv(folder / "catch.csv", index=False)
        (folder / "study.toml").write_text(
            "simulated = true\nreplicates = 50\nyears = 5\n"
            "data = { catch = 'catch.csv', indices = 'indices.csv' }\n"
            "model = { family = 'surplus_production', uncertainty = 'hessian' }\n"
        )
        return mse.load_study(folder / "study.toml").with_changes(procedures=procedures, **keys)

    def folder(self, study):
        return study._record.path.parent

    def run(self, study, **options):
        with mse.run(study, **{"jobs": 1} | options) as results:
            return results.load()

    def statistic(self, results, name):
        return mse.performance(results).query("om == 'base' and statistic == @name").value.item()


@pytest.fixture(scope="session")
def toy(tmp_path_factory):
    return Toy(tmp_path_factory)
