"""Tuning that a study declares.

It belongs to the study: it uses the whole reference set, and the study's own seed and replicates,
whatever a command's options are. So every command, and every trial, meets the same procedure.
"""

import sys
from collections.abc import Container, Sequence
from dataclasses import replace
from pathlib import Path

from mse._analyses.common.options import Options
from mse._analyses.common.output import attributes
from mse._analyses.tune.tuner import Tuned, Tuner
from mse._base.errors import InputError
from mse._base.workers import progress_bar
from mse._results.parts import Part
from mse._results.provenance import fingerprint
from mse._results.tables import refuse_to_change
from mse._simulation.evaluator import Evaluator
from mse._study.record import StudyRecord

PART, CURVES = "tuning", "tuning_curves"


def tune_declared(
    whole: StudyRecord, chosen: StudyRecord, options: Options
) -> tuple[StudyRecord, Part | None]:
    """`chosen`, a selection from `whole`, with its procedures tuned; and the record of that."""
    if not (waiting := [(p, p.tuning) for p in chosen.procedures if p.tuning]):
        return chosen, None
    basis = replace(whole.pooled(), procedures=chosen.procedures)
    tuners = [Tuner.checked(basis, *pair) for pair in waiting]
    told_later = basis.weights.keys() <= chosen.weights.keys()
    statistics = [tuning.statistic for _, tuning in waiting]
    evaluator = Evaluator.of(
        basis,
        statistics,
        options.workers,
        quiet=told_later,
        allow_unconverged=options.allow_unconverged,
    )
    tuned = solve_all(evaluator, tuners, options.progress)
    procedures = [each.procedure for each in tuned]
    # The record names the trials too, so that a report on one of them alone knows it for its own.
    recorded = replace(basis, models=whole.models).with_procedures(procedures)
    return chosen.with_procedures(procedures), record(recorded, tuned)


def tune_for_run(
    whole: StudyRecord,
    chosen: StudyRecord,
    options: Options,
    folder: Path,
    overwrite: bool,
) -> tuple[StudyRecord, Part | None]:
    """As `tune_declared`, but refuses now if the record may not replace the folder's own."""
    chosen, part = tune_declared(whole, chosen, options)
    if part is not None:
        refuse_to_change(part.tables[PART], folder / f"{PART}.csv", overwrite)
    return chosen, part


def tune_and_tell(
    whole: StudyRecord,
    chosen: StudyRecord,
    options: Options,
    varied: Container[str] = (),
) -> StudyRecord:
    """For a command that holds the tuned values, but for those that it has `varied`."""
    held = [p for p in chosen.procedures if p.tuning and p.tuning.parameter not in varied]
    tuned, part = tune_declared(whole, replace(chosen, procedures=(*held,)), options)
    if part is not None and options.progress:
        for row in part.tables[PART].itertuples():
            print(f"{row.procedure}: tuned to {row.parameter} = {row.value:.12g}", file=sys.stderr)
    return chosen.with_procedures(tuned.procedures)


def tuning_fingerprint(whole: StudyRecord, chosen: StudyRecord) -> dict[str, str]:
    """What the tuned values depend on, which may be models that the run itself leaves out."""
    if not any(procedure.tuning for procedure in chosen.procedures):
        return {}
    basis = replace(whole.pooled(), procedures=chosen.procedures)
    return {"what the procedures are tuned on": "".join(fingerprint(basis).values())}


def solve_all(evaluator: Evaluator, tuners: Sequence[Tuner], progress: bool) -> list[Tuned]:
    """Raises once, for all the targets that cannot be reached."""
    fresh, tuned = evaluator.fresh(), []
    problems: list[str] = []
    with progress_bar("Tuning", len(tuners), progress) as advance:
        for tuner in tuners:
            try:
                tuned.append(tuner.solve(evaluator, fresh))
            except InputError as error:
                problems += error.problems
            advance()
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return tuned


def record(study: StudyRecord, tuned: Sequence[Tuned], deterministic: bool = False) -> Part:
    import pandas as pd

    rows = [
        {
            "procedure": each.procedure.name,
            "parameter": each.tuning.parameter,
            "value": float(each.value),
            "statistic": each.tuning.statistic,
            "achieved": each.curve[each.value].value,
            "mc_se": each.curve[each.value].error,
            "target": each.tuning.target,
            "fresh_achieved": each.fresh.value,
            "fresh_mc_se": each.fresh.error,
        }
        for each in tuned
    ]
    curves = pd.DataFrame(
        [(t.procedure.name, float(value), *at) for t in tuned for value, at in t.curve.items()],
        columns=["procedure", "value", "achieved", "mc_se"],
    )
    tables = {PART: pd.DataFrame(rows), CURVES: curves}
    return Part(attributes(study, [t.tuning.statistic for t in tuned], deterministic), tables)
