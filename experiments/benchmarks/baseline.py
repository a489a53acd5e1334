"""The baseline: a closed loop in plain NumPy, with nothing that a real study needs besides.

A 21-age stock with parameters by replicate, two random errors a year and a five-year slope rule.
It keeps five outputs in memory. It does no checking, conditioning, writing or statistics.
"""

import time

import numpy as np
from numpy.typing import NDArray

YEARS, REPLICATES, AGES, BLOCKS = 20, 2000, 21, 250


def project(seed: int) -> NDArray[np.float64]:
    """(output, year, replicate), in a stock whose unfished spawning biomass is one."""
    age, each = np.arange(AGES)[:, None], np.ones(REPLICATES)
    mass = (1 - np.exp(-0.08 * (age + 0.5))) ** 3
    survival, selected = 0.9 * each, each / (1 + np.exp(10.0 - age))
    stock = 0.9**age / np.where(age == AGES - 1, 0.1, 1)
    fecundity = (mass * (age >= 10))[:, 0] / (mass * stock)[10:].sum()
    landed, killed = mass * selected * 0.95 / (mass * stock)[10:].sum(), survival * selected
    lost_by_midyear = landed * selected / 2
    random = np.random.default_rng(seed)
    luck = np.exp(0.4 * random.standard_normal((YEARS, REPLICATES)) - 0.08)
    log_cpue = np.full((5 + YEARS, REPLICATES), -1.0)
    log_cpue[5:] = 0.2 * random.standard_normal((YEARS, REPLICATES))
    trend = np.linspace(-0.2, 0.2, 5)

    stock, following, tac = 0.4 * stock * each, np.empty((AGES + 1, REPLICATES)), 0.04 * each
    kept = np.empty((5, YEARS, REPLICATES))
    for year in range(YEARS):
        tac *= (trend @ log_cpue[year : year + 5]).clip(-0.1, 0.1) + 1
        fishable = np.einsum("ar,ar->r", landed, stock)
        rate = (tac / fishable).clip(max=0.9)
        cpue = fishable - rate * np.einsum("ar,ar->r", lost_by_midyear, stock)
        log_cpue[5 + year] += np.log(cpue)
        survivors = np.multiply(killed, -rate, out=following[1:])
        survivors += survival
        survivors *= stock
        stock[1:] = survivors[:-1]
        stock[-1] += survivors[-1]
        spawners = fecundity @ stock
        stock[0] = 1.04 * spawners / (0.04 + spawners) * luck[year]
        kept[:, year] = tac, rate * fishable, rate, cpue, spawners
    return kept


def rate() -> float:
    """Replicate-years a second, over long enough to meet a machine's slow spells as a run does."""
    np.empty(4_000_000)  # As in a worker: glibc then keeps freed arrays for reuse.
    project(0)
    start = time.perf_counter()
    for seed in range(BLOCKS):
        project(seed)
    return BLOCKS * YEARS * REPLICATES / (time.perf_counter() - start)
