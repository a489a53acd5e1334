"""What a model family is built from. See `docs/8-extending/writing-a-family.md`."""

from mse._base.errors import InputError, MajorRemark, MinorRemark, suggestion
from mse._base.limits import MAX_AGE
from mse._tables import Table, TableKind
from mse._tables.assessments.record import AcceptedAssessment, ratio
from mse.modelling._ages import CATCH_AT_AGE, Ages, Biology, Counted
from mse.modelling._arrays import (
    TINY,
    Array,
    at_year,
    bisect,
    leaves,
    map_tree,
    maximise,
    namespace,
    scan,
    total,
    weighted_sum,
)
from mse.modelling._changes import Change, require_projected
from mse.modelling._data import StockData
from mse.modelling._future import Future
from mse.modelling._model import Model
from mse.modelling._noise import Noise, silence
from mse.modelling._parameters import Lognormal, Normal, Parameter, Values
from mse.modelling._records import (
    Advance,
    ByFleet,
    Dynamics,
    History,
    ReferencePoints,
    Year,
    take_catch,
)
from mse.modelling._settings import ModelSettings, Settings
from mse.modelling._sources import Index, Source, best_log_q, best_variance, index_loss

__all__ = [
    "CATCH_AT_AGE",
    "MAX_AGE",
    "TINY",
    "AcceptedAssessment",
    "Advance",
    "Ages",
    "Array",
    "Biology",
    "ByFleet",
    "Change",
    "Counted",
    "Dynamics",
    "Future",
    "History",
    "Index",
    "InputError",
    "Lognormal",
    "MajorRemark",
    "MinorRemark",
    "Model",
    "ModelSettings",
    "Noise",
    "Normal",
    "Parameter",
    "ReferencePoints",
    "Settings",
    "Source",
    "StockData",
    "Table",
    "TableKind",
    "Values",
    "Year",
    "at_year",
    "best_log_q",
    "best_variance",
    "bisect",
    "index_loss",
    "leaves",
    "map_tree",
    "maximise",
    "namespace",
    "ratio",
    "require_projected",
    "scan",
    "silence",
    "suggestion",
    "take_catch",
    "total",
    "weighted_sum",
]
