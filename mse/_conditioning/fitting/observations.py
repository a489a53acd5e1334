"""Every observation beside its fitted value, as one table."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mse.modelling._built import BuiltModel

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = {"source": str, "kind": str, "year": int, "position": int, "label": str} | dict.fromkeys(
    ("observed", "fitted", "residual"), float
)


def observed_and_fitted(built: BuiltModel, mode: NDArray[np.float64]) -> "pd.DataFrame":
    """The columns `source, kind, year, position, label, observed, fitted, residual`.

    `position` counts a composition's classes from zero, and `label` names them. Residuals are
    standardised.
    """
    import pandas as pd

    values = built.parameters.values(mode[:, None])
    predicted = built.model.predict(values, built.model.reconstruct(values, None))
    tables = []
    for source in built.sources:
        arguments = source.observed[..., None], predicted[source.name], values
        observed, fitted, residual = (
            np.reshape(array, (len(source.observed), -1))
            for array in (source.observed, source.fitted(*arguments), source.residuals(*arguments))
        )
        rows, positions = seen = np.nonzero(~np.isnan(observed))
        labels = getattr(source, "labels", None) or [""] * observed.shape[1]
        columns = {
            "source": source.name,
            "kind": source.kind,
            "year": built.model.data.years[rows],
            "position": positions,
            "label": np.array(labels, str)[positions],
            "observed": observed[seen],
            "fitted": fitted[seen],
            "residual": residual[seen],
        }
        tables.append(pd.DataFrame(columns))
    if not tables:
        return pd.DataFrame({name: np.zeros(0, kind) for name, kind in COLUMNS.items()})
    return pd.concat(tables, ignore_index=True)
