"""What a reader must know before trusting any number in the report."""

import json
from collections.abc import Iterator

from mse._base.errors import HARMS, about, by_remark, worst_first
from mse._conditioning.worlds import MANY_REJECTED, SAMPLE_INSTEAD
from mse._report.stored import Stored
from mse._results.parts import SUFFIX
from mse._results.priors import PART
from mse._results.reading import RESULTS
from mse._results.summary import rule_incidents
from mse.figures._run import Run

FEW_REPLICATES = 100
NAMES_LISTED = 4


def notices(stored: Stored) -> list[str]:
    """Worst first."""
    beside = RESULTS if stored.run else "the newest results here"
    found = [
        f"The stored {name} results ({name}{SUFFIX}) are left out: they come from other models, "
        f"procedures, code or data than {beside}. Run that command again to include them."
        for name in stored.left_out
    ]
    found += stored.code_notices
    if (run := stored.run) is None:
        return found
    if len(stored.views) < len(run.views):
        found.append(
            f"To keep this page small, {len(stored.views)} of the {len(run.views)} choices of "
            "operating model can be picked. The robustness grid and the reference set use them all."
        )
    of_priors = stored.parts[PART].attributes["remarks"] if PART in stored.parts else []
    of_the_work = [*rule_incidents(run.summary), *_of_the_study(run), *of_priors, *_of_the_run(run)]
    return worst_first([*of_the_work, *found])


def _of_the_run(run: Run) -> Iterator[str]:
    if run.attributes["deterministic"]:
        yield (
            "This run is deterministic: it uses the best-fitting parameters with every random "
            "error off. It shows no uncertainty, and its risks are not probabilities."
        )
    elif (replicates := run.attributes["replicates"]) < FEW_REPLICATES:
        yield (
            f"With only {replicates} replicate{'s' * int(replicates > 1)} of each operating model, "
            "risks and the edges of the ranges are rough. Raise replicates."
        )
    if not run.models:
        yield "Only robustness trials were run, so there is no reference set."


def _of_the_study(run: Run) -> Iterator[str]:
    harms = json.loads(run.attributes.get("remark_harms", "{}"))
    yield from (
        HARMS[harms[it]](it) for it in json.loads(run.attributes.get("study_remarks", "[]"))
    )
    for remark, names in by_remark(run.table("fit_remarks")).items():
        yield about(f"Fit of {_listed(names, run)}", HARMS[harms.get(remark, "usual")](remark))
    shares = run.summary.rejected_share.values[: len(run.weights)]
    if many := [om for om, share in zip(run.weights, shares, strict=True) if share > MANY_REJECTED]:
        yield (
            f"In {_listed(many, run)}, up to {shares.max():.0%} of the parameter draws were "
            f"rejected because they could not take the real catches. {SAMPLE_INSTEAD}"
        )


def _listed(names: list[str], run: Run) -> str:
    if len(names) == len(run.weights) > 1:
        return "every operating model"
    more = len(names) - NAMES_LISTED
    return ", ".join(names[:NAMES_LISTED]) + f" and {more} more" * (more > 0)
