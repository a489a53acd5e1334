"""Time real `mse` commands in new processes, and take their peak memory. Needs Linux or macOS."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Cost(NamedTuple):
    """The `processor` time includes that of the workers."""

    seconds: float
    megabytes: float
    processor: float


def command(*arguments: object, copies: int = 1, cache: str = "", checkout: Path = ROOT) -> Cost:
    """Run the `mse` of a `checkout`, in so many independent processes at once.

    `cache` is a folder for fits and compiled code, in place of the usual ones. Paths in this
    checkout stand for the same in that one.
    """
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        if cache:
            environment |= {"MSE_CACHE_DIR": f"{cache}/fits", "NUMBA_CACHE_DIR": f"{cache}/code"}
        line = [sys.executable, "-m", "mse", *(str(_within(checkout, a)) for a in arguments)]
        log = Path(folder, "log")
        with log.open("w") as output:
            start = time.perf_counter()
            processes = [
                subprocess.Popen(
                    line,
                    cwd=tempfile.mkdtemp(dir=folder),
                    env=environment,
                    stdout=output,
                    stderr=output,
                )
                for _ in range(copies)
            ]
            endings = [os.wait4(process.pid, 0) for process in processes]
            seconds = time.perf_counter() - start
        if any(status for _, status, _ in endings):
            raise RuntimeError(f"{' '.join(line)} failed:\n{log.read_text()}")
    peak = max(usage.ru_maxrss for *_, usage in endings)
    processor = sum(usage.ru_utime + usage.ru_stime for *_, usage in endings)
    return Cost(seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), processor)


def _within(checkout: Path, argument: object) -> object:
    if isinstance(argument, Path) and argument.is_relative_to(ROOT):
        return checkout / argument.relative_to(ROOT)
    return argument


def from_cold(*commands: tuple[object, ...], checkout: Path = ROOT) -> list[Cost]:
    """One after another, as a new user would: the first finds nothing cached or compiled."""
    with tempfile.TemporaryDirectory() as cache:
        return [command(*each, cache=cache, checkout=checkout) for each in commands]


def typical(repeats: int, *arguments: object) -> Cost:
    """The median of several runs."""
    costs = [command(*arguments) for _ in range(repeats)]
    return Cost(*map(median, zip(*costs, strict=True)))


def script_rate(path: Path) -> float:
    """The `rate()` of a baseline script, on one thread."""
    program = f"import runpy; print(runpy.run_path({str(path)!r})['rate']())"
    return float(
        subprocess.check_output([sys.executable, "-c", program], env=os.environ | ONE_THREAD)
    )
