"""Catch at size by sex, gathered into the groups that are fitted: A13.3 and A13.5."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse.modelling import TINY, Array, InputError, Settings, Table, Values, namespace
from operating_models.parts.composition import Composition
from operating_models.size_structured.sizes import SEXES, Floats, Sizes

LABEL = re.compile(r"(male|female) (\d+(?:\.\d+)?)(?:(\+)|-([\d.]*))?")


class SizeDataSettings(Settings):
    weight: float = Field(0.1, ge=0)
    min_proportion: float = Field(0.01, gt=0, lt=0.5, description="smaller bins are pooled")


@dataclass(frozen=True, eq=False, kw_only=True)
class SizeComposition(Composition):
    """Proportions that sum to one in each sex, with one SD for both.

    gather    (bin, cell): the cells in each bin
    pooling   (year, bin, bin): the bins in each year's groups, with each group at its inner bin
    same_sex  (bin, bin)
    """

    gather: Floats
    pooling: Floats
    same_sex: Floats

    def predict(self, sampled: Array) -> Array:
        """From the (year, cell, replicate) numbers that the samples are drawn from."""
        return self._within_sex(self.pooling @ (self.gather @ sampled))

    def simulate(
        self, observed: Array, predicted: Array, values: Values, random: np.random.Generator
    ) -> Array:
        drawn = super().simulate(observed, predicted, values, random)
        return np.where(observed > 0, self._within_sex(np.nan_to_num(drawn)), observed)

    def _within_sex(self, amounts: Array) -> Array:
        return amounts / namespace(amounts).maximum(self.same_sex @ amounts, TINY)


def size_composition(
    name: str, table: Table, seen: Floats, sizes: Sizes, settings: SizeDataSettings
) -> SizeComposition:
    """The likelihood term of a table with a row for every year. `seen` is (year, cell)."""
    sex, lower = _bins(table, sizes.width)
    order = np.lexsort((lower, sex))
    sex, lower, amounts = sex[order], lower[order], np.nan_to_num(table.values[:, order])
    labels = tuple(table.columns[column] for column in order)
    holds = np.zeros((sex.size, 2, sizes.classes.size))
    pooling = np.tile(np.eye(sex.size), (len(amounts), 1, 1))
    for which in np.unique(sex):
        bins = np.flatnonzero(sex == which)
        holds[bins, which] = _classes_in(lower[bins], sizes, table.file)
        for row in np.flatnonzero(amounts[:, bins].any(axis=1)):
            groups = pooled(amounts[row, bins] / amounts[row, bins].sum(), settings.min_proportion)
            pooling[row, bins[:, None], bins] = np.arange(bins.size)[:, None] == groups
    gather, same_sex = holds.reshape(sex.size, -1), 1.0 * (sex[:, None] == sex)
    for row, column in np.argwhere((amounts > 0) & (seen @ gather.T == 0)):
        raise InputError(
            f"{table.file}: has animals in '{labels[column]}' in {table.years[row]}, which this "
            "series cannot hold under that year's limits. Leave them out, or name a gear under "
            "[model.series] if the samples include animals that were put back."
        )
    grouped = np.einsum("ygb,yb->yg", pooling, amounts)
    observed = np.where(grouped > 0, grouped, np.nan) / np.maximum(grouped @ same_sex, TINY)
    matrices = {"gather": gather, "pooling": pooling, "same_sex": same_sex}
    return SizeComposition(name, observed, settings.weight, labels, "predicted", **matrices)


def pooled(proportions: Floats, smallest: float) -> NDArray[np.int64]:
    """The bin that each bin's group is held at, such that no group is under `smallest`.

    Bins are added up from each end towards the fullest, which forms the minus and plus groups.
    """
    fullest = int(proportions.argmax())
    groups = np.full(proportions.size, fullest)
    for side in (range(fullest), range(proportions.size - 1, fullest, -1)):
        waiting: list[int] = []
        for position in side:
            waiting.append(position)
            if proportions[waiting].sum() >= smallest * (1 - 1e-9):
                groups[waiting], waiting = position, []
    return groups


def _bins(table: Table, width: float) -> tuple[NDArray[np.int64], Floats]:
    """Each column's sex and lower size. Where a label says where its bin ends, the next begins."""
    bins = []
    for label in table.columns:
        if not (found := LABEL.fullmatch(label)):
            raise InputError(f"{table.file}: '{label}' is not a sex and a size, such as 'male 75'.")
        end = np.inf if found[3] else float(found[4] or "nan")
        bins.append((SEXES.index(found[1]), float(found[2]), end, label))
    for (sex, _, end, label), (next_sex, start, _, following) in pairwise(sorted(bins)):
        if sex == next_sex and (start < end or start > end + max(width, 1)):
            raise InputError(f"{table.file}: '{label}' and '{following}' overlap or leave a gap.")
    return np.array([entry[0] for entry in bins]), np.array([entry[1] for entry in bins])


def _classes_in(lower: Floats, sizes: Sizes, file: str) -> NDArray[np.bool_]:
    """(bin, class). A bin runs up to the next; the end bins hold all beyond them."""
    holds = np.arange(lower.size)[:, None] == np.searchsorted(lower[1:], sizes.classes, "right")
    widths = np.diff(lower) / sizes.width
    if (
        not holds.any(axis=1).all()
        or widths.min(initial=1) == 0
        or not np.allclose(widths, widths.round())
    ):
        raise InputError(
            f"{file}: each bin must hold a whole number of the model's classes, which run from "
            f"{sizes.first:g} to {sizes.last:g} in steps of {sizes.width:g}."
        )
    return holds
