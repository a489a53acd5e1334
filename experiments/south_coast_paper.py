"""Print Tables 4a and 5a of Johnston and Butterworth (2007) beside this package's figures."""

from pathlib import Path

import pandas as pd

import mse

HERE = Path(__file__).parent
CATCHES = (450, 420, 390, 360, 330)


def published() -> pd.DataFrame:
    """As printed, so as text, with a row for each quantity and a column for each model."""
    return pd.read_csv(HERE.parent / "data/south_coast/published.csv", index_col=0, dtype=str)


def reproduced(jobs: int | None = None) -> pd.DataFrame:
    """Every fitted quantity, and ten years of each constant catch from the posterior mode."""
    constant = {str(catch): {"rule": "constant_catch", "catch": catch} for catch in CATCHES}
    study = mse.load_study(HERE / "south_coast.toml").with_changes(procedures=False, trials=False)
    study = study.with_changes(procedures=constant, years=10)
    results = mse.run(study, deterministic=True, jobs=jobs)
    fits = mse.open_results(results, "fits").to_dataframe()
    table = fits.pivot(index="quantity", columns="om", values="estimate")
    for catch in constant:
        final = results.depletion.sel(procedure=catch, year=2016, replicate=0).to_series()
        table.loc[f"B2016/K at {catch} t"] = final
        table.loc[f"B2016/B2006 at {catch} t"] = final / table.loc["depletion"]
    return table


def main() -> None:
    paper, ours = published(), reproduced()
    print(f"| Paper / here | {' | '.join(f'`{om}`' for om in paper)} |")
    print("|---" * (1 + len(paper.columns)) + "|")
    for quantity, row in paper.iterrows():
        cells = (
            f"{text} / {ours.loc[quantity, om]:.{len(text.partition('.')[2])}f}"
            for om, text in row.items()
        )
        print(f"| {quantity} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
