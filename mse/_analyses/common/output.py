"""What `diagnose`, `tune`, `search` and `stress` leave in a folder."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mse._analyses.common.options import Options
from mse._report.build import write_report
from mse._results.folder import locked
from mse._results.parts import Part, part_path, save_part
from mse._results.provenance import provenance
from mse._results.seal import refuse_foreign_report
from mse._results.tables import refuse_to_overwrite
from mse._study.record import StudyRecord


@contextmanager
def saving(
    out: str | os.PathLike[str] | None,
    name: str,
    tables: Iterable[str],
    options: Options,
) -> Iterator[Callable[[Part], None]]:
    """Claim the folder before the work starts, and give the function that stores its result."""
    if out is None:
        yield lambda part: None
        return
    folder, overwrite = Path(out).absolute(), options.overwrite

    def save(part: Part) -> None:
        save_part(folder, name, part)
        if options.report:
            write_report(folder, overwrite)

    with locked(folder):
        files = [*(folder / f"{table}.csv" for table in tables), part_path(folder, name)]
        refuse_to_overwrite(files, overwrite)
        if options.report:
            refuse_foreign_report(folder, overwrite)
        yield save


def attributes(
    study: StudyRecord, statistics: Iterable[str], deterministic: bool, **more: Any
) -> dict[str, Any]:
    """The provenance, and what a report needs to describe the statistics without their code."""
    settings = study.settings
    described = {
        name: study.statistic(name).attributes(settings.statistics, settings.units)
        for name in statistics
    }
    return provenance(study) | {
        "deterministic": int(deterministic),
        **{key: json.dumps(value) for key, value in {"statistics": described, **more}.items()},
    }
