import json
import shutil

import pytest

import mse
from mse._report import stored
from mse._report.stored import open_stored
from mse._results.parts import Part, save_part
from mse._results.seal import is_own_report


@pytest.fixture
def copy(results, tmp_path):
    return shutil.copytree(results, tmp_path / "copy")


@pytest.fixture(scope="module")
def small(run_study):
    """Statistics alone, of one procedure under a trial, with no objectives."""
    changes = {"objectives": False, "simulated": True}
    return run_study(changes, om="no_msy", procedure="own", replicates=3, trajectories=0)


def test_it_is_rebuilt_exactly_from_stored_results_alone(results, copy, cli):
    (imported := results.parent / "imported").unlink(missing_ok=True)
    (copy / "report.html").unlink()
    status, output, _ = cli("report", copy)
    assert (status, output.strip()) == (0, f"Wrote {copy / 'report.html'}")
    assert (copy / "report.html").read_bytes() == (results / "report.html").read_bytes()
    assert not imported.exists()


def test_anothers_report_or_an_edited_one_is_kept_unless_asked(small, tmp_path, cli):
    folder = shutil.copytree(small, tmp_path / "copy")
    path, own = folder / "report.html", (small / "report.html").read_bytes()
    for content in (
        b"",
        b"<html>Minutes of the meeting</html>",
        own.replace(b"<h1>", b"<h1>Draft"),
    ):
        path.write_bytes(content)
        status, _, error = cli("report", folder)
        assert status == 2
        assert "--overwrite" in error
        assert path.read_bytes() == content
    assert mse.report(folder, overwrite=True) == path
    assert is_own_report(path)


def test_a_run_refuses_anothers_report_even_beside_parts(results, tmp_path):
    (tmp_path / "stress.part.json").write_text("{}")
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(mse.InputError, match=r"already holds report\.html"):
        mse.run(results.parent / "study.toml", tmp_path, jobs=1)
    assert (tmp_path / "report.html").read_text() == "mine"


def test_a_folder_with_no_results_is_named_and_not_made(tmp_path, cli):
    status, _, error = cli("report", tmp_path / "absent")
    assert status == 2
    assert "absent: no such file" in error
    assert not (tmp_path / "absent").exists()


def test_the_least_of_runs_still_has_a_report(small, text_of):
    text = text_of(small)
    for words in (
        "Simulated data.",
        "Only robustness trials were run",
        "With only 3 replicates",
        "The study sets no objectives",
        "kept no yearly values",
    ):
        assert words in text


def test_failures_and_a_deterministic_run_are_flagged(run_study, results, text_of):
    changes = {"procedures": {"own": {"rule": "rules.py:fragile"}}}
    text = text_of(run_study(changes, om="calm", deterministic=True))
    flags = ["failed, and kept the last TAC, in up to 10%", "This run is deterministic"]
    assert all(flag in text for flag in flags)
    assert "gives no measure of Monte Carlo error" in text
    assert not any(flag in text_of(results) for flag in [*flags, "Simulated data"])


def test_remarks_on_fits_and_rejected_draws_are_flagged(small, tmp_path, text_of):
    import netCDF4

    folder = shutil.copytree(small, tmp_path / "copy")
    with netCDF4.Dataset(folder / "results.nc", "a") as file:
        file.fit_remarks = json.dumps({"no_msy": ["On a bound: r."]})
        file["summary/rejected_share"][0] = 0.37
    mse.report(folder)
    assert "Fit of no_msy: On a bound: r." in text_of(folder)
    assert "up to 37% of the parameter draws were rejected" in text_of(folder)


def test_a_part_of_another_study_is_left_out_and_named(small, tmp_path, text_of):
    folder = shutil.copytree(small, tmp_path / "copy")
    with mse.open_results(folder) as run:
        attributes = json.loads(json.dumps(run.attrs, default=int))
    save_part(folder, "diagnostics", Part(attributes, {}))
    with open_stored(folder) as found:
        assert (list(found.parts), found.left_out) == (["diagnostics"], [])
    changed = attributes["study"].replace('"initial_harvest": 0.1', '"initial_harvest": 0.2')
    save_part(folder, "diagnostics", Part(attributes | {"study": changed}, {}))
    mse.report(folder)
    assert "diagnostics results (diagnostics.part.json) are left out" in text_of(folder)
    assert 'id="diagnostics"' not in (folder / "report.html").read_text(encoding="utf-8")
    (folder / "results.nc").unlink()
    with open_stored(folder) as found:
        assert (found.run, list(found.parts)) == (None, ["diagnostics"])


def test_too_many_views_are_cut_and_that_is_said(copy, monkeypatch, text_of):
    monkeypatch.setattr(stored, "CHART_BYTES", 1)
    page = mse.report(copy).read_text(encoding="utf-8")
    assert "1 of the 4 choices of operating model" in text_of(copy)
    assert '<option value="harsh"' not in page
    assert '<th scope="row">harsh' in page
