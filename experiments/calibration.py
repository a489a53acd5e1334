"""Simulation-based calibration of the sampler (Talts et al. 2018). All of its data are simulated.

    python experiments/calibration.py [--family surplus_production aspm] [--stocks 100]

Each stock's parameters are drawn from the priors, its index is simulated, and its posterior is
sampled. If all is right, the share of draws below the truth is uniform from stock to stock.
"""

import argparse
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import kstest

import mse

YEARS = np.arange(1991, 2021)
CATCH = np.interp(YEARS, [1991, 1999, 2005, 2010, 2020], [20, 120, 110, 45, 70])
INDEX_SD = 0.15
PRIORS = {
    "surplus_production": {"K": (1500, 0.4), "r": (0.3, 0.4)},
    "aspm": {"K": (1200, 0.4), "M": (0.25, 0.25)},
}
"""The median and the SD of the logarithm. The bounds are too far out to matter."""
STUDY = """
simulated = true
data = { catch = "catch.csv", indices = "index.csv" }
procedures.none = { rule = "constant_catch", catch = 0 }
"""
OLDEST, MATURE, STEEPNESS, WIDTH = 8, 3, 0.75, 1.0
MODELS: dict[str, dict[str, Any]] = {
    "surplus_production": {},
    "aspm": {
        "max_age": OLDEST,
        "growth": {"l_infinity": 100, "kappa": 0.3},
        "mass": {"a": 1e-5, "b": 3},
        "maturity": {"age": MATURE},
        "parameters": {"h": STEEPNESS, "a50": MATURE, "selectivity_width": WIDTH},
    },
}


def study_of(folder: Path, family: str, index: np.ndarray, **model: Any) -> mse.Study:
    for name, values in (("catch", CATCH), ("index", index)):
        pd.DataFrame({"year": YEARS, name: values}).to_csv(folder / f"{name}.csv", index=False)
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    study = mse.load_study(folder / "study.toml")
    return study.with_changes(model={"family": family, **MODELS[family]}).with_changes(model=model)


def simulate(folder: Path, family: str, random: np.random.Generator) -> tuple[dict, np.ndarray]:
    """A truth that can take the catches, as the posterior's stocks must; and its index."""
    while True:
        truth = {name: m * random.lognormal(0, sd) for name, (m, sd) in PRIORS[family].items()}
        study = study_of(folder, family, np.ones(YEARS.size), parameters=truth)
        found = mse.fit(study, jobs=1).set_index("quantity").estimate
        if found.cap_usage < 0.98:
            break
    with (
        mse.run(study.with_changes(years=1), deterministic=True, jobs=1) as results,
        mse.open_results(results, "observations") as seen,
    ):
        index = seen.fitted.values * random.lognormal(0, INDEX_SD, YEARS.size)
    return truth | {"depletion": found.depletion}, index


def ranks(family: str, stocks: int, **sampler: int) -> pd.DataFrame:
    """For each stock, the share of draws below each true value; and whether its check passed."""
    priors = {
        name: {"prior": {"distribution": "lognormal", "median": median, "sd": sd}}
        for name, (median, sd) in PRIORS[family].items()
    }
    rows = []
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for stock in range(stocks):
            truth, index = simulate(folder := Path(scratch), family, np.random.default_rng(stock))
            study = study_of(folder, family, index, parameters=priors, sampler=sampler)
            caught.clear()
            mse.fit(study, folder, jobs=1, overwrite=True)
            draws = xr.load_dataset(folder / "posterior_base.nc", group="posterior")
            passed = not any("failed its check" in str(each.message) for each in caught)
            rows.append(
                {n: float((draws[n] < t).mean()) for n, t in truth.items()} | {"passed": passed}
            )
    return pd.DataFrame(rows)


def summary(found: pd.DataFrame) -> pd.DataFrame:
    """How often the central intervals hold the truth, and the p-value of a test of uniformity."""
    shares = found.drop(columns="passed")
    off_centre = (shares - 0.5).abs()
    return pd.DataFrame(
        {
            "in 50%": (off_centre < 0.25).mean(),
            "in 90%": (off_centre < 0.45).mean(),
            "mean rank": shares.mean(),
            "p": shares.apply(lambda each: kstest(each, "uniform").pvalue),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--family", nargs="+", choices=list(MODELS), default=list(MODELS))
    parser.add_argument("--stocks", type=int, default=100)
    options = parser.parse_args()
    for family in options.family:
        found = ranks(family, options.stocks)
        print(f"\n{family}: {found.passed.sum()} of {len(found)} samples passed their check")
        print(summary(found).round(2).to_string(), flush=True)


if __name__ == "__main__":
    main()
