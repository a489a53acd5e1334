"""Print Table 3a of Johnston and Butterworth (2010), refitted, beside the published figures.

python experiments/tristan_group_yields.py
"""

import warnings
from pathlib import Path

import pandas as pd

import mse

HERE = Path(__file__).parent
PUBLISHED = HERE.parent / "data" / "tristan_group" / "published_yields.csv"


def yields() -> pd.DataFrame:
    """By island and initial harvest: `estimate`, `se`, and the same with `_paper` added.

    As in the paper, figures have one decimal, and each total is the sum of those figures.
    """
    fits = mse.fit(HERE / "_tristan_group_yields.toml", jobs=1).query("quantity == 'P'")
    island, percent = fits["om"].str.split(".", expand=True).T.to_numpy()
    fits = fits.assign(island=island, initial_harvest=percent.astype(int) / 100)
    fits = fits.round({"estimate": 1, "se": 1})
    totals = fits.groupby("initial_harvest", as_index=False)["estimate"].sum()
    keys = ["island", "initial_harvest"]
    fitted = pd.concat([fits, totals.assign(island="total")]).set_index(keys)[["estimate", "se"]]
    return pd.read_csv(PUBLISHED, index_col=keys).add_suffix("_paper").join(fitted)


def layout(table: pd.DataFrame) -> str:
    """The paper's layout: a row for each island, and a column for each initial harvest."""
    rows: dict[str, dict[str, str]] = {}
    for (island, harvest), row in table.iterrows():
        cells = rows.setdefault(island.title(), {"TAC 2009/10": f"{row.tac_2009_paper:g}"})
        cells[f"F_init {harvest}"] = _cell(row.estimate, row.se)
        cells[f"paper {harvest}"] = _cell(row.estimate_paper, row.se_paper)
    heading = "Replacement yield in tonnes, with standard errors in brackets"
    return f"{heading}\n{pd.DataFrame(rows).T.to_string()}"


def _cell(estimate: float, error: float) -> str:
    return f"{estimate:.1f}" + ("" if pd.isna(error) else f" ({error:.1f})")


if __name__ == "__main__":
    with warnings.catch_warnings(record=True) as flags:
        print(layout(yields()))
    for flag in flags:
        print(flag.message)
