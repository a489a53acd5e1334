"""Follow MARAM's own West Coast biomass with this model, in each of five areas.

    python experiments/west_coast_real_figures.py FILE [--figure FILE] [--early-limit MM]

FILE holds S. J. Johnston's 2007 assessment, from the RAM Legacy database (Ricard et al. 2012),
with the columns area, year, catch_t, recruits and B75_t. It is not part of this project.

The model takes that catch and recruitment as given. Only three increments at 70 mm are fitted in
each area: of males before and from 1988, and of females. Biomass is compared in tonnes, with no
catchability between the two.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.optimize import least_squares
from west_coast_simulate import MODEL, build

from mse import InputError
from mse.modelling import Year

COLUMNS = ["area", "year", "catch_t", "recruits", "B75_t"]
SLOWDOWN, LIMIT = 1988, 75.0
LEVELS = ["male_before", "male_from", "female"]
ASSUMED = {
    "male_survival": 0.9,
    "female_survival": 0.89,
    "all_male_l50": 70.0,
    "all_male_steepness": 0.3,
    "all_male_decline": 0.0,
    "all_female_scale": 0.3,
}
"""The file has no gears or size limits, so one fleet with a logistic selectivity takes it all."""


def read(path: Path) -> dict[str, pd.DataFrame]:
    """Each area by year, up to its last catch. Raises `ValueError` if the file is not as above."""
    table = pd.read_csv(path)
    if absent := [column for column in COLUMNS if column not in table]:
        raise ValueError(f"there is no column '{absent[0]}'")
    areas = {}
    for name, rows in table[COLUMNS].groupby("area"):
        area = rows.drop(columns="area").apply(pd.to_numeric).set_index("year").sort_index()
        area = area.loc[: area.catch_t.last_valid_index()]
        sound = (area.catch_t >= 0) & (area.recruits > 0) & (area.B75_t > 0)
        sound &= area.index == area.index[0] + np.arange(len(area))
        if not sound.all():
            raise ValueError(f"area {name} has a gap, a repeat or a bad value at {sound.idxmin()}")
        areas[str(name)] = area
    if not areas:
        raise ValueError("there are no rows")
    return areas


def drive(area: pd.DataFrame, levels: NDArray[np.float64], early_limit: float) -> Year:
    """The history of an area under the three `LEVELS` of growth."""
    years, (before, after, female) = area.index.tolist(), levels
    male = np.where(area.index < SLOWDOWN, before, after)
    frames = {
        "catch": area[["catch_t"]],
        "indices": pd.DataFrame({"all": area.B75_t}),
        "growth": pd.DataFrame({"male": male, "female": female}, area.index),
    }
    limits = [{"year": 1910, "size": early_limit}, {"year": 1992, "size": LIMIT}]
    model = build(
        frames,
        parameters={},
        series={},
        growth=MODEL["growth"] | {"recent_years": None},
        gears={"all": {"male": {"reference_size": 90}}},
        fleets={"all": {"gear": "all", "discard_mortality": 0.1, "limits": limits}},
        recruitment={"max_size": 15, "knots": years},
    )
    names = ["R0", *(f"R{year}" for year in years[1:])]
    given = ASSUMED | dict(zip(names, area.recruits, strict=True))
    values = {p.name: np.array(given.get(p.name, []))[..., None] for p in model.parameters()}
    return model.reconstruct(values, None).years


def follow(area: pd.DataFrame, early_limit: float = LIMIT) -> tuple[dict[str, float], pd.Series]:
    """A summary of the best fit, and its biomass by year."""

    def residuals(levels: NDArray[np.float64]) -> NDArray[np.float64]:
        """Those of ln(biomass), and then a steep penalty on any catch that cannot be taken."""
        years = drive(area, levels, early_limit)
        errors = np.log(years.spawning_biomass[:, 0] / area.B75_t.to_numpy())
        return np.append(errors, 30 * np.log(np.maximum(years.cap_usage / 0.98, 1)))

    best = least_squares(residuals, [6.0, 4.0, 1.0], bounds=(0.1, 15), diff_step=1e-4, ftol=1e-4)
    years, errors = drive(area, best.x, early_limit), best.fun[: len(area)]
    summary = dict(zip(LEVELS, best.x, strict=True)) | {
        "residual_sd": errors.std(),
        "residual_mean": errors.mean(),
        "years_capped": (years.cap_usage > 1).sum(),
    }
    return summary, pd.Series(years.spawning_biomass[:, 0], area.index)


def plot(areas: dict[str, pd.DataFrame], followed: dict[str, pd.Series]) -> Figure:
    figure = Figure(figsize=(8, 0.8 + 1.9 * len(areas)), layout="constrained")
    panels = figure.subplots(len(areas), sharex=True, squeeze=False)[:, 0]
    for axes, (name, area) in zip(panels, areas.items(), strict=True):
        axes.semilogy(area.B75_t, color="black", label="MARAM (Johnston 2007)")
        axes.semilogy(followed[name], "--", label="this model")
        axes.set_title(name, parse_math=False)
    panels[0].legend(frameon=False)
    figure.supylabel("Biomass from 75 mm (t)")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description="Follow MARAM's West Coast biomass by area.")
    parser.add_argument("file", type=Path)
    parser.add_argument("--figure", type=Path, default=Path("west_coast_real_figures.png"))
    parser.add_argument("--early-limit", type=float, default=LIMIT, help="mm, before 1992")
    options = parser.parse_args()
    if options.figure.exists():
        parser.error(f"{options.figure} already exists. Name another with --figure.")
    try:
        areas = read(options.file)
        results = {name: follow(area, options.early_limit) for name, area in areas.items()}
    except (OSError, ValueError, InputError) as error:
        parser.error(f"{options.file}: {error}")
    table = pd.DataFrame({name: summary for name, (summary, _) in results.items()}).T
    print(table.round(3).to_string())
    plot(areas, {name: biomass for name, (_, biomass) in results.items()}).savefig(options.figure)


if __name__ == "__main__":
    main()
