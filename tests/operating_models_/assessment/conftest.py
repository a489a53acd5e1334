import numpy as np
import pandas as pd
import pytest

import mse

YEARS, AGES = np.arange(1991, 2021), np.arange(1, 9)


def simulated_slots(plus_group=True, effort=None, scale=1.0, discarded=0.0):
    """A simulated stock under the Baranov equation, which spawns a quarter through the year.

    Recruits enter at age one, about a Ricker curve. Each slot is (year, age).
    """
    ones = np.ones((YEARS.size, AGES.size))
    effort = 0.45 + 0.35 * np.sin(np.arange(YEARS.size) / 5) if effort is None else effort
    f = np.outer(effort, 1 / (1 + np.exp(3 - AGES)))
    m, weight, mature = 0.2 * ones, 0.1 * AGES**1.5 * ones, (AGES >= 3) * ones
    numbers, z = [scale * 1000 * np.exp(-0.4 * (AGES - 1))], f + m
    for year in range(YEARS.size - 1):
        spawners = numbers[-1] * np.exp(-z[year] / 4) @ (weight * mature)[year] / scale
        recruits = scale * 3 * spawners * np.exp(-spawners / 1200 + 0.3 * np.sin(2.4 * year))
        left = numbers[-1] * np.exp(-z[year])
        numbers.append(np.r_[recruits, left[:-2], left[-2] + plus_group * left[-1]])
    caught = np.array(numbers) * f / z * (1 - np.exp(-z))
    thrown = discarded * (AGES <= 3)
    return {
        "stock.n": np.array(numbers),
        "harvest": f,
        "m": m,
        "mat": mature,
        "stock.wt": weight,
        "catch.wt": 1.2 * weight,
        "landings.n": caught * (1 - thrown),
        "landings.wt": 1.2 * weight,
        "discards.n": caught * thrown,
        "discards.wt": 1.2 * weight,
        "harvest.spwn": ones / 4,
        "m.spwn": ones / 4,
    }


class Stock:
    """Studies of that stock, from the long table that R writes."""

    years, ages, slots = YEARS, AGES, staticmethod(simulated_slots)

    def __init__(self, folders):
        self.folders = folders

    def long(self, *iterations):
        years, ages = (a.ravel() for a in np.meshgrid(YEARS, AGES, indexing="ij"))
        return pd.concat(
            pd.DataFrame({"slot": slot, "age": ages, "year": years, "iter": i, "data": a.ravel()})
            for i, slots in enumerate(iterations or [self.slots()], 1)
            for slot, a in slots.items()
        )

    def __call__(self, *iterations, **keys):
        folder = self.folders.mktemp("stock")
        self.long(*iterations).to_csv(folder / "stock.csv")
        (folder / "study.toml").write_text(
            "simulated = true\nreplicates = 20\nyears = 5\ndata.assessment.file = 'stock.csv'\n"
            "model = { family = 'assessment', recruitment = 'ricker', f_ages = [4, 7] }\n"
        )
        return mse.load_study(folder / "study.toml").with_changes(**keys)


@pytest.fixture(scope="session")
def stock(tmp_path_factory):
    return Stock(tmp_path_factory)


@pytest.fixture(scope="session")
def real(outside, tmp_path_factory):
    """The study that `init` writes for one of the real assessments, less its trials and rules."""
    studies = {}

    def study(name, **keys):
        if name not in studies:
            (file,) = outside.glob(f"assessments/*/{name}.*")
            written = mse.load_study(mse.init(tmp_path_factory.mktemp(name), assessment=file))
            studies[name] = written.with_changes(trials=False, procedures=False)
        return studies[name].with_changes(**keys) if keys else studies[name]

    return study


@pytest.fixture(scope="session")
def project():
    """The future, the past and the fit of a study's one model under one rule."""

    def run(study, rule=None, **options):
        rule = rule or {"rule": "constant_catch", "catch": 0}
        with mse.run(study.with_changes(procedures={"p": rule}), jobs=1, **options) as results:
            fit = mse.open_results(results, "fits").to_dataframe().set_index("quantity").estimate
            return (
                results.load().squeeze(),
                mse.open_results(results, "history").load().squeeze(),
                fit,
            )

    return run
