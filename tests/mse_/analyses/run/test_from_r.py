"""R's ncdf4 reads what Python does, by the manual's recipe."""

import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse

WRITE = """
text <- function(values) if (is.character(values)) values else sprintf("%.17g", as.double(values))
put <- function(values, file) writeLines(text(values), file, useBytes = TRUE)
for (name in readLines("names")) put(read_column(name), gsub("/", ".", paste0("R/", name)))
put(medians["base", "slope", "2008"], "median")
put(past["creep", "3", "1990"], "past")
put(dimnames(depletion)$procedure, "procedures")
write.csv(fits, "fits", row.names = FALSE)
"""


@pytest.fixture(scope="module")
def rscript():
    found = shutil.which(os.environ.get("MSE_RSCRIPT", "Rscript"))
    if not found or subprocess.run([found, "-e", "library(ncdf4)"], capture_output=True).returncode:
        pytest.skip("needs R with ncdf4: put Rscript on the PATH, or name it in MSE_RSCRIPT")
    return found


def variables(path):
    for group, dataset in xr.open_groups(path).items():
        with dataset:
            for name, variable in dataset.variables.items():
                yield f"{group}/{name}".lstrip("/"), variable.values.ravel()


def test_r_reads_every_variable(rscript, reference, root, tmp_path):
    procedures = {"slope": {"rule": "index_slope"}, "één": {"rule": "constant_catch", "catch": 330}}
    trials = {"creep": {"future": {"catchability_creep": 0.02}}}
    study = reference.with_changes(procedures=procedures, trials=trials, years=3)
    results = mse.run(study, tmp_path / "results", replicates=5, jobs=1, report=False)
    stored = dict(variables(tmp_path / "results/results.nc"))
    assert {"fits/om", "observations/om", "rules/procedure"} < stored.keys()
    (tmp_path / "names").write_text("".join(f"{name}\n" for name in stored))
    page = (root / "docs/5-evaluation/r.md").read_text(encoding="utf-8")
    (tmp_path / "recipe.R").write_text(re.search(r"```r\n(.*?)```", page, re.DOTALL)[1] + WRITE)
    done = subprocess.run([rscript, "recipe.R"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")

    def lines(file):
        return (tmp_path / file).read_text(encoding="utf-8").splitlines()

    for name, values in stored.items():
        found = lines(f"R/{name}".replace("/", "."))
        if values.dtype.kind in "OU":
            assert found == values.tolist(), name
        else:
            numbers = [float(word.replace("NA", "nan")) for word in found]
            np.testing.assert_array_equal(numbers, values, name)
    assert lines("procedures") == list(procedures)
    median = results.depletion.sel(om="base", procedure="slope", year=2008).median()
    assert float(*lines("median")) == median
    past = mse.open_results(results, "history").depletion.sel(om="creep", replicate=3, year=1990)
    assert float(*lines("past")) == past
    pd.testing.assert_frame_equal(
        *(pd.read_csv(tmp_path / f) for f in ("fits", "results/fits.csv"))
    )
