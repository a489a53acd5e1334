"""Length compositions, by sex or combined, in any bins."""

import re
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse.modelling import TINY, Array, InputError, Settings, Table
from operating_models.age_length.biology import SEXES
from operating_models.parts.composition import Composition

Floats = NDArray[np.float64]
Sample = Literal["landings", "haul", "leg1", "leg2"]

_LABEL = re.compile(r"(?:(male|female) )?(\d+(?:\.\d+)?)(?:\+|-(\d+(?:\.\d+)?)?)?")


class LengthDataSettings(Settings):
    """One table of lengths. A haul is the landings and the discards together."""

    sample: Sample = "landings"
    labels: Literal["lower_edge", "mean"] = "lower_edge"
    minus_group: float | None = Field(None, description="the bin that takes in all smaller ones")
    plus_group: float | None = Field(None, description="the bin that takes in all larger ones")
    weight: float = Field(0.1, ge=0)


class LengthData(NamedTuple):
    """The likelihood term, and the (bin, sex x length) matrix that gathers classes to match."""

    term: Composition
    gather: Floats
    sample: Sample

    def proportions(self, numbers: Array) -> Array:
        """(year, sex, length, replicate) numbers as (year, bin, replicate) shares."""
        binned = self.gather @ numbers.reshape(
            len(numbers), self.gather.shape[1], numbers.shape[-1]
        )
        return binned / (binned.sum(axis=1, keepdims=True) + TINY)

    def require_possible(self, possible: NDArray[np.bool_], years: NDArray[np.int64]) -> None:
        """Refuse lobsters in a bin that is empty whatever the parameters, and so has no fit.

        `possible` is (year, sex, length, 1), and false wherever the sample can hold none.
        """
        impossible = (self.term.observed > 0) & (self.proportions(possible)[..., 0] == 0)
        for year, column in np.argwhere(impossible)[:1]:
            raise InputError(
                f"lengths.{self.term.name}: bin '{self.term.labels[column]}' has lobsters in "
                f"{years[year]}, but the size limit, selectivity or growth allows none. Merge it "
                "with the next by minus_group or plus_group."
            )


def length_data(
    name: str, table: Table, settings: LengthDataSettings, lengths: Floats
) -> LengthData:
    """Each sex's first bin holds all smaller lobsters, and its last all larger ones."""
    sexes, sizes = _read_labels(table)
    observed, gather, labels = [], [], []
    for sex in sorted(set(sexes), reverse=True):
        columns = np.flatnonzero(sexes == sex)
        columns = columns[np.argsort(sizes[columns])]
        merge, kept = _merging(name, sizes[columns], settings)
        in_bin = merge @ _share_in_bins(sizes[columns], settings, lengths)
        observed.append(table.values[:, columns] @ merge.T)
        gather.append(np.hstack([in_bin * (sex in ("", one)) for one in SEXES]))
        marks = ["-", *[""] * (len(kept) - 2), "+"]
        labels += [f"{sex} {size:g}{mark}".strip() for size, mark in zip(kept, marks, strict=True)]
    term = Composition(name, np.hstack(observed), settings.weight, tuple(labels))
    return LengthData(term, np.vstack(gather), settings.sample)


def _read_labels(table: Table) -> tuple[NDArray[np.str_], Floats]:
    """Each column's sex, or "" for both, and its length."""
    bins = []
    for label in table.columns:
        if not (found := _LABEL.fullmatch(label)):
            raise InputError(f"{table.file}: '{label}' is not a length, such as 75 or male 75.")
        bins.append((found[1] or "", float(found[2]), float(found[3] or np.inf), label))
    if len({bool(sex) for sex, *_ in bins}) > 1:
        raise InputError(f"{table.file}: give a sex for every column, or for none.")
    ordered = sorted(bins)
    for (sex, start, end, label), later in pairwise(ordered):
        meets = end == np.inf or 0 <= later[1] - end <= 1
        if later[0] == sex and (later[1] == start or not meets):
            raise InputError(f"{table.file}: '{label}' and '{later[3]}' overlap or leave a gap.")
    return np.array([sex for sex, *_ in bins]), np.array([start for _, start, *_ in bins])


def _share_in_bins(sizes: Floats, settings: LengthDataSettings, lengths: Floats) -> Floats:
    """(bin, length). Mean lengths put the edges half-way between them, which may split a class."""
    if settings.labels == "mean":
        above = np.clip(lengths + 0.5 - (sizes[1:] + sizes[:-1])[:, None] / 2, 0, 1)
    else:
        above = (lengths >= sizes[1:, None]).astype(float)
    return -np.diff(above, axis=0, prepend=1, append=0)


def _merging(name: str, sizes: Floats, settings: LengthDataSettings) -> tuple[Floats, Floats]:
    """The (group, bin) matrix that forms the minus and plus groups, and each group's label."""
    lowest = sizes[0] if settings.minus_group is None else settings.minus_group
    highest = sizes[-1] if settings.plus_group is None else settings.plus_group
    kept = sizes[(sizes >= lowest) & (sizes <= highest)]
    if len(kept) < 2:
        raise InputError(
            f"lengths.{name}: needs two bins or more from minus_group to plus_group; the bins are "
            f"{', '.join(f'{size:g}' for size in sizes)}."
        )
    return 1.0 * (kept[:, None] == sizes.clip(kept[0], kept[-1])), kept
