"""Run the manual's worked example: print its tables, and draw its figure.

Usage: python experiments/south_coast_worked.py FOLDER FIGURE.png
"""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

import mse

STUDY = Path(__file__).with_name("south_coast_tuned.toml")
THREATS = {
    "recruitment_failure": (0, 0.8),
    "mortality_increase": (0, 0.3),
    "unreported_catch": (0, 0.4),
    "catchability_creep": None,
    "hyperstability": None,
}
QUICK = "slope,ratio,target,plateau,replacement_yield,constant,hockey_stick"
"""Those that are stressed. Each projection of `refitted` would take most of a minute."""
DRAWN = ["recruitment_failure", "unreported_catch", "catchability_creep"]
VARY = {"plateau": (200, 500), "closure": (0, 0.11), "window": (1, 5)}
COMPARED = {
    "mean_catch": "{:.0f}",
    "mean_catch_short_term": "{:.0f}",
    "tac_change": "{:.1%}",
    "risk_at_least_once": "{:.1%}",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the results and the report")
    parser.add_argument("figure", type=Path)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--overwrite", action="store_true")
    given = parser.parse_args()
    folder, options = given.folder, {"jobs": given.jobs, "overwrite": given.overwrite}
    if given.figure.exists() and not given.overwrite:
        parser.error(f"{given.figure} exists; replace it with --overwrite")

    mse.run(STUDY, folder, **options).close()
    show_tuning(pd.read_csv(folder / "tuning.csv"))
    show_comparison(mse.performance(folder))
    show_breaking_points(mse.stress(STUDY, folder, procedure=QUICK, threats=THREATS, **options))
    mse.figures.breaking_points(folder, threat=DRAWN).savefig(given.figure, dpi=110)
    limits = {"median_biomass_ratio": 1.2}
    show_best(mse.search(STUDY, folder, procedure="plateau", vary=VARY, limits=limits, **options))
    to_the_goal = mse.load_study(STUDY).with_changes(
        objectives={"median_biomass_ratio": {"min": 1.2}}
    )
    show_yardstick(*mse.yardstick(to_the_goal, folder, procedure=QUICK, **options))


def show_tuning(tuned: pd.DataFrame) -> None:
    show(
        ["Procedure", "Control", "Tuned value", "Biomass ratio on a fresh seed"],
        (
            [
                *(f"`{row.procedure}`", f"`{row.parameter}`", f"{row.value:g}"),
                f"{row.fresh_achieved:.3f} ± {row.fresh_mc_se:.3f}",
            ]
            for row in tuned.itertuples()
        ),
    )


def show_comparison(performance: pd.DataFrame) -> None:
    pooled = performance[performance.om == "reference_set"]
    values = pooled.pivot_table("value", "procedure", "statistic", sort=False)
    show(
        ["Procedure", "Mean catch (t)", "In the first 5 years (t)", "TAC change", "Risk"],
        (
            [f"`{name}`", *(form.format(row[column]) for column, form in COMPARED.items())]
            for name, row in values.iterrows()
        ),
    )


def show_breaking_points(points: pd.DataFrame) -> None:
    cells = [
        f"{row.severity:.1%} ± {row.mc_se:.1%}" if row.mc_se > 0 else row.outcome
        for row in points.itertuples()
    ]
    by_procedure = points.assign(cell=cells).groupby("procedure", sort=False).cell
    show(
        ["Procedure", *(f"`{threat}`" for threat in THREATS)],
        ([f"`{name}`", *own] for name, own in by_procedure),
    )


def show_best(tried: pd.DataFrame) -> None:
    best = tried[tried.best].iloc[0]
    shown = {"median_biomass_ratio": "{:.3f}"} | COMPARED
    del shown["mean_catch_short_term"]
    row = [f"{best[name]:g}" for name in VARY]
    row += [form.format(best[f"fresh_{name}"]) for name, form in shown.items()]
    headings = ["Biomass ratio", "Mean catch (t)", "TAC change", "Risk"]
    show([*(f"`{name}`" for name in VARY), *headings], [row])


def show_yardstick(shares: pd.DataFrame, gains: pd.DataFrame) -> None:
    by_procedure = shares.groupby("procedure", sort=False)
    gained = gains.set_index(["procedure", "change"])
    changes = list(gains.change.unique())
    print(f"The yardstick is {shares.best_catch.min():.0f} to {shares.best_catch.max():.0f} t.\n")
    show(
        ["Procedure", "Share of the yardstick", *(f"Gain from {change} (t)" for change in changes)],
        (
            [
                f"`{name}`",
                f"{own.share.min():.0%} to {own.share.max():.0%}",
                *("{0.gain:+.1f} ± {0.mc_se:.1f}".format(gained.loc[name, c]) for c in changes),
            ]
            for name, own in by_procedure
        ),
    )


def show(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [f"| {' | '.join(row)} |" for row in [headings, *rows]]
    print(lines[0], "|---" * len(headings) + "|", *lines[1:], "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
