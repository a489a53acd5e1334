"""Small simulated stocks, for the tests of fitting, posteriors and diagnostics."""

import numpy as np
import pandas as pd
import pytest
import tomli_w

YEARS = np.arange(1981, 2021)
CATCH = np.interp(YEARS, [1981, 1990, 1997, 2001, 2010, 2020], [20, 135, 125, 45, 50, 95])

AWKWARD = '''
import numpy as np

from mse.modelling import Parameter, namespace
from operating_models.surplus_production.model import SurplusProduction, SurplusProductionSettings


class AwkwardSettings(SurplusProductionSettings):
    wells: float = 0.0
    tilt: float = 0.0
    ridge: float = 0.0
    bowl: float = 1.0
    skew: float = 0.0


class Awkward(SurplusProduction):
    """Two more parameters, which touch nothing but a penalty whose shape the settings give."""

    settings_type = AwkwardSettings

    def parameters(self):
        return [*super().parameters(), Parameter("x", 0, -2, 2), Parameter("y", 0, -np.inf, np.inf)]

    def penalties(self, values, history):
        x, y, s = values["x"], values["y"], self.settings
        wells, tilt, ridge, bowl, skew = np.array([[s.wells, s.tilt, s.ridge, s.bowl, s.skew]]).T
        shape = wells * (25 * x**2 - 1) ** 2 + tilt * x + ridge * (x + y - 1) ** 2 + bowl * y**2 / 2
        return {"shape": shape + skew * (namespace(y).exp(y) - y)}
'''


@pytest.fixture(scope="session")
def schaefer_stock(tmp_path_factory):
    """Write a study of a simulated Schaefer stock with r = 0.4 and K = 1000, from 1981 to 2020.

    `hidden` is caught besides the reported catch. Each of `indices` multiplies the biomass to give
    that index, which has a lognormal error. Other keys go under [model].
    """

    def write(hidden=0.0, indices=None, sd=0.08, last_year=2020, reported=CATCH, **model):
        folder, biomass = tmp_path_factory.mktemp("stock"), [1000.0]
        for caught in (CATCH + hidden)[:-1]:
            biomass.append(biomass[-1] + 0.4 * biomass[-1] * (1 - biomass[-1] / 1000) - caught)
        random = np.random.default_rng(1)
        observed = {
            name: scale * np.array(biomass) * random.lognormal(0, sd, YEARS.size)
            for name, scale in (indices or {"survey": 0.01}).items()
        }
        for name, columns in (("catch", {"catch": reported}), ("indices", observed)):
            table = pd.DataFrame({"year": YEARS, **columns})
            table[table.year <= last_year].to_csv(folder / f"{name}.csv", index=False)
        if "family" in model:
            (folder / "awkward.py").write_text(AWKWARD)
        study = {
            "simulated": True,
            "replicates": 50,
            "years": 3,
            "data": {"catch": "catch.csv", "indices": "indices.csv"},
            "model": {"family": "surplus_production", **model},
            "procedures": {"steady": {"rule": "constant_catch", "catch": 50}},
        }
        (folder / "study.toml").write_text(tomli_w.dumps(study))
        return folder / "study.toml"

    write.years, write.catch = YEARS, CATCH
    return write


@pytest.fixture(scope="session")
def awkward_stock(schaefer_stock):
    """That stock, with the parameters x and y, and the penalty in `AWKWARD`."""
    return lambda **model: schaefer_stock(family="awkward.py:Awkward", **model)
