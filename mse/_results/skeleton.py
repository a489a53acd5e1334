"""Make a results file with room for every number, and find where each variable lies in it."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mse._results.layout import NEVER_KNOWN, Group, Layout
from mse._results.netcdf import plain_name
from mse._results.raw import Place, RawFile

if TYPE_CHECKING:
    import pandas as pd

SIGNATURE = b"\x89HDF\r\n\x1a\n"
UNFINISHED = b"partial\n"
"""Stands in place of the signature until the run ends, so that nothing can open the file early."""

COORDINATES = {
    "om": "Operating model",
    "procedure": "Management procedure",
    "other": "The procedure that it is compared with",
    "replicate": "Replicate",
    "year": "Year",
    "series": "Index series",
    "fleet": "Fleet",
    "area": "Area",
    "statistic": "Performance statistic",
    "weight": "Weight in the reference set; zero for a trial",
}


def create(
    path: Path, layout: Layout, attributes: Mapping[str, Any], tables: Mapping[str, "pd.DataFrame"]
) -> RawFile:
    """Each of `tables` becomes a group, with a variable for each column.

    h5py is needed only to ask where each variable lies, which netCDF4 cannot tell.
    """
    import h5py
    import netCDF4

    try:
        with plain_name(path) as plain, netCDF4.Dataset(plain, "w") as root:
            root.setncatts(attributes)
            for prefix, group in layout.groups.items():
                _define(root.createGroup(prefix.strip("/")) if prefix else root, prefix, group)
            for name, table in tables.items():
                _add_table(root.createGroup(name), table)
    except RuntimeError as error:  # How netCDF4 reports a full disk.
        raise OSError(0, f"{error}; the disk may be full") from error
    with h5py.File(path, "r") as file:
        places = {
            name: Place(file[name].id.get_offset(), shape, dtype)
            for name, shape, dtype in layout.variables()
        }
    mark(path, UNFINISHED)
    return RawFile(path, places)


def mark(path: Path, signature: bytes) -> None:
    with path.open("r+b") as file:
        file.write(signature)


def _define(node: Any, prefix: str, group: Group) -> None:
    for name, values in group.dimensions.items():
        node.createDimension(name, values if isinstance(values, int) else len(values))
        if not isinstance(values, int):
            _add_labels(node, name, name, values)
    for name, (dimension, values) in group.labels.items():
        _add_labels(node, name, dimension, values)
    if group.labels:
        node.setncattr("coordinates", " ".join(group.labels))
    for name, (dimensions, attributes, dtype) in group.variables.items():
        filled_in = prefix + name not in NEVER_KNOWN
        fill = False if filled_in else np.nan
        kind = np.dtype(dtype)
        variable = node.createVariable(name, kind, dimensions, contiguous=True, fill_value=fill)
        if filled_in:
            # Its first value claims its room.
            variable[(0,) * len(dimensions)] = np.zeros((), kind)
        variable.setncatts(attributes)
        if "since" in (units := attributes.get("units", "")):
            # xarray would take the numbers for dates, and refuse to open the whole group.
            variable.setncattr("units", units.replace("since", "after"))


def _add_table(node: Any, table: "pd.DataFrame") -> None:
    """R's ncdf4 takes a column with the name of one of the root's dimensions for its coordinate.

    It then finds the column only if the group has a dimension of that name too.
    """
    node.createDimension("row", len(table))
    for column in table:
        if column in node.parent.dimensions:
            node.createDimension(column, len(table))
        _add_labels(node, column, "row", table[column].tolist())


def _add_labels(node: Any, name: str, dimension: str, values: Any) -> None:
    """Text is stored as UTF-8 characters.

    netCDF's own string type can crash a reader that has opened one file twice, as for two groups.
    """
    if isinstance(values[0], str):
        text = np.array([value.encode() for value in values])
        length = node.createDimension(f"{name}_bytes", text.itemsize)
        variable = node.createVariable(name, "S1", (dimension, length))
        variable[:] = text.view("S1").reshape(text.size, -1)
        variable.setncattr("_Encoding", "utf-8")
    else:
        array = np.asarray(values)
        variable = node.createVariable(name, array.dtype, (dimension,))
        variable[:] = array
    if name in COORDINATES:
        variable.setncatts({"long_name": COORDINATES[name], "units": "1"})
