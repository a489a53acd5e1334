"""Read and write the numbers of a results file by their position in it.

The file's structure is written once, before any projection. From then on only plain bytes change,
so workers can write side by side, and a kill cannot corrupt what was already there. HDF5 offers
neither: it allows one writer, to which every block would have to be sent, and a file whose writer
was killed may not open. `experiments/benchmarks/writing.py` measures what that way would cost.
"""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Place(NamedTuple):
    """Where a variable's numbers lie, in C order."""

    offset: int
    shape: tuple[int, ...]
    dtype: str

    def position(self, index: tuple[int, ...]) -> int:
        """The byte at which these leading indices start."""
        steps = (math.prod(self.shape[axis + 1 :]) for axis in range(len(index)))
        elements = sum(i * step for i, step in zip(index, steps, strict=True))
        return self.offset + elements * np.dtype(self.dtype).itemsize


class Piece(NamedTuple):
    """A run of one variable's numbers, and the leading indices at which it starts."""

    variable: str
    start: tuple[int, ...]
    values: NDArray[Any]


class Receipt(NamedTuple):
    """The (position, length) of each run of bytes that was written, and a checksum of them all."""

    spans: list[tuple[int, int]]
    checksum: int


@dataclass(frozen=True)
class RawFile:
    path: Path
    places: dict[str, Place]

    def write(self, pieces: Iterable[Piece]) -> Receipt:
        """Zeros are not written over a hole, which reads as zeros and takes no time or space."""
        spans, checksum = [], 0
        with self.path.open("r+b") as file:
            for variable, index, values in pieces:
                place = self.places[variable]
                position, length = (
                    place.position(index),
                    values.size * np.dtype(place.dtype).itemsize,
                )
                spans.append((position, length))
                if values.flat[0] or values.any() or _next_data(file, position) < position + length:
                    content = np.ascontiguousarray(values, place.dtype).reshape(-1).view(np.uint8)
                    file.seek(position)
                    file.write(content.data)
                    checksum += _checksum(content)
        return Receipt(spans, checksum)

    def holds(self, receipt: Receipt) -> bool:
        """Whether those bytes reached the disk. After a power cut, some may not have."""
        found = (
            np.fromfile(self.path, np.uint8, length, offset=position)
            for position, length in receipt.spans
        )
        return sum(map(_checksum, found)) == receipt.checksum

    def rows(self, variable: str, *index: int) -> "Rows":
        return Rows(self.path, self.places[variable], index)


@dataclass(frozen=True)
class Rows:
    """The part of a variable under some leading indices. Only the slice asked for is read."""

    path: Path
    place: Place
    index: tuple[int, ...]

    def __len__(self) -> int:
        return self.place.shape[len(self.index)]

    def __getitem__(self, span: slice) -> NDArray[Any]:
        start, stop, _ = span.indices(len(self))
        shape = (stop - start, *self.place.shape[len(self.index) + 1 :])
        offset = self.place.position((*self.index, start))
        values = np.fromfile(self.path, self.place.dtype, math.prod(shape), offset=offset)
        return values.reshape(shape)


def _next_data(file: BinaryIO, position: int) -> int:
    """Where any hole at `position` ends. On a system that cannot tell, there is none."""
    try:
        return file.seek(position, os.SEEK_DATA)
    except (AttributeError, OSError, ValueError):
        return position


def _checksum(content: NDArray[np.uint8]) -> int:
    """A plain sum, which shows a lost page as well as a hash would, at a tenth of the cost."""
    whole = content.size // 8 * 8
    return int(content[:whole].view(np.uint64).sum()) + sum(content[whole:].tolist())
