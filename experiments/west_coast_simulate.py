"""Make the simulated data that `west_coast.toml` is fitted to.

    python experiments/west_coast_simulate.py [--out DIR] [--seed N] [--overwrite]

Every number below is invented, in the rough shape of the fishery's history. Only the years that
each series covers and the rise of poaching and recreational catch follow the paper.
"""

import argparse
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.modelling import StockData, Table, Values
from operating_models.size_structured import SizeStructured

STUDY = Path(__file__).with_name("west_coast.toml")
MODEL = tomllib.loads(STUDY.read_text(encoding="utf-8"))["model"]
FOLDER = STUDY.parent.parent / "data" / "west_coast_simulated"
LABEL = "# SIMULATED by experiments/west_coast_simulate.py. These are not observations.\n"
SEED = 1910
YEARS = np.arange(1910, 2009)
SPLIT_SEASON = 1991

Truth = Mapping[str, float | list[float]]
TRUTH: Truth = {
    "R0": 5.2e8,
    "R1920": 4.2e8,
    "R1950": 1.6e8,
    "R1970": 1.6e8,
    "R1975": 1.8e8,
    "R1980": 1.0e8,
    "R1985": 2.1e8,
    "R1990": 1.8e8,
    "R1995": 1.3e8,
    "R2000": 1.8e8,
    "male_survival": 0.9,
    "female_survival": 0.88,
    "trap_male_l50": 88.0,
    "trap_male_steepness": 0.2,
    "trap_male_decline": 0.03,
    "trap_male_selectivity": [0.08, 0.35, 0.75],
    "trap_female_l50": 74.0,
    "trap_female_steepness": 0.3,
    "trap_female_decline": 0.04,
    "trap_female_selectivity": [0.02, 0.08],
    "trap_female_scale": 0.15,
    "trap_female_early_scale": 0.4,
    "hoop_male_l50": 80.0,
    "hoop_male_steepness": 0.25,
    "hoop_male_decline": 0.02,
    "hoop_female_l50": 76.0,
    "hoop_female_steepness": 0.3,
    "hoop_female_decline": 0.05,
    "hoop_female_scale": 0.1,
    "hoop_female_early_scale": 0.25,
    "fims_male_l50": 68.0,
    "fims_male_steepness": 0.25,
    "fims_male_decline": 0.025,
    "fims_female_selectivity": [0.06, 0.2, 0.5, 0.35],
    "fims_female_scale": 0.45,
}
INDEX_YEARS = {"trap": (1981, 2008), "hoop": (1981, 2008), "fims": (1992, 2008)}
SAMPLE_YEARS = {
    "trap": (1976, 2008),
    "hoop": (1976, 2008),
    "fims": (1992, 2008),
    "sublegal": (1994, 1998),
}
BINS = {"male": range(45, 135, 5), "female": range(45, 105, 5)}
INDEX_SD, MEASURED, SEXED = 0.15, 2000, 1000
"""The SD of ln(index); the animals measured of each sex in a sample; those sexed."""

Frames = dict[str, pd.DataFrame]
"""Tables by their key in [data], each indexed by year."""


def lines(points: dict[int, float]) -> NDArray[np.float64]:
    return np.interp(YEARS, list(points), list(points.values()))


def history() -> Frames:
    """Catches in tonnes and growth in mm, which the fit takes as known."""
    commercial = lines(
        {1910: 3000, 1930: 8000, 1950: 15000, 1960: 10000, 1970: 5500, 1980: 4200, 1988: 3800}
        | {1991: 2300, 1995: 1600, 2000: 1800, 2004: 2700, 2008: 2200}
    )
    in_traps = lines({1964: 0, 1975: 0.75})
    fleets = pd.DataFrame(
        {
            "trap": commercial * in_traps,
            "hoop": commercial * (1 - in_traps),
            "recreational": lines({1959: 0, 1992: 469, 2008: 300}),
            "poaching": lines({1950: 0, 1990: 500}),
        },
        index=YEARS,
    )
    for fleet in ("trap", "hoop"):
        fleets.loc[SPLIT_SEASON, f"{fleet} part 2"] = fleets.loc[SPLIT_SEASON, fleet] / 2
        fleets.loc[SPLIT_SEASON, fleet] /= 2
    fleets = fleets.round()
    wobble = 0.3 * np.sin(2 * np.pi * (YEARS - 1973) / 7)
    growth = pd.DataFrame({"male": lines({1986: 4.0, 1989: 2.5}) + wobble}, index=YEARS).loc[1966:]
    growth["female"] = pd.Series({1969: 1.0, 1992: 0.6})
    return {
        "catch": fleets.drop(columns="poaching").sum(axis=1).to_frame("catch"),
        "fleet_catch": fleets,
        "growth": growth.round(2),
    }


def build(frames: Frames, **changes: Any) -> SizeStructured:
    """The model of the study, with these tables for its data and any keys of [model] replaced."""
    settings = MODEL | changes
    del settings["family"], settings["uncertainty"]
    tables = {
        key: Table(key, frame.index.to_numpy(), tuple(frame.columns), frame.to_numpy(float))
        for key, frame in frames.items()
    }
    return SizeStructured(SizeStructured.settings_type.model_validate(settings), StockData(tables))


def true_values(model: SizeStructured, truth: Truth = TRUTH) -> Values:
    """`truth` as the model takes it, with one replicate."""
    return {
        parameter.name: np.array(truth[parameter.name] if parameter.names else [])[..., None]
        for parameter in model.parameters()
    }


def expected(truth: Truth = TRUTH) -> Frames:
    """The history, with what each series would show if it had no error."""
    bins = [f"{sex} {size}" for sex, sizes in BINS.items() for size in sizes]
    blank = {
        "indices": list(INDEX_YEARS),
        "percent_females": list(INDEX_YEARS),
        **{f"sizes_{name}": bins for name in SAMPLE_YEARS},
    }
    frames = history() | {key: pd.DataFrame(np.nan, YEARS, names) for key, names in blank.items()}
    model = build(frames)
    values = true_values(model, truth)
    predicted = model.predict(values, model.reconstruct(values, None))
    for name, (first, last) in INDEX_YEARS.items():
        index = pd.Series(predicted[name][:, 0], YEARS).loc[first:last]
        frames["indices"][name] = index / index.mean()
        females = pd.Series(predicted[f"percent_females_{name}"][:, 0], YEARS).drop(SPLIT_SEASON)
        frames["percent_females"][name] = females.loc[slice(*SAMPLE_YEARS[name])]
    for name, (first, last) in SAMPLE_YEARS.items():
        sizes = pd.DataFrame(predicted[f"sizes_{name}"][..., 0], YEARS, bins)
        frames[f"sizes_{name}"] = sizes.loc[first:last]
    return {key: frame.dropna(how="all") for key, frame in frames.items()}


def sampled(seed: int) -> Frames:
    """The expected data with lognormal, multinomial and binomial errors."""
    frames, random = expected(), np.random.default_rng(seed)
    errors = INDEX_SD * random.standard_normal(frames["indices"].shape)
    frames["indices"] = (frames["indices"] * np.exp(errors)).round(3)
    percent = frames["percent_females"]
    females = random.binomial(SEXED, percent.fillna(0) / 100)
    frames["percent_females"] = percent.mask(percent.notna(), 100 * females / SEXED)
    for name in SAMPLE_YEARS:
        sizes = frames[f"sizes_{name}"]
        counts = pd.DataFrame(0, sizes.index, sizes.columns)
        for sex in BINS:
            shares = sizes.filter(regex=f"^{sex}").loc[lambda frame: frame.any(axis=1)]
            counts.loc[shares.index, shares.columns] = random.multinomial(MEASURED, shares)
        frames[f"sizes_{name}"] = counts
    return frames


def write(frames: Frames, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for key, frame in frames.items():
        text = frame.to_csv(index_label="year", float_format="%g", lineterminator="\n")
        (folder / f"{key}.csv").write_text(LABEL + text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the simulated West Coast data.")
    parser.add_argument("--out", type=Path, default=FOLDER)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--overwrite", action="store_true")
    options = parser.parse_args()
    frames = sampled(options.seed)
    if not options.overwrite and any((options.out / f"{key}.csv").exists() for key in frames):
        parser.error(f"{options.out} already holds these files. Use --overwrite to replace them.")
    write(frames, options.out)


if __name__ == "__main__":
    main()
