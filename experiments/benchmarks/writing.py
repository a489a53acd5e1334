"""Write the same blocks as a run does, and as netCDF4 would, and compare the processor time.

    python experiments/benchmarks/writing.py

HDF5 allows one writer, so with the library a worker must send its block to the calling process.
"""

import pickle
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import netCDF4
import numpy as np
from measuring import HERE

import mse
from mse._analyses.common.study import record_of
from mse._conditioning.worlds import BLOCK
from mse._results import skeleton
from mse._results.layout import Layout
from mse._results.raw import Piece, RawFile

BLOCKS, ROUNDS = 20, 5

Blocks = list[list[Piece]]


def raw(file: RawFile, blocks: Blocks) -> None:
    for pieces in blocks:
        file.write(pieces)


def library(file: RawFile, blocks: Blocks, *, sent: bool = False) -> None:
    skeleton.mark(file.path, skeleton.SIGNATURE)
    with netCDF4.Dataset(file.path, "a") as root:
        root.set_auto_maskandscale(False)
        for pieces in blocks:
            for name, (*where, start), values in (
                pickle.loads(pickle.dumps(pieces)) if sent else pieces
            ):
                root[name][(*where, slice(start, start + BLOCK))] = values
            root.sync()  # Or a kill would lose blocks that the journal counts as done.


def main() -> None:
    study = record_of(mse.load_study(HERE / "_south_coast.toml"))
    layout = Layout(study.select("reference", "slope,ratio,target", BLOCKS * BLOCK), None)
    random = np.random.default_rng(1)
    arrays = {  # Simulated, with the replicate last in memory as the loop leaves it.
        name: (random.random((*shape[:2:-1], BLOCK)) + 1).astype(dtype).T
        for name, shape, dtype in layout.variables()
        if "/" not in name
    }
    blocks = [
        [
            Piece(name, (0, p, n * BLOCK), a.copy("K"))
            for p in range(3)
            for name, a in arrays.items()
        ]
        for n in range(BLOCKS)
    ]
    ways: dict[str, Callable[[RawFile, Blocks], None]] = {
        "raw": raw,
        "netCDF4, one process": library,
        "netCDF4, sent by workers": lambda file, blocks: library(file, blocks, sent=True),
    }
    seconds: dict[str, list[float]] = {name: [] for name in ways}
    for name, write in list(ways.items()) * ROUNDS:
        with tempfile.TemporaryDirectory() as folder:
            file = skeleton.create(Path(folder, "results.nc"), layout, {}, {})
            start = time.process_time()
            write(file, blocks)
            seconds[name].append(time.process_time() - start)
    replicate_years = BLOCKS * BLOCK * 3 * len(study.years)
    print("| Way | ns per replicate-year | Ratio |\n|---|---|---|")
    for name, times in seconds.items():
        ratio = median(times) / median(seconds["raw"])
        print(f"| {name} | {1e9 * median(times) / replicate_years:.0f} | {ratio:.1f} |")


if __name__ == "__main__":
    main()
