import pytest

import mse

SLOPE = {"rule": "index_slope", "gain": 1.0, "window": 5}


@pytest.fixture(scope="session")
def project(reference):
    """Run the reference model with these study keys, and give its future and its past."""

    def run(procedures=None, options=None, **keys):
        study = reference.with_changes(procedures=procedures or {"slope": SLOPE}, **keys)
        with mse.run(study, **{"jobs": 1} | (options or {})) as results:
            return results.load(), mse.open_results(results, "history").load()

    return run
