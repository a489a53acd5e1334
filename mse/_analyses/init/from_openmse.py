"""A study of a stock that is described by an openMSE Data file."""

from pathlib import Path

import numpy as np

from mse._analyses.init.age_model import age_model
from mse._analyses.init.draft import Choices, Draft
from mse._analyses.init.from_tables import with_hint
from mse._analyses.init.stock import StockFiles, describe
from mse._base.errors import InputError
from mse._tables import Table, TableFile
from mse._tables.openmse import read_openmse


def openmse_draft(entry: TableFile, choices: Choices) -> Draft:
    """The series become plain CSV files, and the biology becomes the study's [model]."""
    options = entry.model_dump(exclude_none=True, exclude={"file"})
    if others := sorted(options.keys() - {"sheet", "decimal", "encoding"}):
        raise InputError(f"An openMSE file takes sheet, decimal and encoding, not {others[0]}.")
    try:
        data = read_openmse(entry.file, **options)
    except InputError as error:
        raise InputError(*with_hint(error, "from")) from None
    if data.indices is None:
        raise InputError(f"{entry.file}: has no index of abundance, so no model can be fitted.")
    notes = [f"{Path(entry.file).name}: {note}" for note in data.notes]
    model = age_model(data, notes)
    tables = {"catch": data.catch, "indices": data.indices}
    if model is not None and data.catch_at_age is not None:
        tables["catch_at_age"] = data.catch_at_age
    if data.catch_at_length is not None:
        tables["catch_at_length"] = data.catch_at_length
    if model is None and set(data.index_biomass.values()) != {"exploitable"}:
        notes.append(
            "In openMSE these indices follow total or spawning biomass, but a production model "
            "has only one biomass, which they are all fitted to: "
            f"{', '.join(n for n, kind in data.index_biomass.items() if kind != 'exploitable')}."
        )
    draft = Draft(files={f"{key}.csv": _as_csv(table) for key, table in tables.items()})
    entries = {key: TableFile(file=f"{key}.csv") for key in tables}
    stock = StockFiles(choices.name or data.name, entries, tables, data.units, data.last_tac)
    stock.age_model, stock.notes = model, notes
    return describe(stock, choices, draft)


def _as_csv(table: Table) -> bytes:
    """The headings are the reader's own names for openMSE's rows, so none needs quoting."""
    columns = dict(zip(table.columns, table.values.T, strict=True))
    if table.cv is not None:
        pairs = zip(table.columns, table.cv.T, strict=True)
        columns |= {f"{name}_cv": cv for name, cv in pairs if not np.isnan(cv).all()}
    lines = [",".join(["year", *columns])]
    for year, *values in zip(table.years, *columns.values(), strict=True):
        cells = ("" if np.isnan(value) else f"{value:.15g}" for value in values)
        lines.append(",".join([str(year), *cells]))
    return "\n".join([*lines, ""]).encode()
