"""Fill a results file, block by block, starting from whatever an earlier attempt left."""

import hashlib
import json
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mse._conditioning.worlds import Conditioned, blocks
from mse._fitting.observations import observed_and_fitted
from mse._fitting.stage import fits_table, remarks
from mse._parallel import Workers
from mse._results import skeleton
from mse._results.folder import require_room
from mse._results.journal import Done, Journal, require_same_run
from mse._results.layout import Layout
from mse._results.provenance import provenance
from mse._results.raw import RawFile, Receipt
from mse._results.tables import refuse_to_change
from mse._running.block import Job, run_block
from mse._running.output import FITS, Start
from mse._running.shapes import rule_shapes
from mse._running.summary import summary_pieces


def project_all(
    layout: Layout,
    models: Sequence[Conditioned],
    journal: Journal,
    start: Start,
    fingerprint: Mapping[str, str],
    workers: Workers,
) -> Path:
    """Returns the file, with every number in it."""
    study, modes = layout.study, b"".join(model.fit.mode.tobytes() for model in models)
    identity = {**fingerprint, "the fits": hashlib.sha256(modes).hexdigest()}
    identity["the tuned values"] = hashlib.sha256(study._resolved().encode()).hexdigest()
    if start.header is None:
        tables, attributes = _record_of_fits(models)
        if (shapes := rule_shapes(study)) is not None:
            tables["rules"] = shapes
        refuse_to_change(tables["fits"], journal.folder / FITS, start.overwrite)
        attributes |= provenance(study) | {"fingerprint": json.dumps(fingerprint)}
        file = skeleton.create(journal.new_file(), layout, attributes, tables)
        journal.start(file, fingerprint=identity, overwrite=start.overwrite)
    else:
        require_same_run(journal.folder, start.header["fingerprint"], identity)
        file = journal.file(start.header)

    done, written = {}, 0
    for block in journal.done(file):
        done[block.om, block.block] = _without_receipt(block)
        written += sum(length for _, length in block.receipt.spans)
    require_room(journal.folder, layout.size - written)
    tasks = {
        f"block {block} of operating model '{job.conditioned.om.name}'": (job, block, count)
        for job in _jobs(layout, models, None if workers.scheduler else file)
        for block, count in blocks(study._settings.replicates)
        if (job.om, block) not in done
    }
    for _, (block, unwritten) in workers.map(run_block, tasks, "Projecting"):
        journal.append(block._replace(receipt=file.write(unwritten)) if unwritten else block)
        done[block.om, block.block] = _without_receipt(block)
    file.write(summary_pieces(study, file, done.values()))
    return file.path


def _jobs(layout: Layout, models: Sequence[Conditioned], file: RawFile | None) -> list[Job]:
    study = layout.study
    shared = study._procedures, study._statistics, study._settings.statistics, study._data
    return [
        Job(uuid.uuid4().hex, number, model, *shared, study._years, layout.axes, file)
        for number, model in enumerate(models)
    ]


def _record_of_fits(models: Sequence[Conditioned]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The tables and attributes. Models that share a fit have its observations once."""
    import pandas as pd

    first = {model.om.fit_key: model for model in reversed(models)}
    observations = {
        model.om.name: observed_and_fitted(model.om.model, model.fit.mode)
        for model in models
        if first[model.om.fit_key] is model
    }
    tables = {
        "fits": fits_table({model.om.name: model.fit for model in models}),
        "observations": pd.concat(observations, names=["om"]).reset_index("om"),
    }
    attributes = {
        "deterministic": int(models[0].deterministic),
        "fit_of": json.dumps({m.om.name: first[m.om.fit_key].om.name for m in models}),
        "fit_remarks": json.dumps({model.om.name: remarks(model.fit) for model in models}),
    }
    return tables, attributes


def _without_receipt(block: Done) -> Done:
    return block._replace(receipt=Receipt([], 0))
