"""A simulated stock with every kind of data, and its equations written as plain sums.

`plain_sums` follows Johnston and Butterworth (2013) with numbers by sex, age and length, and shares
no code with the family.
"""

import copy
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
import tomli_w
from scipy.stats import truncnorm

import mse
from mse.modelling._built import BuiltModel

YEARS = np.arange(1990, 2006)
CATCH = np.array([60.0, 70, 90, 110, 120, 110, 90, 60, 40, 30, 30, 40, 60, 80, 90, 80])
EDGES = {"landed": [0, 80, 90, 100, 110], "first_leg": [0, 50, 60, 70, 80, 95, 110]}
EDGES["second_leg"] = EDGES["first_leg"]

MODEL = {
    "family": "age_length",
    "max_age": 14,
    "max_length": 150,
    "old_age": 10,
    "maturity": {"age": 6},
    "growth": {
        "male": {"l_infinity": 132.4, "kappa": 0.11, "t0": 0},
        "female": {"l_infinity": 110.0, "kappa": 0.13, "t0": 0},
    },
    "mass": {
        "male": {"a": 0.4789, "b": 3.024},
        "female": {"a": 0.5907, "b": 2.9449},
        "length_divisor": 10,
    },
    "size_limits": {"1990": 70, "2000": 75},
    "discard_mortality": 0.1,
    "depleted_start": {"earlier_fishing": 0.01},
    "selectivity": {
        "form": "domed",
        "changes": [1997],
        "male_step": {"length": 110, "factor": 0.75},
    },
    "surveys": {
        "leg1": "spring",
        "leg2": "autumn",
        "selectivity": {"form": "domed", "male_step": {"length": 110, "factor": 0.75}},
    },
    "lengths": {"landed": {}, "first_leg": {"sample": "leg1"}, "second_leg": {"sample": "leg2"}},
}

TRUTH = {
    "K": 700.0,
    "h": 0.8,
    "M": 0.1,
    "M_old": 0.3,
    "length_cv": 0.2,
    "initial_depletion": 0.6,
    "selectivity_female": 0.6,
    "selectivity_length_male": 68.0,
    "selectivity_slope_male": 0.25,
    "selectivity_dome_male": [0.01, 0.025],
    "selectivity_length_female": 72.0,
    "selectivity_slope_female": 0.18,
    "selectivity_dome_female": [0.03, 0.015],
    "survey_female": 1.3,
    "survey_length_male": 58.0,
    "survey_slope_male": 0.15,
    "survey_dome_male": 0.012,
    "survey_length_female": 63.0,
    "survey_slope_female": 0.22,
    "survey_dome_female": 0.035,
}


def plain_sums(model, values, catch):
    """Each quantity by year from 1990. Numbers are (sex, age, length), with males first."""
    age, length = np.arange(model["max_age"] + 1), np.arange(1, model["max_length"] + 1)
    mortality = np.where(age >= model["old_age"], values["M_old"], values["M"])
    half_year = np.exp(-mortality / 2)[:, None]
    key, mass = np.zeros((2, len(age), len(length))), np.zeros((2, 1, len(length)))
    for s, sex in enumerate(("male", "female")):
        growth = model["growth"][sex]
        mass[s] = model["mass"][sex]["a"] * (length / 10) ** model["mass"][sex]["b"]
        mean = growth["l_infinity"] * (1 - np.exp(-growth["kappa"] * (age - growth["t0"])))
        mean = np.maximum(mean, 1e-6)[:, None]
        below = truncnorm.cdf(length[:-1] + 0.5, -3, 3, mean, values["length_cv"] * mean)
        key[s] = np.diff(below, prepend=0, append=1)
    by_age = "age" in model["maturity"]
    mature = (age[:, None] if by_age else length) >= next(iter(model["maturity"].values()))

    def spawning_biomass(numbers):
        return (numbers[1, :, None] * key[1] * mass[1] * mature)[1:].sum()

    def per_recruit(fishing):
        numbers = np.exp(-np.r_[0, np.cumsum(mortality + fishing)[:-1]])
        numbers[-1] /= 1 - np.exp(-mortality[-1] - fishing)
        return np.array([numbers, numbers])

    def selectivity(gear, period):
        curves, fine = [], np.linspace(1, length[-1], 30_001)
        for sex in ("male", "female"):
            middle, slope = (values[f"{gear}_{name}_{sex}"] for name in ("length", "slope"))
            dome = np.ravel(values[f"{gear}_dome_{sex}"])[period]
            at = [np.exp(-dome * x) / (1 + np.exp(-slope * (x - middle))) for x in (length, fine)]
            curves.append(at[0] / at[1].max())
        curves[0] *= np.where(length >= 110, 0.75, 1)
        curves[1] *= values[f"{gear}_female"]
        return np.array(curves)[:, None]

    steepness, unfished = values["h"], values["K"]
    alpha = 4 * steepness * unfished / spawning_biomass(per_recruit(0)) / (5 * steepness - 1)
    beta = unfished * (1 - steepness) / (5 * steepness - 1)
    numbers = per_recruit(model["depleted_start"]["earlier_fishing"])
    numbers *= values["initial_depletion"] * unfished / spawning_biomass(numbers)
    periods, survey = [selectivity("selectivity", p) for p in (0, 1)], selectivity("survey", 0)
    found = defaultdict(list)
    for year, asked in enumerate(catch, start=1990):
        gear = periods[year >= 1997]
        limit = [size for start, size in model["size_limits"].items() if int(start) <= year][-1]
        legal = length >= limit
        at_start = numbers[..., None] * key
        midyear = at_start * half_year
        cap = 0.9 / max(values["selectivity_female"], 1)
        rate = min(asked / (midyear * gear * mass * legal).sum(), cap)
        landed, thrown_back = midyear * gear * rate * legal, midyear * gear * rate * ~legal
        at_end = (midyear - landed - model["discard_mortality"] * thrown_back) * half_year
        for name, value in {
            "spawning_biomass": spawning_biomass(numbers),
            "rate": rate,
            "catch": (landed * mass).sum(),
            "discarded": (thrown_back * mass).sum(),
            "cpue": (midyear * gear * mass * legal * (1 - rate * gear / 2)).sum(),
            "spring": (at_start * survey * mass).sum(),
            "autumn": (at_end * survey * mass).sum(),
            "landed": landed.sum(axis=1),
            "first_leg": (at_start * survey).sum(axis=1),
            "second_leg": (at_end * survey).sum(axis=1),
        }.items():
            found[name].append(value)
        survivors = at_end.sum(axis=2)
        numbers = np.column_stack([np.zeros(2), survivors[:, :-1]])
        numbers[:, -1] += survivors[:, -1]
        spawners = spawning_biomass(numbers)
        residual = values.get("log_recruitment", {}).get(year + 1, 0.0)
        numbers[:, 0] = alpha * spawners / (beta + spawners) * np.exp(residual)
    found = {name: np.array(series) for name, series in found.items()}
    found["discards"] = 100 * found["discarded"] / (found["discarded"] + found["catch"])
    found["landed_lengths"] = found["landed"].sum(axis=1)
    for name, edges in EDGES.items():
        binned = np.add.reduceat(found[name], np.maximum(np.array(edges) - 1, 0), axis=2)
        binned = binned.reshape(len(catch), -1)
        found[name] = binned / binned.sum(axis=1, keepdims=True)
    return found


class Simulated:
    """The stock of `MODEL` and `TRUTH`, with its noise-free data in a folder."""

    years, catch, plain_sums = YEARS, CATCH, staticmethod(plain_sums)

    def __init__(self, folder):
        self.folder, self.model, self.truth = folder, copy.deepcopy(MODEL), dict(TRUTH)
        self.exact = exact = plain_sums(MODEL, TRUTH, CATCH)
        indices = {"cpue": 0.002 * exact["cpue"], "spring": 0.05 * exact["spring"]}
        self.data = {
            "catch": self.write("catch", {"catch": CATCH}),
            "indices": self.write("indices", indices | {"autumn": 0.03 * exact["autumn"]}),
            "index_cv": self.write("index_cv", {"spring": 0.1, "autumn": 0.15}),
            "discards": self.write("discards", {"percent": exact["discards"]}),
        }
        for name, edges in EDGES.items():
            labels = [f"{sex} {edge}" for sex in ("male", "female") for edge in edges]
            self.data[name] = self.write(name, dict(zip(labels, exact[name].T, strict=True)))
        study = {"simulated": True, "years": 8, "data": self.data, "model": MODEL}
        (folder / "study.toml").write_text(tomli_w.dumps(study))
        self.study = mse.load_study(folder / "study.toml")

    def write(self, name, columns, years=YEARS):
        pd.DataFrame({"year": years, **columns}).to_csv(self.folder / f"{name}.csv", index=False)
        return f"{name}.csv"

    def at(self, values=TRUTH, *, data=None, **model):
        """The family with these changes, and its values, history and predictions at `values`."""
        changes = {"model": model | {"parameters": values}, "data": data or {}}
        family = self.study.with_changes(**changes)._record.models[0].model
        fixed = BuiltModel.of(family).parameters.values(
            BuiltModel.of(family).parameters.start[:, None]
        )
        history = family.reconstruct(fixed, None)
        return family, fixed, history, family.predict(fixed, history)


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    return Simulated(tmp_path_factory.mktemp("age_length"))
