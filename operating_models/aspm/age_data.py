"""Catch-at-age data, gathered into the groups that are fitted."""

import numpy as np
from pydantic import Field

from mse.modelling import Ages, InputError, Settings, Table
from operating_models.parts.composition import Composition
from operating_models.population.by_age import in_groups, labelled_ages


class AgeDataSettings(Settings):
    minus_group: int | None = Field(None, ge=0, description="default: the youngest in the data")
    plus_group: int | None = Field(None, ge=1, description="default: the oldest in the data")
    weight: float = Field(1.0, ge=0)


def age_groups(table: Table, settings: AgeDataSettings, max_age: int) -> tuple[Composition, Ages]:
    """The likelihood term, and the samples in its groups."""
    ages = np.sort(labelled_ages(table))
    youngest = ages[0] if settings.minus_group is None else settings.minus_group
    oldest = min(ages[-1], max_age) if settings.plus_group is None else settings.plus_group
    if not ages[0] <= youngest < oldest <= min(ages[-1], max_age):
        raise InputError(
            f"catch_at_age: groups from {youngest} to {oldest} do not fit the ages of "
            f"{table.file} ({ages[0]} to {ages[-1]}) and max_age ({max_age})."
        )
    samples = in_groups(table, np.arange(max_age + 1), (youngest, oldest))
    labels = (f"{youngest}-", *map(str, range(youngest + 1, oldest)), f"{oldest}+")
    return Composition("catch_at_age", samples.numbers, settings.weight, labels), samples
