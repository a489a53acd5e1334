import pandas as pd
import pytest

import mse

STUDY = """
name = "Lobster"
years = 9
replicates = 200
[data]
catch = "catch.csv"
indices = "cpue.csv"
[model]
family = "surplus_production"
[future]
implementation_sd = 0.1
unreported_catch = 0.1
[trials.gaps]
future = { missing_index = 0.3, catchability_creep = 0.3 }
[management]
data_lag = 2
last_tac = 382
max_decrease = 0.2
[procedures]
constant_catch = { rule = "constant_catch", catch = 250 }
index_slope = { rule = "index_slope", gain = 2, min_change = 0.02, interval = 2 }
index_ratio = { rule = "index_ratio", relax_below = 0.11, data_lag = 1 }
index_target = { rule = "index_target", target = 0.14, gain = 900 }
index_plateau = { rule = "index_plateau", plateau = 330, plateau_start = 0.12 }
ices_rb = { rule = "ices_rb", multiplier = 0.95 }
ices_chr = { rule = "ices_chr", harvest_rate = 5000 }
replacement_yield = { rule = "replacement_yield", initial_harvest = 0.1 }
surplus_production = { rule = "surplus_production" }
"""


@pytest.fixture(scope="session")
def evaluated(tmp_path_factory, root):
    """The folder of a study with every built-in rule, and of its results."""
    folder = tmp_path_factory.mktemp("evaluated")
    for name in ("catch.csv", "cpue.csv"):
        (folder / name).write_bytes((root / "data/south_coast" / name).read_bytes())
    (folder / "study.toml").write_text(STUDY)
    with pytest.warns(mse.StudyWarning, match="kept the last TAC"):
        mse.run(folder / "study.toml", folder, jobs=1, report=False).close()
    return folder


@pytest.fixture
def newer(evaluated, tmp_path):
    """Files of the real data with more years, as the options of `advise`."""

    def newer(catch, cpue, scale=1.0):
        files = {}
        for key, name, added, factor in [
            ("catch", "catch", catch, 1),
            ("indices", "cpue", cpue, scale),
        ]:
            real = pd.read_csv(evaluated / f"{name}.csv", index_col=0).iloc[:, 0]
            files[key] = tmp_path / f"{name}.csv"
            whole = factor * pd.Series(real.to_dict() | dict(added), name=name)
            whole.rename_axis("year").to_csv(files[key])
        return files

    return newer
