"""Catch-at-age data, gathered into the groups that are fitted."""

import re

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse.modelling import InputError, Settings, Table
from operating_models.parts.composition import Composition


class AgeDataSettings(Settings):
    minus_group: int | None = Field(None, ge=0, description="default: the youngest in the data")
    plus_group: int | None = Field(None, ge=1, description="default: the oldest in the data")
    weight: float = Field(1.0, ge=0)


def age_groups(
    table: Table, settings: AgeDataSettings, max_age: int
) -> tuple[Composition, NDArray[np.float64]]:
    """The likelihood term, and the (group, age) matrix that gathers the model's ages to match.

    The first group holds all younger ages, and the last all older ones.
    """
    ages = _ages(table)
    youngest = ages[0] if settings.minus_group is None else settings.minus_group
    oldest = min(ages[-1], max_age) if settings.plus_group is None else settings.plus_group
    if not ages[0] <= youngest < oldest <= min(ages[-1], max_age):
        raise InputError(
            f"catch_at_age: groups from {youngest} to {oldest} do not fit the ages of "
            f"{table.file} ({ages[0]} to {ages[-1]}) and max_age ({max_age})."
        )
    groups = np.arange(youngest, oldest + 1)

    def gathering(of_ages: NDArray[np.int64]) -> NDArray[np.float64]:
        return 1.0 * (groups[:, None] == np.clip(of_ages, youngest, oldest))

    in_order = table.values[:, np.argsort(_labelled_ages(table))]
    missing = np.isnan(in_order).all(axis=1, keepdims=True)
    observed = np.where(missing, np.nan, np.nan_to_num(in_order) @ gathering(ages).T)
    labels = (f"{youngest}-", *map(str, groups[1:-1]), f"{oldest}+")
    term = Composition("catch_at_age", observed, settings.weight, labels)
    return term, gathering(np.arange(max_age + 1))


def _labelled_ages(table: Table) -> list[int]:
    ages = []
    for label in table.columns:
        if not (found := re.fullmatch(r"(?:age)?[ _]?(\d+)[+-]?", label)):
            raise InputError(f"{table.file}: '{label}' is not an age, such as 8-, 9 or 20+.")
        ages.append(int(found[1]))
    return ages


def _ages(table: Table) -> NDArray[np.int64]:
    ages = np.sort(_labelled_ages(table))
    if (breaks := np.flatnonzero(np.diff(ages) != 1)).size:
        before, after = ages[breaks[0] : breaks[0] + 2]
        raise InputError(f"{table.file}: ages must be consecutive, but {after} follows {before}.")
    return ages
