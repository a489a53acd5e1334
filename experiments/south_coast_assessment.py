"""Write the South Coast reference fit as an assessment's tables, to data/south_coast/assessment."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import mse

HERE = Path(__file__).parent


def tables() -> dict[str, pd.DataFrame]:
    """By FLR's names, a row for each year. Numbers are in thousands, and weights in kg."""
    study = HERE / "south_coast.toml"
    model = tomllib.loads(study.read_text(encoding="utf-8"))["model"]
    with mse.run(
        study, om="reference", procedure="constant_330", deterministic=True, jobs=1
    ) as run:
        fit = mse.open_results(run, "fits").to_dataframe().set_index("quantity").estimate
        past = mse.open_results(run, "history").squeeze().load()
    ages = np.arange(model["max_age"] + 1)

    def kilograms(age: np.ndarray) -> np.ndarray:
        length = model["growth"]["l_infinity"] * (1 - np.exp(-model["growth"]["kappa"] * age))
        return model["mass"]["a"] * length ** model["mass"]["b"] / 1000

    selectivity = 1 / (1 + 19 ** ((fit.a50 - ages) / fit.selectivity_width))
    harvest = np.outer(past.harvest_rate, selectivity / selectivity.max())
    recruits = 1000 * past.recruitment.values
    numbers = [recruits[0] * np.exp(-fit.M * ages)]
    numbers[0][-1] /= 1 - np.exp(-fit.M)
    for rate, entering in zip(harvest, recruits[1:], strict=False):
        survivors = numbers[-1] * np.exp(-fit.M) * (1 - rate)
        numbers.append(np.r_[entering, survivors[:-2], survivors[-2:].sum()])
    by_age = {
        "stock.n": numbers,
        "harvest": harvest,
        "m": fit.M,
        "mat": 1.0 * (ages >= model["maturity"]["age"]),
        "stock.wt": kilograms(ages),
        "catch.wt": kilograms(ages + 0.5),
    }
    years = past.year.to_index()
    return {
        name: pd.DataFrame(np.broadcast_to(values, harvest.shape), years, ages)
        for name, values in by_age.items()
    }


if __name__ == "__main__":
    (folder := HERE.parent / "data/south_coast/assessment").mkdir(exist_ok=True)
    for name, table in tables().items():
        table.to_csv(folder / f"{name}.csv", float_format="%.6g", lineterminator="\n")
