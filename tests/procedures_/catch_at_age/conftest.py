import numpy as np
import pandas as pd
import pytest

import mse

YEARS, AGES = np.arange(1991, 2021), np.arange(1, 8)
WEIGHT, MATURE, M = 0.1 * AGES**1.5, np.array([0, 0.3, 0.8, 1, 1, 1, 1]), 0.25
SELECTIVITY = np.array([0.1, 0.4, 0.8, 1, 1, 1, 1])


def history():
    """A simulated stock's (year, age) numbers and F. Recruits enter at age one."""
    f = np.outer(0.35 + 0.2 * np.sin(np.arange(YEARS.size) / 5), SELECTIVITY)
    numbers = [1000 * np.exp(-0.45 * (AGES - 1))]
    for year in range(YEARS.size - 1):
        spawners, left = numbers[-1] @ (WEIGHT * MATURE), numbers[-1] * np.exp(-M - f[year])
        recruits = 1300 * spawners / (150 + spawners) * np.exp(0.4 * np.sin(2.4 * year))
        numbers.append(np.r_[recruits, left[:-2], left[-2] + left[-1]])
    return np.array(numbers), f


@pytest.fixture(scope="session")
def aged(tmp_path_factory):
    """A study of that stock as an ICES folder, whose ages have lognormal errors of SD `noise`."""

    def study(noise=0.0, **keys):
        folder, random = tmp_path_factory.mktemp("aged"), np.random.default_rng(3)
        numbers, f = history()
        errors = np.exp(noise * random.standard_normal((2, *f.shape)))
        tables = {
            "natage": numbers,
            "fatage": f,
            "catage": numbers * f / (f + M) * (1 - np.exp(-f - M)) * errors[0],
            "survey": (0.01 * AGES * numbers * np.exp(-(f + M) / 2) * errors[1])[:, :5],
            "natmort": M + 0 * f,
            "maturity": MATURE + 0 * f,
            "wstock": WEIGHT + 0 * f,
            "wcatch": WEIGHT + 0 * f,
        }
        (folder / "stock").mkdir()
        for name, values in tables.items():
            table = pd.DataFrame(values, pd.Index(YEARS, name="Year"), AGES[: values.shape[1]])
            table.to_csv(folder / "stock" / f"{name}.csv")
        (folder / "study.toml").write_text(
            "simulated = true\nreplicates = 60\nyears = 10\ndata.assessment = 'stock'\n"
            "model = { family = 'assessment', recruitment = 'beverton_holt', f_ages = [4, 6] }\n"
            "procedures.refit = { rule = 'hockey_stick', f = 0.3, estimator = 'catch_at_age' }\n"
        )
        return mse.load_study(folder / "study.toml").with_changes(**keys)

    study.numbers, study.f = history()
    study.spawners = study.numbers @ (WEIGHT * MATURE)
    study.weight, study.m, study.selectivity = WEIGHT, M, SELECTIVITY
    return study


@pytest.fixture(scope="session")
def noisy(aged):
    return aged(0.2)


@pytest.fixture(scope="session")
def errors():
    """Run a study, and give estimate / truth by (om, replicate, year), and `converged`."""

    def run(study, **options):
        results = mse.run(study, jobs=1, **options)
        with mse.open_results(results, "assessments") as found:
            ratio = found.spawning_biomass / results.spawning_biomass
            return ratio.values[:, 0], found.converged.values[:, 0]

    return run
