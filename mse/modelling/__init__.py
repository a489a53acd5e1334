"""What a model family is built from. See `docs/8-extending/writing-a-family.md`."""

from mse._base.errors import MajorRemark, MinorRemark
from mse._tables import Table, TableKind
from mse.modelling._arrays import (
    TINY,
    Array,
    at_year,
    bisect,
    maximise,
    namespace,
    scan,
    weighted_sum,
)
from mse.modelling._data import StockData
from mse.modelling._model import Model
from mse.modelling._noise import Noise
from mse.modelling._parameters import Lognormal, Normal, Parameter, Values
from mse.modelling._records import Advance, Dynamics, History, ReferencePoints, Year, take_catch
from mse.modelling._settings import Future, ModelSettings, Settings
from mse.modelling._sources import Index, Source

__all__ = [
    "TINY",
    "Advance",
    "Array",
    "Dynamics",
    "Future",
    "History",
    "Index",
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
    "bisect",
    "maximise",
    "namespace",
    "scan",
    "take_catch",
    "weighted_sum",
]
