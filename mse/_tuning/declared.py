"""Tuning that a study declares.

It belongs to the study: it uses the whole reference set, and the study's own seed and replicates,
whatever a command's options are. So every command, and every trial, meets the same procedure.
"""

import sys
from collections.abc import Container, Sequence
from dataclasses import replace
from pathlib import Path

from mse._errors import InputError
from mse._parallel import Workers, progress_bar
from mse._results.parts import Part
from mse._results.provenance import fingerprint
from mse._results.tables import refuse_to_change
from mse._study.procedure import Procedure
from mse._study.study import Study
from mse._tuning.evaluator import Evaluator, pooled
from mse._tuning.output import attributes
from mse._tuning.tuner import Tuned, Tuner

PART, CURVES = "tuning", "tuning_curves"


def tune_declared(
    whole: Study, chosen: Study, workers: Workers, allow_unconverged: bool = False
) -> tuple[Study, Part | None]:
    """`chosen`, a selection from `whole`, with its procedures tuned; and the record of that."""
    if not (waiting := [(p, p.tuning) for p in chosen._procedures if p.tuning]):
        return chosen, None
    basis = replace(pooled(whole), _procedures=chosen._procedures)
    tuners = [Tuner.checked(basis, *pair) for pair in waiting]
    told_later = basis.operating_models.keys() <= chosen.operating_models.keys()
    statistics = [tuning.statistic for _, tuning in waiting]
    evaluator = Evaluator.of(
        basis, statistics, workers, quiet=told_later, allow_unconverged=allow_unconverged
    )
    tuned = solve_all(evaluator, tuners, workers.progress)
    procedures = [each.procedure for each in tuned]
    # The record names the trials too, so that a report on one of them alone knows it for its own.
    recorded = with_procedures(replace(basis, _models=whole._models), procedures)
    return with_procedures(chosen, procedures), record(recorded, tuned)


def tune_for_run(
    whole: Study, chosen: Study, workers: Workers, folder: Path, overwrite: bool, unconverged: bool
) -> tuple[Study, Part | None]:
    """As `tune_declared`, but refuses now if the record may not replace the folder's own."""
    chosen, part = tune_declared(whole, chosen, workers, unconverged)
    if part is not None:
        refuse_to_change(part.tables[PART], folder / f"{PART}.csv", overwrite)
    return chosen, part


def tune_and_tell(
    whole: Study, chosen: Study, workers: Workers, unconverged: bool, varied: Container[str] = ()
) -> Study:
    """For a command that holds the tuned values, but for those that it has `varied`."""
    held = [p for p in chosen._procedures if p.tuning and p.tuning.parameter not in varied]
    tuned, part = tune_declared(whole, replace(chosen, _procedures=(*held,)), workers, unconverged)
    if part is not None and workers.progress:
        for row in part.tables[PART].itertuples():
            print(f"{row.procedure}: tuned to {row.parameter} = {row.value:.12g}", file=sys.stderr)
    return with_procedures(chosen, tuned._procedures)


def tuning_fingerprint(whole: Study, chosen: Study) -> dict[str, str]:
    """What the tuned values depend on, which may be models that the run itself leaves out."""
    if not any(procedure.tuning for procedure in chosen._procedures):
        return {}
    basis = replace(pooled(whole), _procedures=chosen._procedures)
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


def with_procedures(study: Study, procedures: Sequence[Procedure]) -> Study:
    by_name = {procedure.name: procedure for procedure in procedures}
    return replace(study, _procedures=tuple(by_name.get(p.name, p) for p in study._procedures))


def record(study: Study, tuned: Sequence[Tuned], deterministic: bool = False) -> Part:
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
