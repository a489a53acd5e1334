"""Compare draws from the Hessian with the full posterior, for the South Coast models.

    python experiments/south_coast_uncertainty.py [--om reference] [--replicates N] [--jobs J]

Both are run through the same study, with the same futures.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import mse

STUDY = Path(__file__).with_name("south_coast.toml")
PROCEDURES = ["constant_330", "constant_382", "slope"]
LEVELS = {"5%": 0.05, "50%": 0.5, "95%": 0.95}


def outcome(study: mse.Study, om: str, replicates: int, jobs: int | None) -> dict[str, float]:
    """Depletion at the start of 2006, and each procedure's risk with its Monte Carlo error."""
    with mse.run(study, om=om, procedure=PROCEDURES, replicates=replicates, jobs=jobs) as results:
        with mse.open_results(results, "history") as history:
            depletion = history.depletion.sel(om=om, year=2006).values
        table = mse.performance(results)
    risk = table[(table.om == om) & (table.statistic == "risk_at_least_once")]
    return {
        **{f"depletion {name}": np.quantile(depletion, level) for name, level in LEVELS.items()},
        **{f"risk {row.procedure}": row.value for row in risk.itertuples()},
        "largest error of risk": risk.mc_se.max(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--om", help="names, separated by commas; by default all five")
    parser.add_argument("--replicates", type=int, default=10_000)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()

    study = mse.load_study(STUDY)
    weighted = [name for name, weight in study.operating_models.items() if weight]
    models = options.om.split(",") if options.om else weighted
    sources = {
        name: study.with_changes(model={"uncertainty": name})
        for name in ("mode", "hessian", "posterior")
    }
    fits = mse.fit(sources["posterior"], om=models, jobs=options.jobs, progress=True)
    sampled = fits[fits.quantity.str.fullmatch(r"posterior_(r_hat|ess.*|div.*|.*_(depletion|h|M))")]
    table = sampled.pivot_table("estimate", "quantity", "om", sort=False)
    print(table.round(3).to_string(), end="\n\n")
    rows = {
        (om, name): outcome(changed, om, options.replicates, options.jobs)
        for om in models
        for name, changed in sources.items()
    }
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
